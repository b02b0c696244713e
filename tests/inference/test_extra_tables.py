"""Published figures are from the SAS/STAT 9.2 guide to PROC TCALIS, Examples 88.1 and 88.4."""

from itertools import combinations_with_replacement
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covary
from covary.analyses import solve
from covary.inference.extra_tables.planning import with_implied_tables
from covary.schemas.options import OptionalTable
from covary.schemas.result import TABLES, FitResult
from tests.examples import MODEL, NAMES, SCHOOLS, column, covariances, problem

X = SCHOOLS[NAMES].to_numpy()
EVERY_TABLE = list(get_args(OptionalTable))


@pytest.mark.parametrize("biased", [False, True])
def test_descriptives_agree_with_scipy(biased):
    rows = covary.fit(MODEL, SCHOOLS, include="descriptives", biased_kurtosis=biased, analyze="correlation")
    expected = [X.mean(axis=0), X.std(axis=0, ddof=1), stats.skew(X, bias=biased), stats.kurtosis(X, bias=biased)]
    assert_allclose(rows.frame("descriptives")[["mean", "sd", "skewness", "kurtosis"]].T, expected)


def test_kurtosis_follows_its_definitions():
    result = covary.fit(MODEL, SCHOOLS, include="kurtosis", likelihood="wishart")
    D, S, univariate = X - X.mean(axis=0), np.cov(X.T, ddof=0), stats.kurtosis(X, bias=False)
    mardia = np.mean([(d @ np.linalg.solve(S, d)) ** 2 for d in D]) - 48
    quadruples = list(combinations_with_replacement(range(6), 4))
    s4 = np.array([D[:, list(q)].prod(axis=1).mean() for q in quadruples])
    s2 = np.array([S[a, b] * S[c, d] + S[a, c] * S[b, d] + S[a, d] * S[b, c] for a, b, c, d in quadruples])
    assert result["kurtosis"][0] == pytest.approx(
        {
            "group": "all",
            "mardia": mardia,
            "relative": (mardia + 48) / 48,
            "normalized": mardia / np.sqrt(8 * 48 / 301),
            "mardia_kappa": mardia / 48,
            "mean_scaled": univariate.sum() / 18,
            "adjusted_mean_scaled": np.maximum(univariate, -6 / 8).sum() / 18,
            "mean_kappa": (s4 / s2).mean() - 1,
            "least_squares_kappa": s4 @ s2 / (s2 @ s2) - 1,
            "lower_bound": -0.25,
            "below_bound": False,
        }
    )
    indices = result["fit_indices"]
    assert indices["chisq_elliptic"] == pytest.approx(indices["chisq"] * 48 / (mardia + 48))


def test_an_outlier_keeps_its_row_number_through_groups_and_deletion():
    data = SCHOOLS.copy()
    data.loc[[3, 170], "x2"], data.loc[249, "x1"] = None, 15
    cases = covary.fit(MODEL, data, group_by="school", include="kurtosis_cases")["kurtosis_cases"]
    assert column(cases, "row", group="Grant-White", rank=1) == [250]


def test_kurtosis_of_a_matrix_is_empty_with_a_warning():
    result = covary.fit(MODEL, covariances(SCHOOLS[NAMES]), include=["kurtosis", "descriptives"])
    assert result["kurtosis"][0]["mardia"] is None and "table_incomplete" in column(result["warnings"], "code")
    assert_allclose(column(result["descriptives"], "sd"), X.std(axis=0, ddof=1))


def test_determination_of_a_multivariate_regression_is_one_less_wilks_lambda():
    result = covary.fit("x1 + x2 ~ x4 + x5", SCHOOLS, determination={"first": ["x1"]})
    design = np.column_stack([np.ones(301), X[:, 3:5]])
    E, T = np.cov((X[:, :2] - design @ np.linalg.lstsq(design, X[:, :2])[0]).T), np.cov(X[:, :2].T)
    whole = 1 - np.linalg.det(E) / np.linalg.det(T)
    assert column(result["determination"], "value") == pytest.approx([whole, None, whole, 1 - E[0, 0] / T[0, 0]])


@pytest.mark.parametrize(("members", "words"), [(["visual"], "no path leads to visual"), ([], "empty")])
def test_a_set_is_checked_before_fitting(members, words):
    with pytest.raises(covary.CovaryError, match=words):
        problem(SCHOOLS, determination={"mine": members})


def test_the_stability_of_two_reciprocal_paths_is_the_root_of_their_product():
    result = covary.fit("x1 ~ -0.8*x4 + x2\nx4 ~ 0.2*x1 + x5", SCHOOLS, include="stability")
    expected = {"group": "all", "recursive": False, "coefficient": 0.4, "stable": True}
    assert result["stability"] == [pytest.approx(expected)]


def test_latent_moments_follow_from_the_paths():
    model = MODEL + "\ntextual ~ b*visual\nvisual ~~ v*visual\ntextual ~~ e*textual\nvisual ~ m*1\nx1 ~ 0*1"
    result = covary.fit(model, SCHOOLS, include="latent_moments")
    b, v, e, m = (column(result["parameters"], "estimate", label=label)[0] for label in "bvem")
    moments = result["latent_moments"]
    assert column(moments, "estimate")[:4] == pytest.approx([v, b * v, b * b * v + e, v])
    assert moments[1]["correlation"] == pytest.approx(b * np.sqrt(v / (b * b * v + e)))
    assert column(moments, "estimate", op="~1") == pytest.approx([m, b * m])


