"""Total, direct and indirect effects: T - I, A, and their difference, where dT_ij / dA_kl = T_ik T_lj.

A (n, n) holds the paths, and T = (I - A)^-1. Where a variable's own coefficient b_i = 1 - A_ii is not 1, as LISREL's B
allows, each equation is first solved for its variable: row i of A is divided by b_i, and column j of T multiplied
by b_j.
"""

import numpy as np

from covary.arrays import Array, Index, block
from covary.inference.rows import Row, rows
from covary.inference.solution import Part, Solution
from covary.inference.standardized import standardized_jacobian, standardizer
from covary.model.ram import Cells, RamMoments

KINDS = np.array(["total", "direct", "indirect"], dtype=object)
CHUNK = 1_000_000  # entries of the Jacobian held at once


def stability(moments: RamMoments) -> Array:
    """The largest modulus of an eigenvalue of A, (G,). Effects that pass a loop add up only if it is below 1."""
    if moments.stack.recursive:
        return np.zeros(len(moments.A))
    return np.abs(np.linalg.eigvals(moments.solved[0])).max(axis=-1)


def effect_values(moments: RamMoments, i: Index, j: Index) -> Array:
    """The effects of j on i, each (r,), as (G, r, kind)."""
    total, direct = moments.T[:, i, j] * moments.own_coefficients[:, j] - (i == j), moments.solved[0][:, i, j]
    return np.stack([total, direct, total - direct], axis=2)


def effects_table(solution: Solution) -> list[Row]:
    """Three rows for each pair of variables that a chain of paths connects."""
    computed = {id(part): _effects(part) for part in solution.parts}
    table = []
    for _, part, g in solution.groups():
        source, target, columns = computed[id(part)]
        names = np.array(part.stack.variables, dtype=object)
        pairs = np.flatnonzero(part.stack.reach[g, target, source])
        estimate, se, std_all, std_all_se = columns[:, g, pairs]
        ends = {"from": names[source[pairs]].repeat(3), "to": names[target[pairs]].repeat(3)}
        kind = np.tile(KINDS, len(pairs))
        table += rows(
            group=part.labels[g], **ends, kind=kind, estimate=estimate, se=se, std_all=std_all, std_all_se=std_all_se
        )
    return table


def _effects(part: Part) -> tuple[Array, Array, Array]:
    """The pairs' ends (r,), and estimate, se, std_all and std_all_se as (4, G, r, kind)."""
    stack, moments, n = part.stack, part.moments, part.stack.n
    source, target = np.nonzero(stack.reach.any(axis=0).T)
    varying, b = stack.cells, moments.own_coefficients
    paths = np.flatnonzero(varying.is_path)
    to, start = varying.u[paths], varying.other[paths]
    columns = np.empty((4, len(stack.groups), len(source), 3))
    size = max(CHUNK // max(3 * stack.slots.size, 1), 16)
    for first in range(0, len(source), size):
        chunk = slice(first, first + size)
        i, j = target[chunk], source[chunk]
        effects = effect_values(moments, i, j)
        by_total = block(moments.T, i, to) * block(moments.T.mT * b[..., None], j, start)
        by_direct = ((i[:, None] == to) & (j[:, None] == start) & (to != start)) / b[:, i, None]
        if (to == start).any():  # some b is a parameter
            by_total -= moments.T[:, i, j, None] * ((j[:, None] == to) & (to == start))
            by_direct += (effects[..., 1] / b[:, i])[..., None] * ((i[:, None] == to) & (to == start))
        values = effects.reshape(len(effects), -1)
        jacobian = np.zeros((*values.shape, len(varying)))
        jacobian[..., paths] = np.stack([by_total, by_direct, by_total - by_direct], axis=2).reshape(*values.shape, -1)
        cells = Cells.paths(i.repeat(3), j.repeat(3), n)
        standardized = standardized_jacobian(moments, cells, values, jacobian)
        std_errors = part.covariance.errors(standardized)
        std_errors[std_errors < 1e-13] = np.nan
        found = [values, part.covariance.errors(jacobian), values * standardizer(moments, cells), std_errors]
        columns[:, :, chunk] = np.reshape(found, (4, len(effects), -1, 3))
    columns[:, stability(moments) >= 1, :, ::2] = np.nan
    return source, target, columns
