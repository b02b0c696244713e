"""Differences by design that arise only beyond plain ML. Each function checks that it accounts for one."""

from collections.abc import Callable
from statistics import NormalDist

from lavaan_comparison.closed_forms import wls_baseline
from lavaan_comparison.explanations import Pair
from lavaan_comparison.figures import Difference, close, place


def among_fixed_predictors(difference: Difference, pair: Pair) -> bool:
    """A path that changes only the moments of fixed predictors has a gradient with no sampling variance, so Covary has
    no robust test of it. Checked: it leads into such a predictor, and lavaan's statistic is zero.
    """
    if not difference.quantity.startswith("modification_indices.") or difference.ours is not None:
        return False
    group, target, op, _ = difference.at
    is_fixed = op == "~" and pair.theirs.get(("parameters.se", (group, target, "~~", target))) == 0
    return is_fixed and "rescore" in pair.request and pair.theirs["modification_indices.statistic", difference.at] == 0


def unscaled_distribution(difference: Difference, pair: Pair) -> bool:
    """The plain chi-square of DWLS and ULS has no known distribution, so Covary gives no probability or interval for
    it. Checked: the estimator, and that the scaled test is there.
    """
    names = ("pvalue", "rmsea_pvalue", "rmsea_ci_lower", "rmsea_ci_upper", "cn_05")
    inefficient = pair.result["estimator"] in ("DWLS", "ULS", "WLSMV", "ULSMV")
    withheld = difference.quantity.removeprefix("fit_indices.") in names and difference.ours is None
    return withheld and inefficient and pair.ours["fit_indices.chisq_scaled", ""] is not None


def chi_square_with_units(difference: Difference, pair: Pair) -> bool:
    """The ULS chi-square of continuous variables depends on their units, so Covary gives no index that takes it for a
    pure number. Checked: the estimator, and that the variables are continuous.
    """
    names = ("rmsea", "rmsea_robust", "mfi", "ecvi")
    withheld = difference.quantity.removeprefix("fit_indices.") in names and difference.ours is None
    return withheld and pair.result["estimator"] == "ULS" and "ordered" not in pair.request["options"]


def baseline_scaling_of_one(difference: Difference, pair: Pair) -> bool:
    """Under DWLS the baseline's correction is exactly 1, and lavaan then drops the model's correction too from its
    robust CFI and TLI. Checked: they equal its plain ones, and Covary's follow from lavaan's scaling factor and shift.
    """
    name, indices = difference.quantity.removeprefix("fit_indices."), pair.lavaan["fit_indices"]
    if name not in ("cfi_robust", "tli_robust") or pair.result["estimator"] != "DWLS":
        return False
    df, baseline_df = indices["df"], indices["baseline.df"]
    excess = indices["chisq"] - indices["chisq.scaling.factor"] * (df - pair.lavaan["shift"])
    ratio = excess / (indices["baseline.chisq"] - baseline_df)
    corrected = 1 - max(ratio, 0) if name == "cfi_robust" else 1 - ratio * baseline_df / df
    return close(difference.theirs, indices[name.removesuffix("_robust")]) and close(difference.ours, corrected)


def bounded_baseline(difference: Difference, pair: Pair) -> bool:
    """lavaan keeps the baseline's variances at or above 0, and under WLS that bound can bind. Covary's are free.
    Checked: its chi-square equals the closed form, which has a negative variance, and lavaan's is higher.
    """
    if difference.quantity != "fit_indices.baseline_chisq" or pair.result["estimator"] != "WLS":
        return False
    chisq, least_variance = wls_baseline(pair.posed)
    return close(difference.ours, chisq) and least_variance < 0 and (difference.theirs or 0) > chisq


def derived_parameter(difference: Difference, pair: Pair) -> bool:
    """An ordinal variable's residual variance (delta) or scale factor (theta) follows from the other parameters. lavaan
    gives it no error. Checked: Covary's is that of the delta method, applied numerically to lavaan's fit.
    """
    is_error = difference.quantity in ("parameters.se", "parameters.ci_lower")
    if not (is_error and _is_derived(difference, pair) and pair.theirs["parameters.se", difference.at] == 0):
        return False
    error = next(row["se"] for row in pair.lavaan["derived_errors"] if place(row, row["group"]) == difference.at)
    if difference.quantity == "parameters.se":
        return close(difference.ours, error)
    return close(difference.ours, difference.theirs - NormalDist().inv_cdf(0.975) * error)


