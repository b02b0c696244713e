"""Start values that follow the variables' units and respect fixed values and signs.

Each latent variable stands in as a composite of its indicators, weighted by their loadings on the first principal
axis. That gives every variable a standard deviation and a correlation with every other, and regressions on those give
the paths and residual variances. Intercepts, and if it helps the covariances, then come from one least-squares step.
"""

import numpy as np
from scipy.optimize import least_squares

from covary.arrays import Array, Index, block, diagonal, outer, times
from covary.estimation.discrepancy import Discrepancy
from covary.estimation.matrix_least_squares import GeneralizedLeastSquares
from covary.estimation.objective import Objective, Term


def start_values(objective: Objective, given: Array, random: np.random.Generator | None = None) -> Array:
    """theta (q,), equal to `given` wherever that is not NaN. With `random`, a scattered version."""
    parameters = objective.model.parameters
    size, q = parameters.constant_slot + 1, len(given)
    known = np.concatenate([given, np.full(size - q - 1, np.nan), [0.0]])
    total, precision = np.zeros(size), np.zeros(size)
    for term in objective.terms:
        guess = _Guess(term, objective.discrepancy, known, random)
        slots, cells = term.stack.slots.ravel(), term.stack.cells
        # Places that share a parameter are averaged, each weighted by the inverse square of its unit.
        weights = (term.stack.units(guess.sd)[:, cells.u, cells.v] ** -2.0).ravel()
        total += np.bincount(slots, weights * guess.matrices[:, cells.u, cells.v].ravel(), size)
        precision += np.bincount(slots, weights, size)
    phi = np.where(precision > 0, total / np.where(precision > 0, precision, 1), np.nan)
    theta = np.where(np.isnan(given), phi[:q], given)
    if (placeless := np.flatnonzero(np.isnan(theta))).size:
        evenly = np.linspace(0.4, 0.6, len(placeless) + 2)[1:-1]  # apart, as equal values are often a singular point
        theta[placeless] = evenly if random is None else _scattered(random, len(placeless))
        _match_dependent(objective, theta, placeless, phi[q:-1], np.sqrt(precision[q:-1]), random)
    theta = np.clip(theta, objective.model.constraints.lower, objective.model.constraints.upper)
    return _linear_step(objective, theta, np.isnan(given), covariances=random is None)


