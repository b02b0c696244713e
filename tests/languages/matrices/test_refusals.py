"""Bad models are refused where they are wrong, and nothing raises anything but CovaryError."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covary.analyses import describe, prepare
from covary.errors import CovaryError
from covary.schemas.request import FitRequest
from tests.languages.matrices.examples import (
    BY_SCHOOL,
    GENBLIS,
    LISREL,
    PATHS,
    TWO_GROUPS,
    arrows,
    covariances,
    refusal,
)


@pytest.mark.parametrize(
    ("model", "code", "pointer"),
    [
        (PATHS | {"means": {"of": "x11"}}, "unknown_variable", "/means/0/of"),
        (PATHS | {"paths": PATHS["paths"] + arrows(("f", "x2"))}, "invalid_model", "/paths/7"),
        (PATHS | {"latent": ["f", "g", "x9"]}, "invalid_model", "/latent/2"),
        (PATHS | {"variances": {"of": "f", "value": "2 *"}}, "model_syntax", "/variances/0/value"),
        (LISREL | {"lambda_x": [1, "1/0", None]}, "invalid_model", "/lambda_x/1"),
        (LISREL | {"lambda_x": [1, "Inf", None]}, "invalid_model", "/lambda_x/1"),
        (LISREL | {"lambda_y": [[1], [1, 2], [1]]}, "invalid_model", "/lambda_y/1"),
        (LISREL | {"theta_delta": [[1, 0, 0], [None, 1, 0], [0, 0, 1]]}, "invalid_model", "/theta_delta/0/1"),
        (LISREL | {"beta": [[0.5]]}, "invalid_model", "/beta/0/0"),
        (LISREL | {"beta": 0, "b": 1}, "invalid_model", "/b"),
        (LISREL | {"eta": []}, "invalid_model", "/lambda_y"),
    ],
)
def test_errors_point_at_the_cell(model, code, pointer):
    error = refusal(model)
    assert (error.code, error.errors[0]["pointer"]) == (code, "/model" + pointer)


@pytest.mark.parametrize(
    ("line", "code", "column"),
    [
        ("ly 1 2", "model_syntax", 4),
        ("ly -1 -1 0", "model_syntax", 4),
        ("te 1 1.5 0", "model_syntax", 6),
        ("bounds", "model_syntax", 1),
        ("ly 7 1 0", "invalid_model", 4),
        ("ly 1 1 2", "invalid_model", 4),
        ("b 1 1 0", "invalid_model", 3),
        ("te 0 1 2 2 1", "invalid_model", 4),
        ("psi -3 1 2 1 3", "invalid_model", 5),
        ("psi -2 1 9000", "too_large", 5),
        ("b 1 1e9 0", "too_large", 5),
    ],
)
def test_genblis_errors_have_line_and_column(line, code, column):
    error = refusal(GENBLIS | {"text": f"{GENBLIS['text']}\n{line}"})
    assert (error.code, error.errors[0]["line"], error.errors[0]["column"]) == (code, 6, column)


@pytest.mark.parametrize("entry", ["te 1 4 0", "psi 1 2 0", "b 2 1 0", "ly 4 1 0", "psi -1 -2 0"])
def test_genblis_groups_cannot_covary(entry):
    assert "joins groups" in refusal(TWO_GROUPS | {"text": f"{TWO_GROUPS['text']}\n{entry}"}, **BY_SCHOOL).detail


names = st.sampled_from(["u", "v", "w", "f", "g"])
cells = st.sampled_from([None, 0, 1, -2.5, 1e300, "NA", "a", "-a", "a*b", "`u~v`", "`f=~u`", "log(0)", "(", ""])
matrices = cells | st.lists(cells | st.lists(cells, max_size=2), max_size=2)
paths = st.fixed_dictionaries(
    {"language": st.just("paths"), "latent": st.sampled_from([[], "f", ["f", "g"]])},
    optional={
        "paths": st.lists(st.fixed_dictionaries({"from": names, "to": names, "value": cells}), max_size=4),
        "covariances": st.fixed_dictionaries({"between": st.tuples(names, names), "value": cells}),
        "means": st.fixed_dictionaries({"of": names, "value": cells}),
    },
)
lisrel = st.builds(
    lambda lists, given: {"language": "lisrel"} | lists | given,
    st.fixed_dictionaries({}, optional={"y": st.just(["u", "v"]), "x": st.just("w"), "eta": names, "xi": st.just("g")}),
    st.dictionaries(st.sampled_from(["lambda_y", "b", "beta", "gamma", "phi", "psi", "alpha"]), matrices, max_size=2),
)
index = st.integers(1, 3)
entries = st.tuples(st.sampled_from(["ly", "te", "b", "psi"]), st.integers(-3, 3), index, index) | st.tuples(
    st.sampled_from(["ly", "te", "b", "psi"]), st.integers(-3, 0), index, index, index, index
)
genblis = st.lists(entries, max_size=4).map(
    lambda found: {"language": "genblis", "text": "te -1 -1 0 " + " ".join(str(x) for entry in found for x in entry)}
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(paths | lisrel | genblis)
def test_any_model_is_described_or_refused(model):
    data = covariances("u v w", [[1], [0.3, 1], [0.2, 0.4, 1]], 50) | {"means": [1, 2, 3]}
    try:
        description = describe(prepare(FitRequest.parse({"model": model, "data": data})))
    except CovaryError as error:
        assert error.detail
    else:
        again = describe(prepare(FitRequest.parse({"model": description["lavaan"], "data": data})))
        assert again["df"] == description["df"] or "as numbers" in description["lavaan"]
