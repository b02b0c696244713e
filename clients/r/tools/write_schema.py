"""Writes R/schema.R from the service's schemas. After a change to a result's tables, run

python clients/r/tools/write_schema.py
"""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from covary.schemas.invariance import InvarianceResult
from covary.schemas.resampling import BootstrapSummary
from covary.schemas.result import FitResult
from covary_app.batches.schemas import BatchResult
from covary_app.problems import Fault

TARGET = Path(__file__).parents[1] / "R/schema.R"
ALWAYS_SENT = {"into_fixed_predictor"}
"""Columns that are optional only because results of earlier versions lack them."""


def schema_r() -> str:
    tables = _tables()
    records = [*tables.values(), BootstrapSummary]  # a summary's nulls are typed as a column's are
    entries = ",\n".join(_vector(f"{name} =", _columns(row), indent="  ") for name, row in tables.items())
    parts = [
        "# Written by tools/write_schema.py from the service's schemas. Do not edit it.",
        _vector("LOGICAL_COLUMNS <-", _columns_of_type(bool, records)),
        _vector("TEXT_COLUMNS <-", _columns_of_type(str, records)),
        f"TABLE_COLUMNS <- list(\n{entries}\n)",
    ]
    return "\n\n".join(parts) + "\n"


def _tables() -> dict[str, type[BaseModel]]:
    """The schema of each table's rows. If two kinds of result have a table of one name, the first counts."""
    tables: dict[str, type[BaseModel]] = {}
    for result in (FitResult, InvarianceResult, BatchResult):
        for name, field in result.model_fields.items():
            if get_origin(field.annotation) is list:
                tables.setdefault(name, get_args(field.annotation)[0])
    return tables | {"errors": Fault}


def _columns(row: type[BaseModel]) -> list[str]:
    """Those that every row has."""
    fields = row.model_fields.items()
    return [field.alias or name for name, field in fields if field.is_required() or name in ALWAYS_SENT]


def _columns_of_type(wanted: type, records: list[type[BaseModel]]) -> list[str]:
    fields = [item for record in records for item in record.model_fields.items()]
    return sorted({field.alias or name for name, field in fields if wanted in _types(field.annotation)})


def _types(annotation: Any) -> set[type]:
    """The plain types that a union or a literal allows."""
    members = get_args(annotation)
    if get_origin(annotation) is Literal:
        return {type(value) for value in members}
    return {each for member in members for each in _types(member)} if members else {annotation}


def _vector(opening: str, names: Iterable[str], indent: str = "") -> str:
    quoted = ", ".join(f'"{name}"' for name in names)
    return textwrap.fill(f"{opening} c({quoted})", 119, initial_indent=indent, subsequent_indent=indent + "  ")


if __name__ == "__main__":
    TARGET.write_text(schema_r())
