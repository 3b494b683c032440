"""Section 4.1: the first solution. As in the paper, its walking routes are built by metres, whatever the rates."""

import numpy as np

from heuristics.core.insertion import MOST_TRIES, USUAL_OPENING
from heuristics.core.search_state import SearchState
from heuristics.paper.walking_times import WalkingTimes
from heuristics.settings import Initial
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.tables import MUST_SERVE
from instances.runtime.budget import Budget
from instances.runtime.jit import I64, Flags
from instances.transit.rules import NO_WAY, walk_seconds

_NO_POSITION = 2**60  # in place of a detour


def initial_solution(state: SearchState, rule: Initial) -> None:
    """Load a first solution: walking routes, then a robot of their own for each remaining customer.

    Customers for whom no robot is left, or whom none can serve alone, go where they cost least. That may break a rule.
    So do all the remaining ones where robots have a price, for a robot each would then be far too dear.
    """
    network = state.network
    spare = network.fleets.count.copy()
    waiting = np.ones(network.n_customers, np.bool_)
    tours = walking_routes(network, rule, spare, waiting, state.budget)
    free_fleets = np.flatnonzero((spare > 0) & (network.fleets.route_cost == 0)).tolist()
    for fleet, customer in _single_routes(state, np.flatnonzero(waiting).tolist(), free_fleets):
        if spare[fleet] and waiting[customer]:
            tours.append(Tour(fleet, (customer,)))
            spare[fleet] -= 1
            waiting[customer] = False
    state.load(tours)
    _insert_largest_first(state, np.flatnonzero(waiting))
    if len(network.skippable):
        state.load(_with_couriers_where_cheaper(state))


def _with_couriers_where_cheaper(state: SearchState) -> list[Tour]:
    """Return the tours, less each that cannot be driven or costs more than to skip its customers, where allowed."""
    network, tours, kept = state.network, state.tours(), []
    for tour, cost in zip(tours, state.scheduler.costs(tours, state.budget), strict=True):
        skip_costs = network.nodes.skip_cost[list(tour.customers)]
        if skip_costs.max() == MUST_SERVE or (cost is not None and cost <= skip_costs.sum()):
            kept.append(tour)
        else:
            kept += [Tour(network.courier, (customer,)) for customer in tour.customers]
    return kept


def _insert_largest_first(state: SearchState, customers: I64) -> None:
    """Put each customer where it costs least, by true costs."""
    parameters = state.repair.parameters
    usual_tries, parameters.opening = parameters.tries, USUAL_OPENING
    parameters.tries = MOST_TRIES if state.costing.status.timed else 1
    for customer in customers[np.argsort(-state.network.nodes.demand[customers], kind="stable")]:
        state.budget.check()
        state.reinsert(np.array([customer], np.int32))
    parameters.tries = usual_tries


def _single_routes(state: SearchState, customers: list[int], fleets: list[int]) -> list[tuple[int, int]]:
    """Return the (fleet, customer) of each drivable route to one customer, cheapest first."""
    tours = [Tour(fleet, (customer,)) for fleet in fleets for customer in customers]
    costs = state.scheduler.costs(tours, state.budget)
    drivable = sorted((cost, tour) for cost, tour in zip(costs, tours, strict=True) if cost is not None)
    return [(tour.fleet, tour.customers[0]) for _, tour in drivable]


def walking_routes(network: Network, rule: Initial, spare: I64, waiting: Flags, budget: Budget) -> list[Tour]:
    """Build routes one at a time from the customers that a robot can serve on foot. Updates `spare` and `waiting`.

    A route starts from the nearest such customer under `ci`, and from the farthest under `si`. It belongs to the
    fleet with the nearest depot, and of those to the one with the largest robots.
    """
    n, fleets, nodes = network.n_customers, network.fleets, network.nodes
    by_size = np.argsort(-fleets.capacity, kind="stable")
    depots = fleets.depot[by_size]
    # These tables have a row for each fleet, largest robots first, and a column for each customer.
    out = network.walk_m[depots, :n].astype(np.int64)
    back = network.walk_m[:n, depots].T.astype(np.int64)
    seconds = _seconds(network, out) + _seconds(network, back) + nodes.service_s[:n]
    on_foot = np.maximum(out, back) < NO_WAY
    on_foot &= nodes.demand[:n] <= fleets.capacity[by_size, None]
    on_foot &= out + back <= fleets.range_m[by_size, None]
    on_foot &= seconds <= fleets.day_s[by_size, None]
    times = WalkingTimes(network) if network.has_windows else None
    if times is not None:
        on_foot &= times.allow(depots[:, None], np.arange(n), depots[:, None])
    tours: list[Tour] = []
    while (possible := on_foot & waiting & (spare[by_size, None] > 0)).any():
        round_trip = np.where(possible, out + back, 2 * NO_WAY)
        least = round_trip.min(axis=0)
        nearest = least.argmin()
        farthest = np.where(possible.any(axis=0), least, -1).argmax()
        seed = int(nearest if rule == "ci" else farthest)
        row = round_trip[:, seed].argmin()
        waiting[seed] = False
        candidates = np.flatnonzero(possible[row] & waiting)
        tour = _grow(network, rule, int(by_size[row]), seed, candidates, times, budget)
        tours.append(tour)
        waiting[list(tour.customers)] = False
        spare[tour.fleet] -= 1
    return tours


