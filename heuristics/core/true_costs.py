"""The true, timetabled cost of a route under search, with a hash table of the scheduler's answers.

Journeys are worked out on demand, and a kernel cannot do that. When one is missing, the step sets `status.pending` and
counts as rejected. Python then finds the journey and replays the step from the same random state, so a search never
depends on which journeys happened to be known.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.core.cost_evaluator import penalty
from instances.network.costing import true_cost
from instances.network.scheduler import Scheduler
from instances.network.tables import Tables
from instances.network.workspace import PENDING, UNDRIVABLE, Workspace
from instances.runtime.jit import I32, Struct, Structs, inner_kernel, new_struct, struct_type
from instances.transit.rules import UNLIMITED

#   timed           whether changed routes get their true cost. If not, their cost over links stands in for it
#   pending         whether the last step needed a journey that is not known yet
#   underestimates  the number of routes whose true cost was above their cost over links
STATUS = struct_type(i8="timed pending underestimates")

# `cost` is a route's true cost or UNDRIVABLE if `exact`, and otherwise a lower bound on it.
CACHE_ENTRY = struct_type(i8="key cost exact")


class Costing(NamedTuple):
    """What kernels need to ask the scheduler for true costs. Each thread has its own."""

    tables: Tables
    work: Workspace
    status: Struct
    cache: Structs  # a hash table by the route's key, in which a new entry replaces the old one
    order: I32  # scratch: a route's customers


def new_costing(scheduler: Scheduler) -> Costing:
    """Return the arrays for one thread. True costs are switched on, unless the links give them already."""
    n = scheduler.network.n_customers
    status = new_struct(STATUS)
    status.timed = not scheduler.network.links_are_exact
    cache = np.zeros(min(2**19, 2 ** (n.bit_length() + 11)), CACHE_ENTRY)
    return Costing(scheduler.tables, scheduler.work, status, cache, np.empty(n, np.int32))


@inner_kernel
def true_penalised_cost(costing: Costing, weights: Struct, visits: Structs, route: Struct, most: float) -> float:
    """Give an evaluated route its true cost, and return that plus its penalty. Above `most` it may return infinity.

    A route that breaks a rule over links keeps its cost over links. A route that has no schedule gets a violation for
    each customer, which pays the search to take customers out of it.
    """
    route_penalty = penalty(weights, route)
    if route_penalty > 0 or route.size == 0 or route.is_courier or not costing.status.timed:
        return float(route.cost + route_penalty)
    if_undrivable: float = route.link_cost + weights.violations * route.size
    # If even an undrivable route would be good enough, the scheduler must tell it from one that is merely dear.
    cutoff = UNLIMITED if most >= if_undrivable else math.floor(most)

    entry = costing.cache[route.key & (len(costing.cache) - 1)]
    is_answered = entry.key == route.key and (entry.exact != 0 or entry.cost > cutoff)
    if not is_answered:
        visit = visits[route.depot_visit]
        service_cost = 0
        for position in range(route.size):
            visit = visits[visit.next]
            costing.order[position] = visit.id
            service_cost += costing.tables.nodes.service_cost[visit.id]
        cost = true_cost(costing.tables, costing.work, route.fleet, costing.order[: route.size], cutoff + service_cost)
        if cost == PENDING:
            costing.status.pending = True
            return math.inf
        entry.key = route.key
        if cost != UNDRIVABLE:
            entry.cost, entry.exact = cost - service_cost, True
        elif cutoff == UNLIMITED:
            entry.cost, entry.exact = UNDRIVABLE, True
        else:
            entry.cost, entry.exact = cutoff + 1, False

    if entry.cost <= cutoff:
        route.cost = entry.cost
        return float(route.cost)
    route.violations = route.size
    return if_undrivable if cutoff == UNLIMITED else math.inf
