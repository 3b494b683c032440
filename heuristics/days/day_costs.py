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
from instances.runtime.jit import I32, Struct, Structs, inner_kernel, new_struct, struct_type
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


@inner_kernel
def day_cost(costing: DayCosting, roster: Roster, row: int) -> int:
    """Return the least cost of a candidate's row, or UNDRIVABLE. That is also the answer while a journey is pending."""
    robot, visits, n = roster.candidate.robots[row], roster.candidate.visits[row], len(roster.row_of)
    status, store, stages = costing.status, costing.store, costing.stages
    begin, end = row - row, row - row + 1  # no literals: see jit.py
    key, size = robot.fleet, 0
    for visit in visits[1 : robot.size]:
        key = hash64(key) ^ visit.node
        if visit.node < n:
            costing.order[size] = visit.node
            size += 1
            continue

        entry = costing.entries[key & (len(costing.entries) - 1)]
        if entry.key != key or entry.first < status.written - len(store):
            count = list_timings(costing.tables, costing.work, robot.fleet, costing.order[:size], UNLIMITED + row - row)
            if count == PENDING:
                status.pending = True
                return UNDRIVABLE
            count = min(count, len(store))
            if status.written % len(store) + count > len(store):
                status.written += len(store) - status.written % len(store)
            entry.key, entry.first, entry.count = key, status.written, count
            for k in range(count):
                store[entry.first % len(store) + k] = costing.work.timings[k]
            status.written += count

        timings = store[entry.first % len(store) : entry.first % len(store) + entry.count]
        begin, end = end, add_route(stages, begin, end, timings, roster.fleets[robot.fleet].turnaround_s)
        if end == NO_ROOM or end <= begin:
            return UNDRIVABLE
        key, size = robot.fleet, 0
    return int(stages[end - 1].cost)
