"""Where each group's data are: some rows of a table, or a matrix."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from covary import effort, limits
from covary.arrays import Array, Index
from covary.data.files import read_table
from covary.data.files.matrix_shapes import TYPE_COLUMNS, matrix_layout, typed_layout
from covary.data.inline import inline_columns, ranked_column, to_column
from covary.data.labels import code_text, named, value_names
from covary.data.matrices import Summary, read_matrix
from covary.data.matrix_tables import is_matrix, summary_of
from covary.data.table import Column, Datasets, Table
from covary.errors import CovaryError, Notice, Where, listing, pointer, suggestion
from covary.numerals import SIGNED_NUMBER
from covary.schemas.base import normal_name
from covary.schemas.data import Data, DatasetData, FileData, MatrixData, MatrixFacts
from covary.schemas.request import FitRequest

_LOGICAL = {"TRUE": 1.0, "FALSE": 0.0}

Merges = dict[str, dict[float, list[float]]]
"""For each column that changes: the value that each new category takes, and the old values in it, in rising order."""


@dataclass
class RawData:
    """A table whose columns are loaded when first needed."""

    names: list[str]
    loader: Callable[[list[str]], Table]
    loaded: Table = field(default_factory=dict)

    def load(self, names: Collection[str]) -> Table:
        if wanted := [name for name in names if name not in self.loaded]:
            self.loaded |= self.loader(wanted) | self.loaded  # a loader may give more than is wanted
        return self.loaded

    def partition(
        self, name: str, rows: Index | None, where: str, check: Callable[[int], None] | None = None
    ) -> dict[str, Index]:
        """The `rows` (all if None) with each value of a column, by first appearance. Missing values are left out.

        `check` is told the number of values first, and may raise.
        """
        if name not in self.names:
            detail = f"The data have no column {name}.{suggestion(name, self.names)}"
            raise CovaryError("unknown_variable", detail, Where(where))
        column = self.load([name])[name]
        rows = np.arange(len(column.values)) if rows is None else rows
        effort.spend(len(rows) // 2, f"dividing the rows by {name}")
        rows = rows[~np.isnan(column.values[rows])]
        rows = rows[np.argsort(column.values[rows], kind="stable")]
        starts = np.flatnonzero(column.values[rows[1:]] != column.values[rows[:-1]]) + 1
        if check:
            check(len(starts) + 1)
        effort.spend(20 * len(starts), f"dividing the rows by {name}")
        parts = np.split(rows, starts)
        ordered = sorted((part for part in parts if len(part)), key=lambda part: part[0])
        name_of = value_names(column).__getitem__ if column.labels else partial(code_text, column)
        return {name_of(float(column.values[part[0]])): part for part in ordered}


@dataclass(frozen=True, slots=True)
class Source:
    """One group's data. `rows` are positions in a raw table; None means all."""

    label: str
    pointer: str
    data: RawData | Summary
    rows: Index | None = None
    merges: Merges = field(default_factory=dict)  # the categories that were merged in `data`

    def numbers(self, names: list[str]) -> Array:
        """Raw data as (rows, names), with NaN where missing."""
        assert isinstance(self.data, RawData)
        table = self.data.load(names)
        if not names:
            return np.empty(0)
        numbers = np.empty((len(names), len(table[names[0]].values if self.rows is None else self.rows)))
        for position, name in enumerate(names):
            numbers[position] = self._numbers(name, table[name])
        return numbers.T

    def column(self, name: str) -> Column:
        """A column of raw data, with the rows of all groups."""
        assert isinstance(self.data, RawData)
        return self.data.load([name])[name]

    def codes(self, name: str) -> Array:
        """A number for each row's value in a column of any type; NaN where missing."""
        values = self.column(name).values
        return values if self.rows is None else values[self.rows]

    def has_values(self, name: str) -> bool:
        return not np.isnan(self.codes(name)).all()

    def numbers_among(self, name: str) -> Array:
        """The values of a column of any type that are numbers."""
        numbers = as_numbers(self.column(name), self.codes(name))
        return numbers if self.column(name).levels is None else numbers[np.isfinite(numbers)]

    def _numbers(self, name: str, column: Column) -> Array:
        numbers = as_numbers(column, column.values if self.rows is None else column.values[self.rows])
        if (unusable := np.abs(numbers) > 1e100).any():
            first = int(unusable.argmax())
            row = first if self.rows is None else int(self.rows[first])
            cell = code_text(column, float(column.values[row]))
            detail = (
                f"Column {name} holds {cell[:60]!r} in data row {row + 1}, which is no usable number. "
                "Recode the column as numbers, or make that value missing."
            )
            raise CovaryError("invalid_data", detail, Where(self.pointer))
        return numbers


