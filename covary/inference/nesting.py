"""Whether one model is nested in another: Bentler and Satorra's NET.

The *wider* model, which has more free parameters, is fitted to the moments that the *narrower* one implies. It
reproduces them exactly if the narrower is nested in it. The parameters that do so are the models' *common point*.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from covary.arrays import Array
from covary.data.sample import Sample
from covary.errors import CovaryError
from covary.estimation.objective import Objective
from covary.estimation.restarts import estimate, first_point
from covary.inference.solution import Solution
from covary.inference.standard_errors import invert_information
from covary.optimize.quadratic_programme import row_space, unit_rows
from covary.optimize.scoring import Run, minimize

EXACT = 1e-11  # half the sum of the squared standardized residuals that counts as none
ITERATIONS = 200


def at_moments_of(wider: Solution, narrower: Solution, tick: Callable[[], None]) -> Solution | None:
    """The wider model, on its own data, at parameters that imply the narrower one's moments. None if none is found."""
    objective = wider.estimator.nesting_objective(wider, _implied_samples(wider, narrower))
    if (theta := _exact_fit(objective, [_by_place(wider, narrower), wider.theta], tick)) is None:
        return None
    if (point := wider.objective.at(theta)) is None:
        return None
    constraints = wider.model.constraints
    return wider.at(Run(point, True, 0, np.zeros(len(constraints)), constraints.equality, theta, []))


def is_regular(common: Solution, wider: Solution) -> bool:
    """Whether the wider model is identified at the common point. Information counts on the scale of its own fit."""
    normals = row_space(unit_rows(common.active_rows * common.point.scale / wider.point.scale)[0])[2]
    return not invert_information(common.point.information, wider.point.scale, normals, common.weight).null.size


def _exact_fit(objective: Objective, starts: list[Array], tick: Callable[[], None]) -> Array | None:
    for theta in starts:
        with suppress(CovaryError):  # no feasible point near this start
            if point := first_point(objective, theta, tick):
                point = point if point.value < EXACT**2 else minimize(point, ITERATIONS, tick).point
                if point.value < EXACT:
                    return point.theta
    with suppress(CovaryError):
        if (point := estimate(objective, ITERATIONS, tick).point).value < EXACT:
            return point.theta
    return None


def _implied_samples(wider: Solution, narrower: Solution) -> list[Sample]:
    """The narrower model's moments, in the wider one's order of groups and variables."""
    implied = {narrower.samples[group].label: (part, g) for group, part, g in narrower.groups()}
    samples = []
    for sample in wider.samples:
        part, g = implied[sample.label]
        samples.append(part.fit.implied_sample(g, like=sample))
    return samples


def _by_place(wider: Solution, narrower: Solution) -> Array:
    """The wider model's theta with each place at the narrower one's value: most often the answer already."""
    values: dict[tuple[str, str, str, str], float] = {}
    own = narrower.parameters
    for sample, group, names, slots in zip(
        narrower.samples, narrower.model.table.groups, own.row_names, own.slots, strict=True
    ):
        for row, name, value in zip(group.rows, names, narrower.point.phi[slots], strict=True):
            value = own.scope.fixed.get(name, value)
            values[sample.label, row.lhs, row.op, row.rhs] = value
            if row.op == "~~":
                values[sample.label, row.rhs, row.op, row.lhs] = value
    theta = wider.theta.copy()
    known = {lhs for _, lhs, _, _ in values}
    for sample, group, slots in zip(wider.samples, wider.model.table.groups, wider.parameters.slots, strict=True):
        for row, slot in zip(group.rows, slots, strict=True):
            if slot < len(theta) and row.lhs in known and (row.rhs in known or row.op not in ("=~", "~", "~~")):
                theta[slot] = values.get((sample.label, row.lhs, row.op, row.rhs), 0.0)
    return theta
