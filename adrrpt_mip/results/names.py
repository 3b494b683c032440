"""What people call the places and the trips of a plan. A result keeps them, so that it reads well on its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from instances.problem.connections import direction_of
from instances.problem.model import Instance
from instances.problem.plan import Ride, Route, Serve
from instances.problem.records import LoadUnit


@dataclass(frozen=True)
class Names:
    """The names of places by their ids, the lines and directions of trips by theirs, and the unit of loads.

    No field has a default, so that another program's key of the same name is not taken for these.
    """

    places: dict[str, str]
    lines: dict[str, str]
    directions: dict[str, str]
    load_unit: str
    load_decimals: int

    def __post_init__(self) -> None:
        self.load(0)  # a file's unit is put to the same test as an instance's

    def place(self, place_id: str) -> str:
        """Return a place's name, or else its id."""
        return self.places.get(place_id, place_id)

    def service(self, trip_id: str) -> str:
        """Return a trip as "7 towards Docks". One without a line goes by its id."""
        line = self.lines.get(trip_id, trip_id)
        return f"{line} towards {self.directions[trip_id]}" if trip_id in self.directions else line

    def load(self, load: int) -> str:
        """Return a load in the user's unit."""
        return LoadUnit(name=self.load_unit, decimals=self.load_decimals).spell(load)


NO_NAMES = Names({}, {}, {}, "", 0)


def names_in(instance: Instance, routes: Sequence[Route]) -> Names:
    """Return the names of all customers, and of the depots, stops and trips that some routes use."""
    steps = [step for route in routes for step in route.steps if not isinstance(step, Serve)]
    visited = {place_id for step in steps for place_id in (step.origin, step.destination)}
    ridden = {step.trip for step in steps if isinstance(step, Ride)}
    trips = [trip for trip in instance.trips if trip.id in ridden]
    stops = {stop.id: stop.name or stop.id for stop in instance.stops}
    places = {place.id: place.name for place in (*instance.depots, *instance.stops) if place.id in visited}
    places |= _customers_told_apart(instance)
    return Names(
        places={place_id: _one_line(name) for place_id, name in places.items() if name and name.strip()},
        lines={trip.id: _one_line(trip.line) for trip in trips if trip.line},
        directions={trip.id: _one_line(direction_of(trip, stops)) for trip in trips},
        load_unit=instance.load_unit.name,
        load_decimals=instance.load_unit.decimals,
    )


def _customers_told_apart(instance: Instance) -> dict[str, str]:
    """The branches of a chain share a name, so each such name is followed by the customer's id."""
    named = {customer.id: customer.name for customer in instance.customers if customer.name}
    bearers = Counter(named.values())
    return {key: name if bearers[name] == 1 else f"{name} ({key})" for key, name in named.items()}


def _one_line(name: str) -> str:
    return " ".join(name.split())