def as_numbers(column: Column, values: Array) -> Array:
    """Some of the column's `values` as numbers. Text that is not a number becomes infinity."""
    if column.levels is None:
        return values
    meanings = [float(text) if SIGNED_NUMBER.fullmatch(text) else _LOGICAL.get(text, np.inf) for text in column.levels]
    return np.array([*meanings, np.nan])[np.nan_to_num(values, nan=-1).astype(int)]


@dataclass
class Opener:
    """Opens the data that a request names, and collects what is worth a warning."""

    datasets: Datasets | None
    allow_files: bool = False
    warnings: list[Notice] = field(default_factory=list)

    def sources(self, request: FitRequest) -> list[Source]:
        if request.data is None:
            return [
                self._final(self.whole(g.label, g.data, pointer("groups", i, "data"), request.subset), g.data)
                for i, g in enumerate(request.groups or [])
            ]
        whole = self.whole("all", request.data, "/data", request.subset)
        parts = self._split(whole, request.group_by, request.group_order) if request.group_by else [whole]
        return [self._final(part, request.data, shared=len(parts) > 1) for part in parts]

    def _final(self, source: Source, data: Data, *, shared: bool = False) -> Source:
        """The source as a fit takes it: raw data as they are, and the rows of a matrix file as a `Summary`.

        A matrix file stays a table until its rows are chosen, so that its blocks split as raw data do.
        """
        if not isinstance(table := source.data, RawData):
            return source
        facts = data if isinstance(data, MatrixFacts) else MatrixFacts()
        stated = next((key for key in MatrixFacts.model_fields if getattr(facts, key) is not None), None)
        if stated and (shared or not is_matrix(table.names)):
            detail = f"{stated} describes a matrix, and these data are rows of cases. Leave it out."
            if is_matrix(table.names):
                detail = f"{stated} cannot serve several groups. Give each block its own N, MEAN and STD rows."
            raise CovaryError("invalid_request", detail, Where(f"{source.pointer}/{stated}"))
        if not is_matrix(table.names):
            return source
        loaded = table.load(table.names)
        columns = {name: loaded[name] for name in table.names}
        return Source(
            source.label, source.pointer, summary_of(columns, source.rows, facts, source.pointer, self.warnings)
        )

    def whole(self, label: str, data: Data, at: str, subset: dict[str, str]) -> Source:
        """The data before any split into groups, with only the rows that `subset` chooses."""
        source = Source(label, at, self._open(data, at))
        for name, given in subset.items():
            parts = raw(source, "subset").partition(name, source.rows, pointer("subset", name))
            if (value := named(source.column(name), [given])[0]) not in parts:
                detail = f"No row has {name} = {value}.{suggestion(value, parts)}"
                raise CovaryError("invalid_data", detail, Where(pointer("subset", name)))
            source = Source(label, at, source.data, parts[value])
        return source

    def _open(self, data: Data, at: str) -> RawData | Summary:
        if isinstance(data, MatrixData):
            return read_matrix(data, at)
        if isinstance(data, DatasetData):
            if (datasets := self.datasets) is None:
                detail = "A dataset id means something only to the service. Give a file, a table or a matrix."
                raise CovaryError("invalid_request", detail, Where(at))
            self._repeat_warnings(datasets.warnings(data.id))
            return RawData(datasets.names(data.id), lambda names: datasets.load(data.id, names))
        if isinstance(data, FileData):
            table = self._read(data, at)
            return RawData(list(table), lambda _: table)
        columns = inline_columns(data, at)
        if matrix := _inline_matrix(columns, at):
            return RawData(list(matrix), lambda _: matrix)
        levels = {normal_name(name): values for name, values in data.levels.items()}

        def column(name: str) -> Column:
            return ranked_column(columns[name], levels[name], name, at) if name in levels else to_column(columns[name])

        return RawData(list(columns), lambda names: {name: column(name) for name in names})

    def _read(self, data: FileData, at: str) -> Table:
        if not self.allow_files:
            detail = "The service reads no local file. Upload it to /v1/datasets and give its id."
            raise CovaryError("invalid_request", detail, Where(at))
        try:
            with Path(data.path).open("rb") as stream:
                file = read_table(stream if stream.seekable() else stream.read(), Path(data.path).name, data)
        except OSError as error:
            raise CovaryError("invalid_data", f"Cannot read {data.path}: {error.strerror}.", Where(at)) from None
        self._repeat_warnings(file.warnings)
        return file.table

    def _repeat_warnings(self, warnings: list[Notice]) -> None:
        """Every fit repeats its file's warnings. But missing codes are looked for anew, in the columns it uses."""
        self.warnings += [
            each for each in warnings if each["code"] != "possible_missing_code" and each not in self.warnings
        ]

    def _split(self, whole: Source, name: str, order: list[str] | None) -> list[Source]:
        data = raw(whole, "group_by")
        parts = data.partition(name, whole.rows, "/group_by", _check_groups)
        if not parts:
            raise CovaryError("invalid_data", f"The grouping column {name} is empty.", Where("/group_by"))
        if len(parts) == 1:
            detail = f"The grouping column {name} is constant ({listing(parts)}). Leave out group_by to fit one group."
            raise CovaryError("invalid_data", detail, Where("/group_by"))
        order = order and named(whole.column(name), order)
        if order and sorted(order) != sorted(parts):
            odd = listing(label for label in [*order, *parts] if order.count(label) != (label in parts))
            detail = f"group_order must list each value of {name} ({listing(parts)}), but differs in: {odd}."
            raise CovaryError("invalid_request", detail, Where("/group_order"))
        total = len(data.loaded[name].values if whole.rows is None else whole.rows)
        if dropped := total - sum(map(len, parts.values())):
            self.warnings.append(Notice(code="rows_dropped", message=f"Rows dropped for having no {name}: {dropped}."))
        return [Source(label, whole.pointer, data, parts[label]) for label in order or parts]


def _check_groups(count: int) -> None:
    limits.check("max_groups", count, "The grouping column has {} values", Where("/group_by"))


def _inline_matrix(columns: dict[str, Sequence[Any]], at: str) -> Table | None:
    """SAS's layout says what it is. A table that merely looks like a matrix must not be analysed as rows."""
    typed = any(name.upper() in TYPE_COLUMNS for name in columns)
    n_rows = len(next(iter(columns.values()), []))
    if not typed and not 3 <= n_rows <= len(columns) <= n_rows + 1:
        return None
    table = {name: to_column(cells) for name, cells in columns.items()}
    if typed:
        return typed_layout(table)
    if matrix_layout(table):
        detail = (
            "The table seems to hold a matrix, and not rows of cases. Give it with the kind covariance or correlation."
        )
        raise CovaryError("invalid_data", detail, Where(at))
    return None


def raw(source: Source, key: str) -> RawData:
    """The source's table, which the request's `key` needs."""
    if not isinstance(source.data, RawData):
        detail = f"{key} needs raw data, and this is a matrix. Give each group's matrix in groups."
        raise CovaryError("invalid_request", detail, Where(source.pointer))
    return source.data
