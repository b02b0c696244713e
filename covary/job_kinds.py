"""The registry of the kinds of job. The service's routes, its workers, the library and the client all read it.

A line names its analysis without importing it, so that `covary.Client` does not load the engine. A batch is not here:
it computes nothing, and is the service's way to hold many fits.
"""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covary.analyses.interface import Analysis
    from covary.reports.documents import Documenter


@dataclass(frozen=True)
class JobKind:
    name: str
    """A job's `kind`. Databases store it, so it never changes."""
    resource: str
    """Its routes are under /v1/`resource`."""
    module: str
    """Whose `ANALYSIS` describes it."""
    document: str | None = None
    """If it has reports, the function that gives its `Document`, as `module:name`. See `Documenter`."""

    @property
    def path(self) -> str:
        return f"/v1/{self.resource}"

    @cached_property
    def analysis(self) -> "Analysis[Any]":
        return import_module(self.module).ANALYSIS

    @cached_property
    def documenter(self) -> "Documenter | None":
        return resolve_name(self.document) if self.document else None


KINDS: dict[str, JobKind] = {}


def register(name: str, resource: str, module: str, document: str | None = None) -> None:
    """Add a kind of job. The service and its workers read the registry once, as they are imported."""
    if any(name == kind.name or resource == kind.resource for kind in KINDS.values()):
        raise ValueError(f"A kind of job already has the name {name!r} or the resource {resource!r}.")
    KINDS[name] = JobKind(name, resource, module, document)


register("fit", "fits", "covary.analyses.fit.analysis", "covary.reports.documents:fit_document")
register(
    "comparison", "comparisons", "covary.analyses.comparison.analysis", "covary.reports.documents:comparison_document"
)
register(
    "invariance", "invariance", "covary.analyses.invariance.analysis", "covary.reports.documents:invariance_document"
)
