"""Maximum likelihood for B sets of sample moments at once, all near one solution, with no constraints but ties.

Each replicate descends by BFGS from that solution and its Hessian. So an iteration needs only values and gradients,
which are computed for all the replicates in one stack. One that is not settled here is left to `minimize`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covary.arrays import Array, Index, diagonal, inverse_and_log_det, outer
from covary.estimation.factor_matching import congruence, reversible
from covary.estimation.layout import Layout, log_determinants
from covary.estimation.objective import Point
from covary.estimators.ml.discrepancy import NormalMisfit
from covary.model.ram import RamStack

SETTLED = 1e-12  # the decrement g'H^-1 g at which one last step is taken
ROUNDS = 60
ROUNDING = 1e-13  # of f
COLLINEAR = 1e6  # a variance inflation factor that calls for the checks of the general path


def _invert(matrices: Array, units: Array) -> tuple[Array, Array]:
    """As `inverse_and_log_det`. But a matrix that is not positive definite only gets NaN, and spoils no other."""
    try:
        return inverse_and_log_det(matrices, units)
    except np.linalg.LinAlgError:
        defined = np.isfinite(log_determinants(matrices / units))
        stand_in = np.eye(matrices.shape[-1]) * units
        inverse, log_det = inverse_and_log_det(np.where(defined[..., None, None], matrices, stand_in), units)
        return inverse, np.where(defined, log_det, np.nan)


@dataclass(frozen=True, slots=True)
class _Term:
    """One stack's data in every replicate."""

    stack: RamStack
    units: Array  # (G, p, p)
    cov: Array  # (B, G, p, p)
    mean: Array  # (B, G, p)
    shares: Array  # (B, G)
    log_det: Array  # (B, G); NaN if `cov` is nearly singular

    def at(self, values: Array, which: Index) -> tuple[Array, Array]:
        """This stack's part of f (b,) and of its gradient in `values` (b, size), for the replicates `which` (b,)."""
        moments, shares = self.stack.implied(values), self.shares[which]
        W, log_det = _invert(moments.sigma, self.units)
        misfit = NormalMisfit(self.cov[which] - moments.sigma, self.mean[which] - moments.mu, W)
        F = misfit.value(log_det - self.log_det[which])
        by_cell = shares[..., None] * moments.gradient(misfit.slope, self.stack.cells)
        slots = self.stack.slots + values.shape[1] * np.arange(len(values))[:, None, None]
        gradient = np.bincount(slots.ravel(), by_cell.ravel(), values.size).reshape(values.shape)
        return (shares * F).sum(axis=1) / 2, gradient


class StackedFit:
    """Raises LinAlgError unless the Hessian and the information at `origin` are well conditioned."""

    def __init__(self, origin: Point, layout: Layout) -> None:
        self.origin, self.layout = origin, layout
        units = outer(origin.scale, origin.scale)
        roots, vectors = np.linalg.eigh(origin.hessian.dense() / units)
        # At a fold the gradient is zero for any data, so every replicate would seem settled there.
        if not len(roots) or roots[0] < 1e-8 or not origin.information.scaled(1 / origin.scale).is_positive(-1e-11):
            raise np.linalg.LinAlgError
        self.inverse = (vectors / roots) @ vectors.T / units

    def __call__(self, moments: list[Array], weights: Array, tick: Callable[[], None]) -> tuple[Array, Array]:
        """The replicates' values (B, size) and chi-squares (B,), which are NaN for those not settled.

        `moments` has each group's [[S, m], [m', .]], (B, p + 1, p + 1), and `weights` (B, groups) their weights.
        """
        q, total = len(self.origin.theta), weights.sum(axis=1)
        values = np.tile(self.layout.values(self.origin), (len(weights), 1))
        for slot, (group, i, j) in enumerate(self.layout.sampled.values(), len(self.origin.phi)):
            values[:, slot] = moments[group][:, i, j]
        terms = []
        for stack, term in zip(self.layout.stacks, self.origin.objective.terms, strict=True):
            both, units = np.stack([moments[group] for group in stack.groups], axis=1), term.observed.units
            cov, mean = both[..., :-1, :-1], both[..., -1, :-1] * stack.mean_structure
            inverse, log_det = _invert(cov, units)
            log_det[(diagonal(inverse) * diagonal(units)).max(axis=-1) > COLLINEAR] = np.nan
            terms.append(_Term(stack, units, cov, mean, weights[:, stack.groups] / total[:, None], log_det))

        def evaluate(theta: Array, which: Index) -> tuple[Array, Array]:
            tick()
            parts = [term.at(np.hstack([theta, values[which, q:]]), which) for term in terms]
            return np.sum([f for f, _ in parts], axis=0), np.sum([g for _, g in parts], axis=0)[:, :q]

        values[:, :q], f = _descend(evaluate, values[:, :q], self.inverse)
        for stack, part in zip(self.layout.stacks, self.origin.parts, strict=True):
            if (free := reversible(part.moments)).any():
                turned = (diagonal(congruence(stack.implied(values), part.moments)) < 0) & free
                f[turned.any(axis=(1, 2))] = np.nan
        return values, 2 * total * f


def _descend(
    evaluate: Callable[[Array, Index], tuple[Array, Array]], start: Array, inverse: Array
) -> tuple[Array, Array]:
    """The minima's theta (B, q) and f (B,), which is NaN where none was reached. `inverse` (q, q) starts BFGS.

    In each round every open replicate tries one step. If that fails, it tries a shorter one in the next.
    """
    solved, minima = start.copy(), np.full(len(start), np.nan)
    which, theta, length = np.arange(len(start)), start, np.ones(len(start))
    f, g = evaluate(theta, which)
    history: list[tuple[Array, Array, Array]] = []
    for _ in range(ROUNDS):
        step = -_times_inverse(g, inverse, history)
        decrement = -np.vecdot(g, step)
        done = (decrement < SETTLED) & (np.vecdot(g @ inverse, g) < SETTLED)
        solved[which[done]], minima[which[done]] = theta[done] + step[done], f[done]
        if not (still := ~done & np.isfinite(f)).any():
            break
        if not still.all():
            which, theta, f, g, step, decrement, length = (
                item[still] for item in (which, theta, f, g, step, decrement, length)
            )
            history = [(s[still], y[still], rho[still]) for s, y, rho in history]
        s = length[:, None] * step
        new_f, new_g = evaluate(theta + s, which)
        lower = new_f <= f - 1e-4 * length * decrement + ROUNDING * (1 + f)
        y = np.where(lower[:, None], new_g - g, 0.0)
        curvature = np.vecdot(s, y)
        history.append((s, y, np.where(curvature > 0, 1 / curvature, 0.0)))
        theta, f, g = theta + s * lower[:, None], np.where(lower, new_f, f), g + y
        length = np.where(lower, 1.0, 0.3 * length)
    return solved, minima


def _times_inverse(g: Array, inverse: Array, history: list[tuple[Array, Array, Array]]) -> Array:
    """H^-1 g, (b, q), after the updates H^-1 <- (I - rho s y') H^-1 (I - rho y s') + rho s s', with rho = 1 / s'y."""
    alphas = []
    for s, y, rho in reversed(history):
        alphas.append(rho * np.vecdot(s, g))
        g = g - alphas[-1][:, None] * y
    product = g @ inverse
    for (s, y, rho), alpha in zip(history, reversed(alphas), strict=True):
        product += (alpha - rho * np.vecdot(y, product))[:, None] * s
    return product
