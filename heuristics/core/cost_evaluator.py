"""What a route costs over links, by how much it breaks each rule, and the penalty for that.

The search minimises the *penalised cost*: a route's cost, plus for each rule a weight times the route's excess.
"""

from typing import NamedTuple

from heuristics.core.problem_data import ProblemData
from heuristics.core.solution import RouteSet
from heuristics.core.time_windows import cost_of_being_out, time_route
from instances.network.links import Links
from instances.runtime.jit import Struct, Structs, inline_kernel, inner_kernel, struct_type


class PerRule(NamedTuple):
    """One figure for each rule that a solution may break. As penalty weights, they are costs for each unit."""

    load: float  # over the capacity
    metres: float  # over the range
    seconds: float  # over the day, or of time warp
    violations: float  # missing arcs, and customers on routes that have no schedule


PER_RULE = struct_type(f8=" ".join(PerRule._fields))  # the same figures, in a form that kernels can write to

# A leg with parallel links, while the battery is shared out: the link chosen by now, and the one that walks least.
LINK_CHOICE = struct_type(i8="chosen shortest")


@inner_kernel
def penalty(weights: Struct, route: Struct) -> float:
    """Return the penalty of an evaluated route or of a total. Weights are positive, so 0 means no broken rule."""
    for_load_and_battery = weights.load * route.excess_load + weights.metres * route.excess_m
    for_day_and_violations = weights.seconds * route.excess_s + weights.violations * route.violations
    return float(for_load_and_battery + for_day_and_violations)


@inline_kernel
def count_broken_rules(counts: Struct, total: Struct) -> None:
    """Add 1 to the count of each rule that a solution with this total breaks."""
    counts.load += total.excess_load > 0
    counts.metres += total.excess_m > 0
    counts.seconds += total.excess_s > 0
    counts.violations += total.violations > 0


@inner_kernel
def list_link_choices(visits: Structs, route: Struct, except_after: int, choices: Structs) -> int:
    """List the route's legs that have parallel links, but for the one after a given visit. Return their number."""
    count = 0
    visit = visits[route.depot_visit]
    for _ in range(route.size + 1):
        if visit.n_links > 1 and visit.id != except_after:
            choices[count].chosen = visit.first_link
            choices[count].shortest = visit.first_link + visit.n_links - 1
            count += 1
        visit = visits[visit.next]
    return count


@inner_kernel
def cost_of_saving_metres(links: Links, choices: Structs, count: int, metres: int) -> int:
    """Return the extra cost of walking `metres` less on the first `count` legs of `choices`, which must allow that.

    This is a multiple-choice knapsack problem, solved greedily: change to the link that adds the least cost for each
    metre that is still to be saved. The answer is that of a real choice of links, so it is never too low.
    """
    extra_cost = 0
    while metres > 0:
        best_ratio, best_leg, best_link = 1e30, 0, 0
        for leg in range(count):
            chosen = choices[leg].chosen
            for link in range(chosen + 1, choices[leg].shortest + 1):
                saved = links.metres[chosen] - links.metres[link]
                ratio = (links.cost[link] - links.cost[chosen]) / min(saved, metres)
                if ratio < best_ratio:
                    best_ratio, best_leg, best_link = ratio, leg, link
                if saved >= metres:  # later links cost more, and save nothing that is needed
                    break
        chosen = choices[best_leg].chosen
        extra_cost += links.cost[best_link] - links.cost[chosen]
        metres -= links.metres[chosen] - links.metres[best_link]
        choices[best_leg].chosen = best_link
    return extra_cost


@inline_kernel
def evaluate(data: ProblemData, route_set: RouteSet, route: Struct, choices: Structs) -> None:
    """Work out a route's cost over links and its excesses from its sums. `choices` is scratch space.

    `insertion.cheapest_positions` works out the same figures for a route with one more customer.
    """
    links, visits = data.links, route_set.visits
    if route.is_courier:
        route.price = data.skip_cost[visits[route.depot_visit].next] if route.size else 0
        route.cost = route.link_cost = route.waiting_cost = 0
        route.excess_load = route.excess_m = route.excess_s = route.violations = 0
        return

    route.price = data.fleets[route.fleet].route_cost if route.size else 0
    route.excess_load = max(0, route.load - route.capacity)
    route.excess_m = max(0, route.least_distance_m - route.range_m)
    route.excess_s = max(0, route.least_s - route.day_s)
    route.violations = route.missing_arcs
    if route.excess_m:
        route.link_cost = route.least_distance_cost
    else:
        route.link_cost = route.least_cost
        metres_to_save = route.least_cost_m - route.range_m
        if metres_to_save > 0:
            no_visit = len(visits)
            count = list_link_choices(visits, route, no_visit, choices)
            route.link_cost += cost_of_saving_metres(links, choices, count, metres_to_save)
    if len(route_set.times):
        time_route(data.windows, visits, route_set.times, route)
        out_cost = cost_of_being_out(data.windows, route.least_s - route.service_s, route.waiting_s)
        route.waiting_cost = max(0, out_cost - route.link_cost)
        route.link_cost += route.waiting_cost
    route.cost = route.link_cost
