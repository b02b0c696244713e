"""Scaled tests of the difference T between the chi-squares of nested models, whose df differ by d.

T is a weighted sum of d chi-squares with 1 df. Each method estimates the weights, or their sum, in its own way.
The index 1 marks the *wider* model, which has more free parameters, and 0 the *narrower* one that is nested in it.
"""

from collections.abc import Hashable, Iterator

import numpy as np

from covary.arrays import Array, diagonal, outer
from covary.estimation.discrepancy import Discrepancy
from covary.inference.satorra_bentler import ScaledTest
from covary.inference.solution import Solution
from covary.model.ram import RamStack

SPREAD = 1e4  # how far a moment's sampling variance may lie from the typical one before it is rescaled


def satorra_bentler(wider_trace: float, narrower_trace: float, d: int) -> ScaledTest:
    """T / c, with c = (df0 c0 - df1 c1) / d. Each trace is a model's `scaling_trace`."""
    factor = (narrower_trace - wider_trace) / d
    return ScaledTest(factor, factor)


def scaling_trace(solution: Solution) -> float:
    """df times the scaling factor.

    Under MLR that is the unrestricted model's tr(V M) less this model's. The first cancels from a difference, so it is
    left out if there is no unrestricted model. The second is counted for `npar` parameters, whatever bounds hold some.
    """
    if not solution.has_unrestricted_model:
        return -solution.score_trace * solution.npar / max(solution.n_moments - solution.residual_rank, 1)
    assert solution.scaled_test is not None
    return solution.df * solution.scaled_test.mean_weight


def satorra(wider: Solution, narrower: Solution, d: int) -> ScaledTest | None:
    """Satorra's (2000) test, scaled and shifted. None if the models do not differ in d directions.

    Let V = B B' be the inverse information of a model, and D the Jacobian of its moments. The narrower model moves in
    the directions H = (D1 B1)^+ D0 B0, (r1, r0), and A, (r1, d), is an orthonormal basis of the others. The weights
    are the eigenvalues of A' B1' M B1 A, where M is the variance of the gradient.
    """
    wider, narrower = wider.beside_folds, narrower.beside_folds
    B1, B0 = _root(wider), _root(narrower)
    if B1.shape[1] - B0.shape[1] != d:
        return None
    own, mixed = _jacobian_products(wider, narrower)
    H = np.linalg.solve(B1.T @ own @ B1, B1.T @ mixed @ B0)
    K = B1 @ np.linalg.qr(H, mode="complete")[0][:, B0.shape[1] :]
    weights = K.T @ (wider.meat @ K)
    first, second = weights.trace(), (weights * weights.T).sum()
    factor = np.sqrt(second / d)
    return ScaledTest(first / d, factor, d - first / factor)


def _root(solution: Solution) -> Array:
    """A root B (q, r) of the inverse information, for the r directions in which the estimates are free to move."""
    covariance = solution.expected
    values, vectors = np.linalg.eigh(covariance.matrix.dense() / outer(covariance.unit, covariance.unit))
    kept = values > 1e-4  # each is at least 1 / the largest eigenvalue of a matrix with a unit diagonal, or else zero
    return covariance.unit[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def _jacobian_products(wider: Solution, narrower: Solution) -> tuple[Array, Array]:
    """D1' D1, (q1, q1), and D1' D0, (q1, q0), summed group by group."""
    theirs = {label: (names, D0, slots) for label, names, D0, slots, _ in _jacobians(narrower)}
    size, other_size = len(wider.point.phi), len(narrower.point.phi)
    own, mixed = np.zeros((size, size)), np.zeros((size, other_size))
    for label, names, D1, slots, row_weights in _jacobians(wider):
        other_names, D0, other_slots = theirs[label]
        position = {name: k for k, name in enumerate(other_names)}
        weighted = D1.T * row_weights
        np.add.at(own, np.ix_(slots, slots), weighted @ D1)
        np.add.at(mixed, np.ix_(slots, other_slots), weighted @ D0[[position[name] for name in names]])
    to_theta = wider.point.to_theta
    return to_theta(to_theta(own).T), to_theta(narrower.point.to_theta(mixed).T).T


def _jacobians(solution: Solution) -> Iterator[tuple[str, list[Hashable], Array, Array, Array]]:
    """Each group's label, k moments, their Jacobian in c cells (k, c), the cells' slots (c,), and row weights (k,)."""
    for term, fit in zip(solution.objective.terms, solution.point.parts, strict=True):
        stack, names, weights = term.stack, moment_keys(term.stack), _row_weights(fit)
        jacobian = fit.moment_jacobian(stack.cells)
        for g, sample in enumerate(term.observed.samples):
            yield sample.label, names, jacobian[g], stack.slots[g], weights[g]


def moment_keys(stack: RamStack) -> list[Hashable]:
    """What each of the k moments is, whatever the order of the variables: a set of names, or a name and a threshold."""
    names, cuts = [*stack.variables[: stack.p], None], stack.thresholds
    keys: list[Hashable] = [frozenset((names[i], names[j])) for i, j in zip(*stack.moment_positions, strict=True)]
    return keys + [(names[i], int(t)) for i, t in zip(cuts.u, cuts.threshold_number, strict=True)]


def _row_weights(fit: Discrepancy) -> Array:
    """(G, k): 1, as in lavaan, but for moments in such extreme units that they would swamp the rest or be lost."""
    variances = diagonal(fit.gamma)
    typical = np.median(variances[variances > 0])
    variances = np.where(variances > 0, variances, typical)
    return np.clip(variances, typical / SPREAD, typical * SPREAD) / variances
