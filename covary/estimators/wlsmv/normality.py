"""Whether continuous variables beside ordinal ones are normal enough for the default Gamma.

That Gamma inverts the outer product of the scores. For a variable's mean and variance, in standard units, with
skewness g and kurtosis k, this gives the sampling variances

    (k - 1) / (k - 1 - g²)   and   4 / (k - 1 - g²),      where the true ones are      1   and   k - 1.

A variable is named if either standard error is materially off, and its shape is beyond what chance would give.
"""

import numpy as np

from covary.arrays import Array
from covary.data.sample import Sample
from covary.errors import Notice, listing
from covary.model.table import GroupModel
from covary.schemas.options import Options

MATERIAL = 1.1  # the ratio of two standard errors
ALPHA = 0.01  # for all the variables and groups together
FEWEST_CASES = 20  # that the test of shape needs


def non_normal_margins(samples: list[Sample], groups: list[GroupModel], options: Options) -> list[Notice]:
    if options.asycov == "sandwich":
        return []
    shapes = [
        (name, _shape(sample, position, np.isin(group.observed, group.fixed_variables)))
        for sample, group in zip(samples, groups, strict=True)
        for position, name in enumerate(group.observed)
        if name not in group.categories and name not in group.fixed_variables
    ]
    names = [
        name
        for name, (skewness, kurtosis, n) in shapes
        if n >= FEWEST_CASES
        and _is_material(skewness, kurtosis)
        and normality_pvalue(skewness, kurtosis, n) < ALPHA / len(shapes)
    ]
    if not names:
        return []
    message = (
        f"These continuous variables are clearly not normal: {listing(names)}. Beside ordinal variables, the default "
        "standard errors and tests assume that they are, and can be far off. Set asycov: sandwich, which does not."
    )
    return [Notice(code="non_normal_margins", message=message)]


def _shape(sample: Sample, column: int, predictors: Array) -> tuple[float, float, float]:
    """The skewness and kurtosis of a column's residuals on the `predictors` (p,), and Kish's effective sample size."""
    assert sample.rows is not None
    seen = ~np.isnan(sample.rows[:, column])
    weights, values = sample.multipliers[seen], sample.rows[np.ix_(seen, predictors)]
    shares = weights / weights.sum()
    x, y = values - shares @ values, sample.rows[seen, column] - shares @ sample.rows[seen, column]
    x /= np.maximum(np.abs(x).max(axis=0), 1e-300)
    residuals = y - x @ np.linalg.lstsq(x * np.sqrt(shares)[:, None], y * np.sqrt(shares))[0]
    z = residuals / np.sqrt(shares @ residuals**2)
    squared_weights = weights.sum() if sample.sampling is None else weights @ sample.sampling[seen]
    return shares @ z**3, shares @ z**4, weights.sum() ** 2 / squared_weights


def _is_material(skewness: float, kurtosis: float) -> bool:
    determinant = kurtosis - 1 - skewness**2
    ratios = np.sqrt([(kurtosis - 1) / determinant, 4 / (determinant * (kurtosis - 1))])
    return bool((np.abs(np.log(ratios)) > np.log(MATERIAL)).any())


def normality_pvalue(skewness: float, kurtosis: float, n: float) -> float:
    """D'Agostino and Pearson's K²: two moments, each turned into a standard normal z, and chi-square on 2 df.

    SciPy's `normaltest` gives the same, but takes no weights.
    """
    # The skewness, by D'Agostino's fit of a Johnson curve.
    standard = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    its_kurtosis = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = np.sqrt(2 * (its_kurtosis - 1)) - 1
    z_skewness = np.arcsinh(standard * np.sqrt((w - 1) / 2)) / np.sqrt(np.log(w) / 2)

    # The kurtosis, by Anscombe and Glynn's fit of an inverse chi-square on a degrees of freedom.
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    its_skewness = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    its_skewness *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / its_skewness * (2 / its_skewness + np.sqrt(1 + 4 / its_skewness**2))
    z_kurtosis = (1 - 2 / (9 * a) - np.cbrt((1 - 2 / a) / (1 + standard * np.sqrt(2 / (a - 4))))) / np.sqrt(2 / (9 * a))
    return float(np.exp(-(z_skewness**2 + z_kurtosis**2) / 2))
