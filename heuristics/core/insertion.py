"""The cheapest positions for a customer, judged by links.

This is the greedy insertion with blinks of Christiaens and Vanden Berghe (2020), over penalised costs.
"""

from typing import NamedTuple

import numpy as np

from heuristics.core.cost_evaluator import LINK_CHOICE, PER_RULE, cost_of_saving_metres, list_link_choices, penalty
from heuristics.core.edits import leg_between
from heuristics.core.problem_data import COST, INTO, METRES, ONWARD, ProblemData
from heuristics.core.random_numbers import GENERATOR, uniform
from heuristics.core.solution import UNROUTED, Solution
from heuristics.core.time_windows import (
    Insertion,
    cost_of_being_out,
    count_breaks,
    quick_warp_and_waiting,
    warp_and_waiting,
)
from instances.network.tables import MUST_SERVE
from instances.runtime.jit import I64, Struct, Structs, inline_kernel, inner_kernel, new_struct, struct_type

ALL_ROUTES = 0  # as the breadth
MOST_TRIES = 8
USUAL_OPENING = 0.2  # where whole routes are built at once

#   blink_rate  the probability that a position is overlooked
#   tie_margin  above 0, a later position takes the place of one that is just as cheap
#   luck        the share by which a route's true cost may lie below its cost over links: 0 unless those are typical
#   breadth     an insertion looks at the routes of this many neighbours, the customer itself included; or ALL_ROUTES
#   tries       the number of positions whose true costs are compared. With 1, the links decide
#   opening     the share of a new route's cost that is held against the courier's price. Later customers bear the rest
INSERTION_PARAMETERS = struct_type(f8="blink_rate tie_margin luck opening", i8="breadth tries")

# A place for a customer: the visit that it would follow, and the rise in penalised cost.
POSITION = struct_type(f8="rise", i8="after")

_TRUSTING_RATE = 0.5
_NO_CUTOFF = 1e300
_NO_VISIT = -1


class RepairState(NamedTuple):
    """What a repair needs besides the problem and the solution. Each thread has its own."""

    weights: Struct  # PER_RULE: the penalty weights
    parameters: Struct  # INSERTION_PARAMETERS
    random: Struct  # GENERATOR
    positions: Structs  # the answer of `cheapest_positions`
    listed: I64  # scratch: the routes that an insertion looks at
    link_choices: Structs  # scratch for the cost evaluator


def new_repair_state(n_slots: int, seed: int) -> RepairState:
    """Return a state whose insertions look at all routes, never blink, and trust the links. Its weights are unset."""
    parameters = new_struct(INSERTION_PARAMETERS)
    parameters.breadth, parameters.tries, parameters.opening = ALL_ROUTES, 1, 1.0
    random = new_struct(GENERATOR)
    random.state = seed
    return RepairState(
        weights=new_struct(PER_RULE),
        parameters=parameters,
        random=random,
        positions=np.zeros(MOST_TRIES + 2, POSITION),
        listed=np.empty(n_slots + 1, np.int64),
        link_choices=np.empty(n_slots + 2, LINK_CHOICE),
    )


@inline_kernel
def _list_routes(data: ProblemData, solution: Solution, repair: RepairState, visit: Struct) -> int:
    """List the routes to look at: new robots, those that this step has touched, and those of neighbours or else all.

    Each route is written to the list, and stays there only if the count then rises. That spares the hot loop a branch.
    """
    visits, routes = solution.candidate.visits, solution.candidate.routes
    spare_robots, counters = solution.candidate.spare_robots, solution.counters
    listed, breadth = repair.listed, repair.parameters.breadth
    counters.listing += 1
    stamp, count = counters.listing, 0
    routes[UNROUTED].listed = stamp
    for fleet in range(data.courier):
        listed[count] = fleet
        count += spare_robots[fleet] > 0
    for k in range(counters.n_touched):
        route = routes[solution.touched[k]]
        route.listed = stamp
        listed[count] = route.id
        count += (route.size > 0) & (route.is_courier == 0)
    for rank in range(1, breadth):
        slot = visits[data.neighbours[visit.node, rank]].route
        listed[count] = slot
        count += (routes[slot].listed != stamp) & (routes[slot].is_courier == 0)
        routes[slot].listed = stamp
    if breadth == ALL_ROUTES or count == 0:
        for slot in range(len(spare_robots), counters.n_slots):
            listed[count] = slot
            count += (routes[slot].size > 0) & (routes[slot].listed != stamp) & (routes[slot].is_courier == 0)
    return count


