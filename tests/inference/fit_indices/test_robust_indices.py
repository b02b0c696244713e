"""Robust CFI, TLI and RMSEA against stored answers of lavaan 0.6-14, and where they must be withheld."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covary
from tests import EXAMPLES

CASES = json.loads(Path(__file__).with_name("lavaan_answers.json").read_text())
BFI = pd.read_csv(EXAMPLES / "bfi.csv", nrows=700)
MODEL, ITEMS = CASES["WLSMV"]["model"], CASES["WLSMV"]["options"]["ordered"]
ROBUST = ("cfi_robust", "tli_robust", "rmsea_robust")


def fit(model=MODEL, data=BFI, group_by=None, **options):
    columns = data.astype(object).where(data.notna(), None).to_dict("list")
    request = {"model": model, "data": {"kind": "table", "columns": columns}, "options": options}
    return covary.fit(request | ({"group_by": group_by} if group_by else {}))


def robust(result):
    return {name: result["fit_indices"][name] for name in ROBUST}


def assert_withheld(result, words):
    reasons = {row["index"]: row["reason"] for row in result["missing_indices"]}
    assert robust(result) == dict.fromkeys(ROBUST)
    assert all(words in reasons[name] for name in ROBUST)
    assert result["fit_indices"]["cfi"] is not None


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_lavaan(name):
    case = CASES[name]
    result = fit(case["model"], group_by=case.get("group_by"), **case["options"])
    assert robust(result) == pytest.approx(case["indices"], abs=2e-5)


def test_fiml_does_not_depend_on_units():
    stretched = BFI.assign(A2=BFI.A2 * 1e4, N3=BFI.N3 / 1e3 + 50)
    options = {"missing": "fiml", "estimator": "MLR"}
    assert robust(fit(data=stretched, **options)) == pytest.approx(robust(fit(**options)), abs=1e-6)


def test_fiml_recovers_the_complete_data_rmsea():
    rng = np.random.default_rng(0)
    cov = np.kron([[0.5, 0.25], [0.25, 0.5]], np.ones((3, 3))) + 0.5 * np.eye(6)
    whole = pd.DataFrame(rng.multivariate_normal(np.zeros(6), cov, 6000), columns=list("abcdef"))
    model = "g =~ a + b + c + d + e + f"
    truth = fit(model, whole)["fit_indices"]["rmsea"]
    indices = fit(model, whole.mask(rng.random(whole.shape) < 0.35), missing="fiml")["fit_indices"]
    assert indices["rmsea"] < 0.75 * truth
    assert indices["rmsea_robust"] == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("options", [{"missing": "fiml"}, {"ordered": ITEMS}])
def test_a_saturated_model_fits_perfectly(options):
    options = options | ({"ordered": ITEMS[:3]} if "ordered" in options else {})
    assert robust(fit("agree =~ A2 + A3 + A5", **options)) == pytest.approx(dict(zip(ROBUST, (1, 1, 0), strict=True)))


def test_withheld_for_mixed_indicators_and_covariates():
    assert_withheld(fit(ordered=ITEMS[:3]), "every variable is ordinal")
    assert_withheld(fit(MODEL + "\nagree + neurotic ~ age", ordered=ITEMS), "every variable is ordinal")


@pytest.mark.parametrize(
    ("more", "keys"),
    [
        ("", {"group_by": "gender", "group_equal": ["loadings", "thresholds"]}),
        ("A2 | a*t1\nA3 | a*t1", {}),
        ("A2 | a*t1\nA3 | b*t1\na == 2*b", {}),
        ("A2 | -2*t1", {}),
    ],
)
def test_withheld_when_thresholds_are_restricted(more, keys):
    assert_withheld(fit(f"{MODEL}\n{more}", ordered=ITEMS, **keys), "restricts thresholds")


def test_withheld_when_a_pair_is_never_observed():
    even = BFI.index % 2 == 0
    assert_withheld(fit(data=BFI.assign(A5=BFI.A5.where(even), N4=BFI.N4.mask(even)), missing="fiml"), "never observed")


def test_withheld_when_the_polychorics_are_indefinite():
    """Three pairs, each seen in its own third of the rows, with correlations that no three variables can have."""
    rng = np.random.default_rng(1)
    z = rng.normal(size=(900, 1)) + rng.normal(0, 0.5, (900, 4))
    z[:300, 2], z[300:600, 0], z[600:, 1] = np.nan, np.nan, np.nan
    z[600:, 2] *= -1
    data = pd.DataFrame(np.sign(z), columns=list("abcd"))
    result = fit("g =~ a + b + c + d", data, ordered=list("abcd"), missing="pairwise", estimator="ULSMV")
    assert_withheld(result, "polychoric correlations are not positive definite")


def test_a_robust_test_of_a_path_among_fixed_predictors_is_not_a_ratio_of_rounding_errors():
    tests = fit("A2 ~ age + N1\nA3 ~ A2 + N3", estimator="MLM")["lm_tests"]
    assert not [row for row in tests if {row["lhs"], row["rhs"]} <= {"age", "N1", "N3"}]
    assert 0 < max(row["statistic"] for row in tests) < 100
