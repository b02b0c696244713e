"""The three series of refits, as `Replications`: the bootstrap, the Bollen-Stine test and the jackknife."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.analyses.replications import Progress, Share, Summaries, packed
from covary.analyses.resampling.bollen_stine import null_refitter
from covary.analyses.resampling.design import design_of
from covary.analyses.resampling.refits import Refitter
from covary.arrays import Array

SeriesName = Literal["bootstrap", "bollen_stine", "jackknife"]


class RefitShare(Share):
    series: SeriesName
    seed: int
    theta: list[float]  # the full sample's estimates, where every refit starts


@dataclass(frozen=True, slots=True)
class Series:
    name: SeriesName
    seed: int
    refitter: Refitter

    @property
    def grain(self) -> int:
        return self.refitter.at_once if self.refitter.stacked else 1

    def counts(self, number: int) -> Array:
        """How often this replicate has each case or cluster."""
        if self.name == "jackknife":
            return self.refitter.design.without(number)
        return self.refitter.design.resample(self.seed, int(self.name == "bollen_stine"), number)

    def summarize(self, numbers: range, progress: Progress) -> Summaries:
        return self.refitter.draws(self.counts, numbers, progress)._asdict()


@np.errstate(all="ignore")
def run_share(problem: Problem, share: RefitShare, progress: Progress) -> bytes:
    """Another process's share of the refits of this same problem."""
    point = problem.objective().at(np.array(share.theta))
    assert point
    build = null_refitter if share.series == "bollen_stine" else Refitter
    refitter = build(problem, design_of(problem), point)
    assert refitter
    return packed(Series(share.series, share.seed, refitter).summarize(share.numbers, progress))
