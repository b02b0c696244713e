"""document, report.html, report.txt and diagram.svg"""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from covary.reports.diagram import Labels, diagram
from covary.reports.html import as_html
from covary.reports.text import as_text
from covary.schemas.base import Schema
from covary.schemas.document import Document
from covary_app.fits import service as fits
from covary_app.reports import service
from covary_app.web.dependencies import NO_QUERY, CurrentCaller

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


class SvgResponse(Response):
    media_type = "image/svg+xml"


class DiagramQuery(Schema):
    group: str | None = None
    """A group's label. By default the first group."""
    labels: Labels = "raw"


router = APIRouter(prefix="/v1", tags=["reports"])


@router.get("/fits/{id}/report.html", response_class=HTMLResponse, dependencies=[NO_QUERY])
def get_html_report(id: str, caller: CurrentCaller) -> Response:
    """The result as one self-contained, printable page."""
    return HTMLResponse(as_html(service.fit(caller, id)), headers=HEADERS)


@router.get("/fits/{id}/report.txt", response_class=PlainTextResponse, dependencies=[NO_QUERY])
def get_text_report(id: str, caller: CurrentCaller) -> Response:
    """The result, to be read in a terminal."""
    return PlainTextResponse(as_text(service.fit(caller, id)), headers=HEADERS)


@router.get("/fits/{id}/diagram.svg", response_class=SvgResponse)
def get_diagram(id: str, caller: CurrentCaller, query: Annotated[DiagramQuery, Query()]) -> Response:
    """One group's path diagram."""
    return SvgResponse(diagram(fits.result(caller, id), query.group, query.labels), headers=HEADERS)


@router.get("/invariance/{id}/report.html", response_class=HTMLResponse, dependencies=[NO_QUERY])
def get_invariance_html_report(id: str, caller: CurrentCaller) -> Response:
    """The ladder and a plot of the groups' parameters, as one self-contained, printable page."""
    return HTMLResponse(as_html(service.invariance(caller, id)), headers=HEADERS)


@router.get("/invariance/{id}/report.txt", response_class=PlainTextResponse, dependencies=[NO_QUERY])
def get_invariance_text_report(id: str, caller: CurrentCaller) -> Response:
    """The ladder, to be read in a terminal."""
    return PlainTextResponse(as_text(service.invariance(caller, id)), headers=HEADERS)


@router.get("/fits/{id}/document", dependencies=[NO_QUERY])
def get_fit_document(id: str, caller: CurrentCaller) -> Document:
    """The report's sections, tables and notes, rounded and named, for a program to lay out."""
    return service.fit(caller, id)


@router.get("/invariance/{id}/document", dependencies=[NO_QUERY])
def get_invariance_document(id: str, caller: CurrentCaller) -> Document:
    """The sections, tables and notes of the ladder's report, rounded and named, for a program to lay out."""
    return service.invariance(caller, id)


@router.get("/comparisons/{id}/document", dependencies=[NO_QUERY])
def get_comparison_document(id: str, caller: CurrentCaller) -> Document:
    """The comparison's tables and notes, rounded and named, for a program to lay out."""
    return service.comparison(caller, id)
