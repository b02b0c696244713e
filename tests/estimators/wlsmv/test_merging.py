"""`empty_categories: merge`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import covary
from covary.estimators.wlsmv.merging import plan_merges
from tests.analyses.invariance.samples import ITEMS, ONE_FACTOR, ladder, planted
from tests.models import warnings

WHOLE = pd.DataFrame(planted(cuts=[-1.5, -0.5, 0.5, 1.5]))
SPARSE = WHOLE.assign(x2=WHOLE.x2.mask((WHOLE.school == "b") & (WHOLE.x2 == 0), 1))
BY_HAND = SPARSE.assign(x2=SPARSE.x2.clip(1))


def fit(data, **options):
    return covary.fit(
        ONE_FACTOR, data, group_by="school", ordered=ITEMS, group_equal=["loadings", "thresholds"], **options
    )


def test_the_default_refuses_and_names_the_option():
    with pytest.raises(covary.CovaryError, match=r"x2.*empty_categories"):
        fit(SPARSE)


def test_the_fit_is_that_of_data_merged_by_hand():
    merged, by_hand = fit(SPARSE, empty_categories="merge"), fit(BY_HAND)
    assert (merged["parameters"], merged["fit_indices"]) == (by_hand["parameters"], by_hand["fit_indices"])
    assert "0 and 1 of x2." in warnings(merged)["categories_merged"]


def test_a_ladder_merges_too_and_says_so():
    merged = ladder(ONE_FACTOR, SPARSE, ordered=ITEMS, empty_categories="merge")
    assert merged["steps"] == ladder(ONE_FACTOR, BY_HAND, ordered=ITEMS)["steps"]
    assert "categories_merged" in warnings(merged)


def test_an_item_whose_answers_do_not_overlap_is_refused():
    with pytest.raises(covary.CovaryError, match="x2 has one category left"):
        fit(WHOLE.assign(x2=WHOLE.x2 % 2 + 2 * (WHOLE.school == "b")), empty_categories="merge")


@settings(max_examples=200, derandomize=True, deadline=None)
@given(arrays(int, (3, 6), elements=st.sampled_from([0, 1, 5, 40]), fill=st.nothing()))
def test_merged_categories_are_neighbours_and_no_group_lacks_one(counts):
    """A refusal is right only where no cut at all leaves every group with answers on both sides."""
    if not any(counts[:, :cut].any(axis=1).all() and counts[:, cut:].any(axis=1).all() for cut in range(1, 6)):
        with pytest.raises(covary.CovaryError):
            plan_merges("y", list(range(6)), counts)
        return
    merged = plan_merges("y", list(range(6)), counts).values()
    untouched = [[level] for level in range(6) if not any(level in members for members in merged)]
    for members in [*merged, *untouched]:
        assert (np.diff(members) == 1).all()
        assert counts[:, members].any(axis=1).all()
