"""The figures of the `parameters` and `effects` tables in b replicates: (b, 2, rows), plain and standardized."""

import numpy as np

from covary.arrays import Array
from covary.estimation.layout import Layout
from covary.inference.effects import effect_values, stability
from covary.inference.standardized import standardizer
from covary.inference.standardized_definitions import standardized_definitions
from covary.model.compiled import Model
from covary.model.jets import Jet
from covary.model.parameters import named
from covary.model.ram import Cells, RamMoments


def parameter_figures(model: Model, layout: Layout, values: Array) -> Array:
    """The estimates and std_all of the `parameters` table, for `values` (b, size) in the form of the `layout`."""
    by_group: dict[int, Array] = {}
    for stack in layout.stacks:
        moments = stack.implied(values)
        for g, (group, cells) in enumerate(zip(stack.groups, stack.row_cells, strict=True)):
            own = _one_group(moments, g)
            raw = own.matrices[:, cells.u, cells.v]
            by_group[group] = np.stack([raw, np.where(raw == 0, 0.0, raw * standardizer(own, cells))], axis=1)
    parameters, theta = model.parameters, values[:, : len(model.parameters.names)].T

    # Rows that are fixed at sample moments change with the replicate, though theta does not hold them.
    sampled = {
        name: Jet(values[:, slot]) for slot, name in enumerate(layout.sampled, layout.size - len(layout.sampled))
    }
    plain = parameters.scope.formulas(map(named, parameters.reported)).jets(theta, given=sampled)
    standardized = standardized_definitions(model, lambda group, row: Jet(by_group[group][:, 1, row]), theta)
    extra = [Jet(theta[parameters.scope.free[name]]) for name in parameters.extra]
    others = np.empty((len(values), 2, len(extra) + len(plain)))
    for position, (one, other) in enumerate(zip(extra + plain, extra + standardized, strict=True)):
        others[:, 0, position], others[:, 1, position] = one.value, other.value
    return np.concatenate([*(by_group[group] for group in sorted(by_group)), others], axis=2)


def _one_group(moments: RamMoments, g: int) -> RamMoments:
    """The moments of the group at position g, with the replicates as first axis in place of the groups."""
    return RamMoments(moments.stack, moments.matrices[:, g], moments.T[:, g])


def effect_figures(layout: Layout, values: Array) -> Array:
    """The effects, for `values` (b, size). Total and indirect effects are NaN where a loop is unstable."""
    by_group: dict[int, Array] = {}
    for stack in layout.stacks:
        moments = stack.implied(values)
        for g, group in enumerate(stack.groups):
            own, (source, target) = _one_group(moments, g), np.nonzero(stack.reach[g].T)
            plain = effect_values(own, target, source)
            plain[stability(own) >= 1, :, ::2] = np.nan
            standardized = plain * standardizer(own, Cells.paths(target, source, stack.n))[..., None]
            by_group[group] = np.stack([plain, standardized], axis=1).reshape(len(values), 2, 3 * len(source))
    return np.concatenate([by_group[group] for group in sorted(by_group)], axis=2)
