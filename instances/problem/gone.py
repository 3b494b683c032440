"""The lines, trips and stops that a plan uses and an instance lacks, as when the plan is of an earlier day."""

from collections.abc import Iterable, Mapping

from instances.problem.model import Instance
from instances.problem.plan import Ride, Route
from instances.problem.validation import shown


class Gone:
    """Names what has gone. `places` and `lines` are what the plan's file calls its places and trips, by their ids."""

    def __init__(self, instance: Instance, places: Mapping[str, str], lines: Mapping[str, str]) -> None:
        self._places, self._lines = places, lines
        self._stops = {stop.id for stop in instance.stops}
        self._trips = {trip.id for trip in instance.trips}
        self._running = {" ".join(trip.line.split()) for trip in instance.trips if trip.line}

    def on(self, routes: Iterable[Route]) -> list[str]:
        """Return each thing that the rides of some routes need and the instance lacks, such as "line '7'"."""
        gone = []
        for ride in (step for route in routes for step in route.steps if isinstance(step, Ride)):
            if ride.trip not in self._trips:
                gone.append(self._trip(ride.trip))
            gone += [self._stop(stop) for stop in (ride.origin, ride.destination) if stop not in self._stops]
        return list(dict.fromkeys(gone))

    def _trip(self, trip: str) -> str:
        if (line := self._lines.get(trip)) is None:
            return f"trip {shown(trip)}"
        return f"trip {shown(trip)} of line {shown(line)}" if line in self._running else f"line {shown(line)}"

    def _stop(self, stop: str) -> str:
        return f"stop {shown(self._places[stop])} ({stop})" if stop in self._places else f"stop {shown(stop)}"


def some_of(things: list[str], most: int) -> str:
    """Return the first of some phrases, and how many more there are."""
    return ", ".join(things[:most]) + (f" and {len(things) - most:,} more" if len(things) > most else "")
