"""The tables that a result has only when `include` asks for them."""

from typing import Literal

from pydantic import Field

from covary.schemas.base import Record


class EstimateCovariance(Record):
    row: str
    column: str
    covariance: float | None
    correlation: float | None


class Descriptive(Record):
    group: str
    variable: str
    n: int
    mean: float | None
    sd: float | None
    skewness: float | None
    kurtosis: float | None
    """In excess of the normal distribution's."""


class Kurtosis(Record):
    group: str
    mardia: float | None
    relative: float | None
    normalized: float | None
    mardia_kappa: float | None
    mean_scaled: float | None
    adjusted_mean_scaled: float | None
    mean_kappa: float | None
    least_squares_kappa: float | None
    lower_bound: float
    below_bound: bool | None
    """Whether `mardia_kappa` or `mean_scaled` is less than any elliptical distribution allows."""


class KurtosisCase(Record):
    group: str
    rank: int
    row: int
    """The row's number in the data, from 1."""
    frequency: int
    squared_distance: float
    contribution: float
    """What one such case adds to `mardia`."""


class Determination(Record):
    group: str
    kind: Literal["all", "latent", "manifest", "set"]
    name: str | None
    n_variables: int
    value: float | None


class Stability(Record):
    group: str
    recursive: bool
    coefficient: float
    stable: bool


class LatentMoment(Record):
    group: str
    lhs: str
    op: Literal["~~", "~1"]
    rhs: str
    estimate: float | None
    correlation: float | None


class ScoreCoefficient(Record):
    group: str
    latent: str
    variable: str
    coefficient: float | None


class RankedResidual(Record):
    group: str
    kind: Literal["raw", "normalized", "standardized"]
    rank: int
    lhs: str
    op: Literal["~~", "~1"]
    rhs: str
    value: float


class Start(Record):
    name: str
    start: float | None
    estimate: float | None
    gradient: float | None
    """Of the fit function, at the estimates."""


class HistoryStep(Record):
    iteration: int
    fit_function: float | None
    change: float | None
    decrement: float | None
    damping: float | None
    active_constraints: int


class MatrixEntry(Record):
    group: str
    matrix: str
    row: str
    column: str
    estimate: float | None
    se: float | None
    std_lv: float | None
    std_all: float | None


class Communality(Record):
    group: str
    variable: str
    communality: float | None
    uniqueness: float | None
    se: float | None


class LmSetTest(Record):
    set: str
    kind: Literal["add", "release_equality"]
    group: str
    lhs: str
    op: str
    rhs: str
    label: str | None
    statistic: float
    df: int
    pvalue: float
    epc: float | None
    epc_std: float | None
    into_fixed_predictor: bool | None = None


class Pattern(Record):
    group: str
    pattern: int
    missing: str
    """The variables that these cases lack, separated by commas."""
    n_missing: int
    n_obs: int


class Coverage(Record):
    group: str
    lhs: str
    rhs: str
    n_obs: int
    coverage: float
    """The share of the group's cases that observe both variables."""


class Reliability(Record):
    """Of the plain sum of a factor's observed indicators."""

    group: str
    factor: str
    n_items: int
    n_reversed: int
    """Items whose loading has the other sign. They lower omega and alpha unless they are recoded."""
    omega: float | None
    """The factor's share of the sum's implied variance."""
    omega_observed: float | None
    """Its share of the sum's variance in the sample."""
    alpha: float | None
    alpha_ordinal: float | None
    """Alpha from polychoric correlations, if any item is ordinal."""
    ave: float | None


class ExtraTables(Record):
    vcov: list[EstimateCovariance] = Field(default_factory=list)
    descriptives: list[Descriptive] = Field(default_factory=list)
    kurtosis: list[Kurtosis] = Field(default_factory=list)
    kurtosis_cases: list[KurtosisCase] = Field(default_factory=list)
    determination: list[Determination] = Field(default_factory=list)
    stability: list[Stability] = Field(default_factory=list)
    latent_moments: list[LatentMoment] = Field(default_factory=list)
    score_coefficients: list[ScoreCoefficient] = Field(default_factory=list)
    ranked_residuals: list[RankedResidual] = Field(default_factory=list)
    starts: list[Start] = Field(default_factory=list)
    history: list[HistoryStep] = Field(default_factory=list)
    matrices: list[MatrixEntry] = Field(default_factory=list)
    communalities: list[Communality] = Field(default_factory=list)
    lm_sets: list[LmSetTest] = Field(default_factory=list)
    patterns: list[Pattern] = Field(default_factory=list)
    coverage: list[Coverage] = Field(default_factory=list)
    reliability: list[Reliability] = Field(default_factory=list)
