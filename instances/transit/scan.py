"""One search through the timetable: every undominated way to get from a node to each stop by a last ride.

Departures from the node are taken latest first, so whatever is already known left no earlier, and dominance needs
only the time, the metres and the path cost. Labels are corrected until none improves, so rides and walks of
0 seconds need no care, and neither do runs that overtake. Unsigned indices spare Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.bags import (
    ARRIVE,
    DOMINATED,
    FULL,
    LEAVE,
    METRES,
    NO_ROW,
    PATH_COST,
    PLACE,
    Bags,
    admit,
    dominated_from,
)
from instances.transit.rules import BEYOND_RANGE, due_at_stop, earliest_departure, free_after_ride, walk_seconds
from instances.transit.timetable import Timetable
from instances.transit.transit import Transit
from instances.transit.walks import TO_STOP, TRANSFER_M, TRANSFER_S

# An *arrival* is a robot that has just got off at the stop in PLACE. It has the columns of a journey, where ARRIVE is
# when the robot is free. It also names the arrival before it, and the calls at which it boarded and alighted.
PARENT, BOARDED, ALIGHTED = 5, 6, 7
ARRIVAL_COLUMNS = 8
ABOARD_METRES, ABOARD_PATH_COST = 0, 1

_ROW_BITS = 32  # a key of the heap is a priority, followed by so many bits for the arrival's row


class ScanSpace(NamedTuple):
    """Scratch space, and the scan's answer in `arrivals`."""

    arrivals: I32
    alighted: Bags  # by stop: robots that have just got off
    waiting: Bags  # by stop: robots that must ride next
    heap: I64  # arrivals that have yet to change, the most promising first
    aboard: I32  # by call: the metres and the path cost of one robot known to leave it on board


@inline_kernel
def _worth_carrying(space: ScanSpace, call: int, metres: int, cost: int) -> bool:
    """Return whether a robot beats the one known to leave a call on board, in metres or in path cost."""
    return bool(metres < space.aboard[call, ABOARD_METRES] or cost < space.aboard[call, ABOARD_PATH_COST])


@inline_kernel
def _ride(transit: Transit, space: ScanSpace, boarded: int, robot: tuple[int, int, int, int], count: int) -> int:
    """Stay on a run for as long as that may pay, adding arrivals. Return their new count, or FULL."""
    rules, timetable = transit.rules, transit.timetable
    left, metres, cost, parent = robot
    arrivals, call = space.arrivals, boarded
    while not timetable.ends_run[call] and _worth_carrying(space, call, metres, cost):
        space.aboard[call, ABOARD_METRES], space.aboard[call, ABOARD_PATH_COST] = metres, cost
        call += 1
        free = free_after_ride(rules, timetable.arrival[call] + 0)
        if free > rules.end:
            break
        cost += path_cost(transit.rates, timetable.arrival[call] - timetable.departure[call - 1], 0, 0)
        if not timetable.may_alight[call]:
            continue
        stop = timetable.stop[call] + 0
        if dominated_from(space.alighted, stop, free, metres, cost) <= free:
            continue
        if count == len(arrivals):
            return FULL
        new = arrivals[np.uint32(count)]
        new[LEAVE], new[ARRIVE], new[METRES], new[PATH_COST] = left, free, metres, cost
        new[PLACE], new[PARENT], new[BOARDED], new[ALIGHTED] = stop, parent, boarded, call
        if not admit(space.alighted, stop, (free, metres, cost, count), arrivals):
            return FULL
        count += 1
    return count


@inline_kernel
def _first_boarding_from(timetable: Timetable, stop: int, time: int) -> int:
    """Return the stop's first boarding at or after a time, by a binary search with no branch to mispredict."""
    low = timetable.first_boarding[stop] + 0
    size = timetable.first_boarding[stop + 1] - low
    while size > 0:
        half = size >> 1
        low += (size - half) * (timetable.boarding_time[np.uint32(low + half)] < time)
        size = half
    return int(low)


