"""What is resampled: units, which are rows or whole clusters, within strata, which are the groups.

A replicate is a vector of counts, one for each unit. The sample itself is `Design.counts`.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.arrays import Array, Index
from covary.data.cases import cases_of
from covary.data.sources import RawData, Source, raw
from covary.data.table import Column, Table
from covary.errors import CovaryError, Where


@dataclass(frozen=True, slots=True)
class Pool:
    """The r rows that one group's fit uses."""

    source: Source
    units: Index  # (r,): each row's unit
    frequency: str | None  # the column that takes the counts, if the units are rows with frequencies
    cluster: str | None

    def drawn(self, counts: Array) -> Source:
        """The group's data in a replicate. Each copy of a cluster is a cluster of its own."""
        own, data, changed = counts[self.units], raw(self.source, "se"), Table()
        copies = np.minimum(own, 1) if self.frequency else own
        rows = np.repeat(np.arange(len(own)), copies)
        if self.frequency:
            changed[self.frequency] = Column(own[rows].astype(float))
        if self.cluster:
            copy_number = np.arange(len(rows)) - (copies.cumsum() - copies)[rows]
            changed[self.cluster] = Column((copy_number * len(counts) + self.units[rows]).astype(float))
        return replace(self.source, data=_some_rows(data, rows, changed))

    def with_values(self, names: list[str], values: Array) -> "Pool":
        """The same rows with other values (r, names) in these columns."""
        changed = {name: Column(column) for name, column in zip(names, values.T, strict=True)}
        data = _some_rows(raw(self.source, "se"), np.arange(len(values)), changed)
        return replace(self, source=replace(self.source, data=data))


def _some_rows(data: RawData, rows: Index, changed: Table) -> RawData:
    def loader(names: list[str]) -> Table:
        table = data.load(names)
        return {name: Column(table[name].values[rows], table[name].levels) for name in names}

    return RawData(data.names, loader, changed)


@dataclass(frozen=True, slots=True)
class Design:
    pools: list[Pool]  # by group
    counts: Array  # (U,), whole numbers: 1, or a row's frequency
    strata: list[slice]  # of the units

    def resample(self, seed: int, stream: int, replicate: int) -> Array:
        """Counts (U,): each stratum's cases or clusters drawn with replacement. Only the arguments matter."""
        random, drawn = np.random.default_rng([stream, replicate, seed]), np.empty_like(self.counts)
        for stratum in self.strata:
            own = self.counts[stratum]
            if (n := int(own.sum())) == len(own):
                drawn[stratum] = np.bincount(random.integers(n, size=n), minlength=n)
            else:
                drawn[stratum] = random.multinomial(n, own / n)
        return drawn

    def without(self, unit: int) -> Array:
        """Counts (U,) with one case or cluster less."""
        counts = self.counts.copy()
        counts[unit] -= 1
        return counts

    def sources(self, counts: Array) -> list[Source]:
        return [pool.drawn(counts) for pool in self.pools]


def design_of(problem: Problem) -> Design:
    """Groups that share a cluster depend on each other, so then all the clusters are one stratum."""
    options, pools, counts = problem.options, list[Pool](), list[Array]()
    labels: dict[tuple[int, float], int] = {}  # a table and a value of its cluster column, to the unit
    for source, sample, group in zip(problem.sources, problem.samples, problem.model.table.groups, strict=True):
        own, data = group.own(options), raw(source, "se")
        numbers, cases = sample.row_numbers, sample.counts
        if numbers is None:
            found = cases_of(source, group.observed, own, problem.estimator.needs)
            numbers, cases = found.row_numbers, found.counts
        used = Source(source.label, source.pointer, _some_rows(data, numbers - 1, {}))
        first = sum(map(len, counts))
        if options.cluster:
            values = raw(used, "cluster").load([options.cluster])[options.cluster].values
            units = np.array([labels.setdefault((id(data), value), len(labels)) for value in values.tolist()])
            counts.append(np.ones(len(labels) - first, dtype=np.int64))
            pools.append(Pool(used, units, None, options.cluster))
        else:
            counts.append(np.ones(len(numbers), dtype=np.int64) if cases is None else cases.astype(np.int64))
            pools.append(Pool(used, first + np.arange(len(numbers)), own.frequency, None))
    ends = np.cumsum([0, *map(len, counts)]).tolist()
    strata = [slice(first, last) for first, last in pairwise(ends)]
    if any(pool.units.min() < stratum.start for pool, stratum in zip(pools, strata, strict=True)):
        strata = [slice(0, ends[-1])]
    for pool in pools:
        if pool.units.min() == pool.units.max():
            detail = f"Group {pool.source.label} has one cluster or row, so it cannot be resampled. Use se: standard."
            raise CovaryError("invalid_data", detail, Where("/options/se"))
    return Design(pools, np.concatenate(counts), strata)
