"""The objective of a single-level model: each group is one term, with one block and one sample.

t_g is the group's share of the total weight N. So chi-square is 2 N f, and the whole sample's information is N times
that of f.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covary.arrays import Array
from covary.data.sample import Sample
from covary.estimation.discrepancy import Discrepancy, Observed, Weights
from covary.estimation.terms import Assembly, Evaluated, SumOfTerms
from covary.model.compiled import Model
from covary.model.ram import RamStack


@dataclass(frozen=True)
class Term:
    """One stack of groups with its data."""

    stack: RamStack
    observed: Observed
    shares: Array  # t_g, (G,)
    discrepancy: type[Discrepancy]

    @property
    def blocks(self) -> list[RamStack]:
        return [self.stack]

    def at(self, phi: Array) -> Discrepancy:
        return self.discrepancy(self.observed, self.stack.implied(phi))


@dataclass(frozen=True)
class Objective(SumOfTerms):
    terms: list[Term]
    samples: list[Sample]
    weights: list[Weights]
    unit: float  # 1, unless F has units: then its typical size, by which f and the shares are divided

    @classmethod
    def build(
        cls, model: Model, samples: list[Sample], discrepancy: type[Discrepancy], weights: list[Weights] | None = None
    ) -> "Objective":
        weights = weights or [Weights()] * len(samples)
        unit = float(np.exp(np.mean(np.log([item.unit for item in weights]))))
        total = unit * sum(sample.weight for sample in samples)
        terms = []
        for stack in model.stacks:
            observed = Observed([samples[g] for g in stack.groups], [weights[g] for g in stack.groups])
            shares = np.array([sample.weight / total for sample in observed.samples])
            terms.append(Term(stack, observed, shares, discrepancy))
        return cls(model, terms, Assembly.of(model, terms), samples, weights, unit)

    @property
    def discrepancy(self) -> type[Discrepancy]:
        return self.terms[0].discrepancy

    @cached_property
    def weight(self) -> float:
        """N, times the unit."""
        return self.unit * sum(sample.weight for sample in self.samples)

    @property
    def has_unrestricted_model(self) -> bool:
        """If not, f has an arbitrary zero, and gives no chi-square."""
        return all(sample.has_unrestricted_model for sample in self.samples)

    def using(self, discrepancy: type[Discrepancy]) -> "Objective":
        """The same problem under a discrepancy that has no units."""
        terms = [replace(term, shares=term.shares * self.unit, discrepancy=discrepancy) for term in self.terms]
        return replace(self, terms=terms, unit=1.0)

    def at(self, theta: Array) -> "Point | None":
        """None where f is undefined."""
        return Point.of(self, theta)


@dataclass(frozen=True)
class Point(Evaluated):
    """A point of an `Objective`. Its parts also have the groups' implied moments and residuals."""

    objective: Objective
    parts: list[Discrepancy]
