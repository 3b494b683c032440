"""One search through the timetable: every undominated way to get from a node to each stop by a last ride.

Departures from the node are taken latest first, so whatever is already known left no earlier, and dominance needs
only the time, the metres and the seconds in motion. Labels are corrected until none improves, so rides and walks of
0 seconds need no care, and neither do runs that overtake.
"""

from typing import NamedTuple

from instances.jit import I32, I64, inline_kernel, lean_kernel
from instances.network.tables import ARRIVE, LEAVE, METRES, MOTION, NO_WAY, Rules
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
    aboard: I32  # by call: the metres and motion of one robot known to leave it on board


@inline_kernel
def dominated_from(bags: Bags, place: int, metres: int, motion: int) -> int:
    """Return the earliest time of an entry with no more metres and motion; NO_WAY if there is none."""
    earliest = NO_WAY
    for k in range(bags.sizes[place]):
        if bags.entries[place, k, _METRES] <= metres and bags.entries[place, k, _MOTION] <= motion:
            earliest = min(earliest, bags.entries[place, k, _TIME])
    return earliest


@inline_kernel
def admit(bags: Bags, place: int, entry: tuple[int, int, int, int], rows: I32) -> bool:
    """Add an undominated entry and drop those that it dominates. Return False if the bag is full.

    An entry may name one of `rows`, or -1. The row of a dropped entry is marked DOMINATED if it left at the same time.
    """
    time, metres, motion, row = entry
    entries, size = bags.entries, 0
    for k in range(bags.sizes[place]):
        if (
            entries[place, k, _TIME] < time
            or entries[place, k, _METRES] < metres
            or entries[place, k, _MOTION] < motion
        ):
            for column in range(4):
                entries[place, size, column] = entries[place, k, column]
            size += 1
        elif row >= 0 and rows[entries[place, k, _ROW], LEAVE] == rows[row, LEAVE]:
            rows[entries[place, k, _ROW], PLACE] = DOMINATED
    if size == entries.shape[1]:
        return False
    for column in range(4):
        entries[place, size, column] = entry[column]
    bags.sizes[place] = size + 1
    return True


@inline_kernel
def _ride(
    rules: Rules, timetable: Timetable, space: ScanSpace, boarded: int, robot: tuple[int, int, int, int], count: int
) -> int:
    """Stay on a run for as long as that may pay, adding arrivals. Return their new count, or FULL."""
    left, metres, motion, parent = robot
    arrivals, call = space.arrivals, boarded
    while not timetable.ends_run[call] and (metres < space.aboard[call, 0] or motion < space.aboard[call, 1]):
        space.aboard[call, 0], space.aboard[call, 1] = metres, motion
        call += 1
        free = timetable.arrival[call] + rules.boarding_s
        if free > rules.end:
            break
        if rules.travel:
            motion += timetable.arrival[call] - timetable.departure[call - 1]
        stop = timetable.stop[call] + 0
        if timetable.may_alight[call] and free < dominated_from(space.alighted, stop, metres, motion):
            if count == len(arrivals):
                return FULL
            for column, value in enumerate((left, free, metres, motion, stop, parent, boarded, call)):
                arrivals[count, column] = value
            if not admit(space.alighted, stop, (free, metres, motion, count), arrivals):
                return FULL
            count += 1
    return count


@inline_kernel
def _change(rules: Rules, timetable: Timetable, walks: Walks, space: ScanSpace, row: int, count: int) -> int:
    """Board every run that an arrival can catch, at its stop or one walk away, before a better robot can."""
    arrivals = space.arrivals
    here, left = arrivals[row, PLACE], arrivals[row, LEAVE] + 0
    for transfer in range(walks.first_transfer[here], walks.first_transfer[here + 1]):
        stop, seconds = walks.transfers[transfer, 0] + 0, walks.transfers[transfer, 2]
        ready = arrivals[row, ARRIVE] + seconds + rules.boarding_s
        metres = arrivals[row, METRES] + walks.transfers[transfer, 1]
        motion = arrivals[row, MOTION] + seconds * rules.travel
        if ready > rules.end or metres > min(rules.longest_range_m, NO_WAY - 1):
            continue
        until = dominated_from(space.waiting, stop, metres, motion)
        if until <= ready:
            continue
        if not admit(space.waiting, stop, (ready, metres, motion, -1), arrivals):
            return FULL
        low, high = timetable.first_boarding[stop] + 0, timetable.first_boarding[stop + 1] + 0
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if timetable.boarding_time[middle] < ready else (low, middle)
        for boarding in range(low, timetable.first_boarding[stop + 1]):
            if timetable.boarding_time[boarding] >= until:
                break
            call = timetable.boarding_call[boarding] + 0
            if metres < space.aboard[call, 0] or motion < space.aboard[call, 1]:
                count = _ride(rules, timetable, space, call, (left, metres, motion, row), count)
                if count == FULL:
                    return FULL
    return count


@lean_kernel
def scan(rules: Rules, timetable: Timetable, walks: Walks, origin: int, boardings: I64, space: ScanSpace) -> int:
    """Fill `space.arrivals`, latest departure first, and return their count or FULL.

    `boardings` are the first rides to try, ordered by when the robot must leave `origin` for them, latest first.
    """
    for stop in range(len(timetable.stops)):
        space.alighted.sizes[stop] = space.waiting.sizes[stop] = 0
    for call in range(len(space.aboard)):
        space.aboard[call, 0] = NO_WAY
        space.aboard[call, 1] = 0
    count = done = 0
    for boarding in boardings:
        metres = walks.access_m[origin, timetable.boarding_stop[boarding]] + 0
        seconds = walk_seconds(metres, rules.metres_per_hour)
        robot = (timetable.boarding_time[boarding] - rules.boarding_s - seconds, metres, seconds * rules.travel, -1)
        count = _ride(rules, timetable, space, timetable.boarding_call[boarding] + 0, robot, count)
        while done < count:
            if space.arrivals[done, PLACE] != DOMINATED:
                count = _change(rules, timetable, walks, space, done, count)
            done += 1
        if count == FULL:
            break
    return count
