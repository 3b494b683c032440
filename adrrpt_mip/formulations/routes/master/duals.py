"""What the duals of the master add to a route's reduced cost."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, SLACK, Columns
from adrrpt_mip.formulations.routes.master.penalties import (
    Penalties,
    RowTable,
    build_penalties,
    paid_at,
    unpaired_after,
)
from adrrpt_mip.formulations.routes.master.robot_rows import robot_columns
from adrrpt_mip.formulations.routes.master.rows import ALL_FLEETS, DUAL_NOISE, MasterRow, MomentRow, sides, table_of
from instances.runtime.jit import F64, I32, I64, U64, inline_kernel, lean_kernel


class Moments(NamedTuple):
    """The moments of one fleet that have a dual, in order, and what a route pays for being out at each."""

    times: I64
    prices: F64


class Duals:
    """Dual values, in the form that pricing needs. Any values give a valid bound, so none is trusted to be optimal.

    For every route r, and every plan that keeps the rows:

        reduced cost of r = cost_weight * cost of r - the sum of `arc` along r + the penalties of r
                            + the prices of the moments at which r is out
        cost_weight * cost of the plan >= value + the sum of its routes' reduced costs

    Attributes
    ----------
    duals
        Of the customers and then of the rows. A dual whose sign asks for a side that its row lacks is set to 0.
    cost_weight
        1, or 0 if the values are a Farkas ray.
    value
        The dual objective: the sum of each dual times its side, less all that robots of a negative reduced cost save.
    moments
        By fleet that reloads.
    arc
        By [fleet, tail, head]: the dual of the customer at the head, plus those of the flow rows that count the arc.
    """

    def __init__(self, duals: F64, rows: Sequence[MasterRow], n_fleets: int, cost_weight: float = 1.0) -> None:
        n = len(duals) - len(rows)
        side = sides(rows, n).priced_by(duals)
        counts = np.isfinite(side) & (np.abs(duals) > DUAL_NOISE)
        counts[:n] = True
        self.duals = np.where(counts, duals, 0.0)
        self.cost_weight = cost_weight
        self.value = math.fsum((duals[counts] * side[counts]).tolist())
        self._table = table_of(rows, n + 1)
        priced = np.flatnonzero(counts[n:])
        is_a_flow = self._table.denominator[priced] == 0
        self.arc = _arc_duals(self.duals, self._table, priced[is_a_flow], n_fleets)
        self._subset_rows = priced[~is_a_flow]
        self._amounts = -self.duals[n + self._subset_rows]
        self._penalties: tuple[Penalties, Penalties] | None = None

        self.moments: dict[int, Moments] = {}
        robots = robot_columns(rows)
        reduced = cost_weight * robots.cost - robots.coefficients(rows) @ self.duals[n:]
        for limit, of_a_robot in zip(robots.rows, reduced.tolist(), strict=True):
            self.value += min(0.0, of_a_robot) * limit.upper
            priced_rows = ((rows[k], self.duals[n + k]) for k in priced.tolist() if rows[k].fleet == limit.fleet)
            own = sorted((row.time, -dual) for row, dual in priced_rows if isinstance(row, MomentRow))
            self.moments[limit.fleet] = Moments(np.array([t for t, _ in own], np.int64), np.array([p for _, p in own]))

    @property
    def has_penalties(self) -> bool:
        """Whether any subset row has a dual."""
        return bool(len(self._amounts))

    def penalties(self, *, backward: bool = False) -> Penalties:
        """Return the duals of the subset rows, for the labels of one direction."""
        if self._penalties is None:
            self._penalties = build_penalties(self._table, self._subset_rows, self._amounts)
        return self._penalties[backward]

    def without_penalties(self) -> "Duals":
        """Return duals at which no route has a higher reduced cost, and which are quicker to price."""
        relaxed = copy.copy(self)
        relaxed._subset_rows, relaxed._amounts, relaxed._penalties = self._subset_rows[:0], self._amounts[:0], None
        return relaxed

    def reduced_costs(self, columns: Columns, exact_below: float = math.inf) -> F64:
        """Return the reduced cost of each column. Of one that is `exact_below` or more, only that much is sure.

        A column with slack counts at its best time.
        """
        penalties = self.penalties()
        reduced = self.cost_weight * columns.cost.astype(np.float64)
        if columns.spans is not None:
            reduced += self._best_times(columns.fleet, columns.spans)[0]
        unpaired = np.empty(penalties.members.shape[1], np.uint64)
        _add_duals(columns.flat, self.arc, penalties, float(exact_below), unpaired, reduced)
        return reduced

    def at_best_times(self, columns: Columns) -> Columns:
        """Return the columns with no slack, each at a time at which its reduced cost is least."""
        return columns if columns.spans is None else columns.delayed(self._best_times(columns.fleet, columns.spans)[1])

    def _best_times(self, fleets: I64, spans: I64) -> tuple[F64, I64]:
        paid, delays = np.zeros(len(fleets)), np.zeros(len(fleets), np.int64)
        for fleet, (times, prices) in self.moments.items():
            _find_best_times(fleets, spans, fleet, times, np.append(0.0, prices.cumsum()), paid, delays)
        return paid, delays


@inline_kernel
def _count_before(times: I64, time: int) -> int:
    count, size = 0, len(times)
    while size > 0:
        half = size >> 1
        count += (size - half) * (times[count + half] < time)
        size = half
    return count


@lean_kernel
def _find_best_times(fleets: I64, spans: I64, fleet: int, times: I64, paid_before: F64, paid: F64, delays: I64) -> None:
    """Write the least that each route of a fleet pays for moments, and its delay, which only pays to pass one."""
    for route in range(len(fleets)):
        if fleets[route] != fleet:
            continue
        leave, ready, slack = spans[route, LEAVE], spans[route, READY], spans[route, SLACK]
        passed = _count_before(times, leave)
        paid[route] = paid_before[_count_before(times, ready)] - paid_before[passed]
        while passed < len(times) and times[passed] < leave + slack:
            delay = times[passed] + 1 - leave
            passed = _count_before(times, leave + delay)
            later = paid_before[_count_before(times, ready + delay)] - paid_before[passed]
            if later < paid[route]:
                paid[route], delays[route] = later, delay


def _arc_duals(duals: F64, table: RowTable, flow_rows: I64, n_fleets: int) -> F64:
    n = len(table.weight) - 1
    arc = np.zeros((n_fleets, n + 1, n + 1))
    arc[:, :, :n] = duals[:n]
    fleets = table.fleet[flow_rows]
    for fleet in sorted(set(fleets.tolist())):
        rows = flow_rows[fleets == fleet]
        tails, heads = table.leaves[:, rows] * duals[n + rows], table.enters[:, rows].astype(np.float64)
        arc[slice(None) if fleet == ALL_FLEETS else fleet] += tails @ heads.T
    return arc


@lean_kernel
def _add_duals(
    routes: tuple[I64, I64, I32], arc: F64, penalties: Penalties, exact_below: float, unpaired: U64, reduced: F64
) -> None:
    """Turn costs into reduced costs. Penalties only add, so they are left out once a route is at `exact_below`."""
    fleets, first, customers = routes
    depot = arc.shape[1] - 1
    for route in range(len(fleets)):
        here, total = depot, reduced[route]
        for visit in range(first[route], first[route + 1]):
            total -= arc[fleets[route], here, customers[visit]]
            here = customers[visit] + 0
        total -= arc[fleets[route], here, depot]
        for word in range(len(unpaired)):
            unpaired[word] = 0
        for visit in range(first[route] + 1, first[route + 1] if len(unpaired) else 0):
            if total >= exact_below:
                break
            here, there = customers[visit - 1] + 0, customers[visit] + 0
            for word in range(len(unpaired)):
                unpaired[word] = unpaired_after(penalties, unpaired, here, there, word)
            total += paid_at(penalties, unpaired, there)
        reduced[route] = total
