"""Each kind of result as a `Document`: which figures are shown, in what order, and under what names."""

from collections.abc import Callable, Mapping

from covary.reports.documents.comparison import comparison_document
from covary.reports.documents.fit import fit_document
from covary.reports.documents.invariance import invariance_document
from covary.reports.formatting import Row
from covary.schemas.document import Document

Documenter = Callable[[Row, str | None, Mapping[str, Row]], Document]
"""From a result, its title, and by their ids the results of any fits that its job made."""

__all__ = ["Documenter", "comparison_document", "fit_document", "invariance_document"]
