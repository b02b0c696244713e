"""Reading files in tests, and writing them with other libraries."""

import io
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from covary.data.files import read_table
from covary.errors import CovaryError
from covary.schemas.files import ReadOptions

FIXTURES = Path(__file__).with_name("fixtures")


def read(content, **options):
    return read_table(content.encode() if isinstance(content, str) else content, "data.csv", ReadOptions(**options))


def cells(content, **options):
    return {
        name: [None if np.isnan(v) else column.levels[int(v)] if column.levels else v for v in column.values]
        for name, column in read(content, **options).table.items()
    }


def warned(content, **options):
    return {notice["code"]: notice["message"] for notice in read(content, **options).warnings}


def refused(content, code="invalid_data", **options):
    with pytest.raises(CovaryError) as caught:
        read(content, **options)
    assert caught.value.code == code, caught.value.detail
    return caught.value.detail


def fixture(name):
    return (FIXTURES / name).read_bytes()


def readstat(kind, columns, **settings):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), path := Path(folder) / "file", **settings)
        return path.read_bytes()


def parquet(columns, **settings):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **settings)
    return file.getvalue()


def workbook(**sheets):
    """Each sheet is a list of rows, or values by cell name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for item in content:
            if isinstance(content, dict):
                sheet[item] = content[item]
            else:
                sheet.append(item)
    book.save(file := io.BytesIO())
    return file.getvalue()
