"""Giving the routes of a user's plan their robots, where fleets reload."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from adrrpt_mip.results.robot_days import robot_days
from instances.network.packing import MOST_FOR_THE_BEST
from instances.network.plans import Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.plan import Route
from instances.problem.robots import with_robots
from instances.problem.validation import counted, shown

_MOST_ASSIGNMENTS = 64  # of fleets to routes. Up to here all are tried

Choices = Sequence[dict[Tour, int]]  # for each route, its cost with each fleet that can drive it


def as_timed(scheduler: Scheduler, routes: Sequence[Route], couriers: list[Tour]) -> Plan | None:
    """Return the plan in which robots drive their routes in the order of these times; None if they cannot.

    If the robots that the routes name will not do, as few are tried as the times allow.
    """
    instance = scheduler.network.instance
    unnamed = [dataclasses.replace(route, robot=None) for route in routes]
    for numbered in (with_robots(instance, routes), with_robots(instance, unnamed)):
        if (plan := scheduler.plan([*_tours_by_robot(scheduler, numbered), *couriers])) is not None:
            return plan
    return None


def _tours_by_robot(scheduler: Scheduler, routes: Sequence[Route]) -> Iterator[Tour]:
    network = scheduler.network
    node = {name: i for i, name in enumerate(network.node_ids)}
    days = robot_days(routes)
    for number, fleet in enumerate(network.instance.fleet):
        for robot, day in enumerate(day for day in days if day.fleet == fleet.id):
            for position in day.routes:
                tour = Tour(number, tuple(node[name] for name in routes[position].customers))
                yield tour._replace(robot=robot) if network.fleets.reloads[number] else tour


def as_listed(scheduler: Scheduler, tours: list[Tour], days: Sequence[int], couriers: list[Tour]) -> Plan | None:
    """Return the plan in which each robot in turn drives so many of the tours; None if they cannot."""
    remaining, used, numbered = iter(tours), Counter[int](), []
    for size in days:
        own = list(itertools.islice(remaining, size))
        fleet = own[0].fleet
        if any(tour.fleet != fleet for tour in own):
            return None
        numbered += (
            [tour._replace(robot=used[fleet]) for tour in own] if scheduler.network.fleets.reloads[fleet] else own
        )
        used[fleet] += 1
    return scheduler.plan([*numbered, *couriers])


def packed(scheduler: Scheduler, choices: Choices, preferred: list[Tour], couriers: list[Tour]) -> Plan | None:
    """Return a plan of routes without times, or None. `preferred` has the fleets that suit each route by itself."""
    if math.prod(map(len, choices)) <= _MOST_ASSIGNMENTS:
        plans = (scheduler.plan([*tours, *couriers]) for tours in itertools.product(*choices))
        return min((plan for plan in plans if plan is not None), key=lambda plan: plan.cost, default=None)
    if (plan := scheduler.plan([*preferred, *couriers])) is not None:
        return plan
    tours = _first_fit(scheduler, choices)
    return None if tours is None else scheduler.plan([*tours, *couriers])


def _first_fit(scheduler: Scheduler, choices: Choices) -> list[Tour] | None:
    """Give each route to the first robot that has time for it, in its cheapest fleet that has one."""
    fleets = scheduler.network.fleets
    days: list[list[list[Tour]]] = [[] for _ in fleets.count]

    def place(tour: Tour) -> bool:
        own, reloads = days[tour.fleet], fleets.reloads[tour.fleet]
        for robot, day in enumerate(own if reloads else ()):
            for position in range(len(day), -1, -1):
                longer = [*day[:position], tour._replace(robot=robot), *day[position:]]
                if scheduler.day(longer) is not None:
                    own[robot] = longer
                    return True
        if len(own) == fleets.count[tour.fleet]:
            return False
        own.append([tour._replace(robot=len(own)) if reloads else tour])
        return True

    for costs in sorted(choices, key=len):
        if not any(place(tour) for tour in sorted(costs, key=costs.__getitem__)):
            return None
    return [tour for own in days for day in own for tour in day]


def why_not_packed(scheduler: Scheduler, choices: Choices) -> str:
    """Return the message for routes that `packed` has found no robots for. It claims only what was proved."""
    network = scheduler.network
    in_question = sorted({tour.fleet for costs in choices for tour in costs if network.fleets.reloads[tour.fleet]})
    robots = " and ".join(
        f"{counted(int(network.fleets.count[k]), 'robot')} of fleet {shown(network.instance.fleet[k].id)}"
        f" with a turnaround_s of {network.fleets.turnaround_s[k]}"
        for k in in_question
    )
    if len(choices) <= MOST_FOR_THE_BEST and math.prod(map(len, choices)) <= _MOST_ASSIGNMENTS:
        return f"its routes do not fit into the day of {robots}"
    return f"no way was found to fit its routes into the day of {robots}; if there is one, give routes with their times"
