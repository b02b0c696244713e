"""The tables that a result has only when `include` asks for them."""

from typing import Literal

from pydantic import Field

from covary.schemas.base import Record


class EstimateCovariance(Record):
    row: str
    """The name of one parameter."""
    column: str
    """The name of the other."""
    covariance: float | None
    """The sampling covariance of their estimates."""
    correlation: float | None
    """The same as a correlation."""


class Descriptive(Record):
    group: str
    variable: str
    n: int
    """The number of cases."""
    mean: float | None
    """The sample mean."""
    sd: float | None
    """The sample standard deviation."""
    skewness: float | None
    """The sample skewness."""
    kurtosis: float | None
    """The sample kurtosis, in excess of the normal distribution's."""


class Kurtosis(Record):
    group: str
    mardia: float | None
    """Mardia's multivariate kurtosis."""
    relative: float | None
    """The relative multivariate kurtosis."""
    normalized: float | None
    """Mardia's kurtosis over its standard error under normality."""
    mardia_kappa: float | None
    """The kurtosis parameter kappa, from Mardia's measure."""
    mean_scaled: float | None
    """The mean scaled univariate kurtosis."""
    adjusted_mean_scaled: float | None
    """The same, with each kurtosis held above its lower bound."""
    mean_kappa: float | None
    """The multivariate mean kappa."""
    least_squares_kappa: float | None
    """The multivariate least-squares kappa."""
    lower_bound: float
    """The least kappa of an elliptical distribution."""
    below_bound: bool | None
    """Whether `mardia_kappa` or `mean_scaled` is less than any elliptical distribution allows."""


class KurtosisCase(Record):
    group: str
    rank: int
    row: int
    """The row's number in the data, from 1."""
    frequency: int
    """How many cases the row stands for."""
    squared_distance: float
    """The squared Mahalanobis distance from the group's mean."""
    contribution: float
    """What one such case adds to `mardia`."""


class Determination(Record):
    group: str
    kind: Literal["all", "latent", "manifest", "set"]
    """Which dependent variables: `all`, the `latent` ones, the `manifest` ones, or a named `set`."""
    name: str | None
    """The name of the set."""
    n_variables: int
    """How many dependent variables there are in it."""
    value: float | None
    """Their joint coefficient of determination."""


class Stability(Record):
    group: str
    recursive: bool
    """Whether the model has no feedback loop."""
    coefficient: float
    """The largest modulus of an eigenvalue of the matrix of paths."""
    stable: bool
    """Whether that is below 1, so that total effects exist."""


class LatentMoment(Record):
    group: str
    lhs: str
    op: Literal["~~", "~1"]
    rhs: str
    estimate: float | None
    correlation: float | None
    """A covariance as a correlation."""


class ScoreCoefficient(Record):
    group: str
    latent: str
    """The latent variable that is scored."""
    variable: str
    coefficient: float | None
    """The observed variable's weight in that score."""


class RankedResidual(Record):
    group: str
    kind: Literal["raw", "normalized", "standardized"]
    """`raw`, `normalized` or `standardized`."""
    rank: int
    lhs: str
    op: Literal["~~", "~1"]
    rhs: str
    value: float
    """The residual."""


class Start(Record):
    name: str
    """The free parameter's name."""
    start: float | None
    """Its start value."""
    estimate: float | None
    gradient: float | None
    """The gradient of the fit function, at the estimates."""


class HistoryStep(Record):
    iteration: int
    """The number of the iteration."""
    fit_function: float | None
    """The value of the fit function."""
    change: float | None
    """Its change from the iteration before."""
    decrement: float | None
    """The squared length of the scoring step, in the information of one observation."""
    damping: float | None
    """The Levenberg-Marquardt damping."""
    active_constraints: int
    """How many constraints are active."""


class MatrixEntry(Record):
    group: str
    matrix: str
    """The name of the matrix."""
    row: str
    """The variable of the row."""
    column: str
    """The variable of the column; empty for a vector."""
    estimate: float | None
    se: float | None
    std_lv: float | None
    std_all: float | None


