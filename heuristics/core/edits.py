"""Edits of the candidate routes, and the end of a step.

Each edit keeps a route's sums and its key in constant time. `cost_evaluator.evaluate` then works out the rest.
"""

from typing import NamedTuple

from heuristics.core.problem_data import ProblemData
from heuristics.core.random_numbers import hash64
from heuristics.core.solution import UNROUTED, RouteSet, Solution
from instances.runtime.jit import I32, Struct, Structs, inline_kernel, inner_kernel, lean_kernel

_MOST_NODES = 2**20


class Leg(NamedTuple):
    """The way from one visit to the next. `solution.VISIT` explains the fields."""

    first_link: int
    n_links: int
    least_cost: int
    least_cost_m: int
    least_distance_cost: int
    least_distance_m: int
    least_s: int


@inline_kernel
def leg_between(data: ProblemData, origin: Struct, target: Struct) -> Leg:
    """Return the leg that two visits would have if one followed the other."""
    links = data.links
    pair = origin.node * len(data.outgoing) + target.node
    cheapest = links.first[pair] + 0
    shortest = links.first[pair + 1] - 1
    if cheapest > shortest:
        is_missing = int(origin.node != target.node) + 0  # the leg of an empty route has no link either, but is free
        cost = is_missing * data.missing_arc_cost
        return Leg(cheapest, 1 - is_missing, cost, 0, cost, 0, is_missing * data.missing_arc_s)
    return Leg(
        first_link=cheapest,
        n_links=shortest - cheapest + 1,
        least_cost=links.cost[cheapest] + 0,
        least_cost_m=links.metres[cheapest] + 0,
        least_distance_cost=links.cost[shortest] + 0,
        least_distance_m=links.metres[shortest] + 0,
        least_s=links.seconds[cheapest] + 0,
    )


@inner_kernel
def _drop_leg(route: Struct, origin: Struct, target: Struct) -> None:
    """Take the leg between two successive visits out of the route's sums."""
    route.least_cost -= origin.least_cost
    route.least_cost_m -= origin.least_cost_m
    route.least_distance_cost -= origin.least_distance_cost
    route.least_distance_m -= origin.least_distance_m
    route.least_s -= origin.least_s
    route.missing_arcs -= origin.n_links == 0
    route.key ^= hash64(origin.node * _MOST_NODES + target.node)


@inner_kernel
def _add_leg(data: ProblemData, route: Struct, origin: Struct, target: Struct) -> None:
    """Make one visit follow another, and add their leg to the route's sums."""
    leg = leg_between(data, origin, target)
    origin.next, target.prev = target.id, origin.id
    origin.first_link, origin.n_links = leg.first_link, leg.n_links
    origin.least_cost, origin.least_cost_m = leg.least_cost, leg.least_cost_m
    origin.least_distance_cost, origin.least_distance_m = leg.least_distance_cost, leg.least_distance_m
    origin.least_s = leg.least_s
    route.least_cost += leg.least_cost
    route.least_cost_m += leg.least_cost_m
    route.least_distance_cost += leg.least_distance_cost
    route.least_distance_m += leg.least_distance_m
    route.least_s += leg.least_s
    route.missing_arcs += leg.n_links == 0
    route.key ^= hash64(origin.node * _MOST_NODES + target.node)


@inline_kernel
def touch(solution: Solution, route: Struct) -> None:
    """Note that a candidate route may differ from the current one."""
    counters = solution.counters
    if route.touched != counters.step:
        route.touched = counters.step
        solution.touched[counters.n_touched] = route.id
        counters.n_touched += 1


@inner_kernel
def set_fleet(data: ProblemData, visits: Structs, route: Struct, fleet: int) -> None:
    """Give a route to a fleet, with that fleet's depot and limits. The caller accounts for the robots."""
    depot = visits[route.depot_visit]
    last, first = visits[depot.prev], visits[depot.next]
    _drop_leg(route, depot, first)
    if route.size:
        _drop_leg(route, last, depot)
    route.key ^= hash64(-1 - route.fleet) ^ hash64(-1 - fleet)
    robot = data.fleets[fleet]
    route.fleet, depot.node = fleet, robot.depot
    route.capacity, route.range_m, route.day_s = robot.capacity, robot.range_m, robot.day_s
    route.is_courier = robot.is_courier
    _add_leg(data, route, depot, first)
    if route.size:
        _add_leg(data, route, last, depot)


