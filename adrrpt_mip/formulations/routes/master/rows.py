"""The rows of the master beyond "serve each customer once", and the coefficients of routes in them.

Nodes here are the n customers and then n, which stands for the depot of whichever fleet.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, Columns
from adrrpt_mip.formulations.routes.master.penalties import (
    RowTable,
)
from instances.network.plans import required_visits
from instances.runtime.jit import F64, I32, I64, U64, Flags, lean_kernel

ALL_FLEETS = -1
DUAL_NOISE = 1e-9  # a dual up to this counts as 0

_MOST_NODES_WITH_EDGES = 64  # of a memory: each has one bit of a word
_FEW_ROWS = 4  # their table is not worth keeping


@dataclass(frozen=True, eq=False)
class FlowRow:
    """lower <= the number of arcs from `tails` to `heads` that a fleet drives <= upper.

    The fleets' limits, capacity cuts and branching decisions all have this form. Its dual only changes the costs of
    arcs, so it makes pricing no harder.
    """

    tails: Flags
    heads: Flags
    lower: float = -math.inf
    upper: float = math.inf
    fleet: int = ALL_FLEETS
    is_cut: bool = False  # every plan keeps it, so it may be dropped
    denominator: ClassVar[int] = 0

    @property
    def node_sets(self) -> tuple[Flags, Flags]:
        """The two sets of nodes from which a route's coefficient is counted."""
        return self.tails, self.heads

    @property
    def weights(self) -> Flags:
        """No visit counts by itself."""
        return np.zeros_like(self.tails)


@dataclass(frozen=True, eq=False)
class MomentRow(FlowRow):
    """The routes of a fleet that are out at a time, less its robots, are at most 0. It counts no arcs."""

    time: int = 0


@dataclass(frozen=True, eq=False)
class RobotsRow(FlowRow):
    """lower <= the robots of a fleet that reloads <= upper. It counts no arcs, and each robot costs `cost`."""

    cost: int = 0


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """A rank-1 cut on a subset of the customers' rows (Jepsen et al., 2008; Pecin et al., 2017).

        sum over routes r of floor(weight of the visits of r / denominator) x[r] <= floor(all weights / denominator)

    The subset is that of the customers with a weight, and each weight is below the denominator. With limited memory, a
    route forgets its remainder when it leaves the nodes of `memory`, which hold the subset. If `edges` lists pairs of
    those nodes, it also forgets on any leg that is not between such a pair, in either direction. Forgetting only lowers
    coefficients, so the cut stays valid, and pricing has fewer labels to tell apart.
    """

    weights: NDArray[np.int8] | Flags  # by node
    memory: Flags
    upper: float
    denominator: int = 2
    edges: I64 | None = None
    lower: ClassVar[float] = -math.inf
    is_cut: ClassVar[bool] = True
    fleet: ClassVar[int] = ALL_FLEETS

    def __post_init__(self) -> None:
        if self.edges is not None and np.count_nonzero(self.memory) > min(_MOST_NODES_WITH_EDGES, len(self.memory) - 2):
            object.__setattr__(self, "edges", None)  # it remembers all the legs among so many nodes

    @functools.cached_property
    def node_sets(self) -> tuple[Flags | U64, Flags | U64]:
        """Bits by node. The arc (i, j) is remembered if the first's of i and the second's of j have one in common."""
        if self.edges is None:
            return self.memory, self.memory
        leaves, enters = np.zeros((2, len(self.memory)), np.uint64)
        enters[self.memory] = np.uint64(1) << np.arange(np.count_nonzero(self.memory), dtype=np.uint64)
        np.bitwise_or.at(leaves, self.edges, enters[self.edges[:, ::-1]])
        return leaves, enters


MasterRow = FlowRow | SubsetRow


class Sides(NamedTuple):
    """The least and the most that each row may add up to; infinite where it has no such limit."""

    lower: F64
    upper: F64

    def priced_by(self, duals: F64) -> F64:
        """Return the side that each dual multiplies: the lower if the dual is positive, and else the upper."""
        return np.where(duals > 0, self.lower, self.upper)


def sides(rows: Sequence[MasterRow], n_customers: int) -> Sides:
    """Return the sides of the customers' rows (2), and then of these rows."""
    visits = required_visits(n_customers).astype(np.float64)
    return Sides(np.append(visits, [row.lower for row in rows]), np.append(visits, [row.upper for row in rows]))


def node_set(nodes: ArrayLike, n_customers: int) -> Flags:
    """Return a set of nodes as flags."""
    flags = np.zeros(n_customers + 1, np.bool_)
    flags[np.asarray(nodes)] = True
    return flags


def all_customers(n_customers: int) -> Flags:
    """Return the set of every node but the depot."""
    return np.arange(n_customers + 1) < n_customers


def table_of(rows: Sequence[MasterRow], n_nodes: int) -> RowTable:
    """Return the rows' table. A master keeps its rows through many pricings, so the last few tables are kept."""
    return _new_table(tuple(rows), n_nodes) if len(rows) <= _FEW_ROWS else _kept_table(tuple(rows), n_nodes)


def _new_table(rows: tuple[MasterRow, ...], n_nodes: int) -> RowTable:
    def by_node(of_each_row: list[Any], of_type: type) -> Any:
        return np.ascontiguousarray(np.array(of_each_row, of_type).reshape(len(rows), n_nodes).T)

    return RowTable(
        leaves=by_node([row.node_sets[0] for row in rows], np.uint64),
        enters=by_node([row.node_sets[1] for row in rows], np.uint64),
        weight=by_node([row.weights for row in rows], np.int8),
        denominator=np.array([row.denominator for row in rows], np.int8),
        fleet=np.array([row.fleet for row in rows], np.int64),
    )


_kept_table = functools.lru_cache(maxsize=4)(_new_table)


def coefficients(rows: Sequence[MasterRow], columns: Columns) -> I32:
    """Return the coefficients by [column, row]."""
    out = np.zeros((len(columns), len(rows)), np.int32)
    if rows:
        table = table_of(rows, len(rows[0].node_sets[0]))
        _count(columns.first, columns.customers, table, np.empty(len(rows), np.int8), out)
        if columns.spans is not None:
            moments = [k for k, row in enumerate(rows) if isinstance(row, MomentRow)]
            times = np.array([row.time for row in rows if isinstance(row, MomentRow)], np.int64)
            out[:, moments] = (columns.spans[:, LEAVE, None] <= times) & (times < columns.spans[:, READY, None])
        if (table.fleet != ALL_FLEETS).any():
            out *= (table.fleet == ALL_FLEETS) | (table.fleet == columns.fleet[:, None])
    return out


@lean_kernel
def _count(first: I64, customers: I32, table: RowTable, remainder: NDArray[np.int8], out: I32) -> None:
    """Add up coefficients. Each row is counted in both ways and its kind picks one, so the inner loop vectorises."""
    depot = len(table.weight) - 1
    for route in range(len(out)):
        here = depot
        for row in range(len(remainder)):
            remainder[row] = 0
        for visit in range(first[route], first[route + 1] + 1):
            there = customers[visit] if visit < first[route + 1] else depot
            leaves, enters, weight, counts = table.leaves[here], table.enters[there], table.weight[there], out[route]
            for row in range(len(remainder)):
                has_the_arc = leaves[row] & enters[row] != 0
                denominator = table.denominator[row]
                total = np.int8(remainder[row] * has_the_arc + weight[row])
                is_full = total >= denominator
                remainder[row] = total - denominator * is_full
                counts[row] += is_full if denominator else has_the_arc
            here = there
