"""Resampling and global search: their options, and what they add to a result."""

from typing import Annotated, Literal

from pydantic import Field

from covary.schemas.base import Record, Schema

Seed = Annotated[int, Field(ge=0, lt=2**53)]
Interval = Literal["percentile", "bc", "bca"]
SearchMethod = Literal["multistart", "evolution"]


class Bootstrap(Schema):
    replicates: int = Field(1000, ge=2, le=10**12)
    """The number of bootstrap samples."""
    seed: Seed | None = None
    """The random seed. If left out, one is drawn and reported."""
    interval: Interval = "percentile"
    """`bc` corrects the percentiles for bias, and `bca` for skewness too."""
    bollen_stine: bool = False
    """Test the model against resamples of data transformed to fit it."""


class Search(Schema):
    method: SearchMethod = "multistart"
    """`multistart` descends from many starting points; `evolution` uses differential evolution."""
    starts: int | None = Field(None, ge=1, le=10**12)
    """The number of starting points (40), or the size of the evolving population (60)."""
    seed: Seed | None = None
    """The random seed. If left out, one is drawn and reported."""


class Refits(Record):
    replicates: int
    """The number of refits."""
    failed: int
    """How many had unusable data or did not converge."""
    inadmissible: int
    """How many converged to an improper solution. They are kept."""


class BootstrapSummary(Refits):
    seed: int
    """The random seed, which repeats the result."""
    interval: Interval | None
    """The kind of confidence interval. Null if only the Bollen-Stine test was asked for; the counts are then that
    test's."""
    bollen_stine_pvalue: float | None
    """The p-value of the Bollen-Stine test of the model."""
    bollen_stine_failed: int | None
    """How many of that test's replicates failed."""


class SearchSummary(Record):
    method: SearchMethod
    """The method of the search."""
    starts: int
    """The number of starting points, or the size of the population."""
    seed: int
    """The random seed, which repeats the result."""
    descents: int
    """How many times the optimizer was run, the plain fit included."""
    failed: int
    """How many of those reached no optimum."""


class Optimum(Record):
    rank: int
    chisq: float | None
    """The chi-square at this optimum. Null where FIML has no unrestricted model."""
    hits: int
    """How many descents ended here."""
    admissible: bool
    """Whether it has no negative variance and no improper matrix."""
    plain_fit: bool
    """Whether the fit ends here without a search."""


class ResamplingResults(Record):
    """The keys that a result has only after resampling or a search."""

    bootstrap: BootstrapSummary | None = None
    """How the bootstrap went."""
    jackknife: Refits | None = None
    """How the jackknife went. It is present with `bca` intervals too."""
    search: SearchSummary | None = None
    """How the global search went."""
    optima: list[Optimum] = Field(default_factory=list)
    """The distinct optima that a global search found, best first."""