@inner_kernel
def _empty_route(solution: Solution) -> Struct:
    """Return a route for a new robot: one that this step has emptied if there is any, or else the first empty one."""
    routes, counters = solution.candidate.routes, solution.counters
    for k in range(counters.n_touched):
        if routes[solution.touched[k]].size == 0:
            return routes[solution.touched[k]]
    slot = len(solution.candidate.spare_robots)
    while routes[slot].size:
        slot += 1
    counters.n_slots = max(counters.n_slots, slot + 1)
    return routes[slot]


@inline_kernel
def insert(data: ProblemData, solution: Solution, visit: Struct, after: Struct) -> Struct:
    """Put an unrouted customer after a visit, or on a new robot if that is a fleet's empty route. Return the route."""
    visits, spare_robots = solution.candidate.visits, solution.candidate.spare_robots
    route = solution.candidate.routes[after.route]
    if route.id < len(spare_robots):
        fleet = route.fleet
        route = _empty_route(solution)
        if route.fleet != fleet:
            set_fleet(data, visits, route, fleet)
        after = visits[route.depot_visit]
    touch(solution, route)
    spare_robots[route.fleet] -= route.size == 0
    following = visits[after.next]
    _drop_leg(route, after, following)
    _add_leg(data, route, after, visit)
    _add_leg(data, route, visit, following)
    visit.route = route.id
    route.size += 1
    route.load += visit.demand
    route.least_s += visit.service_s
    return route


@inline_kernel
def remove(data: ProblemData, solution: Solution, visit: Struct) -> None:
    """Take a customer out of its route."""
    candidate = solution.candidate
    route = candidate.routes[visit.route]
    previous, following = candidate.visits[visit.prev], candidate.visits[visit.next]
    touch(solution, route)
    _drop_leg(route, previous, visit)
    _drop_leg(route, visit, following)
    _add_leg(data, route, previous, following)
    visit.route = UNROUTED
    route.size -= 1
    route.load -= visit.demand
    route.least_s -= visit.service_s
    candidate.spare_robots[route.fleet] += route.size == 0


@lean_kernel
def add_route(data: ProblemData, solution: Solution, fleet: int, customers: I32) -> None:
    """Send a spare robot of a fleet to unrouted customers, in order."""
    visits = solution.candidate.visits
    after = visits[solution.candidate.routes[fleet].depot_visit]
    for customer in customers:
        insert(data, solution, visits[customer], after)
        after = visits[customer]


@inline_kernel
def _copy_route(source: RouteSet, target: RouteSet, slot: int) -> None:
    new, old = source.routes[slot], target.routes[slot]
    target.spare_robots[old.fleet] += old.size > 0
    target.spare_robots[new.fleet] -= new.size > 0
    target.routes[slot] = new
    visit = source.visits[new.depot_visit]
    for _ in range(new.size + 1):
        target.visits[visit.id] = visit
        if len(source.times):
            target.times[visit.id] = source.times[visit.id]
        visit = source.visits[visit.next]


@inline_kernel
def end_step(solution: Solution, accept: bool) -> None:
    """Make the candidate the current solution if `accept`, and otherwise undo its edits."""
    counters, total = solution.counters, solution.total
    source = solution.candidate if accept else solution.current
    target = solution.current if accept else solution.candidate
    for k in range(counters.n_touched):
        slot = solution.touched[k]
        if accept:
            new, old = source.routes[slot], target.routes[slot]
            total.cost += new.cost + new.price - old.cost - old.price
            total.excess_load += new.excess_load - old.excess_load
            total.excess_m += new.excess_m - old.excess_m
            total.excess_s += new.excess_s - old.excess_s
            total.violations += new.violations - old.violations
        _copy_route(source, target, slot)
    counters.n_touched = 0
    counters.step += 1


@lean_kernel
def end_partial_step(solution: Solution, accept: bool, customers: I32) -> None:
    """End a step that inserted `customers`. To undo it also frees those whom the current solution does not serve."""
    end_step(solution, accept)
    for customer in customers:
        solution.candidate.visits[customer].route = solution.current.visits[customer].route
