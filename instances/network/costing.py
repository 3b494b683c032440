"""Kernels that cost and schedule an order of customers through the timetable."""

from instances.network.fastest import fastest_cost
from instances.network.leg_times import earliest_return, fill_latest_departures
from instances.network.link_costing import build_completions, leg_ends, link_cost
from instances.network.sweep import DIRECT_WALK, Aim, has_no_choice, sweep
from instances.network.tables import MUST_SERVE, Tables, is_always_open
from instances.network.workspace import PENDING, UNDRIVABLE, Workspace, want_journeys
from instances.problem.cost_model import total_cost
from instances.runtime.jit import I32, I64, inline_kernel, inner_kernel, lean_kernel
from instances.transit.journey_store import UNKNOWN, WALK_ONLY
from instances.transit.rules import UNLIMITED

OVER_LINKS = -1  # in place of a cutoff: give the cost over links

_USUAL_WAIT_S = 100


@inline_kernel
def want_unknown_journeys(tables: Tables, work: Workspace, depot: int, customers: I32) -> int:
    """Ask for the journeys that a route lacks, and return PENDING."""
    for leg in range(len(customers) + 1):
        here, there = leg_ends(depot, customers, leg)
        if tables.journeys.slot[here, there] == UNKNOWN:
            want_journeys(work, here, there)
    return PENDING


@inner_kernel
def true_cost(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int) -> int:
    """Return the least cost of a route over all timed journeys, UNDRIVABLE if none is within `cutoff`, or PENDING."""
    cutoff = min(cutoff, UNLIMITED)
    least = link_cost(tables, work, fleet, customers)
    if least == PENDING:
        return PENDING
    if least > cutoff:
        return UNDRIVABLE

    rules, depot = tables.rules, tables.fleets.depot[fleet]
    has_windows, may_ride, all_known = False, False, True
    for leg in range(len(customers) + 1):
        here, there = leg_ends(depot, customers, leg)
        has_windows |= not is_always_open(tables.nodes, rules, there)
        may_ride |= tables.journeys.slot[here, there] != WALK_ONLY
        all_known &= tables.journeys.slot[here, there] != UNKNOWN

    if may_ride and all_known:
        fastest, is_exact = fastest_cost(tables, work, fleet, customers, cutoff)
        if is_exact or fastest == UNDRIVABLE:
            return fastest
        least = max(least, fastest)

    # Bounding the clock pays where there are windows to miss or to wait for, and many journeys to try against them.
    bounds_the_clock = has_windows and may_ride
    work.state.earliest_return = earliest_return(tables, depot, customers) if bounds_the_clock else rules.start
    if work.state.earliest_return > rules.end:
        return UNDRIVABLE
    if not all_known:
        return want_unknown_journeys(tables, work, depot, customers)
    if build_completions(tables, work, fleet, customers) == PENDING:
        return PENDING
    if bounds_the_clock:
        fill_latest_departures(tables, depot, customers, work.latest_departures)
    else:
        work.latest_departures[: len(customers) + 2] = rules.end

    # A tight cutoff keeps labels few where there are journeys to choose from, so it is widened only as it must be.
    least = max(least, total_cost(tables.rates, work.state.earliest_return - work.latest_departures[0], 0))
    slack = _USUAL_WAIT_S * tables.rates.per_second_out if may_ride else UNLIMITED
    last_leave = work.latest_departures[0] if tables.rates.per_second_out > 0 else rules.start
    while least <= cutoff:
        trial = cutoff if cutoff <= least + 2 * slack else least + slack  # a sweep just short of it would be wasted
        least = sweep(tables, work, fleet, customers, Aim(trial, last_leave, tables.fleets.range_m[fleet], False))
        if least <= trial:
            return least
        slack = 3 * slack + 30
    return UNDRIVABLE


@lean_kernel
def true_costs(tables: Tables, work: Workspace, tours: tuple[I64, I64, I32], cutoffs: I64, costs: I64) -> None:
    """Fill in the costs that are PENDING. Unlike `true_cost`, they count a route's own robot, and couriers."""
    fleets, first, customers = tours
    for k in range(len(fleets)):
        if costs[k] != PENDING:
            continue
        fleet, order = fleets[k], customers[first[k] : first[k + 1]]
        if fleet == len(tables.fleets.depot):
            skip_cost = tables.nodes.skip_cost[order[0]]
            costs[k] = skip_cost if len(order) == 1 and skip_cost != MUST_SERVE else UNDRIVABLE
            continue
        robot_cost = tables.fleets.route_cost[fleet]
        if cutoffs[k] == OVER_LINKS:
            cost = link_cost(tables, work, fleet, order)
        else:
            cost = true_cost(tables, work, fleet, order, cutoffs[k] - robot_cost)
        costs[k] = cost + robot_cost if 0 <= cost < UNDRIVABLE else cost


@lean_kernel
def best_schedule(tables: Tables, work: Workspace, fleet: int, customers: I32, cost: int, chosen: I64) -> int:
    """Write each leg's journey, or DIRECT_WALK, for a route of known cost. Return when it leaves, or PENDING.

    Of equally cheap schedules it takes one that is out for the shortest time.
    """
    if build_completions(tables, work, fleet, customers) == PENDING:
        return PENDING
    depot = tables.fleets.depot[fleet]
    work.state.earliest_return = earliest_return(tables, depot, customers)
    fill_latest_departures(tables, depot, customers, work.latest_departures)
    aim = Aim(cost, work.latest_departures[0], tables.fleets.range_m[fleet], False)
    if sweep(tables, work, fleet, customers, aim) == PENDING:
        return PENDING
    label = work.state.best_label
    leave = work.labels[label].free - work.labels[label].out_s
    for leg in range(len(customers), -1, -1):
        here, there = leg_ends(depot, customers, leg)
        if has_no_choice(tables, here, there):
            chosen[leg] = DIRECT_WALK
        else:
            chosen[leg], label = work.labels[label].journey, work.labels[label].parent
    return int(leave)
