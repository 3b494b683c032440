"""One search through the timetable: every undominated way to get from a node to each stop by a last ride.

Departures from the node are taken latest first, so whatever is already known left no earlier, and dominance needs
only the time, the metres and the seconds in motion. Labels are corrected until none improves, so rides and walks of
0 seconds need no care, and neither do runs that overtake. Unsigned indices spare Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from instances.jit import I32, I64, inline_kernel, lean_kernel
from instances.network.tables import ARRIVE, BEYOND_RANGE, LEAVE, METRES, MOTION, NO_WAY, Rules
from instances.network.timetable import Timetable
from instances.network.walks import Walks, walk_seconds

# An arrival has the columns of a journey, where ARRIVE is when the robot is free, and these:
PLACE, PARENT, BOARDED, ALIGHTED = 4, 5, 6, 7
DOMINATED = -1  # in the column PLACE
FULL = -1  # in place of a count: an array was too small

_TIME, _METRES, _MOTION, _ROW = 0, 1, 2, 3


class Bags(NamedTuple):
    """By place, entries of (time, metres, motion, row) of which none dominates another."""

    entries: I32
    sizes: I32


class ScanSpace(NamedTuple):
    """Scratch space, and the scan's answer in `arrivals`."""

    arrivals: I32
    alighted: Bags  # by stop: robots that have just got off
    waiting: Bags  # by stop: robots that must ride next
    heap: I64  # arrivals that have yet to change, the most promising first
    aboard: I32  # by call: the metres and motion of one robot known to leave it on board


@inline_kernel
def dominated_from(bags: Bags, place: int, time: int, metres: int, motion: int) -> int:
    """Return the earliest time of an entry with no more metres and motion, or of any such by `time`; else NO_WAY."""
    earliest, entries = NO_WAY, bags.entries[np.uint32(place)]
    for k in range(np.uint32(bags.sizes[np.uint32(place)]) - 1, -1, -1):  # the newest entries are the likeliest
        entry = entries[np.uint32(k)]
        if (entry[_METRES] <= metres) & (entry[_MOTION] <= motion):
            earliest = min(earliest, entry[_TIME])
            if earliest <= time:
                break
    return earliest


@inline_kernel
def admit(bags: Bags, place: int, entry: tuple[int, int, int, int], rows: I32) -> bool:
    """Add an undominated entry and drop those that it dominates. Return False if the bag is full.

    An entry may name one of `rows`, or -1. The row of a dropped entry is marked DOMINATED if it left at the same time.
    """
    time, metres, motion, row = entry
    entries, size = bags.entries[np.uint32(place)], 0
    for k in range(bags.sizes[place]):
        old = entries[np.uint32(k)]
        if (old[_TIME] < time) | (old[_METRES] < metres) | (old[_MOTION] < motion):
            if size < k:
                for column in range(4):
                    entries[np.uint32(size), column] = old[column]
            size += 1
        elif row >= 0 and rows[old[_ROW], LEAVE] == rows[row, LEAVE]:
            rows[old[_ROW], PLACE] = DOMINATED
    if size == len(entries):
        return False
    entries[size, _TIME], entries[size, _METRES], entries[size, _MOTION], entries[size, _ROW] = entry
    bags.sizes[place] = size + 1
    return True


@inline_kernel
def _worth_carrying(rules: Rules, space: ScanSpace, call: int, metres: int, motion: int) -> bool:
    """Return whether a robot beats, by more than the slack, the one known to leave a call on board."""
    return bool(metres + rules.slack_m < space.aboard[call, 0] or motion + rules.slack_motion_s < space.aboard[call, 1])


