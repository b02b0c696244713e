"""Start values from a stored fit."""

import numpy as np

from covary.data.table import Datasets
from covary.errors import CovaryError, Notice, Where
from covary.inference.snapshot import Snapshot
from covary.model.parameters import Parameters


def start_from(fit_id: str | None, parameters: Parameters, datasets: Datasets | None) -> list[Notice]:
    """Fill each gap in `parameters.start` with the stored estimate of the same name, or else of the same place."""
    if fit_id is None:
        return []
    if datasets is None:
        detail = "start_from names a stored fit, which only the service has. Give start values in parameters."
        raise CovaryError("invalid_request", detail, Where("/options/start_from"))
    stored, scope = Snapshot.from_bytes(datasets.snapshot(fit_id)), parameters.scope
    started = False
    for spelling, name in [*zip(scope.free, scope.free, strict=True), *scope.aliases.items()]:
        key = stored.scope.find(spelling)
        if key in stored.scope.free and name in scope.free and np.isnan(parameters.start[scope.free[name]]):
            parameters.start[scope.free[name]] = stored.theta[stored.scope.free[key]]
            started = True
    message = "start_from had no effect: no free parameter without a start value has a name that the stored fit knows."
    return [] if started else [Notice(code="unused_start", message=message)]
