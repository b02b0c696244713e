"""The scale of sampling weights in several groups."""

import numpy as np
import pytest

import covary
from tests.examples import MODEL, SCHOOLS
from tests.models import by_place, chisq, numbers

WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, len(SCHOOLS))
IN_PASTEUR = (SCHOOLS.school == "Pasteur").to_numpy()
ITEMS = ["x1", "x2", "x3", "x4", "x5", "x6"]
BANDED = SCHOOLS.assign(**{name: SCHOOLS[name].rank(pct=True) // 0.34 for name in ITEMS})


def fit(weights, data=SCHOOLS, **options):
    return covary.fit(MODEL, data.assign(w=weights), group_by="school", weights="w", **options)


@pytest.mark.parametrize("factor", [0.01, 30])
@pytest.mark.parametrize("keys", [{}, {"missing": "fiml"}, {"data": BANDED, "ordered": ITEMS}])
def test_the_unit_of_one_groups_weights_changes_nothing(factor, keys):
    units = np.where(IN_PASTEUR, factor, 1)
    plain, stretched = (fit(weights, group_equal="loadings", **keys) for weights in (WEIGHTS, WEIGHTS * units))
    assert numbers(stretched["fit_indices"]) == pytest.approx(numbers(plain["fit_indices"]), rel=1e-6)
    errors = [numbers(by_place(each["parameters"], "se")) for each in (stretched, plain)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-6)


def test_untied_groups_add_up_as_if_fitted_apart():
    weights = WEIGHTS * np.where(IN_PASTEUR, 20, 1)
    apart = [covary.fit(MODEL, rows, weights="w") for _, rows in SCHOOLS.assign(w=weights).groupby("school")]
    assert chisq(fit(weights)) == pytest.approx(sum(map(chisq, apart)))

    shares = SCHOOLS.assign(w=weights / weights.mean()).groupby("school").w.mean()
    over_all = fit(weights, weights_scale="total")
    assert chisq(over_all) == pytest.approx(shares @ np.array([chisq(each) for each in apart]))


def test_the_result_says_which_scale_it_used():
    assert fit(WEIGHTS)["options"]["weights_scale"] == "group"
    assert fit(WEIGHTS, weights_scale="total")["options"]["weights_scale"] == "total"
    assert covary.fit(MODEL, SCHOOLS)["options"]["weights_scale"] is None


def test_a_scale_without_weights_is_refused():
    with pytest.raises(covary.CovaryError, match="weights_scale"):
        covary.fit(MODEL, SCHOOLS, weights_scale="total")
