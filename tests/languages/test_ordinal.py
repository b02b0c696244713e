"""What the table refuses or warns of with ordinal variables. The rows themselves are in test_against_lavaan.py."""

import pytest

from covary.errors import CovaryError
from tests.languages.building import build, rows, warned

FACTOR = "f =~ x1 + x2 + x3 + x4\n"
THETA = {"parameterization": "theta"}


def test_thresholds_in_the_text_add_to_ordered():
    table = build(FACTOR + "x1 | a*t1 + start(1)*lower(0)*t2", ordered=["x2"])
    assert table.groups[0].categories == {"x1": [1, 2, 3], "x2": [1, 2]}
    first, second = rows(table)["x1|t1"], rows(table)["x1|t2"]
    assert (first.label, second.start, second.lower) == ("a", 1, 0)
    assert list(build(FACTOR + "x3 | t1", **THETA).groups[0].categories) == ["x3"]


@pytest.mark.parametrize(
    ("text", "options", "code", "mention"),
    [
        ("x1 | t3", {}, "invalid_model", "its thresholds are t1, t2"),
        ("f | t1", {}, "invalid_model", "f is no ordered column"),
        ("x99 | t1", {}, "unknown_variable", "Did you mean x9"),
        ("x2 ~*~ x2", {}, "invalid_model", "x2 is no ordered column"),
        ("f ~ x5; x5 | t1", {}, "invalid_model", "x5 is an exogenous predictor"),
        ("x1 ~~ a*x1", {}, "invalid_model", "set parameterization to theta"),
        ("x1 ~~ c(1, NA)*x1", {}, "invalid_model", "set parameterization to theta"),
        ("x1 ~*~ start(1)*x1", THETA, "invalid_model", "set parameterization to delta"),
        ('x4 ~~ equal("x1~~x1")*x4', {}, "invalid_model", "follows from the rest"),
        ("", {"ordered": ["x1", "X2"]}, "unknown_variable", "Did you mean x2"),
        ("", {"ordered": ["x9"]}, "invalid_request", "no effect"),
        ("", {"ordered": [], "group_equal": ["thresholds"]}, "invalid_request", "no variable is ordinal"),
        ("", {"group_equal": ["residuals"], "group_partial": ["x1 ~~ x1"]}, "invalid_model", "never ties"),
    ],
)
def test_refusals_name_the_cure(text, options, code, mention):
    with pytest.raises(CovaryError, match=mention) as caught:
        build(FACTOR + text, 2, **{"ordered": ["x1"]} | options)
    assert caught.value.code == code


def test_ordered_predictors_and_unused_names_draw_warnings():
    table = build(FACTOR + "f ~ x5", ordered=["x1", "x5", "x9"])
    assert list(table.groups[0].categories) == ["x1"]
    assert "x5" in warned(table, "ordered_predictor")
    assert "x9" in warned(table, "ordered_unused")


def test_equal_residuals_warn_only_under_delta():
    options = {"ordered": ["x1"], "group_equal": ["thresholds", "residuals"]}
    assert "x1~~x1" in warned(build(FACTOR, 2, **options), "group_equal")
    assert not build(FACTOR, 2, **options, **THETA).warnings
