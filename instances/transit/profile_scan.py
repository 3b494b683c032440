"""The profile scan: for every departure, the least key with which a robot that waits for it can reach a target.

This is a connection scan backwards in time, and so a shortest path in a graph with no cycle. It serves several targets
at once, one in each *lane*. The lanes are the innermost loop, which the compiler turns into vector instructions.
Unsigned indices spare Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from instances.problem.cost_model import path_cost
from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.bags import FULL
from instances.transit.departures import NO_STOP, Accesses, Departures
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.transit import Transit
from instances.transit.walks import TRANSFER_M
from instances.transit.weights import UNREACHED, Weights, weigh

_NEVER = -1  # in place of the last moment to set out on a walk that does not exist
_ALIGNMENT_BYTES = 128


class Goal(NamedTuple):
    """The targets of a scan, and what its walks add to a key."""

    weights: Weights  # packed
    ride: int  # what boarding adds
    transfer: I64  # by transfer
    egress: I64  # [stop, lane], with the seconds of the walk
    last_egress: I64  # [stop, lane]: the last moment to set out for the target
    last_of_any: I64  # by stop


class Values(NamedTuple):
    """The least keys, by lane. The scan's answer is `waiting`, which has one more row, for no departure."""

    waiting: I64  # by departure: at its stop, in time for it
    aboard: I64  # by seat
    best: I64  # scratch space


class Entries(NamedTuple):
    """Room for the leaving times at which the least key improves, and those keys."""

    leave: I32
    key: I64


def new_values(departures: Departures, lanes: int) -> Values:
    """Return room for a scan. Only the rows that it comes to take up memory."""
    waiting, aboard = _aligned(len(departures.call) + 1, lanes), _aligned(departures.seat.max() + 1, lanes)
    return Values(waiting, aboard, _aligned(1, lanes)[0])


def _aligned(rows: int, lanes: int) -> I64:
    """Return a table whose rows straddle no more cache lines than they must. That saves a third of a scan's time."""
    room = np.empty(rows * lanes + _ALIGNMENT_BYTES, np.int64)
    skipped = -room.ctypes.data % _ALIGNMENT_BYTES // room.itemsize
    return room[skipped : skipped + rows * lanes].reshape(rows, lanes)


def walk_keys(transit: Transit, weights: Weights, metres: I32) -> I64:
    """Return what walks add to a key, but for their time. It is 0 where there is no way."""
    walked = np.where(metres < NO_WAY, metres, 0).astype(np.int64)
    cost = path_cost(transit.rates, walk_seconds(transit.rules, walked), walked, 0)
    return np.asarray(weigh(weights, 0, cost, walked))


def goal_of(transit: Transit, weights: Weights, targets: I64, lanes: int) -> Goal:
    """Return the goal of a scan with one lane for each target. The other lanes reach nothing."""
    rules, walks = transit.rules, transit.walks
    egress_m = np.full((walks.egress_m.shape[1], lanes), NO_WAY, np.int32)
    egress_m[:, : len(targets)] = walks.egress_m[targets].T
    egress_s = walk_seconds(rules, np.where(egress_m < NO_WAY, egress_m, 0).astype(np.int64))
    last_egress = np.where(egress_m < NO_WAY, rules.end - egress_s, _NEVER)
    return Goal(
        weights=weights,
        ride=weigh(weights, 0, path_cost(transit.rates, 0, 0, 1), 0),
        transfer=walk_keys(transit, weights, walks.transfers[:, TRANSFER_M]),
        egress=walk_keys(transit, weights, egress_m) + weigh(weights, egress_s, 0, 0),
        last_egress=last_egress,
        last_of_any=last_egress.max(axis=1),
    )


@inline_kernel
def _lower(best: I64, lane: int, key: int) -> None:
    """Take the least of the two. As `min` it would compile to a masked store, which is very slow on some CPUs."""
    gain = key - best[lane]
    best[lane] += gain & (gain >> 63)


@inline_kernel
def _alight(transit: Transit, departures: Departures, goal: Goal, values: Values, departure: int, horizon: int) -> None:
    """Lower `values.best` by the ways on from the stop that a departure leads to: the last walk, and each change."""
    best, lanes = values.best, np.uint32(len(values.best))
    stop, free = np.uint32(departures.to_stop[departure]), departures.free[departure]
    if free <= goal.last_of_any[stop]:
        so_far = goal.weights.arrival * (free - transit.rules.start)
        egress, last_egress = goal.egress[stop], goal.last_egress[stop]
        for lane in range(lanes):
            key = so_far + egress[lane]
            _lower(best, lane, key if free <= last_egress[lane] else UNREACHED)
    change = departures.first_change[departure]
    for transfer in range(transit.walks.first_transfer[stop], transit.walks.first_transfer[stop + np.uint32(1)]):
        caught = values.waiting[np.uint32(min(departures.changes[np.uint64(change)], horizon))]
        walk = goal.transfer[np.uint32(transfer)]
        for lane in range(lanes):
            _lower(best, lane, caught[lane] + walk)
        change += 1


