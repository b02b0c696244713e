"""A search for the global optimum: descents from many starts, or from the best of an evolving population."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

from covary.arrays import Array, diagonal
from covary.errors import CovaryError
from covary.estimation.factor_matching import aligned, rotated, without_rotation
from covary.estimation.layout import is_proper
from covary.estimation.objective import Objective, Point
from covary.estimation.restarts import estimate, feasible_start, first_point
from covary.estimation.signs import orient
from covary.estimation.start_values import start_values
from covary.optimize.feasibility import project
from covary.optimize.scoring import Run, minimize
from covary.schemas.resampling import SearchMethod

DEFAULT_STARTS: dict[SearchMethod, int] = {"multistart": 40, "evolution": 60}
ITERATIONS_PER_DESCENT = 200
GENERATIONS = 60
FINISH_EVERY = 5  # generations
FINALISTS = 10
SAME = 1e-8  # optima whose f differs by less, relative to 1 + f, are one
UNDEFINED = 1e100  # the fitness where there is no f

Progress = Callable[[float], None]


@dataclass(slots=True)
class Optimum:
    value: float
    admissible: bool
    plain_fit: bool
    hits: int = 1


@dataclass(slots=True)
class Findings:
    """`best` is the lowest run that converged, or the lowest of all if none did."""

    best: Run[Point] | None = None
    optima: list[Optimum] = field(default_factory=list)  # by rising f
    descents: int = 0
    iterations: int = 0
    lowest: float = np.inf  # f, whether at an optimum or not

    def add(self, run: Run[Point], *, plain_fit: bool = False) -> None:
        value, best = run.point.value, self.best
        margin = SAME * (1 + value)
        self.descents += 1
        self.iterations += run.iterations
        self.lowest = min(self.lowest, value, run.lowest)
        is_lower = best is not None and run.converged == best.converged and value < best.point.value - margin
        if best is None or is_lower or (run.converged and not best.converged):
            self.best = run
        if not run.converged:
            return
        if known := next((optimum for optimum in self.optima if abs(optimum.value - value) <= margin), None):
            known.hits += 1
        else:
            self.optima.append(Optimum(value, all(is_proper(part.moments) for part in run.point.parts), plain_fit))
            self.optima.sort(key=lambda optimum: optimum.value)


def search(
    objective: Objective, method: SearchMethod, starts: int, seed: int, max_iterations: int, progress: Progress
) -> tuple[Run[Point], Findings]:
    """The plain fit, unless the search finds a better one. `progress` is told the share done, and may raise."""
    findings = Findings()
    random = np.random.default_rng(seed)
    done = 0.0

    def tick() -> None:
        progress(done)

    def descend(theta: Array, share: float) -> None:
        nonlocal done
        done = share
        try:
            point = first_point(objective, rotated(objective, theta), tick)
        except CovaryError as error:
            if error.code not in ("infeasible_constraints", "invalid_model"):  # the latter if it has no rotation
                raise
            point = None
        if point:
            findings.add(minimize(point, min(ITERATIONS_PER_DESCENT, max_iterations), tick))
        else:
            findings.descents += 1

    plain = estimate(objective, max_iterations, tick)
    findings.add(plain, plain_fit=True)
    box = search_box(objective)
    if method == "multistart":
        for k, theta in enumerate(_scattered(objective, box, starts, random)):
            descend(theta, k / starts)
    elif len(plain.point.theta):
        _evolve(objective, box, starts, random, descend, tick)
    best = findings.best or plain
    if best is not plain and best.converged:
        # The plain fit has the signs that the user's start values ask for. The last run is for the multipliers.
        turned = orient(replace(best, point=aligned(best.point, plain.point)))
        best = replace(minimize(turned.point, ITERATIONS_PER_DESCENT, tick), start=best.start, history=best.history)
    return replace(best, iterations=findings.iterations, has_rivals=False), findings


def search_box(objective: Objective) -> tuple[Array, Array]:
    """Lower and upper limits (q,): the user's bounds, and elsewhere what is plausible in the variables' units.

    With the standard deviations sd and the matrices P and m at our start values, those are

        path j to i    +- 1.5 sd_i / sd_j             variance     0.02 to 1.2 sd_i^2, or to 2 sd_i^2 if latent
        intercept      m_i +- sd_i                    covariance   +- 0.7 sqrt(P_ii P_jj)

    and for any other parameter, its start +- twice its size, or at least 2.
    """
    parameters, constraints = objective.model.parameters, objective.model.constraints
    centre = start_values(objective, _extra_parameter_starts(objective))
    phi, q = np.nan_to_num(parameters.expand(centre)[0]), len(centre)
    lower, upper = np.full(len(phi), np.nan), np.full(len(phi), np.nan)
    for stack in objective.model.stacks:
        moments, cells = stack.implied(phi), stack.cells
        u, other = cells.u, np.minimum(cells.other, stack.n - 1)
        sd, residual = np.sqrt(np.abs(moments.variances)), np.sqrt(np.abs(diagonal(moments.P)))
        sd = np.where(sd > 0, sd, 1.0)
        kinds = [cells.is_variance, cells.in_P, cells.is_path]
        largest = np.where(u < stack.p, 1.2, 2.0) * sd[:, u] ** 2
        covariance, path = 0.7 * residual[:, u] * residual[:, other], 1.5 * sd[:, u] / sd[:, other]
        own = phi[stack.slots]
        np.fmin.at(lower, stack.slots, np.select(kinds, [0.02 * sd[:, u] ** 2, -covariance, -path], own - sd[:, u]))
        np.fmax.at(upper, stack.slots, np.select(kinds, [largest, covariance, path], own + sd[:, u]))
    reach = 2 * np.maximum(np.abs(centre), 1)
    lower = np.where(np.isnan(lower[:q]), centre - reach, lower[:q])
    upper = np.where(np.isnan(upper[:q]), centre + reach, upper[:q])
    # A lone bound cuts the box, or moves it if little would be left.
    half = (upper - lower) / 2
    lower, upper = np.minimum(lower, constraints.upper - half), np.maximum(upper, constraints.lower + half)
    bounded = np.isfinite(constraints.lower) & np.isfinite(constraints.upper)
    return (
        np.where(bounded, constraints.lower, np.maximum(lower, constraints.lower)),
        np.where(bounded, constraints.upper, np.minimum(upper, constraints.upper)),
    )


def _extra_parameter_starts(objective: Objective) -> Array:
    """The user's start values for the extra parameters, of which the data say little; NaN for the rest."""
    parameters = objective.model.parameters
    return np.where(np.isin(parameters.names, parameters.extra), parameters.start, np.nan)


