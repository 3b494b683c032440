"""Kernels that bound the clock along legs and routes. They ignore cost and battery, so what they rule out is ruled out.

Where the journeys of a leg are not known yet, the seconds of its links stand in for them.
"""

from instances.network.link_costing import leg_ends
from instances.network.tables import NEVER, Tables, free_after_service, last_arrival
from instances.runtime.jit import I32, I64, formula, inner_kernel
from instances.transit.bags import ARRIVE, LEAVE
from instances.transit.journey_store import UNKNOWN, WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED, walk_seconds


@formula
def first_leaving(rows: I32, begin: int, end: int, time: int) -> int:
    """Return the first of the journeys `rows[begin:end]` that leaves at or after a time; `end` if none does."""
    while begin < end:
        middle = (begin + end) >> 1
        if rows[middle, LEAVE] < time:
            begin = middle + 1
        else:
            end = middle
    return begin


@formula
def _seconds_at_any_time(tables: Tables, here: int, there: int) -> int:
    """Return the seconds of a leg's direct walk, or of its links if it has unknown journeys; UNLIMITED for no way."""
    if tables.journeys.slot[here, there] == UNKNOWN:
        links, pair = tables.links, here * len(tables.walk_m) + there
        return int(links.seconds[links.first[pair]]) if links.first[pair] < links.first[pair + 1] else UNLIMITED
    walk_m = int(tables.walk_m[here, there])
    return walk_seconds(tables.rules, walk_m) if walk_m < NO_WAY else UNLIMITED


@formula
def earliest_arrival(tables: Tables, here: int, there: int, free: int) -> int:
    """Return when a robot that is free at one node can be at another; UNLIMITED or more if it never can."""
    journeys, slot = tables.journeys, tables.journeys.slot[here, there]
    earliest = free + _seconds_at_any_time(tables, here, there)
    if slot != UNKNOWN and slot != WALK_ONLY:
        end = journeys.first[slot + 1]
        row = first_leaving(journeys.rows, journeys.first[slot], end, free)
        while row < end and journeys.rows[row, LEAVE] < earliest:
            earliest = min(earliest, int(journeys.rows[row, ARRIVE]))
            row += 1
    return earliest


@formula
def latest_departure(tables: Tables, here: int, there: int, due: int) -> int:
    """Return the last moment to set out from one node and be at another when due; negative if there is none."""
    journeys, slot = tables.journeys, tables.journeys.slot[here, there]
    latest = due - _seconds_at_any_time(tables, here, there)
    if slot != UNKNOWN and slot != WALK_ONLY:
        begin = journeys.first[slot]
        row = first_leaving(journeys.rows, begin, journeys.first[slot + 1], due + 1) - 1
        while row >= begin and journeys.rows[row, LEAVE] > latest:
            if journeys.rows[row, ARRIVE] <= due:
                latest = int(journeys.rows[row, LEAVE])
            row -= 1
    return max(latest, NEVER)


@inner_kernel
def earliest_return(tables: Tables, depot: int, customers: I32) -> int:
    """Return the earliest that a route can be back; UNLIMITED if it must miss a window or the end of the day."""
    free = tables.rules.start
    for leg in range(len(customers) + 1):
        here, there = leg_ends(depot, customers, leg)
        free = free_after_service(tables.nodes, there, earliest_arrival(tables, here, there, free))
        if free > tables.rules.end:
            return UNLIMITED
    return free


@inner_kernel
def fill_latest_departures(tables: Tables, depot: int, customers: I32, latest: I64) -> None:
    """Write for each leg the last moment at which a route may begin it, and after the last leg the end of the day."""
    latest[len(customers) + 1] = tables.rules.end
    for leg in range(len(customers), -1, -1):
        here, there = leg_ends(depot, customers, leg)
        latest[leg] = latest_departure(tables, here, there, last_arrival(tables.nodes, there, latest[leg + 1]))
