"""A model's lavaan text, fitted again, gives the same solution."""

import json

import pytest
from pytest import approx

import covary
from covary.analyses import describe, prepare
from covary.errors import Where
from covary.languages.lavaan.writing import operand_texts
from covary.model.expressions import parse_expression
from covary.schemas.request import FitRequest
from tests.languages.matrices.examples import (
    BY_SCHOOL,
    GENBLIS,
    KLEIN,
    KLEIN_DATA,
    KLEIN_STARTS,
    LAVAAN,
    LISREL,
    PATHS,
    SAMPLE_BLOCK,
    SCHOOLS,
    TWO_GROUPS,
    arrows,
)

REQUESTS = {
    "genblis": {"model": GENBLIS},
    "sample block": {"model": SAMPLE_BLOCK},
    "genblis groups": {"model": TWO_GROUPS} | BY_SCHOOL,
    "general b": {"model": KLEIN, "data": KLEIN_DATA, "parameters": KLEIN_STARTS},
    "extra parameter": {"model": LISREL | {"theta_delta": ["exp(_s)", "exp(_s) / 2", None]}},
    "ties": {"model": PATHS, "options": {"group_equal": ["loadings", "intercepts"]}} | BY_SCHOOL,
    "no default covariances": {"model": {"language": "paths", "paths": arrows(("x1", "x4"), ("x1", "x5"))}},
    "uncorrelated factors": {"model": LISREL | {"gamma": 0}},
    "fixed x": {"model": "f =~ x4 + x5 + x6\nf ~ x1 + x2"} | BY_SCHOOL,
    "free marker": {"model": LAVAAN, "options": {"std_lv": True}},
    "constraints": {
        "model": LAVAAN + "\nx6 ~~ k*x6 + 0.4*x6",
        "parameters": {"g=~x5": {"upper": 1, "start": 0.5}},
        "definitions": {"twice": "2 * half", "half": "-(a - c)^2 / k"},
        "constraints": ["`f=~x3` == a^2", "twice >= -5"],
    },
}


def text_of(request):
    return describe(prepare(FitRequest.parse({"data": SCHOOLS} | request), allow_files=True))["lavaan"]


def by_place(result):
    return {
        (row["group"], row["op"], *sorted([row["lhs"], row["rhs"] * (row["op"] != ":=")])): (row["estimate"], row["se"])
        for row in result["parameters"]
        if row["se"] and row["op"] != "par" and (row["op"], row["lhs"]) != ("~", row["rhs"])
    }


@pytest.mark.parametrize("name", REQUESTS)
def test_round_trip(name):
    request = {"data": SCHOOLS} | REQUESTS[name]
    text = text_of(request)
    options = json.loads(text.splitlines()[0].removeprefix("# Covary options:"))
    same_data = {key: value for key, value in request.items() if key in BY_SCHOOL}
    first, second = covary.fit(request), covary.fit({"model": text, "options": options} | same_data)
    assert first["converged"] and second["converged"]
    for index in ("chisq", "df", "npar"):
        assert second["fit_indices"][index] == approx(first["fit_indices"][index], abs=1e-6)
    found = by_place(second)
    for place, figures in by_place(first).items():
        assert found[place] == approx(figures, rel=1e-4, abs=1e-5)


def test_sample_moments_that_lavaan_cannot_leave_out_of_df_are_announced():
    model = SAMPLE_BLOCK | {"text": SAMPLE_BLOCK["text"] + "\nte 4 4 0.1"}
    assert "take 3 from the df" in text_of({"model": model})


def test_a_rotation_has_no_text():
    assert text_of({"model": {"language": "efa", "variables": [f"x{i}" for i in range(1, 7)], "factors": 2}}) is None


@pytest.mark.parametrize(
    "text", ["a - (b - c)", "a / (b * c)", "(-a)^2", "-a^2", "(a^b)^c", "a^-b^c", "max(a, -(b + 1), 2)"]
)
def test_expressions_keep_their_meaning(text):
    steps = parse_expression(text, Where()).steps
    assert parse_expression(*operand_texts(steps, str), Where()).steps == steps


def test_matrix_algebra_has_no_text():
    model = {"language": "algebra", "variables": ["x1", "x2"], "covariance": "v * eye(2) + c"}
    assert text_of({"model": model}) is None