@inline_kernel
def _change(transit: Transit, space: ScanSpace, row: int, count: int) -> int:
    """Board every run that an arrival can catch, at its stop or one walk away, before a better robot can."""
    rules, timetable, walks = transit.rules, transit.timetable, transit.walks
    arrival = space.arrivals[np.uint32(row)]
    here, left, free = np.uint32(arrival[PLACE]), arrival[LEAVE] + 0, arrival[ARRIVE] + 0
    walked, paid = arrival[METRES], arrival[PATH_COST]
    for transfer in range(walks.first_transfer[here], walks.first_transfer[here + 1]):
        walk = walks.transfers[np.uint32(transfer)]
        stop, walk_m, walk_s = walk[TO_STOP] + 0, walk[TRANSFER_M] + 0, walk[TRANSFER_S] + 0
        ready = earliest_departure(rules, free + walk_s)
        metres = min(walked + walk_m, BEYOND_RANGE)
        if (ready > rules.end) | (metres > rules.longest_range_m):
            continue
        cost = min(paid + path_cost(transit.rates, walk_s, walk_m, 1), transit.rates.most_path_cost)
        until = dominated_from(space.waiting, stop, ready, metres, cost)
        if until <= ready:
            continue
        first, last = _first_boarding_from(timetable, stop, ready), timetable.first_boarding[stop + 1]
        if first == last or timetable.boarding_time[first] >= until:
            continue
        if not admit(space.waiting, stop, (ready, metres, cost, NO_ROW), space.arrivals):
            return FULL
        for boarding in range(first, last):
            if timetable.boarding_time[boarding] >= until:
                break
            call = timetable.boarding_call[boarding] + 0
            if _worth_carrying(space, call, metres, cost):
                count = _ride(transit, space, call, (left, metres, cost, row), count)
                if count == FULL:
                    return FULL
    return count


@inline_kernel
def _push(heap: I64, size: int, key: int) -> None:
    while size and heap[(size - 1) >> 1] > key:
        heap[size], size = heap[(size - 1) >> 1], (size - 1) >> 1
    heap[size] = key


@inline_kernel
def _pop(heap: I64, size: int) -> int:
    """Remove and return the least key of a heap that then has `size` left."""
    least, key, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return int(least)


@lean_kernel
def scan(transit: Transit, origin: int, boardings: I64, space: ScanSpace, count: int) -> int:
    """Add to the `count` arrivals so far, and return their new count or FULL.

    `boardings` are the next first rides to try, ordered by when the robot must leave `origin` for them, latest first.
    """
    rules, rates, timetable = transit.rules, transit.rates, transit.timetable
    arrivals, queued, in_heap = space.arrivals, count, 0
    for boarding in boardings:
        metres = transit.walks.access_m[origin, timetable.boarding_stop[boarding]] + 0
        seconds = walk_seconds(rules, metres)
        left = due_at_stop(rules, timetable.boarding_time[boarding] + 0) - seconds
        robot = (left, metres, path_cost(rates, seconds, metres, 1), NO_ROW)
        count = _ride(transit, space, timetable.boarding_call[boarding] + 0, robot, count)
        while count != FULL and (queued < count or in_heap):
            while queued < count:
                # Any order gives the same answer. In this one, few arrivals are dominated after they have changed.
                new = arrivals[queued]
                priority = new[METRES] + total_cost(rates, new[ARRIVE] + 0, new[PATH_COST] + 0)
                _push(space.heap, in_heap, priority << _ROW_BITS | queued)
                queued += 1
                in_heap += 1
            in_heap -= 1
            row = _pop(space.heap, in_heap) & ((1 << _ROW_BITS) - 1)
            if arrivals[row, PLACE] != DOMINATED:
                count = _change(transit, space, row, count)
        if count == FULL:
            break
    return count
