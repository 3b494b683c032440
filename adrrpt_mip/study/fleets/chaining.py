"""Putting a day's routes, one after another, onto fewer vehicles."""

import bisect
import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

from instances.network.tables import nodes_of, service_begins
from instances.problem.checker import Checker
from instances.problem.cost_model import rates_of
from instances.problem.model import Instance
from instances.problem.plan import Ride, Route, Serve, Step
from instances.transit.rules import earliest_departure, free_after_ride, rules_of


def chain_routes(
    instance: Instance, routes: Sequence[Route], turnaround_s: int, *, recharges: bool
) -> list[tuple[Route, ...]]:
    """Return each vehicle's routes for the day, timed anew and checked.

    This is first fit, longest route first, so fewer vehicles may do. A route keeps its fleet and its walks, and takes
    the first vehicles that it can catch between the same stops. Unless a turnaround `recharges` it, one battery must
    last for all of a vehicle's routes. A route goes last in a vehicle's day or, if there are windows, wherever it fits.
    """
    checker, board = Checker(instance), _DepartureBoard(instance, routes)
    ranges = {fleet.id: fleet.range_m for fleet in instance.fleet}
    has_windows = any(customer.windows for customer in instance.customers)
    days: list[list[Route]] = []
    metres: list[int] = []
    for route in sorted(routes, key=lambda route: route.steps[0].start - route.steps[-1].end):
        length, limit = checker.route(route).metres, ranges[route.fleet]
        for number, day in enumerate(days):
            if day[0].fleet != route.fleet or not (recharges or limit is None or metres[number] + length <= limit):
                continue
            positions = range(len(day), -1, -1) if has_windows else [len(day)]
            if longer := next(filter(None, (board.inserted(route, day, k, turnaround_s) for k in positions)), None):
                days[number] = longer
                metres[number] += length
                break
        else:
            days.append([board.retimed(route, instance.start) or route])
            metres.append(length)
    for route in itertools.chain.from_iterable(days):
        checker.route(route)
    return [tuple(day) for day in days]


class _DepartureBoard:
    """For each pair of stops that some route rides between, the first ride to arrive after each departure time."""

    def __init__(self, instance: Instance, routes: Iterable[Route]) -> None:
        self._rules, self._nodes = rules_of(instance), nodes_of(instance, rates_of(instance))
        self._node = {customer.id: node for node, customer in enumerate(instance.customers)}
        wanted = defaultdict(set)
        for step in (step for route in routes for step in route.steps if isinstance(step, Ride)):
            wanted[step.origin].add(step.destination)
        self._rides: defaultdict[tuple[str, str], list[Ride]] = defaultdict(list)
        for trip in instance.trips:
            for position, board in enumerate(trip.calls):
                if board.stop in wanted and board.only != "alight-only":
                    for alight in trip.calls[position + 1 :]:
                        if alight.stop in wanted[board.stop] and alight.only != "board-only":
                            self._rides[board.stop, alight.stop] += (
                                Ride(trip.id, board.stop, alight.stop, board.departure + shift, alight.arrival + shift)
                                for shift in trip.shifts
                            )
        for rides in self._rides.values():
            rides[:] = _not_overtaken(rides)

    def inserted(self, route: Route, day: list[Route], position: int, turnaround_s: int) -> list[Route] | None:
        """Return a vehicle's day with one more route, and those after it timed anew; None if they do not all fit."""
        longer = day[:position]
        for each in (route, *day[position:]):
            later = self.retimed(each, longer[-1].steps[-1].end + turnaround_s if longer else self._rules.start)
            if later is None:
                return None
            longer.append(later)
        return longer

    def retimed(self, route: Route, now: int) -> Route | None:
        """Return the route with every step as early as it can be from `now`; None if it is too late for anything."""
        steps: list[Step] = []
        for step in route.steps:
            if isinstance(step, Ride):
                rides = self._rides[step.origin, step.destination]
                first = bisect.bisect_left(
                    rides, int(earliest_departure(self._rules, now)), key=lambda ride: ride.start
                )
                if first == len(rides):
                    return None
                steps.append(rides[first])
                now = int(free_after_ride(self._rules, rides[first].end))
            else:
                if isinstance(step, Serve):  # after the last window, this is long after the day
                    now = int(service_begins(self._nodes, self._node[step.at], now))
                steps.append(dataclasses.replace(step, start=now, end=now + step.end - step.start))
                now = steps[-1].end
        return Route(route.fleet, tuple(steps)) if now <= self._rules.end else None


def _not_overtaken(rides: Iterable[Ride]) -> list[Ride]:
    kept: list[Ride] = []
    for ride in sorted(rides, key=lambda ride: (-ride.start, ride.end)):
        if not kept or ride.end < kept[-1].end:
            kept.append(ride)
    return kept[::-1]
