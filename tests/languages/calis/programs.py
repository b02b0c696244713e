"""Data and calls that the tests of the calis language share."""

import json

import covary
from covary.analyses import describe, prepare
from covary.schemas.request import FitRequest
from tests import ROOT

SCHOOLS = {"kind": "file", "path": str(ROOT / "examples/holzinger_swineford.csv")}
FACTOR = "factor f -> x1-x4 = 1 a2-a4;"


def case(name):
    """The data of a reference case, as keys of a request."""
    request = json.loads(next((ROOT / "tests/reference").rglob(f"calis-{name}.json")).read_text())["request"]
    if request.get("data", {}).get("kind") == "dataset":
        return {"data": {"kind": "file", "path": str(ROOT / "examples" / request["data"]["id"][1:])}}
    return {key: request[key] for key in ("data", "groups") if key in request}


def request(text, **keys):
    return {"model": {"language": "calis", "text": text}} | ({} if "groups" in keys else {"data": SCHOOLS}) | keys


def fit(text, **keys):
    return covary.fit(request(text, **keys))


def problem(text, **keys):
    return prepare(FitRequest.parse(request(text, **keys)), allow_files=True)


def table(text, **keys):
    return problem(text, **keys).model.table


def df(text, **keys):
    return describe(problem(text, **keys))["df"]


def labelled(result, column="estimate"):
    return {row["label"]: row[column] for row in result["parameters"] if row["label"]}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]
