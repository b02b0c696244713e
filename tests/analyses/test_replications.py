"""The loop of replications, on a series that has nothing to do with resampling."""

import numpy as np

from covary.analyses import replications
from covary.analyses.replications import Share, replicate


class Squares:
    grain = 4

    def summarize(self, numbers, progress):
        progress(1)
        return {"square": np.array(numbers) ** 2, "pair": np.array([[i, -i] for i in numbers])}


class Backwards:
    least_seconds = 0

    def run(self, shares, own, progress):
        self.starts = [share.first for share in shares]
        return [own(share) for share in shares[::-1]][::-1]


def test_shares_start_at_whole_stacks_and_are_pooled_in_order(monkeypatch):
    monkeypatch.setattr(replications, "PACING_SECONDS", 0)
    helpers, told = Backwards(), []
    pooled = replicate(Squares(), Share(first=0, last=18), helpers, told.append)
    assert helpers.starts == [4, 8, 12, 16]
    assert pooled["square"].tolist() == [i * i for i in range(18)]
    assert pooled["pair"].shape == (18, 2)
    assert all(0 <= share <= 1 for share in told)
