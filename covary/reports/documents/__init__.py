"""Each kind of result as a `Document`: which figures are shown, in what order, and under what names."""

from covary.reports.documents.comparison import comparison_document
from covary.reports.documents.fit import fit_document
from covary.reports.documents.invariance import invariance_document

__all__ = ["comparison_document", "fit_document", "invariance_document"]
