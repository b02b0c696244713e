"""An optimum at which the information is singular, though the model is identified.

In a twin model the path c enters the moments as c². If the data would have c² negative, the optimum is c = 0, where
the moments have no slope in c: the model folds back on itself. Such a null direction of the information differs from
that of a model that is not identified in two ways. The fit gets worse along it, and it is gone at any point nearby.
A fold holds the estimates still as an active bound c² >= 0 would, and is treated like one.
"""

from dataclasses import dataclass

import numpy as np

from covary.arrays import Array
from covary.estimation.objective import Point
from covary.inference.standard_errors import invert_information
from covary.optimize.feasibility import project, violations
from covary.optimize.quadratic_programme import row_space
from covary.optimize.scoring import Run

RISING = 1e-4  # the scaled curvature above which the fit counts as getting worse
NEARBY = 0.01  # in scaled parameters


@dataclass(frozen=True, slots=True)
class Folds:
    """Null directions of the information, as orthonormal columns in scaled parameters."""

    directions: Array  # (q, folds)
    flat: Array  # (q, the rest): those in which the model is not identified
    beside: Point  # a point just off the folds, where the moments have their usual slopes


def find_folds(run: Run[Point], null: Array) -> Folds | None:
    """The folds, if any, among the orthonormal `null` directions (q, k) of the scaled information at an optimum."""
    point, constraints = run.point, run.point.objective.model.constraints
    hessian = point.hessian
    if constraints.curved.any():
        curvature = constraints.curvature(point.theta, run.multipliers, hessian.partition)
        hessian = hessian.with_corner(hessian.corner - curvature)
    if not hessian.is_finite():
        return None
    values, vectors = np.linalg.eigh(null.T @ (hessian.scaled(1 / point.scale) @ null))
    directions, flat = null @ vectors[:, values > RISING], null @ vectors[:, values <= RISING]
    if not directions.size:
        return None

    step = directions @ np.random.default_rng(0).uniform(0.5, 1, directions.shape[1]) * NEARBY / point.scale
    step = np.where((point.theta + step < constraints.lower) | (point.theta + step > constraints.upper), -step, step)
    theta = project(constraints, point.theta + step, point.scale, run.active)
    if theta is None or (beside := point.objective.at(theta)) is None:
        return None
    normals = row_space(np.nan_to_num(violations(constraints, theta, beside.scale)[2][run.active]))[2]
    still_null = invert_information(beside.information, beside.scale, normals, 1.0).null.shape[1]
    return Folds(directions, flat, beside) if still_null <= flat.shape[1] else None