def _grow(
    network: Network, rule: Initial, fleet: int, seed: int, candidates: I64, times: WalkingTimes | None, budget: Budget
) -> Tour:
    """Insert candidates into the route depot - seed - depot for as long as one fits.

    With c1(u) = min over the route's legs (i, j) of d(i, u) + d(u, j) - d(i, j), `ci` takes the least c1, and `si`
    the greatest c2(u) = d(depot, u) - c1(u): I1 of Solomon (1987) with mu = lambda = alpha_1 = 1. Under windows,
    only the legs count on which u leaves the route in time.
    """
    d, nodes, fleets = network.walk_m, network.nodes, network.fleets
    depot = int(fleets.depot[fleet])
    successor = np.empty(network.n_nodes, np.int64)
    successor[depot], successor[seed] = seed, depot
    route = [depot, seed]

    def cheapest(tails: list[int], customers: I64) -> tuple[I64, I64]:
        """Return each customer's least detour on the legs that leave `tails`, and the node that it would follow."""
        i = np.array(tails)[:, None]
        into, onward = d[i, customers].astype(np.int64), d[customers, successor[i]]
        detour = np.where(np.maximum(into, onward) < NO_WAY, into + onward - d[i, successor[i]], _NO_POSITION)
        if times is not None:
            detour[~times.allow(i, customers, successor[i])] = _NO_POSITION
        return detour.min(axis=0), i[detour.argmin(axis=0), 0]

    if times is not None:
        times.follow(route)
    c1, after = cheapest(route, candidates)
    load_left = fleets.capacity[fleet] - nodes.demand[seed]
    metres_left = fleets.range_m[fleet] - int(d[depot, seed]) - int(d[seed, depot])
    seconds_left = (
        fleets.day_s[fleet] - nodes.service_s[seed] - _seconds(network, d[[depot, seed], [seed, depot]]).sum()
    )
    while True:
        budget.check()
        into, onward, old = d[after, candidates], d[candidates, successor[after]], d[after, successor[after]]
        seconds = _seconds(network, into) + _seconds(network, onward) - _seconds(network, old)
        seconds += nodes.service_s[candidates]
        fits = np.flatnonzero((nodes.demand[candidates] <= load_left) & (c1 <= metres_left) & (seconds <= seconds_left))
        if not len(fits):
            return Tour(fleet, tuple(route[1:]))
        best = fits[c1[fits].argmin() if rule == "ci" else (d[depot, candidates[fits]] - c1[fits]).argmax()]
        u, i = int(candidates[best]), int(after[best])
        route.insert(route.index(i) + 1, u)
        successor[u], successor[i] = successor[i], u
        load_left -= nodes.demand[u]
        metres_left -= c1[best]
        seconds_left -= seconds[best]
        # Only the leg after i is gone, so only those who meant to use it need to look at the whole route again.
        stay = (candidates != u) & (nodes.demand[candidates] <= load_left)
        candidates, c1, after = candidates[stay], c1[stay], after[stay]
        if times is not None:
            times.follow(route)
        new_c1, new_after = cheapest([i, u], candidates)
        better = new_c1 <= c1
        lost = (after == i) & ~better
        if times is not None:  # so do those for whom their leg has no time left
            lost |= ~better & (c1 < _NO_POSITION) & ~times.allow(after, candidates, successor[after])
        c1[better], after[better] = new_c1[better], new_after[better]
        c1[lost], after[lost] = cheapest(route, candidates[lost])


def _seconds(network: Network, metres: np.typing.NDArray[np.integer]) -> I64:
    return np.asarray(walk_seconds(network.rules, metres.astype(np.int64)))