class _Guess:
    """Values for the cells of one stack, as `matrices` = [P, A, m]. While they are worked out, NaN is unknown."""

    def __init__(
        self, term: Term, discrepancy: type[Discrepancy], known: Array, random: np.random.Generator | None
    ) -> None:
        self.stack, self.random = term.stack, random
        size, n, p = len(self.stack.groups), self.stack.n, self.stack.p
        self.matrices = self.stack.fixed + known[self.stack.slot_at]
        self.P, self.A = self.matrices[:, :, :n], self.matrices[:, :, self.stack.path_columns]
        self.sd = np.ones((size, n))
        self.sd[:, :p] = term.observed.sd
        self.R = np.tile(np.eye(n), (size, 1, 1))
        self.R[:, :p, :p] = term.observed.cov / term.observed.units
        self.sd *= discrepancy.start_scales(self.stack, term.observed, self.matrices)
        self.loadings = np.full((size, n, n), np.nan)  # standardized, by principal axis
        self.found = np.full(len(known), np.nan)  # loadings by slot, for latent variables that share them
        for latent, indicators in self._measurement_order():
            self._add_latent(latent, indicators)
        self._regress()
        intercepts = self.matrices[:, :, self.stack.intercept_column]
        intercepts[:] = np.nan_to_num(intercepts)

    def _measurement_order(self) -> list[tuple[int, Index]]:
        """Each latent variable with its indicators, after those of its indicators that are latent."""
        stack, children = self.stack, self.stack.paths.any(axis=0)
        loads = np.zeros_like(children)
        cells = stack.cells_of(row for row in stack.models[0].rows if row.op == "=~")
        loads[cells.u, cells.other] = True
        loads &= children
        loads = np.where(loads.any(axis=0), loads, children)
        placed, order = np.arange(stack.n) < stack.p, []
        while not placed.all():
            waiting, usable = loads[~placed].sum(axis=0), loads[placed].any(axis=0)
            latent = int(np.where(placed, np.inf, waiting + stack.n * ~usable).argmin())
            order.append((latent, np.flatnonzero(loads[:, latent] & placed)))
            placed[latent] = True
        return order

    def _add_latent(self, j: int, indicators: Index) -> None:
        """Give latent variable j its loadings, its standard deviation, and its correlations in R."""
        variance = self.P[:, j, j]
        if not len(indicators):
            self.sd[:, j] = np.sqrt(np.where(variance > 0, variance, 1.0))
            return
        R, sd = block(self.R, indicators, indicators), self.sd[:, indicators]
        slots = self.stack.slot_at[:, :, self.stack.path_columns][:, indicators, j]
        varies = self.stack.free_paths[0, indicators, j]
        if len(indicators) == 1:
            error = np.nan_to_num(self.P[:, indicators, indicators] / sd**2, nan=0.36)
            loadings = np.sqrt(np.clip(1 - error, 0.1, 1))
        else:
            tied = (varies & (slots == slots[0]).all(axis=0)).any()
            loadings = self._principal_axis(R.mean(axis=0, keepdims=True) if tied else R) * np.ones_like(sd)

        # The signed standard deviation: from known loadings, a known variance, shared loadings, or the indicators.
        spread = _matching_sd(self.A[:, indicators, j] / sd, loadings)
        spread = np.where(np.isnan(spread) & (variance > 0), np.sqrt(np.abs(variance)), spread)
        self._remember(slots, loadings * sd / spread[:, None])
        spread = np.where(np.isnan(spread), _matching_sd(self.found[slots] / sd, loadings), spread)
        spread = np.where(np.isnan(spread), np.exp(np.log(np.abs(loadings) * sd).mean(axis=1)), spread)
        self._remember(slots, loadings * sd / spread[:, None])

        loadings = loadings * np.sign(spread)[:, None]
        self.sd[:, j], self.loadings[:, indicators, j] = np.abs(spread), loadings
        covariances = times(self.R[:, :, indicators], loadings)
        size = np.sqrt((covariances[:, indicators] * loadings).sum(axis=1, keepdims=True))
        self.R[:, j, :] = self.R[:, :, j] = 0.97 * covariances / size
        self.R[:, j, j] = 1

    def _remember(self, slots: Index, values: Array) -> None:
        new = np.isnan(self.found[slots]) & ~np.isnan(values) & (slots < len(self.found) - 1)
        self.found[slots[new]] = values[new]

    def _principal_axis(self, R: Array) -> Array:
        """One factor's loadings (G, k) for correlations (G, k, k): the first is positive, and none is near zero."""
        off = R * (1 - np.eye(R.shape[-1]))
        values, vectors = np.linalg.eigh(off + np.abs(off).max(axis=-1, keepdims=True) * np.eye(R.shape[-1]))
        loadings = vectors[..., -1] * np.sqrt(values[..., -1:])
        for _ in range(2):  # towards the least-squares loadings
            others = (loadings**2).sum(axis=-1, keepdims=True) - loadings**2
            loadings = np.clip((loadings + times(off, loadings) / np.maximum(others, 1e-3)) / 2, -0.95, 0.95)
        if self.random is not None:
            loadings = loadings + self.random.normal(0, 0.3, loadings.shape)
        loadings = np.copysign(np.clip(np.abs(loadings), 0.05, 0.95), loadings)
        return loadings * np.sign(loadings[..., :1])

    def _regress(self) -> None:
        """Standardized paths by regression on the known ones' residual; then variances from what is left."""
        stack, R = self.stack, self.R
        unknown = np.isnan(self.A)
        parents = stack.paths.sum(axis=-1)
        simple = np.where(np.isnan(self.loadings), R, self.loadings)
        B = np.where(unknown, simple, self.A * outer(1 / self.sd, self.sd))
        for i in np.flatnonzero(((parents > 1) & unknown.any(axis=-1)).any(axis=0)):
            causes = np.flatnonzero(stack.paths[:, i].any(axis=0))
            free, among = unknown[:, i, causes], block(R, causes, causes)
            held = np.where(free, 0, B[:, i, causes])
            ridge = np.where(free & (causes < stack.p), 1e-9, 0.1)
            system = among * outer(free, free) + np.eye(len(causes)) * ridge[:, None]
            target = free * (simple[:, i, causes] - times(among, np.clip(held, -1, 1)))
            B[:, i, causes] = held + np.linalg.solve(system, target[..., None])[..., 0]
        if self.random is not None:
            B += unknown * np.isnan(self.loadings) * self.random.normal(0, 0.3, B.shape)
        B = np.where(unknown & stack.reach.mT, B / 2, B)  # regression overstates the paths of a feedback loop
        self.A[:] = B * outer(self.sd, 1 / self.sd)

        exogenous = parents == 0
        P = R * outer(exogenous, exogenous)
        every = np.arange(stack.n)
        P[:, every, every] = np.clip(1 - diagonal(B @ R @ B.mT), 0.1, 1)
        self.P[:] = np.where(np.isnan(self.P), P * outer(self.sd, self.sd), self.P)


