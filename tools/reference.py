"""Writes the manual's reference of options, result tables and warnings from the code.

Run `python -m tools.reference` after changing a schema or a warning. A page asks for a block between two comments,

    <!-- generated: options std_lv orthogonal -->
    <!-- end -->

in which the first word is a key of `BLOCKS` and the rest are its arguments. The text outside the blocks is left alone.
"""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from covary.schemas.comparison import ComparisonResult
from covary.schemas.extra_tables import ExtraTables
from covary.schemas.invariance import InvarianceResult, PartialSearch
from covary.schemas.options import Options
from covary.schemas.resampling import Bootstrap, ResamplingResults, Search
from covary.schemas.result import FitResult
from covary.schemas.warnings import WARNINGS

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^(<!-- generated: ([^\n]+) -->\n).*?^(<!-- end -->)", re.DOTALL | re.MULTILINE)

SETTINGS: dict[str, type[BaseModel]] = {"bootstrap": Bootstrap, "search": Search, "search_partial": PartialSearch}
RESULTS: dict[str, type[BaseModel]] = {
    "fit": FitResult,
    "included": ExtraTables,
    "resampling": ResamplingResults,
    "invariance": InvarianceResult,
    "comparison": ComparisonResult,
}
SHARED_COLUMNS = {
    "group": "The group's label.",
    "lhs": "The variable on the left.",
    "op": "The operator, in lavaan's notation.",
    "rhs": "The variable on the right.",
    "variable": "The variable.",
    "factor": "The latent variable.",
    "level": "The level of invariance.",
    "reference": "The reference group, which is the first.",
    "rank": "The position in the ranking, from 1.",
    "estimate": "The estimate.",
    "se": "The standard error.",
    "z": "The estimate over its standard error.",
    "statistic": "The chi-square test statistic.",
    "df": "The degrees of freedom.",
    "pvalue": "The p-value.",
    "ci_lower": "The lower limit of the confidence interval.",
    "ci_upper": "The upper limit of the confidence interval.",
    "std_lv": "The estimate with the latent variables standardized.",
    "std_all": "The estimate with all variables standardized.",
    "std_all_se": "The standard error of `std_all`.",
    "std_all_ci_lower": "The lower limit of the confidence interval of `std_all`.",
    "std_all_ci_upper": "The upper limit of the confidence interval of `std_all`.",
}
"""The meaning of a column that has no docstring of its own."""
TYPE_NAMES = {
    "boolean": "`true`, `false`",
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "object": "an object",
}


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def meaning(name: str, field: FieldInfo, shared: dict[str, str] = SHARED_COLUMNS) -> str:
    text = field.description or shared.get(name)
    if not text:
        raise ValueError(f"The field {name} has no docstring. Give it one in covary/schemas.")
    return " ".join(text.split())


def allowed_values(schema: dict[str, Any]) -> str:
    """A JSON schema in words."""
    if "anyOf" in schema:
        return ", or ".join(allowed_values(each) for each in schema["anyOf"] if each.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if schema.get("type") == "array":
        items = schema["items"]
        return f"a list of {allowed_values(items)}" if "enum" in items else "a list"
    return TYPE_NAMES[schema.get("type", "object")]


def default_value(field: FieldInfo) -> str:
    if field.default_factory or field.default is None:
        return ""
    return "`" + json.dumps(field.default).strip('"') + "`"


def settings_table(model: type[BaseModel], names: Iterable[str], prefix: str = "") -> str:
    schemas = model.model_json_schema()["properties"]
    rows = []
    for name in names:
        field = model.model_fields[name]
        rows.append(
            (f"`{prefix}{name}`", allowed_values(schemas[name]), default_value(field), meaning(name, field, {}))
        )
    return markdown_table(("Option", "Values", "Default", "Meaning"), rows)


def options_block(*names: str) -> str:
    return settings_table(Options, names)


def settings_block(key: str) -> str:
    """The keys of an option that is itself an object."""
    return settings_table(SETTINGS[key], SETTINGS[key].model_fields, f"{key}.")


def record_in(field: FieldInfo) -> type[BaseModel] | None:
    """The record that a field holds, alone or as the rows of a table. None for a plain value."""
    types = (field.annotation, *get_args(field.annotation))
    return next((each for each in types if isinstance(each, type) and issubclass(each, BaseModel)), None)


def fields_table(heading: str, fields: dict[str, FieldInfo]) -> str:
    rows = [(f"`{field.alias or name}`", meaning(name, field)) for name, field in fields.items()]
    return markdown_table((heading, "Meaning"), rows)


def result_block(key: str) -> str:
    """A result's plain values, and then a section for each table. Inherited tables have a block of their own."""
    result = RESULTS[key]
    fields = {name: field for name, field in result.model_fields.items() if name in result.__annotations__}
    plain = {name: field for name, field in fields.items() if record_in(field) is None}
    parts = [fields_table("Key", plain)] if plain else []
    for name, field in fields.items():
        if record := record_in(field):
            parts += [f"### `{name}`", meaning(name, field), fields_table("Name", record.model_fields)]
    return "\n\n".join(parts)


def warnings_block() -> str:
    parts = []
    for topic, explanations in WARNINGS.items():
        rows = [(f"`{code}`", *explanation) for code, explanation in explanations.items()]
        parts += [f"## {topic}", markdown_table(("Code", "What it means", "What to do"), rows)]
    return "\n\n".join(parts)


BLOCKS: dict[str, Callable[..., str]] = {
    "options": options_block,
    "settings": settings_block,
    "result": result_block,
    "warnings": warnings_block,
}


def regenerated(page: str) -> str:
    """The text of a page with each of its blocks written anew."""

    def fill(match: re.Match[str]) -> str:
        opening, request, closing = match.groups()
        kind, *arguments = request.split()
        return f"{opening}\n{BLOCKS[kind](*arguments)}\n\n{closing}"

    return BLOCK.sub(fill, page)


def main() -> None:
    for path in sorted(DOCS.rglob("*.md")):
        old = path.read_text(encoding="utf-8")
        if (new := regenerated(old)) != old:
            path.write_text(new, encoding="utf-8")
            print(f"Rewrote {path.relative_to(DOCS.parent)}")


if __name__ == "__main__":
    main()
