"""Links with some of the waiting that is usual on them, for timetables on which the best case misleads.

A link takes its leg at the best time of day, and a route can time only one or two of its legs so well. A *typical* link
costs more, by a share of the waiting that a robot meets at other times. It bounds nothing, and only guides the search.
"""

import numpy as np

from heuristics.core.problem_data import ProblemData, with_links
from heuristics.plus import tuning
from instances.network.network import Network
from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64, Whole
from instances.transit.bags import ARRIVE, LEAVE
from instances.transit.journey_store import UNKNOWN, WALK_ONLY
from instances.transit.rules import NO_WAY, day_seconds, walk_seconds

# When each leg is tried. Multiples of the golden ratio spread evenly, and fall in step with no headway.
SHARES_OF_THE_DAY = np.sort(np.arange(48) * (5**0.5 - 1) / 2 % 1)

_QUANTILE = 0.25  # of the waits at those times. Routes choose when to leave, so the long waits matter little
_NEIGHBOURS = 40  # of each customer, whose legs are tried. Farther legs get the mean
_BLOCK, _LINKS_BLOCK = 2048, 2**18  # the pairs whose journeys, and whose links, are worked on at once
_SAMPLE = 200  # the most customers whose legs from a depot tell whether waits are long


def waits_are_long(network: Network, budget: Budget) -> bool:
    """Return whether waiting is charged, and adds much to the legs from the depots. Raises OutOfBudgetError."""
    n = network.n_customers
    if not network.rates.per_second_out:
        return False
    customers = np.arange(0, n, -(-n // _SAMPLE))
    pairs = (np.unique(network.fleets.depot)[:, None] * network.n_nodes + customers).ravel()
    pairs = pairs[_may_ride(network)[pairs]]
    link_cost = network.links.cost[network.links.first[pairs]].sum(dtype=np.int64)
    waiting_cost = network.rates.per_second_out * usual_waits(network, pairs, budget).sum()
    return bool(waiting_cost > tuning.LONG_WAITS * link_cost)


def with_typical_links(network: Network, data: ProblemData, budget: Budget) -> ProblemData:
    """Return the tables with typical costs. Seconds stay as they are, for they prove a route late."""
    n, links = network.n_customers, network.links
    is_tried = np.ones((network.n_nodes, network.n_nodes), np.bool_)
    is_tried[:n, :n] = False
    is_tried[np.arange(n)[:, None], data.neighbours[:, :_NEIGHBOURS]] = True
    may_ride = _may_ride(network)
    tried = np.flatnonzero((is_tried | is_tried.T).ravel() & may_ride)
    waits = usual_waits(network, tried, budget)
    waiting_cost = np.rint(tuning.TYPICAL_SHARE * network.rates.per_second_out * waits).astype(np.int64)
    by_pair = may_ride * np.int32(min(waiting_cost.sum() // max(1, len(tried)), NO_WAY))
    by_pair[tried] = np.minimum(waiting_cost, NO_WAY)

    # No link rises above the direct walk, which never waits. A pair's links thus stay in the order of their costs.
    cost = links.cost.copy()
    for begin in range(0, len(by_pair), _LINKS_BLOCK):
        budget.check()
        pairs = np.arange(begin, min(begin + _LINKS_BLOCK, len(by_pair)))
        sizes = links.first[pairs + 1] - links.first[pairs]
        own = cost[links.first[begin] : links.first[pairs[-1] + 1]]
        with_waiting = own + np.repeat(by_pair[pairs].astype(np.int64), sizes)
        own[:] = np.maximum(own, np.minimum(with_waiting, np.repeat(_walk_cost(network, pairs), sizes)))
    return with_links(network, data, links._replace(cost=cost), budget)


def usual_waits(network: Network, pairs: I64, budget: Budget) -> F64:
    """Return by how many seconds each leg, given as from * nodes + to, usually takes longer than at its best time."""
    unknown = pairs[network.journeys.known.slot.ravel()[pairs] == UNKNOWN]
    if len(unknown):
        network.journeys.find(np.column_stack(np.divmod(unknown, network.n_nodes)).astype(np.int32), budget)
    waits = np.zeros(len(pairs))
    for begin in range(0, len(pairs), _BLOCK):
        budget.check()
        waits[begin : begin + _BLOCK] = np.quantile(_waits(network, pairs[begin : begin + _BLOCK]), _QUANTILE, axis=1)
    return waits


def _waits(network: Network, pairs: I64) -> I64:
    """Return by [pair, time of day] how much longer than at best it takes to be there. No leg takes over a day."""
    known, rules = network.journeys.known, network.rules
    day_s = day_seconds(rules)
    slots = known.slot.ravel()[pairs]
    sizes = known.first[slots + 1] - known.first[slots]
    rows = np.repeat(known.first[slots] - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())

    # Each pair's day is moved into a span of its own, so that one sorted array holds all the journeys.
    offsets = np.arange(len(pairs)) * (2 * day_s + 1)
    shifts = np.repeat(offsets, sizes)
    leaves = known.rows[rows, LEAVE] + shifts
    arrivals = np.append(known.rows[rows, ARRIVE] + shifts, offsets[-1] + rules.end + day_s)
    earliest_arrivals = np.minimum.accumulate(arrivals[::-1])[::-1]
    times = offsets[:, None] + rules.start + (day_s * SHARES_OF_THE_DAY).astype(np.int64)
    by_ride = earliest_arrivals[np.searchsorted(leaves, times)] - times
    on_foot = np.minimum(_walk_seconds(network, pairs), day_s)
    at_best = on_foot.copy()
    np.minimum.at(at_best, np.repeat(np.arange(len(pairs)), sizes), arrivals[:-1] - leaves)
    return np.asarray(np.minimum(by_ride, on_foot[:, None]) - at_best[:, None])


def _may_ride(network: Network) -> Whole:
    """Return for each pair whether it has links, and journeys by transit too."""
    first = network.links.first
    return (network.journeys.known.slot.ravel() != WALK_ONLY) & (first[1:] > first[:-1])


def _walk_seconds(network: Network, pairs: I64) -> Whole:
    metres = network.walk_m.ravel()[pairs].astype(np.int64)
    return np.where(metres < NO_WAY, walk_seconds(network.rules, metres), NO_WAY)


def _walk_cost(network: Network, pairs: I64) -> Whole:
    seconds = _walk_seconds(network, pairs)
    of_the_path = path_cost(network.rates, seconds, network.walk_m.ravel()[pairs].astype(np.int64), 0)
    return np.minimum(total_cost(network.rates, seconds, of_the_path), NO_WAY - 1)
