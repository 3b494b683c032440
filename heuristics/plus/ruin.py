"""What a step of drp-plus destroys, and the order in which it repairs.

String removal and the orders are those of SISR, "Slack Induction by String Removals for Vehicle Routing Problems"
(Christiaens and Vanden Berghe, 2020). Some steps first make one of three larger moves, which string removal cannot.
"""

from typing import NamedTuple

from heuristics.core.edits import insert, remove, set_fleet, touch
from heuristics.core.problem_data import ProblemData
from heuristics.core.random_numbers import uniform
from heuristics.core.solution import Solution
from heuristics.core.time_windows import warp_of_joining
from instances.runtime.jit import F64, I32, I64, Struct, Structs, inner_kernel

_SPLIT_RATE = 0.5  # the probability that a string is split
_SPLIT_DEPTH = 0.1  # the probability that the part which a split string preserves stops growing, at each customer

_FORWARDS_RATE = 0.5  # the probability that 2-opt* reverses nothing
_FORWARDS_RATE_WITH_WINDOWS = 0.9  # a reversed part of a route is seldom in time

# The orders of a repair have odds of 4 : 4 : 2 : 1. These are the running totals.
_AT_RANDOM, _BY_DEMAND, _FAR_FIRST, _NEAR_FIRST = 4, 8, 10, 11

_NO_ROUTE = -1


class RuinState(NamedTuple):
    """The arrays that one thread needs to choose and to order the customers that it removes."""

    customers: I64  # all those of the solution
    depot_cost: F64  # by customer: the least cost of the way from a depot
    removed: I32  # the answer of `select_strings`
    sort_keys: F64  # scratch


@inner_kernel
def change_fleet(data: ProblemData, solution: Solution, random: Struct, route: Struct) -> None:
    """Hand a route to a random fleet. If that has no spare robot, one of its routes changes the other way."""
    visits, routes = solution.candidate.visits, solution.candidate.routes
    spare_robots = solution.candidate.spare_robots
    old_fleet = route.fleet
    new_fleet = int(uniform(random) * data.courier)
    if spare_robots[new_fleet]:
        spare_robots[old_fleet] += 1
        spare_robots[new_fleet] -= 1
    else:
        partner, seen = _NO_ROUTE, 0
        for slot in range(len(spare_robots), solution.counters.n_slots):
            if routes[slot].size and routes[slot].fleet == new_fleet:
                seen += 1
                if uniform(random) * seen < 1:  # reservoir sampling: in the end, each is as likely as any other
                    partner = slot
        if partner == _NO_ROUTE:
            return
        touch(solution, routes[partner])
        set_fleet(data, visits, routes[partner], old_fleet)
    touch(solution, route)
    set_fleet(data, visits, route, new_fleet)


@inner_kernel
def two_opt_star(
    data: ProblemData, solution: Solution, random: Struct, seed: Struct, other: Struct, most_warp: float
) -> None:
    """Exchange the ends of two routes, so that `other` follows `seed`: 2-opt* (Potvin and Rousseau, 1995).

    `other` brings along either the customers after it or, in reverse, those before it. The customers that followed
    `seed` take their place. Nothing is done if an exchange forwards would add more than `most_warp` of time warp.
    """
    visits, n = solution.candidate.visits, len(data.neighbours)
    windows, times = data.windows, solution.candidate.times
    forwards = uniform(random) < (_FORWARDS_RATE_WITH_WINDOWS if len(times) else _FORWARDS_RATE)
    if len(times) and forwards:
        warp = warp_of_joining(windows, times, visits, seed, other)
        warp += warp_of_joining(windows, times, visits, visits[other.prev], visits[seed.next])
        if warp > most_warp:
            return
    anchor = visits[other.prev if forwards else other.next]  # the visit beside `other` that stays on its route
    end, moving = seed, other
    while moving.id < n:
        following = visits[moving.next if forwards else moving.prev]
        remove(data, solution, moving)
        insert(data, solution, moving, end)
        end, moving = moving, following
    while end.next < n:
        moving = visits[end.next]
        remove(data, solution, moving)
        insert(data, solution, moving, anchor if forwards else visits[anchor.prev])
        anchor = moving


