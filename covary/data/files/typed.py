"""What the readers of formats with typed columns share: building columns, and checking their names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from covary.arrays import Array
from covary.data.files.numbers import Notation
from covary.data.table import Column, Table
from covary.errors import CovaryError, Notice, listing
from covary.schemas.base import label_text, normal_name


def clean(text: str) -> str:
    return normal_name(text.replace("\0", ""))


def text_column(cells: Iterable[str | None]) -> Column:
    """A column of text, in which a blank cell is missing."""
    distinct: dict[str | None, int] = {}
    codes = np.array([distinct.setdefault(cell, len(distinct)) for cell in cells], np.float64)
    return coded_column(codes, list(distinct))


def coded_column(codes: Array, words: Sequence[str | None], *, ordered: bool = False) -> Column:
    """A column from `codes`, which are positions in `words` and NaN where missing.

    Ordered words become ranks, unless they are rising numbers.
    """
    levels: dict[str, int] = {}
    cleaned = (clean(word or "") for word in words)
    positions = [levels.setdefault(word, len(levels)) if word else np.nan for word in cleaned]
    rows = np.nan_to_num(codes, nan=-1).astype(np.intp)
    if not ordered:
        return Column(np.array([*positions, np.nan])[rows], list(levels))
    ranks = np.array([*positions, np.nan])[rows]
    numbers = np.array(Notation(".", (), stated=False).numbers(list(levels)), np.float64)
    if np.isfinite(numbers).all() and all(a < b for a, b in pairwise(numbers)):
        values = np.append(numbers, np.nan)[np.nan_to_num(ranks, nan=-1).astype(np.intp)]
        labels = {float(n): word for n, word in zip(numbers, levels, strict=True) if label_text(float(n)) != word}
        return Column(values, labels=labels)
    return Column(ranks + 1, labels={rank + 1.0: word for word, rank in levels.items()}, ordered=True)


def integer_column(integers: Any, missing: Any) -> Column:
    """Integers that a double would round, such as long identifiers, stay apart as text."""
    values = np.where(missing, np.nan, integers)
    if (np.abs(values) >= 2**53).any():
        return text_column(None if gone else str(cell) for cell, gone in zip(integers.tolist(), missing, strict=True))
    return Column(values)


def labelled(column: Column, labels: Mapping[Any, str | None]) -> Column:
    """Labels by code. Those of codes that the column cannot hold, such as Stata's `.a`, are left out."""
    if column.levels is None:
        found = {float(code): text for code, text in labels.items() if isinstance(code, int | float)}
    else:
        position = {level: float(i) for i, level in enumerate(column.levels)}
        found = {position.get(clean(str(code)), np.nan): text for code, text in labels.items()}
    kept = {code: clean(text) for code, text in found.items() if np.isfinite(code) and text and clean(text)}
    return replace(column, labels=kept)


def without(column: Column, missing: Sequence[str]) -> Column:
    """The column with the `missing` codes, and the values that have them as labels, set to NaN."""
    if not missing:
        return column
    words = {code.strip() for code in missing}
    gone = [value for value, label in column.labels.items() if label in words]
    numbers = Notation(".", missing, stated=False).missing_numbers
    if column.levels is not None:
        gone += [i for i, level in enumerate(column.levels) if level in words]
    elif not column.ordered:
        gone += [*numbers, *(float(np.float32(number)) for number in numbers if abs(number) < 1e38)]
    return replace(column, values=np.where(np.isin(column.values, gone), np.nan, column.values))


def assemble(
    columns: Iterable[tuple[str, Column | None]], missing: Sequence[str], dates: list[str], warnings: list[Notice]
) -> Table:
    """None stands for a column of a type that holds no single values. `dates` is complete once `columns` ends."""
    table: Table = {}
    skipped = []
    for given, column in columns:
        if (name := clean(given)) in table:
            raise CovaryError("invalid_data", f"Two columns are named {name[:200]!r}. Give each its own name.")
        if column is None:
            skipped.append(name)
        else:
            table[name] = without(column, missing)
    lengths = {len(column.values) for column in table.values()}
    if len(lengths) > 1:
        raise CovaryError("invalid_data", "Its columns differ in length, so it is damaged. Save it again.")
    if not any(table) or lengths == {0}:
        raise CovaryError("invalid_data", "It has no rows of numbers or text. Send a file with the data.")
    if skipped:
        message = f"These columns hold neither single numbers nor text, and were left out: {listing(skipped)}."
        warnings.append(Notice(code="file_columns", message=message))
    if dates:
        message = f"These columns hold dates or times, and were read as text: {listing(map(clean, dates))}."
        warnings.append(Notice(code="file_dates", message=message))
    return table
