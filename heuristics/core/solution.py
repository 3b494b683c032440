"""The solution under search, as arrays that kernels can edit in constant time.

A route is a ring of visits through one visit that stands for its depot. Visits 0 to n - 1 are the customers, and visit
n + r is the depot visit of the route in slot r. Slot f, for each fleet f, holds a route that stays empty: to insert a
customer there means to take a new robot of that fleet. Costs leave out service, which is the same for every plan.
A skipped customer has a route of their own, in the courier's fleet, and their service is taken off its price.

Unlike a plan, a solution may break the limits on load, battery and time, at a penalty. It never has too many robots.
"""

from typing import NamedTuple

import numpy as np

from heuristics.core.problem_data import fleet_records
from heuristics.core.time_windows import LEG_TIMES
from instances.network.network import Network
from instances.network.plans import Tour
from instances.runtime.jit import I64, Struct, Structs, new_struct, struct_type

UNROUTED = 0  # as the route of a customer who is on none. The route in slot 0 is always empty

# A visit also describes the leg from it to the next visit. It takes 56 bytes, and kernels are slower if it grows.
#   first_link, n_links                    the leg's parallel links; none if it is a missing arc
#   least_cost, least_cost_m               the cost and the metres of the cheapest of them
#   least_distance_m, least_distance_cost  the metres and the cost of the one that walks least
#   least_s                                a lower bound on the time that the leg takes
VISIT = struct_type(
    u4="next prev node route",
    i4="least_cost least_distance_m least_cost_m least_distance_cost least_s first_link n_links id demand service_s",
)

#   capacity, range_m, day_s               the limits of the route's fleet
#   is_courier, price                      whether that is the courier's; and what it or the robot costs, beside `cost`
#   size, load, missing_arcs, least_*      sums over its visits and legs, which every edit keeps. `least_s` has service
#   key                                    a hash of the fleet and the order of the customers
#   link_cost                              the cost of a choice of links that is within the battery, if there is one
#   waiting_cost                           the part of that which is due to waiting for openings
#   service_s, waiting_s, breaks           under windows: its service, its least waiting, and its customers' breaks
#   cost                                   the true cost once the scheduler has been asked, and `link_cost` until then
#   excess_load, excess_m, excess_s        by how much the route is over each limit; under windows, its time warp
#   violations                             its missing arcs; or its size, if the scheduler finds no schedule
#   touched, listed                        the last `step` that edited the route, and the last `listing` that met it
ROUTE = struct_type(
    i8="listed size load capacity depot_visit link_cost excess_load excess_m excess_s violations range_m day_s "
    "least_cost least_cost_m least_distance_cost least_distance_m least_s missing_arcs cost id fleet touched key "
    "waiting_cost service_s waiting_s breaks is_courier price",
)

# The sums of these figures over the current routes. `cost` has their prices too.
TOTAL = struct_type(i8="cost excess_load excess_m excess_s violations")

#   step, listing                          stamps that only grow, so that no mark on a route ever has to be cleared
#   n_touched                              the number of routes that this step has edited
#   n_slots                                no route from this slot on has ever had a customer
COUNTERS = struct_type(i8="step listing n_touched n_slots")


class RouteSet(NamedTuple):
    """Routes with their visits, and by fleet the number of robots that have no route."""

    visits: Structs
    routes: Structs
    times: Structs  # LEG_TIMES by visit, which evaluation keeps. Empty without windows
    spare_robots: I64


class Solution(NamedTuple):
    """The current routes, and a candidate that a step edits. They differ only in the routes that it has touched."""

    candidate: RouteSet
    current: RouteSet
    total: Struct
    counters: Struct
    touched: I64  # the slots of the touched routes


def empty_solution(network: Network, robots: I64) -> Solution:
    """Return a solution that serves nobody, and that may use so many robots of each fleet."""
    candidate, current = _empty_routes(network, robots), _empty_routes(network, robots)
    counters = new_struct(COUNTERS)
    counters.step = 1
    counters.n_slots = len(robots)
    touched = np.empty(len(candidate.routes) + 1, np.int64)
    return Solution(candidate, current, new_struct(TOTAL), counters, touched)


def read_tours(successors: list[int], fleets: list[int], n_customers: int) -> list[Tour]:
    """Return the tours of a solution, given the successor of each visit and the fleet of each route."""
    tours = []
    for slot, fleet in enumerate(fleets):
        customers = []
        visit = successors[n_customers + slot]
        while visit < n_customers:
            customers.append(visit)
            visit = successors[visit]
        if customers:
            tours.append(Tour(fleet, tuple(customers)))
    return tours


def _empty_routes(network: Network, robots: I64) -> RouteSet:
    n, fleets = network.n_customers, fleet_records(network)
    n_fleets = len(fleets)
    n_slots = n_fleets + n
    fleet = np.zeros(n_slots, np.int64)
    fleet[:n_fleets] = np.arange(n_fleets)

    routes = np.zeros(n_slots, ROUTE)
    routes["id"] = np.arange(n_slots)
    routes["depot_visit"] = np.arange(n, n + n_slots)
    routes["fleet"] = fleet
    for name in ("capacity", "range_m", "day_s", "is_courier"):
        routes[name] = fleets[name][fleet]

    visits = np.zeros(n + n_slots, VISIT)
    visits["id"] = visits["next"] = visits["prev"] = np.arange(n + n_slots)
    visits["node"] = np.concatenate([np.arange(n), fleets["depot"][fleet]])
    visits["route"] = np.concatenate([np.full(n, UNROUTED), np.arange(n_slots)])
    visits["n_links"] = 1  # to stay at a node is no missing arc
    visits["demand"][:n] = network.nodes.demand[:n]
    visits["service_s"][:n] = network.nodes.service_s[:n]

    times = np.zeros(len(visits) if network.has_windows else 0, LEG_TIMES)
    times["earliest"] = times["opens_before"] = times["opens_after"] = network.rules.start
    times["latest"] = times["closes_before"] = times["closes_after"] = network.rules.end
    return RouteSet(visits, routes, times, robots.copy())
