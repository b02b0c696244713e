"""Many solutions of one model, such as bootstrap replicates, as the rows of one array."""

from copy import copy

import numpy as np

from covary.arrays import Array, Mask, diagonal, outer
from covary.estimation.objective import Point
from covary.model.compiled import Model
from covary.model.ram import RamMoments, RamStack

IMPROPER = 1e-9  # a negative eigenvalue of the standardized P that is no rounding


class Layout:
    """A replicate as one vector of `size` values: phi, then the places that are fixed at sample moments.

    `stacks` read both from that vector, so their `implied` takes (B, size).
    """

    def __init__(self, model: Model) -> None:
        parameters, first = model.parameters, model.parameters.constant_slot + 1
        self.sampled: dict[str, tuple[int, int, int]] = {}  # the group, and the entry of its [[S, m], [m', .]]
        for index, (group, names) in enumerate(zip(model.table.groups, parameters.row_names, strict=True)):
            at = {name: i for i, name in enumerate(group.observed)}
            for row, name in zip(group.rows, names, strict=True):
                if row.from_sample:
                    lhs, rhs = row.moment or (row.lhs, row.rhs)
                    self.sampled[name] = index, at[lhs], len(at) if row.op == "~1" else at[rhs]
        slots = {name: slot for slot, name in enumerate(self.sampled, first)}
        self.size = first + len(slots)
        self.stacks = [_with_slots(stack, model, slots) for stack in model.stacks]
        self.entries = sum(stack.fixed.size for stack in model.stacks)  # in one replicate's matrices

    def values(self, point: Point) -> Array:
        """This solution as one vector, (size,)."""
        fixed = point.objective.model.parameters.scope.fixed
        return np.concatenate([point.phi, [fixed[name] for name in self.sampled]])


def _with_slots(stack: RamStack, model: Model, slots: dict[str, int]) -> RamStack:
    """A copy of the stack that takes these fixed names from these slots."""
    stack = copy(stack)
    stack.fixed, stack.slot_at = stack.fixed.copy(), stack.slot_at.copy()
    for g, (group, cells) in enumerate(zip(stack.groups, stack.row_cells, strict=True)):
        for name, u, v in zip(model.parameters.row_names[group], cells.u, cells.v, strict=True):
            if name in slots:
                stack.fixed[g, u, v], stack.slot_at[g, u, v] = 0, slots[name]
                if v < stack.n:  # in P, which is symmetric
                    stack.fixed[g, v, u], stack.slot_at[g, v, u] = 0, slots[name]
    return stack


def is_proper(moments: RamMoments) -> Mask:
    """Whether P is positive semidefinite in every group: (...,) for moments of (..., G)."""
    size = np.maximum(np.abs(moments.variances), np.abs(diagonal(moments.P)))
    sd = np.sqrt(np.where(size > 0, size, 1.0))
    return np.isfinite(log_determinants(moments.P / outer(sd, sd) + IMPROPER * np.eye(moments.stack.n)).sum(axis=-1))


def log_determinants(matrices: Array) -> Array:
    """ln|M| for each of a stack; not finite where M is not positive definite."""
    try:
        return 2 * np.log(diagonal(np.linalg.cholesky(matrices))).sum(axis=-1)
    except np.linalg.LinAlgError:
        return np.log(np.linalg.eigvalsh(np.where(np.isfinite(matrices), matrices, 0))).sum(axis=-1)
