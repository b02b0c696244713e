"""Fisher scoring with Levenberg-Marquardt damping, under constraints, from one starting point.

The parameters are scaled by the root of the information's diagonal, so that their units never matter. With g the
gradient of f, each iteration finds its step d from a quadratic programme:

    minimize g'd + d'(B + damping I)d / 2    subject to the linearized constraints

B is the expected information (Fisher scoring), or the Hessian of the Lagrangian (Newton) once scoring is slow.
B is a block-arrow matrix, and the constraints involve only its border. So its blocks are eliminated first, and the
programme is solved for the border alone. The trial point is projected back onto the constraints, so every iterate is
feasible, and a step is accepted if f falls enough. If not, the damping grows.

A run has converged when the Newton decrement |g'd| of the undamped step is negligible, and no feasible direction has
negative curvature.

An optimum may lie at a *fold*, where the information is singular although the Hessian is not. A twin model's path c
enters the moments only as c², so they have no slope in c at 0, and scoring goes on predicting the gain of a negative
c². So a run that has stalled is judged by Newton's step, if the Hessian is positive definite.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from covary.arrays import Array, Mask
from covary.linalg.arrow import Arrow
from covary.optimize.feasibility import is_met, project, violations
from covary.optimize.protocols import Point
from covary.optimize.quadratic_programme import Inconsistent, quadratic_step, row_space

CONVERGED = 1e-14  # the decrement, d'Bd: the squared distance to the optimum, in one observation's standard errors
AT_PRECISION = 1e-10  # a decrement accepted when rounding in f allows no further step
FLAT_STEP = 0.1  # if the last scaled step is this long, f is flat here and the run has not converged
ROUNDING = 1e-13  # the rounding error of f
RIDGE = 1e-12  # keeps a singular information matrix solvable
SADDLE = 1e-5  # a scaled curvature below minus this marks a saddle point
AT_FOLD = 1e-12  # Newton's decrement; also the ratio of information to curvature below which a parameter has none
DIVERGED = 1e9  # a change in a parameter, in the start's scale, that marks an optimum at infinity

P = TypeVar("P", bound=Point)  # the caller's own kind of point


@dataclass(frozen=True, slots=True)
class Iteration:
    """The state before a step."""

    value: float
    decrement: float
    damping: float
    active: int  # the number of active constraints


@dataclass(frozen=True, slots=True)
class Run(Generic[P]):
    """Where a minimization ended, and how it got there."""

    point: P
    converged: bool
    iterations: int
    multipliers: Array  # (m,): gradient = Jacobian' multipliers
    active: Mask  # (m,): the equalities, and the inequalities with a positive multiplier
    start: Array  # theta at the start
    history: list[Iteration]
    has_rivals: bool = False  # other starts reached other optima
    lowest: float = np.inf  # the lowest f that any start reached, at an optimum or not


@dataclass(frozen=True, slots=True)
class _Step:
    direction: Array  # in scaled parameters
    multipliers: Array  # of the constraints, with their gradients scaled to length 1
    decrement: float  # |g'd|
    gain: float  # the decrease in f that the quadratic model predicts


class _Quadratic(Generic[P]):
    """The quadratic model of f at a point, with the linearized constraints `values + rows @ d`, all scaled."""

    def __init__(self, point: P) -> None:
        self.point, self.constraints, self.scale = point, point.constraints, point.scale
        self.gradient = point.gradient / self.scale
        border = point.information.partition.border
        self.values, self.rows = np.zeros(0), np.zeros((0, len(border)))
        if len(self.constraints):
            _, values, rows = violations(self.constraints, point.theta, self.scale)
            self.rows = rows[:, border]
            self.values = np.where(self.constraints.equality, 0.0, np.maximum(values, 0))
        self.on_boundary = self.values < 1e-9
        self.information = self._augmented(point.information.scaled(1 / self.scale), self.constraints.equality, 1.0)

    def _augmented(self, matrix: Arrow, held: Mask, penalty: float) -> Arrow:
        """matrix + penalty A'A, for the `held` rows A. It changes no step that keeps to those constraints."""
        if not held.any():
            return matrix
        return matrix.with_corner(matrix.corner + penalty * self.rows[held].T @ self.rows[held])

    def multipliers(self, step: _Step) -> Array:
        """The step's Lagrange multipliers, in the constraints' own units."""
        if not len(self.constraints):
            return step.multipliers
        lengths = np.linalg.norm(self.constraints.linearize(self.point.theta)[1] / self.scale, axis=1)
        return step.multipliers / np.where(lengths > 0, lengths, 1.0)

    def held(self, step: _Step) -> Mask:
        """The constraints that are active after this step."""
        return self.constraints.equality | (step.multipliers > 1e-9)

    def lagrangian(self, step: _Step) -> Arrow:
        """The scaled Hessian of f - multipliers' c."""
        hessian = self.point.hessian
        if self.constraints.curved.any():
            curvature = self.constraints.curvature(self.point.theta, self.multipliers(step), hessian.partition)
            hessian = hessian.with_corner(hessian.corner - curvature)
        return hessian.scaled(1 / self.scale)

    def newton_matrix(self, step: _Step) -> Arrow:
        """B for a Newton step. The Lagrangian need be positive definite only along the active constraints."""
        return self._augmented(self.lagrangian(step), self.held(step) & self.on_boundary, 100.0)

    def step(self, matrix: Arrow, damping: float) -> _Step | None:
        """The programme's solution for B = `matrix`. None if it is not convex, or its constraints conflict."""
        if (damped := matrix.eliminated(damping + RIDGE)) is None:
            return None
        gradient = damped.reduced(self.gradient)
        try:
            found = quadratic_step(damped.schur, gradient, self.rows, self.values, self.constraints.equality)
        except Inconsistent:
            return None
        if found is None:
            return None
        in_border, multipliers = found
        d = damped.completed(in_border, -self.gradient)
        if not np.isfinite(d).all():
            return None
        descent = -float(self.gradient @ d)
        return _Step(d, multipliers, decrement=abs(descent), gain=descent - float(d @ (matrix @ d)) / 2)

    def move(self, direction: Array, held: Mask, *, polish: bool = False) -> P | None:
        """The feasible point that a scaled step leads to, kept on the `held` constraints."""
        theta = project(self.constraints, self.point.theta + direction / self.scale, self.scale, held, polish=polish)
        return None if theta is None else self.point.moved_to(theta)

    def newton_step_at_fold(self, scoring: _Step) -> _Step | None:
        """Newton's step, if it shows this point to be an optimum though scoring does not."""
        step = self.step(self.newton_matrix(scoring), 0.0)
        if step and len(self.constraints):  # again, with Newton's multipliers in place of scoring's
            step = self.step(self.newton_matrix(step), 0.0)
        return step if step and step.decrement < AT_FOLD else None

    def finished(self, step: _Step, *, take: bool) -> P:
        """The optimum, after this last step if `take`. A parameter with no information gets its curvature as scale."""
        point = self.point
        if take:
            point = self.move(step.direction, self.held(step), polish=bool(self.constraints.curved.any())) or point
        curvature = self.lagrangian(step).diagonal() * self.scale**2
        if point.value > AT_PRECISION and (folded := point.information.diagonal() < AT_FOLD * curvature).any():
            return point.with_least_scale(np.sqrt(np.where(folded, curvature, 0.0)))
        return point

    def leave_saddle(self, step: _Step) -> P | None:
        """A lower point along a direction of negative curvature, if this stationary point is a saddle."""
        matrix = self.lagrangian(step)
        if (held := self.held(step)).any():
            matrix = matrix.confined(row_space(self.rows[held])[2])
        if (direction := matrix.lowest_direction(SADDLE)) is None:
            return None
        for length in (0.5, -0.5, 0.1, -0.1, 0.01, -0.01, 1e-3, -1e-3):
            trial = self.move(length * direction, held)
            if trial and trial.value < self.point.value - AT_PRECISION:
                return trial
        return None


