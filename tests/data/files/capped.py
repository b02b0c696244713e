"""Reads the files that it is given under the service's limits and a cap on memory, and prints each outcome."""

import json
import resource
import sys
from pathlib import Path

from covary import limits
from covary.data.files import read_table
from covary.errors import CovaryError
from covary.schemas.files import ReadOptions

if __name__ == "__main__":
    limits.enforce(limits.Limits(**json.loads(sys.argv[1])))
    resource.setrlimit(resource.RLIMIT_DATA, (600 * limits.MIB,) * 2)
    for path in map(Path, sys.argv[2:]):
        try:
            table = read_table(path.read_bytes(), path.name, ReadOptions()).table
            print(json.dumps([path.name, "read", len({len(column.values) for column in table.values()})]))
        except CovaryError as error:
            print(json.dumps([path.name, error.code, error.detail]))
