"""Which places a step holds equal, and which conventions those equalities make needless.

A *convention* is a value that is fixed only for identification, such as a marker's loading or a factor's zero mean.

Equal loadings link a factor's scale across groups, and equal intercepts its origin. For an ordinal item, one equal
threshold links the origin of its latent response, and a second links the scale; a binary item has no second, so an
equal loading serves. Whatever is linked stays fixed in the first group only.
"""

from collections.abc import Container, Mapping

from covary.analyses.invariance.measurement import Measurement, intercept, place_text, variance
from covary.errors import CovaryError, Where
from covary.model.table import Place
from covary.schemas.invariance import Level


class Plan:
    """`exempt` places are held in no group, and `released` gives the groups that have left a place's equality."""

    def __init__(
        self,
        measurement: Measurement,
        levels: Container[Level],
        exempt: Container[Place],
        released: Mapping[Place, set[int]],
    ) -> None:
        self.measurement, self.exempt, self.released = measurement, exempt, released
        self.held: dict[Place, list[int]] = {}
        """The groups in which a free place is tied, or a fixed one stays fixed. In the others it is free."""
        self.equalities: list[Place] = []
        """Those that the levels impose, and so can be tested."""
        self.invariant: set[Place] = set()
        """Equal in all groups, by the levels or by the model itself."""
        self.exempted: set[Place] = set()
        """The exempt places that a level would otherwise have held equal."""
        self.named_apart: dict[Place, None] = {}
        """An ordered set of the places that stay unequal because the model labels them differently by group."""
        self.equal_thresholds: dict[str, int] = {}
        """How many of each ordinal item's thresholds are held equal."""
        self.scaled: set[str] = set()
        """The factors and ordinal items whose scales are linked."""
        self.located: list[str] = []
        """The factors whose means can be compared."""
        if "thresholds" in levels:
            self._thresholds()
        if "metric" in levels:
            for factor in measurement.loadings:
                self._loadings(factor, with_intercepts="scalar" in levels)
        if "scalar" in levels:
            self._intercepts()
        if "strict" in levels:
            for item in filter(self._has_scale, measurement.items):
                self._hold(variance(item))
        if "lv_variances" in levels:
            for factor in measurement.loadings:
                if factor in self.scaled:
                    self._hold(variance(factor))
        if "lv_means" in levels:
            for factor in self.located:
                self._hold(intercept(factor))

    def is_binary(self, name: str) -> bool:
        return self.equal_thresholds.get(name) == 1

    def scale_anchors(self, factor: str) -> set[str]:
        """The indicators that link the factor's scale in all groups."""
        loadings = self.measurement.loadings[factor].items()
        return {name for name, place in loadings if self._everywhere(factor, place) and not self.is_binary(name)}

    def mean_anchors(self, factor: str) -> set[str]:
        """The items whose loading and intercept are both equal in all groups."""
        loadings = self.measurement.loadings[factor]
        items = self.measurement.items_of(factor)
        return {i for i in items if self._everywhere(factor, loadings[i]) and self._everywhere(factor, intercept(i))}

    def _everywhere(self, factor: str, place: Place) -> bool:
        """Whether the place is invariant, and present in every group that has the factor."""
        names = self.measurement.names
        return place in self.invariant and names[place].keys() >= names.get(variance(factor), {}).keys()

    def _thresholds(self) -> None:
        for item, thresholds in self.measurement.thresholds.items():
            count = self.equal_thresholds[item] = sum(map(self._hold, thresholds))
            if count >= 1:
                self._loosen(intercept(item))
            if count >= 2:
                self._link_scale(item)

    def _loadings(self, factor: str, *, with_intercepts: bool) -> None:
        """Binary items alone link no scale, until two of them have equal intercepts too."""
        loadings = self.measurement.loadings[factor]
        usable = [
            n for n, place in loadings.items() if self._can_hold(place) and (self._has_scale(n) or self.is_binary(n))
        ]
        binary = list(filter(self.is_binary, usable))
        if binary == usable and not (with_intercepts and sum(self._can_hold(intercept(i)) for i in binary) >= 2):
            return
        self.scaled.add(factor)
        for place in (variance(factor), *loadings.values()):
            self._loosen(place)
        for name in usable:
            self._hold(loadings[name])
        for item in binary:
            self._link_scale(item)

    def _intercepts(self) -> None:
        """A higher-order factor has no items, so its mean stays as it is, and the factors below take the difference."""
        measurement = self.measurement
        equal = {item for item in measurement.items if self._has_scale(item) and self._hold(intercept(item))}
        for factor in measurement.loadings:
            if not equal.isdisjoint(items := measurement.items_of(factor)):
                for name in (factor, *(item for item in items if item not in measurement.thresholds)):
                    self._loosen(intercept(name))
                can_differ = intercept(factor) in self.held or None in measurement.values(intercept(factor))
                if can_differ and factor in self.scaled and self.mean_anchors(factor):
                    self.located.append(factor)

    def _has_scale(self, name: str) -> bool:
        """Whether the variable's unit is the same in all groups, as that of a continuous item always is."""
        return name in self.scaled or (name in self.measurement.items and name not in self.measurement.thresholds)

    def _link_scale(self, item: str) -> None:
        self.scaled.add(item)
        self._loosen(self.measurement.scale(item))

    def _can_hold(self, place: Place) -> bool:
        if not self.measurement.is_shared(place):
            return False
        kind = self.measurement.kind(place)
        if place in self.exempt and (kind not in ("fixed", "equal") or place in self.measurement.conventions):
            self.exempted.add(place)
            return False
        if kind == "unlike":
            detail = (
                f"The ladder holds {place_text(place)} equal, but the model does not fix it alike in all groups. "
                "Specify it alike, or list it in group_partial."
            )
            raise CovaryError("invalid_model", detail, Where("/model"))
        if kind == "named":
            self.named_apart[place] = None
        return kind != "named"

    def _hold(self, place: Place) -> bool:
        """Makes the place equal across groups, if it can be. Returns whether it is."""
        if not self._can_hold(place):
            return False
        freed = self.released.get(place, set())
        if self.measurement.kind(place) == "free" or place in self.measurement.conventions:
            self.held[place] = [group for group in self.measurement.names[place] if group not in freed]
            self.equalities.append(place)
        if not freed:
            self.invariant.add(place)
        return True

    def _loosen(self, place: Place) -> None:
        """Keeps a convention in the first group only."""
        if place in self.measurement.conventions:
            self.held.setdefault(place, [min(self.measurement.names[place])])
