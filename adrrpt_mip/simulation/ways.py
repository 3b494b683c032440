"""The best way that is left to a robot that has missed a ride, read off the profiles.

Figures from 32-bit tables pass through `int`, so that keys do not overflow where kernels run as plain Python.
"""

from typing import NamedTuple

from adrrpt_mip.simulation.profiles import KEY_OF_A_METRE, KEY_OF_A_RIDE, KEY_OF_A_SECOND, Graph, Target
from instances.runtime.jit import inline_kernel, inner_kernel
from instances.transit.departures import NO_STOP
from instances.transit.rules import NO_WAY, earliest_departure, walk_seconds
from instances.transit.walks import TO_STOP, TRANSFER_M, TRANSFER_S
from instances.transit.weights import UNREACHED

ON_FOOT = -1  # in place of a departure


class Whereabouts(NamedTuple):
    """A robot is free at a place from some time on. It knows that the departures with its `stamp` are gone."""

    place: int
    time: int
    stamp: int


class Way(NamedTuple):
    """How a way begins: with a walk to the target, or to a stop to wait there from some departure on."""

    key: int
    level: int
    first_walk_m: int
    departure: int


@inline_kernel
def _key_on_foot(graph: Graph, level: int, time: int, metres: int) -> int:
    if metres >= NO_WAY:
        return UNREACHED
    arrival = int(time) + walk_seconds(graph.transit.rules, int(metres))
    return int(KEY_OF_A_SECOND * arrival + KEY_OF_A_METRE[level] * int(metres))


@inline_kernel
def _first_departure(graph: Graph, stop: int, ready: int) -> int:
    """Return the first departure from a stop that is in time; if there is none, their count."""
    timetable = graph.transit.timetable
    low, high = timetable.first_boarding[stop] + 0, timetable.first_boarding[stop + 1] + 0
    while low < high:
        middle = (low + high) // 2
        if timetable.boarding_time[middle] < ready:
            low = middle + 1
        else:
            high = middle
    if low == timetable.first_boarding[stop + 1]:
        return len(graph.departures.call)
    return int(graph.departure_of_call[timetable.boarding_call[low]] + 0)


@inline_kernel
def _key_after(graph: Graph, target: Target, level: int, stage: int) -> int:
    """Return the least key of a robot that alights where a departure leads."""
    departures, walks = graph.departures, graph.transit.walks
    stop = departures.to_stop[stage]
    if stop == NO_STOP:
        return UNREACHED
    key = _key_on_foot(graph, level, departures.free[stage] + 0, target.egress_m[stop] + 0)
    change = departures.first_change[stage]
    for transfer in range(walks.first_transfer[stop], walks.first_transfer[stop + 1]):
        caught = target.waiting[level][departures.changes[change], target.lane]
        key = min(key, caught + KEY_OF_A_METRE[level] * int(walks.transfers[transfer, TRANSFER_M]))
        change += 1
    return key


@inner_kernel
def _best_ride(graph: Graph, target: Target, level: int, board: int, most: int) -> tuple[int, int]:
    """Return the least key of a robot that boards a departure, and the departure after which it alights.

    The key is above `most` if none is within it.
    """
    departures = graph.departures
    least, last_stage, stage = most + 1, board, board
    while stage < len(departures.call) and KEY_OF_A_SECOND * int(departures.time[stage]) < least:
        key = KEY_OF_A_RIDE + _key_after(graph, target, level, stage)
        if key < least:
            least, last_stage = key, stage
        stage = departures.onward[stage] + 0
    return least, last_stage


@inline_kernel
def _key_of_waiting(graph: Graph, target: Target, level: int, departure: int, stamp: int) -> int:
    """Return the least key at a stop from some departure on, without the departures that are gone.

    A profile is level up to the departure that gives it its key. Only if that one is gone must others be ridden.
    """
    waiting, next_here, lane = target.waiting[level], graph.departures.next_here, target.lane
    least = stamp - stamp + UNREACHED
    while waiting[departure, lane] < least:
        best = departure
        while waiting[next_here[best], lane] == waiting[departure, lane]:
            best = next_here[best] + 0
        if graph.stamps[best] != stamp:
            return int(waiting[best, lane])
        while departure <= best:
            if graph.stamps[departure] != stamp:
                least = min(least, _best_ride(graph, target, level, departure, least)[0])
            departure = next_here[departure] + 0
    return least


@inner_kernel
def best_way(graph: Graph, target: Target, level: int, where: Whereabouts) -> Way:
    """Return the way with the least key at one level of thrift. The key is UNREACHED if there is none."""
    walks, first_walks = graph.transit.walks, target.accesses
    if where.place < len(target.egress_m):
        first_walks = walks.transfers[walks.first_transfer[where.place] : walks.first_transfer[where.place + 1]]

    on_foot_m = int(target.on_foot_m[where.place]) + 0
    best = Way(_key_on_foot(graph, level, where.time, on_foot_m), level, on_foot_m, level - level + ON_FOOT)
    for walk in range(len(first_walks)):
        ready = earliest_departure(graph.transit.rules, where.time + first_walks[walk, TRANSFER_S])
        departure = _first_departure(graph, first_walks[walk, TO_STOP] + 0, ready)
        metres = int(first_walks[walk, TRANSFER_M]) + 0
        key = KEY_OF_A_METRE[level] * metres + _key_of_waiting(graph, target, level, departure, where.stamp)
        if key < best.key:
            best = Way(key, level, metres, departure)
    return best


@inline_kernel
def metres_of(way: Way) -> int:
    """Return what a whole way walks."""
    return way.first_walk_m if way.departure == ON_FOOT else way.key % KEY_OF_A_RIDE


@inner_kernel
def first_ride(graph: Graph, target: Target, way: Way, stamp: int) -> tuple[int, int]:
    """Return the calls at which a way's first ride begins and ends. Of equally good rides it is the first to leave."""
    departures, board = graph.departures, way.departure
    wanted = way.key - KEY_OF_A_METRE[way.level] * way.first_walk_m
    while True:  # the way has its key from one of these departures
        key, last_stage = _best_ride(graph, target, way.level, board, wanted)
        if key <= wanted and graph.stamps[board] != stamp:
            return departures.call[board] + 0, departures.call[last_stage] + 1
        board = departures.next_here[board] + 0