def minimize(point: P, budget: int, tick: Callable[[], None], *, until: Callable[[P], bool] | None = None) -> Run[P]:
    """Iterate from a feasible point, at most `budget` times or `until` a test holds. `tick` may raise to stop."""
    constraints = point.constraints
    multipliers, active = np.zeros(len(constraints)), constraints.equality
    if not len(point.theta):
        return Run(point, True, 0, multipliers, active, point.theta, [])
    origin, origin_scale = point.theta, point.scale
    history: list[Iteration] = []
    iteration, damping, previous_decrement = 0, 0.0, np.inf
    newton = False  # once True, it stays so
    while True:
        tick()
        model = _Quadratic(point)
        scoring = model.step(model.information, 0.0) or model.step(model.information, 1e-9)
        if scoring is None:
            break
        multipliers, active = model.multipliers(scoring), model.held(scoring)
        history.append(Iteration(point.value, scoring.decrement, damping, int(active.sum())))

        trial = None
        if scoring.decrement > CONVERGED and iteration < budget:
            is_slow = 0.02 * previous_decrement < scoring.decrement < 0.05  # near the optimum, but gaining little
            newton = newton or is_slow or iteration >= 20
            trial, damping = _descend(model, scoring, damping, newton=newton)
            if trial and newton and previous_decrement <= scoring.decrement < AT_PRECISION:
                trial = None  # rounding now drives the steps

        if last := _last_step(model, scoring, trial):
            trial = model.leave_saddle(last)
            if trial is None:
                multipliers, active = model.multipliers(last), model.held(last)
                point = model.finished(last, take=bool(active.any()) or last is not scoring)
                converged = is_met(constraints, point.theta) and bool(np.abs(last.direction).max() < FLAT_STEP)
                return Run(point, converged, iteration, multipliers, active, origin, history)

        if trial is None or iteration >= budget:
            break
        point, previous_decrement, iteration = trial, scoring.decrement, iteration + 1
        if (until and until(point)) or (np.abs(point.theta - origin) * origin_scale).max() > DIVERGED:
            break
    return Run(point, False, iteration, multipliers, active, origin, history)


