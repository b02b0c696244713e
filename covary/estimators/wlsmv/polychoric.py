"""The second step of `statistics.py`: the correlations of P pairs in r rows, with the margins held at their estimates.

With s a row's score in rho, g its score in a margin's estimates, and means taken with weights over all rows, the row's
influence on rho is (s - the sum over both margins of mean(s g)' margin influence) / mean(s²).
Those products stand for second derivatives, which they equal only if the pair is normal. With `sandwich`, the
derivatives themselves are used: -ds/drho for s², and -dg/drho for s g.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covary.arrays import Array, Index, Mask
from covary.estimators.wlsmv.margins import FAR, Margin
from covary.estimators.wlsmv.pair_likelihoods import POLYCHORIC, Likelihood, cell_derivatives, cell_limits, limit_slopes

_MOST_ITERATIONS = 100  # bisection alone would need 21
_STEP = 1e-6  # in rho, of the central difference that gives dg/drho

Derivatives = Callable[[Array, Index], tuple[Array, Array]]
"""From rho and the positions of some pairs to the first two derivatives of their mean log-likelihoods."""


class Correlations(NamedTuple):
    """The correlations of P pairs, and each row's influence on them."""

    rho: Array  # (P,)
    information: Array  # (P,): mean(s²)
    influence: Array  # (P, r)
    adjusted: Mask  # (P,): whether half a case was moved into an empty cell


def from_tables(
    margins: dict[int, Margin], i: Index, j: Index, weights: Array, start: Array, *, sandwich: bool
) -> Correlations:
    """Polychoric correlations of the columns i and j, with no covariates, from tables padded to c by c cells."""
    p, total = max(margins) + 1, weights.sum()
    c = max(margin.n_thresholds for margin in margins.values()) + 1
    grid = np.full((p, c + 1), FAR)  # each column's thresholds, between -FAR and FAR
    codes = np.zeros((p, len(weights)), np.intp)  # each row's category
    sizes = np.zeros(p, np.intp)  # the numbers of categories
    on_thresholds = np.zeros((p, c + 1, c - 1))  # each category's influence; category c is "missing"
    for column, margin in margins.items():
        sizes[column] = size = margin.n_thresholds + 1
        grid[column, :size] = margin.limits[:size, 0]
        codes[column] = np.where(margin.pattern < size, margin.pattern, c)
        on_thresholds[column, :size, : size - 1] = margin.influence[:size]
    cells = (codes * (c + 1))[i]  # (P, r): each row's cell in the flattened tables
    cells += codes[j]
    cells += np.arange(len(i))[:, None] * (c + 1) ** 2
    each = None if (weights == 1).all() else np.tile(weights, len(i))
    counts = np.bincount(cells.ravel(), each, len(i) * (c + 1) ** 2).reshape(-1, c + 1, c + 1)[:, :c, :c].astype(float)
    filled, adjusted = _fill_empty_cell(counts, (sizes[i] == 2) & (sizes[j] == 2))
    h, k, occupied = grid[i], grid[j], filled > 0

    def derivatives(rho: Array, at: Index) -> tuple[Array, Array]:
        _, score, curvature = cell_derivatives(h[at], k[at], rho, occupied[at])
        return (filled[at] * score).sum(axis=(1, 2)) / total, (filled[at] * curvature).sum(axis=(1, 2)) / total

    def in_all(rho: Array) -> tuple[Array, Array, Array]:
        """As `Likelihood.in_all`, for each cell."""
        probability, score, _ = cell_derivatives(h, k, rho, occupied)
        probability = np.where(occupied, probability, 1.0)
        rows, columns, each = cell_limits(h, k, rho)
        return score, limit_slopes(rows, columns, each, probability), limit_slopes(columns, rows, each, probability)

    def through_thresholds(variables: Index, products: Array) -> Array:
        """(P, c + 1), from s g in each category's two limits, (P, c, 2). A threshold is a limit of two categories."""
        return np.einsum("pam,pm->pa", on_thresholds[variables], products[:, :-1, 1] + products[:, 1:, 0])

    rho = maximize(derivatives, start, POLYCHORIC.largest)
    score, products = _score_products(in_all, rho, sandwich=sandwich)
    shares = (filled if sandwich else counts)[..., None] / total
    information = (counts * score**2).sum(axis=(1, 2)) / total

    by_cell = np.pad(score, [(0, 0), (0, 1), (0, 1)])
    by_cell -= through_thresholds(i, (shares * products[0]).sum(axis=2))[:, :, None]
    by_cell -= through_thresholds(j, (shares * products[1]).sum(axis=1))[:, None, :]
    by_cell /= _divisor(information, derivatives, rho, sandwich=sandwich)[:, None, None]
    return Correlations(rho, information, by_cell.take(cells), adjusted)


