"""Where a file's table is: its delimiter, its header and its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any, NamedTuple

from covary.data.files.archives import scratch_file
from covary.data.files.numbers import MISSING, looks_numeric
from covary.data.table import check_shape
from covary.errors import CovaryError, Notice
from covary.schemas.base import normal_name
from covary.schemas.files import DELIMITERS, ReadOptions

_SAMPLE_ROWS, _SAMPLE_BYTES = 1000, 1_000_000
_TRIAL_ROWS = 60
_SEP_LINE = re.compile(rb'"?sep=([ -/:-@|~^\t])"?[,;\t ]*\n', re.IGNORECASE)
_NAMES = {character: name for name, character in DELIMITERS.items()}


class Record(NamedTuple):
    """A row that is not blank, with stripped cells. It starts on `line`, and the next starts at byte `end`."""

    cells: list[str]
    line: int
    end: int
    next_line: int = 0


@dataclass(frozen=True, slots=True)
class Layout:
    """The rows are in `text` from byte `start` and `line` on. `names` is blank where the header has no name."""

    text: IO[bytes]
    start: int
    line: int
    delimiter: str
    names: list[str]
    sample: list[list[str]]


def records(stream: Iterable[bytes], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(map(bytes.decode, stream), delimiter=delimiter, skipinitialspace=True)


def find_layout(text: IO[bytes], options: ReadOptions, warnings: list[Notice], stack: ExitStack) -> Layout:
    """The `stack` closes the copy that text with runs of spaces needs."""
    delimiter, line = options.delimiter, 1
    text.seek(0)
    if (declared := _SEP_LINE.match(text.readline())) and declared[1] != b'"':
        delimiter = delimiter or declared[1].decode()
    text.seek(0)
    sep_lines = 1 if declared else 0
    for _ in islice(text, options.header_row - 1 if options.header_row else sep_lines):
        line += 1
    start = text.tell()
    if delimiter is None:
        delimiter = _find_delimiter(text.read(_SAMPLE_BYTES) + text.readline())
        if delimiter != ",":
            warnings.append(Notice(code="file_delimiter", message=f"The delimiter was taken as {_NAMES[delimiter]}."))
    text.seek(start)
    if delimiter == " ":
        given, text = text, stack.enter_context(scratch_file())
        for spaced in given:
            text.write(single_spaces(spaced))
        text.seek(0)

    rows = _sample(text, line, delimiter, _SAMPLE_ROWS)
    if not rows:
        where = f" from line {options.header_row} on. Check header_row." if options.header_row else ". Send the data."
        raise CovaryError("invalid_data", f"It is empty{where}")
    at = 0 if options.header_row else _find_header(rows)
    header, body = rows[at], [row.cells for row in rows[at + 1 :]]
    if not body:
        raise CovaryError("invalid_data", f"It has a header on line {header.line}, but no rows of data below it.")
    if not options.header_row:
        _check_is_header(header, body[0])
    if at:
        message = f"Line {header.line} was taken as the header, and the text above it skipped. If not, set header_row."
        warnings.append(Notice(code="file_header", message=message))
    check_shape(0, sum(map(bool, header.cells)))
    names = _names(header, body, guessed=options.delimiter is None and delimiter == ",")
    return Layout(text, header.end, header.next_line, delimiter, names, body)


def single_spaces(line: bytes) -> bytes:
    """Tabs as spaces, and none at the ends of the line. The reader skips the rest of a run."""
    return line.replace(b"\t", b" ").strip() + b"\n"


def _sample(text: IO[bytes], line: int, delimiter: str, most: int) -> list[Record]:
    reader: Any = records(text, delimiter)
    rows: list[Record] = []
    first = line
    try:
        for cells in reader:
            end, next_line = text.tell(), first + reader.line_num
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(Record(stripped, line, end, next_line))
            line = next_line
            if not reader.line_num % 100_000:
                check_shape(reader.line_num, 1, at_least=True)
            if len(rows) >= most or (len(rows) > 10 and end - rows[0].end > _SAMPLE_BYTES):
                break
    except csv.Error:
        raise overlong_cell(line) from None
    return rows


def overlong_cell(line: int) -> CovaryError:
    return CovaryError("invalid_data", f"A cell that starts on line {line} does not end. Look for an unclosed quote.")


def _usual_width(rows: list[Record]) -> int:
    """The commonest number of cells in a row. Ties go to the later rows, since titles come first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _find_delimiter(head: bytes) -> str:
    """Of the delimiters that split the rows evenly, the one that leaves the fewest other delimiters inside cells."""
    scores: dict[str, tuple[bool, float, float]] = {}
    for delimiter in _NAMES:
        if delimiter.encode() not in head or (delimiter == " " and any(score[0] for score in scores.values())):
            continue
        try:
            trial = b"".join(map(single_spaces, io.BytesIO(head))) if delimiter == " " else head
            rows = _sample(io.BytesIO(trial), 1, delimiter, _TRIAL_ROWS)
        except CovaryError:
            continue
        if not rows or (width := _usual_width(rows)) == 1:
            continue
        at = _find_header(rows)
        body = [row.cells for row in rows[at + 1 :] or rows]
        even = sum(len(cells) == width for cells in body) / len(body)
        cells = [cell for row in body for cell in row]
        clean = sum(looks_numeric(cell) or not re.search("[,;\t|]", cell) for cell in cells) / len(cells)
        header_fits = width - len(rows[at].cells) in (-1, 0, 1) and len(rows[at].cells) > 1
        named = not all(map(_is_value, rows[at].cells))
        if delimiter != " " or (header_fits and any(map(looks_numeric, cells))):
            scores[delimiter] = (header_fits and named and even > 0.5, clean, even)
    return max(scores, key=scores.__getitem__, default=",")