def derived_scale_factor(difference: Difference, pair: Pair) -> bool:
    """Under theta lavaan lists a modification index for a scale factor, which is no parameter there and cannot be
    freed. Checked: the parameterization, and the place.
    """
    withheld = difference.quantity.startswith("modification_indices.") and difference.ours is None
    return withheld and difference.at[2] == "~*~" and _is_derived(difference, pair)


def change_in_a_scale_factor(difference: Difference, pair: Pair) -> bool:
    """lavaan's standardized change in a scale factor is 1 or -1, whatever the change. Checked: Covary's is lavaan's own
    change over the scale factor, which is free of units.
    """
    if difference.quantity != "modification_indices.epc_std" or difference.at[2] != "~*~":
        return False
    change, scale = (
        pair.theirs.get((name, difference.at)) for name in ("modification_indices.epc", "parameters.estimate")
    )
    return change is not None and scale is not None and close(difference.ours, change / scale)


def _is_derived(difference: Difference, pair: Pair) -> bool:
    options, (_, lhs, op, rhs) = pair.request["options"], difference.at
    derived = "~*~" if options.get("parameterization") == "theta" else "~~"
    return op == derived and lhs == rhs and lhs in options.get("ordered", [])


def unobserved_moment(difference: Difference, pair: Pair) -> bool:
    """The data tell neither the mean nor the variance of an ordinal variable's response, so Covary has no residual for
    them. Checked: the variable is ordinal.
    """
    if difference.quantity != "residuals.raw" or difference.ours is not None:
        return False
    _, lhs, op, rhs = difference.at
    return lhs in pair.request["options"].get("ordered", []) and (op == "~1" or (op == "~~" and lhs == rhs))


def ordinal_robust_in_groups(difference: Difference, pair: Pair) -> bool:
    """With ordinal items in several groups, lavaan has no robust indices if thresholds are tied, and otherwise divides
    each group's part of the baseline's correction by its share of the cases. Checked: Covary's equal the formula,
    computed from lavaan's derivatives, weights and Gamma.
    """
    recomputed = pair.lavaan.get("ordinal_robust_indices") or {}
    name = difference.quantity.removeprefix("fit_indices.")
    affected = len(pair.result["groups"]) > 1 and (difference.theirs is None or name != "rmsea_robust")
    return affected and name in recomputed and close(difference.ours, recomputed[name])


def restricted_thresholds(difference: Difference, pair: Pair) -> bool:
    """The ordinal robust indices see only the correlations, so Covary withholds them from a model that restricts
    thresholds. Checked: lavaan's fit leaves a residual in a threshold.
    """
    if not difference.quantity.endswith("_robust") or difference.ours is not None:
        return False
    residuals = [row["raw"] for row in pair.lavaan["residuals"] if row["op"] == "|"]
    return not all(close(residual, 0) for residual in residuals)


def fiml_robust_with_free_predictors(difference: Difference, pair: Pair) -> bool:
    """lavaan's robust indices under FIML take the predictors for fixed in one step, even if fixed_x is false. Checked:
    Covary's equal lavaan's once that step is told otherwise.
    """
    recomputed = pair.lavaan.get("free_predictor_robust_indices") or {}
    name = difference.quantity.removeprefix("fit_indices.")
    return name in recomputed and close(difference.ours, recomputed[name])


def r_squared_above_one(difference: Difference, pair: Pair) -> bool:
    """lavaan gives no R-squared for a negative residual variance. Checked: Covary's is above 1, and flagged."""
    is_missing = difference.quantity.startswith("r_squared") and difference.theirs is None
    return is_missing and difference.ours is not None and difference.ours > 1 and not pair.result["admissible"]


ESTIMATOR_CHECKS: list[Callable[[Difference, Pair], bool]] = [
    r_squared_above_one,
    among_fixed_predictors,
    unscaled_distribution,
    chi_square_with_units,
    baseline_scaling_of_one,
    bounded_baseline,
    derived_parameter,
    derived_scale_factor,
    change_in_a_scale_factor,
    unobserved_moment,
    ordinal_robust_in_groups,
    restricted_thresholds,
    fiml_robust_with_free_predictors,
]
