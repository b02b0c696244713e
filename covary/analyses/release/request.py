"""The request that results from acting on one LM test.

Edits of the user's own request are tried first, and the whole model restated as lavaan text last. None is trusted:
the first that proves to be the old model with just that one release is taken.
"""

from collections.abc import Iterator
from typing import Any

from covary.analyses.fit.problem import Problem, prepare
from covary.analyses.invariance.step_requests import check_same_moments, step_request
from covary.analyses.release.edits import edited_requests
from covary.analyses.release.expected_model import Release
from covary.data.table import Datasets
from covary.errors import CovaryError
from covary.languages.lavaan.writing import operand_texts, variable_text
from covary.schemas.request import FitRequest, WaldTest


def released_request(
    request: FitRequest, problem: Problem, test: dict[str, Any], datasets: Datasets | None
) -> FitRequest:
    """`problem` is the prepared `request`, and `test` a row of its fit's `lm_tests`."""
    release = Release.of(problem, test)
    if test.get("into_fixed_predictor"):
        detail = (
            f"{release} is a path into a fixed predictor, whose LM test foretells no refit. "
            "Fit with fixed_x: false, and use that fit's tests."
        )
        raise CovaryError("invalid_model", detail)
    reason = ""
    try:
        for candidate in _candidates(request, release):
            if not (reason := _fault(candidate, release, datasets)):
                name = f"{request.name}, {release} freed" if request.name else f"{release} freed"
                return candidate.model_copy(update={"name": name})
    except CovaryError as error:
        reason = error.detail
    raise CovaryError("invalid_model", f"{release} cannot be freed alone. {reason} Edit the model by hand.")


def _fault(candidate: FitRequest, release: Release, datasets: Datasets | None) -> str:
    try:
        problem = prepare(candidate, datasets)
        if difference := release.other_difference(problem):
            return difference
        check_same_moments(release.problem, problem)
    except CovaryError as error:
        return error.detail
    return ""


def _candidates(request: FitRequest, release: Release) -> Iterator[FitRequest]:
    yield from edited_requests(request, release)
    problem = release.problem
    if any(group.options or group.identification for group in problem.model.table.groups):
        raise CovaryError("invalid_model", "A rotation, or one group's own options, cannot be written as lavaan text.")
    tests = [
        WaldTest(name=name, hypotheses=[f"{operand_texts(each.steps, variable_text)[0]} == 0" for each in expressions])
        for name, expressions in problem.model.table.wald_tests.items()
    ]
    options = problem.options.model_copy(update={"include": request.options.include})
    stated = request.model_copy(update={"options": options, "wald_tests": [*request.wald_tests, *tests]})
    model = release.model()
    try:
        yield step_request(stated, problem, model, "")
    except CovaryError:
        raise CovaryError("invalid_model", "This model has no form as lavaan text.") from None