def _matching_sd(known: Array, loadings: Array) -> Array:
    """The t (G,) for which t `known` is nearest the standardized loadings, (G, k); NaN if none is known."""
    known = np.nan_to_num(known)
    size = (known * known).sum(axis=1)
    size = np.where(size > 0, size, np.nan)
    t = (known * loadings).sum(axis=1) / size
    return np.copysign(np.maximum(np.abs(t), 0.05 / np.sqrt(size)), t)


def _scattered(random: np.random.Generator, size: int) -> Array:
    """Values for parameters that the data say nothing about: within 0 and 1, rising, or of either sign."""
    choices = [random.uniform(0, 1, size), random.uniform(0, 1, size).cumsum(), random.normal(0.5, 1, size)]
    return choices[random.integers(3)]


def _match_dependent(
    objective: Objective, theta: Array, which: Index, wanted: Array, weights: Array, random: np.random.Generator | None
) -> None:
    """Set the parameters that have no place so that the dependent places come near their guessed values.

    Steps scaled by the Jacobian suit any units, but throw a parameter with little effect far away. So a scattered start
    also tries unscaled steps, and keeps the nearer match.
    """
    formulas = objective.model.parameters.dependent

    def linearize(values: Array) -> tuple[Array, Array]:
        theta[which] = values
        found, jacobian = formulas.linearize(theta)
        return (found - wanted) * weights, np.nan_to_num(jacobian[:, which] * weights[:, None])

    lower, upper = objective.model.constraints.lower[which], objective.model.constraints.upper[which]
    first = np.clip(theta[which], lower, upper)
    bounds = lower, np.maximum(upper, np.nextafter(lower, np.inf))  # SciPy refuses equal bounds
    if len(wanted) and np.isfinite(linearize(first)[0]).all():
        matches = [
            least_squares(lambda x: linearize(x)[0], first, lambda x: linearize(x)[1], bounds, x_scale=by, max_nfev=50)
            for by in (["jac"] if random is None else ["jac", 1.0])
        ]
        theta[which] = min(matches, key=lambda match: match.cost).x


def _linear_step(objective: Objective, theta: Array, unknown: Array, *, covariances: bool) -> Array:
    """Given the paths, the moments are linear in P and m, so one GLS step finds their best values."""
    kinds = np.zeros((3, objective.model.parameters.constant_slot + 1), dtype=bool)
    for stack in objective.model.stacks:
        for kind, cells in zip(kinds, (stack.cells.in_P, stack.cells.is_path, stack.cells.is_intercept), strict=True):
            kind[stack.slots[:, cells]] = True
    in_P, in_A, in_m = kinds[:, : len(theta)] & unknown.astype(bool)
    # Free loadings give good variances by themselves; with fixed ones, as in growth curves, the step is needed.
    fixed_loadings = any(((stack.fixed_paths != 0).sum(axis=1) > 1).any() for stack in objective.model.stacks)
    which = np.flatnonzero((in_m | (in_P & covariances & fixed_loadings)) & ~in_A)
    if not len(which) or (point := objective.using(GeneralizedLeastSquares).at(theta)) is None:
        return theta
    units = np.zeros(len(theta))  # the others are held still
    units[which] = 1 / point.scale[which]
    if (step := point.information.scaled(units).solve(-point.gradient * units, 1e-12)) is None:
        return theta
    moved = theta + step * units
    means_only = np.where(in_m, moved, theta)
    if (moved == means_only).all():
        return moved
    both, one = objective.at(moved), objective.at(means_only)
    return moved if both and (one is None or both.value < one.value) else means_only
