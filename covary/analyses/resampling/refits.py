"""The model refitted to replicates of its data: many at once where that is possible, and otherwise one by one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.analyses.replications import Progress
from covary.analyses.resampling.design import Design
from covary.arrays import Array, Mask, bordered, outer
from covary.errors import CovaryError, Where
from covary.estimation.factor_matching import aligned, rotated, without_rotation
from covary.estimation.layout import Layout, is_proper
from covary.estimation.objective import Point
from covary.estimation.restarts import estimate, first_point
from covary.model.sizes import check_entries
from covary.optimize.scoring import minimize

ITERATIONS = 100  # from the full solution; then twice as many from the usual starts
CHUNK = 150_000  # entries of the replicates' matrices held at once: about what the processor's cache holds
ROWS_CHUNK = 2_000_000  # counts, or entries of weighted rows, held at once
STOPS = ("time_limit", "too_large")  # errors that are not the fault of one replicate


class Draws(NamedTuple):
    """The results of B refits."""

    values: Array  # (B, size), as in the `Layout`
    chisq: Array  # (B,); NaN for a refit that failed
    inadmissible: Mask  # (B,)

    @property
    def converged(self) -> Mask:
        return np.isfinite(self.chisq)

    @property
    def tally(self) -> dict[str, int]:
        failed = int((~self.converged).sum())
        return {"replicates": len(self.chisq), "failed": failed, "inadmissible": int(self.inadmissible.sum())}


class Refitter:
    """`origin` is the optimum for the data of `design`. Every refit starts there, and takes its factors' signs."""

    def __init__(self, problem: Problem, design: Design, origin: Point) -> None:
        self.problem = replace(problem, estimator=problem.estimator.for_refits())
        self.design, self.origin, self.layout = design, origin, Layout(problem.model)
        self.at_once = max(min(CHUNK // self.layout.entries, ROWS_CHUNK // len(design.counts)), 1)
        self.stacked = self.problem.estimator.many_fits(origin, self.layout) if _can_stack(problem) else None

    def check_room(self, total: int) -> None:
        check_entries(total * self.layout.size, "The refits times the parameters", Where("/options/se"))

    @np.errstate(all="ignore")
    def draws(self, counts_of: Callable[[int], Array], replicates: range, progress: Progress) -> Draws:
        """`counts_of` gives a replicate's counts from its number. `progress` is told the share done, and may raise."""
        total, layout = len(replicates), self.layout
        self.check_room(total)
        values, chisq = np.zeros((total, layout.size)), np.full(total, np.nan)
        inadmissible = np.zeros(total, dtype=bool)
        for first in range(0, total, self.at_once):
            chunk = slice(first, first + self.at_once)
            counts = np.array([counts_of(b) for b in replicates[chunk]])
            if self.stacked:
                with suppress(np.linalg.LinAlgError):  # I - A is singular in some replicate
                    values[chunk], chisq[chunk] = self.stacked(*self._moments(counts), partial(progress, first / total))
            unsettled = np.flatnonzero(np.isnan(chisq[chunk]))
            for done, b in enumerate(unsettled, first + len(counts) - len(unsettled)):
                if point := self.refit(counts[b], partial(progress, done / total)):
                    values[first + b], chisq[first + b] = layout.values(point), 2 * point.objective.weight * point.value
            settled = first + np.flatnonzero(np.isfinite(chisq[chunk]))
            proper = [is_proper(stack.implied(values[settled])) for stack in layout.stacks]
            inadmissible[settled] = ~np.all(proper, axis=0)
        return Draws(values, chisq, inadmissible)

    def refit(self, counts: Array, tick: Callable[[], None]) -> Point | None:
        """The optimum for one replicate; None if its data are unusable or none is reached."""
        tick()
        budget = min(ITERATIONS, self.problem.options.max_iterations)
        try:
            objective = self.problem.with_sources(self.design.sources(counts)).objective()
            theta = self.origin.theta
            if objective.model.constraints.identifications and (free := without_rotation(objective).at(theta)):
                theta = rotated(objective, minimize(free, budget, tick).point.theta)
            start = first_point(objective, theta, tick)
            run = minimize(start, budget, tick) if start else None
            if not (run and run.converged):
                run = estimate(objective, 2 * budget, tick)
        except CovaryError as error:
            if error.code in STOPS:
                raise
            return None
        return aligned(run.point, self.origin) if run.converged else None

    def _moments(self, counts: Array) -> tuple[list[Array], Array]:
        """Each group's [[S, m], [m', 0]], (B, p + 1, p + 1), and the groups' weights (B, groups).

        With z = x - the full sample's mean, and d = sum c z / n: S = (sum c z z' - n d d') / weight.
        """
        moments, weights = [], []
        for pool, sample in zip(self.design.pools, self.origin.objective.samples, strict=True):
            rows, own = pool.source.numbers(sample.variables), counts[:, pool.units].astype(float)
            centre, n = rows.mean(axis=0), own.sum(axis=1)
            z, step = rows - centre, max(ROWS_CHUNK // rows.size, 1)
            squares = np.concatenate([(z.T * own[b : b + step, None]) @ z for b in range(0, len(own), step)])
            d = own @ z / n[:, None]
            weight = n - 1 if self.problem.options.likelihood == "wishart" else n
            moments.append(bordered((squares - n[:, None, None] * outer(d, d)) / weight[:, None, None], centre + d, 0))
            weights.append(weight)
        return moments, np.array(weights).T


def _can_stack(problem: Problem) -> bool:
    """Whether the replicates are the plain covariances of complete rows, with no constraints but ties."""
    options, model = problem.options, problem.model
    adjustments = (options.weights, options.variance_weights, options.partial, options.ridge, options.vardef)
    return (
        options.missing == "listwise"
        and options.analyze in (None, "covariance")
        and not any(adjustments)
        and not (options.frequency and options.cluster)
        and not any(group.options for group in model.table.groups)
        and not len(model.constraints)
        and model.parameters.constant_slot == len(model.parameters.names)
    )
