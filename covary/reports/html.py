"""A document as one self-contained web page, with no script and no outside request."""

from covary.reports.templating import fill
from covary.schemas.document import Document


def as_html(document: Document) -> str:
    return fill("report.html", document=document, svg_width=_svg_width)


def _svg_width(svg: str) -> float:
    """The first `width` in an SVG is the whole picture's."""
    return float(svg.partition('width="')[2].partition('"')[0])
