"""The old result, read by the ids that it shares with today's instance."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from adrrpt_mip.results.file_reader import read_result
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.robot_days import robot_days, robot_numbers
from adrrpt_mip.runs.replanning.prices import ChangePrices
from heuristics.mending.old_plan import COURIER, NO_HOME, Duty, OldPlan
from instances.network.promises import NO_TIME
from instances.problem.model import Fleet, Instance
from instances.problem.plan import Route, Serve
from instances.problem.validation import located, shown
from instances.runtime.errors import InputError


class Robot(NamedTuple):
    """A fleet's id, and a number from 1."""

    fleet: str
    number: int


class Visit(NamedTuple):
    """Who serves a customer, and when that begins. Both are None for a courier."""

    robot: Robot | None = None
    time: int | None = None

    def shift_s(self, earlier: "Visit") -> int:
        """Return how much later this visit is than one of the old plan; 0 if a courier makes either."""
        return 0 if self.time is None or earlier.time is None else self.time - earlier.time


def visits_in(routes: Sequence[Route], skipped: Iterable[str]) -> dict[str, Visit]:
    """Return the visits of a plan by customer id."""
    visits = {
        step.at: Visit(Robot(route.fleet, number), step.start)
        for route, number in zip(routes, robot_numbers(routes), strict=True)
        for step in route.steps
        if isinstance(step, Serve)
    }
    return visits | dict.fromkeys(skipped, Visit())


def free_numbers(fleet: Fleet, taken: Iterable[Robot]) -> Iterator[int]:
    """Yield the numbers of a fleet's robots that are not taken, the lowest first."""
    numbers = itertools.count(1) if fleet.count is None else range(1, fleet.count + 1)
    busy = {robot.number for robot in taken if robot.fleet == fleet.id}
    return (number for number in numbers if number not in busy)


def read_old_result(source: Any) -> Result:
    """Return a result that has a plan, with each customer in it once."""
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(f"old_result: must be a Result or the path of a file, not {shown(source)}")
    result = source if isinstance(source, Result) else read_result(source)
    with located("old_result" if isinstance(source, Result) else source):
        if result.status in ("infeasible", "unknown"):
            raise InputError(f"has the status {result.status}, and so no plan to keep to; use `solve` or `heuristic`")
        seen = set()
        places = [f"route {number}" for number in range(1, len(result.routes) + 1)]
        orders = [route.customers for route in result.routes]
        for place, customers in zip([*places, "skipped"], [*orders, result.skipped], strict=True):
            for customer in customers:
                if customer in seen:
                    raise InputError(f"{place}: {shown(customer)} is in the plan twice")
                seen.add(customer)
        for place, route in zip(places, result.routes, strict=True):
            if not route.customers:
                raise InputError(f"{place}: serves nobody")
            if route.robot is not None and route.robot < 1:
                raise InputError(f"{place}: robot: must be 1 or more, not {route.robot}")
    return result


class Yesterday:
    """The old plan beside today's instance.

    Attributes
    ----------
    visits
        By customer id, those who were cancelled included.
    days
        The routes of each old robot, in the order driven.
    successors
        For each old robot that has customers left, today's robot in its place. That is the same one if it is still
        there, and else an idle one of its fleet or of a fleet that the old plan does not use, if there is any.
    """

    def __init__(self, instance: Instance, result: Result) -> None:
        self.result, self._instance = result, instance
        self._fleets = {fleet.id: fleet for fleet in instance.fleet}
        self.node_of = {customer.id: node for node, customer in enumerate(instance.customers)}
        self.visits = visits_in(result.routes, result.skipped)
        self.days = {
            Robot(day.fleet, day.robot): [result.routes[position] for position in day.routes]
            for day in robot_days(result.routes)
        }
        self.successors = self._find_successors()

    def is_still_there(self, robot: Robot) -> bool:
        """Return whether today's fleets have a robot."""
        fleet = self._fleets.get(robot.fleet)
        return fleet is not None and (fleet.count is None or robot.number <= fleet.count)

    def old_plan(self, prices: ChangePrices, may_be_skipped: Iterable[int]) -> OldPlan:
        """Return the plan for the search. Its duties are in the order of `successors`."""
        n_nodes = len(self.node_of) + len(self._instance.depots)
        homes, times = np.full(n_nodes, NO_HOME), np.full(n_nodes, NO_TIME)
        for node in may_be_skipped:
            if self.visits.get(self._instance.customers[node].id) == Visit():
                homes[node] = COURIER
        for customer, visit in self.visits.items():
            if customer in self.node_of and visit.time is not None:
                times[self.node_of[customer]] = visit.time
        fleet_ids = list(self._fleets)
        duties = []
        for home, (robot, successor) in enumerate(self.successors.items()):
            duties.append(Duty(home, fleet_ids.index(successor.fleet), self._orders_left(robot)))
            homes[duties[-1].customers] = home
        return OldPlan(tuple(duties), homes, times, prices.move_cost, prices.shift_cost, prices.tolerance_s)

    def _orders_left(self, robot: Robot) -> tuple[tuple[int, ...], ...]:
        node_of = self.node_of
        orders = (tuple(node_of[each] for each in route.customers if each in node_of) for route in self.days[robot])
        return tuple(order for order in orders if order)

    def _find_successors(self) -> dict[Robot, Robot]:
        n_left = {robot: sum(map(len, self._orders_left(robot))) for robot in self.days}
        needed = [robot for robot in self.days if n_left[robot]]
        successors = {robot: robot for robot in needed if self.is_still_there(robot)}
        for robot in sorted(needed, key=n_left.__getitem__, reverse=True):
            if robot not in successors and (idle := self._idle_robot_for(robot, set(successors.values()))):
                successors[robot] = idle
        return successors

    def _idle_robot_for(self, robot: Robot, taken: set[Robot]) -> Robot | None:
        """Its own fleet comes first, then one at its depot, and its own number before any other."""
        others = {other.fleet for other in self.days} - {robot.fleet}
        depot = getattr(self.days[robot][0].steps[0], "origin", None)
        fleets = [fleet for fleet in self._instance.fleet if fleet.id not in others]
        for fleet in sorted(fleets, key=lambda fleet: (fleet.id != robot.fleet, fleet.depot != depot)):
            namesake = Robot(fleet.id, robot.number)
            if self.is_still_there(namesake) and namesake not in taken:
                return namesake
            if (number := next(free_numbers(fleet, taken), None)) is not None:
                return Robot(fleet.id, number)
        return None
