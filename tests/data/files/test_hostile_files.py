"""Files that are too large, forged or damaged, read under a cap on memory."""

import gzip
import json
import os
import random
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import covary
from covary import limits
from covary.errors import CovaryError
from tests.data.files.reading import fixture, parquet, readstat, workbook
from tests.data.files.test_formats import FILES, zipped


def outcomes(folder, files, **settings):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    command = [sys.executable, "-P", Path(__file__).with_name("capped.py"), json.dumps(settings), *files]
    variables = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-300:] + done.stderr[-2000:]
    return {name: (code, detail) for name, code, detail in map(json.loads, done.stdout.splitlines())}


def test_each_limit_refuses_before_memory_runs_out(tmp_path):
    sav, dta = readstat("sav", {"x": [1.0]}), readstat("dta", {"x": [1.0]})
    zeros, many = np.zeros(90_000), struct.pack("<i", 10**9)
    cases = {
        "bomb.gz": (gzip.compress(b"1\n" * 2**20, 1) * 1000, "UNPACKED_BYTES"),
        "bomb.zip": (zipped(data=b"1\n" * 6_000_000), "UNPACKED_BYTES"),
        "long.csv": (b"x\n" + b"1\n" * 100_001, "ROWS"),
        "blank.csv": (b"x\n1\n" + b"\n" * 300_000, "ROWS"),
        "wide.csv": (",".join(f"x{i}" for i in range(101)).encode() + b"\n" + b"1," * 100 + b"1", "COLUMNS"),
        "cells.csv": (",".join(f"x{i}" for i in range(50)).encode() + (b"\n" + b"1," * 49 + b"1") * 30_000, "UNPACKED"),
        "far.xlsx": (workbook(data={"A1": "x", "A2": 1, "XFD1048576": 1}), "COLUMNS"),
        "low.xlsx": (workbook(data={"A1": "x", "A2": 1, "CA1048576": 1}), "ROWS"),
        "long.parquet": (parquet({"x": pa.nulls(5_000_000, pa.int8())}), "ROWS"),
        "cells.parquet": (parquet({f"x{i}": zeros for i in range(20)}), "UNPACKED_BYTES"),
        "long.rds": (fixture("two_billion_rows.rds"), "ROWS"),
        "forged.sav": (sav[:80] + many + sav[84:], "ROWS"),
        "forged.dta": (dta.replace(b"<N>\x01\0\0\0", b"<N>\0\0\0\x70"), "ROWS"),
        "long.xpt": (readstat("xport", {"x": np.ones(100_010)}), "ROWS"),
    }
    files = {name: content for name, (content, _) in cases.items()}
    found = outcomes(tmp_path, files, max_rows=100_000, max_columns=100, max_unpacked_bytes=10**7)
    for name, (_, limit) in cases.items():
        assert found[name][0] == "too_large", name
        assert f"COVARY_MAX_{limit}" in found[name][1]


def test_damaged_files_give_a_table_or_an_error(tmp_path):
    whole = {name: make() for name, make in FILES.items()}
    whole |= {name: gzip.decompress(fixture(name)) for name in ("frame.rds", "matrix.rds", "table.sas7bdat.gz")}
    chance, files = random.Random(1), {}
    for name, content in whole.items():
        for number in range(8):
            files[f"cut {number} {name}"] = content[: chance.randrange(20, len(content) - 8)]
            changed = bytearray(content)
            for _ in range(3):
                changed[chance.randrange(len(changed))] = chance.choice([0, 1, 127, 255])
            files[f"changed {number} {name}"] = bytes(changed)
    found = outcomes(tmp_path, files)
    assert len(found) == len(files)
    assert all(
        code in ("invalid_data", "too_large") or (code, detail) == ("read", 1) for code, detail in found.values()
    )
    unmarked = ("xpt", "dta")  # the one does not count its rows, and the other ends with optional labels
    assert [n for n, (code, _) in found.items() if code == "read" and n[:3] == "cut" and not n.endswith(unmarked)] == []


@pytest.mark.parametrize(
    ("table", "limit"),
    [
        ({"columns": {"x": [1] * 11}}, "ROWS"),
        ({"rows": [{f"x{i}": 1} for i in range(6)]}, "COLUMNS"),
        ({"columns": {name: [1] * 10 for name in "xyz"}}, "UNPACKED_BYTES"),
    ],
)
def test_inline_tables_have_the_same_limits(table, limit):
    limits.enforce(limits.Limits(max_rows=10, max_columns=5, max_unpacked_bytes=200))
    try:
        with pytest.raises(CovaryError, match=f"COVARY_MAX_{limit}"):
            covary.fit("x ~~ x", {"kind": "table", **table})
    finally:
        limits.enforce(None)
