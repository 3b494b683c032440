"""The true cost of a robot's day, with a hash table of its routes' timings."""

from typing import NamedTuple

import numpy as np

from heuristics.core.random_numbers import hash64
from heuristics.days.roster import Roster
from instances.network.days import NO_ROOM, STAGE, add_route
from instances.network.scheduler import Scheduler
from instances.network.tables import Tables
from instances.network.timings import list_timings
from instances.network.workspace import PENDING, TIMING, UNDRIVABLE, Workspace
from instances.runtime.jit import I32, Struct, Structs, inline_kernel, inner_kernel, new_struct, struct_type
from instances.transit.rules import UNLIMITED

# The timings of the route with this key are `count` from `first` on, counted over all laps of the store.
_ENTRY = struct_type(i8="key first count")

#   written  the timings that were stored so far. The store is a ring, so only the last are still there
#   pending  whether the last step needed a journey that is not known yet
STATUS = struct_type(i8="written pending")

_MOST_STORED = 2**21
_MOST_STAGES = 2**15  # of a day. One that has more counts as undrivable


class DayCosting(NamedTuple):
    """What kernels need to cost days. Each thread has its own."""

    tables: Tables
    work: Workspace
    status: Struct
    entries: Structs
    store: Structs
    stages: Structs
    order: I32  # scratch: a route's customers


def new_day_costing(scheduler: Scheduler) -> DayCosting:
    """Return the arrays for one thread."""
    n = scheduler.network.n_customers
    return DayCosting(
        tables=scheduler.tables,
        work=scheduler.work,
        status=new_struct(STATUS),
        entries=np.zeros(min(2**18, 2 ** (n.bit_length() + 11)), _ENTRY),
        store=np.empty(_MOST_STORED, TIMING),
        stages=np.zeros(_MOST_STAGES, STAGE),
        order=np.empty(n, np.int32),
    )


@inline_kernel
def is_stored(costing: DayCosting, entry: Struct, key: int) -> bool:
    """Return whether an entry is that of a route, and its timings are still in the store."""
    return bool(entry.key == key and entry.first >= costing.status.written - len(costing.store))


@inline_kernel
def store_timings(costing: DayCosting, entry: Struct, key: int, count: int) -> None:
    """Keep the first `count` timings of the workspace under an entry."""
    status, store = costing.status, costing.store
    count = min(count, len(store))
    if status.written % len(store) + count > len(store):
        status.written += len(store) - status.written % len(store)
    entry.key, entry.first, entry.count = key, status.written, count
    for k in range(count):
        store[entry.first % len(store) + k] = costing.work.timings[k]
    status.written += count


@inline_kernel
def add_stored_route(costing: DayCosting, entry: Struct, begin: int, end: int, turnaround_s: int) -> int:
    """Do `add_route` with the timings of an entry that `is_stored`."""
    first = entry.first % len(costing.store)
    return add_route(costing.stages, begin, end, costing.store[first : first + entry.count], turnaround_s)


@inner_kernel
def day_cost(costing: DayCosting, roster: Roster, row: int) -> int:
    """Return the least cost of a candidate's row, or UNDRIVABLE. That is also the answer while a journey is pending."""
    robot, visits, n = roster.candidate.robots[row], roster.candidate.visits[row], len(roster.row_of)
    status, stages = costing.status, costing.stages
    begin, end = row - row, row - row + 1  # no literals: see jit.py
    key, size = robot.fleet, 0
    for visit in visits[1 : robot.size]:
        key = hash64(key) ^ visit.node
        if visit.node < n:
            costing.order[size] = visit.node
            size += 1
            continue

        entry = costing.entries[key & (len(costing.entries) - 1)]
        if not is_stored(costing, entry, key):
            count = list_timings(costing.tables, costing.work, robot.fleet, costing.order[:size], UNLIMITED + row - row)
            if count == PENDING:
                status.pending = True
                return UNDRIVABLE
            store_timings(costing, entry, key, count)

        begin, end = end, add_stored_route(costing, entry, begin, end, roster.fleets[robot.fleet].turnaround_s)
        if end == NO_ROOM or end <= begin:
            return UNDRIVABLE
        key, size = robot.fleet, 0
    return int(stages[end - 1].cost)
