"""A way round weak and reversed markers.

When a marker's loading is near zero, the other loadings must pass through infinity for it to change sign, and no
descent can do that. With the markers freed there is no such wall. That model's solution, with each latent variable
rescaled to give its marker the fixed value, is a start for the model that was asked for.
"""

from dataclasses import replace

import numpy as np

from covary.arrays import Array
from covary.estimation.objective import Objective, Point
from covary.model.compiled import compile_model
from covary.model.table import Row


def _markers(objective: Objective, group: int) -> dict[str, tuple[int, Row]]:
    """For each latent variable with just one loading fixed away from zero, and others free: that row."""
    model, parameters = objective.model.table.groups[group], objective.model.parameters
    fixed: dict[str, list[tuple[int, Row]]] = {}
    with_free = set()
    for position, (row, name) in enumerate(zip(model.rows, parameters.row_names[group], strict=True)):
        if row.op == "=~" and parameters.scope.fixed.get(name):
            fixed.setdefault(row.lhs, []).append((position, row))
        elif row.op == "=~" and name in parameters.scope.free:
            with_free.add(row.lhs)
    return {name: rows[0] for name, rows in fixed.items() if len(rows) == 1 and name in with_free}


def without_markers(objective: Objective) -> Objective | None:
    """The same problem with its markers free. Markers are tied where their factors share another loading."""
    model, groups = objective.model, []
    owners: dict[str, str] = {}  # a loading's name, to the first marker that goes with it
    for index, group in enumerate(model.table.groups):
        rows = list(group.rows)
        for latent, (position, marker) in _markers(objective, index).items():
            pairs = zip(group.rows, model.parameters.row_names[index], strict=True)
            loadings = [name for row, name in pairs if (row.lhs, row.op) == (latent, "=~")]
            shared = next((owners[name] for name in loadings if name in owners), None)
            owners |= dict.fromkeys(loadings, shared or marker.place_name(index))
            rows[position] = replace(marker, value=None, label=None, tie=shared, start=None)
        groups.append(replace(group, rows=rows))
    if not owners:
        return None
    relaxed = compile_model(replace(model.table, groups=groups), objective.samples)
    return Objective.build(relaxed, objective.samples, objective.discrepancy, objective.weights)


def with_markers(objective: Objective, relaxed: Point) -> Array:
    """theta for `objective`, from a point of the problem without markers."""
    parameters = objective.model.parameters
    at = relaxed.objective.model.parameters.scope.free
    phi = np.zeros(parameters.constant_slot + 1)
    phi[: len(parameters.names)] = [relaxed.theta[at[name]] if name in at else 0.0 for name in parameters.names]
    for term, part in zip(objective.terms, relaxed.parts, strict=True):
        stack, cells = term.stack, term.stack.cells
        stretch = np.ones((len(stack.groups), stack.n))
        for g, group in enumerate(stack.groups):
            markers = _markers(objective, group)
            for _ in markers:  # a marker may be latent too, and each pass settles one more order of factors
                for latent, (_, marker) in markers.items():
                    i, j = stack.position[marker.rhs], stack.position[latent]
                    stretch[g, j] = stretch[g, i] * part.moments.A[g, i, j] / stack.fixed_paths[g, i, j]
        phi[stack.slots] = (part.moments.matrices * stack.units(stretch))[:, cells.u, cells.v]
    return phi[: len(parameters.names)]
