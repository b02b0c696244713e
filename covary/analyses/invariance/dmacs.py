"""dMACS, the size of an item's non-invariance (Nye and Drasgow, as the manual of the R package dmacs describes it).

    dMACS = sqrt(E d²) / s          its signed form = E d / s

d is the group's expected item score less the reference's at the same factor values, E is the mean over the group's own
normal distribution of them, and s is the item's standard deviation, pooled over the two groups.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from covary.analyses.invariance.pairs import FittedGroup, fitted_groups, pairs, pooled_sd
from covary.arrays import Array
from covary.inference.rows import Row, number
from covary.inference.solution import Solution

NODES = 61  # of the Gauss-Hermite rule, in each of two dimensions


def item_effects(solution: Solution, items: list[str]) -> Iterator[Row]:
    groups, weights = fitted_groups(solution), _normal_grid()[1]
    for item in items:
        for reference, group, labels in pairs(groups, item):
            gap = _score_gap(item, reference, group)
            sd = pooled_sd(reference, group, reference.score(item).variance, group.score(item).variance)
            figures = {"dmacs": number(np.sqrt(weights @ gap**2) / sd), "dmacs_signed": number(weights @ gap / sd)}
            yield {"item": item} | labels | figures | {"held_equal": _is_held_equal(item, reference, group)}


def _is_held_equal(item: str, one: FittedGroup, other: FittedGroup) -> bool:
    """Whether loadings, intercept and thresholds are all the same.

    An ordinal item's residual variance may still differ. That bends its expected scores a little, but cannot show bias.
    """
    ours, theirs = _loadings(one, item), _loadings(other, item)
    if ours.keys() != theirs.keys():
        return False
    left, right = (
        [*(loadings[name] for name in ours), group.m[group.at[item]], *group.score(item).parameters]
        for group, loadings in ((one, ours), (other, theirs))
    )
    return bool(np.allclose(left, right, rtol=1e-10, atol=0))  # a constraint holds to rounding


def _loadings(group: FittedGroup, item: str) -> dict[str, float]:
    """The item's loadings, and its slopes on any other predictor, by name."""
    return {name: slope for name, slope in zip(group.at, group.A[group.at[item]], strict=True) if slope}


def _score_gap(item: str, reference: FittedGroup, group: FittedGroup) -> Array:
    """d at each node, (NODES^2,). The two linear predictors m + B x are bivariate normal, with covariance B C B'."""
    nodes, theirs = _normal_grid()[0], _loadings(reference, item)
    if not theirs.keys() <= group.at.keys():
        return np.full(nodes.shape[1], np.nan)
    B = np.array([group.A[group.at[item]], [theirs.get(name, 0.0) for name in group.at]])
    values, vectors = np.linalg.eigh(B @ group.C @ B.T)
    if values[0] < -1e-8 * abs(values[1]):  # an improper solution has no distribution
        return np.full(nodes.shape[1], np.nan)
    centre = B @ group.a + [group.m[group.at[item]], reference.m[reference.at[item]]]
    own, other = centre[:, None] + (vectors * np.sqrt(np.maximum(values, 0))) @ nodes
    same_line = np.array_equal(B[0], B[1]) and centre[0] == centre[1]
    return group.score(item).expected(own) - reference.score(item).expected(own if same_line else other)


@cache
def _normal_grid() -> tuple[Array, Array]:
    """Nodes (2, NODES^2) and weights (NODES^2,) for two independent standard normal variables."""
    x, w = hermegauss(NODES)
    return np.array(np.meshgrid(x, x)).reshape(2, -1), np.outer(w, w).ravel() / w.sum() ** 2
