"""A short cut to the true costs of many routes, where time out is free.

No route costs less than its cheapest links. One robot leaves at the start of the day, and on each leg waits for a
journey that is as cheap as that link and walks no more. If it keeps every rule, the bound is the cost.
"""

from instances.network.leg_times import first_leaving
from instances.network.link_costing import leg_ends
from instances.network.tables import Tables, free_after_service
from instances.problem.cost_model import path_cost
from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.bags import ARRIVE, METRES, PATH_COST
from instances.transit.journey_store import UNKNOWN, WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED, walk_seconds


@lean_kernel
def cheapest_costs(tables: Tables, tours: tuple[I64, I64, I32], costs: I64) -> None:
    """Write the cost of each tour that this robot can drive, and leave the others as they are."""
    if tables.rates.per_second_out:
        return
    fleets, first, customers = tours
    links, nodes, end = tables.links, tables.nodes, tables.rules.end
    for k in range(len(fleets)):
        fleet, order = fleets[k], customers[first[k] : first[k + 1]]
        if fleet == len(tables.fleets.depot):  # a courier
            continue
        free = tables.rules.start
        cost = metres = load = 0
        for leg in range(len(order) + 1):
            here, there = leg_ends(tables.fleets.depot[fleet], order, leg)
            pair = here * len(tables.walk_m) + there
            link = links.first[pair] + 0
            has_link = link < links.first[pair + 1]
            arrival = _arrival_by(tables, here, there, link, free) if has_link else UNLIMITED
            free = free_after_service(nodes, there, arrival)
            if free > end:
                break
            cost += links.cost[link]
            metres += links.metres[link]
            load += nodes.demand[there]
        if free <= end and metres <= tables.fleets.range_m[fleet] and load <= tables.fleets.capacity[fleet]:
            costs[k] = cost + tables.fleets.route_cost[fleet]


@inline_kernel
def _arrival_by(tables: Tables, here: int, there: int, link: int, free: int) -> int:
    """Return when the next known journey that is as good as a link arrives; UNLIMITED if there is none."""
    cost, metres = tables.links.cost[link], tables.links.metres[link]
    walk_m = tables.walk_m[here, there] + 0
    walk_s = walk_seconds(tables.rules, walk_m)
    if walk_m < NO_WAY and walk_m <= metres and path_cost(tables.rates, walk_s, walk_m, 0) <= cost:
        return int(free + walk_s)
    rows, slot = tables.journeys.rows, tables.journeys.slot[here, there]
    if slot != UNKNOWN and slot != WALK_ONLY:
        end = tables.journeys.first[slot + 1]
        for row in range(first_leaving(rows, tables.journeys.first[slot], end, free), end):
            if rows[row, PATH_COST] <= cost and rows[row, METRES] <= metres:
                return int(rows[row, ARRIVE] + 0)
    return UNLIMITED
