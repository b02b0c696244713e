"""Results for Python: dictionaries, as the service gives them, that can also show themselves."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any, Literal

from covary.errors import CovaryError, suggestion
from covary.schemas.invariance import INVARIANCE_TABLES
from covary.schemas.result import TABLES

if TYPE_CHECKING:
    import pandas as pd

    from covary.schemas.document import Document


class Result(dict[str, Any]):
    """The result that the service would return. Printing it gives the readable report."""

    id: str | None = None
    """The job's id, if a service ran it."""

    _columns = TABLES

    def frame(self, table: str) -> "pd.DataFrame":
        """One of its tables as a pandas data frame."""
        import pandas as pd

        rows = self._rows(table)
        return pd.DataFrame(rows, columns=self._columns.get(table))

    def csv(self, table: str) -> str:
        """One of its tables as CSV, with every digit."""
        from covary.reports.csv import table_csv

        rows = self._rows(table)
        return table_csv(rows, list(rows[0]) if rows else self._columns[table])

    def html(self, title: str | None = None) -> str:
        """The report, as one self-contained page."""
        from covary.reports.html import as_html

        return as_html(self._document(title))

    def diagram(self, group: str | None = None, labels: Literal["raw", "standardized", "none"] = "raw") -> str:
        """The path diagram of one group, as SVG."""
        from covary.reports.diagram import diagram

        return diagram(self, group, labels)

    def __str__(self) -> str:
        from covary.reports.text import as_text

        return as_text(self._document())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        """In a frame, so that the report's styles leave the notebook alone."""
        style = "width: 100%; height: 40em; border: 0; resize: vertical"
        return f'<iframe title="Covary report" sandbox="" style="{style}" srcdoc="{escape(self.html())}"></iframe>'

    def _document(self, title: str | None = None) -> "Document":
        from covary.reports.documents import fit_document

        return fit_document(self, title)

    def _rows(self, table: str) -> list[dict[str, Any]]:
        present = [name for name in (*self._columns, "fit_indices") if name in self]
        if table not in present:
            raise CovaryError("not_found", f"The result has no table {table}.{suggestion(table, present)}")
        return [self[table]] if table == "fit_indices" else self[table]


class InvarianceLadder(Result):
    """An invariance result. `fits` has each step's own result by level, and `requests` what reproduces it."""

    _columns = INVARIANCE_TABLES

    def __init__(self, result: Mapping[str, Any], fits: dict[str, Result], requests: dict[str, dict[str, Any]]) -> None:
        super().__init__(result)
        self.fits, self.requests = fits, requests

    def diagram(self, group: str | None = None, labels: Literal["raw", "standardized", "none"] = "raw") -> str:
        """The path diagram of the first step."""
        return self.fits[self["steps"][0]["level"]].diagram(group, labels)

    def _document(self, title: str | None = None) -> "Document":
        from covary.reports.documents import invariance_document

        fits_by_id = {step["fit_id"]: self.fits[step["level"]] for step in self["steps"]}
        return invariance_document(self, title, fits_by_id)
