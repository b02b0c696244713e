"""The ladder for ordinal items, against semTools' stored answers and planted differences."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import covary
from benchmarks.compare_semtools import ANSWERS, CASES, covary_steps, disagreements
from tests.analyses.invariance.samples import ITEMS, ONE_FACTOR, codes, column, ladder, parameter, planted, released

FIVE = [-1.0, -0.3, 0.4, 1.1]


def ordinal(data, model=ONE_FACTOR, **keywords):
    return ladder(model, data, ordered=ITEMS, **keywords)


@pytest.mark.parametrize(
    ("name", "parameterization", "std_lv"),
    [
        ("six categories", "delta", False),
        ("three groups", "theta", True),
        ("ULSMV", "delta", True),
        ("three categories", "delta", False),
        ("binary", "theta", False),
        ("some binary", "delta", False),
        ("some continuous", "theta", False),
    ],
)
def test_semtools_answers(name, parameterization, std_lv):
    theirs = json.loads(ANSWERS.read_text())[name][parameterization]
    assert disagreements(covary_steps(CASES[name], parameterization, std_lv=std_lv), theirs) == []


@pytest.mark.parametrize(
    ("cuts", "levels"),
    [([0.2], ["configural", "scalar", "strict"]), ([-0.5, 0.5], ["configural", "metric", "scalar", "strict"])],
)
def test_levels_that_add_nothing_are_merged(cuts, levels):
    data = planted(cuts=cuts)
    data["x1"] = planted(cuts=[cut - 0.8 for cut in cuts])["x1"]
    data["x2"] = planted(cuts=[cut + 0.8 for cut in cuts])["x2"]
    result = ordinal(data, parameterization="theta")
    assert column(result, "steps", "level") == levels
    assert codes(result) == {"level_merged"}


def test_a_binary_item_adds_nothing_at_metric_even_as_the_marker():
    data = planted(cuts=FIVE) | {"x1": planted(cuts=[0.9])["x1"]}
    by_marker, by_variance = ordinal(data), ordinal(data, std_lv=True)
    assert column(by_marker, "steps", "df_diff") == [None, 8, 3, 4]
    assert column(by_marker, "steps", "chisq_diff")[1:] == pytest.approx(
        column(by_variance, "steps", "chisq_diff")[1:], rel=1e-3
    )


def test_strict_needs_theta():
    data = planted(cuts=FIVE)
    result = ordinal(data)
    assert column(result, "steps", "level") == ["configural", "thresholds", "metric", "scalar"]
    assert "level_skipped" in codes(result)
    with pytest.raises(covary.CovaryError, match="parameterization: theta"):
        ordinal(data, levels="strict")


def test_the_models_own_identification_is_refused():
    with pytest.raises(covary.CovaryError, match="identifies the ordinal item x2"):
        ordinal(planted(cuts=FIVE), ONE_FACTOR + "\nx2 ~ NA*1")


def test_search_finds_each_kind_of_difference_in_both_parameterizations():
    data = planted(
        cuts=FIVE,
        odd_cuts=[-1.0, 0.0, 0.4, 1.1],
        loading=[-0.4, 0, 0, 0, 0],
        intercept=[0, 0.5, 0, 0, 0],
        residual=[0, 0, 0, 0, 0.4],
    )
    delta, theta = (ordinal(data, search_partial=True, parameterization=name) for name in ("delta", "theta"))
    found = [("thresholds", "b", "x3|t2"), ("metric", "b", "f=~x1"), ("scalar", "b", "x2~1")]
    assert released(delta) == found
    assert released(theta) == [*found, ("strict", "b", "x5~~x5")]
    assert column(delta, "released", "statistic") == pytest.approx(column(theta, "released", "statistic")[:3], rel=1e-3)
    assert delta["latent_means"][0]["std"] == pytest.approx(0.5, abs=0.1)


def test_ordinal_dmacs_by_simulation():
    result = ordinal(
        planted(cuts=FIVE, loading=[0, -0.4, 0, 0, 0]),
        levels="strict",
        parameterization="theta",
        group_partial=["f =~ x2", "x2 ~ 1", "x2 | t1"],
    )
    random = np.random.default_rng(1)

    def value(group, place):
        return parameter(result.fits["strict"], group, place)["estimate"]

    def factor(group):
        return random.normal(value(group, "f~1"), np.sqrt(value(group, "f~~f")), (20_000, 1))

    def scores(group, eta):
        response = value(group, "x2~1") + value(group, "f=~x2") * eta + norm.ppf((np.arange(100) + 0.5) / 100)
        return np.digitize(response, [value(group, f"x2|t{k}") for k in range(1, 5)])

    eta = factor("b")
    gap = scores("b", eta).mean(axis=1) - scores("a", eta).mean(axis=1)
    sd = np.sqrt(np.mean([scores(group, factor(group)).var() for group in "ab"]))
    effect = result["item_effects"][1]
    assert effect["dmacs"] == pytest.approx(np.sqrt(np.mean(gap**2)) / sd, rel=0.02)
    assert effect["dmacs_signed"] == pytest.approx(gap.mean() / sd, abs=0.01)
