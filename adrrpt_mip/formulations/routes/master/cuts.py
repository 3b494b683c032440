"""The route model's cuts, as rows of the master: capacity cuts (7) on the flow of its routes, and subset rows.

The package `separation` finds the violated sets. This module chooses among them, and writes them as rows.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.rows import FlowRow, MasterRow, SubsetRow, all_customers, node_set
from instances.network.network import Network
from instances.runtime.budget import Budget
from instances.runtime.jit import F64
from separation.capacity import CapacitySeparator, ViolatedSet
from separation.subset_rows import separate_subsets

# Every column keeps the battery, so the family "battery" has little to add here.
_CAPACITY_FAMILIES = ("components", "shrinking", "greedy", "min-cut")
_CAPACITY_CUTS_A_CUSTOMER = 4  # in one round, on average over the customers of a set
_SUBSET_ROWS_A_CUSTOMER = 4  # in one round


@dataclass(frozen=True, eq=False)
class CapacityRow(FlowRow):
    """A row of (7) over the arcs inside a set, with the family that found the set."""

    family: str = ""


class _Found(NamedTuple):
    family: str
    cut: ViolatedSet


class RouteSeparator:
    """The separator of the route model. It tries the families that are switched on, and counts what each finds."""

    def __init__(self, network: Network, families: Collection[str], clock: Budget) -> None:
        self._n, self._families, self._clock = network.n_customers, families, clock
        capacity = int(network.fleets.capacity[network.fleets.count > 0].max(initial=1))
        self._capacity = CapacitySeparator(network.nodes.demand[: self._n], capacity)
        self.statistics: dict[str, dict[str, float]] = {}

    def capacity_cuts(self, columns: Columns, values: F64) -> list[MasterRow]:
        """Return rows of (7) that the columns violate at these values.

        At least alpha(S) routes leave a set S. As each customer is left once, that is the same as this sparser row:

            the flow on the arcs inside S <= |S| - alpha(S)
        """
        found = self._violated_sets(columns.flow(values, self._n))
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
        return bool(self._violated_sets(columns.flow(values, self._n)))

    def _violated_sets(self, flow: F64) -> list[_Found]:
        """Return each violated set once, with the first family that found it."""
        found: dict[bytes, _Found] = {}
        for family in _CAPACITY_FAMILIES:
            if family in self._families:
                with self._counted(family):
                    for cut in self._capacity.separate(flow, [family]):
                        found.setdefault(cut.customers.tobytes(), _Found(family, cut))
        return list(found.values())

    def subset_cuts(self, columns: Columns, values: F64, *, full_memory: bool, fives: bool) -> list[MasterRow]:
        """Return violated subset rows on three customers and, with `fives`, on five.

        Over an enumerated pool these rows do not slow pricing down, so they may have `full_memory`. Twice as many are
        then taken.
        """
        if "subset-row" not in self._families:
            return []
        fractional = values < 1 - 1e-6
        columns, values = columns[fractional], values[fractional]
        factor = 2 if full_memory else 1
        with self._counted("subset-row"):
            cuts = separate_subsets(
                columns.first,
                columns.customers,
                values,
                self._n,
                most=factor * max(40, self._n // 2),
                per_customer=factor * _SUBSET_ROWS_A_CUSTOMER,
                fives=fives,
            )
        self.statistics["subset-row"]["cuts"] += len(cuts)
        rows: list[MasterRow] = []
        for cut in cuts:
            memory = all_customers(self._n) if full_memory else np.append(cut.memory, False)
            rows.append(SubsetRow(node_set(cut.members, self._n), memory, upper=len(cut.members) // 2))
        return rows

    @contextmanager
    def _counted(self, family: str) -> Iterator[None]:
        entry = self.statistics.setdefault(family, {"calls": 0, "cuts": 0, "time_s": 0.0})
        began = self._clock.elapsed()
        yield
        entry["calls"] += 1
        entry["time_s"] += self._clock.elapsed() - began


def with_full_memory(row: MasterRow) -> MasterRow:
    """Return a subset row that never forgets, and any other row as it is."""
    if isinstance(row, SubsetRow):
        return replace(row, memory=all_customers(len(row.memory) - 1))
    return row


def merge_subset_rows(old: tuple[MasterRow, ...], new: list[MasterRow]) -> list[MasterRow]:
    """Give each new subset row the memory of the old ones on the same members, which it then makes slack."""
    memories = {row.members.tobytes(): row.memory for row in old if isinstance(row, SubsetRow)}
    merged: list[MasterRow] = []
    for row in new:
        if isinstance(row, SubsetRow) and row.members.tobytes() in memories:
            merged.append(replace(row, memory=row.memory | memories[row.members.tobytes()]))
        else:
            merged.append(row)
    return merged
