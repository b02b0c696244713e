"""The jackknife against closed forms and refits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covary
from tests.analyses.resampling.replicating import MEDIATION, PUPILS, codes, column, named


def test_a_difference_of_means_has_welchs_error():
    result = covary.fit("x1 ~ c(a, b)*1\nd := a - b", PUPILS, group_by="school", se="jackknife")
    row, by_school = named(result, "d"), PUPILS.groupby("school").x1
    assert row["se"] == pytest.approx(np.sqrt((by_school.var() / by_school.size()).sum()), rel=1e-5)
    assert row["ci_upper"] == pytest.approx(row["estimate"] + 1.959964 * row["se"])
    assert result["jackknife"] == {"replicates": 301, "failed": 0, "inadmissible": 0}


def test_a_regression_follows_the_deletion_formula():
    X, y = np.column_stack([PUPILS.x2, PUPILS.x3, np.ones(301)]), PUPILS.x1.to_numpy()
    spread = np.linalg.solve(X.T @ X, X.T)
    changes = spread * (y - X @ spread @ y) / (1 - (X * spread.T).sum(axis=1))
    result = covary.fit("x1 ~ a*x2 + b*x3 + c*1", PUPILS, se="jackknife")
    assert_allclose([named(result, name)["se"] for name in "abc"], np.sqrt(300) * changes.std(axis=1), rtol=1e-5)


def test_frequencies_are_repeated_rows():
    data = PUPILS[:60].assign(n=np.arange(60) % 3 + 1)
    counted = covary.fit(MEDIATION, data, frequency="n", se="jackknife")
    repeated = covary.fit(MEDIATION, data.loc[data.index.repeat(data.n)], se="jackknife")
    assert_allclose(column(counted, "std_all_se"), column(repeated, "std_all_se"), rtol=1e-6)


def test_rows_dropped_listwise_are_not_units():
    data = PUPILS.assign(x4=PUPILS.x4.where(PUPILS.index % 4 > 0))
    with_gaps, without = (covary.fit(MEDIATION, d, se="jackknife") for d in (data, data.dropna(subset="x4")))
    assert_allclose(column(with_gaps, "se"), column(without, "se"), rtol=1e-9)


def test_one_failed_refit_leaves_no_errors():
    data = PUPILS[:30].assign(rare=[1] + [0] * 29)
    result = covary.fit("x1 ~ x2 + rare", data, se="jackknife")
    assert result["jackknife"]["failed"] == 1
    assert "failed_replicates" in codes(result)
    assert np.isnan(column(result, "se")).all()
    result = covary.fit(
        "x1 ~ x2 + rare", data, se="bootstrap", bootstrap={"interval": "bca", "replicates": 20, "seed": 0}
    )
    assert "no_interval" in codes(result)
    assert np.isnan(column(result, "ci_lower")).all()


def clustered():
    random = np.random.default_rng(0)
    means = random.normal(size=(24, 1)) + 0.3 * random.normal(size=(24, 6))
    return means, pd.DataFrame({"y": means.ravel(), "class": np.arange(24).repeat(6), "g": ["a", "b"] * 72})


def test_whole_clusters_are_left_out_and_drawn():
    values, data = clustered()
    wanted = values.mean(axis=1).std(ddof=1) / np.sqrt(24)
    assert named(covary.fit("y ~ m*1", data, cluster="class", se="jackknife"), "m")["se"] == pytest.approx(wanted, 1e-5)
    result = covary.fit("y ~ m*1", data, cluster="class", se="bootstrap", bootstrap={"replicates": 2000, "seed": 0})
    assert named(result, "m")["se"] == pytest.approx(wanted * np.sqrt(23 / 24), rel=0.05)


def test_a_cluster_that_spans_groups_is_left_out_of_all():
    values, data = clustered()
    result = covary.fit("y ~ c(a, b)*1\nd := a - b", data, group_by="g", cluster="class", se="jackknife")
    paired = (values[:, ::2] - values[:, 1::2]).mean(axis=1)
    assert named(result, "d")["se"] == pytest.approx(paired.std(ddof=1) / np.sqrt(24), rel=1e-4)
