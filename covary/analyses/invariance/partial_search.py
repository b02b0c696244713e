"""The search for partial invariance at one level: release the worst equality by its LM test, refit, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, get_args

from covary.analyses.fit.result import solve
from covary.analyses.invariance.design import Design
from covary.analyses.invariance.equalities import Plan
from covary.analyses.invariance.measurement import place_text
from covary.analyses.invariance.step_requests import step_model
from covary.errors import Notice, listing
from covary.inference.rows import Row
from covary.model.table import Place
from covary.schemas.invariance import Level, PartialSearch
from covary.schemas.options import SkippableTable

SAME_STATISTIC = 1e-4  # tests this close, relatively, are one test but for rounding; the model's first is taken
_LM_ONLY = {
    "se": "none",
    "bootstrap": None,
    "include": [],
    "skip": [table for table in get_args(SkippableTable) if table != "lm_tests"],
}


@dataclass(frozen=True, slots=True)
class _Test:
    place: Place
    group: int
    row: Row  # as in `released`, but for the level


class Search:
    """Keeps the releases, which carry on from level to level, and the record of them."""

    def __init__(self, design: Design, settings: PartialSearch) -> None:
        self.design, self.settings = design, settings
        self.freed: dict[Place, set[int]] = {}  # the groups that have been released from each place's equality
        self.released: list[Row] = []
        self.searches: list[Row] = []
        self.warnings: list[Notice] = []

    def run(self, levels: list[Level], checkpoint: Callable[[float], None]) -> None:
        """Searches the equalities that the last of these levels adds to the others."""
        level, count = levels[-1], 0
        earlier = set(self._plan(levels[:-1]).equalities)
        while True:
            plan = self._plan(levels)
            result = self._fit(plan, checkpoint)
            tests = self._tests(plan, [place for place in plan.equalities if place not in earlier], result["lm_tests"])
            significant = [test for test in tests if test.row["pvalue_adjusted"] < self.settings.alpha]
            allowed = [test for test in significant if self._keeps_anchors(plan, test.place)]
            if not allowed or count == self.settings.max_releases:
                break
            largest = max(test.row["statistic"] for test in allowed)
            worst = next(test for test in allowed if test.row["statistic"] >= largest * (1 - SAME_STATISTIC))
            self.freed.setdefault(worst.place, set()).add(worst.group)
            self.released.append({"level": level} | worst.row)
            count += 1
        if not result["converged"]:
            stopped = "not_converged"
        elif allowed:
            stopped = "max_releases"
        else:
            stopped = "min_invariant" if significant else "not_significant"
        remaining: Row = max((test.row for test in tests), key=lambda row: row["statistic"], default={})
        figures = {key: remaining.get(key) for key in ("statistic", "pvalue_adjusted")}
        self.searches.append({"level": level, "n_released": count, "stopped": stopped} | figures)
        if stopped != "not_significant":
            self.warnings.append(_unfinished(level, stopped, [place_text(test.place) for test in significant]))

    def _plan(self, levels: list[Level]) -> Plan:
        return Plan(self.design.measurement, levels, self.design.exempt, self.freed)

    def _fit(self, plan: Plan, checkpoint: Callable[[float], None]) -> dict[str, Any]:
        configural = self.design.configural
        options = configural.options.model_copy(update=_LM_ONLY)
        trial = replace(configural, model=step_model(configural, plan), options=options, hypotheses={})
        return solve(trial, checkpoint).result

    def _tests(self, plan: Plan, places: list[Place], lm_tests: list[Row]) -> list[_Test]:
        """A test for each group that could leave each equality. Two groups give the same test, so the later has it."""
        labels = [sample.label for sample in self.design.configural.samples]
        by_place = {
            (row["group"], row["lhs"], row["op"], row["rhs"]): row
            for row in lm_tests
            if row["kind"] != "release_constraint"
        }
        found = [
            (place, group, row)
            for place in places
            if not (place[1] == "=~" and plan.is_binary(place[2]))  # that equality only sets the item's scale
            for group in (plan.held[place] if len(plan.held[place]) > 2 else plan.held[place][1:])
            if (row := by_place.get((labels[group], *place)))
        ]
        factor = len(found) if self.settings.correction == "bonferroni" else 1
        return [
            _Test(
                place,
                group,
                {key: row[key] for key in ("group", "lhs", "op", "rhs", "statistic", "pvalue")}
                | {"pvalue_adjusted": min(row["pvalue"] * factor, 1.0), "n_tests": len(found), "epc": row["epc"]},
            )
            for place, group, row in found
        ]

    def _keeps_anchors(self, plan: Plan, place: Place) -> bool:
        """Whether enough stays equal in all groups without this place to link the scales and origins that it serves."""
        measurement, floor, name = self.design.measurement, self.settings.min_invariant, place[0]
        if place[1] == "|":
            return len(plan.invariant.intersection(measurement.thresholds[name]) - {place}) >= 2
        for factor, loadings in measurement.loadings.items():
            for indicator, loading in loadings.items():
                if place == loading:
                    return len(plan.scale_anchors(factor) - {indicator}) >= floor
        if place[1] == "~1" and name in measurement.items:
            factors = [factor for factor, loadings in measurement.loadings.items() if name in loadings]
            return all(len(plan.mean_anchors(factor) - {name}) >= floor for factor in factors)
        return True


def _unfinished(level: Level, stopped: str, places: list[str]) -> Notice:
    reasons = {
        "not_converged": "a fit did not converge",
        "max_releases": f"it reached max_releases, while the tests still reject {listing(places)}",
        "min_invariant": f"releasing {listing(places)}, which the tests reject, would leave too few invariant items",
    }
    message = f"Partial {level} invariance is not established. The search stopped because {reasons[stopped]}."
    return Notice(code="search_unfinished", message=message)
