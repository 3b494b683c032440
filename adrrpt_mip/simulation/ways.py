"""The best way that is left to a robot that has missed a ride, read off the profiles."""

from typing import NamedTuple

from adrrpt_mip.simulation.profiles import KEY_OF_A_METRE, KEY_OF_A_RIDE, KEY_OF_A_SECOND, Graph, Target
from instances.runtime.jit import inline_kernel, inner_kernel
from instances.transit.departures import NO_STOP
from instances.transit.rules import NO_WAY, earliest_departure, walk_seconds
from instances.transit.walks import TO_STOP, TRANSFER_M, TRANSFER_S
from instances.transit.weights import UNREACHED

ON_FOOT = -1  # in place of a departure


class Whereabouts(NamedTuple):
    """A robot is free at a place from some time on, and has seen every departure up to `gone` leave."""

    place: int
    time: int
    gone: int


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
    return int(KEY_OF_A_SECOND * (time + walk_seconds(graph.transit.rules, metres)) + KEY_OF_A_METRE[level] * metres)


@inline_kernel
def _first_departure(graph: Graph, stop: int, ready: int, gone: int) -> int:
    """Return the first departure from a stop that is in time and has not gone; if there is none, their count."""
    timetable = graph.transit.timetable
    low, high = timetable.first_boarding[stop] + 0, timetable.first_boarding[stop + 1] + 0
    while low < high:
        middle = (low + high) // 2
        if timetable.boarding_time[middle] < ready or graph.departure_of_call[timetable.boarding_call[middle]] <= gone:
            low = middle + 1
        else:
            high = middle
    if low == timetable.first_boarding[stop + 1]:
        return len(graph.departures.call)
    return int(graph.departure_of_call[timetable.boarding_call[low]] + 0)


@inner_kernel
def best_way(graph: Graph, target: Target, level: int, where: Whereabouts) -> Way:
    """Return the way with the least key at one level of thrift. The key is UNREACHED if there is none."""
    walks, waiting = graph.transit.walks, target.waiting[level]
    first_walks = target.accesses
    if where.place < len(target.egress_m):
        first_walks = walks.transfers[walks.first_transfer[where.place] : walks.first_transfer[where.place + 1]]

    on_foot_m = target.on_foot_m[where.place] + 0
    best = Way(_key_on_foot(graph, level, where.time, on_foot_m), level, on_foot_m, level - level + ON_FOOT)
    for walk in range(len(first_walks)):
        ready = earliest_departure(graph.transit.rules, where.time + first_walks[walk, TRANSFER_S])
        departure = _first_departure(graph, first_walks[walk, TO_STOP] + 0, ready, where.gone)
        metres = first_walks[walk, TRANSFER_M] + 0
        key = waiting[departure, target.lane] + KEY_OF_A_METRE[level] * metres
        if key < best.key:
            best = Way(key, level, metres, departure)
    return best


@inline_kernel
def metres_of(way: Way) -> int:
    """Return what a whole way walks."""
    return way.first_walk_m if way.departure == ON_FOOT else way.key % KEY_OF_A_RIDE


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
        key = min(key, caught + KEY_OF_A_METRE[level] * walks.transfers[transfer, TRANSFER_M])
        change += 1
    return key


@inner_kernel
def first_ride(graph: Graph, target: Target, way: Way) -> tuple[int, int]:
    """Return the calls at which a way's first ride begins and ends. Of equally good rides it is the first to leave."""
    departures, none = graph.departures, len(graph.departures.call)
    key = target.waiting[way.level][way.departure, target.lane] - KEY_OF_A_RIDE
    board = stage = way.departure
    # The scan took the key from one of these rides, so the search ends before it runs out of departures.
    while _key_after(graph, target, way.level, stage) > key:
        stage = departures.onward[stage] + 0
        if stage == none or KEY_OF_A_SECOND * departures.time[stage] > key:
            board = stage = departures.next_here[board] + 0
    return departures.call[board] + 0, departures.call[stage] + 1
