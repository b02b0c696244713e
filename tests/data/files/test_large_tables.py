"""Large tables are summed up in blocks of rows."""

import numpy as np
import pytest

from covary import analyses
from covary.data.cases import ROWS_AT_ONCE
from covary.data.kurtosis import relative_kurtosis
from covary.schemas.request import FitRequest
from tests.data.files.reading import parquet


def test_moments_of_many_rows_with_some_dropped(tmp_path):
    values = np.random.default_rng(0).exponential(size=(2 * ROWS_AT_ONCE + 5, 3)).cumsum(axis=1)
    values[::1000, 1] = np.nan
    (path := tmp_path / "data").write_bytes(parquet(dict(zip("abc", values.T, strict=True))))
    request = FitRequest.parse({"model": "f =~ a + b + c", "data": {"kind": "file", "path": str(path)}})
    (sample,) = analyses.prepare(request, allow_files=True).samples
    complete = values[~np.isnan(values[:, 1])]
    cov, centred = np.cov(complete.T, bias=True), complete - complete.mean(axis=0)
    np.testing.assert_array_equal(sample.rows, complete)
    np.testing.assert_allclose(sample.cov, cov, rtol=1e-12)
    distances = (centred @ np.linalg.inv(cov) * centred).sum(axis=1)
    assert relative_kurtosis(sample) == pytest.approx(np.mean(distances**2) / 15, rel=1e-10)
