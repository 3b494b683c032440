"""Kernels that cost an order of customers through the timetable.

A *label* is a robot, after some leg, that has ridden at least once. The one robot that has only walked is kept apart,
since it can still be shifted to any later time at no cost.
"""

from instances.jit import I32, I64, inline_kernel, inner_kernel, lean_kernel
from instances.network.link_costing import build_fronts, leg_ends, link_cost, still_to_pay, too_small
from instances.network.tables import (
    ARRIVE,
    LAST_LABEL,
    LEAVE,
    METRES,
    MOTION,
    NO_WAY,
    PENDING,
    UNDRIVABLE,
    UNKNOWN,
    UNLIMITED,
    WALK_ONLY,
    WANTED_COUNT,
    Tables,
    Workspace,
)
from instances.network.walks import walk_seconds

_PARENT, _JOURNEY = 4, 5  # a label's columns after those of a journey; -1 for none and for the direct walk
_INDEX_BITS = 30


@inner_kernel
def _sort_by_time(work: Workspace, begin: int, end: int) -> None:
    """Shell sort into `work.order`: the labels come nearly sorted."""
    order, gap = work.order, 1
    for k in range(end - begin):
        order[k] = (work.labels[begin + k, ARRIVE] << _INDEX_BITS) | (begin + k)
    while gap * 16 < end - begin:
        gap = 5 * gap + 2
    while gap > 0:
        for k in range(gap, end - begin):
            key, at = order[k], k
            while at >= gap and order[at - gap] > key:
                order[at] = order[at - gap]
                at -= gap
            order[at] = key
        gap = (gap - 2) // 5


@inline_kernel
def _make_ready(work: Workspace, n_ready: int, label: int, weights: tuple[int, int]) -> int:
    """Add a label to those that wait for a journey and return their new count, or -1 if one of them dominates it."""
    labels, ready, size = work.labels, work.ready, 0
    by_leave, by_metres = weights
    for k in range(n_ready):
        later = (labels[label, LEAVE] - labels[ready[k], LEAVE]) * by_leave
        shorter = (labels[ready[k], METRES] - labels[label, METRES]) * by_metres
        cheaper = labels[ready[k], MOTION] - labels[label, MOTION]
        if later <= 0 and shorter <= 0 and cheaper <= 0:
            return -1  # nothing was dropped yet, since none of them dominates another
        if later < 0 or shorter < 0 or cheaper < 0:
            ready[size] = ready[k]
            size += 1
    ready[size] = label
    return size + 1


@inner_kernel
def _sweep(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int, by_leave: int) -> int:
    """Push labels through the legs, and return the least cost if it is within `cutoff`.

    Otherwise return a lower bound above the cutoff, UNDRIVABLE or PENDING. The best label is left in the state.
    """
    rules, rows, labels, range_m = tables.rules, tables.journeys.rows, work.labels, tables.fleets.range_m[fleet]
    weights = (by_leave, 1 if range_m < UNLIMITED else 0)
    walked_s = walked_m = walked_motion = begin = end = 0
    only_walked, least_cut = True, UNDRIVABLE
    for leg in range(len(customers) + 1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, leg)
        slot, service, walk_m = (
            tables.journeys.slot[here, there],
            tables.nodes.service_s[there],
            tables.walk_m[here, there],
        )
        walk_s = walk_seconds(walk_m + 0, rules.metres_per_hour)
        walk_motion = walk_s * rules.travel
        if slot == WALK_ONLY:
            for label in range(begin, end):
                labels[label, ARRIVE] += walk_s + service
                labels[label, METRES] += walk_m
                labels[label, MOTION] += walk_motion
        else:
            _sort_by_time(work, begin, end)
            size, n_ready, n_sorted = end, 0, 0
            row, last_row = tables.journeys.first[slot], tables.journeys.first[slot + 1]
            while row < last_row or n_sorted < end - begin:
                # Each turn takes the next label, which may walk, or the next journey, which the ready ones may make.
                walker = work.order[n_sorted] & ((1 << _INDEX_BITS) - 1) if n_sorted < end - begin else -1
                walks = walker >= 0 and (row == last_row or labels[walker, ARRIVE] <= rows[row, LEAVE])
                if walks:
                    n_sorted += 1
                    count = _make_ready(work, n_ready, walker, weights)
                    n_ready = n_ready if count < 0 else count
                    if count < 0 or walk_m == NO_WAY:
                        continue
                    journey, lowest = -1, n_ready - 1
                    arrive, metres, motion = labels[walker, ARRIVE] + walk_s + service, walk_m + 0, walk_motion
                else:
                    journey, lowest = row, -1 if only_walked and rows[row, LEAVE] - walked_s >= rules.start else 0
                    arrive, metres, motion = rows[row, ARRIVE] + service, rows[row, METRES] + 0, rows[row, MOTION] + 0
                    row += 1
                if arrive > rules.end:
                    continue
                for k in range(lowest, n_ready):
                    parent = work.ready[k] if k >= 0 else -1
                    left = labels[parent, LEAVE] if k >= 0 else rows[journey, LEAVE] - walked_s
                    all_metres = metres + (labels[parent, METRES] if k >= 0 else walked_m)
                    all_motion = motion + (labels[parent, MOTION] if k >= 0 else walked_motion)
                    least = (all_motion if rules.travel else arrive - left) + still_to_pay(
                        work, leg + 1, range_m - all_metres
                    )
                    if least > cutoff:
                        least_cut = min(least_cut, least)
                        continue
                    if (
                        size > end
                        and labels[size - 1, ARRIVE] <= arrive
                        and (left - labels[size - 1, LEAVE]) * by_leave <= 0
                        and labels[size - 1, METRES] <= all_metres
                        and labels[size - 1, MOTION] <= all_motion
                    ):
                        continue
                    if size == len(labels):
                        return too_small(work)
                    for column, value in enumerate((left, arrive, all_metres, all_motion, parent, journey)):
                        labels[size, column] = value
                    size += 1
            begin, end = end, size
        only_walked = only_walked and walk_m < NO_WAY
        walked_s, walked_m, walked_motion = walked_s + walk_s + service, walked_m + walk_m, walked_motion + walk_motion

    best, best_duration, work.state[LAST_LABEL] = least_cut, UNDRIVABLE, -1
    if only_walked and walked_m <= range_m and rules.start + walked_s <= rules.end:
        best, best_duration = min(best, walked_motion if rules.travel else walked_s), walked_s
    for label in range(begin, end):
        duration = labels[label, ARRIVE] - labels[label, LEAVE]
        cost = labels[label, MOTION] if rules.travel else duration
        if labels[label, ARRIVE] <= rules.end and (cost < best or (cost == best and duration < best_duration)):
            best, best_duration, work.state[LAST_LABEL] = cost, duration, label
    return best


