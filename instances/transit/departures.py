"""The timetable as a graph of departures, in the order of time. Profile scans run over it."""

from typing import NamedTuple

import numpy as np

from instances.problem.cost_model import path_cost
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64, Flags, lean_kernel
from instances.transit.rules import NO_WAY, due_at_stop, earliest_departure, free_after_ride, walk_seconds
from instances.transit.transit import Transit
from instances.transit.walks import TO_STOP, TRANSFER_S

NO_STOP = -1


class Departures(NamedTuple):
    """A *departure* is a run leaving one call for the next. They are numbered by time, and then by call.

    Where an array names a departure and there is none, it holds their count. The departures of one second are a
    *moment*: those of moment m are `first_of_moment[m]` to `first_of_moment[m + 1] - 1`.

    Attributes
    ----------
    from_stop, to_stop
        Where a robot may board it, and alight from it; or NO_STOP.
    free
        When a robot that alights can go on.
    onward, next_here
        The next departure of the same run, and the next that can be boarded at the same stop.
    seat
        Where a scan keeps the value of being on board. The departures of a run share one unless some moment loops.
    changes
        From `first_change[d]` on, for each transfer of `to_stop[d]`: the first departure that a robot then catches.
    loops
        By moment: whether a change leads from one of its departures to another, as it can if nothing takes time.
    """

    call: I32
    time: I32
    from_stop: I32
    to_stop: I32
    free: I32
    path_cost: I64
    onward: I32
    next_here: I32
    seat: I32
    first_change: I64
    changes: I32
    first_of_moment: I64
    loops: Flags


class Accesses(NamedTuple):
    """The departures that a robot can walk to. Those of node i are `first[i]` to `first[i + 1] - 1`, latest first."""

    first: I64
    departure: I32
    stop: I32
    leave: I32  # the last moment to set out


def build_departures(transit: Transit) -> Departures:
    """Return the graph of a timetable that has at least one ride."""
    rules, timetable = transit.rules, transit.timetable
    call = np.flatnonzero(~timetable.ends_run)
    call = call[np.argsort(timetable.departure[call], kind="stable")]
    count, time, arrival = len(call), timetable.departure[call], timetable.arrival[call + 1].astype(np.int64)
    of_call = np.full(len(timetable.stop), count, np.int32)
    of_call[call] = np.arange(count)

    of_boarding = of_call[timetable.boarding_call]
    from_stop, next_here = np.full(count, NO_STOP, np.int32), np.full(count, count, np.int32)
    from_stop[of_boarding] = timetable.boarding_stop
    is_followed = np.flatnonzero(np.diff(timetable.boarding_stop) == 0)
    next_here[of_boarding[is_followed]] = of_boarding[is_followed + 1]

    free = np.minimum(free_after_ride(rules, arrival), rules.end + 1)
    to_stop = np.where(timetable.may_alight[call + 1] & (free <= rules.end), timetable.stop[call + 1], NO_STOP)
    n_changes = np.where(to_stop == NO_STOP, 0, np.diff(transit.walks.first_transfer)[to_stop])
    first_change = np.append(0, np.cumsum(n_changes, dtype=np.int64))

    first_of_moment = np.append(np.flatnonzero(np.diff(time, prepend=-1)), count)
    loops = np.logical_or.reduceat(earliest_departure(rules, free) <= time, first_of_moment[:-1])
    seat = np.arange(count) if loops.any() else np.cumsum(timetable.ends_run)[call]
    departures = Departures(
        call=call.astype(np.int32),
        time=time,
        from_stop=from_stop,
        to_stop=to_stop.astype(np.int32),
        free=free.astype(np.int32),
        path_cost=path_cost(transit.rates, arrival - time, 0, 0),
        onward=of_call[call + 1],
        next_here=next_here,
        seat=seat.astype(np.int32),
        first_change=first_change,
        changes=np.empty(first_change[-1], np.int32),
        first_of_moment=first_of_moment,
        loops=loops,
    )
    _fill_changes(transit, departures, of_boarding, timetable.first_boarding[transit.walks.transfers[:, TO_STOP]])
    return departures


@lean_kernel
def _fill_changes(transit: Transit, departures: Departures, of_boarding: I32, last_caught: I32) -> None:
    """`last_caught` has a boarding for each transfer. Arrivals come nearly by time, so the next one's is close by."""
    timetable, walks = transit.timetable, transit.walks
    for departure, here in enumerate(departures.to_stop):
        if here == NO_STOP:
            continue
        change = departures.first_change[departure]
        for transfer in range(walks.first_transfer[here], walks.first_transfer[here + 1]):
            there, walk_s = walks.transfers[transfer, TO_STOP], walks.transfers[transfer, TRANSFER_S]
            ready = earliest_departure(transit.rules, departures.free[departure] + walk_s)
            first, last = timetable.first_boarding[there], timetable.first_boarding[there + 1]
            boarding = last_caught[transfer] + 0
            while boarding < last and timetable.boarding_time[boarding] < ready:
                boarding += 1
            while boarding > first and timetable.boarding_time[boarding - 1] >= ready:
                boarding -= 1
            last_caught[transfer] = boarding
            departures.changes[change] = of_boarding[boarding] if boarding < last else len(departures.call)
            change += 1


def accesses_of(transit: Transit, departures: Departures, budget: Budget) -> Accesses:
    """Return the accesses of all nodes. Raises OutOfBudgetError."""
    rules, timetable = transit.rules, transit.timetable
    of_call = np.empty(len(timetable.stop), np.int32)
    of_call[departures.call] = np.arange(len(departures.call))
    parts = []
    for origin in range(len(transit.walks.access_m)):
        budget.check()
        access_m = transit.walks.access_m[origin].astype(np.int64)
        stops = np.flatnonzero(access_m < NO_WAY)
        sizes = timetable.first_boarding[stops + 1] - timetable.first_boarding[stops]
        boarding = np.repeat(timetable.first_boarding[stops + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        stop = timetable.boarding_stop[boarding]
        leave = due_at_stop(rules, timetable.boarding_time[boarding] - walk_seconds(rules, access_m[stop]))
        kept = np.argsort(-leave, kind="stable")[: np.count_nonzero(leave >= rules.start)]
        parts.append((of_call[timetable.boarding_call[boarding[kept]]], stop[kept], leave[kept].astype(np.int32)))
    first = np.cumsum([0, *(len(part[0]) for part in parts)], dtype=np.int64)
    return Accesses(first, *map(np.concatenate, zip(*parts, strict=True)))
