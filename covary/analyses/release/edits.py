"""Small edits of a request that may carry out a release. Each is only a proposal, for the caller to check."""

import re
from collections.abc import Iterator

from covary.analyses.release.expected_model import Release, bound_sides, cell
from covary.languages.lavaan.writing import Names, number_text, variable_text
from covary.model.expressions import Constraint
from covary.model.table import Row
from covary.schemas.models import LavaanModel
from covary.schemas.request import FitRequest

_GROUP_LINE = re.compile(r"^[ \t]*group[ \t]*:(?!=)", re.MULTILINE)


def edited_requests(request: FitRequest, release: Release) -> Iterator[FitRequest]:
    """The proposed requests, beginning with the one that changes least."""
    if release.constraint:
        yield from _without_constraint(request, release, release.constraint)
    elif row := release.row:
        if request.options.group_equal:
            yield _exempting(request, row)
        if isinstance(request.model, LavaanModel):
            if request.group_by:  # a vector of modifiers counts the groups
                request = request.model_copy(update={"group_order": [s.label for s in release.problem.samples]})
            for text in _texts(_text(request), release, row):
                if request.options.group_equal:
                    yield _exempting(_with_text(request, text), row)
                yield _with_text(request, text)


def _text(request: FitRequest) -> str:
    return request.model.text if isinstance(request.model, LavaanModel) else ""


def _with_text(request: FitRequest, text: str) -> FitRequest:
    return request.model_copy(update={"model": request.model and request.model.model_copy(update={"text": text})})


def _exempting(request: FitRequest, row: Row) -> FitRequest:
    partial = [*request.options.group_partial, _formula(row)]
    return request.model_copy(update={"options": request.options.model_copy(update={"group_partial": partial})})


def _formula(row: Row, modifier: str = "") -> str:
    variable = "1" if row.op == "~1" else variable_text(row.rhs)
    return f"{variable_text(row.lhs)} {row.op.removesuffix('1')} {modifier}{variable}"


def _modifier(release: Release, own: str, others: list[str]) -> str:
    entries = [own if index == release.group else entry for index, entry in enumerate(others)]
    return f"c({', '.join(entries)})*" if len(entries) > 1 else f"{own}*"


def _texts(text: str, release: Release, row: Row) -> Iterator[str]:
    """Versions of the lavaan text that may free the row, which is fixed, labelled, or else tied by `group_equal`."""
    model = release.problem.model
    groups, has_blocks = model.table.groups, bool(_GROUP_LINE.search(text))
    counterparts = [next((r for r in group.rows if cell(0, r) == cell(0, row)), None) for group in groups]
    names = Names(name for each in (*model.parameters.row_names, model.parameters.scope.definitions) for name in each)
    if row.value is not None:
        values = [each.value if each else 0.0 for each in counterparts]
        entries = [number_text(value) if isinstance(value, int | float) else "NA" for value in values]
        modifiers = ["", "NA*"] if has_blocks or len(groups) == 1 else [_modifier(release, "NA", entries)]
        ends = [*(found.start() for found in _GROUP_LINE.finditer(text)), len(text)]
        for end in dict.fromkeys([ends[min(release.group + 1, len(ends) - 1)], len(text)]):
            yield from (f"{text[:end].rstrip()}\n{_formula(row, each)}\n{text[end:]}" for each in modifiers)
        yield from _replacing(text, row, r"-?[\d.]+", modifiers[-1])
    elif row.label:
        label = variable_text(row.label)
        own = _modifier(release, names.new(row.label), [label] * len(groups))
        yield from _replacing(text, row, re.escape(label), "" if has_blocks or len(groups) == 1 else own)
    elif not has_blocks:
        shared, own = names.new(row.place_name(0)), names.new(f"{row.place_name(0)}_g{release.group + 1}")
        yield f"{text.rstrip()}\n{_formula(row, _modifier(release, own, [shared] * len(groups)))}\n"


def _replacing(text: str, row: Row, pattern: str, modifier: str) -> Iterator[str]:
    """The text with `modifier` for the one that stands just before the row's variable, if that matches."""
    if row.where and row.where.line and row.where.column:
        lines = text.splitlines(keepends=True)
        at = sum(map(len, lines[: row.where.line - 1])) + row.where.column - 1
        if found := re.search(rf"(?<![\w.]){pattern}\s*\*\s*\Z", text[:at]):
            yield text[: found.start()] + modifier + text[at:]


def _without_constraint(request: FitRequest, release: Release, constraint: Constraint) -> Iterator[FitRequest]:
    written, parameters = constraint.difference.text.strip(), release.problem.model.parameters
    if constraint in parameters.bounds:
        name, sides = constraint.difference.steps[0].value, bound_sides(constraint)
        settings = {
            key: given.model_copy(update=sides) if parameters.scope.find(key) == name else given
            for key, given in request.parameters.items()
        }
        yield request.model_copy(update={"parameters": settings})
        return
    yield request.model_copy(update={"constraints": [text for text in request.constraints if text.strip() != written]})
    if text := _text(request):
        yield _with_text(request, re.sub(rf"(?m)(^|;)[ \t]*{re.escape(written)}[ \t]*(?=$|[;#!\r])", "", text))