@inner_kernel
def true_cost(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int) -> int:
    """Return the least cost of a route over all timed journeys, UNDRIVABLE if none is within `cutoff`, or PENDING."""
    least = link_cost(tables, work, fleet, customers)
    if least == PENDING:
        return PENDING
    if least > min(cutoff, UNLIMITED):
        return UNDRIVABLE
    missing = False
    for leg in range(len(customers) + 1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, leg)
        if tables.journeys.slot[here, there] == UNKNOWN:
            missing, count = True, work.state[WANTED_COUNT]
            if count < len(work.wanted):
                work.wanted[count, 0], work.wanted[count, 1], work.state[WANTED_COUNT] = here, there, count + 1
    if missing or build_fronts(tables, work, fleet, customers) == PENDING:
        return PENDING
    # A tight cutoff keeps labels few, so it is widened only as far as it must be.
    slack, by_leave = (0, 0) if tables.rules.travel else (100, 1)
    while least <= min(cutoff, UNLIMITED):
        trial = min(least + slack, cutoff, UNLIMITED)
        least = _sweep(tables, work, fleet, customers, trial, by_leave)
        if least <= trial:
            return least
        slack = 3 * slack + 30
    return UNDRIVABLE


@lean_kernel
def true_costs(tables: Tables, work: Workspace, tours: tuple[I64, I64, I32], cutoffs: I64, costs: I64) -> None:
    """Fill in the costs that are PENDING. A negative cutoff asks for the cost over links."""
    fleets, first, customers = tours
    for k in range(len(fleets)):
        if costs[k] == PENDING:
            order = customers[first[k] : first[k + 1]]
            if cutoffs[k] < 0:
                costs[k] = link_cost(tables, work, fleets[k], order)
            else:
                costs[k] = true_cost(tables, work, fleets[k], order, cutoffs[k])


@lean_kernel
def best_schedule(tables: Tables, work: Workspace, fleet: int, customers: I32, cost: int, chosen: I64) -> int:
    """Write each leg's journey (-1 to walk) for a route of known cost, and return when it leaves; or PENDING."""
    if build_fronts(tables, work, fleet, customers) == PENDING:
        return PENDING
    if _sweep(tables, work, fleet, customers, cost, cost - cost + 1) == PENDING:
        return PENDING
    label = work.state[LAST_LABEL]
    left = work.labels[label, LEAVE] if label >= 0 else tables.rules.start
    for leg in range(len(customers), -1, -1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, leg)
        chosen[leg] = -1
        if label >= 0 and tables.journeys.slot[here, there] != WALK_ONLY:
            chosen[leg], label = work.labels[label, _JOURNEY], work.labels[label, _PARENT]
    return int(left)
