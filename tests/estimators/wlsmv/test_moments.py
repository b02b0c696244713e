"""Two-step statistics and their influence: against lavaan 0.6-14, which lavaan_moments.R stores, and by properties."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from covary.arrays import moment_positions
from covary.errors import CovaryError
from covary.estimators.wlsmv.statistics import ordinal_moments
from tests import EXAMPLES

CASES = json.loads(Path(__file__).with_name("lavaan_moments.json").read_text())
BFI = np.genfromtxt(EXAMPLES / "bfi.csv", delimiter=",", names=True, max_rows=500)


def moments(rows, n_ordinal, n_fixed=0, multipliers=None, sandwich=False):
    """Ordinal columns come first, and fixed ones last."""
    p = rows.shape[1]
    levels = [np.unique(y[~np.isnan(y)]).tolist() if i < n_ordinal else None for i, y in enumerate(rows.T)]
    fixed, names = np.arange(p) >= p - n_fixed, list("abcdefgh"[:p])
    return ordinal_moments(rows, multipliers, levels, fixed, names, "G", sandwich=sandwich)


def flat(found):
    return np.append(found.swept[moment_positions(len(found.swept) - 1, means=True)], found.thresholds)


def rows_of(case):
    columns = [np.where(np.isnan(BFI[name]), np.nan, np.searchsorted(c, BFI[name])) for name, c in case["cuts"].items()]
    columns += [BFI[name] for name in case.get("continuous", []) + case.get("covariates", [])]
    rows = np.column_stack(columns)[: case.get("first", [None])[0]]
    return rows if case.get("pairwise") else rows[~np.isnan(rows).any(axis=1)]


def from_table(counts):
    return np.repeat(np.argwhere(np.ones_like(counts)), np.ravel(counts), axis=0).astype(float)


@pytest.mark.parametrize("name", CASES)
def test_statistics_and_gamma_are_lavaans(name):
    case = CASES[name]
    rows, n_ordinal, n_fixed = rows_of(case), len(case["cuts"]), len(case.get("covariates", []))
    found, p = moments(rows, n_ordinal, n_fixed), rows.shape[1]
    at = {pair: k for k, pair in enumerate(zip(*moment_positions(p, means=True), strict=True))}
    ys, continuous = range(p - n_fixed), range(n_ordinal, p - n_fixed)
    means = [at[p, y] for y in continuous]
    order = [*range(len(at), len(at) + len(found.thresholds)), *means]
    order += [at[x, y] for x in range(p - n_fixed, p) for y in ys]
    order += [at[y, y] for y in continuous] + [at[j, i] for i, j in combinations(ys, 2)]
    signs = np.where(np.isin(order, means), -1, 1)
    np.testing.assert_allclose(flat(found)[order] * signs, case["statistics"], atol=2e-5)
    influence, sd = found.influence[:, order] * signs, np.sqrt(np.diag(case["gamma"]))
    np.testing.assert_allclose((influence.T @ influence / len(rows) - case["gamma"]) / np.outer(sd, sd), 0, atol=1e-4)
    assert not np.delete(found.influence, order, axis=1).any()
    assert [notice["code"] for notice in found.warnings] == ["empty_cell"] * (name == "empty_cell")


@pytest.mark.parametrize("n_fixed", [0, 2])
def test_multipliers_stand_for_repeated_rows(n_fixed):
    rows = rows_of(CASES["covariates"])[:, : 4 + n_fixed]
    rows[::7, 0] = rows[::5, 2] = np.nan
    counts = np.random.default_rng(1).integers(1, 4, len(rows))
    weighted, repeated = moments(rows, 2, n_fixed, counts), moments(np.repeat(rows, counts, axis=0), 2, n_fixed)
    np.testing.assert_allclose(flat(weighted), flat(repeated), atol=1e-9)
    np.testing.assert_allclose(np.repeat(weighted.influence, counts, axis=0), repeated.influence, atol=1e-6)


def test_the_order_and_units_of_columns_do_not_matter():
    rows, order = rows_of(CASES["covariates"]), [4, 2, 1, 5, 3, 0]
    units = np.array([1, 1, 1e6, 1e-6, 1e5, 1e-4])
    levels = [None, None, [0, 1], None, None, [0, 1, 2]]
    found, moved = (
        moments(rows, 2, 2),
        ordinal_moments((rows * units)[:, order], None, levels, np.array(order) > 3, list("abcdef"), "G"),
    )
    back, scale = [*np.argsort(order), 6], np.array([*units[:4], *(1 / units[4:]), 1])
    np.testing.assert_allclose(moved.swept[np.ix_(back, back)] / np.outer(scale, scale), found.swept, atol=1e-8)
    np.testing.assert_allclose(moved.thresholds, found.thresholds[[2, 0, 1]], atol=1e-8)


def test_a_median_split_has_the_closed_form():
    assert moments(from_table([[45, 5], [5, 45]]), 2).swept[0, 1] == pytest.approx(-np.cos(2 * np.pi * 0.45), abs=1e-10)


@pytest.mark.parametrize(
    ("counts", "sign"), [([[30, 0], [0, 20]], 1), ([[0, 30], [20, 0]], -1), ([[30, 40, 0], [0, 30, 20]], 1)]
)
def test_a_correlation_with_no_peak_is_finite_and_draws_a_warning(counts, sign):
    found = moments(from_table(counts), 2)
    assert 0.9 < sign * found.swept[0, 1] <= 0.999
    assert np.isfinite(found.influence).all()
    (notice,) = found.warnings
    assert notice["code"] == "extreme_correlation"
    assert "a and b" in notice["message"]


Y, X = np.arange(40.0) % 2, np.sin(np.arange(40.0))
HALF = np.where(np.arange(40) < 20, 0, np.nan)


@pytest.mark.parametrize(
    ("columns", "n_ordinal", "n_fixed", "message"),
    [
        ([Y + HALF, Y + HALF[::-1]], 2, 0, "No row of group G has both of a and b"),
        ([X > 0, X], 1, 1, "slopes of a in group G have no finite estimates"),
        ([Y * (X > 0), X > 0], 1, 1, "slopes of a in group G have no finite estimates"),
        ([Y, X, 2 * X + 1], 1, 2, r"covariates \(b, c\) are collinear"),
        ([Y, X > 0], 1, 0, "b in group G cannot be a continuous variable"),
        ([Y, 3 * X, X], 1, 1, "b in group G cannot be a continuous variable"),
    ],
)
def test_data_with_no_estimates_are_refused(columns, n_ordinal, n_fixed, message):
    with pytest.raises(CovaryError, match=message) as caught:
        moments(np.column_stack(columns).astype(float), n_ordinal, n_fixed)
    assert caught.value.code == "invalid_data"
