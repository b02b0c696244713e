"""A fit result. The engine builds plain dictionaries of this shape; the classes document and test it."""

from typing import Literal, get_args, get_origin

from pydantic import Field

from covary.schemas.base import Record
from covary.schemas.extra_tables import ExtraTables
from covary.schemas.resampling import ResamplingResults


class Place(Record):
    """A position in the model, in lavaan's notation."""

    group: str | None
    lhs: str | None
    op: str | None
    rhs: str | None


class NamedPlace(Place):
    label: str | None
    name: str | None
    """The parameter's name in expressions and in `parameters`. Places that share a name are equal."""


class DeclaredParameter(NamedPlace):
    status: Literal["free", "fixed", "dependent"]
    value: float | None
    """The value of a fixed place."""
    start: float | None
    lower: float | None
    upper: float | None


class Parameter(NamedPlace):
    status: Literal["free", "fixed", "dependent"]
    estimate: float | None
    se: float | None
    z: float | None
    pvalue: float | None
    ci_lower: float | None
    ci_upper: float | None
    std_lv: float | None
    std_all: float | None
    std_all_se: float | None
    std_all_ci_lower: float | None = None
    """This and the next are present after a bootstrap or jackknife."""
    std_all_ci_upper: float | None = None


class GroupFit(Record):
    label: str
    n_obs: int
    n_dropped: int
    chisq: float | None
    chisq_percent: float | None
    rmr: float | None
    srmr: float | None
    gfi: float | None
    nfi: float | None


class ConstraintState(Record):
    expression: str
    kind: Literal["bound", "linear", "nonlinear"]
    active: bool
    multiplier: float | None
    """The change in half the fit function per unit added to the constraint's right-hand side."""


class LmTest(Place):
    kind: Literal["add", "release_equality", "release_constraint"]
    label: str | None
    constraint: str | None
    statistic: float
    df: int
    pvalue: float
    epc: float | None
    epc_std: float | None
    into_fixed_predictor: bool | None = None
    """A path into a predictor that `fixed_x` fixes. Its test does not foretell a refit, so do not act on it."""


class WaldResult(Record):
    name: str
    statistic: float | None
    df: int | None
    pvalue: float | None


class StepwiseWald(NamedPlace):
    step: int
    increment: float
    statistic: float
    df: int
    pvalue: float


class Effect(Record):
    group: str
    source: str = Field(alias="from")
    to: str
    kind: Literal["total", "direct", "indirect"]
    estimate: float | None
    se: float | None
    std_all: float | None
    std_all_se: float | None
    ci_lower: float | None = None
    """This and the rest are present after a bootstrap or jackknife."""
    ci_upper: float | None = None
    std_all_ci_lower: float | None = None
    std_all_ci_upper: float | None = None


class RSquared(Record):
    group: str
    variable: str
    value: float | None


class Residual(Place):
    observed: float | None
    """Null where FIML has no estimate of the sample moment, and so no residual."""
    implied: float
    raw: float | None
    normalized: float | None
    standardized: float | None


class ResultWarning(Record):
    code: str
    message: str


class FitIndices(Record):
    npar: int
    chisq: float | None
    df: int
    pvalue: float | None
    baseline_chisq: float | None
    baseline_df: int
    cfi: float | None
    tli: float | None
    nfi: float | None
    rfi: float | None
    pnfi: float | None
    ifi: float | None
    rni: float | None
    logl: float | None
    unrestricted_logl: float | None
    aic: float | None
    bic: float | None
    bic2: float | None
    rmsea: float | None
    rmsea_ci_lower: float | None
    rmsea_ci_upper: float | None
    rmsea_pvalue: float | None
    srmr: float | None
    cn_05: float | None
    mfi: float | None
    ecvi: float | None
    fit_function: float | None
    rmr: float | None
    gfi: float | None
    agfi: float | None
    wilson_hilferty_z: float | None
    chisq_elliptic: float | None
    srmr_pooled: float | None
    pgfi_baseline: float | None
    ecvi_ml: float | None
    ecvi_ml_ci_lower: float | None
    ecvi_ml_ci_upper: float | None
    aic_chisq: float | None
    caic_chisq: float | None
    sbc_chisq: float | None
    chisq_scaled: float | None = None
    """This and the rest are present where the estimator needs the sandwich."""
    df_scaled: int | None = None
    """Unlike `df`, it always counts active inequalities."""
    pvalue_scaled: float | None = None
    chisq_scaling_factor: float | None = None
    chisq_shift: float | None = None
    baseline_chisq_scaled: float | None = None
    cfi_scaled: float | None = None
    tli_scaled: float | None = None
    rmsea_scaled: float | None = None
    rmsea_ci_lower_scaled: float | None = None
    rmsea_ci_upper_scaled: float | None = None
    rmsea_pvalue_scaled: float | None = None
    cfi_robust: float | None = None
    tli_robust: float | None = None
    rmsea_robust: float | None = None


class MissingIndex(Record):
    index: str
    reason: str


class UsedOptions(Record):
    """How the fit was made, with the defaults filled in."""

    raw_data: bool
    """Whether any group's data were rows rather than a matrix."""
    analyze: str | None
    missing: str
    parameterization: str | None
    """Null unless a variable is ordinal."""
    weights_scale: str | None = None
    """Null without sampling weights. A stored result that lacks it had them scaled over all groups."""
    se: str
    information: str
    sandwich: bool
    """Whether the estimator's own errors and tests use the sandwich."""
    confidence: float
    rmsea_confidence: float
    special: list[str]
    """Which options that change the sample, its weights or the test were used, such as `cluster` or `ridge`."""


class FitResult(ExtraTables, ResamplingResults):
    converged: bool
    admissible: bool
    """No negative variance and no improper matrix."""
    iterations: int
    estimator: str
    likelihood: str
    n_obs: int
    engine_version: str
    options: UsedOptions | None = None
    """Absent from results that an earlier version stored."""
    fit_indices: FitIndices
    missing_indices: list[MissingIndex]
    """Why each null in `fit_indices` is undefined."""
    parameters: list[Parameter]
    groups: list[GroupFit]
    constraints: list[ConstraintState]
    lm_tests: list[LmTest]
    wald_tests: list[WaldResult]
    stepwise_wald: list[StepwiseWald]
    effects: list[Effect]
    r_squared: list[RSquared]
    residuals: list[Residual]
    warnings: list[ResultWarning]


class GroupSize(Record):
    label: str
    n_obs: int
    n_dropped: int


class Validation(Record):
    """What is known of a fit before it runs."""

    npar: int
    df: int
    groups: list[GroupSize]
    parameters: list[DeclaredParameter]
    lavaan: str | None
    """The same model as lavaan text, where it has such a form."""
    warnings: list[ResultWarning]


TABLES: dict[str, list[str]] = {
    name: [column.alias or key for key, column in get_args(field.annotation)[0].model_fields.items()]
    for name, field in FitResult.model_fields.items()
    if get_origin(field.annotation) is list
}
"""Each table of a result, with its columns."""
