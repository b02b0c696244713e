"""Spreading a long series of refits over other processes.

A replicate depends only on its number, the seed and the full sample's estimates. Shares start where the stacks of
replicates do, so the result is the same to the last bit however the work is divided.
"""

import io
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Literal, Protocol

import numpy as np
from pydantic import BaseModel

from covary.analyses.fit.problem import Problem
from covary.analyses.resampling.bollen_stine import null_refitter
from covary.analyses.resampling.design import Design, design_of
from covary.analyses.resampling.refits import Draws, Progress, Refitter
from covary.arrays import Array

Series = Literal["bootstrap", "bollen_stine", "jackknife"]

PACING_SECONDS = 0.1
MOST_SHARES = 200


class Share(BaseModel):
    """The replicates from `first` up to `last` of one series."""

    series: Series
    seed: int
    theta: list[float]
    first: int
    last: int

    def draws(self, refitter: Refitter, design: Design, progress: Progress) -> Draws:
        counts_of: Callable[[int], Array] = design.without
        if self.series != "jackknife":
            counts_of = partial(design.resample, self.seed, int(self.series == "bollen_stine"))
        return refitter.draws(counts_of, range(self.first, self.last), progress)

    def part(self, first: int, size: int) -> "Share":
        return self.model_copy(update={"first": first, "last": min(first + size, self.last)})


class Helpers(Protocol):
    least_seconds: float
    """The least work that is worth handing over."""

    def run(self, shares: list[Share], own: Callable[[Share], bytes], progress: Progress) -> list[bytes]:
        """What `run_share` gives for each share, in order. `own` gives the same, in this process."""


def spread(whole: Share, refitter: Refitter, design: Design, helpers: Helpers | None, progress: Progress) -> Draws:
    """Time the first replicates, and share out the rest if they would take long enough."""
    if helpers is None:
        return whole.draws(refitter, design, progress)
    refitter.check_room(whole.last)
    found, done, started, grain = list[Draws](), 0, time.monotonic(), refitter.at_once if refitter.stacked else 1

    def alone(size: int) -> int:
        share = whole.part(done, size)
        found.append(share.draws(refitter, design, lambda x: progress((done + x * (share.last - done)) / whole.last)))
        return share.last

    while done < whole.last and (not done or time.monotonic() - started < PACING_SECONDS):
        done = alone(max(done, grain))
    left, per_second = whole.last - done, done / max(time.monotonic() - started, 1e-6)
    size = grain * math.ceil(max(per_second * helpers.least_seconds, left / MOST_SHARES) / grain)
    if left > size:
        shares = [whole.part(first, size) for first in range(done, whole.last, size)]

        def own(share: Share) -> bytes:
            return _to_bytes(share.draws(refitter, design, lambda _: progress(done / whole.last)))

        found += map(_from_bytes, helpers.run(shares, own, lambda x: progress((done + x * left) / whole.last)))
    elif left:
        alone(left)
    values, chisq = np.concatenate([each.values for each in found]), np.concatenate([each.chisq for each in found])
    return Draws(values, chisq, sum(each.inadmissible for each in found))


@np.errstate(all="ignore")
def run_share(problem: Problem, share: Share, progress: Progress) -> bytes:
    """Another process's share of the refits of this same problem."""
    design, point = design_of(problem), problem.objective().at(np.array(share.theta))
    assert point
    build = null_refitter if share.series == "bollen_stine" else Refitter
    refitter = build(problem, design, point)
    assert refitter
    return _to_bytes(share.draws(refitter, design, progress))


def _to_bytes(draws: Draws) -> bytes:
    archive = io.BytesIO()
    np.savez(archive, values=draws.values, chisq=draws.chisq, inadmissible=draws.inadmissible)
    return archive.getvalue()


def _from_bytes(content: bytes) -> Draws:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return Draws(archive["values"], archive["chisq"], int(archive["inadmissible"]))