@inline_kernel
def _settle(transit: Transit, departures: Departures, goal: Goal, values: Values, departure: int, horizon: int) -> None:
    """Work out the values of a departure from those of the later ones."""
    best, lanes = values.best, np.uint32(len(values.best))
    onward = departures.onward[departure]
    staying = values.aboard[np.uint32(departures.seat[onward])] if onward < horizon else values.waiting[horizon]
    for lane in range(lanes):
        best[lane] = min(staying[lane], UNREACHED)
    if departures.to_stop[departure] != NO_STOP:
        _alight(transit, departures, goal, values, departure, horizon)
    ride = goal.weights.path_cost * departures.path_cost[departure]
    aboard, waiting = values.aboard[np.uint32(departures.seat[departure])], values.waiting[departure]
    later = values.waiting[np.uint32(min(departures.next_here[departure], horizon))]
    for lane in range(lanes):
        aboard[lane] = best[lane] + ride
    for lane in range(lanes):
        waiting[lane] = min(later[lane], best[lane] + ride + goal.ride)


@lean_kernel
def scan_moments(
    transit: Transit, departures: Departures, goal: Goal, values: Values, moments: tuple[int, int], horizon: int
) -> None:
    """Settle a range of moments, given the later ones. No departure from `horizon` on is used.

    A moment that loops is settled again until nothing improves.
    """
    waiting, lanes = values.waiting, len(values.best)
    for lane in range(lanes):
        waiting[horizon, lane] = UNREACHED
    for moment in range(moments[1] - 1, moments[0] - 1, -1):
        first, last = departures.first_of_moment[moment], departures.first_of_moment[moment + 1]
        loops = departures.loops[moment]
        for departure in range(first, last if loops else first):
            for lane in range(lanes):
                waiting[departure, lane] = UNREACHED
        improved = True
        while improved:
            improved = False
            for departure in range(last - 1, first - 1, -1):
                before = _checksum(waiting[departure]) if loops else (0, 0)
                _settle(transit, departures, goal, values, departure, horizon)
                improved |= loops and _checksum(waiting[departure]) != before


@inline_kernel
def _checksum(keys: I64) -> tuple[int, int]:
    """Return the sums of the keys' upper and lower halves. Keys only fall, so these change whenever one does."""
    upper = lower = 0
    for lane in range(len(keys)):
        upper += keys[lane] >> 32
        lower += keys[lane] & 0xFFFFFFFF
    return upper, lower


@lean_kernel
def read_profiles(
    accesses: Accesses, access_keys: I64, values: Values, by_lane: Entries, found: Entries, first: I64
) -> int:
    """List when the least key from each origin improves, latest first. Return the count of entries, or FULL.

    Those of an origin and a lane are `first[p]` to `first[p + 1] - 1`, with p = origin * lanes + lane.
    `access_keys` is by [origin, stop], and `by_lane` is scratch space by [lane, access of one origin].
    """
    best, lanes = values.best, np.uint32(len(values.best))
    count = first[0] = 0
    for origin in range(len(accesses.first) - 1):
        sizes = first[origin * lanes + 1 : (origin + 1) * lanes + 1]
        for lane in range(lanes):
            best[lane], sizes[lane] = UNREACHED, 0
        for access in range(accesses.first[origin], accesses.first[origin + 1]):
            waiting = values.waiting[np.uint32(accesses.departure[access])]
            walk, leave = access_keys[origin, np.uint32(accesses.stop[access])], accesses.leave[access]
            gain = 0
            for lane in range(lanes):
                gain |= waiting[lane] + walk - best[lane]  # negative if any lane improves
            for lane in range(lanes if gain < 0 else np.uint32(0)):
                if waiting[lane] + walk < best[lane]:
                    best[lane] = waiting[lane] + walk
                    at = sizes[lane] - (sizes[lane] > 0 and by_lane.leave[lane, sizes[lane] - 1] == leave)
                    by_lane.leave[lane, at], by_lane.key[lane, at] = leave, best[lane]
                    sizes[lane] = at + 1
        for lane in range(lanes):
            if count + sizes[lane] > len(found.key):
                return FULL
            for k in range(sizes[lane]):
                found.leave[count], found.key[count] = by_lane.leave[lane, k], by_lane.key[lane, k]
                count += 1
            sizes[lane] = count
    return count
