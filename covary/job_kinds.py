"""The registry of the kinds of job. The service's routes, its workers, the library and the client all read it.

A line names its analysis without importing it, so that `covary.Client` does not load the engine. A batch is not here:
it computes nothing, and is the service's way to hold many fits.
"""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covary.analyses.interface import Analysis


@dataclass(frozen=True)
class JobKind:
    name: str
    """A job's `kind`. Databases store it, so it never changes."""
    resource: str
    """Its routes are under /v1/`resource`."""
    module: str
    """Whose `ANALYSIS` describes it."""

    @property
    def path(self) -> str:
        return f"/v1/{self.resource}"

    @cached_property
    def analysis(self) -> "Analysis[Any]":
        return import_module(self.module).ANALYSIS


KINDS: dict[str, JobKind] = {}


def register(name: str, resource: str, module: str) -> None:
    """Add a kind of job. The service and its workers read the registry once, as they are imported."""
    if any(name == kind.name or resource == kind.resource for kind in KINDS.values()):
        raise ValueError(f"A kind of job already has the name {name!r} or the resource {resource!r}.")
    KINDS[name] = JobKind(name, resource, module)


register("fit", "fits", "covary.analyses.fit.analysis")
register("comparison", "comparisons", "covary.analyses.comparison.analysis")
register("invariance", "invariance", "covary.analyses.invariance.analysis")
