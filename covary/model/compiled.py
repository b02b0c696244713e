"""A parameter table made ready for numerical work."""

from dataclasses import dataclass
from functools import cached_property

from covary.data.sample import Sample
from covary.model.constraints import Constraints
from covary.model.parameters import Parameters, index_parameters
from covary.model.ram import RamStack
from covary.model.table import GroupModel, ParameterTable


@dataclass(frozen=True)
class Model:
    table: ParameterTable
    parameters: Parameters
    constraints: Constraints
    stacks: list[RamStack]

    @property
    def n_moments(self) -> int:
        """The distinct variances, covariances and means that are fitted, not fixed at their sample values."""
        total = 0
        for group in self.table.groups:
            total += group.n_moments - sum(row.from_sample for row in group.rows)
            total += sum(len(found) - 3 for found in group.categories.values())  # thresholds, but no mean or variance
        return total

    @cached_property
    def derived(self) -> set[str]:
        """The names in theta that are not counted as free: see `Row.derived`."""
        groups = zip(self.table.groups, self.parameters.row_names, strict=True)
        return {name for group, names in groups for row, name in zip(group.rows, names, strict=True) if row.derived}


def compile_model(table: ParameterTable, samples: list[Sample]) -> Model:
    """Fill in the rows that take their value from the sample, resolve names, and stack like groups."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for index, (group, sample) in enumerate(zip(table.groups, samples, strict=True)):
        at = {name: i for i, name in enumerate(group.observed)}
        for row in group.rows:
            if row.from_sample:
                lhs, rhs = row.moment or (row.lhs, row.rhs)
                row.value = float(sample.mean[at[lhs]] if row.op == "~1" else sample.cov[at[lhs], at[rhs]])
        alike.setdefault(_shape(group), []).append(index)
    parameters = index_parameters(table)
    identifications = [group.identification for group in table.groups if group.identification]
    constraints = Constraints([*parameters.bounds, *table.constraints], parameters.scope, identifications)
    stacks = [RamStack(groups, [table.groups[g] for g in groups], parameters) for groups in alike.values()]
    return Model(table, parameters, constraints, stacks)


def _shape(group: GroupModel) -> tuple[object, ...]:
    """What the groups of a stack have in common. Thresholds are conditional on the fixed predictors, so those too."""
    thresholds = tuple((name, len(found)) for name, found in group.categories.items())
    given = tuple(group.fixed_variables) if thresholds else ()
    return tuple(group.observed), tuple(group.latent), group.mean_structure, thresholds, given
