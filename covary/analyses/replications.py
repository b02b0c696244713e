"""Many problems of one shape, such as a bootstrap's replicates: solve each, summarize it, and pool the summaries.

A long series is shared out among other processes. A replicate depends only on its number, and shares start where the
stacks of replicates do, so the result is the same to the last bit however the work is divided.
"""

import io
import math
import time
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np
from pydantic import BaseModel

from covary.arrays import Array

PACING_SECONDS = 0.1  # for which the first replicates are timed
MOST_SHARES = 200

Progress = Callable[[float], None]
"""Is told the share done, from 0 to 1, and may raise to stop the work."""

Summaries = dict[str, Array]
"""Arrays by name, each with the replicates as its first axis."""


class Replications(Protocol):
    @property
    def grain(self) -> int:
        """How many replicates are solved together, as one stack."""

    def summarize(self, numbers: range, progress: Progress) -> Summaries: ...


class Share(BaseModel):
    """The replicates from `first` up to `last`. A subclass adds what another process needs to make them."""

    first: int
    last: int

    @property
    def numbers(self) -> range:
        return range(self.first, self.last)

    def part(self, first: int, size: int) -> Self:
        return self.model_copy(update={"first": first, "last": min(first + size, self.last)})


class Helpers(Protocol):
    least_seconds: float
    """The least work that is worth handing over."""

    def run(self, shares: list[Share], own: Callable[[Share], bytes], progress: Progress) -> list[bytes]:
        """Each share's summaries, `packed` and in order. `own` gives them in this process."""


def replicate(replications: Replications, whole: Share, helpers: Helpers | None, progress: Progress) -> Summaries:
    """Time the first replicates of the `whole` series, and share out the rest if they would take long enough."""
    if helpers is None:
        return replications.summarize(whole.numbers, progress)
    found, grain, total = list[Summaries](), replications.grain, whole.last
    done, started = 0, time.monotonic()

    def alone(size: int) -> int:
        numbers = whole.part(done, size).numbers
        found.append(replications.summarize(numbers, lambda x: progress((done + x * len(numbers)) / total)))
        return numbers.stop

    def own(share: Share) -> bytes:
        return packed(replications.summarize(share.numbers, lambda _: progress(done / total)))

    while done < total and (not done or time.monotonic() - started < PACING_SECONDS):
        done = alone(max(done, grain))
    left, per_second = total - done, done / max(time.monotonic() - started, 1e-6)
    size = grain * math.ceil(max(per_second * helpers.least_seconds, left / MOST_SHARES) / grain)
    if left > size:
        shares = [whole.part(first, size) for first in range(done, total, size)]
        found += map(_unpacked, helpers.run(shares, own, lambda x: progress((done + x * left) / total)))
    elif left:
        alone(left)
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]}


def packed(summaries: Summaries) -> bytes:
    archive = io.BytesIO()
    np.savez(archive, **summaries)  # type: ignore[arg-type]
    return archive.getvalue()


def _unpacked(content: bytes) -> Summaries:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return dict(archive)
