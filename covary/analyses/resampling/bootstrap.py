"""The refits that a request asks for, and what they change in its result."""

import secrets
from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.analyses.replications import Helpers, Progress, replicate
from covary.analyses.resampling.bollen_stine import null_refitter
from covary.analyses.resampling.checks import check_deletions
from covary.analyses.resampling.design import design_of
from covary.analyses.resampling.refits import Draws, Refitter
from covary.analyses.resampling.series import RefitShare, Series, SeriesName
from covary.analyses.resampling.statistics import effect_figures, parameter_figures
from covary.analyses.resampling.tables import Figures, Replicates
from covary.errors import Notice, listing
from covary.estimation.layout import Layout
from covary.inference.rows import Row
from covary.inference.solution import Solution
from covary.schemas.resampling import Bootstrap

MANY = 0.05  # the share of failed or inadmissible refits that draws a warning
TAIL = 5  # the fewest replicates beyond each limit of an interval that draw no warning
NEW_COLUMNS = ("ci_lower", "ci_upper", "std_all_ci_lower", "std_all_ci_upper")


def seed_or_drawn(seed: int | None) -> int:
    """A drawn seed fits R's integers."""
    return secrets.randbelow(2**31) if seed is None else seed


class Resampled:
    """`solution` has the refits' covariance, if one was asked for. `summaries` are keys for the result.

    `warnings` is complete once the tables have been filled.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution, self.model = solution, solution.model
        self.wanted = solution.options.se in ("bootstrap", "jackknife")
        self.summaries: dict[str, Any] = {}
        self.warnings: list[Notice] = []
        self.replicates: Replicates | None = None

    def parameters(self, table: list[Row]) -> list[Row]:
        names = [row["name"] or f"{row['lhs']}{row['op']}{row['rhs']}" for row in table] if self.wanted else []
        return self._filled(table, names, lambda layout: partial(parameter_figures, self.model, layout))

    def effects(self, table: list[Row]) -> list[Row]:
        names = [f"the effect of {row['from']} on {row['to']}" for row in table] if self.wanted else []
        return self._filled(table, names, lambda layout: partial(effect_figures, layout))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def _filled(self, table: list[Row], names: list[str], figures: Callable[[Layout], Figures]) -> list[Row]:
        if not self.replicates:
            return [row | dict.fromkeys(NEW_COLUMNS) for row in table] if self.wanted else table
        gaps, no_interval = self.replicates.fill(table, figures(self.replicates.layout))
        if undefined := listing(compress(names, gaps)):
            message = (
                f"In some replicates these, or their standardized values, are undefined: {undefined}. "
                "Errors and intervals rest on the other replicates, and may be too narrow."
            )
            self.warn("undefined_in_replicates", message)
        if missing := listing(compress(names, no_interval)):
            message = (
                f"These, or their standardized values, have no interval: {missing}. Too many refits leave them "
                "undefined, or the bias correction is. Try the bootstrap's percentile interval."
            )
            self.warn("no_interval", message)
        return table


def resample(problem: Problem, solution: Solution, progress: Progress, helpers: Helpers | None = None) -> Resampled:
    """Run the refits. `progress` is told the share done, and may raise."""
    options, found = problem.options, Resampled(solution)
    if not (found.wanted or options.bootstrap):
        return found
    if not solution.run.converged:
        found.warn("not_resampled", "The fit did not converge, so nothing was resampled.")
        return found
    _Job(problem, solution, found, progress, helpers).run()
    return found


class _Job:
    """Runs each series of refits that the options ask for, and writes the results into `found`."""

    def __init__(
        self, problem: Problem, solution: Solution, found: Resampled, progress: Progress, helpers: Helpers | None
    ) -> None:
        self.problem, self.solution, self.found, self.progress = problem, solution, found, progress
        self.design, self.helpers = design_of(problem), helpers
        self.settings, self.se = problem.options.bootstrap or Bootstrap(), problem.options.se
        self.seed = seed_or_drawn(self.settings.seed)
        needs_jackknife = self.se == "jackknife" or self.settings.interval == "bca"
        self.deletions = len(self.design.counts) if needs_jackknife else 0
        self.planned = self.deletions
        if self.se == "bootstrap":
            self.planned += self.settings.replicates
        if self.settings.bollen_stine:
            self.planned += self.settings.replicates
        self.done = 0

    def run(self) -> None:
        check_deletions(self.deletions)
        if self.found.wanted:
            self._standard_errors()
            self._warn_about_intervals()
        if self.settings.bollen_stine:
            self._bollen_stine()

    def _draws(self, refitter: Refitter, series: SeriesName, total: int) -> Draws:
        before, self.done = self.done, self.done + total
        refitter.check_room(total)
        whole = RefitShare(series=series, seed=self.seed, theta=self.solution.theta.tolist(), first=0, last=total)

        def progress(share: float) -> None:
            self.progress((before + share * total) / self.planned)

        return Draws(**replicate(Series(series, self.seed, refitter), whole, self.helpers, progress))

    def _bootstrap(self, refitter: Refitter, series: SeriesName, name: str) -> Draws:
        draws = self._draws(refitter, series, self.settings.replicates)
        total, failed, inadmissible = draws.tally.values()
        if failed > MANY * total:
            message = (
                f"{failed} of {total} {name} replicates had unusable data or did not converge. What is reported "
                "rests on the others, which are no random part of them. Simplify the model, or bound what runs away."
            )
            self.found.warn("failed_replicates", message)
        if inadmissible > MANY * total:
            message = f"{inadmissible} of {total} {name} replicates have an improper solution. They are kept."
            self.found.warn("inadmissible_replicates", message)
        summary = {"seed": self.seed, "interval": self.settings.interval if series == "bootstrap" else None}
        summary |= {"bollen_stine_pvalue": None, "bollen_stine_failed": None}
        self.found.summaries.setdefault("bootstrap", draws.tally | summary)
        return draws

    def _jackknife(self, refitter: Refitter) -> Draws:
        draws = self._draws(refitter, "jackknife", self.deletions)
        self.found.summaries["jackknife"] = draws.tally
        if failed := draws.tally["failed"]:
            message = (
                f"{failed} of {self.deletions} jackknife refits had unusable data or did not converge. The cases "
                "that matter most cannot be ignored, so the jackknife gives nothing. Use a percentile bootstrap."
            )
            self.found.warn("failed_replicates", message)
        return draws

    def _standard_errors(self) -> None:
        solution, q = self.solution, len(self.solution.theta)
        refitter = Refitter(self.problem, self.design, solution.point)
        resampled = deleted = np.zeros((0, refitter.layout.size))
        if self.se == "bootstrap":
            draws = self._bootstrap(refitter, "bootstrap", "bootstrap")
            resampled = draws.values[draws.converged]
        if self.deletions:
            draws = self._jackknife(refitter)
            if draws.converged.all():
                deleted = draws.values
        matrix = np.full((q, q), np.nan)
        if len(resampled if self.se == "bootstrap" else deleted) > 1:
            self.found.replicates = Replicates(
                self.settings.interval if self.se == "bootstrap" else "jackknife",
                self.problem.options.confidence,
                self.design,
                refitter.layout,
                resampled,
                deleted,
                partial(self.progress, 1.0),
            )
            matrix = self.found.replicates.covariance(self.found.replicates.refits[:, :q])
        self.found.solution = solution.with_covariance(matrix)

    def _warn_about_intervals(self) -> None:
        options, run = self.problem.options, self.solution.run
        if (run.active & ~self.solution.model.constraints.equality).any():
            message = (
                "Resampled errors do not treat the active inequalities as equalities, but let each refit leave them. "
                "On a boundary, neither kind of interval is sure to cover as it should."
            )
            self.found.warn("resampled_on_boundary", message)
        if self.se == "bootstrap" and self.settings.replicates < (needed := round(2 * TAIL / (1 - options.confidence))):
            message = (
                f"{self.settings.replicates} replicates place the intervals' limits poorly. Use at least {needed}."
            )
            self.found.warn("few_replicates", message)

    def _bollen_stine(self) -> None:
        solution = self.solution
        refitter = null_refitter(self.problem, self.design, solution.point) if solution.df > 0 else None
        if refitter is None:
            reason = "S or Sigma is not positive definite" if solution.df > 0 else "the model has no degrees of freedom"
            self.found.warn("bollen_stine_undefined", f"There is no Bollen-Stine test, as {reason}.")
            return
        draws = self._bootstrap(refitter, "bollen_stine", "Bollen-Stine")
        worse = draws.chisq[draws.converged] >= 2 * solution.weight * solution.point.value
        test = {"bollen_stine_pvalue": float(worse.mean()) if len(worse) else None}
        self.found.summaries["bootstrap"] |= test | {"bollen_stine_failed": draws.tally["failed"]}
