"""A plan's routes by the robot that drives them."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from instances.problem.plan import Route


class RobotDay(NamedTuple):
    """A robot that drives, and the positions in the plan of its routes, in the order driven."""

    fleet: str
    robot: int
    routes: tuple[int, ...]


def robot_numbers(routes: Sequence[Route]) -> list[int]:
    """Return each route's robot. A route that names none gets the lowest number that is free in its fleet."""
    taken = {(route.fleet, route.robot) for route in routes}
    counters = {route.fleet: itertools.count(1) for route in routes}

    def free_number(fleet: str) -> int:
        return next(number for number in counters[fleet] if (fleet, number) not in taken)

    return [free_number(route.fleet) if route.robot is None else route.robot for route in routes]


def robot_days(routes: Sequence[Route]) -> list[RobotDay]:
    """Return the robots that drive, in the order in which the plan first lists them."""
    days: dict[tuple[str, int], list[int]] = {}
    for position, (route, robot) in enumerate(zip(routes, robot_numbers(routes), strict=True)):
        days.setdefault((route.fleet, robot), []).append(position)

    def span(position: int) -> tuple[int, int]:
        steps = routes[position].steps
        return (steps[0].start, steps[-1].end) if steps else (0, 0)  # a file that was read need not have been checked

    return [RobotDay(fleet, robot, tuple(sorted(own, key=span))) for (fleet, robot), own in days.items()]
