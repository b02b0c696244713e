"""The shapes that all jobs share."""

from datetime import datetime
from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from covary.job_kinds import KINDS
from covary.schemas.base import Number, Schema
from covary_app.problems import Problem

KIND_NAMES = tuple(dict.fromkeys(["fit", "batch", *KINDS]))  # in the order of the OpenAPI document
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATUSES = get_args(Status)
ACTIVE = ("queued", "running")


class WaitQuery(Schema):
    wait: Number = Field(0, ge=0, le=60)
    """Hold the answer until the job ends, for at most this many seconds."""


class Job(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    kind: Literal[KIND_NAMES]  # type: ignore[valid-type]
    name: str | None
    status: Status
    progress: float
    """From 0 to 1."""
    parent_id: str | None
    """The batch or invariance job that this fit belongs to."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Problem | None


class JobPage(BaseModel):
    """Jobs without their results."""

    items: list[Job]
    next_cursor: str | None
