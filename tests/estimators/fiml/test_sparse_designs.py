"""FIML where the unrestricted model is hard to find, or does not exist."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import covary
from covary.analyses import compare
from covary.schemas.result import FitResult
from tests.analyses.comparison.outside import fitted
from tests.examples import MODEL, SCHOOLS
from tests.models import chisq, warnings

WAVES = pd.read_csv("tests/reference/data/waves_3_of_10.csv")
LINES = [f"i =~ 1*y{t}\ns =~ {t}*y{t}\ny{t} ~ 0*1" for t in range(10)]
GROWTH = "\n".join([*LINES, "i ~ 1\ns ~ 1"])
EQUAL_ERRORS = "\n".join([GROWTH, *(f"y{t} ~~ e*y{t}" for t in range(10))])


def log_likelihood(rows, mean, cov):
    seen = ~np.isnan(rows)
    return sum(
        multivariate_normal(mean[has], cov[np.ix_(has, has)]).logpdf(rows[(seen == has).all(axis=1)][:, has]).sum()
        for has in np.unique(seen, axis=0)
    )


def growth_log_likelihood(result):
    estimate = {row["lhs"] + row["op"] + (row["rhs"] or ""): row["estimate"] for row in result["parameters"]}
    basis = np.column_stack([np.ones(10), np.arange(10)])
    factors = np.array([[estimate["i~~i"], estimate["i~~s"]], [estimate["i~~s"], estimate["s~~s"]]])
    cov = basis @ factors @ basis.T + np.diag([estimate[f"y{t}~~y{t}"] for t in range(10)])
    return log_likelihood(
        WAVES[[f"y{t}" for t in range(10)]].to_numpy(), basis @ [estimate["i~1"], estimate["s~1"]], cov
    )


@pytest.mark.parametrize("estimator", ["ML", "MLR"])
def test_only_what_rests_on_the_unrestricted_model_is_withheld(estimator):
    result = covary.fit(GROWTH, WAVES, missing="fiml", estimator=estimator)
    FitResult.model_validate(result)
    indices, reasons = result["fit_indices"], {row["index"] for row in result["missing_indices"]}
    assert result["converged"]
    assert "no_unrestricted_model" in warnings(result)
    assert indices["logl"] == pytest.approx(growth_log_likelihood(result))
    assert indices["aic"] == pytest.approx(-2 * indices["logl"] + 2 * indices["npar"])
    assert all(row["se"] > 0 for row in result["parameters"] if row["status"] == "free")
    for name in ("chisq", "pvalue", "cfi", "rmsea", "srmr"):
        assert indices[name] is None
        assert name in reasons
    assert {row["raw"] for row in result["residuals"]} == {None}


def test_nested_models_are_still_compared_by_their_likelihoods():
    free, tied = (fitted(model, WAVES, missing="fiml") for model in (GROWTH, EQUAL_ERRORS))
    row = compare([free, tied])["rows"][1]
    gain = growth_log_likelihood(free.result) - growth_log_likelihood(tied.result)
    assert (row["chisq_diff"], row["df_diff"]) == (pytest.approx(2 * gain), 9)


@pytest.mark.parametrize("seed", range(3))
def test_a_slow_em_ends_at_the_maximum(seed):
    """Only 12 of 400 rows have both a and c, so EM would take thousands of steps."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(400, 1)) + random.normal(size=(400, 3))
    rows[12:200, 0], rows[200:, 2] = np.nan, np.nan

    def deviance(x):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = x[3:]
        return -2 * log_likelihood(rows, x[:3], root @ root.T)

    best = minimize(deviance, [0, 0, 0, 1.4, 0.7, 1.2, 0.7, 0.4, 1.1]).fun
    result = covary.fit("f =~ 1*a + 1*b + 1*c", pd.DataFrame(rows, columns=list("abc")), missing="fiml")
    assert chisq(result) == pytest.approx(-2 * result["fit_indices"]["logl"] - best, abs=1e-4)
    assert "no_unrestricted_model" not in warnings(result)


def test_a_pair_that_nobody_has_gets_no_residual():
    even = SCHOOLS.index % 2 == 0
    result = covary.fit(MODEL, SCHOOLS.assign(x1=SCHOOLS.x1.where(even), x6=SCHOOLS.x6.mask(even)), missing="fiml")
    assert [{row["lhs"], row["rhs"]} for row in result["residuals"] if row["raw"] is None] == [{"x1", "x6"}]
    assert 0 < result["fit_indices"]["srmr"] < 0.08


def test_the_bootstrap_keeps_its_replicates():
    resampling = {"se": "bootstrap", "bootstrap": {"replicates": 40, "seed": 1}}
    analytic, resampled = (covary.fit(EQUAL_ERRORS, WAVES, missing="fiml", **more) for more in ({}, resampling))
    errors = [[row["se"] for row in each["parameters"] if row["status"] == "free"] for each in (analytic, resampled)]
    assert resampled["bootstrap"]["failed"] == 0
    assert errors[1] == pytest.approx(errors[0], rel=0.4)
