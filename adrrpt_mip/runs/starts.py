"""A user's plan, in any of its forms, turned into tours. Its orders are kept and its times are worked out afresh."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from adrrpt_mip.results.file_reader import parse_result, result_from
from adrrpt_mip.results.result import Result
from adrrpt_mip.runs.diagnosis.undrivable import broken_rule
from adrrpt_mip.runs.start_robots import as_listed, as_timed, packed, why_not_packed
from instances.formats import is_json
from instances.formats.vrplib import parse_sol_by_vehicle
from instances.network.network import Network
from instances.network.plans import Plan, Tour, has_robots_for
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker
from instances.problem.files import FilePath, read_text
from instances.problem.model import Instance, Objective, Place
from instances.problem.plan import Route
from instances.problem.validation import listed, located, shown, to_id
from instances.runtime.errors import BrokenRuleError, InputError


class Order(NamedTuple):
    """The ids of one route's customers in the order served, and the id of its fleet if the user named one."""

    customers: list[str]
    fleet: str | None


class Start(NamedTuple):
    """A plan as the user gave it.

    Attributes
    ----------
    label
        What messages call it.
    timed_routes
        Empty if it had no steps.
    days
        How many of the orders in turn each robot drives, if a solution file has reloads.
    skipped, left_out
        The customers who go to a courier, and those of them whom the plan did not itself list as skipped.
    """

    label: str
    orders: list[Order]
    timed_routes: list[Route]
    skipped: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    days: tuple[int, ...] = ()


def skippable_ids(instance: Instance, objective: Objective) -> list[str]:
    """Return the customers whom a plan may leave to a courier."""
    return [each.id for each in instance.customers if objective == "money" and each.skip_price is not None]


def read_start(
    plan: Any, checker: Checker, label: str, skippable: Sequence[str] = (), depots: Sequence[Place] = ()
) -> Start:
    """Return a plan from a file, a Result, Routes, lists of ids, or such lists by fleet.

    It serves everyone once, except that those of the `skippable` whom it leaves out are skipped. In a solution file,
    a visit to one of the `depots` is a reload.
    """
    is_a_file = isinstance(plan, str | os.PathLike)
    label = os.fspath(plan) if is_a_file else label
    with located(label):
        plan, days = _read_file(plan, depots) if is_a_file else (plan, ())
        orders, timed_routes = [], []
        for fleet, routes in _routes_by_fleet(plan):
            for route in _items(routes):
                if isinstance(route, Route):
                    timed_routes.append(route)
                    orders.append(Order(list(route.customers), route.fleet))
                else:
                    orders.append(Order(customer_ids(route), to_id(fleet)))
        orders = [order for order in orders if order.customers]
        stated = plan.skipped if isinstance(plan, Result) else ()
        if stated and not skippable:
            raise InputError(f"skips {listed(stated)}, but only a customer with a skip_price may be, and under money")
        accounted_for = {*stated, *(name for order in orders for name in order.customers)}
        left_out = tuple(name for name in skippable if name not in accounted_for)
        with _as_bad_input():
            checker.cover([order.customers for order in orders], (*stated, *left_out))
    return Start(label, orders, timed_routes, (*stated, *left_out), left_out, days)


def _read_file(path: FilePath, depots: Sequence[Place]) -> tuple[Any, tuple[int, ...]]:
    """Return the plan, and its `Start.days`."""
    text = read_text(path)
    if is_json(path, text):
        return result_from(parse_result(text)), ()
    days = parse_sol_by_vehicle(text, [depot.id for depot in depots])
    routes = [route for day in days for route in day]
    return routes, tuple(map(len, days)) if len(routes) > len(days) else ()


def _routes_by_fleet(plan: Any) -> Iterable[tuple[Any, Any]]:
    """Return pairs of a fleet's id and its routes. The id is None unless the plan is a mapping."""
    if isinstance(plan, Result):
        if plan.status in ("infeasible", "unknown"):
            raise InputError(f"holds no plan: its status is {plan.status}")
        return [(None, plan.routes)]
    return plan.items() if isinstance(plan, Mapping) else [(None, plan)]