def test_published_score_coefficients():
    matrix = [
        [83.024],
        [50.924, 108.243],
        [62.205, 72.050, 99.341],
        [22.522, 22.474, 25.731, 82.214],
        [14.157, 22.487, 18.334, 64.423, 96.125],
        [22.252, 20.645, 23.214, 49.287, 58.177, 88.625],
        [33.433, 42.474, 41.731, 25.318, 14.254, 27.370, 90.734],
        [24.147, 20.487, 18.034, 22.106, 26.105, 22.346, 53.891, 96.543],
        [13.340, 20.645, 23.314, 19.387, 28.177, 38.635, 55.347, 52.999, 98.445],
    ]
    data = {"kind": "covariance", "variables": [a + b for a in "rmw" for b in "123"], "matrix": matrix, "n": 64}
    model = "R =~ r1 + r2 + r3\nM =~ m1 + m2 + m3\nW =~ w1 + w2 + w3"
    result = covary.fit(model, data, std_lv=True, likelihood="wishart", include="score_coefficients")
    published = [0.02001, 0.01861, 0.06326, 0.00112, 0.00127, 0.0006068, 0.00319, 0.00152, 0.00161]
    assert_allclose(column(result["score_coefficients"], "coefficient", latent="R"), published, atol=1e-5)


def test_published_ranking_of_residuals():
    matrix = [
        [11.834],
        [6.947, 9.364],
        [6.819, 5.091, 12.532],
        [4.783, 5.028, 7.495, 9.986],
        [-3.839, -3.889, -3.841, -3.625, 9.610],
        [-21.899, -18.831, -21.748, -18.775, 35.522, 450.288],
    ]
    data = {"kind": "covariance", "variables": ["a67", "p67", "a71", "p71", "ed", "sei"], "matrix": matrix, "n": 932}
    model = """early =~ a67 + 0.833*p67; late =~ a71 + 0.833*p71; ses =~ ed + sei; early ~ ses; late ~ ses + early
    a67 ~~ a*a67 + c*a71; a71 ~~ a*a71; p67 ~~ p*p67 + c*p71; p71 ~~ p*p71"""
    ranked = covary.fit(model, data, likelihood="wishart", include="ranked_residuals")["ranked_residuals"]
    published = [-2.76371, 2.55338, 1.69781, -1.55750, 0.87613, -0.86507, 0.58521, 0.52686, -0.49608, 0.46484]
    assert_allclose(column(ranked, "value", kind="standardized"), published, atol=1e-3)
    assert [(row["lhs"], row["rhs"]) for row in ranked[:3]] == [("p71", "sei"), ("a67", "sei"), ("p67", "ed")]


def test_gradient_and_history_are_those_of_the_fit_function():
    """For one variance v, F = ln(v / s) + s / v - 1."""
    s, keys = X[:, 0].var(), {"parameters": {"v": {"start": 3}}, "include": ["starts", "history"]}
    unmoved = covary.fit("x1 ~~ v*x1", SCHOOLS, max_iterations=0, **keys)
    assert unmoved["starts"] == [pytest.approx({"name": "v", "start": 3, "estimate": 3, "gradient": 1 / 3 - s / 9})]
    values = column(covary.fit("x1 ~~ v*x1", SCHOOLS, **keys)["history"], "fit_function")
    assert [values[0], values[-1]] == pytest.approx([np.log(3 / s) + s / 3 - 1, 0])


def test_lm_sets_find_a_place_however_it_is_written():
    prepared = problem(SCHOOLS, include="lm_sets")
    prepared.model.table.groups[0].lm_sets = {"two": [("x4", "~", "visual"), ("x5", "~~", "x1")]}
    assert with_implied_tables(prepared.model, prepared.options.model_copy(update={"include": []})).include
    result = solve(prepared).result
    wanted = [row for row in result["lm_tests"] if (row["lhs"], row["rhs"]) in [("visual", "x4"), ("x1", "x5")]]
    assert len(wanted) == 2 and column(result["lm_sets"], "statistic", set="two") == column(wanted, "statistic")


def test_every_table_fits_its_schema_when_groups_have_different_variables():
    data = covariances(SCHOOLS[NAMES])
    groups = [
        {"label": "factors", "data": data, "model": MODEL},
        {"label": "none", "data": data, "model": "x1 ~~ x2"},
        {"label": "again", "data": {"kind": "table", "columns": SCHOOLS[NAMES].to_dict("list")}, "model": MODEL},
    ]
    result = covary.fit({"groups": groups}, include=EVERY_TABLE, determination={"mine": ["x1", "x4"]})
    FitResult.model_validate(result)
    assert all(list(row) == TABLES[name] for name in EVERY_TABLE for row in result[name])
    assert column(result["determination"], "group", kind="set") == ["factors", "again"]
    scores = result["score_coefficients"]
    assert_allclose(*(column(scores, "coefficient", group=label) for label in ("factors", "again")), rtol=1e-5)
    for title in ("Descriptive statistics, group none", "Iteration history", "Matrix A, group again"):
        assert title in str(result)


def test_start_from_needs_the_service():
    with pytest.raises(covary.CovaryError, match="start_from names a stored fit"):
        covary.fit(MODEL, SCHOOLS, start_from="anything")
