"""Whose scale a standardized definition takes, when groups share a label."""

import pytest

import covary
from tests.examples import SCHOOLS

MODEL = """
x4 ~ c(a1, a2)*x1
x5 ~ c(b, b)*x4
first := a1*b
second := a2*b
gap := first - second
twice := 2*b
mixed := (a1 - a2)*b
"""


def fit(model=MODEL, data=SCHOOLS, **options):
    result = covary.fit(model, data, group_by="school", **options)
    return result, {row["lhs"]: row for row in result["parameters"] if row["op"] == ":="}


def test_a_shared_label_takes_the_scale_of_the_other_labels_group():
    result, defined = fit()
    a1, b1, a2, b2 = (row["std_all"] for row in result["parameters"] if row["op"] == "~")
    assert b1 != pytest.approx(b2, abs=0.01)
    assert [defined[name]["std_all"] for name in ("first", "second", "gap")] == pytest.approx(
        [a1 * b1, a2 * b2, a1 * b1 - a2 * b2]
    )


@pytest.mark.parametrize("options", [{}, {"se": "bootstrap", "bootstrap": {"replicates": 30, "seed": 1}}])
def test_it_is_null_where_no_one_group_is_meant(options):
    _, defined = fit(**options)
    assert [name for name, row in defined.items() if row["std_all"] is None] == ["twice", "mixed"]
    assert all(row["se"] > 0 for row in defined.values())


def test_the_order_of_the_groups_does_not_matter():
    _, forward = fit()
    _, backward = fit(MODEL.replace("c(a1, a2)", "c(a2, a1)"), SCHOOLS[::-1])
    for name in ("first", "second", "gap"):
        for column in ("std_all", "std_all_se"):
            assert backward[name][column] == pytest.approx(forward[name][column], rel=1e-5)