def from_rows(
    likelihood: Likelihood,
    pairs: list[tuple[Margin, Margin]],
    both: Mask,
    weights: Array,
    start: Array,
    *,
    sandwich: bool,
) -> Correlations:
    """Correlations of one kind, row by row. `both` (P, r) marks the rows in which a pair is complete."""
    first, second = (np.array([pair[side].limits[pair[side].pattern] for pair in pairs]) for side in (0, 1))
    shares = both * (weights / weights.sum())

    def derivatives(rho: Array, at: Index) -> tuple[Array, Array]:
        score, curvature = likelihood.in_rho(first[at], second[at], rho[:, None])
        return (shares[at] * score).sum(axis=1), (shares[at] * curvature).sum(axis=1)

    rho = maximize(derivatives, start, likelihood.largest)
    score, products = _score_products(lambda r: likelihood.in_all(first, second, r[:, None]), rho, sandwich=sandwich)
    information, influence = (shares * score**2).sum(axis=1), np.where(both, score, 0.0)
    for at, pair in enumerate(pairs):
        for margin, own in zip(pair, products, strict=True):
            by_row = shares[at, :, None] * own[at]
            by_pattern = np.column_stack([np.bincount(margin.pattern, side, len(margin.limits)) for side in by_row.T])
            cross = by_pattern.ravel() @ margin.jacobian.reshape(by_pattern.size, -1)
            influence[at] -= (margin.influence @ cross)[margin.pattern]
    influence /= _divisor(information, derivatives, rho, sandwich=sandwich)[:, None]
    return Correlations(rho, information, influence, np.zeros(len(pairs), dtype=bool))


def _score_products(
    in_all: Callable[[Array], tuple[Array, Array, Array]], rho: Array, *, sandwich: bool
) -> tuple[Array, list[Array]]:
    """s, and for each margin's limits s g or, with `sandwich`, -dg/drho."""
    score, *slopes = in_all(rho)
    if not sandwich:
        return score, [score[..., None] * own for own in slopes]
    neighbours = zip(in_all(rho - _STEP)[1:], in_all(rho + _STEP)[1:], strict=True)
    return score, [(below - above) / (2 * _STEP) for below, above in neighbours]


def _divisor(information: Array, derivatives: Derivatives, rho: Array, *, sandwich: bool) -> Array:
    """mean(s²) or, with `sandwich`, -mean(ds/drho) wherever the likelihood has a peak: (P,). NaN if it is 0."""
    if sandwich:
        curvature = derivatives(rho, np.arange(len(rho)))[1]
        information = np.where(curvature < 0, -curvature, information)
    return np.where(information > 0, information, np.nan)


def maximize(derivatives: Derivatives, start: Array, largest: float) -> Array:
    """The rho (P,) within ±largest that maximize P functions, given their first two derivatives for the pairs `at`.

    Newton's method, with bisection wherever a step would leave the interval that the slopes' signs bracket. A function
    that only levels off towards a bound is left where its slope has all but vanished.
    """
    rho, at = start.copy(), np.arange(len(start))
    lower, upper = np.full(len(start), -largest), np.full(len(start), largest)
    for _ in range(_MOST_ITERATIONS):
        now = rho[at]
        slope, curvature = derivatives(now, at)
        lower[at], upper[at] = np.where(slope > 0, now, lower[at]), np.where(slope < 0, now, upper[at])
        newton = now - slope / np.where(curvature < 0, curvature, np.nan)
        halfway = (now + np.where(slope > 0, upper[at], lower[at])) / 2
        following = np.where((newton > lower[at]) & (newton < upper[at]), newton, halfway)
        rho[at] = np.where(np.abs(slope) > 1e-10, following, now)
        at = at[np.abs(rho[at] - now) > 1e-6]
        if not len(at):
            break
    return rho


def _fill_empty_cell(counts: Array, binary: Mask) -> tuple[Array, Mask]:
    """Moves half a case into the one empty cell of each `binary` table, keeping its margins; else rho would be ±1.

    The cell opposite gains as much, and the other two lose it, but never more than half of what they have.
    """
    corner = counts[:, :2, :2]
    checkered = np.array([[1.0, -1.0], [-1.0, 1.0]])
    adjusted = binary & ((corner == 0).sum(axis=(1, 2)) == 1)
    signs = checkered * ((corner[adjusted] == 0) * checkered).sum(axis=(1, 2), keepdims=True)
    smallest = np.where(signs < 0, corner[adjusted], 1.0).min(axis=(1, 2), keepdims=True)
    filled = counts.copy()
    filled[adjusted, :2, :2] += signs * smallest / 2
    return filled, adjusted
