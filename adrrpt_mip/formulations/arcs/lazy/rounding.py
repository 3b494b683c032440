"""A plan from a fractional point, for searches that have no start: SCIP's own heuristics cannot see the lazy rows."""

import math
from typing import NamedTuple

import numpy as np

from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.tables import MUST_SERVE
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64

_Order = tuple[int, ...]
_LEAST_FLOW = 0.01  # on an edge that is worth a try


class _CostedTour(NamedTuple):
    cost: int
    tour: Tour


def round_to_plan(flow: F64, scheduler: Scheduler, budget: Budget) -> list[Tour] | None:
    """Join routes end to end along the edges with most flow, as the savings method does; then give each a robot.

    A customer with more skip than flow stays alone. A route goes to the courier if it may, and that is cheaper or
    there is no other way. Return None if some route is left without a robot, or if the budget ends first.
    """
    n, robots = len(flow) - 1, scheduler.network.fleets.count
    short_of_robots = robots.sum() < n
    keeps_direction = scheduler.network.has_windows  # they seldom allow a route to be turned round

    def cost_of(order: _Order) -> float:
        cheapest = _cheapest_tour([order], robots, scheduler)
        return math.inf if cheapest is None else cheapest.cost

    skippable = scheduler.network.skippable
    left_alone = set(skippable[flow[skippable].sum(axis=1) < 0.5].tolist())
    route_of: dict[int, _Order] = {customer: (customer,) for customer in range(n)}
    for one, other in _pairs_by_flow(flow, directed=keeps_direction):
        if budget.spent():
            return None
        if one in left_alone or other in left_alone:
            continue
        first, second = route_of[one], route_of[other]
        if first == second or one not in (first[0], first[-1]) or other not in (second[0], second[-1]):
            continue
        if keeps_direction and (one, other) != (first[-1], second[0]):
            continue
        up_to_one = first if first[-1] == one else first[::-1]
        from_other = second if second[0] == other else second[::-1]
        order = up_to_one + from_other
        joined = _cheapest_tour([order] if keeps_direction else [order, order[::-1]], robots, scheduler)
        if joined is not None and (joined.cost <= cost_of(first) + cost_of(second) or short_of_robots):
            route_of.update(dict.fromkeys(order, joined.tour.customers))
    return _assign_robots(set(route_of.values()), scheduler)


def _pairs_by_flow(flow: F64, *, directed: bool) -> list[tuple[int, int]]:
    """Return the pairs of customers with some flow from the one to the other, or else either way, heaviest first."""
    between_customers = flow[:-1, :-1]
    edges = between_customers if directed else np.triu(between_customers + between_customers.T)
    ones, others = np.nonzero(edges > _LEAST_FLOW)
    heaviest_first = np.argsort(-edges[ones, others], kind="stable")
    return list(zip(ones[heaviest_first].tolist(), others[heaviest_first].tolist(), strict=True))


def _assign_robots(orders: set[_Order], scheduler: Scheduler) -> list[Tour] | None:
    """Give each order the cheapest fleet that has a robot left. The longest choose first."""
    network = scheduler.network
    robots_left = network.fleets.count.copy()
    tours = []
    for order in sorted(orders, key=lambda order: (-len(order), order)):
        cheapest = _cheapest_tour([order], robots_left, scheduler)
        skip_cost = network.nodes.skip_cost[list(order)]
        if MUST_SERVE not in skip_cost and (cheapest is None or skip_cost.sum() < cheapest.cost):
            tours += [Tour(network.courier, (customer,)) for customer in order]
        elif cheapest is None:
            return None
        else:
            robots_left[cheapest.tour.fleet] -= 1
            tours.append(cheapest.tour)
    return tours


def _cheapest_tour(orders: list[_Order], robots: I64, scheduler: Scheduler) -> _CostedTour | None:
    """Return the cheapest way for a fleet that has robots to drive one of the orders, or None if there is none."""
    tours = [Tour(fleet, order) for fleet in np.flatnonzero(robots).tolist() for order in orders]
    costs = scheduler.costs(tours)
    drivable = [_CostedTour(cost, tour) for cost, tour in zip(costs, tours, strict=True) if cost is not None]
    return min(drivable, default=None)
