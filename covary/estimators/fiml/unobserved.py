"""Variables that one group never observes, such as an item that its questionnaire lacked.

Under FIML that group's likelihood is that of its other variables. So a variable that leads to nothing is taken out of
the group's model, with its rows, and one that does lead on, such as a mediator, becomes latent there.
"""

from collections.abc import Sequence
from dataclasses import replace

from covary.data.sources import RawData, Source
from covary.errors import CovaryError, Notice, Where, listing
from covary.model.scope import spellings
from covary.model.table import GroupModel, ParameterTable, Row


def unobserved_variables(sources: list[Source], table: ParameterTable) -> list[list[str]]:
    """Each group's variables that it never observes, though another group does and it observes others itself."""
    for source, group in zip(sources, table.groups, strict=True):
        if isinstance(source.data, RawData):
            source.data.load(group.observed)  # all at once
    seen = [
        {name for name in group.observed if not isinstance(source.data, RawData) or source.has_values(name)}
        for source, group in zip(sources, table.groups, strict=True)
    ]
    anywhere = set().union(*seen)
    return [
        [name for name in group.observed if own and name in anywhere and name not in own]
        for group, own in zip(table.groups, seen, strict=True)
    ]


def remove_unobserved(table: ParameterTable, unobserved: Sequence[list[str]], labels: list[str]) -> list[Notice]:
    """`unobserved` has the names for each group. The table is changed in place, after its ties have been made."""
    warnings, removed = [], []
    for index, (group, names, label) in enumerate(zip(table.groups, unobserved, labels, strict=True)):
        if not names:
            continue
        if fixed := [name for name in names if name in group.fixed_variables]:
            detail = (
                f"The predictor {listing(fixed)} is never observed in group {label}. Give that group a model without "
                "it, or leave it out."
            )
            raise CovaryError("invalid_data", detail, Where("/model"))
        sources = {row.rhs if row.op == "~" else row.lhs for row in group.rows if row.op in ("~", "=~")}
        latent, gone = [name for name in names if name in sources], [name for name in names if name not in sources]
        warnings.append(_warning(group, gone, latent, label))
        removed += [(index, row) for row in group.rows if _involves(row, gone)]
        group.rows = [row for row in group.rows if not _involves(row, gone)]
        group.observed = [name for name in group.observed if name not in names]
        group.exogenous = [name for name in group.exogenous if name not in names]
        group.latent = [*group.latent, *latent]
        _keep_to_its_variables(group, names)
    _pass_on(table, removed)
    return warnings


def _involves(row: Row, names: list[str]) -> bool:
    return row.lhs in names or (row.op != "~1" and row.rhs in names)


def _keep_to_its_variables(group: GroupModel, names: list[str]) -> None:
    """The places that get LM tests, and the matrices to report, no longer have these variables."""
    if group.lm_places is not None:
        group.lm_places = [place for place in group.lm_places if not _involves(Row(*place), names)]
    group.blocks = {
        key: replace(
            block,
            rows=[name for name in block.rows if name not in names],
            columns=[name for name in block.columns if name not in names],
        )
        for key, block in group.blocks.items()
    }


def _pass_on(table: ParameterTable, removed: list[tuple[int, Row]]) -> None:
    """Rows that were equal to a removed row stay equal to each other. The first of them takes its value and bounds."""
    rows = [(index, row) for index, group in enumerate(table.groups) for row in group.rows]
    expressions = [*table.definitions.values(), *(constraint.difference for constraint in table.constraints)]
    in_use = {spelling for expression in expressions for name in expression.names for spelling in spellings(name)}
    for index, old in removed:
        own_names = {old.place_name(index), old.label} - {None}
        heirs = [(g, row) for g, row in rows if own_names & {row.label, *spellings(row.tie or "")}]
        if not heirs:
            if used := sorted(name for name in in_use if name in own_names):
                detail = (
                    f"A constraint or definition uses {used[0]}, but that group never observes the variable, so the "
                    "data say nothing of it. Use another group's parameter, or one label in all groups."
                )
                raise CovaryError("invalid_model", detail, old.where)
            continue
        (group, first), *others = heirs
        first.label, first.tie = first.label or old.label, old.tie
        for name in ("value", "start", "lower", "upper"):
            if getattr(first, name) is None:
                setattr(first, name, getattr(old, name))
        for _, row in others:
            row.tie = row.tie and first.place_name(group)


def _warning(group: GroupModel, gone: list[str], latent: list[str], label: str) -> Notice:
    outcomes = [f"{listing(gone)} is left out of its model"] if gone else []
    outcomes += (
        [f"{listing(latent)} is latent there, and needs its parameters tied to another group's"] if latent else []
    )
    message = (
        f"No case of group {label} has a value of {listing([*gone, *latent])}. So {' and '.join(outcomes)}. "
        "If it was asked there, check the data."
    )
    if markers := [row.rhs for row in group.rows if row.op == "=~" and row.rhs in gone and row.value]:
        message += f" As {listing(markers)} is a marker, hold the loadings equal, or choose one that every group has."
    return Notice(code="unobserved_in_group", message=message)
