"""The parts of the OpenAPI document that FastAPI cannot see, since routes read their JSON bodies themselves."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from covary_app.problems import Problem
from covary_app.web.responses import PROBLEM_JSON

REFERENCE = "#/components/schemas/{model}"

PROBLEMS: dict[int | str, dict[str, Any]] = {
    "default": {
        "description": "A problem",
        "content": {PROBLEM_JSON: {"schema": {"$ref": REFERENCE.format(model="Problem")}}},
    }
}

_bodies: list[type[BaseModel]] = []


def json_body(schema: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes this schema."""
    _bodies.append(schema)
    content = {"schema": {"$ref": REFERENCE.format(model=schema.__name__)}, "example": example}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def body_schemas() -> dict[str, Any]:
    """The components that `json_body` and `PROBLEMS` refer to."""
    models: list[type[BaseModel]] = [*_bodies, Problem]
    _, document = models_json_schema([(model, "validation") for model in models], ref_template=REFERENCE)
    return document["$defs"]
