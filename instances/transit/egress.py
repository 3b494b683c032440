"""The egress phase: from the arrivals of one scan, by a last walk, to the links and the journeys from its origin."""

import numpy as np

from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.jit import I32, I64, inline_kernel, kernel, lean_kernel
from instances.transit.bags import (
    ARRIVE,
    DOMINATED,
    ENTRY_METRES,
    ENTRY_ROW,
    ENTRY_TIME,
    FULL,
    LEAVE,
    METRES,
    PATH_COST,
    PLACE,
    Bags,
    admit,
    dominated_from,
)
from instances.transit.rules import BEYOND_RANGE, NO_WAY, walk_seconds
from instances.transit.transit import Transit

LINK_TARGET, LINK_COST, LINK_METRES, LINK_RIDES = 0, 1, 2, 3
LINK_SECONDS = 4  # of the quickest journey of the pair, whatever it costs
LINK_COLUMNS = 5

# Links are compared in two criteria alone. A bag holds their cost in place of a time, and their kind in place of a row.
_ENTRY_COST, _ENTRY_KIND = ENTRY_TIME, ENTRY_ROW
_ON_FOOT, _BY_TRANSIT = -1, -2

# The columns of a last walk: the position of its target, its own figures, and those of walking all the way.
_TARGET, _EGRESS_M, _EGRESS_S, _EGRESS_COST, _DIRECT_M, _DIRECT_S, _DIRECT_COST = range(7)
_LAST_WALK_COLUMNS = 7


@inline_kernel
def _offer(bags: Bags, place: int, cost: int, metres: int, kind: int, rows: I32) -> bool:
    """Keep (cost, metres) if it is undominated. Return False if the bag is full."""
    unused = cost - cost
    if dominated_from(bags, place, cost, metres, unused) <= cost:
        return True
    return admit(bags, place, (cost, metres, unused, kind), rows)


@inline_kernel
def _write_by_cost(bags: Bags, place: int, target: int, least_s: int, links: I32, count: int) -> None:
    """Append a bag to the `count` links so far, cheapest first. No two of its entries cost the same."""
    entries, size = bags.entries[place], bags.sizes[place]
    for k in range(size):
        cheaper = 0
        for other in range(size):
            cheaper += entries[other, _ENTRY_COST] < entries[k, _ENTRY_COST]
        link = links[count + cheaper]
        link[LINK_TARGET], link[LINK_RIDES] = target, entries[k, _ENTRY_KIND] == _BY_TRANSIT
        link[LINK_COST], link[LINK_METRES] = entries[k, _ENTRY_COST], entries[k, ENTRY_METRES]
        link[LINK_SECONDS] = least_s


@lean_kernel
def links_to(
    transit: Transit, origin: int, targets: I64, arrivals: I32, scratch: tuple[Bags, I64], links: I32, most_cost: int
) -> int:
    """Write the links to `targets` that cost `most_cost` at most, by target and then by cost.

    Return their count, or FULL. `scratch` has a bag and a number for each stop, and one more bag for the target.
    """
    bags, least_s_to_stop = scratch
    rules, rates, walks = transit.rules, transit.rates, transit.walks
    n_stops = at_target = walks.egress_m.shape[1]
    on_foot, by_transit = n_stops - n_stops + _ON_FOOT, n_stops - n_stops + _BY_TRANSIT  # no literals: see jit.py
    for stop in range(n_stops):
        bags.sizes[stop], least_s_to_stop[stop] = 0, NO_WAY
    for arrival in arrivals:
        stop, seconds = arrival[PLACE] + 0, arrival[ARRIVE] - arrival[LEAVE]
        if stop == DOMINATED:
            continue
        least_s_to_stop[stop] = min(least_s_to_stop[stop], seconds)
        cost = total_cost(rates, seconds, arrival[PATH_COST] + 0)
        if not _offer(bags, stop, cost, arrival[METRES] + 0, by_transit, links):
            return FULL

    count = 0
    for target in targets:
        bags.sizes[at_target] = 0
        direct_m, least_s = walks.direct_m[origin, target] + 0, NO_WAY
        if direct_m < NO_WAY:
            least_s = seconds = walk_seconds(rules, direct_m)
            cost = total_cost(rates, seconds, path_cost(rates, seconds, direct_m, 0))
            _offer(bags, at_target, cost, direct_m, on_foot, links)
        for stop in range(n_stops):
            egress_m = walks.egress_m[target, stop] + 0
            if egress_m == NO_WAY:
                continue
            seconds = walk_seconds(rules, egress_m)
            least_s = min(least_s, least_s_to_stop[stop] + seconds)
            egress_cost = total_cost(rates, seconds, path_cost(rates, seconds, egress_m, 0))
            for k in range(bags.sizes[stop]):
                cost = bags.entries[stop, k, _ENTRY_COST] + egress_cost
                metres = min(bags.entries[stop, k, ENTRY_METRES] + egress_m, BEYOND_RANGE)
                is_possible = cost <= most_cost and metres <= rules.longest_range_m
                if is_possible and not _offer(bags, at_target, cost, metres, by_transit, links):
                    return FULL
        if count + bags.sizes[at_target] > len(links):
            return FULL
        _write_by_cost(bags, at_target, target, least_s, links, count)
        count += int(bags.sizes[at_target])
    return count


