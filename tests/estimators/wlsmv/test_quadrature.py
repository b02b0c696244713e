"""The quadrature for rows with covariates, against Owen's T function."""

import numpy as np
import pytest

from covary.estimators.wlsmv.margins import FAR
from covary.estimators.wlsmv.pair_likelihoods import cell_derivatives, row_derivatives


@pytest.mark.parametrize("rho", [0, 0.299, -0.299, 0.749, -0.749, 0.924, -0.924, 0.99])
def test_rows_get_the_probabilities_of_their_cells(rho):
    h, k = np.sort(np.random.default_rng(1).normal(0, 2, (2, 2000, 2)))
    h[::3, 0], h[::5, 1], k[::7, 0], k[::2, 1] = -FAR, FAR, -FAR, FAR
    wanted = np.array(cell_derivatives(h, k, np.array(rho)))[..., 0, 0]
    probability, score, curvature = row_derivatives(h, k, rho)
    assert probability == pytest.approx(wanted[0], rel=0, abs=2e-15)
    assert score == pytest.approx(wanted[1], rel=1e-6, abs=1e-9)
    assert curvature == pytest.approx(wanted[2], rel=1e-5, abs=1e-6)
