"""Differences that are by design. Each function checks that it accounts for one; its docstring says why."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import covary
from lavaan_comparison.figures import (
    Difference,
    Figures,
    Result,
    close,
    covary_figures,
    group_numbers,
    lavaan_figures,
    place,
)


@dataclass
class Pair:
    """Both programs' answers. Covary was given `posed`, and lavaan `request`, which may be a restatement of it."""

    posed: Result
    request: Result
    result: Result
    lavaan: Result

    def __post_init__(self) -> None:
        self.theirs = lavaan_figures(self.lavaan, self.request)
        self.ours = covary_figures(self.result, self.theirs)
        self._refits: dict[str, Figures] = {}

    def ours_with(self, statements: str) -> Figures:
        """Covary's figures for the model with these further statements."""
        if statements not in self._refits:
            model = self.posed["model"] | {"text": f"{self.posed['model']['text']}\n{statements}"}
            self._refits[statements] = covary_figures(covary.fit(self.posed | {"model": model}), self.theirs)
        return self._refits[statements]


def sample_moments(difference: Difference, pair: Pair) -> bool:
    """lavaan lists modification indices for moments that fixed_x sets to the sample's. Checked: they are zero."""
    if not difference.quantity.startswith("modification_indices.") or difference.ours is not None:
        return False
    statistic = pair.theirs["modification_indices.statistic", difference.at]
    is_fixed_moment = difference.at[2] in ("~~", "~1") and pair.theirs.get(("parameters.se", difference.at)) == 0
    return is_fixed_moment and statistic is not None and statistic < 1e-10


def barely_identified(difference: Difference, pair: Pair) -> bool:
    """lavaan drops a candidate whose information per case is under 6e-6, whatever its units; Covary's rule is free of
    units. Checked: lavaan considers the candidate, and that information, statistic / epc^2 / N, is so small.
    """
    key = "modification_indices.statistic", difference.at
    if not difference.quantity.startswith("modification_indices.") or pair.theirs.get(key, 0) is not None:
        return False
    statistic, change = pair.ours.get(key), pair.ours.get(("modification_indices.epc", difference.at))
    return statistic is not None and change is not None and statistic < 6.1e-6 * change**2 * pair.result["n_obs"]


def unidentified_release(difference: Difference, pair: Pair) -> bool:
    """Covary does not test an equality that the model needs to be identified. Checked: lavaan's statistic is zero."""
    is_zero = difference.theirs is not None and difference.theirs < 1e-8
    return difference.quantity == "score_tests.statistic" and difference.ours is None and is_zero


def change_in_a_variance(difference: Difference, pair: Pair) -> bool:
    """For a variance, Covary's standardized change is the change over the variable's implied variance; lavaan's is
    often 0 or 1, whatever the change. Checked: Covary's is lavaan's own change over that variance.
    """
    if difference.quantity != "modification_indices.epc_std" or difference.at[1] != difference.at[3]:
        return False
    groups = group_numbers(pair.result)
    implied = [row["implied"] for row in pair.result["residuals"] if place(row, groups[row["group"]]) == difference.at]
    estimate, share = (pair.theirs.get((f"parameters.{name}", difference.at)) for name in ("estimate", "std_all"))
    variance = estimate / share if estimate and share else implied[0] if implied else None
    change = pair.theirs.get(("modification_indices.epc", difference.at))
    return variance is not None and change is not None and close(difference.ours, change / variance)


def no_error(difference: Difference, pair: Pair) -> bool:
    """Where constraints determine a quantity, its variance rounds to either side of 0, and lavaan's error may be NaN.
    Checked: Covary gives it no error.
    """
    error = {"parameters.ci_lower": "parameters.se"}.get(difference.quantity, difference.quantity)
    is_error = error in ("parameters.se", "parameters.std_all_se")
    return is_error and difference.theirs is None and pair.ours.get((error, difference.at)) == 0


def more_df_than_baseline(difference: Difference, pair: Pair) -> bool:
    """lavaan has no NFI or RFI for a model with more df than its baseline. Checked: the df, and the formulas."""
    chisq, df, baseline, baseline_df = (
        pair.lavaan["fit_indices"][name] for name in ("chisq", "df", "baseline.chisq", "baseline.df")
    )
    if difference.theirs is not None or df <= baseline_df:
        return False
    formulas = {"fit_indices.nfi": 1 - chisq / baseline, "fit_indices.rfi": 1 - chisq / df / (baseline / baseline_df)}
    return difference.quantity in formulas and close(difference.ours, formulas[difference.quantity])


def score_tests_with_inequalities(difference: Difference, pair: Pair) -> bool:
    """lavaan has no score tests for a model with an inequality, so these are not compared. Checked: it says so."""
    tests = pair.lavaan["score_tests"]
    refused = isinstance(tests, dict) and "inequality" in tests.get("error", "")
    inequality = isinstance(difference.at, str) and ("<" in difference.at or ">" in difference.at)
    return difference.quantity == "score_tests.statistic" and difference.theirs is None and (refused or inequality)


def improper_disturbances(difference: Difference, pair: Pair) -> bool:
    """lavaan's check looks at the latent variables' total covariances, and Covary's also at their disturbances'.
    Checked: lavaan's own solution has a correlation beyond 1 between two of them.
    """
    if difference.quantity != "admissible" or difference.ours:
        return False
    latent = {row["lhs"] for row in pair.lavaan["estimates"] if row["op"] == "=~"}
    rows = [row for row in pair.lavaan["standardized"] if row["op"] == "~~" and row["lhs"] != row["rhs"]]
    return any(row["lhs"] in latent and abs(row["est.std"] or 0) > 1 for row in rows)


def definition_in_no_one_group(difference: Difference, pair: Pair) -> bool:
    """A parameter that groups share has another standardized value in each. lavaan standardizes a definition by the
    first group's; Covary gives none if its labels do not single out a group. Checked: several groups have them all.
    """
    is_standardized = difference.quantity in ("parameters.std_lv", "parameters.std_all", "parameters.std_all_se")
    if not is_standardized or difference.at[2] != ":=" or pair.ours["parameters.std_all", difference.at] is not None:
        return False
    rows = pair.lavaan["estimates"]
    formulas = {row["lhs"]: row["rhs"] for row in rows if row["op"] == ":="}

    def groups_having(name: str) -> set[int]:
        if name not in formulas:
            return {row.get("group", 1) for row in rows if row["label"] == name}
        used = re.findall(r"\b[a-z]\w*\b(?!\()", formulas[name])  # names, but not those of functions
        return set.intersection(*map(groups_having, used))

    return not difference.ours and len(groups_having(difference.at[1])) > 1


ML_CHECKS: list[Callable[[Difference, Pair], bool]] = [
    sample_moments,
    barely_identified,
    unidentified_release,
    change_in_a_variance,
    no_error,
    more_df_than_baseline,
    score_tests_with_inequalities,
    improper_disturbances,
    definition_in_no_one_group,
]