class Communality(Record):
    group: str
    variable: str
    communality: float | None
    """The share of the variable's variance that is common."""
    uniqueness: float | None
    """The share that is unique."""
    se: float | None


class LmSetTest(Record):
    set: str
    """The name of the set."""
    kind: Literal["add", "release_equality"]
    """`add` or `release_equality`, as in `lm_tests`."""
    group: str
    lhs: str
    op: str
    rhs: str
    label: str | None
    """The label that the model gives the parameter."""
    statistic: float
    """The modification index."""
    df: int
    pvalue: float
    epc: float | None
    """The expected parameter change."""
    epc_std: float | None
    """The standardized expected parameter change."""
    into_fixed_predictor: bool | None = None
    """As in `lm_tests`."""


class Pattern(Record):
    group: str
    pattern: int
    """The number of the pattern."""
    missing: str
    """The variables that these cases lack, separated by commas."""
    n_missing: int
    """How many variables they lack."""
    n_obs: int
    """How many cases have this pattern."""


class Coverage(Record):
    group: str
    lhs: str
    rhs: str
    n_obs: int
    """How many cases observe both variables."""
    coverage: float
    """The share of the group's cases that observe both variables."""


class Reliability(Record):
    """Of the plain sum of a factor's observed indicators."""

    group: str
    factor: str
    n_items: int
    """How many observed indicators the factor has."""
    n_reversed: int
    """Items whose loading has the other sign. They lower omega and alpha unless they are recoded."""
    omega: float | None
    """McDonald's omega, or composite reliability: the factor's share of the sum's implied variance."""
    omega_observed: float | None
    """Omega with the observed variance: the factor's share of the sum's variance in the sample."""
    alpha: float | None
    """Cronbach's alpha."""
    alpha_ordinal: float | None
    """Alpha from polychoric correlations, if any item is ordinal."""
    ave: float | None
    """The average variance extracted (AVE)."""


class ExtraTables(Record):
    vcov: list[EstimateCovariance] = Field(default_factory=list)
    """The covariance matrix of the parameter estimates, as its lower triangle."""
    descriptives: list[Descriptive] = Field(default_factory=list)
    """Descriptive statistics of each observed variable."""
    kurtosis: list[Kurtosis] = Field(default_factory=list)
    """Measures of multivariate kurtosis."""
    kurtosis_cases: list[KurtosisCase] = Field(default_factory=list)
    """Multivariate outliers: each group's five rows that lie farthest from its mean."""
    determination: list[Determination] = Field(default_factory=list)
    """Coefficients of determination for sets of dependent variables."""
    stability: list[Stability] = Field(default_factory=list)
    """Whether the model's feedback loops are stable."""
    latent_moments: list[LatentMoment] = Field(default_factory=list)
    """The implied covariances of the latent variables with each other and with the observed, and their means."""
    score_coefficients: list[ScoreCoefficient] = Field(default_factory=list)
    """The weights of the regression factor scores."""
    ranked_residuals: list[RankedResidual] = Field(default_factory=list)
    """The ten largest residuals of each kind, in absolute value."""
    starts: list[Start] = Field(default_factory=list)
    """The start value, estimate and gradient of each free parameter."""
    history: list[HistoryStep] = Field(default_factory=list)
    """The iteration history: the optimizer's state before each step."""
    matrices: list[MatrixEntry] = Field(default_factory=list)
    """The solution as matrices in the model's own notation, with the reduced form."""
    communalities: list[Communality] = Field(default_factory=list)
    """The communality and uniqueness of each observed variable that a latent variable leads to."""
    lm_sets: list[LmSetTest] = Field(default_factory=list)
    """The modification indices of each set of parameters that a `calis` program names, largest first."""
    patterns: list[Pattern] = Field(default_factory=list)
    """The patterns of missing values. It comes by itself with `fiml` and `pairwise`."""
    coverage: list[Coverage] = Field(default_factory=list)
    """The covariance coverage of each pair of variables. It comes by itself with `fiml` and `pairwise`."""
    reliability: list[Reliability] = Field(default_factory=list)
    """The reliability of the plain sum of each factor's observed indicators."""
