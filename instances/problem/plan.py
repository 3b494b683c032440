"""A timetabled plan, as users see it. Times are seconds after midnight."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Walk:
    """One walk between two places."""

    origin: str
    destination: str
    start: int
    end: int


@dataclass(frozen=True)
class Ride:
    """One ride, from the vehicle's departure to its arrival."""

    trip: str
    origin: str
    destination: str
    start: int
    end: int


@dataclass(frozen=True)
class Serve:
    """The service of one customer."""

    at: str
    start: int
    end: int


Step = Walk | Ride | Serve


@dataclass(frozen=True)
class Route:
    """What a robot of a fleet does from its depot until it is back.

    Waiting and boarding are the gaps between its steps. `robot` counts from 1 within the fleet. A route with
    None has a robot of its own.
    """

    fleet: str
    steps: tuple[Step, ...]
    robot: int | None = None

    @property
    def customers(self) -> tuple[str, ...]:
        """The ids of the customers, in the order served."""
        return tuple(step.at for step in self.steps if isinstance(step, Serve))


def count_rides(*routes: Route) -> int:
    """Return the boardings of some routes."""
    return sum(isinstance(step, Ride) for route in routes for step in route.steps)
