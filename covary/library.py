"""Fitting from Python, with no server."""

from functools import cache
from itertools import count
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from covary.analyses import prepare, solve
from covary.analyses.invariance import run_invariance
from covary.arguments import Model, data_object, request_of, with_data
from covary.progress import progress_bar
from covary.results import InvarianceLadder, Result
from covary.schemas.invariance import InvarianceRequest
from covary.schemas.request import FitRequest

R = TypeVar("R", bound=FitRequest)


def fit(model: Model, data: Any = None, *, progress: bool = False, **keywords: Any) -> Result:
    """Fit a whole request, or a model to a data frame, a file or a request's `data` object.

    Each keyword is a key of the request, such as `group_by`, or an option, such as `group_equal`.
    With `progress`, long work shows a bar. Bad input raises `CovaryError`.
    """
    request = _request(FitRequest, model, data, keywords)
    # On matrices this small, BLAS threads cost more than they save.
    with _thread_pools().limit(limits=1), progress_bar(shown=progress) as advance:
        return Result(solve(prepare(request, allow_files=True), advance).result)


def invariance(model: Model, data: Any = None, *, progress: bool = False, **keywords: Any) -> InvarianceLadder:
    """Test measurement invariance. Takes the arguments of `fit`, and `levels`, `search_partial` and `method`."""
    request, ids = _request(InvarianceRequest, model, data, keywords), (f"step-{number}" for number in count(1))
    with _thread_pools().limit(limits=1), progress_bar(shown=progress) as advance:
        ladder = run_invariance(request, None, ids.__next__, advance, allow_files=True)
    fits = {str(step.level): Result(step.outcome.result) for step in ladder.fits}
    requests = {str(step.level): step.request.model_dump(exclude_unset=True) for step in ladder.fits}
    return InvarianceLadder(ladder.result, fits, requests)


def _request(schema: type[R], model: Model, data: Any, keywords: dict[str, Any]) -> R:
    return schema.parse(with_data(request_of(schema, model, data, keywords), data_object))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
