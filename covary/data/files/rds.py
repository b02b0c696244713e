"""R's .rds files. `rdata` parses them, and the columns are built here so that no attribute is lost on the way."""

import warnings as python_warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObjectType, parse_data

from covary import limits
from covary.arrays import Array
from covary.data.files.typed import assemble, coded_column, integer_column, labelled, text_column, without
from covary.data.table import Column, Table, check_shape
from covary.errors import CovaryError, Notice
from covary.schemas.base import label_text
from covary.schemas.files import ReadOptions

_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
_TIME_UNITS = {"Date": "D", "POSIXct": "s"}
_OTHER_TIMES = {"difftime", "yearmon", "yearqtr", "ITime", "chron", "times", "Period", "Duration"}


def read_rds(file: IO[bytes], options: ReadOptions, warnings: list[Notice]) -> Table:
    sequences = {name: partial(_sequence, name) for name in (b"compact_intseq", b"compact_realseq")}
    with python_warnings.catch_warnings(action="ignore"):
        parsed = parse_data(file.read(), extension=".rds", altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **sequences})
    reader = _Reader(options.encoding or parsed.extra.encoding or "utf-8")
    top = _resolved(parsed.object)
    attributes = _attributes(top)
    if top.info.type is RObjectType.VEC and "data.frame" in reader.words(attributes.get("class")):
        columns = reader.frame(top)
    elif top.info.type in _NUMBERS and "dim" in attributes and len(attributes["dim"].value) == 2:
        columns = reader.matrix(top)
    else:
        raise CovaryError("invalid_data", "It holds neither a data frame nor a numeric matrix. Save one with saveRDS.")
    return assemble(columns, options.missing, reader.dates, warnings)


def _sequence(name: bytes, state: Any) -> Any:
    """R stores 1:n in a few bytes, whatever n is."""
    limits.check("max_rows", float(state.value[0]), "It has a column of {} rows")
    return DEFAULT_ALTREP_MAP[name](state)


def _resolved(item: Any) -> Any:
    return item.referenced_object or item


def _attributes(item: Any) -> dict[str, Any]:
    found, pair = {}, item.attributes
    while pair is not None and pair.info.type is RObjectType.LIST:
        found[_resolved(pair.tag).value.value.decode(errors="replace")] = _resolved(pair.value[0])
        pair = pair.value[1]
    return found


def _numbers(item: Any) -> Array:
    """NA is a mask on integers and logicals, and a NaN with a payload among doubles."""
    values = np.ma.filled(item.value.astype(np.float64), np.nan)
    values[np.isnan(values)] = np.nan
    return values


@dataclass
class _Reader:
    encoding: str  # of the strings that R has not marked
    dates: list[str] = field(default_factory=list)

    def words(self, item: Any) -> list[Any]:
        """A character vector, with None for NA; empty for anything else."""
        if item is None or item.info.type is not RObjectType.STR:
            return []
        return [None if word.value is None else word.value.decode(self._encoding(word.info.gp)) for word in item.value]

    def _encoding(self, flags: int) -> str:
        if flags & (CharFlags.UTF8 | CharFlags.ASCII):
            return "utf-8"
        if flags & CharFlags.LATIN1:
            return "cp1252"
        return "utf-8" if self.encoding == "ANSI_X3.4-1968" else self.encoding  # that is ASCII's formal name

    def frame(self, item: Any) -> Iterator[tuple[str, Column | None]]:
        attributes, columns = _attributes(item), [_resolved(column) for column in item.value]
        check_shape(max((len(column.value) for column in columns), default=0), len(columns))
        if row_names := self.words(attributes.get("row.names")):
            yield "", text_column(row_names)
        for position, (name, column) in enumerate(zip(self.words(attributes["names"]), columns, strict=True), 1):
            if not name:
                raise CovaryError("invalid_data", f"Column {position} has no name. Name it.")
            yield name, self._column(name, column)

    def matrix(self, item: Any) -> Iterator[tuple[str, Column]]:
        attributes = _attributes(item)
        n_rows, n_columns = attributes["dim"].value.tolist()
        check_shape(n_rows, n_columns)
        row_names, names = map(self.words, attributes["dimnames"].value) if "dimnames" in attributes else ([], [])
        names = names or (row_names if n_rows == n_columns else [])
        if not names or not all(names):
            raise CovaryError("invalid_data", "It holds a matrix whose columns have no names. Set its colnames.")
        if row_names:
            yield "", text_column(row_names)
        yield from zip(names, map(Column, _numbers(item).reshape(n_columns, n_rows)), strict=True)

    def _column(self, name: str, item: Any) -> Column | None:
        attributes = _attributes(item)
        classes = set(self.words(attributes.get("class")))
        is_text = item.info.type is RObjectType.STR
        if not (is_text or item.info.type in _NUMBERS) or (
            "dim" in attributes and attributes["dim"].value[1:].prod() != 1
        ):
            return None
        if is_text:
            column = without(text_column(self.words(item)), list(filter(None, self.words(attributes.get("na_values")))))
        elif "integer64" in classes:
            integers = np.asarray(item.value).view(np.int64)
            column = integer_column(integers, integers == -(2**63))
        elif "factor" in classes:
            return coded_column(_numbers(item) - 1, self.words(attributes["levels"]), ordered="ordered" in classes)
        elif item.info.type is RObjectType.LGL:
            return coded_column(_numbers(item), ["FALSE", "TRUE"])
        elif times := classes & {*_TIME_UNITS, *_OTHER_TIMES}:
            self.dates.append(name)
            kind = min(times)
            return _times(_numbers(item), kind, "".join(self.words(attributes.get("units"))) or kind)
        else:
            column = Column(_without_user_missing(_numbers(item), attributes))
        labels = attributes.get("labels")
        texts = [] if labels is None else self.words(_attributes(labels).get("names"))
        if not texts:
            return column
        return labelled(column, dict(zip(self.words(labels) or _numbers(labels).tolist(), texts, strict=True)))


def _without_user_missing(values: Array, attributes: dict[str, Any]) -> Array:
    """haven keeps SPSS's missing codes as attributes."""
    if "na_values" in attributes:
        values[np.isin(values, _numbers(attributes["na_values"]))] = np.nan
    if "na_range" in attributes:
        low, high = _numbers(attributes["na_range"])
        values[(low <= values) & (values <= high)] = np.nan
    return values


def _times(values: Array, kind: str, unit: str) -> Column:
    distinct, codes = np.unique(values, return_inverse=True)

    def text(value: float) -> str | None:
        if kind in _TIME_UNITS and value.is_integer() and abs(value) < 1e12:
            return str(np.array(int(value), f"datetime64[{_TIME_UNITS[kind]}]"))
        return None if np.isnan(value) else f"{label_text(value)} ({unit})"

    return coded_column(codes.astype(np.float64), [text(value) for value in distinct.tolist()])
