"""The studies of `calibration.py`. In each, a condition takes a random generator and gives one sample's `Trial`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

LEVEL = 0.05
FEW_TABLES = ["effects", "residuals", "stepwise_wald", "r_squared"]


@dataclass(frozen=True)
class Trial:
    """Whether each test rejected and each interval covered, and the codes of the fit's warnings.

    A test that the sample does not allow is left out of `decisions`.
    """

    decisions: dict[str, bool]
    warnings: set[str]


@dataclass(frozen=True)
class Condition:
    """`trial` gives None if a fit did not converge. `warning` is the code that excuses rates outside their bands."""

    trial: Callable[[np.random.Generator], Trial | None]
    warning: str | None = None
    is_misuse: bool = False  # shown for contrast, and not judged


def codes(result: dict[str, Any]) -> set[str]:
    return {warning["code"] for warning in result["warnings"]}


def rejections(pvalues: dict[str, float | None]) -> dict[str, bool]:
    return {test: pvalue < LEVEL for test, pvalue in pvalues.items() if pvalue is not None}


def covers(row: dict[str, Any], truth: float) -> bool:
    return row["ci_lower"] <= truth <= row["ci_upper"]


def columns(names: list[str], values: np.ndarray) -> dict[str, list[float]]:
    return dict(zip(names, values.T.tolist(), strict=True))
