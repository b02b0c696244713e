"""Measurement invariance: a ladder of ever stricter fits, and the search for partial invariance."""

from covary.analyses.invariance.design import check_invariance
from covary.analyses.invariance.ladder import Ladder, StoredStep, run_invariance

__all__ = ["Ladder", "StoredStep", "check_invariance", "run_invariance"]
