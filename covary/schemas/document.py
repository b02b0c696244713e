"""A result as it is shown: sections of tables, notes and figures.

Every number is already rounded and named, so a renderer only lays the document out. Every string is plain text,
never markup, and may hold a user's names.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from covary.schemas.base import Record
from covary.schemas.result import ResultWarning


class DocumentPart(Record):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class TableColumn(DocumentPart):
    heading: str
    spanner: str = ""
    """A heading above this one, such as a group's label. Neighbouring columns that have the same one share it."""
    is_text: bool = False
    """Text is set to the left, and numbers to the right."""


class TableCell(DocumentPart):
    text: str
    """Empty where a figure is undefined."""
    tag: str = ""
    """An estimate's label. It starts with `=` if other estimates are held equal to this one."""
    muted: bool = False


class Refit(DocumentPart):
    """The change of the model that an LM test proposes."""

    lm_test: int
    """The row of `lm_tests`, counted from 0, as `GET /v1/fits/{id}/request?free=` takes it."""
    verb: str
    description: str


class TableRow(DocumentPart):
    cells: list[TableCell]
    fit_id: str | None = None
    """The fit that a row of a ladder or comparison stands for."""
    refit: Refit | None = None


class Table(DocumentPart):
    type: Literal["table"] = "table"
    title: str
    """Empty if the section's title serves."""
    columns: list[TableColumn]
    rows: list[TableRow]
    n_shown: int
    """How many of `rows` to show. Those after them are for a reader who asks for more."""
    n_total: int
    """How many rows the result has. A very long table keeps only the first in `rows`."""

    @property
    def caption(self) -> str:
        """The title, which says so if rows are left out."""
        return self.title if self.n_shown == self.n_total else f"{self.title} ({self.n_shown} of {self.n_total:,})"

    @property
    def panels(self) -> list[range]:
        """The positions of the columns, in runs that share a spanner."""
        spanners = [column.spanner for column in self.columns]
        starts = [index for index in range(1, len(spanners)) if spanners[index] != spanners[index - 1]]
        return [range(start, stop) for start, stop in pairwise([0, *starts, len(spanners)])]


class Note(DocumentPart):
    type: Literal["note"] = "note"
    text: str


class Picture(NamedTuple):
    caption: str
    svg: str


class Figure(DocumentPart):
    """Where pictures stand. They are slow to draw, so JSON leaves them out: see `report.html` and `diagram.svg`."""

    type: Literal["figure"] = "figure"
    kind: Literal["path_diagram", "heat_map", "dot_plot"]
    note: str = ""
    """How to read the pictures."""
    draw: SkipJsonSchema[Callable[[], list[Picture]]] = Field(default=list, exclude=True)


Block = Annotated[Table | Note | Figure, Field(discriminator="type")]


class Section(DocumentPart):
    id: str
    title: str
    flag: str = ""
    """Why the section's figures are in doubt, in a few words beside its title."""
    blocks: list[Block]


class Alarm(DocumentPart):
    """A fault that a reader must see before any figure."""

    title: str
    text: str = ""


class Document(DocumentPart):
    title: str
    facts: list[str]
    """A few phrases for under the title, such as the estimator and the sample size."""
    groups: list[str]
    """The groups' labels, where the result tells them."""
    alarms: list[Alarm]
    warnings: list[ResultWarning]
    sections: list[Section]
