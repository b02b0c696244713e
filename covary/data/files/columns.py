"""A file's rows to columns of numbers or text."""

import csv
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from covary.data.files.layout import Layout, overlong_cell, records
from covary.data.files.numbers import Notation, looks_numeric
from covary.data.table import Column, Table, check_shape, most_rows
from covary.errors import CovaryError, Notice
from covary.schemas.base import normal_name

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 1_000_000
_WORDS_AT_ONCE = 4_000_000


def read_columns(layout: Layout, notation: Notation, warnings: list[Notice]) -> Table:
    """pandas reads the columns of plain numbers. Any other is read again as text, and judged cell by cell."""
    width = max((i + 1 for i, name in enumerate(layout.names) if name), default=0)
    if not width:
        raise CovaryError("invalid_data", "The header has no names. Name the columns, or set header_row.")
    check_shape(0, width)
    blank, n_rows = _check_rows(layout, width, warnings)
    columns = _plain_numbers(layout, notation, blank, n_rows, width)
    rest = [position for position in range(width) if position not in columns]
    step = max(_WORDS_AT_ONCE // n_rows, 1)
    for positions in (rest[start : start + step] for start in range(0, len(rest), step)):
        (frame,) = _frames(layout, blank, n_rows, positions, chunksize=n_rows, dtype=object, na_filter=False)
        for position in positions:
            columns[position] = _from_text(frame[position], layout.names[position], notation, warnings)

    table: Table = {}
    for position, name in enumerate(layout.names[:width]):
        if name or not np.isnan(columns[position].values).all():
            if position and not name:
                detail = f"Column {position + 1} has values but no name. Name it in the header."
                raise CovaryError("invalid_data", detail)
            table[name] = columns[position]
    return table


def _plain_numbers(layout: Layout, notation: Notation, blank: list[int], n_rows: int, width: int) -> dict[int, Column]:
    """The columns that hold only plain numbers, by position."""
    columns = {position: np.empty(n_rows) for position in range(width)}
    start = 0
    words = [code for code in notation.missing if not looks_numeric(code)]
    settings = {"chunksize": max(_CELLS_AT_ONCE // width, 100), "decimal": notation.decimal, "na_values": words}
    for frame in _frames(layout, blank, n_rows, list(columns), **settings):
        for position in list(columns):
            series = frame[position]
            if series.dtype.kind in "if" and not (np.abs(values := series.to_numpy(np.float64)) >= 2**53).any():
                columns[position][start : start + len(frame)] = values
            else:
                del columns[position]
        start += len(frame)
    for values in columns.values():
        values[np.isin(values, notation.missing_numbers)] = np.nan
    return {position: Column(values) for position, values in columns.items()}


def _stream(layout: Layout) -> IO[bytes]:
    layout.text.seek(layout.start)
    return layout.text


def _check_rows(layout: Layout, width: int, warnings: list[Notice]) -> tuple[list[int], int]:
    """The positions of blank rows, and the number of others. pandas would pad a short row without a word."""
    reader: Any = records(_stream(layout), layout.delimiter)
    blank = []
    spanning = []  # the first lines of rows that run over several
    position, lines = -1, 0
    most = most_rows(width)
    try:
        for position, cells in enumerate(reader):
            if not (cells and cells[0].strip()) and not "".join(cells).strip():
                blank.append(position)
            elif len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
                raise _ragged(layout, layout.line + lines, len(cells), width)
            if reader.line_num > lines + 1:
                spanning.append(layout.line + lines)
            lines = reader.line_num
            if position >= most:
                check_shape(max(position + 1 - len(blank), len(blank)), width, at_least=True)
    except csv.Error:
        raise overlong_cell(layout.line + lines) from None
    if spanning:
        message = f"A quoted cell on line {spanning[0]} runs over several lines, which were read as one row."
        warnings.append(Notice(code="file_quotes", message=message + " If they are rows, remove the stray quote."))
    return blank, position + 1 - len(blank)


def _ragged(layout: Layout, line: int, found: int, width: int) -> CovaryError:
    if width < found <= len(layout.names):
        return CovaryError("invalid_data", f"Line {line} has a value in a column with no name. Name it in the header.")
    cells = "cell" if found == 1 else "cells"
    detail = (
        f"Line {line} has {found} {cells}, but the header names {width} columns. Give each row one "
        "cell a column, with NA where a value is missing, and check its quotes; or set delimiter or header_row."
    )
    return CovaryError("invalid_data", detail)


def _frames(
    layout: Layout, blank: list[int], n_rows: int, positions: list[int], **settings: Any
) -> Iterator["pd.DataFrame"]:
    import pandas as pd

    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # since then, the default is exact
        settings["float_precision"] = "round_trip"
    left = n_rows
    try:
        with pd.read_csv(
            _stream(layout),
            sep=layout.delimiter,
            header=None,
            usecols=positions,
            skiprows=blank,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            engine="c",
            low_memory=False,
            iterator=True,
            **settings,
        ) as frames:
            for frame in frames:
                if (left := left - len(frame)) < 0:
                    break
                yield frame
    except (ValueError, OverflowError):
        left = -1
    if left:
        raise CovaryError("invalid_data", "Its rows cannot be told apart. Look for an unclosed quote.")


def _from_text(series: "pd.Series[Any]", name: str, notation: Notation, warnings: list[Notice]) -> Column:
    codes, distinct = series.factorize()
    cells = [normal_name(cell) for cell in distinct]
    numbers = notation.numbers(cells)
    if None not in numbers and not _would_merge(cells, numbers):
        return Column(np.array(numbers, np.float64)[codes])

    levels: dict[str, int] = {}
    positions = [
        np.nan if number is not None and np.isnan(number) else levels.setdefault(cell, len(levels))
        for cell, number in zip(cells, numbers, strict=True)
    ]
    values = np.array(positions, np.float64)[codes]
    words = np.flatnonzero(np.array([number is None for number in numbers])[codes])
    if name and 0 < 2 * len(words) < np.isfinite(values).sum():
        message = (
            f"Column {name} is mostly numbers, but was read as text: data row {words[0] + 1} holds "
            f"{cells[codes[words[0]]][:40]!r}. Correct the cell, name it in missing, or set decimal or header_row."
        )
        warnings.append(Notice(code="text_in_numbers", message=message))
    return Column(values, list(levels))


def _would_merge(cells: list[str], numbers: list[float | None]) -> bool:
    """Whether identifiers are so long that doubles cannot tell them apart."""
    long = {cell: number for cell, number in zip(cells, numbers, strict=True) if len(cell) > 15 and cell.isdecimal()}
    return len(set(long.values())) < len({cell.lstrip("0") for cell in long})
