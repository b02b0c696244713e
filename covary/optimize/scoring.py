"""Constrained minimization from one starting point.

Each iteration solves a quadratic programme in scaled parameters (theta times the root of the information's
diagonal), so units never matter:

    minimize g'd + d'(B + damping I)d / 2    subject to the linearized constraints

B is the expected information (Fisher scoring), or the Hessian of the Lagrangian (Newton) once scoring is slow.
Constraints involve only the border of B, so its blocks are eliminated first and the programme is the border's.
The trial point is projected back onto the constraints, so every iterate is feasible and f itself judges a step.
A run has converged when the undamped step promises no decrease and no feasible direction curves downwards.

An optimum may lie at a *fold*, where the moments turn back on themselves: a twin model's path c enters only as c², so
the moments have no slope in c at 0. The information is singular there, and scoring goes on promising the gain of a
negative c². So a run that has stalled is judged by Newton's step, if the Hessian is positive definite.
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

CONVERGED = 1e-14  # the decrement d'Bd: the squared distance to the optimum, in one observation's standard errors
AT_PRECISION = 1e-10  # a decrement accepted when rounding in f allows no further step
FLAT_STEP = 0.1  # a scaled step this long, however little it promises, leads on along a valley
ROUNDING = 1e-13  # of f
RIDGE = 1e-12  # keeps a singular information matrix solvable
DOWNWARD = 1e-5  # the scaled curvature that marks a saddle
AT_FOLD = 1e-12  # Newton's decrement; also the ratio of information to curvature below which a parameter has none
RUNAWAY = 1e6  # growth of a parameter, in the start's scale, that marks an optimum at infinity

P = TypeVar("P", bound=Point)  # the caller's own kind of point


@dataclass(frozen=True, slots=True)
class Iteration:
    """The state before a step."""

    value: float
    decrement: float
    damping: float
    active: int  # how many constraints


@dataclass(frozen=True, slots=True)
class Run(Generic[P]):
    point: P
    converged: bool
    iterations: int
    multipliers: Array  # (m,): gradient = Jacobian' multipliers
    active: Mask  # (m,): the equalities, and the inequalities that hold the solution back
    start: Array  # theta
    history: list[Iteration]
    has_rivals: bool = False  # other starts reached other optima
    lowest: float = np.inf  # the lowest f that any start reached, at an optimum or not


@dataclass(frozen=True, slots=True)
class _Step:
    direction: Array  # in scaled parameters
    multipliers: Array  # of the unit rows
    decrement: float
    gain: float  # the decrease in f that the quadratic model predicts


class _Quadratic(Generic[P]):
    """The quadratic model of f at a point, with the linearized constraints."""

    def __init__(self, point: P) -> None:
        self.point, self.constraints, self.scale = point, point.constraints, point.scale
        self.gradient = point.gradient / self.scale
        self.values, self.rows = np.zeros(0), np.zeros((0, len(border := point.information.partition.border)))
        if len(self.constraints):
            _, values, rows = violations(self.constraints, point.theta, self.scale)
            self.rows = rows[:, border]
            self.values = np.where(self.constraints.equality, 0.0, np.maximum(values, 0))
        self.touching = self.values < 1e-9
        self.information = self._stiffened(point.information.scaled(1 / self.scale), self.constraints.equality, 1.0)

    def _stiffened(self, matrix: Arrow, held: Mask, stiffness: float) -> Arrow:
        """Curvature added across the `held` constraints, which changes no step that keeps to them."""
        if not held.any():
            return matrix
        return matrix.with_corner(matrix.corner + stiffness * self.rows[held].T @ self.rows[held])

    def multipliers(self, step: _Step) -> Array:
        """In the constraints' own units."""
        if not len(self.constraints):
            return step.multipliers
        lengths = np.linalg.norm(self.constraints.linearize(self.point.theta)[1] / self.scale, axis=1)
        return step.multipliers / np.where(lengths > 0, lengths, 1.0)

    def held(self, step: _Step) -> Mask:
        return self.constraints.equality | (step.multipliers > 1e-9)

    def lagrangian(self, step: _Step) -> Arrow:
        """The scaled Hessian of f - multipliers' c."""
        hessian = self.point.hessian
        if self.constraints.curved.any():
            curvature = self.constraints.curvature(self.point.theta, self.multipliers(step), hessian.partition)
            hessian = hessian.with_corner(hessian.corner - curvature)
        return hessian.scaled(1 / self.scale)

    def newton_matrix(self, step: _Step) -> Arrow:
        return self._stiffened(self.lagrangian(step), self.held(step) & self.touching, 100.0)

    def step(self, matrix: Arrow, damping: float) -> _Step | None:
        if (damped := matrix.eliminated(damping + RIDGE)) is None:
            return None
        gradient = damped.reduced(self.gradient)
        try:
            found = quadratic_step(damped.schur, gradient, self.rows, self.values, self.constraints.equality)
        except Inconsistent:
            return None
        if found is None or not np.isfinite(d := damped.completed(found[0], -self.gradient)).all():
            return None
        descent = -float(self.gradient @ d)
        return _Step(d, found[1], abs(descent), descent - float(d @ (matrix @ d)) / 2)

    def move(self, direction: Array, held: Mask, *, polish: bool = False) -> P | None:
        """The feasible point that a scaled step leads to, kept on the `held` constraints."""
        theta = project(self.constraints, self.point.theta + direction / self.scale, self.scale, held, polish=polish)
        return None if theta is None else self.point.moved_to(theta)

    def newton_step_at_fold(self, scoring: _Step) -> _Step | None:
        """Newton's step, if it shows this point to be an optimum though scoring does not."""
        step = self.step(self.newton_matrix(scoring), 0.0)
        if step and len(self.constraints):  # scoring's multipliers were wrong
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

    def escape(self, step: _Step) -> P | None:
        """A lower point along a direction of negative curvature, if this stationary point is a saddle."""
        matrix = self.lagrangian(step)
        if (held := self.held(step)).any():
            matrix = matrix.confined(row_space(self.rows[held])[2])
        if (direction := matrix.lowest_direction(DOWNWARD)) is None:
            return None
        for length in (0.5, -0.5, 0.1, -0.1, 0.01, -0.01, 1e-3, -1e-3):
            if (trial := self.move(length * direction, held)) and trial.value < self.point.value - AT_PRECISION:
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
    damping, previous, newton, iteration = 0.0, np.inf, False, 0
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
            newton = newton or (scoring.decrement < 0.05 and scoring.decrement > 0.02 * previous) or iteration >= 20
            trial, damping = _descend(model, scoring, damping, newton=newton)
            if trial and scoring.decrement < AT_PRECISION and scoring.decrement >= previous and newton:
                trial = None  # rounding now drives the steps
        last = None
        if scoring.decrement < AT_PRECISION:
            last = scoring if trial is None else None
        elif trial is None or point.value - trial.value < AT_FOLD:
            last = model.newton_step_at_fold(scoring)
        if last and (trial := model.escape(last)) is None:
            multipliers, active = model.multipliers(last), model.held(last)
            point = model.finished(last, take=bool(active.any()) or last is not scoring)
            converged = is_met(constraints, point.theta) and bool(np.abs(last.direction).max() < FLAT_STEP)
            return Run(point, converged, iteration, multipliers, active, origin, history)
        if trial is None or iteration >= budget:
            break
        point, previous, iteration = trial, scoring.decrement, iteration + 1
        if (until and until(point)) or (np.abs(point.theta - origin) * origin_scale).max() > RUNAWAY * 1e3:
            break
    return Run(point, False, iteration, multipliers, active, origin, history)


