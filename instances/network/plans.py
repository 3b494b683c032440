"""What a plan is while it is searched for: tours that have everyone once, with the robots that there are.

A skipped customer has a tour of their own, whose fleet is `Network.courier`.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from instances.network.network import Network
from instances.runtime.jit import I32, I64

ANY_ROBOT = -1


class Tour(NamedTuple):
    """A route before it is scheduled: a position in `Instance.fleet`, and customer nodes in order.

    In a plan, a tour of a fleet that reloads also names its robot, and a robot drives its tours in the order listed.
    """

    fleet: int
    customers: tuple[int, ...]
    robot: int = ANY_ROBOT


class Plan(NamedTuple):
    """Tours that keep every rule together, at their true timetabled cost. `Scheduler.plan` makes one."""

    tours: tuple[Tour, ...]
    cost: int


def flatten(tours: Sequence[Tour]) -> tuple[I64, I64, I32]:
    """Return tours as arrays: their fleets, where each starts among the customers, and the customers."""
    return (
        np.array([tour.fleet for tour in tours], np.int64),
        np.cumsum([0, *(len(tour.customers) for tour in tours)], dtype=np.int64),
        np.fromiter(itertools.chain.from_iterable(tour.customers for tour in tours), np.int32),
    )


def required_visits(n_customers: int) -> I64:
    """Return how many of a plan's tours have each customer. This is the right-hand side of (2) in every formulation."""
    return np.ones(n_customers, np.int64)


def serves_everyone_once(n_customers: int, visited: I32 | I64) -> bool:
    """Return whether these visits, in any order, are those that a plan must make."""
    return np.array_equal(np.bincount(visited, minlength=n_customers), required_visits(n_customers))


def has_robots_for(network: Network, fleets: I64) -> bool:
    """Return whether no fleet has too many routes, given the fleet of each. Times do not count here."""
    most = most_tours(network)
    used = np.bincount(fleets, minlength=len(most))
    return len(used) == len(most) and bool((used <= most).all())


def most_tours(network: Network) -> I64:
    """Return the most tours of each fleet and then, if anyone may be skipped, of the courier."""
    most = network.fleets.most_routes
    return np.append(most, len(network.skippable)) if len(network.skippable) else most.copy()


def driven(network: Network, tours: Iterable[Tour]) -> list[Tour]:
    """Return the tours that are not the courier's."""
    return [tour for tour in tours if tour.fleet != network.courier]


def prices_of(network: Network, tours: Iterable[Tour]) -> int:
    """Return the part of the costs of some tours that pays for couriers and for robots of their own."""
    skip_cost, route_cost = network.nodes.skip_cost, network.fleets.route_cost
    return sum(int(skip_cost[order[0]] if fleet == network.courier else route_cost[fleet]) for fleet, order, _ in tours)


def everyone_skipped(network: Network) -> list[Tour]:
    """Return the courier's tour of each customer who may be skipped."""
    return [Tour(network.courier, (customer,)) for customer in network.skippable.tolist()]


def robots_days(network: Network, tours: Iterable[Tour]) -> dict[tuple[int, int], list[Tour]]:
    """Return by (fleet, robot) the tours of the fleets that reload, in their order."""
    days: dict[tuple[int, int], list[Tour]] = {}
    reloading = np.flatnonzero(network.fleets.reloads).tolist()
    for tour in tours:
        if tour.fleet in reloading:
            days.setdefault((tour.fleet, tour.robot), []).append(tour)
    return days


def is_complete(network: Network, fleets: I64, first: I64, customers: I32) -> bool:
    """Return whether flattened tours make a plan, if each of them can be driven."""
    each_serves_someone = bool(np.diff(first).all())
    everyone_is_served = serves_everyone_once(network.n_customers, customers)
    return each_serves_someone and everyone_is_served and has_robots_for(network, fleets)
