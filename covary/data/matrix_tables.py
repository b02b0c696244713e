"""Matrices held in a table, in SAS's layout: `_TYPE_` says what each row holds, and `_NAME_` of which variable.

Every matrix file is brought into this layout. Columns that no row names tell the blocks of groups apart.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from covary import limits
from covary.arrays import Array, Index
from covary.data.labels import code_text
from covary.data.matrices import UNKNOWN_N, Kind, Summary, read_matrix
from covary.data.table import Column, Table
from covary.errors import CovaryError, Notice, Where, listing
from covary.schemas.base import validated
from covary.schemas.data import CorrelationData, CovarianceData, MatrixFacts

TYPE, NAME = "_TYPE_", "_NAME_"
KINDS: dict[str, Kind] = {"COV": "covariance", "CORR": "correlation"}


def is_matrix(names: Collection[str]) -> bool:
    return TYPE in names and NAME in names


def texts(column: Column) -> list[str]:
    """Each row's value as text, and blank where it is missing."""
    return ["" if np.isnan(value) else code_text(column, value) for value in column.values.tolist()]


def matrix_type(types: list[str]) -> str:
    """COV or CORR, whichever is among the rows' types. Covariances are preferred where a table has both."""
    for found in KINDS:
        if found in types:
            return found
    detail = f"The matrix has no rows of the type COV or CORR, only {listing(filter(None, types)) or 'blank ones'}."
    raise CovaryError("invalid_data", f"{detail} Save covariances or correlations.")


def variables_of(table: Table) -> list[str]:
    """The columns that a row names."""
    named = set(texts(table[NAME]))
    return [name for name in table if name in named]


def summary_of(table: Table, rows: Index | None, facts: MatrixFacts, at: str, warnings: list[Notice]) -> Summary:
    """The matrix in these rows. What the request states goes before the table's own N, MEAN and STD."""
    if rows is not None:
        table = {name: replace(column, values=column.values[rows]) for name, column in table.items()}
    types, names = np.array(texts(table[TYPE])), texts(table[NAME])
    found = matrix_type(types.tolist())
    row_of = _rows_by_name(table, names, np.flatnonzero(types == found), at)
    variables = [name for name in table if name in row_of]
    limits.check("max_matrix_size", len(variables), "The matrix has {} variables", Where(at))
    values = np.array([_numbers(name, table[name], at) for name in variables]).T
    fields = {
        "kind": KINDS[found],
        "variables": variables,
        "matrix": _filled(values[[row_of[name] for name in variables]], variables, at).tolist(),
        "n": 1,
        "means": _vector(values[types == "MEAN"], "MEAN", variables, at) if facts.means is None else facts.means,
    }
    data: CovarianceData | CorrelationData
    if found == "CORR":
        sds = _vector(values[types == "STD"], "STD", variables, at) if facts.sds is None else facts.sds
        if sds and min(sds) <= 0:
            raise _fault("The STD row has a value that is not positive. Correct it, or leave the variable out.", at)
        data = validated(CorrelationData, fields | {"sds": sds})
    elif facts.sds is None:
        data = validated(CovarianceData, fields)
    else:
        detail = "sds turns correlations into covariances, and this matrix holds covariances. Leave it out."
        raise CovaryError("invalid_request", detail, Where(f"{at}/sds"))
    return replace(read_matrix(data, at), n=_size(values[types == "N"], facts.n, at, warnings))


def _fault(detail: str, at: str) -> CovaryError:
    return CovaryError("invalid_data", detail, Where(at) if at else None)


def _rows_by_name(table: Table, names: list[str], rows: Index, at: str) -> dict[str, int]:
    row_of: dict[str, int] = {}
    for row in rows.tolist():
        if (name := names[row]) not in table or name in (TYPE, NAME):
            raise _fault(f"The matrix has a row named {name[:60]!r}, but no such column. Give both one name.", at)
        if row_of.setdefault(name, row) != row:
            others = listing(sorted(table.keys() - {TYPE, NAME, *names}))
            cure = f"Tell the matrices apart with group_by or subset, by {others}." if others else "Keep one."
            raise _fault(f"The matrix has several rows named {name}. {cure}", at)
    return row_of


def _numbers(name: str, column: Column, at: str) -> Array:
    if column.levels is not None or (np.abs(column.values) > 1e100).any():
        raise _fault(f"Column {name} of the matrix holds something other than numbers. Remove stars and words.", at)
    return column.values


def _filled(matrix: Array, names: list[str], at: str) -> Array:
    """An empty cell takes the value across the diagonal."""
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if np.isnan(matrix).any():
        i, j = np.argwhere(np.isnan(matrix))[0]
        raise _fault(f"The matrix has no value for {names[i]} with {names[j]}. Fill it in.", at)
    return matrix


def _vector(rows: Array, kind: str, names: list[str], at: str) -> list[float] | None:
    if np.isnan(rows).all():
        return None
    if len(rows) > 1:
        raise _fault(f"The matrix has {len(rows)} {kind} rows. Keep one.", at)
    if np.isnan(rows).any():
        raise _fault(f"The {kind} row has no value for {names[np.isnan(rows[0]).argmax()]}. Fill it in.", at)
    return rows[0].tolist()


def _size(rows: Array, stated: int | None, at: str, warnings: list[Notice]) -> int:
    """The number of observations: as the request states it, or else the least in the N `rows`."""
    sizes = rows[~np.isnan(rows)]
    if not sizes.size:
        return stated or UNKNOWN_N
    least, most = sizes.min(), sizes.max()
    if stated:
        if not stated == least == most:
            message = f"n is {stated}, which replaces the N of {least:.15g} in the matrix file."
            warnings.append(Notice(code="matrix_n", message=message))
        return stated
    if not (1 <= least <= 1e12 and least.is_integer()):
        raise _fault(f"The N row holds {least:g}, which is no number of observations. Correct it.", at)
    if least < most:
        message = f"The matrix's N runs from {least:.0f} to {most:.15g}, and the least is used. To choose, give n."
        warnings.append(Notice(code="matrix_n", message=message))
    return int(least)