@inline_kernel
def _ride(
    rules: Rules, timetable: Timetable, space: ScanSpace, boarded: int, robot: tuple[int, int, int, int], count: int
) -> int:
    """Stay on a run for as long as that may pay, adding arrivals. Return their new count, or FULL."""
    left, metres, motion, parent = robot
    arrivals, call = space.arrivals, boarded
    while not timetable.ends_run[call] and _worth_carrying(rules, space, call, metres, motion):
        space.aboard[call, 0], space.aboard[call, 1] = metres, motion
        call += 1
        free = timetable.arrival[call] + rules.boarding_s
        if free > rules.end:
            break
        if rules.travel:
            motion += timetable.arrival[call] - timetable.departure[call - 1]
        stop = timetable.stop[call] + 0
        if timetable.may_alight[call] and free < dominated_from(
            space.alighted, stop, free, metres + rules.slack_m, motion + rules.slack_motion_s
        ):
            if count == len(arrivals):
                return FULL
            new = arrivals[np.uint32(count)]
            new[LEAVE], new[ARRIVE], new[METRES], new[MOTION] = left, free, metres, motion
            new[PLACE], new[PARENT], new[BOARDED], new[ALIGHTED] = stop, parent, boarded, call
            if not admit(space.alighted, stop, (free, metres, motion, count), arrivals):
                return FULL
            count += 1
    return count


@inline_kernel
def _change(rules: Rules, timetable: Timetable, walks: Walks, space: ScanSpace, row: int, count: int) -> int:
    """Board every run that an arrival can catch, at its stop or one walk away, before a better robot can."""
    arrivals = space.arrivals
    arrival = arrivals[np.uint32(row)]
    here, left, free = np.uint32(arrival[PLACE]), arrival[LEAVE] + 0, arrival[ARRIVE] + rules.boarding_s
    walked, moved, longest = arrival[METRES], arrival[MOTION], rules.longest_range_m
    for transfer in range(walks.first_transfer[here], walks.first_transfer[here + 1]):
        walk = walks.transfers[np.uint32(transfer)]
        stop, ready, motion = walk[0] + 0, free + walk[2], moved + walk[2] * rules.travel
        metres = min(walked + walk[1], BEYOND_RANGE)
        if (ready > rules.end) | (metres > longest):
            continue
        until = dominated_from(space.waiting, stop, ready, metres + rules.slack_m, motion + rules.slack_motion_s)
        if until <= ready:
            continue
        low, size = (
            timetable.first_boarding[stop] + 0,
            timetable.first_boarding[stop + 1] - timetable.first_boarding[stop],
        )
        while size > 0:  # a binary search without branches, which would be mispredicted
            low += (size - (size >> 1)) * (timetable.boarding_time[np.uint32(low + (size >> 1))] < ready)
            size >>= 1
        if low == timetable.first_boarding[stop + 1] or timetable.boarding_time[low] >= until:
            continue
        if not admit(space.waiting, stop, (ready, metres, motion, -1), arrivals):
            return FULL
        for boarding in range(low, timetable.first_boarding[stop + 1]):
            if timetable.boarding_time[boarding] >= until:
                break
            call = timetable.boarding_call[boarding] + 0
            if _worth_carrying(rules, space, call, metres, motion):
                count = _ride(rules, timetable, space, call, (left, metres, motion, row), count)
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
        child = 2 * at + 1 + (2 * at + 2 < size and heap[2 * at + 2] < heap[2 * at + 1])
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return int(least)


@lean_kernel
def scan(
    rules: Rules, timetable: Timetable, walks: Walks, origin: int, boardings: I64, space: ScanSpace, count: int
) -> int:
    """Add to the `count` arrivals so far, and return their new count or FULL.

    `boardings` are the next first rides to try, ordered by when the robot must leave `origin` for them, latest first.
    """
    arrivals, queued, waiting = space.arrivals, count, 0
    for boarding in boardings:
        metres = walks.access_m[origin, timetable.boarding_stop[boarding]] + 0
        seconds = walk_seconds(metres, rules.metres_per_hour)
        robot = (timetable.boarding_time[boarding] - rules.boarding_s - seconds, metres, seconds * rules.travel, -1)
        count = _ride(rules, timetable, space, timetable.boarding_call[boarding] + 0, robot, count)
        while count != FULL and (queued < count or waiting):
            while queued < count:
                spent = arrivals[queued, METRES] + arrivals[queued, MOTION if rules.travel else ARRIVE]
                _push(space.heap, waiting, spent << 32 | queued)
                queued, waiting = queued + 1, waiting + 1
            waiting -= 1
            row = _pop(space.heap, waiting) & 0xFFFFFFFF
            if arrivals[row, PLACE] != DOMINATED:
                count = _change(rules, timetable, walks, space, row, count)
        if count == FULL:
            break
    return count
