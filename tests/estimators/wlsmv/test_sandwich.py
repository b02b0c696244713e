"""`asycov: sandwich`: each row's influence is the true derivative of the statistics in that row's weight."""

import numpy as np
import pytest

import covary
from tests.estimators.wlsmv.test_moments import flat, moments
from tests.examples import MODEL, SCHOOLS


@pytest.mark.parametrize("n_fixed", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_the_influence_is_that_of_a_refit(seed, n_fixed):
    """Two ordinal columns and three skewed ones."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(250, 1)) + random.exponential(size=(250, 5))
    rows[:, :2] = np.digitize(rows[:, :2], [0.3, 1, 2])
    found = moments(rows, 2, n_fixed, sandwich=True)
    estimated = moments(rows, 2, n_fixed).influence.any(axis=0)
    for row in range(4):
        shift = 1e-2 * (np.arange(len(rows)) == row)
        up, down = (flat(moments(rows, 2, n_fixed, 1 + sign * shift)) for sign in (1, -1))
        refitted = len(rows) * (up - down) / 2e-2
        assert found.influence[row, estimated] == pytest.approx(refitted[estimated], rel=1e-3, abs=1e-3)


def test_it_is_refused_without_ordinal_variables():
    with pytest.raises(covary.CovaryError, match="sandwich"):
        covary.fit(MODEL, SCHOOLS, estimator="DWLS", asycov="sandwich")
