"""Twin models whose shared-environment path is 0 at the optimum."""

import numpy as np
import pandas as pd
import pytest

import covary
from covary.analyses import compare
from tests.analyses.comparison.outside import fitted
from tests.models import chisq, labelled, warnings

FACTORS = """
A1 =~ NA*p1 + c(a, a)*p1; A2 =~ NA*p2 + c(a, a)*p2; C =~ NA*p1 + c(shared, shared)*p1 + c(shared, shared)*p2
A1 ~~ 1*A1; A2 ~~ 1*A2; C ~~ 1*C; A1 ~~ c(1, 0.5)*A2; C ~~ 0*A1 + 0*A2
"""
ACE = FACTORS + "p1 ~~ c(e, e)*p1; p2 ~~ c(e, e)*p2; p1 ~ c(m, m)*1; p2 ~ c(m, m)*1"
BINARY_ACE = FACTORS + "p1 | c(t, t)*t1; p2 | c(t, t)*t1"


def twins(seed, identical=0.6, fraternal=0.1):
    """By default the fraternal twins correlate less than half as much, so the data would have c² negative."""
    random = np.random.default_rng(seed)
    pairs = [random.multivariate_normal([0, 0], [[1, r], [r, 1]], 600) for r in (identical, fraternal)]
    return pd.DataFrame(np.vstack(pairs), columns=["p1", "p2"]).assign(kind=np.repeat(["MZ", "DZ"], 600))


def without_c(model):
    return model.replace("NA*p1 + c(shared, shared)*p1", "0*p1").replace("c(shared, shared)", "0")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_binary", [False, True])
def test_the_solution_is_that_of_the_model_without_the_path(seed, is_binary):
    data, model, options = twins(seed), ACE, {}
    if is_binary:
        data, model, options = (
            data.assign(p1=1 * (data.p1 > 0.3), p2=1 * (data.p2 > 0.3)),
            BINARY_ACE,
            {"ordered": ["p1", "p2"]},
        )
    ace, ae = (covary.fit(text, data, group_by="kind", **options) for text in (model, without_c(model)))
    assert ace["converged"]
    assert chisq(ace) == pytest.approx(chisq(ae), abs=1e-5)
    assert labelled(ace, "shared")["estimate"] == pytest.approx(0, abs=1e-3)
    assert labelled(ace, "a")["se"] == pytest.approx(labelled(ae, "a")["se"], rel=1e-3)
    assert "shared" in warnings(ace)["boundary_solution"]
    assert "not_identified" not in warnings(ace)


def test_the_two_models_can_be_compared():
    row = compare([fitted(text, twins(0), {"group_by": "kind"}) for text in (ACE, without_c(ACE))])["rows"][1]
    assert (row["chisq_diff"], row["df_diff"]) == (pytest.approx(0, abs=1e-5), 1)


def test_quiet_when_the_path_is_not_zero():
    assert "boundary_solution" not in warnings(covary.fit(ACE, twins(0, fraternal=0.5), group_by="kind"))


def test_a_model_that_is_not_identified_still_says_so():
    found = warnings(covary.fit(ACE.replace("c(1, 0.5)", "c(0.9, 0.9)"), twins(0, fraternal=0.6), group_by="kind"))
    assert "not_identified" in found
    assert "boundary_solution" not in found
