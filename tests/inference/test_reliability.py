"""The reliability table, and the other extra tables on incomplete, weighted and ordinal data."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from covary.results import Result
from covary.schemas.options import OptionalTable
from covary.schemas.result import FitResult
from tests.analyses.comparison.outside import BFI, cases, fitted, fitted_case
from tests.examples import NAMES, SCHOOLS, column, covariances

ITEMS = ["N1", "N2", "N3", "N4"]
NEUROTICISM = "f =~ N1 + N2 + N3 + N4"


@cases("reliability")
def test_against_semtools(case):
    rows = fitted_case(case, options={"include": "reliability"}).result["reliability"]
    for name, expected in case["answer"].items():
        assert column(rows, name) == pytest.approx(expected, abs=2e-5), name


def test_the_table_is_the_same_under_delta_and_theta():
    delta, theta = (
        fitted(NEUROTICISM, BFI[:300], ordered=ITEMS, parameterization=form, include="reliability").result
        for form in ("delta", "theta")
    )
    assert theta["reliability"][0] == pytest.approx(delta["reliability"][0], abs=1e-6)


def test_omega_of_mixed_items_with_uneven_categories_is_the_simulated_one():
    random = np.random.default_rng(0)
    factor = random.normal(size=(20_000, 1))

    def form():
        y = 0.7 * factor + 0.7 * random.normal(size=(len(factor), 4))
        coded = np.array([1, 2, 7])[np.searchsorted([-0.3, 1.0], y[:, 1])]
        return pd.DataFrame({"N1": 1.0 * (y[:, 0] > 0.5), "N2": coded, "N3": 2 * y[:, 2], "N4": y[:, 3]})

    data, parallel = form(), form()
    (row,) = fitted(NEUROTICISM, data, ordered=["N1", "N2"], include="reliability").result["reliability"]
    retest = np.corrcoef(data.sum(axis=1), parallel.sum(axis=1))[0, 1]
    assert [row["omega"], row["omega_observed"]] == pytest.approx([retest] * 2, abs=0.01)


def test_matrices_reversed_items_and_factors_with_one_indicator_or_none():
    data = SCHOOLS[[*NAMES, "x9"]].assign(x2=-SCHOOLS["x2"])
    model = "a =~ x1 + x2 + x3\nb =~ x4 + x5 + x6\nc =~ x9\ng =~ a + b + c"
    rows = fitted(model, covariances(data), include="reliability").result["reliability"]
    assert [(row["factor"], row["n_items"], row["n_reversed"]) for row in rows] == [
        ("a", 3, 1),
        ("b", 3, 0),
        ("c", 1, 0),
    ]
    assert (rows[2]["alpha"], rows[2]["omega"]) == (None, pytest.approx(1))


@pytest.mark.parametrize(
    ("options", "gaps"),
    [
        ({"missing": "fiml"}, "missing values"),
        ({"missing": "pairwise"}, "missing values"),
        ({"weights": "age"}, "sampling weights"),
        ({"ordered": ITEMS}, "score_coefficients"),
        ({"ordered": ITEMS, "missing": "pairwise", "parameterization": "theta"}, "score_coefficients"),
    ],
)
def test_every_table_is_filled_or_explained(options, gaps):
    result = fitted(NEUROTICISM, BFI[:600], {"group_by": "gender"}, include=get_args(OptionalTable), **options).result
    FitResult.model_validate(result)
    assert gaps in " ".join(column(result["warnings"], "message", code="table_incomplete"))
    assert (result["kurtosis"][0]["mardia"] is None) == ("missing" in options or "weights" in options)
    assert (result["score_coefficients"][0]["coefficient"] is None) == ("ordered" in options)
    assert sum(column(result["patterns"], "n_obs")) == result["n_obs"]
    assert None not in [row[key] for row in result["descriptives"] for key in row]
    assert "Reliability" in str(Result(result))


@pytest.mark.parametrize("options", [{"missing": "fiml"}, {"missing": "pairwise", "ordered": ITEMS}])
def test_descriptives_use_each_variables_own_cases(options):
    data = BFI[ITEMS][:600]
    found = pd.DataFrame(fitted(NEUROTICISM, data, include="descriptives", **options).result["descriptives"])
    expected = [data.count(), data.mean(), data.std(), data.skew(), data.kurt()]
    assert_allclose(found[["n", "mean", "sd", "skewness", "kurtosis"]].T, expected)


def test_descriptives_follow_sampling_weights():
    result = fitted(NEUROTICISM, BFI[:300], weights="gender", include="descriptives", biased_kurtosis=True).result
    data = BFI[:300].dropna(subset=ITEMS)
    repeated = data[ITEMS].to_numpy().repeat(data["gender"], axis=0)
    sd = repeated.std(axis=0) * np.sqrt(len(data) / (len(data) - 1))
    expected = [[len(data)] * 4, repeated.mean(axis=0), sd, stats.skew(repeated), stats.kurtosis(repeated)]
    assert_allclose(pd.DataFrame(result["descriptives"])[["n", "mean", "sd", "skewness", "kurtosis"]].T, expected)
