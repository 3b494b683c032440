"""From the arrivals of one scan to the links and the timed journeys that start at its origin."""

import numpy as np

from instances.jit import I32, I64, inline_kernel, kernel, lean_kernel
from instances.network.scan import DOMINATED, FULL, PLACE, Bags, admit, dominated_from
from instances.network.tables import ARRIVE, BEYOND_RANGE, LEAVE, METRES, MOTION, NO_WAY, Rules
from instances.network.walks import Walks, walk_seconds

LINK_TARGET, LINK_COST, LINK_METRES, LINK_RIDES = 0, 1, 2, 3


@inline_kernel
def _offer(bags: Bags, place: int, cost: int, metres: int, rides: int, rows: I32) -> bool:
    """Keep (cost, metres) if it is undominated; a ride is stored as row -2, a walk as -1. False if the bag is full."""
    zero = cost - cost
    return cost >= dominated_from(bags, place, cost, metres, zero) or admit(
        bags, place, (cost, metres, zero, -1 - rides), rows
    )


@lean_kernel
def harvest_links(
    rules: Rules, walks: Walks, origin: int, targets: I64, arrivals: I32, by_stop: Bags, links: I32
) -> int:
    """Write the links to `targets`, by target and then by cost, and return their count or FULL.

    `by_stop` is scratch space, with one place more than there are stops.
    """
    n_stops, day, longest = walks.egress_m.shape[1], rules.end - rules.start, rules.longest_range_m
    entries, count, rides = by_stop.entries, 0, n_stops - n_stops + 1
    for stop in range(n_stops):
        by_stop.sizes[stop] = 0
    for row in range(len(arrivals)):
        cost = arrivals[row, MOTION] if rules.travel else arrivals[row, ARRIVE] - arrivals[row, LEAVE]
        stop = arrivals[row, PLACE] + 0
        if stop != DOMINATED and not _offer(by_stop, stop, cost, arrivals[row, METRES] + 0, rides, links):
            return FULL
    for target in targets:
        by_stop.sizes[n_stops] = 0
        direct = walks.direct_m[origin, target] + 0
        if direct < NO_WAY:
            _offer(by_stop, n_stops, walk_seconds(direct, rules.metres_per_hour), direct, rides - 1, links)
        for stop in range(n_stops):
            egress = walks.egress_m[target, stop] + 0
            if egress < NO_WAY:
                seconds = walk_seconds(egress, rules.metres_per_hour)
                for k in range(by_stop.sizes[stop]):
                    cost, metres = entries[stop, k, 0] + seconds, min(entries[stop, k, 1] + egress, BEYOND_RANGE)
                    if cost <= day and metres <= longest and not _offer(by_stop, n_stops, cost, metres, rides, links):
                        return FULL
        size = int(by_stop.sizes[n_stops])
        if count + size > len(links):
            return FULL
        for k in range(size):
            row = count
            for other in range(size):
                row += int(entries[n_stops, other, 0] < entries[n_stops, k, 0])
            links[row, LINK_TARGET], links[row, LINK_RIDES] = target, -1 - entries[n_stops, k, 3]
            links[row, LINK_COST], links[row, LINK_METRES] = entries[n_stops, k, 0], entries[n_stops, k, 1]
        count += size
    return count


@kernel
def harvest_journeys(
    rules: Rules, walks: Walks, origin: int, targets: I64, arrivals: I32, by_target: Bags, journeys: I32
) -> int:
    """Write the journeys that neither another nor the direct walk dominates, and return their count or FULL.

    They come latest departure first. PLACE holds a position in `targets`, or DOMINATED.
    """
    n_stops, longest = walks.egress_m.shape[1], rules.longest_range_m
    first = np.empty(n_stops + 1, np.int64)
    near = np.empty((n_stops * len(targets), 5), np.int32)
    first[0] = size = count = 0
    for stop in range(n_stops):
        for place, target in enumerate(targets):
            egress, direct = walks.egress_m[target, stop] + 0, walks.direct_m[origin, target] + 0
            if egress < NO_WAY:
                by_foot = walk_seconds(direct, rules.metres_per_hour) if direct < NO_WAY else NO_WAY
                for column, value in enumerate(
                    (place, egress, walk_seconds(egress, rules.metres_per_hour), direct, by_foot)
                ):
                    near[size, column] = value
                size += 1
        first[stop + 1] = size
    for place in range(len(targets)):
        by_target.sizes[place] = 0
    for row in range(len(arrivals)):
        stop, left = arrivals[row, PLACE], arrivals[row, LEAVE] + 0
        if stop == DOMINATED:
            continue
        for k in range(first[stop], first[stop + 1]):
            place, metres = near[k, 0] + 0, min(arrivals[row, METRES] + near[k, 1], BEYOND_RANGE)
            arrive, motion = arrivals[row, ARRIVE] + near[k, 2], arrivals[row, MOTION] + near[k, 2] * rules.travel
            if metres >= near[k, 3] and (motion if rules.travel else arrive - left) >= near[k, 4]:
                continue
            if (
                arrive > rules.end
                or metres > longest
                or arrive >= dominated_from(by_target, place, arrive, metres, motion)
            ):
                continue
            if count == len(journeys):
                return FULL
            for column, value in enumerate((left, arrive, metres, motion, place)):
                journeys[count, column] = value
            if not admit(by_target, place, (arrive, metres, motion, count), journeys):
                return FULL
            count += 1
    return count
