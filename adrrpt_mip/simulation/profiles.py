"""The whole timetable, and for every departure how good the best way on to a leg's target is.

These are the solver's profile scans. They go by the timetable, so one scan serves every simulated day.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.simulation.legs import Leg
from instances.problem.connections import Connection
from instances.problem.cost_model import Rates
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.transit.departures import Departures, build_departures
from instances.transit.profile_scan import goal_of, new_values, scan_moments
from instances.transit.profiler import LANES
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.transit import Transit, build_transit
from instances.transit.weights import Weights

# A way's key is its seconds, then its rides, then its metres. The metres are its remainder by KEY_OF_A_RIDE.
KEY_OF_A_RIDE = 2**20
KEY_OF_A_SECOND = 16 * KEY_OF_A_RIDE
# Each level of thrift counts a metre as so many seconds more. A robot takes the first that its battery allows.
_SECONDS_A_METRE = (0, 3, 30)
KEY_OF_A_METRE = tuple(seconds * KEY_OF_A_SECOND + 1 for seconds in _SECONDS_A_METRE)

_END_OF_TIME = 2**31 - 2  # after every call, and still within 32 bits


class Graph(NamedTuple):
    """What a robot can ride, at any time. It puts its stamp on each departure that it has seen go or not come."""

    transit: Transit
    departures: Departures
    departure_of_call: I32
    stamps: I64


class Target(NamedTuple):
    """What a robot needs to find its way to the end of one leg. Places are the stops, and last the leg's origin."""

    waiting: tuple[I64, ...]  # by level of thrift: [departure, lane]
    levels: int  # how many of those are scanned
    lane: int
    egress_m: I32  # by stop, within the limit on access
    on_foot_m: I32  # by place, however far
    accesses: I32  # from the origin, in the columns of a transfer


class Profiles:
    """Scans the timetable for the legs of a plan, which must be asked for in the order given.

    Each leg comes with a time before which its robot cannot be out. A late robot may ride after the day's end, and
    keeps no margin.
    """

    def __init__(self, instance: Instance, legs: Sequence[tuple[Leg, int]]) -> None:
        fleets = tuple(fleet.model_copy(update={"range_m": None}) for fleet in instance.fleet)
        lifted = {"start": 0, "end": _END_OF_TIME, "margin_s": 0, "max_access_m": None, "fleet": fleets}
        transit = build_transit(instance.model_copy(update=lifted), Rates(per_ride=1), Budget())
        self._any_walks = walks = transit.walks
        self._max_access_m = NO_WAY - 1 if instance.max_access_m is None else min(instance.max_access_m, NO_WAY - 1)
        egress_m = np.where(walks.egress_m <= self._max_access_m, walks.egress_m, np.int32(NO_WAY))
        transit = transit._replace(walks=walks._replace(egress_m=egress_m))

        departures = build_departures(transit)
        departure_of_call = np.full(len(transit.timetable.stop), len(departures.call), np.int32)
        departure_of_call[departures.call] = np.arange(len(departures.call))
        self.graph = Graph(transit, departures, departure_of_call, np.zeros(len(departures.call), np.int64))

        self._trip_number = {trip.id: number for number, trip in enumerate(instance.trips)}
        self._legs, self._position = legs, -1
        self._values = [new_values(departures, LANES) for _ in KEY_OF_A_METRE]
        self._levels = 0

    def calls_of(self, connection: Connection) -> tuple[int, int]:
        """Return the calls in the timetable at which a planned ride begins and ends."""
        trip = connection.trip
        run = trip.shifts.index(connection.ride.start - trip.calls[connection.board].departure)
        number = np.int32(self._trip_number[trip.id])
        first = int(np.searchsorted(self.graph.transit.timetable.trip, number)) + run * len(trip.calls)
        return first + connection.board, first + connection.alight

    def next_target(self) -> Target:
        """Return the target of the next leg."""
        self._position += 1
        if self._position % LANES == 0:
            self._levels = 0
            self._scan_a_level()
        leg, walks = self._legs[self._position][0], self._any_walks
        stops = np.flatnonzero(walks.access_m[leg.origin] <= self._max_access_m)
        metres = walks.access_m[leg.origin, stops].astype(np.int64)
        accesses = np.stack([stops, metres, walk_seconds(self.graph.transit.rules, metres)], 1).astype(np.int32)

        # An import along streets lists no long walk from a stop. The way back to the origin and on from there is one.
        direct_m = int(walks.direct_m[leg.origin, leg.target])
        by_the_origin = np.minimum(walks.egress_m[leg.origin].astype(np.int64) + direct_m, NO_WAY)
        from_stops = np.where(walks.egress_m[leg.target] < NO_WAY, walks.egress_m[leg.target], by_the_origin)
        on_foot_m = np.append(from_stops, direct_m).astype(np.int32)

        waiting = tuple(values.waiting for values in self._values)
        egress_m = self.graph.transit.walks.egress_m[leg.target]
        return Target(waiting, self._levels, self._position % LANES, egress_m, on_foot_m, accesses)

    def thriftier(self, target: Target) -> Target:
        """Return the same target with one more level of thrift."""
        self._scan_a_level()
        return target._replace(levels=self._levels)

    def _scan_a_level(self) -> None:
        transit, departures = self.graph.transit, self.graph.departures
        first = self._position - self._position % LANES
        batch = self._legs[first : first + LANES]
        weights = Weights(*np.array([KEY_OF_A_SECOND, KEY_OF_A_RIDE, KEY_OF_A_METRE[self._levels]], np.int64))
        goal = goal_of(transit, weights, np.array([leg.target for leg, _ in batch]), LANES)
        earliest = np.searchsorted(departures.time, np.int32(min(time for _, time in batch)))
        moments = (int(np.searchsorted(departures.first_of_moment, earliest)), len(departures.loops))
        scan_moments(transit, departures, goal, self._values[self._levels], moments, len(departures.call))
        self._levels += 1
