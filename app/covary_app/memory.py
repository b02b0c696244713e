"""A process's memory, and the cap on it that a worker and a file's reader both take. Linux only."""

import resource
import sys
from pathlib import Path

RESIDENT, DATA = 1, 5  # fields of /proc/self/statm


def bytes_in_use(field: int) -> int:
    return int(Path("/proc/self/statm").read_text().split()[field]) * resource.getpagesize()


def cap_memory(allowance: int) -> None:
    """Let this process take `allowance` more bytes than it has now. Past that, it gets a `MemoryError`."""
    if sys.platform != "linux":
        return
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    cap = bytes_in_use(DATA) + allowance
    if soft == resource.RLIM_INFINITY or cap < soft:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))
