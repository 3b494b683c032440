"""Playing a whole plan. It goes robot by robot and leg by leg, and each step is taken for all days at once."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adrrpt_mip.results.result import Result
from adrrpt_mip.results.robot_days import RobotDay, robot_days
from adrrpt_mip.simulation.assumptions import Assumptions
from adrrpt_mip.simulation.driving import NONE_MISSED, ROBOT, Conditions, PlannedLeg, drive_leg, walk_to_target
from adrrpt_mip.simulation.factors import Factors
from adrrpt_mip.simulation.legs import Leg, legs_by_route
from adrrpt_mip.simulation.profiles import Profiles
from adrrpt_mip.simulation.vehicles import vehicles_of
from instances.problem.model import Customer, Instance
from instances.runtime.jit import I64, Flags, Structs
from instances.transit.rules import rules_of


class PlayedLeg(NamedTuple):
    """By day: the hop whose ride was missed, if any; when the service began; and whether that was in a window."""

    leg: Leg
    missed_hop: I64
    begins: I64
    in_window: Flags


class PlayedRoute(NamedTuple):
    """By day: when a route left, and the robot once it was back. `position` is the route's in the plan."""

    robot: RobotDay
    position: int
    legs: list[PlayedLeg]
    left: I64
    back: Structs


class Player:
    """Plays the routes of one checked plan."""

    def __init__(self, instance: Instance, result: Result, assumptions: Assumptions, days: int, seed: int) -> None:
        self._instance, self._assumptions, self._days = instance, assumptions, days
        self._fleets = {fleet.id: fleet for fleet in instance.fleet}
        self._legs = legs_by_route(instance, result)
        self._leaves = [route.steps[0].start for route in result.routes]
        self._factors = Factors(assumptions, days, seed)
        rules = rules_of(instance)._replace(to_board_s=instance.boarding_s)
        self._conditions = Conditions(rules, assumptions.rescue_s)

        # Robots that leave at about the same time share scans, which then need not go back far.
        self._robots = sorted(robot_days(result.routes), key=lambda robot: self._leaves[robot.routes[0]])
        in_order = [position for robot in self._robots for position in robot.routes]
        riding = [(leg, self._leaves[route]) for route in in_order for leg in self._legs[route] if leg.connections]
        if riding:
            self._profiles = Profiles(instance, riding)
            self._stamps = itertools.count(1, days)
            self._vehicles = vehicles_of(instance, self._profiles.graph.transit.timetable, assumptions, seed)

    def routes(self) -> Iterator[PlayedRoute]:
        """Yield each route as it went, those of one robot together and in their order. It can be called once."""
        for robot in self._robots:
            ready = np.zeros(self._days, np.int64)
            for position in robot.routes:
                played = self._route(robot, position, np.maximum(ready, self._leaves[position]))
                ready = played.back["clock"] + (self._fleets[robot.fleet].turnaround_s or 0)
                yield played

    def _route(self, robot_day: RobotDay, position: int, left: I64) -> PlayedRoute:
        legs, range_m = self._legs[position], self._fleets[robot_day.fleet].range_m
        true_range_m = math.inf if range_m is None else range_m / (1 - self._assumptions.battery.reserve)
        robot = np.zeros(self._days, ROBOT)
        robot["clock"] = left
        robot["battery_m"] = robot["full_battery_m"] = true_range_m / self._factors.draw("battery", legs[0].target)
        return PlayedRoute(robot_day, position, [self._leg(robot, leg) for leg in legs], left, robot)

    def _leg(self, robot: Structs, leg: Leg) -> PlayedLeg:
        # A leg is known by the customer that it leads to or, if it leads home, by the one that it comes from.
        robot["pace"] = self._factors.draw("walking", 2 * leg.target if leg.service else 2 * leg.origin + 1)
        robot["missed_hop"] = NONE_MISSED
        if leg.connections:
            self._ride(robot, leg)
        walk_to_target(self._conditions, robot, leg.hops[-1].not_before, leg.hops[-1].metres)

        begins, in_window = np.maximum(robot["clock"], leg.service_not_before), np.ones(self._days, np.bool_)
        if leg.service:
            customer = self._instance.customers[leg.target]
            begins, in_window = _service_begins(customer, begins)
            service_s = np.rint(customer.service_s * self._factors.draw("service", leg.target)).astype(np.int64)
            robot["clock"] = begins + service_s
        return PlayedLeg(leg, robot["missed_hop"].copy(), begins, in_window)

    def _ride(self, robot: Structs, leg: Leg) -> None:
        """Batteries seldom call for thrift. Where one does, the leg is played again with a further scan."""
        profiles, before = self._profiles, robot.copy()
        rows = [(hop.not_before, hop.metres, *profiles.calls_of(hop.connection)) for hop in leg.hops if hop.connection]
        planned = PlannedLeg(np.array(rows, np.int64), leg.seconds, sum(hop.metres for hop in leg.hops), leg.later_m)
        target = profiles.next_target()
        while True:
            drive_leg(self._conditions, profiles.graph, self._vehicles, target, planned, robot, next(self._stamps))
            if not robot["lacks_a_level"].any():
                return
            robot[:], target = before, profiles.thriftier(target)


def _service_begins(customer: Customer, arrivals: I64) -> tuple[I64, Flags]:
    """A robot waits for the next window. After the last has closed, it serves at once, out of its window."""
    begins = np.full(len(arrivals), -1)
    for opens, closes in sorted(customer.windows or (), reverse=True):
        begins = np.where(arrivals <= closes, np.maximum(arrivals, opens), begins)
    return np.maximum(begins, arrivals), (begins >= 0) | (customer.windows is None)
