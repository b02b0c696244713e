"""The solution as matrices: those of the model's own notation, or else RAM's, and the reduced form.

A standardized matrix is that of the rescaled variables, as in LISREL. With d their standard deviations:

    A_ij d_j / d_i        P_ij / (d_i d_j)        m_i / d_i

So a residual covariance is divided by the variables' own deviations, not by their residuals' as in `parameters`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covary.arrays import Array, Index
from covary.inference.rows import Row, rows
from covary.inference.solution import Part, Solution
from covary.inference.standard_errors import CellCovariance


class _Matrix(NamedTuple):
    """Rows i (r,) and columns j (c,) are positions among the variables; a vector has the one column n."""

    name: str
    op: str
    i: Index
    j: Index
    values: Array
    se: Array


def matrices_table(solution: Solution) -> list[Row]:
    phi_se, table = solution.phi_covariance.own_errors(), []
    for _, part, g in solution.groups():
        names, variances = np.array([*part.stack.variables, ""], dtype=object), part.moments.variances[g]
        all_scales = np.sqrt(np.append(np.where(variances > 0, variances, np.nan), 1))
        latent_scales = np.where(np.arange(len(names)) < part.stack.p, 1, all_scales)
        covariance = solution.phi_covariance.take(part.stack.slots[g : g + 1])
        for matrix in (*_blocks(part, g, phi_se), *_reduced_form(part, g, covariance)):
            found = [matrix.values, *(_standardized(matrix, scales) for scales in (latent_scales, all_scales))]
            if matrix.name == "b":  # Joreskog's B is I - A
                found = [np.eye(len(matrix.i)) - values for values in found]
            table += rows(
                group=part.labels[g],
                matrix=matrix.name,
                row=names[matrix.i].repeat(len(matrix.j)),
                column=np.tile(names[matrix.j], len(matrix.i)),
                estimate=found[0],
                se=matrix.se,
                std_lv=found[1],
                std_all=found[2],
            )
    return table


def _standardized(matrix: _Matrix, scales: Array) -> Array:
    factors = scales[matrix.j] ** (1 if matrix.op == "~" else -1) / scales[matrix.i, None]
    return np.where(matrix.values == 0, 0.0, matrix.values * factors)


def _positions(part: Part, names: list[str]) -> Index:
    return np.array([part.stack.position[name] for name in names], dtype=np.intp)


def _blocks(part: Part, g: int, phi_se: Array) -> Iterator[_Matrix]:
    """The model's matrices, each cut from [P, A, m]. `phi_se` are the standard errors of phi."""
    stack, model = part.stack, part.stack.models[g]
    blocks = {name: (block.op, block.rows, block.columns) for name, block in model.blocks.items()}
    if not blocks:
        blocks = {"A": ("~", stack.variables, stack.variables), "P": ("~~", stack.variables, stack.variables)}
        if model.mean_structure:
            blocks["m"] = ("~1", stack.variables, [])
    for name, (op, row_names, column_names) in blocks.items():
        i = _positions(part, row_names)
        j = np.array([stack.n]) if op == "~1" else _positions(part, column_names)
        cells = np.ix_(i, j if op == "~~" else stack.n + j)
        yield _Matrix(name, op, i, j, part.moments.matrices[g][cells], phi_se[stack.slot_at[g][cells]])


def _sides(part: Part, g: int) -> tuple[Index, Index]:
    """The dependent and independent variables: LISREL's eta and xi, or else those that paths do and do not lead to."""
    if gamma := part.stack.models[g].blocks.get("gamma"):
        return _positions(part, gamma.rows), _positions(part, gamma.columns)
    paths = part.stack.paths[g]
    return np.flatnonzero(paths.any(axis=1)), np.flatnonzero(paths.any(axis=0) & ~paths.any(axis=1))


def _reduced_form(part: Part, g: int, covariance: CellCovariance) -> Iterator[_Matrix]:
    """The dependent variables i in terms of the independent ones j alone. With T = (I - A)^-1, and R = T but for
    zeros in the columns j:

        coefficients T[i, j] = B^-1 Gamma       residual covariance (R P R')[i, i]       intercepts (R m)[i]

    Standard errors follow from dT[i, j] / dA[k, l] = T[i, k] T[l, j]. `covariance` is the varying cells', (1, c, c).
    """
    i, j = _sides(part, g)
    if not len(j):
        return
    n, cells, T = part.stack.n, part.stack.cells, part.moments.T[g]
    R = T.copy()
    R[:, j] = 0
    is_path, source = cells.is_path, np.where(cells.is_path, cells.other, 0)
    to = T[np.ix_(i, cells.u)]
    errors = np.column_stack([covariance.errors(to * is_path * T[source, column])[0] for column in j])
    yield _Matrix("reduced_form", "~", i, j, T[np.ix_(i, j)], errors)
    residual = R[i] @ part.moments.P[g] @ R[i].T
    yield _Matrix("reduced_covariance", "~~", i, i, residual, np.full(residual.shape, np.nan))
    if part.stack.mean_structure:
        intercepts = R @ part.moments.m[g]
        jacobian = to * is_path * intercepts[source] + R[np.ix_(i, cells.u)] * cells.is_intercept
        yield _Matrix("reduced_intercepts", "~1", i, np.array([n]), intercepts[i, None], covariance.errors(jacobian).T)
