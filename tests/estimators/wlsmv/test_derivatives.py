"""The ordinal objective's gradient and Hessian against central differences."""

import numpy as np
import pytest

import covary
from covary.analyses import prepare
from covary.estimation.start_values import start_values
from covary.schemas.request import FitRequest
from tests.examples import SCHOOLS, table
from tests.models import by_place, central_differences, numbers

BANDED = SCHOOLS.assign(**{name: SCHOOLS[name].rank(pct=True) // 0.34 for name in ("x1", "x2", "x4")})
MODELS = {
    "mixed": ("f =~ x1 + x2 + x3 + x4", {}),
    "covariate": ("f =~ x1 + x2 + x3 + x4\nf ~ ageyr", {}),
    "mediator": ("f =~ x1 + x2 + x3\nx4 ~ f\nx5 ~ x4 + f", {}),
    "groups": ("f =~ x1 + x2 + x3 + x4", {"group_equal": ["loadings", "thresholds"]}),
}


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
@pytest.mark.parametrize("name", MODELS)
def test_gradient_and_hessian(name, parameterization):
    model, options = MODELS[name]
    options = options | {"ordered": ["x1", "x2", "x4"], "parameterization": parameterization}
    request = {"model": model, "data": table(BANDED), "group_by": "school" if name == "groups" else None}
    objective = prepare(FitRequest.parse(request | {"options": options})).objective()
    theta = start_values(objective, objective.model.parameters.start)
    point = objective.at(theta + np.random.default_rng(0).normal(0, 0.03, len(theta)))
    gradient = central_differences(lambda theta: objective.at(theta).value, point.theta)
    hessian = central_differences(lambda theta: objective.at(theta).gradient, point.theta)
    assert point.gradient == pytest.approx(gradient, rel=1e-6, abs=1e-7)
    assert point.hessian.dense() == pytest.approx(hessian, rel=1e-6, abs=1e-7)


def test_a_mediator_gives_one_standardized_solution_under_delta_and_theta():
    delta, theta = (
        covary.fit(MODELS["mediator"][0], BANDED, ordered=["x1", "x2", "x4"], parameterization=each)["parameters"]
        for each in ("delta", "theta")
    )
    for column in ("std_all", "std_all_se"):
        paths = [
            numbers(by_place([row for row in rows if row["op"] in ("~", "=~")], column)) for rows in (delta, theta)
        ]
        assert paths[0] == pytest.approx(paths[1], rel=1e-4)
