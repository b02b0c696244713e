"""Which way a factor points."""

import numpy as np
import pandas as pd
import pytest

import covary
from tests.models import warnings

MODEL = "f =~ a + b + c + d + e\ny ~ f"


def items(loadings, seed=0, rows=400):
    random = np.random.default_rng(seed)
    values = random.normal(size=(rows, 1)) * [*loadings, 0.5] + random.normal(0, 0.6, (rows, 6))
    return pd.DataFrame(values, columns=list("abcdey"))


def signs(result):
    """Of the loadings, and then of the path to y."""
    return [np.sign(row["estimate"]) for row in result["parameters"] if row["op"] in ("=~", "~")]


@pytest.mark.parametrize("seed", range(8))
def test_a_negligible_first_loading_does_not_decide(seed):
    result = covary.fit(MODEL, items([0, 0.8, 0.7, 0.8, 0.7], seed), std_lv=True)
    assert signs(result)[1:] == [1] * 5
    assert "reversed_marker" not in warnings(result)


@pytest.mark.parametrize("std_lv", [False, True])
def test_a_reversed_first_item_decides_and_is_named(std_lv):
    result = covary.fit(MODEL, items([-0.8, 0.8, 0.7, 0.8, 0.7]), std_lv=std_lv)
    assert signs(result) == [1] + [-1] * 5
    assert "Recode a, or put another item first" in warnings(result)["reversed_marker"]


def test_quiet_when_a_few_other_items_are_reversed():
    assert "reversed_marker" not in warnings(covary.fit(MODEL, items([0.8, -0.8, 0.7, -0.8, 0.7])))


def test_quiet_when_negative_loadings_are_fixed():
    growth = "i =~ 1*a + 1*b + 1*c + 1*d\ns =~ -3*a + -2*b + -1*c + 0*d"
    assert "reversed_marker" not in warnings(covary.fit(growth, items([0.8] * 5)))


def test_the_bootstrap_follows_the_settled_sign():
    resampling = {"se": "bootstrap", "bootstrap": {"replicates": 60, "seed": 1}}
    result = covary.fit(MODEL, items([0, 0.8, 0.7, 0.8, 0.7]), std_lv=True, **resampling)
    assert all(row["ci_lower"] > 0.3 for row in result["parameters"] if row["op"] == "=~" and row["rhs"] != "a")
