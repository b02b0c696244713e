"""A path diagram as SVG. Graphviz places the variables and routes the paths; it never sees a user's text."""

from covary.reports.diagram.drawing import draw
from covary.reports.diagram.graph import Labels, NoDiagram, graph_of
from covary.reports.diagram.svg import notice, render
from covary.reports.formatting import Row

__all__ = ["Labels", "diagram"]


def diagram(result: Row, group: str | None = None, labels: Labels = "raw") -> str:
    """Of one group, by default the first. Where a model cannot be drawn, the picture says why."""
    try:
        graph = graph_of(result, group, labels)
        return render(graph, draw(graph))
    except NoDiagram as reason:
        return notice(str(reason))
