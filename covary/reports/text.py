"""A document as plain text, for a terminal. It has everything but the pictures."""

import textwrap
from collections.abc import Iterator

from covary.reports.formatting import printable, width
from covary.schemas.document import Document, Note, Section, Table

WIDTH = 110
GAP = "  "
Lines = list[str]


def as_text(document: Document) -> str:
    paragraphs = [printable(f"Covary: {document.title}") + "\n" + ", ".join(document.facts)]
    paragraphs += [_wrapped(f"{alarm.title.upper()} {alarm.text}", "", "") for alarm in document.alarms]
    if document.warnings:
        paragraphs.append(_underlined("Warnings"))
        paragraphs += [_wrapped(f"{each.code}: {each.message}", GAP, 2 * GAP) for each in document.warnings]
    for section in document.sections:
        paragraphs += _section(section)
    return "\n\n".join(paragraphs) + "\n"


def _section(section: Section) -> list[str]:
    paragraphs: list[str] = []
    for block in section.blocks:
        if isinstance(block, Table):
            paragraphs += _table(block)
        elif isinstance(block, Note):
            paragraphs.append(_wrapped(block.text, GAP, GAP))
    title = f"{section.title} ({section.flag})" if section.flag else section.title
    return [_underlined(title), *paragraphs] if paragraphs else []


def _underlined(title: str) -> str:
    return f"{title}\n{'=' * width(title)}"


def _wrapped(text: str, first_indent: str, indent: str) -> str:
    return textwrap.fill(printable(text), WIDTH, initial_indent=first_indent, subsequent_indent=indent)


def _table(table: Table) -> Iterator[str]:
    """Panels that do not fit side by side go on below, where the first panel, which names the rows, is repeated."""
    first, *others = (_panel(table, columns) for columns in table.panels)
    parts = [first]
    for panel in others:
        joined = _beside(parts[-1], panel)
        if parts[-1] is first or width(GAP + joined[0]) <= WIDTH:
            parts[-1] = joined
        else:
            parts.append(_beside(first, panel))
    title = [printable(table.caption)] if table.title else []
    for lines in parts:
        yield "\n".join([*title, *((GAP + line).rstrip() for line in lines)])


def _panel(table: Table, columns: range) -> Lines:
    """Lines of equal width: the spanner if the table has any, the headings, and the rows."""
    lines = _beside(*(_column(table, index) for index in columns))
    if not any(column.spanner for column in table.columns):
        return lines
    spanner = printable(table.columns[columns.start].spanner)
    n_dashes = width(lines[0]) - width(spanner) - 1
    if spanner and n_dashes > 0:
        spanner += " " + "-" * n_dashes
    return _padded([spanner, *lines], to_left=False)


def _column(table: Table, index: int) -> Lines:
    column, cells = table.columns[index], [row.cells[index] for row in table.rows[: table.n_shown]]
    texts = [f"{cell.tag} {cell.text}" if cell.tag else cell.text for cell in cells]
    return _padded([printable(text) for text in (column.heading, *texts)], to_left=column.is_text)


def _padded(lines: Lines, *, to_left: bool) -> Lines:
    widest = max(map(width, lines))
    gaps = (" " * (widest - width(line)) for line in lines)
    return [line + gap if to_left else gap + line for line, gap in zip(lines, gaps, strict=True)]


def _beside(*blocks: Lines) -> Lines:
    return [GAP.join(pieces) for pieces in zip(*blocks, strict=True)]
