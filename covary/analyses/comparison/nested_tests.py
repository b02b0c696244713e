"""Difference tests between fits of the same data.

The fits are ordered by df. Of two neighbours, the *wider* has more free parameters, and the *narrower* must be nested
in it (`inference/nesting.py`). The difference of their chi-squares is tested on d, the difference of their df; for a
robust estimator it is scaled first (`inference/difference_tests.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import chdtrc

from covary.analyses.comparison.checks import Compared, check_comparison
from covary.analyses.fit.stored_solution import restore
from covary.errors import Notice
from covary.inference.difference_tests import satorra, satorra_bentler, scaling_trace
from covary.inference.fit_indices.by_group import chisq_correction
from covary.inference.nesting import at_moments_of, is_regular
from covary.inference.rows import Row
from covary.inference.satorra_bentler import ScaledTest
from covary.inference.solution import Solution
from covary.schemas.comparison import ComparisonRow

__all__ = ["Compared", "check_comparison", "compare"]

CHANGING = ("df", "cfi", "rmsea", "cfi_scaled", "rmsea_scaled", "cfi_robust", "rmsea_robust")
ROUNDING = 1e-6  # of a chi-square, relative to 1 + its size


@np.errstate(all="ignore")
def compare(
    fits: list[Compared], method: str | None = None, checkpoint: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """`rows` by rising df, each tested against the one before, and `warnings`. Equal df keep their order."""
    may_fall_back = method is None
    method = check_comparison(fits, method)
    entries = [_Entry(fit) for fit in sorted(fits, key=lambda fit: fit.indices["df"])]
    rows = [_row(entry.fit, method) for entry in entries]
    warnings = [notice for fit in fits for notice in _fit_warnings(fit)]
    for position, (wider, narrower) in enumerate(pairwise(entries), 1):

        def tick(progress: float = position / len(entries)) -> None:
            if checkpoint:
                checkpoint(progress)

        tick()
        pair = _Pair(wider, narrower, method, may_fall_back, tick)
        rows[position] |= pair.changes()
        if (statistic := pair.statistic()) is not None:
            rows[position] |= {"chisq_diff": statistic, "pvalue_diff": float(chdtrc(pair.d, max(statistic, 0)))}
        rows[position]["method"] = pair.method
        warnings += pair.warnings
    return {"rows": rows, "warnings": warnings}


def _row(fit: Compared, method: str) -> Row:
    indices = fit.indices
    own = {"fit_id": fit.fit_id, "level": fit.level, "method": method}
    return {name: indices.get(name) for name in ComparisonRow.model_fields} | own


def _has_warning(fit: Compared, code: str) -> bool:
    return any(warning["code"] == code for warning in fit.result["warnings"])


def _fit_warnings(fit: Compared) -> list[Notice]:
    found = []
    if not fit.result["admissible"]:
        message = f"The solution of {fit.title} is improper, so its tests are in doubt. See that fit's warnings."
        found.append(Notice(code="inadmissible_fit", message=message))
    if _has_warning(fit, "active_constraint") or _has_warning(fit, "boundary_solution"):
        message = (
            f"The solution of {fit.title} lies on a bound or inequality. Its differences then follow a mixture of "
            "chi-square distributions, and their p-values are approximate."
        )
        found.append(Notice(code="active_constraint", message=message))
    return found


@dataclass
class _Entry:
    fit: Compared

    @cached_property
    def solution(self) -> Solution:
        assert self.fit.problem is not None
        return self.fit.solution or restore(self.fit.problem, self.fit.result)

    @property
    def trace(self) -> float:
        """As `scaling_trace`, but from the stored result wherever that tells it."""
        indices = self.fit.indices
        if indices["chisq"] is None:
            return scaling_trace(self.solution)
        factor = indices["chisq_scaling_factor"]
        if not indices["df"]:
            return 0.0
        return np.nan if factor is None else float(indices["df"] * factor)

    @property
    def deviance(self) -> float:
        """The chi-square; or with no unrestricted model -2 logl, which differs from it by a constant."""
        indices, problem = self.fit.indices, self.fit.problem
        if indices["chisq"] is not None:
            return float(indices["chisq"])
        assert problem is not None
        return float(-2 * indices["logl"] * (1 - chisq_correction(problem.options, problem.samples)))


@dataclass
class _Pair:
    """Two neighbours in the table. What is left undefined leaves its reason in `warnings`."""

    wider: _Entry
    narrower: _Entry
    method: str
    may_fall_back: bool  # to another method, since none was asked for
    tick: Callable[[], None]
    warnings: list[Notice] = field(default_factory=list)

    @property
    def d(self) -> int:
        return int(self.narrower.fit.indices["df"] - self.wider.fit.indices["df"])

    @cached_property
    def common(self) -> Solution | None:
        """The wider model at the narrower one's moments; None if they are not nested."""
        return at_moments_of(self.wider.solution, self.narrower.solution, self.tick)

    def warn(self, code: str, message: str) -> None:
        message = f"Comparing {self.narrower.fit.title} with {self.wider.fit.title}: {message}"
        self.warnings.append(Notice(code=code, message=message))

    def changes(self) -> Row:
        before, after = self.wider.fit.indices, self.narrower.fit.indices
        names = [name for name in CHANGING if before.get(name) is not None and after.get(name) is not None]
        if before["baseline_df"] != after["baseline_df"]:
            self.warn(
                "different_baselines", "their observed predictors, and so their baselines, differ. No CFI change."
            )
            names = [name for name in names if not name.startswith("cfi")]
        return {f"{name}_diff": after[name] - before[name] for name in names}

    def statistic(self) -> float | None:
        if not self._is_testable():
            return None
        before, after = self.wider.deviance, self.narrower.deviance
        if after - before < -ROUNDING * (1 + abs(before)):
            self.warn(
                "negative_difference",
                "the model with more freedom fits worse, so it has stopped at a local optimum and there is no test. "
                "Fit it again with start_from the other, or with search.",
            )
            return None
        test = self._scaling()
        if test is not None and not test.scaling_factor > 0 and self.may_fall_back and self._suits_satorra_2000:
            self.warn(
                "negative_difference",
                f"{self.method} gives no positive scaling factor, so satorra_2000 was used. Report it as Satorra's "
                "(2000) scaled and shifted test.",
            )
            self.method = "satorra_2000"
            test = self._scaling()
        if test is None or not np.isfinite(test.scaling_factor):
            self.warn(
                "test_undefined",
                f"{self.method} is undefined: a scaling factor is missing, the observed information is not positive "
                f"definite, or active bounds hold parameters still.{self._cure}",
            )
            return None
        if test.scaling_factor <= 0:
            self.warn("negative_difference", f"the scaled difference is negative, so it is left out.{self._cure}")
            return None
        return float(test.of(max(after - before, 0.0)))

    @property
    def _suits_satorra_2000(self) -> bool:
        return self.method != "satorra_2000" and bool(self.wider.fit.problem and self.narrower.fit.problem)

    @property
    def _cure(self) -> str:
        """A sentence that starts with a space, or nothing."""
        if self.method == "satorra_2000":
            return ""
        if self._suits_satorra_2000:
            return " Use method satorra_2000, which cannot be negative."
        return " The method satorra_2000 cannot be negative, but needs the data: upload them and fit again."

    def _is_testable(self) -> bool:
        fits = self.wider.fit, self.narrower.fit
        has_data = all(fit.problem for fit in fits)
        if unidentified := [fit.title for fit in fits if _has_warning(fit, "not_identified")]:
            self.warn("not_identified", f"{unidentified[0]} is not identified, so its df are wrong. There is no test.")
        elif not self.d:
            kind = ""
            if has_data:
                kind = " are equivalent, and" if self.common else " are not nested, and"
            self.warn("equal_df", f"the models{kind} have the same df, so there is no test.")
        elif not has_data:
            self.warn("nesting_unchecked", "the dataset is gone, so it is unchecked that one is nested in the other.")
            return True
        elif self.common is None:
            self.warn(
                "not_nested",
                "the second could not reproduce the moments that the first implies, so they are not nested and there "
                "is no test. Compare AIC or BIC.",
            )
        else:
            if not is_regular(self.common, self.wider.solution):
                self.warn(
                    "irregular_nesting",
                    "the second is not identified where it equals the first, as when a factor or a twin model's "
                    "path vanishes. The difference then follows no chi-square distribution, and its p-value is only "
                    "a rough guide.",
                )
            return True
        return False

    def _scaling(self) -> ScaledTest | None:
        if self.method == "likelihood_ratio":
            return ScaledTest(1.0, 1.0)
        if self.method == "satorra_2000":
            return satorra(self.wider.solution, self.narrower.solution, self.d)
        trace = self.wider.trace
        if self.method == "satorra_bentler_2010" and trace:
            assert self.common is not None
            if self.common.options.information == "observed" and self.common.observed.null.size:
                return None
            trace = scaling_trace(self.common)
        return satorra_bentler(trace, self.narrower.trace, self.d)