def _is_value(cell: str) -> bool:
    return cell in MISSING or looks_numeric(cell)


def _find_header(rows: list[Record]) -> int:
    """The first row that spans the table; or the row before, if that one holds numbers and so is data."""
    width = _usual_width(rows)
    filled = max(sum(map(bool, row.cells)) for row in rows if len(row.cells) == width)
    for at, row in enumerate(rows):
        named = sum(map(bool, row.cells))
        is_title = width > 1 and named == 1 and row.cells[0] and filled > 1
        if len(row.cells) >= width and not is_title and 2 * named >= filled:
            numeric = 2 * sum(map(looks_numeric, row.cells)) >= named or (at and _alike(row, rows[at + 1 :]))
            if at and numeric:
                return at - 1
            if len(row.cells) == width or not _followed_by_names(rows, at, width):
                return at
    return 0


def _alike(row: Record, below: list[Record]) -> bool:
    """Whether the row has numbers, and has them where the next row does."""
    kinds = list(map(_is_value, row.cells))
    return any(map(looks_numeric, row.cells)) and bool(below) and kinds == list(map(_is_value, below[0].cells))


def _followed_by_names(rows: list[Record], at: int, width: int) -> bool:
    """Whether a row with no numbers comes before the data, so that the row `at` is a title."""
    following = next((row for row in rows[at + 1 :] if len(row.cells) == width), None)
    return following is not None and not any(map(looks_numeric, following.cells))


def _check_is_header(header: Record, first: list[str]) -> None:
    if _alike(header, [Record(first, 0, 0)]) or all(map(_is_value, header.cells)):
        detail = (
            f"Line {header.line} holds numbers, so the file seems to have no header. Add a line of column names; "
            f"or, if these are the names, set header_row={header.line}."
        )
        raise CovaryError("invalid_data", detail)


def _names(header: Record, body: list[list[str]], *, guessed: bool) -> list[str]:
    """The columns' names. R's `write.table` gives the column of row names no cell in the header, so one is added."""
    names = [normal_name(cell) for cell in header.cells]
    if all(len(cells) == len(names) + 1 for cells in body) and any(cells[-1] for cells in body):
        if guessed and len(names) == 1 and all(looks_numeric(",".join(cells)) for cells in body):
            detail = (
                f"A line such as {','.join(body[0])} may be one number with a decimal comma, or a row name and a "
                "number. Set delimiter=semicolon for the first, or delimiter=comma for the second."
            )
            raise CovaryError("invalid_data", detail)
        if not _are_row_names([cells[0] for cells in body]):
            detail = (
                f"The header on line {header.line} has {len(names)} names, but the rows have {len(names) + 1} cells. "
                "Name every column; if the first holds row names, start the header with a name for it."
            )
            raise CovaryError("invalid_data", detail)
        names.insert(0, "")
    for name, count in Counter(names).items():
        if name and count > 1:
            at = " and ".join(str(i) for i, other in enumerate(names, 1) if other == name)[:100]
            raise CovaryError("invalid_data", f"Columns {at} are all named {name[:200]}. Give each its own name.")
    return names


def _are_row_names(cells: list[str]) -> bool:
    """Distinct words or row numbers. Measurements would mean that a name is missing from the header instead."""
    return len(set(cells)) == len(cells) and all(cell.isdigit() or not _is_value(cell) for cell in cells)
