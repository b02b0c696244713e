"""The scaled test under inequalities. `benchmarks/calibration.py inequalities` has its error rate."""

import numpy as np
import pandas as pd
import pytest

import covary
from tests.examples import MODEL, SCHOOLS

LABELLED = MODEL.replace("x2", "a*x2")
SCALED = ("chisq_scaled", "df_scaled", "pvalue_scaled", "chisq_scaling_factor", "rmsea_scaled", "cfi_scaled")


def scaled(model, estimator):
    indices = covary.fit(model, SCHOOLS, estimator=estimator)["fit_indices"]
    return [indices[name] for name in SCALED]


@pytest.mark.parametrize("estimator", ["MLR", "MLM", "MLMV", "ULS"])
@pytest.mark.parametrize(("inequality", "same"), [("a > 0.8", "a == 0.8"), ("a^2 > 0.64", "a == 0.8"), ("a > 0", "")])
def test_an_inequality_counts_as_an_equality_or_as_nothing(estimator, inequality, same):
    expected = scaled(f"{LABELLED}\n{same}", estimator)
    assert scaled(f"{LABELLED}\n{inequality}", estimator) == pytest.approx(expected, rel=1e-5)


def test_the_scaling_factor_of_normal_data_is_one():
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(20000, 1)) + random.normal(size=(20000, 4)), columns=list("wxyz"))
    indices = covary.fit("f =~ w + a*x + y + z\na > 1.05", data, estimator="MLR")["fit_indices"]
    assert (indices["df"], indices["df_scaled"]) == (2, 3)
    assert indices["chisq_scaling_factor"] == pytest.approx(1, abs=0.05)