def _last_step(model: _Quadratic[P], scoring: _Step, trial: P | None) -> _Step | None:
    """The step that shows the point to be stationary, if it is. `trial` is the lower point that was found, if any."""
    if scoring.decrement < AT_PRECISION:
        return scoring if trial is None else None
    has_stalled = trial is None or model.point.value - trial.value < AT_FOLD
    return model.newton_step_at_fold(scoring) if has_stalled else None


def _descend(model: _Quadratic[P], scoring: _Step, damping: float, *, newton: bool) -> tuple[P | None, float]:
    """A lower point and the damping for the next iteration (Levenberg and Marquardt); None if there is none."""
    value = model.point.value
    matrix = _convex_hessian(model, scoring, damping) if newton else model.information
    while damping < 1e10:
        step = scoring if matrix is model.information and not damping else model.step(matrix, damping)
        if step is None:
            damping = max(10 * damping, 1e-8)
            continue
        for length in (1.0, 0.4):
            is_full = length == 1
            # A shortened step does not reach the constraints that the full one runs into.
            held = model.held(step) if is_full else model.held(step) & model.on_boundary
            trial = model.move(length * step.direction, held)
            if trial and trial.value <= value - 1e-4 * length * step.gain + ROUNDING * (1 + value):
                if is_full and value - trial.value > 0.5 * step.gain - ROUNDING:  # the quadratic model was good
                    damping = damping / 10 if damping > 1e-10 else 0.0
                return trial, damping
        damping = max(10 * damping, _halving_damping(step))
    return None, 0.0


def _convex_hessian(model: _Quadratic[P], scoring: _Step, damping: float) -> Arrow:
    """The Hessian of the Lagrangian, mixed with as little of the information as makes it positive definite."""
    hessian = model.newton_matrix(scoring)
    for share in (0.0, 0.01, 0.1, 0.5):
        mixed = hessian * (1 - share) + model.information * share if share else hessian
        if mixed.is_finite() and mixed.is_positive(damping + RIDGE):
            return mixed
    return model.information


def _halving_damping(step: _Step) -> float:
    """The damping that about halves a failed step: the curvature along it, d'Bd / d'd."""
    squared_length = max(float(step.direction @ step.direction), 1e-300)
    return max(step.decrement / squared_length, 1e-11)
