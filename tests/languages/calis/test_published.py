"""Figures published in the TCALIS chapter of the SAS/STAT 9.2 User's Guide, beyond those of the reference cases."""

import numpy as np
import pytest
from pytest import approx

from tests.languages.calis.programs import ROOT, case, fit, labelled

ALIENATION = {
    "ram": """ram _a_ Anomie67 A67 1, _a_ Powerless67 A67 .833, path A71 > Anomie71 1, path Powerless71 < A71 .833,
        _a_ Education S 1, _a_ SEI S l, _a_ A67 S g1, _a_ A71 S g2, _a_ A71 A67 b,
        pvar Anomie67 ea, _p_ Anomie71 Anomie71 ea, pvar Powerless67 ep, pvar Powerless71 ep,
        pcov Anomie67 Anomie71 c, _p_ Powerless71 Powerless67 c;""",
    "lineqs": """lineqs Anomie67 = F67 + Ea1, Powerless67 = .833 F67 + Ep1, Anomie71 = F71 + Ea2,
        Powerless71 = .833 F71 + Ep2, Education = FS + Ee, SEI = l FS + Es,
        F67 = g1 FS + D67, F71 = b (.5) F67 + g2 FS + D71;
        std Ea1-Ea2 = ea, Ep1-Ep2 = ep; cov Ea1 Ea2 = c, Ep2 * Ep1 = c;""",
    "lismod": """lismod y = Anomie67--Powerless71 x = Education SEI eta = A67 A71 ksi = S;
        matrix _lambday_ = 1 0 .833 0 0 1 0 .833; matrix _lambda_x_ [,1] = 1 l;
        matrix _gamma_ [,1] = g1 g2; matrix _beta_ = 0 0 b 0; matrix _thetay_ [1,1] = ea ep ea ep, [3,1] = c c;""",
}
SALES = """%macro sales;
  path Service > Courtesy s1, Service > Responsive s2, Service > Helpful s3, Service > Delivery s4,
    Product > Pricing p1, Product > Availability p2, Product > Quality p3, Service > Spend02 now_s,
    Product > Spend02 now_p, Service > Spend03 next_s, Product > Spend03 next_p, Spend02 > Spend03 carry;
  pvar Service Product = 1; pcov Service Product = r; mean Spend02--Quality = m__;
%mend;"""
BIFACTOR = """factor G -> V1-V9 = g1-g9, A -> V1-V3 = s1-s3, B -> V4-V6 = s4-s6, C -> V7-V9 = s7-s9;
  pvar G A B C = 1;"""


def chisq(result):
    assert result["converged"]
    return round(result["fit_indices"]["chisq"], 4), result["fit_indices"]["df"]


@pytest.mark.parametrize("language", ALIENATION)
def test_stability_of_alienation(language):
    result = fit(ALIENATION[language], **case("path"))
    assert chisq(result) == (13.4851, 9)
    published = {"l": (5.36883, 0.43371), "b": (0.59312, 0.04678), "ea": (3.60796, 0.20092), "c": (0.9058, 0.12167)}
    for name, figures in published.items():
        assert (labelled(result)[name], labelled(result, "se")[name]) == approx(figures, rel=1e-4)


def test_the_example_program():
    result = fit((ROOT / "examples/demand_supply.sas").read_text(), **case("lineqs"))
    assert [labelled(result)[n] for n in ("s0", "s_price", "s_year")] == approx([51.94452, 0.23731, 0.36971], rel=1e-4)
    assert result["wald_tests"][0]["statistic"] == approx(labelled(result, "z")["gap"] ** 2)


def test_correlated_abilities():
    text = "factor R -> reading: = r__, M -> math: = m__, W -> writing: = w__; pvar R M W = 1; cov R M W = c1-c3;"
    result = fit(text, **case("factor"))
    assert chisq(result) == (29.4667, 24)
    assert [labelled(result)[name] for name in ("c1", "c2", "c3")] == approx([0.3272, 0.4810, 0.3992], abs=1e-4)


def test_growth_with_free_error_variances():
    text = """lismod x = y1-y5, xi = level slope; matrix _lambdax_ [,1] = 5 * 1, [,2] = 0 1 2 3 4;
        matrix _phi_ [2,1] = c; matrix _kappa_ = m1 m2;"""
    result = fit(text, **case("growth"))
    assert chisq(result) == (11.625, 10)
    assert labelled(result)["m2"] == approx(3.96793, rel=1e-4)


def test_bifactor_models():
    assert chisq(fit(BIFACTOR, **case("second-order"))) == (24.2163, 18)
    proportional = """parms k1-k3 = 3 * .5; array g[9]; array s[3, 3] s1-s9; array k[3];
        do i = 1 to 3; do j = 1 to 3; g[3 * (i - 1) + j] = k[i] * s[i, j]; end; end;"""
    assert chisq(fit(BIFACTOR + proportional, **case("second-order"))) == (38.1963, 24)


def test_a_correlation_structure():
    text = """factor A -> var1-var6 = a1-a6, B -> var1-var6 = b1-b6; pvar A B = 1, var1-var6 = u1-u6;
        parms total (1) sd1-sd6 (6 * 1) r1-r6 (6 * .6);
        array a[6]; array b[6]; array u[6]; array sd[6]; array r[6];
        do i = 1 to dim(a);
          rest = total - r[i];
          a[i] = sd[i] * r[i];  b[i] = sd[i] * rest;  u[i] = sd[i] ** 2 * (1 - r[i] ** 2 - rest ** 2);
        end;"""
    result = fit(text, **case("lincon"))
    assert chisq(result) == (14.6269, 8)
    assert labelled(result)["total"] == approx(0.974, rel=1e-4)


def test_regions_with_nothing_in_common():
    text = SALES + "model 1 / group=1; %sales model 2 / group=2; refmodel 1 / allnewparms;"
    result = fit(text, **case("refmodel"))
    assert chisq(result) == (29.6131, 46)
    assert "carry_mdl2" in labelled(result)


def test_regions_with_everything_in_common_have_a_lower_optimum_than_in_print():
    """The chi-square is Covary's own, kept to catch a change. The ML formula confirms it at the implied moments."""
    data = case("refmodel")
    result = fit(SALES + "model 1 / groups=1,2; %sales", **data)
    assert chisq(result) == (2818.4715, 77)
    assert not result["admissible"]

    names = data["groups"][0]["data"]["variables"]
    sigma, mu, total = np.zeros((9, 9)), np.zeros(9), 0
    for row in result["residuals"]:
        i = names.index(row["lhs"])
        if row["op"] == "~1":
            mu[i] = row["implied"]
        else:
            sigma[i, names.index(row["rhs"])] = sigma[names.index(row["rhs"]), i] = row["implied"]
    for group in data["groups"]:
        S = np.array([row + [0] * (9 - len(row)) for row in group["data"]["matrix"]])
        ratio, gap = np.linalg.solve(sigma, np.tril(S) + np.tril(S, -1).T), group["data"]["means"] - mu
        discrepancy = ratio.trace() - np.linalg.slogdet(ratio)[1] - 9 + gap @ np.linalg.solve(sigma, gap)
        total += (group["data"]["n"] - 1) * discrepancy
    assert total == approx(2818.4715, abs=1e-4)