@lean_kernel
def links_of(transit: Transit, pairs: I64, first: I64, journeys: I32, bags: Bags, links: I32) -> int:
    """Write the links of pairs whose journeys are known, by pair and then by cost, and return their count.

    LINK_TARGET holds a position in `pairs`. `bags` and `links` must have room for every journey and every walk.
    """
    rules, rates = transit.rules, transit.rates
    count = place = len(pairs) - len(pairs)  # no literals: see jit.py
    on_foot, by_transit = place + _ON_FOOT, place + _BY_TRANSIT
    for pair in range(len(pairs)):
        bags.sizes[place] = 0
        direct_m = transit.walks.direct_m[pairs[pair, 0], pairs[pair, 1]] + 0
        least_s = NO_WAY
        if direct_m < NO_WAY:
            least_s = seconds = walk_seconds(rules, direct_m)
            cost = total_cost(rates, seconds, path_cost(rates, seconds, direct_m, 0))
            _offer(bags, place, cost, direct_m, on_foot, links)
        for row in range(first[pair], first[pair + 1]):
            seconds = journeys[row, ARRIVE] - journeys[row, LEAVE]
            least_s = min(least_s, seconds)
            cost = total_cost(rates, seconds, journeys[row, PATH_COST] + 0)
            _offer(bags, place, cost, journeys[row, METRES] + 0, by_transit, links)
        _write_by_cost(bags, place, pair, least_s, links, count)
        count += int(bags.sizes[place])
    return count


@inline_kernel
def _list_last_walks(transit: Transit, origin: int, targets: I64, first: I64, last_walks: I32) -> None:
    """List the walks to the targets, so that those from a stop are `last_walks[first[stop] : first[stop + 1]]`."""
    rules, rates, walks = transit.rules, transit.rates, transit.walks
    first[0] = size = 0
    for stop in range(len(first) - 1):
        for position, target in enumerate(targets):
            egress_m, direct_m = walks.egress_m[target, stop] + 0, walks.direct_m[origin, target] + 0
            if egress_m == NO_WAY:
                continue
            egress_s, direct_s = walk_seconds(rules, egress_m), min(walk_seconds(rules, direct_m), NO_WAY)
            walk = last_walks[size]
            walk[_TARGET], walk[_EGRESS_M], walk[_EGRESS_S] = position, egress_m, egress_s
            walk[_EGRESS_COST] = path_cost(rates, egress_s, egress_m, 0)
            walk[_DIRECT_M], walk[_DIRECT_S] = direct_m, direct_s
            walk[_DIRECT_COST] = path_cost(rates, direct_s, direct_m, 0)
            size += 1
        first[stop + 1] = size


@kernel
def journeys_to(transit: Transit, origin: int, targets: I64, arrivals: I32, by_target: Bags, journeys: I32) -> int:
    """Write the journeys that neither another nor the direct walk dominates, and return their count or FULL.

    They come latest departure first. PLACE holds a position in `targets`, or DOMINATED.
    """
    rules, n_stops = transit.rules, transit.walks.egress_m.shape[1]
    first = np.empty(n_stops + 1, np.int64)
    last_walks = np.empty((n_stops * len(targets), _LAST_WALK_COLUMNS), np.int32)
    _list_last_walks(transit, origin, targets, first, last_walks)
    for place in range(len(targets)):
        by_target.sizes[place] = 0

    count = 0
    for row in range(len(arrivals)):
        stop, left = arrivals[row, PLACE], arrivals[row, LEAVE] + 0
        if stop == DOMINATED:
            continue
        for k in range(first[stop], first[stop + 1]):
            place = last_walks[k, _TARGET] + 0
            arrive = arrivals[row, ARRIVE] + last_walks[k, _EGRESS_S]
            metres = min(arrivals[row, METRES] + last_walks[k, _EGRESS_M], BEYOND_RANGE)
            cost = arrivals[row, PATH_COST] + last_walks[k, _EGRESS_COST]
            # The direct walk can begin at any time, so it dominates a journey that it beats in all three.
            if (
                last_walks[k, _DIRECT_M] <= metres
                and last_walks[k, _DIRECT_S] <= arrive - left
                and last_walks[k, _DIRECT_COST] <= cost
            ):
                continue
            if arrive > rules.end or metres > rules.longest_range_m:
                continue
            if dominated_from(by_target, place, arrive, metres, cost) <= arrive:
                continue
            if count == len(journeys):
                return FULL
            journeys[count, LEAVE], journeys[count, ARRIVE] = left, arrive
            journeys[count, METRES], journeys[count, PATH_COST], journeys[count, PLACE] = metres, cost, place
            if not admit(by_target, place, (arrive, metres, cost, count), journeys):
                return FULL
            count += 1
    return count
