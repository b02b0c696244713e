"""Requests that are refused before any fit."""

import numpy as np
import pandas as pd
import pytest

import covary
from tests.analyses.resampling.replicating import FACTORS, PUPILS, problem_of

TEST = {"bootstrap": {"bollen_stine": True}}


@pytest.mark.parametrize(
    ("options", "mention"),
    [
        ({"bootstrap": {"replicates": 50}}, "no use"),
        ({"bootstrap": {"bollen_stine": True, "interval": "bc"}}, "needs se: bootstrap"),
        ({"se": "bootstrap", "nobs": 1000}, "nobs"),
        ({"se": "jackknife", "max_iterations": 0}, "max_iterations"),
        (TEST | {"missing": "fiml"}, "missing: fiml"),
        (TEST | {"analyze": "correlation"}, "analyze: correlation"),
        (TEST | {"partial": "x9"}, "partial"),
        ({"search": {"method": "evolution", "starts": 2}}, "at least 5"),
        ({"search": {"starts": 2}, "max_iterations": 0}, "max_iterations"),
    ],
)
def test_conflicts_are_named(options, mention):
    with pytest.raises(covary.CovaryError, match=mention) as caught:
        problem_of(FACTORS, PUPILS, **options)
    assert caught.value.code == "invalid_request"


def test_a_matrix_cannot_be_resampled():
    data = {"kind": "covariance", "variables": ["x", "y"], "matrix": [[1], [0.5, 1]], "n": 100}
    with pytest.raises(covary.CovaryError, match="Give raw data"):
        covary.fit("y ~ x", data, se="bootstrap")


def test_the_jackknife_has_a_limit():
    with pytest.raises(covary.CovaryError, match="20001 times"):
        problem_of("y ~ 1", pd.DataFrame({"y": np.arange(20_001.0)}), se="jackknife")
