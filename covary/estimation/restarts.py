"""The search for a solution: from our start values, and from others if that fails or is in doubt.

A *run* is one descent of the optimizer on f (see `objective.py`). Most fits need only one. If it does not converge,
or may have ended at a local optimum (`local_optima.py`), further starts are tried until enough runs agree on the
lowest f. Under nonlinear constraints, other parts of the feasible set are tried too. The factors' signs come last.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from covary.arrays import Array
from covary.errors import CovaryError
from covary.estimation.local_optima import is_doubtful, is_lowest_branch, is_unguided
from covary.estimation.markers import with_markers, without_markers
from covary.estimation.matrix_least_squares import GeneralizedLeastSquares
from covary.estimation.objective import Objective, Point
from covary.estimation.signs import orient
from covary.estimation.start_values import start_values
from covary.optimize.feasibility import project, search_feasible
from covary.optimize.scoring import AT_PRECISION, Run, minimize
from covary.work import OnWork, ignore_work

RESTARTS = 8
MARKER_FREE_RESTARTS = 4
BRANCH_PROBES = 8
ITERATIONS_PER_START = 100
FULL_SEARCH = 200  # with more parameters than this, a doubtful optimum gets fewer further starts
AGREEING = 5  # runs that reach the lowest f, after which no more are tried
PATIENCE = 40  # iterations
DISTINCT = 1e-8  # a difference in f that tells two optima apart


class _Runs:
    """The runs of one fit, which share a budget of iterations."""

    def __init__(self, budget: int, tick: Callable[[], None]) -> None:
        self.tick = tick
        self.left = budget  # iterations
        self.best: Run[Point] | None = None  # the lowest that converged, or the lowest of all if none did
        self.optima: list[float] = []  # f, for each run that converged
        self.count, self.lowest = 0, np.inf

    def descend(self, point: Point, *, to_the_end: bool = False) -> None:
        """Run from this point, and unless `to_the_end` give up once it is too slow to catch up with an optimum."""
        until = None if to_the_end or not self.optima else _falls_behind(point.value, min(self.optima))
        run = minimize(point, min(ITERATIONS_PER_START, self.left), self.tick, until=until)
        is_promising = run.point.value < self.lowest or (self.count < 2 and not self.optima)
        if not run.converged and is_promising and self.left - run.iterations >= 4 * ITERATIONS_PER_START:
            self.lowest = min(self.lowest, run.point.value)
            run = _reverse_diverging(run, self.tick)
        self.left -= run.iterations
        self.count += 1
        self.lowest = min(self.lowest, run.point.value)
        if run.converged:
            self.optima.append(run.point.value)
        if self.best is None or _is_better(run, self.best):
            self.best = run

    def hits(self) -> int:
        """How many runs have reached the lowest f; none, if that is not at an optimum."""
        return sum(value <= self.lowest + DISTINCT for value in self.optima)


def _is_better(run: Run[Point], best: Run[Point]) -> bool:
    if run.converged != best.converged:
        return run.converged
    return run.point.value < best.point.value - AT_PRECISION


def _falls_behind(start: float, target: float) -> Callable[[Point], bool]:
    """A test of whether a run, at the pace of its last three steps, needs over PATIENCE more to get f to `target`."""
    values = [start]

    def test(point: Point) -> bool:
        values.append(point.value)
        return len(values) > 5 and point.value - target > PATIENCE * (values[-4] - point.value) / 3 + DISTINCT

    return test


def estimate(objective: Objective, max_iterations: int, tick: Callable[[], None]) -> Run[Point]:
    """The first run, or if that fails or is in doubt the best of several. `iterations` counts every run."""
    runs = _Runs(max_iterations, tick)
    unguided = is_unguided(objective)
    doubtful = True
    most_runs = (RESTARTS + 3) * (FULL_SEARCH / max(len(objective.model.parameters.names), 1)) ** 2
    for theta in _starts(objective, tick):
        if (point := _start_point(objective, theta, tick, required=runs.best is None)) is None:
            continue
        runs.descend(point, to_the_end=unguided)
        if runs.best and runs.best.converged and not unguided:
            doubtful = runs.count > 1 or is_doubtful(runs.best)
            if not doubtful or runs.hits() >= AGREEING or runs.count >= most_runs:
                break
        if runs.left <= 0:
            break
    if (best := runs.best) is None:
        detail = (
            "No parameter values were found at which the model implies a positive definite covariance matrix. "
            "Check for variances fixed at zero, impossible fixed values and undefined dependent parameters, "
            "or give start values."
        )
        raise CovaryError("not_positive_definite", detail)
    if not best.converged and runs.left > 0:
        more = minimize(best.point, runs.left, tick)
        runs.best = best = replace(more, start=best.start, history=best.history[:-1] + more.history)
        runs.left -= more.iterations
    may_split = objective.model.constraints.curved.any() and max_iterations
    if may_split and (doubtful or not best.converged or not is_lowest_branch(best)):
        for point in _other_branches(best.point, tick):
            runs.descend(point)
        best = runs.best or best
    if best.converged and (turned := orient(best)) is not best:
        again = minimize(turned.point, ITERATIONS_PER_START, tick)  # for the multipliers at the reflected point
        best = replace(again, start=best.start, history=best.history)
    # With guided starts, only an optimum that the first of them led to is worth a warning.
    has_rivals = max(runs.optima if unguided else runs.optima[:1], default=0) > best.point.value + DISTINCT
    return replace(best, iterations=max_iterations - runs.left, has_rivals=has_rivals, lowest=runs.lowest)


def _start_point(objective: Objective, theta: Array, tick: Callable[[], None], *, required: bool) -> Point | None:
    """`first_point`; but once one start has met the constraints, another that cannot is only passed over."""
    try:
        return first_point(objective, theta, tick)
    except CovaryError as error:
        if required or error.code != "infeasible_constraints":
            raise
        return None


def _reverse_diverging(run: Run[Point], tick: Callable[[], None]) -> Run[Point]:
    """Follow a run that has not converged; if parameters diverge, start again with their signs reversed.

    Along such a valley f is smooth in t = 1 / (the runaway parameters), and often lowest at some t below zero. So go
    from t to -t: those parameters change sign, and the others carry on in a straight line.
    """
    more = minimize(run.point, ITERATIONS_PER_START, tick)
    found = replace(
        more, iterations=run.iterations + more.iterations, start=run.start, history=run.history[:-1] + more.history
    )
    x, y = run.point.theta, more.point.theta
    runaway = (np.abs(y) > 1.1 * np.abs(x)) & (np.abs(y - x) * more.point.scale > 1) & (x * y > 0)
    if more.converged or not runaway.any():
        return found
    growth = (y[runaway] / x[runaway]).max()
    mirrored = np.where(runaway, -x, y + (y - x) * (growth + 1) / (growth - 1))
    if (point := first_point(run.point.objective, mirrored, tick)) is None:
        return found
    beyond = minimize(point, 2 * ITERATIONS_PER_START, tick)
    best = beyond if beyond.converged or beyond.point.value < found.point.value else found
    return replace(best, iterations=found.iterations + beyond.iterations)


def _starts(objective: Objective, tick: Callable[[], None]) -> Iterator[Array]:
    """The user's start values completed by ours; ours alone; a solution found without markers; then scattered ones."""
    parameters = objective.model.parameters
    yield start_values(objective, parameters.start)
    # The data say little about a parameter with no place, so its start value stays.
    kept = np.where(np.isin(parameters.names, parameters.extra), parameters.start, np.nan)
    if not np.array_equal(kept, parameters.start, equal_nan=True):
        yield start_values(objective, kept)
    with suppress(CovaryError):  # a constraint or label may need the marker
        if (relaxed := without_markers(objective)) and (run := _solve_without_markers(relaxed, tick)):
            yield with_markers(objective, run.point)
    random = np.random.default_rng(0)
    for _ in range(RESTARTS):
        yield start_values(objective, kept, random)


