import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from covary import CovaryError
from covary.analyses import factor_scores, prepare, solve
from covary.inference import factor_scores as scoring
from covary.schemas.request import FitRequest
from tests.analyses.comparison.outside import BFI, MODEL, cases, fitted, fitted_case
from tests.examples import NAMES, SCHOOLS, covariances, table

ITEMS = ["N1", "N2", "N3", "N4"]
NEUROTICISM = "f =~ N1 + N2 + N3 + N4"


def scores(fit, method="regression"):
    return pd.DataFrame(factor_scores(fit.problem, fit.result, method)).set_index("row")


@cases("scores")
def test_against_lavaan(case):
    fit = fitted_case(case)
    for method, expected in case["answer"].items():
        found = scores(fit, method)
        assert list(found.index) == list(range(1, case["rows"] + 1))
        assert_allclose(found.loc[case["shown"], list(expected)], pd.DataFrame(expected, dtype=float), atol=2e-4)


def test_unused_rows_keep_their_place():
    data = SCHOOLS.copy()
    data.loc[2, "x1"], data.loc[4, "school"] = None, None
    found = scores(fitted(data=data, request={"group_by": "school", "subset": {"grade": 7}}))
    used = (data["grade"] == 7) & ~data.index.isin([2, 4])
    assert list(found["visual"].notna()) == list(used)
    assert list(found["group"].fillna("")[:5]) == ["Pasteur"] * 4 + [""]
    assert_allclose(found["speed"].dropna(), scores(fitted(data=data[used], request={"group_by": "school"}))["speed"])


def test_groups_with_their_own_tables_and_models():
    groups = [
        {"label": "a", "data": table(SCHOOLS[:100]), "model": "row =~ x1 + x2 + x3"},
        {"label": "b", "data": table(SCHOOLS[100:]), "model": "f =~ x4 + x5 + x6"},
    ]
    problem = prepare(FitRequest.parse({"groups": groups}))
    found = pd.DataFrame(factor_scores(problem, solve(problem).result))
    assert list(found) == ["row", "group", "row_score", "f"]
    assert list(found["row"]) == [*range(1, 101), *range(1, 202)]
    assert list(found["f"].notna()) == list(found["row_score"].isna()) == list(found["group"] == "b")


@pytest.mark.parametrize("method", ["regression", "bartlett"])
def test_a_saturated_mean_structure_and_chunks_change_nothing(method, monkeypatch):
    model = MODEL + "\nvisual + x2 ~ ageyr"
    expected = scores(fitted(model, mean_structure=True), method)
    monkeypatch.setattr(scoring, "CHUNK", 5000)
    pd.testing.assert_frame_equal(scores(fitted(model), method), expected, atol=1e-5)


def test_correlations_score_standardized_rows():
    found = scores(fitted(analyze="correlation", std_lv=True, likelihood="wishart"))
    pd.testing.assert_frame_equal(found, scores(fitted(std_lv=True, likelihood="wishart")), atol=1e-5)


def test_modes_are_the_same_under_delta_and_theta():
    delta, theta = (
        scores(fitted(NEUROTICISM, BFI[:300], ordered=ITEMS, std_lv=True, parameterization=form))
        for form in ("delta", "theta")
    )
    pd.testing.assert_frame_equal(theta, delta, atol=1e-5)


def test_modes_of_untied_groups_are_those_of_each_alone():
    together = scores(fitted(NEUROTICISM, BFI[:300], {"group_by": "gender"}, ordered=ITEMS))
    alone = scores(fitted(NEUROTICISM, BFI[:300], {"subset": {"gender": 2}}, ordered=ITEMS))
    assert_allclose(together["f"].where(together["group"] == "2"), alone["f"], atol=1e-5)


def test_bartlett_needs_an_indicator_and_allows_a_perfect_one():
    data = SCHOOLS.copy()
    data.loc[0, ["x1", "x2", "x3"]] = None
    fit = fitted(MODEL + "\nage =~ ageyr\ng =~ visual + textual + speed", data, missing="fiml")
    found = scores(fit, "bartlett")
    assert found["g"].isna().all()
    assert list(found["visual"].isna()) == [True] + [False] * 300
    assert_allclose(found["age"], data["ageyr"] - data["ageyr"].mean(), atol=1e-5)
    assert scores(fit).notna().all(axis=None)


def test_a_mode_with_a_covariate_and_a_missing_answer():
    data = BFI[:400].dropna(subset=ITEMS).reset_index(drop=True)
    data.loc[0, "N2"] = None
    fit = fitted(NEUROTICISM + "\nf + N3 ~ age", data, ordered=ITEMS, missing="pairwise")
    value = {row["lhs"] + row["op"] + row["rhs"]: row["estimate"] for row in fit.result["parameters"]}
    answers = data.loc[0]

    def deviance(f):
        total = stats.norm.logpdf(f, value["f~age"] * answers["age"], np.sqrt(value["f~~f"]))
        for item in ("N1", "N3", "N4"):
            edges, k = [-np.inf, *(value[f"{item}|t{t}"] for t in range(1, 6)), np.inf], int(answers[item])
            mean = value[f"f=~{item}"] * f + value.get(f"{item}~age", 0) * answers["age"]
            total += np.log(np.diff(stats.norm.cdf(edges[k - 1 : k + 1], mean, np.sqrt(value[f"{item}~~{item}"])))[0])
        return -total

    assert scores(fit)["f"][1] == pytest.approx(optimize.minimize_scalar(deviance, (-1, 0)).x, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "method", "words"),
    [
        ({"model": "x1 ~ x2"}, "regression", "no latent variable"),
        ({"model": "f =~ x1 + x2 + x3", "data": covariances(SCHOOLS[NAMES])}, "regression", "is a matrix"),
        ({"variance_weights": "sex"}, "regression", "variance_weights"),
        ({"max_iterations": 1}, "regression", "did not converge"),
        ({"model": "f =~ x1 + x2"}, "regression", "not identified"),
        ({"model": NEUROTICISM, "data": BFI[:300], "ordered": ITEMS}, "bartlett", "no bartlett scores"),
        ({"model": NEUROTICISM + "\nN1 ~~ N2", "data": BFI[:300], "ordered": ITEMS}, "regression", "for N1, N2"),
    ],
)
def test_refusals(arguments, method, words):
    fit = fitted(**arguments)
    with pytest.raises(CovaryError, match=words):
        scores(fit, method)
