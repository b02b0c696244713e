"""Latent means of a factor that has predictors. `benchmarks/calibration.py latent_means` has their error rates."""

import numpy as np
import pandas as pd
import pytest

from tests.analyses.invariance.samples import ladder

MODEL = "f =~ y1 + y2 + y3\nf ~ x"
FEW = {"levels": ["scalar"], "skip": ["lm_tests", "stepwise_wald", "effects", "residuals"]}


def schools(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(600, 1))
    items = (0.9 * x + random.normal(0, 0.5, (600, 1))) * [1, 0.9, 0.8] + random.normal(0, 0.6, (600, 3))
    return pd.DataFrame(items, columns=["y1", "y2", "y3"]).assign(x=x, school=np.repeat(["a", "b"], 300))


def difference(data, **options):
    (row,) = ladder(MODEL, data, **FEW, **options)["latent_means"]
    return row


@pytest.mark.parametrize("seed", range(3))
def test_the_error_is_the_one_with_the_predictors_means_estimated(seed):
    fixed, free = (difference(schools(seed), fixed_x=each) for each in (True, False))
    assert (fixed["estimate"], fixed["se"]) == pytest.approx((free["estimate"], free["se"]), rel=1e-5)


def test_the_bootstraps_error_is_near_it():
    resampled = difference(schools(0), se="bootstrap", bootstrap={"replicates": 400, "seed": 1})
    assert resampled["se"] == pytest.approx(difference(schools(0))["se"], rel=0.12)


@pytest.mark.parametrize("options", [{"cluster": "class"}, {"weights": "w"}])
def test_a_sampling_designs_error_is_near_the_jackknifes(options):
    data = schools(0).sort_values(["school", "x"], ignore_index=True)
    data = data.assign(w=np.exp(0.3 * data.y1), **{"class": data.index // 3})
    resampled = difference(data, se="jackknife", **options)
    assert difference(data, **options)["se"] == pytest.approx(resampled["se"], rel=0.03)
