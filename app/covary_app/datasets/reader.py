"""The process that reads and stores one upload, within caps on its memory and time. `service.py` starts it."""

import math
import os
import resource
import signal
import sys
from typing import Any

import orjson

from covary import limits
from covary.data.files import read_table
from covary.errors import CovaryError
from covary.schemas.files import ReadOptions
from covary_app.datasets.store import StoredDatasets
from covary_app.db.database import UNAVAILABLE, Database
from covary_app.memory import cap_memory

_LIBRARY_BYTES = 320 * limits.MIB  # for the libraries that a format needs, which are imported under the cap


def _confine(bounds: limits.Limits) -> None:
    limits.enforce(bounds)
    cap_memory(bounds.max_fit_bytes + _LIBRARY_BYTES)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.alarm(min(math.ceil(bounds.max_read_seconds), 2**31 - 1))  # it ends the process, even inside a library
    os.nice(5)


def _store(task: dict[str, Any]) -> dict[str, Any]:
    try:
        with open(task["descriptor"], "rb") as file:
            read = read_table(file, task["filename"], ReadOptions(**task["options"]))
        signal.alarm(0)
        datasets = StoredDatasets(Database(task["database"]), task["owner"])
        datasets.add(task["filename"], read.table, read.warnings, task["id"])
    except CovaryError as error:
        return {"code": error.code, "detail": error.detail.encode(errors="replace").decode()}
    except (OSError, *UNAVAILABLE):
        return {"code": "unavailable", "detail": "The disk is full or the database is away. Send the file later."}
    return {"stored": True}


if __name__ == "__main__":
    given = orjson.loads(sys.stdin.buffer.read())
    _confine(limits.Limits(**given["limits"]))
    sys.stdout.buffer.write(b"\n" + orjson.dumps(_store(given)))
