"""The route model's cuts, as rows of the master: capacity cuts (7) on the flow of its routes, and subset rows.

The package `separation` finds the violated sets. This module chooses among them, and writes them as rows.
"""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.rows import FlowRow, MasterRow, SubsetRow, all_customers, node_set
from instances.network.network import Network
from instances.runtime.budget import Budget
from instances.runtime.jit import F64
from separation.capacity import CapacitySeparator, ViolatedSet
from separation.least_memory import legs_to_remember
from separation.odd_sets import violated_odd_sets
from separation.rank_one import Support, support_of
from separation.subset_rows import Subset, SubsetSeparator

# Every column keeps the battery, so the family "battery" has little to add here.
_CAPACITY_FAMILIES = ("components", "shrinking", "greedy", "min-cut")
_CAPACITY_CUTS_A_CUSTOMER = 4  # in one round, on average over the customers of a set
_LONGEST_REST = 3  # rounds
_WORK_PER_FAMILY, _WORK_PER_PAIR = 80_000, 15
_WORK_PER_CUSTOMER, _WORK_PER_CUT = 15_000, 25_000  # of separating subset rows
_WORK_PER_PAIR_OF_SETS = 15
_SUBSET_ROWS_A_CUSTOMER = 4  # in one round


@dataclass(frozen=True, eq=False)
class CapacityRow(FlowRow):
    """A row of (7) over the arcs inside a set, with the family that found the set."""

    family: str = ""


class Memory(Enum):
    """Where a route remembers its remainder in a subset row."""

    FULL = auto()
    NODES = auto()
    EDGES = auto()


class _Found(NamedTuple):
    family: str
    cut: ViolatedSet