@inline_kernel
def cheapest_positions(data: ProblemData, solution: Solution, repair: RepairState, visit: Struct) -> int:
    """Fill `repair.positions` with the `tries` cheapest positions for a customer, in order. Return their number.

    With more than one try a new robot is added to them, since the timetable may allow none of the others. So is
    the courier, who is the only position if the links find none cheaper.
    """
    visits, routes = solution.candidate.visits, solution.candidate.routes
    n_fleets = len(solution.candidate.spare_robots)
    weights, parameters, positions, choices = repair.weights, repair.parameters, repair.positions, repair.link_choices
    outgoing, incoming = data.outgoing[visit.node], data.incoming[visit.node]
    windows, times, node = data.windows, solution.candidate.times, visit.node + 0
    metre_weight = weights.metres
    found = 0
    cutoff = _NO_CUTOFF  # a position is of use only if its rise is below this
    new_robot, new_robot_rise = _NO_VISIT, 0.0
    for k in range(_list_routes(data, solution, repair, visit)):
        route = routes[repair.listed[k]]
        # A position's rise is at least this plus its detour, unless the new legs make battery cheaper to save.
        least_rise = weights.load * max(0, route.load + visit.demand - route.capacity) - penalty(weights, route)
        least_rise -= route.waiting_cost  # the customer may fill the time that the robot waits
        if route.id < n_fleets:
            least_rise += data.fleets[route.id].route_cost
        if least_rise >= cutoff:
            continue
        metres_left = route.range_m - route.least_distance_m
        following = visits[route.depot_visit]
        for _ in range(route.size + 1):
            after, following = following, visits[following.next]

            # Two rows of the tables rule out most positions.
            detour = incoming[after.node, COST] + outgoing[following.node, COST] - after.least_cost
            detour_m = incoming[after.node, METRES] + outgoing[following.node, METRES] - after.least_distance_m
            excess_m = detour_m - metres_left
            battery_penalty = metre_weight * max(0, excess_m)
            if detour + battery_penalty + least_rise >= cutoff:
                continue

            # Windows rule out most of the rest in constant time. Only breaks make it take a pass over the route.
            warp = out_cost = 0
            if len(times):
                leg_in_s = windows.leg_s[node, after.node, INTO] + 0
                added_s = leg_in_s + windows.leg_s[node, following.node, ONWARD] - after.least_s
                insertion = Insertion(after.id + 0, node, leg_in_s, added_s + visit.service_s)
                on_legs_s = route.least_s - route.service_s + added_s
                warp, waiting_s = quick_warp_and_waiting(windows, times[after.id], insertion)
                out_cost = cost_of_being_out(windows, on_legs_s, waiting_s)
                added_cost = max(detour, out_cost - route.link_cost + route.waiting_cost)
                if added_cost + battery_penalty + weights.seconds * warp + least_rise >= cutoff:
                    continue
                if (warp or windows.per_second_out) and route.breaks + count_breaks(windows, node):
                    warp, waiting_s = warp_and_waiting(windows, visits, route, insertion)
                    out_cost = cost_of_being_out(windows, on_legs_s, waiting_s)

            # The others are evaluated in full, as `cost_evaluator.evaluate` would after the insertion.
            leg_in, leg_out = leg_between(data, after, visit), leg_between(data, visit, following)
            detour_s = leg_in.least_s + visit.service_s + leg_out.least_s - after.least_s
            excess_s = max(warp, route.least_s + detour_s - route.day_s)
            missing_arcs = route.missing_arcs + (leg_in.n_links == 0) + (leg_out.n_links == 0) - (after.n_links == 0)
            rise = least_rise + weights.seconds * excess_s + weights.violations * missing_arcs
            rise -= route.link_cost - route.waiting_cost
            if excess_m > 0:
                added_cost = leg_in.least_distance_cost + leg_out.least_distance_cost - after.least_distance_cost
                rise += max(route.least_distance_cost + added_cost, out_cost) + battery_penalty
            else:
                link_cost = route.least_cost + detour
                rise += max(link_cost, out_cost)
                added_m = leg_in.least_cost_m + leg_out.least_cost_m - after.least_cost_m
                metres_to_save = route.least_cost_m + added_m - route.range_m
                if metres_to_save > 0 and rise < cutoff:
                    count = list_link_choices(visits, route, after.id + 0, choices)
                    choices[count].chosen = leg_in.first_link
                    choices[count].shortest = leg_in.first_link + leg_in.n_links - 1
                    choices[count + 1].chosen = leg_out.first_link
                    choices[count + 1].shortest = leg_out.first_link + leg_out.n_links - 1
                    saving_cost = cost_of_saving_metres(data.links, choices, count + 2, metres_to_save)
                    rise += max(0, saving_cost - max(0, out_cost - link_cost))  # slower links first replace waiting
            if rise >= cutoff:
                continue
            if found and uniform(repair.random) < parameters.blink_rate:
                continue

            # Sort the position into the list. If that is full, its last one drops out.
            found = min(found + 1, parameters.tries)
            rank = found - 1
            while rank and positions[rank - 1].rise > rise:
                positions[rank] = positions[rank - 1]
                rank -= 1
            positions[rank].rise, positions[rank].after = rise, after.id
            if found == parameters.tries:
                cutoff = positions[found - 1].rise + parameters.tie_margin
            if rank == 0 and route.id < n_fleets:
                new_robot, new_robot_rise = after.id, rise
    new_robot_dropped_out = new_robot != _NO_VISIT and new_robot_rise > cutoff
    if parameters.tries > 1 and new_robot_dropped_out:
        positions[found].rise, positions[found].after = new_robot_rise, new_robot
        found += 1

    skip_cost = data.skip_cost[node]
    if skip_cost == MUST_SERVE:
        return found
    courier = routes[data.courier].depot_visit
    if found == 0 or skip_cost < positions[0].rise:
        opens_a_route = new_robot != _NO_VISIT and parameters.opening * new_robot_rise < skip_cost
        positions[0].after = new_robot if opens_a_route else courier
        return 1
    positions[found].rise, positions[found].after = skip_cost, courier
    return found + 1 if parameters.tries > 1 else found


@inner_kernel
def draw_opening(random: Struct) -> float:
    """Return the `opening` of a step. A robot seldom pays for its first customer, so some steps take it on trust."""
    draw = uniform(random)
    return draw if draw < _TRUSTING_RATE else 1.0
