"""The last checks on a file of raw data, whatever its format."""

import re

import numpy as np

from covary.data.matrix_tables import NAME, TYPE, is_matrix
from covary.data.missing_codes import suspect_codes
from covary.data.table import Column, Table
from covary.errors import CovaryError, Notice

_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def as_rows(table: Table, warnings: list[Notice], *, free_form: bool) -> Table:
    """The table without its row names. In a `free_form` file, a column with no name may be data that lack one."""
    if is_matrix(table):
        raise CovaryError("invalid_data", f"Columns named {TYPE} and {NAME} mark a matrix. For raw data, rename one.")
    _refuse_summary_row(next(iter(table.values())))
    for name, column in table.items():
        if not name:
            warnings += _drop_row_names(column, free_form)
        elif column.levels is None:
            warnings += suspect_codes(name, column.values)
    return {name: column for name, column in table.items() if name}


def _refuse_summary_row(first: Column) -> None:
    """A spreadsheet's last row of totals would be analysed as a case."""
    last = first.values[-1]
    if first.levels and (first.values == last).sum() == 1 and _SUMMARY.fullmatch(word := first.levels[int(last)]):
        detail = f"The last row starts with {word!r}, so it seems to sum up the others. Remove it, or rename the case."
        raise CovaryError("invalid_data", detail)


def _drop_row_names(column: Column, free_form: bool) -> list[Notice]:
    if not free_form:
        return []
    if len(np.unique(column.values)) < len(column.values):
        raise CovaryError("invalid_data", "Column 1 has values but no name. Name it in the header.")
    return [Notice(code="file_row_names", message="The first column has no name, and was skipped as row names.")]
