"""A checked plan as what each robot is doing at every moment, which is what all reports show."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from adrrpt_mip.checking import fitting_result
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.robot_days import robot_days
from instances.formats.times_of_day import spell
from instances.problem.checker import Bill, Checker, RouteFigures
from instances.problem.connections import Connection, Connections
from instances.problem.model import Customer, Fleet, Instance, Place, Trip
from instances.problem.plan import Ride, Route, Walk
from instances.problem.records import Window

Activity = Literal["walk", "wait", "ride", "serve"]


@dataclass(frozen=True)
class Stage:
    """A stretch of a robot's day with one activity. Boarding and alighting count as waiting.

    `path` holds the places that a walk or a ride passes, or the one place at which the robot waits or serves.
    """

    activity: Activity
    start: int
    end: int
    path: tuple[Place, ...]
    metres: int = 0
    delivered: int = 0
    trip: Trip | None = None
    connection: Connection | None = None  # of a ride

    @property
    def line(self) -> str:
        """The name of the line ridden, if any."""
        return (self.trip.line or self.trip.id) if self.trip else ""

    @property
    def direction(self) -> str:
        """Where the vehicle ridden is bound, if any."""
        return self.connection.direction if self.connection else ""

    @property
    def windows(self) -> list[Window]:
        """Those of the customer at whom the robot waits or serves, if any."""
        return windows_of(self.path[0]) if len(self.path) == 1 else []

    @property
    def window(self) -> Window | None:
        """The first of those windows in which the stage begins."""
        return next((window for window in self.windows if window.opens <= self.start <= window.closes), None)


@dataclass(frozen=True)
class Outing:
    """One route, without gaps. Routes are numbered from 1, in the result's order."""

    number: int
    figures: RouteFigures
    stages: tuple[Stage, ...]

    @property
    def start(self) -> int:
        """When the robot leaves."""
        return self.stages[0].start

    @property
    def end(self) -> int:
        """When it is back."""
        return self.stages[-1].end


@dataclass(frozen=True)
class Itinerary:
    """One robot's day. Between its outings it is at the depot.

    `number` tells it from all others. It is the robot's number in its fleet, unless two fleets use the same one. The
    robots are then numbered from 1, in the order of the result's routes.
    """

    number: int
    fleet: Fleet
    number_in_fleet: int
    outings: tuple[Outing, ...]

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """Those of all its outings."""
        return tuple(stage for outing in self.outings for stage in outing.stages)

    @property
    def start(self) -> int:
        """When the robot first leaves."""
        return self.stages[0].start

    @property
    def end(self) -> int:
        """When it is last back."""
        return self.stages[-1].end

    def doing(self, activity: Activity) -> list[Stage]:
        """Return the stages of one activity."""
        return [stage for stage in self.stages if stage.activity == activity]


def itineraries(instance: Instance, result: Result) -> list[Itinerary]:
    """Return an itinerary for each robot, or raise InputError if the result does not hold for the instance."""
    fitting_result(instance, result)
    checker, fleets = Checker(instance), {fleet.id: fleet for fleet in instance.fleet}
    places = {place.id: place for place in instance.places}
    demand = {customer.id: customer.demand for customer in instance.customers}
    connections = Connections(instance)

    def stages(route: Route, figures: RouteFigures) -> Iterator[Stage]:
        now, boardings = route.steps[0].start, iter(connections.of(route))
        for step, metres in zip(route.steps, figures.step_metres, strict=True):
            if isinstance(step, Walk):
                stage = Stage("walk", step.start, step.end, (places[step.origin], places[step.destination]), metres)
            elif isinstance(step, Ride):
                connection = next(boardings)
                path = tuple(places[call.stop] for call in connection.calls)
                stage = Stage("ride", step.start, step.end, path, trip=connection.trip, connection=connection)
            else:
                stage = Stage("serve", step.start, step.end, (places[step.at],), delivered=demand[step.at])
            if now < stage.start:
                yield Stage("wait", now, stage.start, stage.path[:1])
            yield stage
            now = stage.end

    def outing(position: int) -> Outing:
        figures = checker.route(result.routes[position])
        return Outing(position + 1, figures, tuple(stages(result.routes[position], figures)))

    days = robot_days(result.routes)
    numbers = [day.robot for day in days]
    if len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(days) + 1))
    return [
        Itinerary(number, fleets[day.fleet], day.robot, tuple(map(outing, day.routes)))
        for number, day in sorted(zip(numbers, days, strict=True))
    ]


def skipped_customers(instance: Instance, result: Result) -> list[Customer]:
    """Return the customers whom a result leaves to a courier."""
    skipped = set(result.skipped)
    return [customer for customer in instance.customers if customer.id in skipped]


def bill_of(instance: Instance, result: Result) -> Bill | None:
    """Return the parts of a checked plan's cost under money, which another program's file need not state."""
    if result.unit != "cent" or result.cost is None:
        return None
    checker = Checker(instance)
    return checker.bill(result.routes, [checker.route(route) for route in result.routes], result.skipped)


def label(place: Place) -> str:
    """Return what to call a place."""
    return place.name or place.id


def windows_of(place: Place) -> list[Window]:
    """Return a customer's windows in order; none for any other place, and for one who is always open."""
    return sorted(place.windows or ()) if isinstance(place, Customer) else []


def opening_hours(place: Place) -> str:
    """Return a place's windows as "09:00-12:00, 13:00-17:00", or no text if it has none."""
    return ", ".join(f"{spell(opens)}-{spell(closes)}" for opens, closes in windows_of(place))


def order_numbers(customer: Customer) -> str:
    """Return the ids of a customer's orders as "004101, 004102", or no text if the instance has none."""
    return ", ".join(customer.order_ids or ())
