"""The boardings of a checked plan: how much time each has to spare, and what comes next if it is missed."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from instances.problem.model import Call, Instance, Trip
from instances.problem.plan import Ride, Route


@dataclass(frozen=True)
class Connection:
    """One boarding of a plan.

    Attributes
    ----------
    ride, trip
        The ride that follows, and its trip.
    board, alight
        The positions of the ride's two calls in the trip.
    direction
        The trip's headsign, or else the name of its last stop.
    slack_s
        How much later the robot could reach the stop and still board. It includes the instance's margin.
    next_departure, next_line
        The next run of any line that goes from the same stop to the same stop; None if there is none.
    """

    ride: Ride
    trip: Trip
    board: int
    alight: int
    direction: str
    slack_s: int
    next_departure: int | None
    next_line: str | None

    @property
    def line(self) -> str:
        """What to call the line."""
        return _line(self.trip)

    @property
    def calls(self) -> tuple[Call, ...]:
        """The calls of the trip that the ride passes, its ends included. Their times are those of the first run."""
        return self.trip.calls[self.board : self.alight + 1]


class Connections:
    """Finds the connections of any number of routes of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._boarding_s = instance.boarding_s
        self._trips = {trip.id: trip for trip in instance.trips}
        self._stop_names = {stop.id: stop.name or stop.id for stop in instance.stops}
        self._trips_at: dict[str, list[Trip]] = defaultdict(list)
        for trip in instance.trips:
            for stop in {call.stop for call in trip.calls}:
                self._trips_at[stop].append(trip)

    def of(self, route: Route) -> list[Connection]:
        """Return a connection for each ride of a route that has passed the checker."""
        connections = []
        for before, step in itertools.pairwise(route.steps):
            if isinstance(step, Ride):
                at_the_stop = before.end + (self._boarding_s if isinstance(before, Ride) else 0)
                connections.append(self._connection(step, step.start - self._boarding_s - at_the_stop))
        return connections

    def _connection(self, ride: Ride, slack_s: int) -> Connection:
        trip = self._trips[ride.trip]
        board, alight = _calls_of(ride, trip)
        direction = direction_of(trip, self._stop_names)
        departure, line = min(self._later_runs(ride), default=(None, None))
        return Connection(ride, trip, board, alight, direction, slack_s, departure, line)

    def _later_runs(self, ride: Ride) -> Iterator[tuple[int, str]]:
        """Yield the first later departure of each trip that makes the same ride, with its line."""
        for trip in self._trips_at[ride.origin]:
            shifts = trip.shifts
            for board in {board for board, _ in _ways_to_make(ride, trip)}:
                departure = trip.calls[board].departure
                runs_gone = max(0, (ride.start - departure) // shifts.step + 1)
                if runs_gone < len(shifts):
                    yield departure + shifts[runs_gone], _line(trip)


def direction_of(trip: Trip, stop_names: Mapping[str, str]) -> str:
    """Return a trip's headsign, or else the name of its last stop."""
    return trip.headsign or stop_names[trip.calls[-1].stop]


def _line(trip: Trip) -> str:
    return trip.line or trip.id


def _ways_to_make(ride: Ride, trip: Trip) -> Iterator[tuple[int, int]]:
    """Yield the positions of the calls between which a trip goes from a ride's origin to its destination."""
    calls = trip.calls
    for board, call in enumerate(calls):
        if call.stop == ride.origin and call.only != "alight-only":
            for alight in range(board + 1, len(calls)):
                if calls[alight].stop == ride.destination and calls[alight].only != "board-only":
                    yield board, alight


def _calls_of(ride: Ride, trip: Trip) -> tuple[int, int]:
    """A trip that loops may fit a ride in several ways. As in the checker, the one with least motion counts."""
    calls = trip.calls

    def fits(board: int, alight: int) -> bool:
        shift = ride.start - calls[board].departure
        return shift in trip.shifts and calls[alight].arrival + shift == ride.end

    def halted_s(way: tuple[int, int]) -> int:
        return sum(call.departure - call.arrival for call in calls[way[0] + 1 : way[1]])

    return max((way for way in _ways_to_make(ride, trip) if fits(*way)), key=halted_s)
