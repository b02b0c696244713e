"""What the configural model says of measurement: its factors and items, and how each place is specified."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Literal

from covary.errors import CovaryError, Where
from covary.model.compiled import Model
from covary.model.table import Place

Kind = Literal["free", "fixed", "equal", "named", "unlike"]
"""How the groups specify a place.

free      free in each, with no label           equal    labelled so that it is equal in all
fixed     fixed at the same number in all       named    labelled differently from group to group
unlike    fixed in only some, or at different numbers
"""


def intercept(name: str) -> Place:
    return name, "~1", ""


def variance(name: str) -> Place:
    return name, "~~", name


def place_text(place: Place) -> str:
    return "".join(place)


class Measurement:
    """`conventions` are the fixed places that only give something a scale or an origin, which ties can take over."""

    def __init__(self, model: Model, parameterization: str) -> None:
        self.model, self.parameterization = model, parameterization
        self.names: dict[Place, dict[int, str]] = {}
        """Each place's parameter, in the groups that have the place."""
        self.labelled: set[Place] = set()
        uses = Counter(name for names in model.parameters.row_names for name in names)
        for index, group in enumerate(model.table.groups):
            for row, name in zip(group.rows, model.parameters.row_names[index], strict=True):
                self.names.setdefault(place := (row.lhs, row.op, row.rhs), {})[index] = name
                if row.label or uses[name] > 1 or name in model.parameters.scope.definitions:
                    self.labelled.add(place)
        self.loadings = self._loadings()
        """Each factor's loadings, by indicator. A factor comes after those that indicate it."""
        latent = {name for group in model.table.groups for name in group.latent}
        self.items = list(dict.fromkeys(name for f in self.loadings.values() for name in f if name not in latent))
        self.thresholds: dict[str, list[Place]] = {}
        """Each ordinal item's thresholds."""
        for place in self.names:
            if place[1] == "|" and place[0] in self.items:
                self.thresholds.setdefault(place[0], []).append(place)
        self.conventions = {place for factor in self.loadings for place in self._conventions(factor)}
        for item in self.thresholds:
            self.conventions |= self._ordinal_conventions(item)

    def values(self, place: Place) -> set[float | None]:
        """The numbers that the groups fix the place at, with None for a group that does not."""
        return {self.model.parameters.scope.fixed.get(name) for name in self.names.get(place, {}).values()}

    def kind(self, place: Place) -> Kind:
        values = self.values(place)
        if place in self.labelled:
            definitions = self.model.parameters.scope.definitions
            meanings = {definitions[name].steps if name in definitions else name for name in self.names[place].values()}
            alike = len(meanings) == 1 or (len(values) == 1 and values != {None})
            return "equal" if alike else "named"
        if len(values) > 1:
            return "unlike"
        return "free" if values == {None} else "fixed"

    def is_shared(self, place: Place) -> bool:
        """Whether at least two groups have the place."""
        return len(self.names.get(place, ())) > 1

    def scale(self, item: str) -> Place:
        """The place that sets the scale of an ordinal item's latent response."""
        return (item, "~*~", item) if self.parameterization == "delta" else variance(item)

    def items_of(self, factor: str) -> list[str]:
        return [name for name in self.loadings[factor] if name in self.items]

    def _loadings(self) -> dict[str, dict[str, Place]]:
        """A latent variable with no `=~` is a higher-order factor of those it leads to, as `paths` writes one."""
        latent = {name for group in self.model.table.groups for name in group.latent}
        paths = [place for place in self.names if place[1] in ("=~", "~") and self.values(place) != {0.0}]
        measured = {lhs for lhs, op, _ in paths if op == "=~"}
        found: dict[str, dict[str, Place]] = {}
        for place in paths:
            lhs, op, rhs = place
            if op == "=~":
                found.setdefault(lhs, {})[rhs] = place
            elif {lhs, rhs} <= latent and rhs not in measured and lhs != rhs:
                found.setdefault(rhs, {})[lhs] = place
        try:
            return {name: found[name] for name in TopologicalSorter(found).static_order() if name in found}
        except CycleError as cycle:
            detail = f"The factor {cycle.args[1][0]} is among its own indicators. Write that loop with regressions."
            raise CovaryError("invalid_model", detail, Where("/model")) from None

    def _conventions(self, factor: str) -> list[Place]:
        """The one fixed place that scales the factor, and the one that locates it. With more, they are hypotheses."""
        scale = [variance(factor), *self.loadings[factor].values()]
        origin = [intercept(factor), *(intercept(i) for i in self.items_of(factor) if i not in self.thresholds)]
        candidates = [scale, origin] if self.items_of(factor) else [scale]
        found = []
        for places in candidates:
            fixed = [place for place in places if self.values(place) - {None}]
            if len(fixed) == 1 and self.kind(fixed[0]) == "fixed":
                found += fixed
        return found

    def _ordinal_conventions(self, item: str) -> set[Place]:
        places = {intercept(item), self.scale(item)}
        usual = all(self.kind(place) == "fixed" for place in places) and self.values(self.scale(item)) != {0.0}
        if not usual or any(self.values(place) != {None} for place in self.thresholds[item]):
            detail = (
                f"The ladder identifies the ordinal item {item} itself, starting from free thresholds and a fixed "
                f"intercept and {place_text(self.scale(item))}. Remove what the model says of them."
            )
            raise CovaryError("invalid_model", detail, Where("/model"))
        return places
