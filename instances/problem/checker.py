"""The judge of plans. It reads the instance alone and shares no code with the scheduler or the kernels."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.problem.clock import format_clock
from instances.problem.model import Detour, Instance, Objective, WalkMatrix, WalkPairs
from instances.problem.plan import Ride, Route, Serve, Step, Walk
from instances.problem.records import their_windows
from instances.problem.validation import cents, counted, listed, shown
from instances.runtime.errors import BrokenRuleError

_EARTH_RADIUS_M = 6_371_008.8


@dataclass(frozen=True)
class RouteFigures:
    """What a route costs under each objective, what it carries, and the metres that each of its steps walks."""

    travel_s: int
    duration_s: int
    load: int
    step_metres: tuple[int, ...]

    @property
    def metres(self) -> int:
        """All the metres walked."""
        return sum(self.step_metres)


class Bill(NamedTuple):
    """What a plan costs under `money`, in exact cents. Only the total is rounded."""

    robots: int
    hours: Fraction
    kilometres: Fraction
    rides: int
    couriers: int

    @property
    def exact_total(self) -> Fraction:
        """The sum of the parts."""
        return self.robots + self.hours + self.kilometres + self.rides + self.couriers

    @property
    def total(self) -> int:
        """The sum, rounded up to a whole cent."""
        return math.ceil(self.exact_total)


def check_plan(
    instance: Instance, routes: Sequence[Route], objective: Objective | None = None, skipped: Sequence[str] = ()
) -> int:
    """Return the cost of a plan in seconds or cents, or raise BrokenRuleError with the first rule that it breaks."""
    checker = Checker(instance)
    return checker.cost(routes, checker.plan(routes, skipped), skipped, objective or instance.objective)


class Checker:
    """Checks any number of plans for one instance. Repeated trips are never expanded, so size costs little."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._places = instance.places
        self._position = {place.id: i for i, place in enumerate(self._places)}
        self._stops = {stop.id for stop in instance.stops}
        self._customers = {customer.id: customer for customer in instance.customers}
        self._fleets = {fleet.id: fleet for fleet in instance.fleet}
        self._trips = {trip.id: trip for trip in instance.trips}

    def plan(self, routes: Sequence[Route], skipped: Sequence[str] = ()) -> tuple[RouteFigures, ...]:
        """Return the figures of each route of a whole plan, or raise BrokenRuleError."""
        figures = []
        for number, route in enumerate(routes, 1):
            try:
                figures.append(self.route(route))
            except BrokenRuleError as error:
                raise BrokenRuleError(f"route {number}: {error}") from None
        self.cover([route.customers for route in routes], skipped)
        self.fleet_sizes(self.robots(routes))
        return tuple(figures)

    def cost(
        self, routes: Sequence[Route], figures: Sequence[RouteFigures], skipped: Sequence[str], objective: Objective
    ) -> int:
        """Return the seconds or the cents of a plan that has passed `plan`, or raise BrokenRuleError."""
        if objective == "money":
            return self.bill(routes, figures, skipped).total
        if skipped:
            raise BrokenRuleError(f"under {objective} every customer must be served, but {listed(skipped)} is skipped")
        return sum(route.travel_s if objective == "travel" else route.duration_s for route in figures)

    def bill(self, routes: Sequence[Route], figures: Sequence[RouteFigures], skipped: Sequence[str]) -> Bill:
        """Return the parts of what a plan that has passed `plan` costs in money."""
        prices = self._instance.prices
        return Bill(
            robots=sum(cents(self._fleets[name].price) for name in self.robots(routes)),
            hours=Fraction(cents(prices.hour) * sum(route.duration_s for route in figures), 3600),
            kilometres=Fraction(cents(prices.km) * sum(route.metres for route in figures), 1000),
            rides=cents(prices.ride) * sum(isinstance(step, Ride) for route in routes for step in route.steps),
            couriers=sum(cents(self._customers[name].skip_price or 0) for name in skipped),
        )

    def cover(self, orders: Sequence[Sequence[str]], skipped: Sequence[str] = ()) -> None:
        """Raise BrokenRuleError unless these routes, as ids, serve once every customer who is not skipped."""
        served: dict[str, int] = {}
        for number, order in enumerate(orders, 1):
            for name in order:
                if name not in self._customers:
                    raise BrokenRuleError(f"route {number}: no customer has the id {shown(name)}")
                if name in served:
                    raise BrokenRuleError(
                        f"route {number}: {shown(name)} is served twice, first on route {served[name]}"
                    )
                served[name] = number
        times_skipped = Counter(skipped)
        for name, times in times_skipped.items():
            if name not in self._customers:
                raise BrokenRuleError(f"skipped: no customer has the id {shown(name)}")
            if name in served:
                raise BrokenRuleError(f"{shown(name)} is skipped, and yet served on route {served[name]}")
            if times > 1:
                raise BrokenRuleError(f"skipped: {shown(name)} stands twice")
            if self._customers[name].skip_price is None:
                raise BrokenRuleError(f"{shown(name)} has no skip_price, and so may not be skipped")
        if missed := [name for name in self._customers if name not in served and name not in times_skipped]:
            may_skip = any(self._customers[name].skip_price is not None for name in missed)
            duty = "be served or, under money, listed as skipped" if may_skip else "be served"
            raise BrokenRuleError(f"every customer must {duty}, but no route serves {listed(missed)}")

    def fleet_sizes(self, fleets: Sequence[str]) -> None:
        """Raise BrokenRuleError if there are not so many robots, each given by the id of its fleet."""
        for name, used in Counter(fleets).items():
            if (count := self._fleets[name].count) is not None and used > count:
                raise BrokenRuleError(
                    f"the plan uses {counted(used, 'robot')} of fleet {shown(name)}, which has {count}"
                )

    def robots(self, routes: Sequence[Route]) -> list[str]:
        """Return the fleet of each robot that drives. Raise BrokenRuleError unless each can drive its routes."""
        days: dict[tuple[str, int], list[tuple[int, int, int]]] = {}
        for number, route in enumerate(routes, 1):
            count, robot = self._fleets[route.fleet].count, route.robot
            if robot is not None and (robot < 1 or (count is not None and robot > count)):
                numbers = "from 1" if count is None else f"from 1 to {count}"
                raise BrokenRuleError(
                    f"route {number}: fleet {shown(route.fleet)} has no robot {robot}, for they are numbered {numbers}"
                )
            own = -number if robot is None else robot
            days.setdefault((route.fleet, own), []).append((route.steps[0].start, route.steps[-1].end, number))
        for (name, robot), day in days.items():
            who, turnaround_s = f"robot {robot} of fleet {shown(name)}", self._fleets[name].turnaround_s
            for (_, back, earlier), (leaves, _, later) in itertools.pairwise(sorted(day)):
                if turnaround_s is None:
                    raise BrokenRuleError(
                        f"{who} drives routes {earlier} and {later}, but its fleet has no turnaround_s"
                    )
                if leaves < back + turnaround_s:
                    raise BrokenRuleError(
                        f"{who} leaves on route {later} at {format_clock(leaves)}, but is back from route {earlier}"
                        f" at {format_clock(back)} and takes {turnaround_s} s to turn around"
                    )
        return [name for name, _ in days]

    def route(self, route: Route) -> RouteFigures:
        """Return the figures of one route, or raise BrokenRuleError."""
        if route.fleet not in self._fleets:
            raise BrokenRuleError(f"no fleet has the id {shown(route.fleet)}")
        if not route.customers:
            raise BrokenRuleError("serves nobody")
        fleet, instance = self._fleets[route.fleet], self._instance
        at, free, travel = fleet.depot, instance.start, 0
        metres: list[int] = []
        for i, step in enumerate(route.steps):
            try:
                moving, walked = self._step(step, at, free, route.steps[i - 1] if i else None)
            except BrokenRuleError as error:
                raise BrokenRuleError(f"step {i + 1}: {error}") from None
            at = step.at if isinstance(step, Serve) else step.destination
            free = step.end + (instance.boarding_s if isinstance(step, Ride) else 0)
            travel += moving
            metres.append(walked)
        load = sum(self._customers[name].demand for name in route.customers)
        if at != fleet.depot:
            raise BrokenRuleError(f"ends at {shown(at)}, not at its depot {shown(fleet.depot)}")
        if free > instance.end:
            raise BrokenRuleError(f"is back at {format_clock(free)}, after the day's end, {format_clock(instance.end)}")
        if fleet.range_m is not None and sum(metres) > fleet.range_m:
            raise BrokenRuleError(f"walks {sum(metres)} m, over the battery's range of {fleet.range_m} m")
        if load > fleet.capacity:
            raise BrokenRuleError(f"carries a load of {load}, over the capacity of {fleet.capacity}")
        return RouteFigures(travel, free - route.steps[0].start, load, tuple(metres))

    def _step(self, step: Step, at: str, free: int, previous: Step | None) -> tuple[int, int]:
        """Return the seconds in motion and the metres walked."""
        origin = step.at if isinstance(step, Serve) else step.origin
        if origin != at:
            raise BrokenRuleError(f"starts at {shown(origin)}, but the robot is at {shown(at)}")
        if step.start < free:
            raise BrokenRuleError(
                f"starts at {format_clock(step.start)}, but the robot is free at {format_clock(free)}"
            )
        if isinstance(step, Walk):
            if isinstance(previous, Walk):
                raise BrokenRuleError("a walk may not follow a walk")
            return step.end - step.start, self._walk(step)
        if isinstance(step, Ride):
            self._boarding(step.start - free)
            return self._ride(step), 0
        if at not in self._customers or not isinstance(previous, Walk):
            raise BrokenRuleError(f"there is nobody left to serve at {shown(at)}")
        self._service(step)
        return 0, 0

    def _boarding(self, spare_s: int) -> None:
        boarding_s, margin_s = self._instance.boarding_s, self._instance.margin_s
        if spare_s < boarding_s + margin_s:
            margin = f" and a margin of {margin_s} s" if margin_s else ""
            raise BrokenRuleError(f"leaves {spare_s} s to board, which takes {boarding_s} s{margin}")

    def _service(self, serve: Serve) -> None:
        customer, seconds = self._customers[serve.at], serve.end - serve.start
        if seconds != customer.service_s:
            raise BrokenRuleError(f"serving {shown(serve.at)} takes {customer.service_s} s, not {seconds} s")
        if customer.windows and not any(opens <= serve.start <= closes for opens, closes in customer.windows):
            raise BrokenRuleError(
                f"serving {shown(serve.at)} begins at {format_clock(serve.start)},"
                f" outside {their_windows(customer.windows)}"
            )

    def _walk(self, walk: Walk) -> int:
        instance, ends = self._instance, f"from {shown(walk.origin)} to {shown(walk.destination)}"
        if walk.destination not in self._position:
            raise BrokenRuleError(f"no depot, stop or customer has the id {shown(walk.destination)}")
        origin, destination = self._position[walk.origin], self._position[walk.destination]
        metres = -1 if origin == destination else self._metres(origin, destination)
        if metres < 0:
            raise BrokenRuleError(f"there is no walk {ends}")
        if stops := (walk.origin in self._stops) + (walk.destination in self._stops):
            name, limit = ("access", instance.max_access_m) if stops == 1 else ("transfer", instance.max_transfer_m)
            if limit is not None and metres > limit:
                raise BrokenRuleError(f"the walk {ends} is {metres} m, over the {name} limit of {limit} m")
        seconds = -(-3600 * metres // instance.metres_per_hour)
        if walk.end - walk.start != seconds:
            raise BrokenRuleError(f"the walk {ends} takes {seconds} s, not {walk.end - walk.start} s")
        return metres

    def _metres(self, origin: int, destination: int) -> int:
        """Return the length of a walk; -1 where there is no way."""
        match self._instance.walking:
            case WalkMatrix(metres):
                return int(metres[origin, destination])
            case WalkPairs(origins, destinations, metres):
                first, last = np.searchsorted(origins, np.array([origin, origin + 1], np.int32))
                found = metres[first:last][destinations[first:last] == destination]
                return int(found[0]) if found.size else -1
            case Detour(factor):
                a, b = self._places[origin], self._places[destination]
                lat_a, lon_a, lat_b, lon_b = (math.radians(angle or 0) for angle in (a.lat, a.lon, b.lat, b.lon))
                across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
                haversine = min(1.0, math.sin((lat_b - lat_a) / 2) ** 2 + across)
                return math.floor(2 * _EARTH_RADIUS_M * math.asin(math.sqrt(haversine)) * factor + 0.5)

    def _ride(self, ride: Ride) -> int:
        """Return the seconds in motion; the least, if a trip that loops fits the ride in several ways."""
        if (trip := self._trips.get(ride.trip)) is None:
            raise BrokenRuleError(f"no trip has the id {shown(ride.trip)}")
        calls, shifts, fits = trip.calls, trip.shifts, []
        for i, board in enumerate(calls):
            shift, moving = ride.start - board.departure, 0
            if board.stop != ride.origin or board.only == "alight-only" or shift not in shifts:
                continue
            for before, call in zip(calls[i:], calls[i + 1 :], strict=False):
                moving += call.arrival - before.departure
                if (call.stop, call.arrival + shift) == (ride.destination, ride.end) and call.only != "board-only":
                    fits.append(moving)
        if not fits:
            raise BrokenRuleError(
                f"the timetable has no ride on trip {shown(ride.trip)} from {shown(ride.origin)} at"
                f" {format_clock(ride.start)} to {shown(ride.destination)} at {format_clock(ride.end)}"
            )
        return min(fits)
