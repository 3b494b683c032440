"""Kernels that cost an order of customers over links. A *leg* is the way to one customer, or back to the depot."""

from instances.jit import I32, inline_kernel, inner_kernel
from instances.network.tables import (
    PENDING,
    TOO_SMALL,
    UNDRIVABLE,
    UNLIMITED,
    Tables,
    Workspace,
)


@inline_kernel
def leg_ends(depot: int, customers: I32, leg: int) -> tuple[int, int]:
    """Return the nodes between which a leg runs."""
    return (customers[leg - 1] if leg > 0 else depot), (customers[leg] if leg < len(customers) else depot)


@inline_kernel
def too_small(work: Workspace) -> int:
    """Ask for a larger workspace, and return PENDING."""
    work.state[TOO_SMALL] = 1
    return PENDING


@inner_kernel
def build_fronts(tables: Tables, work: Workspace, fleet: int, customers: I32) -> int:
    """List for each leg the undominated (cost, metres) over links from there on, and return the route's least cost."""
    links, fronts, legs, next_row = tables.links, work.fronts, work.legs, work.ready
    if len(customers) + 2 > len(legs):
        return too_small(work)
    fronts[0, 0] = fronts[0, 1] = 0
    begin, end = 0, 1
    for leg in range(len(customers), -1, -1):
        legs[leg + 1, 0], legs[leg + 1, 1] = begin, end
        here, there = leg_ends(tables.fleets.depot[fleet], customers, leg)
        pair = here * len(tables.walk_m) + there
        first, n_links = links.first[pair], links.first[pair + 1] - links.first[pair]
        if n_links > len(next_row):
            return too_small(work)
        for k in range(n_links):
            next_row[k] = begin
        size, below = end, tables.fleets.range_m[fleet] + 1
        while True:
            cost = metres = UNDRIVABLE
            for k in range(n_links):
                while next_row[k] < end and fronts[next_row[k], 1] + links.metres[first + k] >= below:
                    next_row[k] += 1
                if next_row[k] < end:
                    offer = fronts[next_row[k], 0] + links.cost[first + k]
                    walked = fronts[next_row[k], 1] + links.metres[first + k]
                    if offer < cost or (offer == cost and walked < metres):
                        cost, metres = offer, walked
            if cost == UNDRIVABLE:
                break
            if size == len(fronts):
                return too_small(work)
            fronts[size, 0], fronts[size, 1] = cost + tables.nodes.service_cost[there], metres
            size, below = size + 1, metres
            if tables.fleets.range_m[fleet] == UNLIMITED:
                break
        if size == end:
            return UNDRIVABLE
        begin, end = end, size
    return int(fronts[begin, 0])


@inline_kernel
def still_to_pay(work: Workspace, leg: int, metres_left: int) -> int:
    """Return the least cost over links of the legs from `leg` on, within the metres left; or UNDRIVABLE."""
    low, high = work.legs[leg, 0], work.legs[leg, 1] - 1
    if work.fronts[high, 1] > metres_left:
        return UNDRIVABLE
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if work.fronts[middle, 1] > metres_left else (low, middle)
    return int(work.fronts[low, 0])


@inner_kernel
def link_cost(tables: Tables, work: Workspace, fleet: int, customers: I32) -> int:
    """Return the least cost of a route over links within its fleet's capacity and range, UNDRIVABLE or PENDING."""
    links, load, cost, metres, least_metres = tables.links, 0, 0, 0, 0
    for leg in range(len(customers) + 1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, leg)
        pair = here * len(tables.walk_m) + there
        if links.first[pair] == links.first[pair + 1]:
            return UNDRIVABLE
        load += tables.nodes.demand[there]
        cost += links.cost[links.first[pair]] + tables.nodes.service_cost[there]
        metres += links.metres[links.first[pair]]
        least_metres += links.metres[links.first[pair + 1] - 1]
    if load > tables.fleets.capacity[fleet] or least_metres > tables.fleets.range_m[fleet]:
        return UNDRIVABLE
    return cost if metres <= tables.fleets.range_m[fleet] else build_fronts(tables, work, fleet, customers)
