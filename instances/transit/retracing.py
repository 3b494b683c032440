"""The rides of a journey from a profile. Only its figures are kept, so a scan of the hours that it takes finds them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.bags import ARRIVE, LEAVE
from instances.transit.departures import NO_STOP, Departures
from instances.transit.itinerary import Rides
from instances.transit.profile_scan import Goal, goal_of, new_values, scan_moments, walk_keys
from instances.transit.rules import NO_WAY, earliest_departure, walk_seconds
from instances.transit.transit import Transit
from instances.transit.weights import Keys, Weights

_NONE = -1


class _Search(NamedTuple):
    """A breadth-first search over the departures at which a best journey can be waiting. Fewest rides come first."""

    waiting: I64  # by departure: the scan's answer
    horizon: int
    queue: I64
    parent: I64  # by position in the queue: that of the ride before
    last_stage: I64  # by position in the queue: the departure after which the robot got off that ride
    queued: I64  # by departure


def retraced_rides(
    transit: Transit, departures: Departures, candidates: Iterable[Weights], ends: tuple[int, int], journey: I32
) -> Rides:
    """Return the rides of a journey that is in the pair's profile under one of these weights."""
    (origin, target), leave = ends, int(journey[LEAVE])
    first = int(np.searchsorted(departures.time, journey[LEAVE]))
    horizon = int(np.searchsorted(departures.time, journey[ARRIVE], "right"))
    earliest, latest = np.searchsorted(departures.first_of_moment, [first, horizon]).tolist()

    access_m = transit.walks.access_m[origin]
    access_s = walk_seconds(transit.rules, access_m.astype(np.int64))
    boards_at = np.where(access_m < NO_WAY, earliest_departure(transit.rules, leave + access_s), _NONE)
    boards_at = np.append(boards_at, _NONE)  # for NO_STOP
    starts = first + np.flatnonzero(departures.time[first:horizon] == boards_at[departures.from_stop[first:horizon]])

    values = new_values(departures, 1)
    for weights in candidates:
        keys = Keys(transit, weights)
        goal = goal_of(transit, keys.packed, np.array([target]), 1)
        scan_moments(transit, departures, goal, values, (earliest, latest), horizon)
        waiting = values.waiting.reshape(-1)
        walked = walk_keys(transit, keys.packed, access_m[departures.from_stop[starts]])
        if len(best := starts[waiting[starts] + walked == keys.of(journey)]):
            return _rides_from(transit, departures, goal, waiting, best, horizon)
    raise AssertionError(f"no profile from node {origin} to {target} has the journey {journey}")


def _rides_from(transit: Transit, departures: Departures, goal: Goal, waiting: I64, starts: I64, horizon: int) -> Rides:
    queue, parent, last_stage = (np.empty(horizon, np.int64) for _ in range(3))
    search = _Search(waiting, horizon, queue, parent, last_stage, np.zeros(horizon, np.int64))
    position, stage = _search(transit, departures, goal, search, starts)
    assert position != _NONE, "each key comes from some way on"
    rides = []
    while position != _NONE:
        rides.append((int(departures.call[queue[position]]), int(departures.call[stage]) + 1))
        position, stage = parent[position], last_stage[position]
    return rides[::-1]


@inline_kernel
def _wait(
    departures: Departures, search: _Search, departure: int, key: int, came_by: tuple[int, int], size: int
) -> int:
    """Queue a departure and the next ones at its stop, for as long as they have this key. Return the queue's size."""
    while departure < search.horizon and search.waiting[departure] == key and not search.queued[departure]:
        search.queue[size], search.queued[departure] = departure, True
        search.parent[size], search.last_stage[size] = came_by
        departure = departures.next_here[departure] + 0
        size += 1
    return size


@lean_kernel
def _search(transit: Transit, departures: Departures, goal: Goal, search: _Search, starts: I64) -> tuple[int, int]:
    """Return the position in the queue of the last ride, and the departure after which the robot gets off it."""
    size = position = len(starts) - len(starts)  # no literals: see jit.py
    for start in starts:
        size = _wait(departures, search, start, search.waiting[start], (position + _NONE, position + _NONE), size)
    while position < size:
        stage = search.queue[position]
        key = search.waiting[stage] - goal.ride  # what is left of it
        while stage < search.horizon:
            key -= goal.weights.path_cost * departures.path_cost[stage]
            stop, free = departures.to_stop[stage], departures.free[stage]
            if stop != NO_STOP:
                by_the_last_walk = goal.weights.arrival * (free - transit.rules.start) + goal.egress[stop, 0]
                if free <= goal.last_egress[stop, 0] and by_the_last_walk == key:
                    return position, stage
                first_transfer = transit.walks.first_transfer[stop]
                for k in range(transit.walks.first_transfer[stop + 1] - first_transfer):
                    caught = departures.changes[departures.first_change[stage] + k] + 0
                    rest = key - goal.transfer[first_transfer + k]
                    size = _wait(departures, search, caught, rest, (position, stage), size)
            stage = departures.onward[stage] + 0
        position += 1
    return _NONE, _NONE
