"""The standardized value of a definition: its expression, at the standardized values of the parameters that it names.

A parameter that groups share has another standardized value in each of them. So a definition is evaluated in the one
group that has all its parameters: `a2*b`, with a2 in the second group and b in all, is the second group's. If there is
no such group, or there are several, a shared parameter's value is ambiguous, and is NaN. A definition that is named by
another keeps its own group, so `via1 - via2` compares two groups. Within a group, a name stands for its first row.
"""

from collections.abc import Callable

import numpy as np

from covary.arrays import Array
from covary.model.compiled import Model
from covary.model.jets import Jet
from covary.model.parameters import named
from covary.model.scope import spellings


def standardized_definitions(model: Model, value_of: Callable[[int, int], Jet], theta: Array) -> list[Jet]:
    """One jet for each reported definition. `value_of` takes a group and a row there, and gives the standardized jet.

    Parameters that have no row take their values from `theta`, (q, ...).
    """
    parameters, scope = model.parameters, model.parameters.scope
    everything = scope.formulas(named(name) for name in parameters.reported)
    rows = _first_rows(model, set(everything.keys.values()))

    def values(names: set[str], group: int | None) -> dict[str, Jet]:
        """The standardized values of the names that have rows: in the only group that has them, or else in this one."""
        found = {}
        for name in names & rows.keys():
            own = next(iter(rows[name])) if len(rows[name]) == 1 else group
            found[name] = Jet(np.float64(np.nan)) if own is None else value_of(own, rows[name][own])
        return found

    known = values(set(rows), None)
    for group, names in _definitions_by_group(model, everything.order, rows).items():
        formulas = scope.formulas(map(named, names))
        given = values({key for key in formulas.keys.values() if group in rows.get(key, ())}, group)
        known |= zip(names, formulas.jets(theta, given=given), strict=True)
    return everything.jets(theta, given=known)


def _first_rows(model: Model, names: set[str]) -> dict[str, dict[int, int]]:
    """For each of these parameters that has rows, the position of its first in each group that has one."""
    rows: dict[str, dict[int, int]] = {}
    for group, row_names in enumerate(model.parameters.row_names):
        for position, name in enumerate(row_names):
            if name in names:
                rows.setdefault(name, {}).setdefault(group, position)
    return rows


def _definitions_by_group(model: Model, order: list[str], rows: dict[str, dict[int, int]]) -> dict[int, list[str]]:
    """The definitions whose parameters are together in just one group. In `order`, each follows those that it uses."""
    scope, every_group = model.parameters.scope, set(range(len(model.table.groups)))
    # `y~x.g2` names one group's row, even if that is tied to others.
    group_of_row = {row.place_name(g): g for g, group in enumerate(model.table.groups) for row in group.rows}
    groups_of = {name: set(own) for name, own in rows.items()}

    def groups_having(name: str) -> set[int]:
        stated = {group_of_row[spelling] for spelling in spellings(name) if spelling in group_of_row}
        return stated or groups_of.get(scope.find(name) or name, every_group)

    found: dict[int, list[str]] = {}
    for name in order:
        if name not in rows:
            groups_of[name] = every_group.intersection(*map(groups_having, scope.definitions[name].names))
            if len(groups_of[name]) == 1:
                found.setdefault(min(groups_of[name]), []).append(name)
    return found
