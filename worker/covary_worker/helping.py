"""Idle workers, as the helpers of a job with many refits."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from covary.analyses.replications import Progress, Share
from covary_app.db.database import Database
from covary_app.jobs import parts
from covary_app.jobs.attempts import Attempt

POLL_SECONDS = 0.02


@dataclass
class IdleWorkers:
    database: Database
    attempt: Attempt
    ring: Callable[[], None]
    least_seconds: float

    def run(self, shares: list[Share], own: Callable[[Share], bytes], progress: Progress) -> list[bytes]:
        """Others take shares from the front and this process from the back. It also takes any that failed."""
        ids = parts.offer(self.database, self.attempt, [share.model_dump_json() for share in shares])
        left, found = dict(zip(ids, shares, strict=True)), dict[str, bytes]()
        try:
            self.ring()
            while left:
                progress(len(found) / len(ids))
                statuses = parts.statuses(self.database, self.attempt)
                for key in [key for key in left if statuses.get(key) == "succeeded"]:
                    found[key] = parts.result(self.database, key) or own(left[key])
                    del left[key]
                if free := [key for key in left if statuses.get(key) != "running"]:
                    if (key := free[-1]) not in statuses or parts.take_back(self.database, key, statuses[key]):
                        found[key] = own(left.pop(key))
                elif left:
                    time.sleep(POLL_SECONDS)
        finally:
            parts.withdraw(self.database, self.attempt, ids)
        return [found[key] for key in ids]
