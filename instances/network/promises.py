"""Scheduling an order of customers who expect the robot at about some time.

A *promise* is the part of a customer's windows that lies within a tolerance of that time. A schedule may break a
promise, and then pays a price. So each leg is swept twice: into the promised windows, and at that price into all.
"""

from typing import NamedTuple

import numpy as np

from instances.network.link_costing import leg_ends
from instances.network.network import Network
from instances.network.sweep import Aim, begin_sweep, extend_all, leg_of
from instances.network.tables import Nodes, Tables
from instances.network.timings import OUT_OF_RANGE, keep_undominated, prepare_sweep
from instances.network.workspace import PENDING, UNDRIVABLE, Workspace, too_small
from instances.runtime.jit import I32, I64, Flags, inner_kernel, lean_kernel
from instances.transit.rules import UNLIMITED

NO_TIME = -1  # of a node that expects none


class Promises(NamedTuple):
    """Node i was promised the windows `first_window[i]` to `first_window[i + 1] - 1`, which come after all its own."""

    time: I64  # by node; NO_TIME if it has no promise
    first_window: I64
    tolerance_s: int
    price: int


def with_promises(network: Network, times: I64, tolerance_s: int, price: int) -> tuple[Network, Promises]:
    """Return the promises around these times by node, and the network whose windows they refer to.

    A customer who is closed around their time has no promise, since every schedule would break it.
    """
    nodes = network.nodes
    narrow = narrowed(nodes, times, tolerance_s)
    has_a_promise = (times != NO_TIME) & (np.diff(narrow.first_window) > 0)
    is_promised = np.repeat(has_a_promise, np.diff(narrow.first_window))
    counts = np.diff(narrow.first_window) * has_a_promise
    first_window = len(nodes.opens) + np.append(0, counts.cumsum())
    both = nodes._replace(
        opens=np.append(nodes.opens, narrow.opens[is_promised]),
        closes=np.append(nodes.closes, narrow.closes[is_promised]),
    )
    return network.with_nodes(both), Promises(np.where(has_a_promise, times, NO_TIME), first_window, tolerance_s, price)


def narrowed(nodes: Nodes, times: I64, tolerance_s: int) -> Nodes:
    """Return the nodes with their windows cut to a tolerance around their times, where they have one."""
    owner = np.repeat(np.arange(len(times)), np.diff(nodes.first_window))
    reach_s = np.where(times[owner] == NO_TIME, UNLIMITED, tolerance_s)
    opens = np.maximum(nodes.opens, times[owner] - reach_s)
    closes = np.minimum(nodes.closes, times[owner] + reach_s)
    is_left = opens <= closes
    first_window = np.append(0, np.bincount(owner[is_left], minlength=len(times)).cumsum())
    return nodes._replace(first_window=first_window, opens=opens[is_left], closes=closes[is_left])


@inner_kernel
def _sweep(tables: Tables, work: Workspace, promises: Promises, fleet: int, customers: I32, aim: Aim) -> bool:
    """Sweep a route, and return False if room runs out. Each label's `journey` says whether it kept the promise."""
    labels, state, first_window = work.labels, work.state, tables.nodes.first_window
    begin_sweep(tables, work, aim)
    begin, end = state.n_labels - 1, state.n_labels
    for number in range(len(customers) + 1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, number)
        has_a_promise = promises.time[there] != NO_TIME
        for keeps_it in range(1 if has_a_promise else 0, -1, -1):
            first = promises.first_window if keeps_it else first_window
            if has_a_promise and not keeps_it:
                for label in range(begin, end):
                    labels[label].path_cost += promises.price
            leg = leg_of(tables, work, aim, number, (here, there), (first[there], first[there + 1]))
            first_new = state.n_labels
            if not extend_all(tables, work, leg, tables.journeys.slot[here, there], begin, end):
                return False
            for label in range(first_new, state.n_labels):
                labels[label].journey = keeps_it
        begin, end = end, state.n_labels
        if begin == end:
            break
    state.first_label = begin
    return True


@lean_kernel
def list_promised_timings(
    tables: Tables, work: Workspace, promises: Promises, fleet: int, customers: I32, cutoff: int, keeps_times: bool
) -> int:
    """Do as `list_timings` does, with the price of each broken promise in a timing's cost.

    Unless it `keeps_times`, only the cheapest timing is sure to be among them.
    """
    least = prepare_sweep(tables, work, fleet, customers, cutoff)
    if least in (PENDING, UNDRIVABLE):
        return PENDING if least == PENDING else 0
    may_gain_by_leaving_late = keeps_times or tables.rates.per_second_out > 0
    last_leave = work.latest_departures[0] if may_gain_by_leaving_late else tables.rules.start
    range_m, count = tables.fleets.range_m[fleet], OUT_OF_RANGE
    for counted_range_m in (UNLIMITED, range_m):
        if count == OUT_OF_RANGE:
            aim = Aim(cutoff, last_leave, counted_range_m, keeps_times)
            if not _sweep(tables, work, promises, fleet, customers, aim):
                return too_small(work)
            count = keep_undominated(tables, work, aim, range_m)
    return count


def promises_kept(tables: Tables, work: Workspace, fleet: int, n_visits: int) -> Flags:
    """Return by visit whether the cheapest schedule of the last `list_promised_timings` keeps its promise."""
    last = np.arange(work.state.first_label, work.state.n_labels)
    last = last[work.labels["metres"][last] <= tables.fleets.range_m[fleet]]
    out_s = work.labels["out_s"][last]
    costs = tables.rates.per_second_out * out_s + work.labels["path_cost"][last]
    label, kept = last[np.lexsort((out_s, costs))[0]], np.empty(n_visits, np.bool_)
    for visit in reversed(range(n_visits)):
        label = work.labels["parent"][label]
        kept[visit] = work.labels["journey"][label]
    return kept