@inner_kernel
def split_route(data: ProblemData, solution: Solution, seed: Struct) -> None:
    """Hand `seed` and the customers after it to a new robot of the same fleet, if there is one to spare.

    Under windows it often pays to take more robots, but seldom for the one customer that an insertion would move.
    """
    visits, routes, n = solution.candidate.visits, solution.candidate.routes, len(data.neighbours)
    fleet = routes[seed.route].fleet
    if not solution.candidate.spare_robots[fleet]:
        return
    end, moving = visits[routes[fleet].depot_visit], seed
    while moving.id < n:
        following = visits[moving.next]
        remove(data, solution, moving)
        insert(data, solution, moving, end)
        end, moving = moving, following


@inner_kernel
def select_strings(
    data: ProblemData, solution: Solution, random: Struct, parameters: Struct, seed: int, removed: I32
) -> int:
    """List a string of successive customers from each of a few routes near `seed`. Return the number of customers.

    A split string preserves some customers in its middle, which stay where they are. Some of the skipped customers on
    the way are listed too, and count as no string.
    """
    visits, routes = solution.candidate.visits, solution.candidate.routes
    counters, n = solution.counters, len(data.neighbours)
    most_strings = 4 * parameters.mean_removed / (1 + parameters.longest_string) - 1
    strings_left = 1 + int(uniform(random) * most_strings)
    counters.listing += 1
    count = 0
    skipped_left = int(uniform(random) * 2 * parameters.mean_removed) + 1 if len(data.fleets) > data.courier else 0
    for customer in data.neighbours[seed]:
        visit = visits[customer]
        route = routes[visit.route]
        if route.listed == counters.listing:
            continue
        route.listed = counters.listing
        if route.is_courier:
            removed[count] = customer
            count += skipped_left > 0
            skipped_left -= 1
            continue

        length = min(route.size, 1 + int(uniform(random) * min(route.size, parameters.longest_string)))
        preserved = 0
        if 1 < length < route.size and uniform(random) < _SPLIT_RATE:
            preserved = 1
            while length + preserved < route.size and uniform(random) > _SPLIT_DEPTH:
                preserved += 1
        span = length + preserved

        # The span reaches a random way past the customer, and is pushed back where it would meet the depot.
        ahead = int(uniform(random) * span)
        first, last, covered = visit, visit, 1
        while covered <= ahead and last.next < n:
            last = visits[last.next]
            covered += 1
        while covered < span and first.prev < n:
            first = visits[first.prev]
            covered += 1

        preserved_from = 1 + int(uniform(random) * (length - 1))
        visit = first
        for position in range(span):
            if not preserved_from <= position < preserved_from + preserved:
                removed[count] = visit.id
                count += 1
            visit = visits[visit.next]
        strings_left -= 1
        if strings_left <= 0:
            break
    return count


@inner_kernel
def sort_for_repair(random: Struct, visits: Structs, depot_cost: F64, removed: I32, keys: F64) -> None:
    """Sort customers in one of four orders: at random, by falling demand, far ones first, or near ones first.

    None goes by windows: orders by their width, opening or closing gave no cheaper plans.
    """
    draw = _NEAR_FIRST * uniform(random)
    for k in range(len(removed)):
        customer = removed[k]
        key = uniform(random)  # the whole key of the random order. In the others it breaks ties
        if _AT_RANDOM <= draw < _BY_DEMAND:
            key -= visits[customer].demand
        elif _BY_DEMAND <= draw < _FAR_FIRST:
            key -= depot_cost[customer]
        elif draw >= _FAR_FIRST:
            key += depot_cost[customer]
        at = k  # an insertion sort, as the customers are few
        while at and keys[at - 1] > key:
            removed[at], keys[at] = removed[at - 1], keys[at - 1]
            at -= 1
        removed[at], keys[at] = customer, key
