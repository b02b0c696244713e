"""The cases that answers.R has put to lavaan and semTools, and shorthand for fitting."""

import json
from pathlib import Path

import pandas as pd
import pytest

from covary.analyses import Compared, prepare, solve
from covary.schemas.request import FitRequest
from tests import EXAMPLES, ROOT
from tests.examples import SCHOOLS, table

HERE = Path(__file__).parent
CASES = json.loads((HERE / "answers.json").read_text())
BFI = pd.read_csv(EXAMPLES / "bfi.csv")
MODEL = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9"


def cases(kind):
    return pytest.mark.parametrize("case", [pytest.param(c, id=name) for name, c in CASES.items() if c["kind"] == kind])


def fitted(model=MODEL, data=SCHOOLS, request=(), **options):
    data = table(data) if isinstance(data, pd.DataFrame) else data
    options = {"skip": ["lm_tests", "stepwise_wald", "effects", "residuals"]} | options
    problem = prepare(FitRequest.parse({"model": model, "data": data, "options": options, **dict(request)}))
    return Compared(None, None, problem, solve(problem).result)


def fitted_case(case, more="", options=(), **_):
    data = pd.read_csv(ROOT / case["data"], nrows=case["rows"])
    return fitted(
        f"{case['model']}\n{more}", data, {"group_by": case.get("group_by")}, **case["options"], **dict(options)
    )
