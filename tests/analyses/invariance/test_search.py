"""The search for partial invariance finds what was planted, and stops by its rule."""

import pytest

import covary
from tests.analyses.invariance.samples import (
    ONE_FACTOR,
    SCHOOLS,
    THREE_FACTORS,
    codes,
    column,
    ladder,
    planted,
    released,
)


def search(data, **keywords):
    return ladder(ONE_FACTOR, data, **{"search_partial": True} | keywords)


@pytest.mark.parametrize("estimator", ["ML", "MLR"])
def test_releases_are_the_lm_tests_of_an_ordinary_fit(estimator):
    result = ladder(search_partial=True, estimator=estimator)
    assert released(result) == [("scalar", "Grant-White", "x3~1"), ("scalar", "Grant-White", "x7~1")]
    options = {"group_by": "school", "estimator": estimator, "group_equal": ["loadings", "intercepts"]}
    tests = covary.fit(THREE_FACTORS, SCHOOLS, **options)["lm_tests"]
    worst, first = next(row for row in tests if row["kind"] == "release_equality"), result["released"][0]
    assert first["statistic"] == pytest.approx(worst["statistic"], rel=1e-5)
    assert first["pvalue_adjusted"] == pytest.approx(9 * first["pvalue"])
    partial = covary.fit(THREE_FACTORS, SCHOOLS, group_partial=["x3 ~ 1", "x7 ~ 1"], **options)
    assert result["steps"][2]["chisq"] == pytest.approx(partial["fit_indices"]["chisq"])
    assert column(result, "steps", "df") == [48, 54, 58, 67]


def test_nothing_is_released_under_invariance():
    result = search(planted())
    assert released(result) == []
    assert set(column(result, "searches", "stopped")) == {"not_significant"}


def test_a_marker_is_found_as_under_another_scaling():
    data = planted(loading=[-0.4, 0, 0, 0, 0], residual=[0, 0, 0, 0.3, 0])
    by_marker, by_variance = search(data), search(data, std_lv=True)
    assert released(by_marker) == released(by_variance) == [("metric", "b", "f=~x1"), ("strict", "b", "x4~~x4")]
    for table, name in (
        ("released", "statistic"),
        ("steps", "chisq"),
        ("latent_means", "std"),
        ("item_effects", "dmacs"),
    ):
        assert column(by_marker, table, name) == pytest.approx(column(by_variance, table, name), rel=1e-4)
    assert by_variance["latent_means"][0]["estimate"] == pytest.approx(0.5, abs=0.1)


def test_a_marker_intercept_is_found():
    result = ladder(ONE_FACTOR + "\nx1 ~ 0*1\nf ~ NA*1", planted(intercept=[0.4, 0, 0, 0, 0]), search_partial=True)
    assert released(result) == [("scalar", "b", "x1~1")]
    assert result["latent_means"][0]["std"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("odd", "abc")
def test_one_of_three_groups_leaves_the_tie(odd):
    result = search(planted(groups="abc", odd=odd, loading=[-0.4, 0, 0, 0, 0], intercept=[0, 0, 0.4, 0, 0]))
    assert released(result) == [("metric", odd, "f=~x1"), ("scalar", odd, "x3~1")]
    assert column(result, "steps", "df_diff") == [None, 7, 7, 10]
    assert column(result, "latent_means", "std") == pytest.approx([0.5, 0.5], abs=0.1)


def test_stopping_rules():
    data = planted(intercept=[-0.9, -0.4, 0, 0.5, 1.2])
    for settings, count, reason in [
        ({}, 3, "min_invariant"),
        ({"min_invariant": 4}, 1, "min_invariant"),
        ({"max_releases": 2}, 2, "max_releases"),
    ]:
        result = search(data, levels="scalar", search_partial=settings or True)
        assert (len(result["released"]), result["searches"][-1]["stopped"]) == (count, reason)
        assert "search_unfinished" in codes(result)


def test_alpha_and_correction():
    result = ladder(levels="metric", search_partial={"alpha": 0.2, "correction": "none"})
    assert result["released"]
    assert all(0.01 < row["pvalue"] == row["pvalue_adjusted"] < 0.2 for row in result["released"])