def _solve_without_markers(relaxed: Objective, tick: Callable[[], None]) -> Run[Point] | None:
    """The lowest of the runs from our start values and then scattered ones, which end once one has converged."""
    unknown = np.full(len(relaxed.model.parameters.names), np.nan)
    random = np.random.default_rng(1)
    runs = []
    for attempt in range(1 + MARKER_FREE_RESTARTS):
        scatter = random if attempt else None
        if point := first_point(relaxed, start_values(relaxed, unknown, scatter), tick):
            runs.append(minimize(point, ITERATIONS_PER_START, tick))
            if runs[-1].converged:
                break
    return min(runs, key=lambda run: run.point.value, default=None)


def _other_branches(found: Point, tick: Callable[[], None]) -> Iterator[Point]:
    """Starts on other parts of the feasible set, which nonlinear constraints can break into pieces.

    They are feasible points about the optimum without those constraints: the nearest, and then any that is lower than
    `found` by the quadratic model of f there.
    """
    objective = found.objective
    constraints, involved = objective.model.constraints, objective.model.constraints.involved
    relaxed = replace(objective, model=replace(objective.model, constraints=constraints.without_curved()))
    run = minimize(replace(found, objective=relaxed), 30, tick)
    centre, scale = run.point.theta, run.point.scale
    if not run.iterations:
        return
    # How the other parameters best follow a change in those involved, and what that change costs.
    changes = 1.0 * (np.arange(len(scale))[:, None] == involved)
    if (spread := run.point.information.scaled(1 / scale).solve(changes, 1e-8)) is None:
        return
    cost = np.linalg.inv(spread[involved])
    reached = ((found.theta - centre) * scale)[involved]
    random, candidates = np.random.default_rng(0), []
    typical_change = np.linalg.norm(reached) / np.sqrt(len(involved))
    for size in typical_change * np.array([0, *np.geomspace(0.5, 4, BRANCH_PROBES)]):
        theta = centre.copy()
        theta[involved] += size * random.normal(size=len(involved)) / scale[involved]
        if (feasible := project(constraints, theta, scale, constraints.equality, rounds=30)) is not None:
            candidates.append(((feasible - centre) * scale)[involved])
    cheapest_other = sorted(candidates[1:], key=lambda d: d @ cost @ d)[:1]
    for change in candidates[:1] + cheapest_other:
        if change is candidates[0] or change @ cost @ change < 0.9 * reached @ cost @ reached:
            theta = centre + spread @ cost @ change / scale
            if point := first_point(objective, theta, tick):
                yield point


def feasible_start(objective: Objective, theta: Array, on_work: OnWork = ignore_work) -> tuple[Array, Array]:
    """A point near theta that meets the constraints, and the parameters' scale there."""
    near = objective.using(GeneralizedLeastSquares).at(theta)
    scale = near.scale if near else 1 / np.maximum(np.abs(theta), 1)
    return search_feasible(objective.model.constraints, theta, scale, on_work), scale


def first_point(objective: Objective, theta: Array, tick: Callable[[], None]) -> Point | None:
    """A feasible point near theta where f is defined. GLS steps lead out of a region where Sigma is improper."""
    if len(objective.model.constraints):
        theta, _ = feasible_start(objective, theta)
    if point := objective.at(theta):
        return point
    if (near := objective.using(GeneralizedLeastSquares).at(theta)) is None:
        return None
    run = minimize(near, 50, tick, until=lambda reached: objective.at(reached.theta) is not None)
    return objective.at(run.point.theta)
