"""Which path diagrams a document has."""

from covary.reports.diagram import diagram
from covary.reports.fit_result import group_labels
from covary.reports.formatting import Row
from covary.schemas.document import Figure, Picture

MOST_DIAGRAMS = 3


def path_diagrams(fit: Row) -> list[Figure]:
    """Of every group, or of the first if they are many."""
    labels, note = group_labels(fit), ""
    if len(labels) > MOST_DIAGRAMS:
        labels, note = labels[:1], f"The first of {len(labels)} groups."

    def draw() -> list[Picture]:
        # A model that cannot be drawn gives the same notice for each group.
        distinct = dict.fromkeys(diagram(fit, label) for label in labels)
        return [Picture("", svg) for svg in distinct]

    return [Figure(kind="path_diagram", note=note, draw=draw)] if labels else []


def unlabelled_diagram(fit: Row) -> Figure:
    return Figure(kind="path_diagram", draw=lambda: [Picture("", diagram(fit, labels="none"))])
