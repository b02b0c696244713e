"""Gradient projection: minimizes a criterion over rotations, from many starts at once.

A (p, k) holds loadings on uncorrelated factors. T (k, k) has unit columns, and is orthogonal unless the rotation is
oblique. The rotated loadings are B = A T'^-1 and the factor correlations T'T, so that B T'T B' = A A'.

With G = df/dB, the gradient of f in T, projected on the directions in which T may move, is

    orthogonal:  T (B'G - G'B) / 2
    oblique:     -T'^-1 G'B, less each column's part along that column of T

A step goes down this gradient, and back to the nearest T of the right kind.
"""

import numpy as np

from covary.arrays import Array
from covary.rotation.criteria import Criterion
from covary.work import OnWork

STATIONARY = 1e-7  # the projected gradient's length, relative to the criterion's size, at which a start stops
SAME_OPTIMUM = 1e-9  # of minima this close, relative to the criterion's size, the first is chosen
MAX_STEPS = 2000
COLLAPSED = 1e-3  # T's smallest singular value when two factors have merged


def transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-2, -1)


def random_starts(k: int, count: int, seed: int) -> Array:
    """The identity and then random orthogonal matrices, (count, k, k)."""
    starts = np.linalg.qr(np.random.default_rng(seed).normal(size=(count, k, k)))[0]
    starts[0] = np.eye(k)
    return starts


def best_rotation(A: Array, criterion: Criterion, starts: Array, *, oblique: bool, on_work: OnWork) -> Array | None:
    """The lowest minimum T that is reached from `starts` (s, k, k); None if none converges with distinct factors.

    Each round tries one step for each start that still moves. Its length is Barzilai and Borwein's, quartered
    until f falls below a running mean of its past values. `on_work` is told each round's loadings, over all starts.
    """
    T = starts.copy()
    value, gradient = _evaluate(A, criterion, T, oblique=oblique)
    size = np.abs(criterion(A)[1] * A).sum() + 1e-300  # a typical change in f
    length, running_mean = np.full(len(T), 1 / size), value.copy()
    for _ in range(MAX_STEPS):
        on_work(A.size * len(T))
        steepness = _inner(gradient, gradient)
        bounded = np.abs(value) < 1e9 * size
        at = np.flatnonzero((steepness > (STATIONARY * size) ** 2) & (length * size > 1e-12) & bounded)  # still moving
        if not at.size:
            break
        trial = _retract(T[at] - length[at, None, None] * gradient[at], oblique=oblique)
        new_value, new_gradient = _evaluate(A, criterion, trial, oblique=oblique)
        fell = new_value <= running_mean[at] - 1e-4 * length[at] * steepness[at]
        step, change = trial - T[at], new_gradient - gradient[at]
        secant = np.abs(_inner(step, change)) / (_inner(change, change) + 1e-300)
        longest = 0.5 / np.sqrt(_inner(new_gradient, new_gradient) + 1e-300)
        length[at] = np.where(fell, np.minimum(secant, longest), length[at] / 4)
        moved = at[fell]
        T[moved], value[moved], gradient[moved] = trial[fell], new_value[fell], new_gradient[fell]
        running_mean[moved] = 0.8 * running_mean[moved] + 0.2 * value[moved]
    stationary = _inner(gradient, gradient) <= (100 * STATIONARY * size) ** 2
    distinct = np.linalg.svd(T, compute_uv=False)[:, -1] > COLLAPSED
    value = np.where(stationary & distinct, value, np.inf)
    if not np.isfinite(lowest := value.min()):
        return None
    return T[(value <= lowest + SAME_OPTIMUM * size).argmax()]


def nearest_orthogonal(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _inner(left: Array, right: Array) -> Array:
    return np.einsum("sij,sij->s", left, right)


def _retract(T: Array, *, oblique: bool) -> Array:
    """The nearest matrices that have unit columns, or that are orthogonal."""
    return T / np.linalg.norm(T, axis=-2, keepdims=True) if oblique else nearest_orthogonal(T)


def _evaluate(A: Array, criterion: Criterion, T: Array, *, oblique: bool) -> tuple[Array, Array]:
    """f (s,), and its gradient in T (s, k, k) projected on the directions in which T may move."""
    inverse = transposed(np.linalg.inv(T)) if oblique else T
    B = A @ inverse
    value, G = criterion(B)
    product = transposed(G) @ B
    if not oblique:
        return value, T @ (transposed(product) - product) / 2
    gradient = -inverse @ product
    return value, gradient - T * (T * gradient).sum(axis=-2, keepdims=True)