def _descend(model: _Quadratic[P], scoring: _Step, damping: float, *, newton: bool) -> tuple[P | None, float]:
    """A lower point and the damping for the next iteration (Levenberg and Marquardt); None if there is none."""
    value = model.point.value
    matrix = model.information
    if newton:
        hessian = model.newton_matrix(scoring)
        # Where the Hessian is not positive definite, mix in as little information as makes it so.
        for share in (0.0, 0.01, 0.1, 0.5):
            mixed = hessian * (1 - share) + model.information * share if share else hessian
            if mixed.is_finite() and mixed.is_positive(damping + RIDGE):
                matrix = mixed
                break
    while damping < 1e10:
        step = scoring if matrix is model.information and not damping else model.step(matrix, damping)
        for length in (1.0, 0.4) if step else ():
            assert step
            trial = model.move(length * step.direction, model.held(step) & (model.touching | (length == 1)))
            if trial and trial.value <= value - 1e-4 * length * step.gain + ROUNDING * (1 + value):
                if length == 1 and value - trial.value > 0.5 * step.gain - ROUNDING:
                    damping = damping / 10 if damping > 1e-10 else 0.0
                return trial, damping
        damping = max(10 * damping, _first_damping(step))
    return None, 0.0


def _first_damping(step: _Step | None) -> float:
    """The curvature along a failed step: the damping that about halves it."""
    return max(step.decrement / max(float(step.direction @ step.direction), 1e-300), 1e-11) if step else 1e-8
