"""Resampling and global search: their options, and what they add to a result."""

from typing import Annotated, Literal

from pydantic import Field

from covary.schemas.base import Record, Schema

Seed = Annotated[int, Field(ge=0, lt=2**53)]
Interval = Literal["percentile", "bc", "bca"]
SearchMethod = Literal["multistart", "evolution"]


class Bootstrap(Schema):
    replicates: int = Field(1000, ge=2, le=10**12)
    seed: Seed | None = None
    """If left out, one is drawn and reported."""
    interval: Interval = "percentile"
    """`bc` corrects the percentiles for bias, and `bca` for skewness too."""
    bollen_stine: bool = False
    """Test the model against resamples of data transformed to fit it."""


class Search(Schema):
    method: SearchMethod = "multistart"
    starts: int | None = Field(None, ge=1, le=10**12)
    """The number of starting points (40), or the size of the evolving population (60)."""
    seed: Seed | None = None
    """If left out, one is drawn and reported."""


class Refits(Record):
    replicates: int
    failed: int
    """How many had unusable data or did not converge."""
    inadmissible: int
    """How many converged to an improper solution. They are kept."""


class BootstrapSummary(Refits):
    seed: int
    interval: Interval | None
    """Null if only the Bollen-Stine test was asked for; the counts are then that test's."""
    bollen_stine_pvalue: float | None
    bollen_stine_failed: int | None


class SearchSummary(Record):
    method: SearchMethod
    starts: int
    seed: int
    descents: int
    """How many times the optimizer was run, the plain fit included."""
    failed: int
    """How many of those reached no optimum."""


class Optimum(Record):
    rank: int
    chisq: float | None
    """Null where FIML has no unrestricted model."""
    hits: int
    """How many descents ended here."""
    admissible: bool
    plain_fit: bool
    """Whether the fit ends here without a search."""


class ResamplingResults(Record):
    """The keys that a result has only after resampling or a search."""

    bootstrap: BootstrapSummary | None = None
    jackknife: Refits | None = None
    search: SearchSummary | None = None
    optima: list[Optimum] = Field(default_factory=list)
