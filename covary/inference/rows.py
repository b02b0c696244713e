"""From columns of numbers to the flat rows of a result table."""

import math
from itertools import repeat
from typing import Any

import numpy as np

Row = dict[str, Any]


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def rows(**columns: Any) -> list[Row]:
    """Arrays (flattened) and lists are columns, and anything else is repeated. NaN and infinity become None."""
    cells = [_cells(column) for column in columns.values()]
    # The same as [dict(zip(names, row)) for row in zip(*cells)], but a fifth faster, and tables can be long.
    return list(map(dict, map(zip, repeat(tuple(columns)), zip(*cells, strict=False))))


def _cells(column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column if isinstance(column, list) else repeat(column)
    column = column.ravel()
    if column.dtype.kind == "f" and not (finite := np.isfinite(column)).all():
        column = np.where(finite, column, None)
    return column.tolist()