class RouteSeparator:
    """The separator of the route model. It tries the families that are switched on, and counts what each finds.

    `work` counts what it has done, in the units of `WorkLimit`.
    """

    def __init__(self, network: Network, families: Collection[str], clock: Budget) -> None:
        self._n, self._families, self._clock = network.n_customers, families, clock
        capacity = int(network.fleets.capacity[network.fleets.count > 0].max(initial=1))
        # A skipped customer counts as a route of their own, which has room for any one demand.
        self._capacity = CapacitySeparator(np.minimum(network.nodes.demand[: self._n], capacity), capacity)
        self._subsets = SubsetSeparator()
        self._rest: Counter[str] = Counter()
        self._rested: Counter[str] = Counter()
        self.work = 0
        self.statistics: dict[str, dict[str, float]] = {}

    def capacity_cuts(self, columns: Columns, values: F64, *, thorough: bool) -> list[MasterRow]:
        """Return rows of (7) that the columns violate at these values.

        At least alpha(S) routes leave a set S. As each customer is left once, that is the same as this sparser row:

            the flow on the arcs inside S <= |S| - alpha(S)
        """
        found = self._violated_sets(columns.flow(values, self._n), thorough)
        found.sort(key=lambda each: -each.cut.violation / len(each.cut.customers) ** 0.5)  # small sets make sparse rows
        rows: list[MasterRow] = []
        uses = np.zeros(self._n)
        for family, cut in found:
            if uses[cut.customers].mean() < _CAPACITY_CUTS_A_CUSTOMER:
                uses[cut.customers] += 1
                inside = node_set(cut.customers, self._n)
                most = len(cut.customers) - cut.robots
                rows.append(CapacityRow(inside, inside, upper=most, is_cut=True, family=family))
                self.statistics[family]["cuts"] += 1
        return rows

    def finds_capacity_cuts(self, columns: Columns, values: F64) -> bool:
        """Return whether `capacity_cuts` would return any."""
        return bool(self._violated_sets(columns.flow(values, self._n), thorough=True))

    def _violated_sets(self, flow: F64, thorough: bool) -> list[_Found]:
        """Return each violated set once, with the first family that found it."""
        found: dict[bytes, _Found] = {}
        for family in self._due_families(thorough):
            with self._counted(family):
                cuts = self._capacity.separate(flow, [family])
            self.work += _WORK_PER_FAMILY + _WORK_PER_PAIR * self._n**2
            is_fruitful = any(cut.customers.tobytes() not in found for cut in cuts)
            self._rest[family] = 0 if is_fruitful else min(2 * self._rest[family] + 1, _LONGEST_REST)
            self._rested[family] = 0
            for cut in cuts:
                found.setdefault(cut.customers.tobytes(), _Found(family, cut))
        return list(found.values())

    def _due_families(self, thorough: bool) -> list[str]:
        """A family that has found nothing new rests for some rounds, unless the search is `thorough`."""
        self._rested.update(_CAPACITY_FAMILIES)
        switched_on = [family for family in _CAPACITY_FAMILIES if family in self._families]
        return [family for family in switched_on if thorough or self._rested[family] > self._rest[family]]

    def subset_cuts(self, columns: Columns, values: F64, *, memory: Memory) -> list[MasterRow]:
        """Return violated subset rows on three to five customers.

        Over an enumerated pool these rows do not slow pricing down, so they have full memory. Twice as many are then
        taken, and rows on odd sets of any size too.
        """
        if "subset-row" not in self._families:
            return []
        fractional = values < 1 - 1e-6
        columns, values = columns[fractional], values[fractional]
        factor = 2 if memory is Memory.FULL else 1
        with self._counted("subset-row"):
            support = support_of(columns.first, columns.customers, values, self._n)
            most, per_customer = factor * max(40, self._n // 2), factor * _SUBSET_ROWS_A_CUSTOMER
            subsets = self._subsets.separate(support, most=most, per_customer=per_customer, larger=True)
            if memory is Memory.FULL:
                subsets += violated_odd_sets(support, most=most // 4, seed=self.work)
                self.work += _WORK_PER_PAIR_OF_SETS * self._n**2
            rows: list[MasterRow] = [subset_row(support, subset, memory) for subset in subsets]
        self.statistics["subset-row"]["cuts"] += len(rows)
        self.work += _WORK_PER_CUSTOMER * self._n + _WORK_PER_CUT * len(rows)
        return rows

    @contextmanager
    def _counted(self, family: str) -> Iterator[None]:
        entry = self.statistics.setdefault(family, {"calls": 0, "cuts": 0, "time_s": 0.0})
        began = self._clock.elapsed()
        yield
        entry["calls"] += 1
        entry["time_s"] += self._clock.elapsed() - began


def subset_row(support: Support, subset: Subset, memory: Memory) -> SubsetRow:
    """Return the row of an inequality, with enough memory of one kind to be as violated."""
    n = len(support.together)
    weights = np.zeros(n + 1, np.int8)
    weights[subset.members] = subset.weights
    if memory is Memory.FULL:
        return SubsetRow(weights, all_customers(n), subset.most, subset.denominator)
    among_members = np.array(list(itertools.combinations(subset.members.tolist(), 2)))
    edges = np.vstack([among_members, legs_to_remember(support, subset)])
    return SubsetRow(
        weights, node_set(edges, n), subset.most, subset.denominator, edges if memory is Memory.EDGES else None
    )


def with_full_memory(row: MasterRow) -> MasterRow:
    """Return a subset row that never forgets, and any other row as it is."""
    if isinstance(row, SubsetRow):
        return replace(row, memory=all_customers(len(row.memory) - 1), edges=None)
    return row


def merge_subset_rows(old: tuple[MasterRow, ...], new: list[MasterRow]) -> list[MasterRow]:
    """Give each new subset row the memory of the old one with the same weights, which it then makes slack."""

    def key(row: SubsetRow) -> tuple[bytes, int]:
        return row.weights.tobytes(), row.denominator

    def merged(row: MasterRow) -> MasterRow:
        if not isinstance(row, SubsetRow) or (twin := known.get(key(row))) is None:
            return row
        edges = None if row.edges is None or twin.edges is None else np.vstack([row.edges, twin.edges])
        return replace(row, memory=row.memory | twin.memory, edges=edges)

    known = {key(row): row for row in old if isinstance(row, SubsetRow)}
    return list(map(merged, new))
