"""What an LM test would release: the model that results, and the check that another model is that one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.analyses.fit.validation import describe
from covary.arrays import Array
from covary.languages.places import Place, place_key
from covary.model.compiled import Model, compile_model
from covary.model.expressions import Constraint
from covary.model.table import ParameterTable, Row

Cell = tuple[int, Place]
"""A group's position, and a place in the one spelling that `cell` gives it."""

_MOVED = 0.987654321  # the released place's value at the point where two models are compared


def cell(group: int, row: Row) -> Cell:
    return group, (row.rhs, "~", row.lhs) if row.op == "=~" else place_key(row.lhs, row.op, row.rhs)


@dataclass(frozen=True, slots=True)
class Release:
    """The release of a `constraint`, or else of the place of `row` in the group at position `group`."""

    problem: Problem
    constraint: Constraint | None = None
    group: int = 0
    row: Row | None = None

    @classmethod
    def of(cls, problem: Problem, test: dict[str, Any]) -> Self:
        if test["kind"] == "release_constraint":
            constraints = problem.model.constraints
            return cls(problem, constraints.written[constraints.texts.index(test["constraint"])])
        group = [sample.label for sample in problem.samples].index(test["group"])
        absent = Row(test["lhs"], test["op"], test["rhs"], 0.0)
        rows = problem.model.table.groups[group].rows
        return cls(problem, None, group, next((row for row in rows if cell(0, row) == cell(0, absent)), absent))

    def __str__(self) -> str:
        if self.row is None:
            return self.constraint.difference.text if self.constraint else ""
        place, samples = f"{self.row.lhs} {self.row.op} {self.row.rhs}".strip(), self.problem.samples
        return f"{place} in {samples[self.group].label}" if len(samples) > 1 else place

    def model(self) -> Model:
        old = self.problem.model.table
        table = replace(old, groups=[replace(g, rows=[replace(row) for row in g.rows]) for g in old.groups])
        if self.constraint:
            self._drop(table, self.constraint)
        elif self.row:
            self._free(table, self.row)
        return compile_model(table, self.problem.samples)

    @np.errstate(all="ignore")
    def other_difference(self, new: Problem) -> str:
        """What else `new` changes, as a sentence; empty if nothing.

        It must reproduce an arbitrary point of the old model with the released place moved, give the other
        constraints their old values there, and have just one more dimension.
        """
        old = self.problem.model
        theta = np.random.default_rng(0).uniform(0.2, 0.8, len(old.parameters.names))
        wanted = _values(old, theta) | ({cell(self.group, self.row): _MOVED} if self.row else {})
        start = dict(zip(old.parameters.names, theta, strict=True))
        start |= {name: wanted[at] for at, name in _names(new.model).items() if at in wanted}
        point = np.array([start.get(name, _MOVED / 2) for name in new.model.parameters.names])
        found = _values(new.model, point)
        variables = {"", *(name for group in old.table.groups for name in (*group.observed, *group.latent))}
        for at in sorted(wanted.keys() | {at for at in found if {at[1][0], at[1][2]} <= variables}):
            if not np.isclose(wanted.get(at, 0.0), found.get(at, 0.0), rtol=1e-9, atol=0, equal_nan=True):
                return f"That would also change {' '.join(at[1]).strip()}."
        kept = _slacks(old, theta, without=self.constraint) | ({(False, _MOVED)} if self._stays_positive else set())
        if kept != _slacks(new.model, point):
            return "That would also change a bound or a constraint."
        df_lost = describe(self.problem)["df"] - describe(new)["df"]
        df_expected = 0 if self.constraint and self.constraint.relation != "==" else 1
        if df_lost != df_expected or new.model.n_moments != old.n_moments:
            return "That would change the degrees of freedom or the fixed predictors in another way too."
        return ""

    @property
    def _stays_positive(self) -> bool:
        """Whether the option `heywood` bounds the released place."""
        row, observed = self.row, self.problem.model.table.groups[self.group].observed
        return bool(self.problem.options.heywood and row and row.op == "~~" and row.lhs == row.rhs in observed)

    def _drop(self, table: ParameterTable, constraint: Constraint) -> None:
        parameters = self.problem.model.parameters
        if constraint not in parameters.bounds:
            table.constraints = [each for each in table.constraints if each is not constraint]
            return
        name, sides = constraint.difference.steps[0].value, bound_sides(constraint)
        for group, names in zip(table.groups, parameters.row_names, strict=True):
            group.rows = [replace(row, **sides) if n == name else row for row, n in zip(group.rows, names, strict=True)]
        table.settings = {
            key: given.model_copy(update=sides) if parameters.scope.find(key) == name else given
            for key, given in table.settings.items()
        }

    def _free(self, table: ParameterTable, old: Row) -> None:
        """Give the place a parameter of its own. The places that shared the old one keep its name, value and bounds."""
        model, at = self.problem.model, cell(self.group, old)
        names, rows = _names(model), table.groups[self.group].rows
        others = [
            (index, row)
            for index, group in enumerate(table.groups)
            for row in group.rows
            if cell(index, row) != at and names[cell(index, row)] == names.get(at)
        ]
        label = next((row.label for _, row in others if row.label), old.label)
        for position, (_, row) in enumerate(others):
            row.label, row.value = label, model.parameters.scope.fixed.get(names[at])
            row.tie = others[0][1].place_name(others[0][0]) if position and not label else None
            row.lower = max((limit for limit in (row.lower, old.lower) if limit is not None), default=None)
            row.upper = min((limit for limit in (row.upper, old.upper) if limit is not None), default=None)
        freed = Row(old.lhs, old.op, old.rhs, label=None if others else label, start=old.start)
        freed.lower = 0.0 if self._stays_positive else None
        rows[:] = [freed if cell(self.group, row) == at else row for row in rows]
        if at not in names:
            rows.append(freed)


def bound_sides(bound: Constraint) -> dict[str, Any]:
    """The settings that remove this bound."""
    return dict.fromkeys({">=": ["lower"], "<=": ["upper"], "==": ["lower", "upper"]}[bound.relation])


def _names(model: Model) -> dict[Cell, str]:
    groups = enumerate(zip(model.table.groups, model.parameters.row_names, strict=True))
    return {cell(g, row): name for g, (group, names) in groups for row, name in zip(group.rows, names, strict=True)}


def _values(model: Model, theta: Array) -> dict[Cell, float]:
    parameters, phi = model.parameters, model.parameters.expand(theta)[0]
    return {
        cell(g, row): parameters.scope.fixed.get(name, phi[slot])
        for g, group in enumerate(model.table.groups)
        for row, name, slot in zip(group.rows, parameters.row_names[g], parameters.slots[g], strict=True)
    }


def _slacks(model: Model, theta: Array, without: Constraint | None = None) -> set[tuple[bool, float]]:
    """Whether each constraint is an equality, and its value. One that only restates a dependent place has 0."""
    constraints = model.constraints
    values = np.nan_to_num(constraints.linearize(theta)[0]).round(9).tolist()
    pairs = zip(constraints.written, values, strict=False)
    return {(each.relation == "==", value) for each, value in pairs if value and each is not without}