@contextmanager
def _as_bad_input() -> Iterator[None]:
    """A start that breaks a rule is bad input, and not a failed check."""
    try:
        yield
    except BrokenRuleError as error:
        raise InputError(str(error)) from None


def customer_ids(route: Any) -> list[str]:
    """Return a list of ids as text."""
    return [str(name) for name in _items(route)]


def _items(value: Any) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"a plan is a list of routes, and a route a list of customer ids; {shown(value)} is neither")
    return list(value)


def plan_of(start: Start, network: Network, checker: Checker) -> Plan:
    """Return the plan that a start's orders make. Routes that name no fleet get the cheapest assignment of robots.

    Robots that reload keep the routes that the start's times or its solution file give them. Others are packed.
    """
    scheduler, fleets = Scheduler(network), network.fleets
    node = {name: i for i, name in enumerate(network.node_ids)}
    couriers = [Tour(network.courier, (node[name],)) for name in start.skipped]
    with located(start.label):
        choices = []
        for number, order in enumerate(start.orders, 1):
            with located(f"route {number}"), _as_bad_input():
                choices.append(drivable_tours(scheduler, tuple(node[name] for name in order.customers), order.fleet))
        tours = [min(costs, key=costs.__getitem__) for costs in choices]
        if not has_robots_for(network, np.array([tour.fleet for tour in tours], np.int64)):
            tours = _assign(choices, fleets.most_routes.tolist()) or tours
        with _as_bad_input():  # if no assignment fits, the checker names the fleet that is short of robots
            own_robots = [tour for tour in tours if not fleets.reloads[tour.fleet]]
            checker.fleet_sizes([network.instance.fleet[tour.fleet].id for tour in own_robots])
        if not network.reloads:
            plan = scheduler.plan([*tours, *couriers])
            assert plan is not None, "each rule of a plan has been checked by now"
            return plan
        timed = [route for route in start.timed_routes if route.customers]
        plan = as_timed(scheduler, timed, couriers) if len(timed) == len(tours) else None
        if start.days:
            plan = as_listed(scheduler, tours, start.days, couriers)
        if (plan := plan or packed(scheduler, choices, tours, couriers)) is None:
            raise InputError(why_not_packed(scheduler, choices))
        return plan


def drivable_tours(scheduler: Scheduler, customers: tuple[int, ...], fleet: str | None) -> dict[Tour, int]:
    """Return the cost of an order of customers for the named fleet or, with no name, for each fleet that can drive it.

    Raises BrokenRuleError, which names the rule, if none can.
    """
    fleets = scheduler.network.instance.fleet
    if fleet is not None and fleet not in (names := [each.id for each in fleets]):
        raise InputError(f"no fleet has the id {shown(fleet)}; there are {listed(names)}")
    candidates = [Tour(k, customers) for k, each in enumerate(fleets) if fleet in (None, each.id)]
    tours = [tour for tour in candidates if fleets[tour.fleet].count != 0]
    if not tours:
        raise InputError(f"there are no robots in fleet {listed(fleets[tour.fleet].id for tour in candidates)}")
    costs = {tour: cost for tour, cost in zip(tours, scheduler.costs(tours), strict=True) if cost is not None}
    if not costs:
        network = scheduler.network
        causes = (f"for fleet {shown(fleets[tour.fleet].id)}, {broken_rule(network, tour)}" for tour in tours[:3])
        raise BrokenRuleError("; ".join(causes))
    return costs


def _assign(choices: Sequence[dict[Tour, int]], counts: list[int]) -> list[Tour]:
    """Return the cheapest choice of a tour for each route within the fleets' counts; empty if there is none."""
    from scipy.optimize import linear_sum_assignment

    costs = np.full((len(choices), len(counts)), np.inf)
    for i, choice in enumerate(choices):
        costs[i, [tour.fleet for tour in choice]] = list(choice.values())
    robots = np.repeat(np.arange(len(counts)), np.minimum(counts, np.isfinite(costs).sum(axis=0)))
    try:
        routes, picked = linear_sum_assignment(costs[:, robots])
    except ValueError:
        return []
    if len(routes) < len(choices):
        return []
    return [next(iter(choice))._replace(fleet=int(robots[k])) for choice, k in zip(choices, picked, strict=True)]
