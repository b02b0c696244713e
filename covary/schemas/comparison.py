"""A comparison of stored fits."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator

from covary.schemas.base import Many, Record, Schema, Text, validated
from covary.schemas.result import ResultWarning

Method = Literal["likelihood_ratio", "satorra_bentler_2001", "satorra_bentler_2010", "satorra_2000"]
MOST_FITS = 50


class ComparisonRequest(Schema):
    """Fits of the same data. Each is tested against the one with the next fewer degrees of freedom."""

    name: Text | None = None
    """Labels the job."""
    fits: Many[Text] = Field(min_length=2, max_length=MOST_FITS)
    """The ids of succeeded fits, in any order."""
    method: Method | None = None
    """By default `likelihood_ratio`; `satorra_bentler_2001` for MLM and MLR; `satorra_2000` for other scaled tests."""

    @field_validator("fits")
    @classmethod
    def _distinct(cls, fits: list[str]) -> list[str]:
        if len(set(fits)) < len(fits):
            raise ValueError("a fit is listed twice; give each once")
        return fits

    @classmethod
    def parse(cls, value: Any) -> Self:
        """The request in decoded JSON, or a `CovaryError` that points at what is wrong."""
        return validated(cls, value)


class ComparisonRow(Record):
    """A fit's own indices, and as `_diff` their change from the row before."""

    fit_id: str | None
    """The id of the fit."""
    level: str | None
    """The level of invariance; null outside an invariance analysis."""
    chisq: float | None
    """The fit's plain chi-square. Like the indices after it, it is never the scaled one."""
    df: int
    cfi: float | None
    """The plain CFI."""
    rmsea: float | None
    """The plain RMSEA."""
    srmr: float | None
    """The SRMR."""
    aic: float | None
    """The AIC."""
    bic: float | None
    """The BIC."""
    chisq_diff: float | None
    """The chi-square difference from the row before. The statistic of `method`: with a robust estimator, the scaled
    difference."""
    df_diff: int | None
    """The degrees of freedom of the difference test."""
    pvalue_diff: float | None
    """The p-value of the difference test."""
    cfi_diff: float | None
    """The change in the plain CFI."""
    rmsea_diff: float | None
    """The change in the plain RMSEA."""
    method: Method
    """The difference test that this row used."""
    chisq_scaled: float | None
    """The scaled chi-square. This and the rest are null unless the estimator has a scaled test."""
    cfi_scaled: float | None
    """The scaled CFI."""
    rmsea_scaled: float | None
    """The scaled RMSEA."""
    cfi_robust: float | None
    """The robust CFI."""
    rmsea_robust: float | None
    """The robust RMSEA."""
    cfi_scaled_diff: float | None
    """The change in the scaled CFI."""
    rmsea_scaled_diff: float | None
    """The change in the scaled RMSEA."""
    cfi_robust_diff: float | None
    """The change in the robust CFI."""
    rmsea_robust_diff: float | None
    """The change in the robust RMSEA."""


class ComparisonResult(Record):
    rows: list[ComparisonRow]
    """Each fit, tested against the one before. By rising df."""
    warnings: list[ResultWarning]
    """What to know before using the tests."""