def _scattered(
    objective: Objective, box: tuple[Array, Array], count: int, random: np.random.Generator
) -> Iterator[Array]:
    """By turns, a scattered version of our start values and a point anywhere in the box."""
    for k in range(count):
        yield random.uniform(*box) if k % 2 else start_values(objective, np.full(len(box[0]), np.nan), random)


def _evolve(
    objective: Objective,
    box: tuple[Array, Array],
    size: int,
    random: np.random.Generator,
    descend: Callable[[Array, float], None],
    tick: Callable[[], None],
) -> None:
    """Differential evolution, with a descent from the fittest member now and then, and from several at the end.

    A member's fitness is f at the nearest point that meets the constraints.
    """
    constraints, (lower, upper) = without_rotation(objective).model.constraints, box
    scale = feasible_start(objective, start_values(objective, _extra_parameter_starts(objective)))[1]
    finished: set[bytes] = set()

    def fitness(theta: Array) -> float:
        tick()
        feasible = project(constraints, theta, scale, constraints.equality)
        point = None if feasible is None else objective.at(feasible)
        return point.value if point else UNDEFINED

    def finish(state: OptimizeResult, count: int) -> None:
        """Descend from the fittest members that have not had their turn."""
        ranked = state.population[np.argsort(state.population_energies, kind="stable")]
        for theta in [member for member in ranked if member.tobytes() not in finished][:count]:
            finished.add(theta.tobytes())
            descend(theta.copy(), state.nit / GENERATIONS)

    def after_generation(intermediate_result: OptimizeResult) -> None:  # SciPy looks for this name
        if intermediate_result.nit % FINISH_EVERY == 1:
            finish(intermediate_result, 1)

    last = differential_evolution(
        fitness,
        list(zip(lower, upper, strict=True)),
        strategy="rand1bin",  # the best member does not breed, which keeps several basins alive
        maxiter=GENERATIONS,
        init=np.clip(list(_scattered(objective, box, size, random)), lower, upper),
        tol=0,
        polish=False,
        callback=after_generation,
        rng=random,
    )
    finish(last, FINALISTS)
