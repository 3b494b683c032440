"""Links: the journeys between nodes with the clock left out. docs/timetable.md defines them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.runtime.budget import Budget
from instances.runtime.errors import InputError
from instances.runtime.jit import I32, I64, Flags, Whole
from instances.runtime.threads import on_threads
from instances.transit.bags import ENTRY_COLUMNS, Bags
from instances.transit.egress import (
    LINK_COLUMNS,
    LINK_COST,
    LINK_METRES,
    LINK_RIDES,
    LINK_SECONDS,
    LINK_TARGET,
    links_of,
)
from instances.transit.journey_store import PairJourneys, ScannedJourneys
from instances.transit.rules import NO_WAY, day_seconds, longest_walk_m
from instances.transit.transit import Transit


class Links(NamedTuple):
    """The journeys between nodes that are undominated in (cost, metres), at whatever time of day is best.

    Those from i to j are `first[p]` to `first[p + 1] - 1` with p = i * nodes + j, cheapest first and so fewest metres
    last. Every timed journey costs and walks at least as much as some link, so a bound over links holds for the
    problem. Service is left out. No link joins a node to itself, or two depots.

    `seconds` is a lower bound on the time that passes on any journey of the pair that costs as much as the link or
    more. So the cheapest link has the fewest seconds too. Use it, and never `cost`, wherever time is meant.
    """

    first: I32
    cost: I32
    seconds: I32
    metres: I32


class LinkRows(NamedTuple):
    """Some links in a list. Those of one pair follow each other, cheapest first."""

    pair: I64  # from * nodes + to
    cost: I32
    metres: I32
    seconds: I32


class _FromOneNode(NamedTuple):
    sizes: I32  # by target
    cost: I32
    metres: I32
    seconds: I32


def build_links(transit: Transit, journeys: ScannedJourneys, n_customers: int, budget: Budget, threads: int) -> Links:
    """Scan from every node, and tell `journeys` between which nodes riding may pay. Raises OutOfBudgetError."""
    n_nodes = len(transit.walks.direct_m)
    dearest_second = _dearest_second_of(transit)
    most_cost = min((day_seconds(transit.rules) + 1) * dearest_second, NO_WAY) - 1  # a dearer one outlasts the day

    def links_from(origin: int) -> _FromOneNode:
        targets = np.arange(n_nodes if origin < n_customers else n_customers)
        scanner = journeys.scanner()
        scanner.scan_the_day(origin, budget)
        links = scanner.links(targets[targets != origin], most_cost)
        if transit.rates.cheaper_is_quicker:
            may_pay = links[:, LINK_RIDES] == 1
        else:  # a ride that is on no link can still be the only way to be in time
            may_pay = np.full(len(links), len(scanner.arrivals) > 0)
        if may_pay.any():
            journeys.note_rides(origin, np.flatnonzero(np.bincount(links[may_pay, LINK_TARGET])))
        sizes = np.bincount(links[:, LINK_TARGET], minlength=n_nodes).astype(np.int32)
        seconds = links[: 0 if transit.rates.cheaper_is_quicker else None, LINK_SECONDS]  # the cost may tell them
        return _FromOneNode(sizes, links[:, LINK_COST].copy(), links[:, LINK_METRES].copy(), seconds.copy())

    parts = list(on_threads(links_from, range(n_nodes), budget, threads))
    return _joined(transit, *(np.concatenate(column) for column in zip(*parts, strict=True)))


def list_links(transit: Transit, journeys: PairJourneys) -> LinkRows:
    """Return the links of some pairs, from their journeys."""
    pairs, first, rows = journeys
    bag = Bags(np.empty((1, np.diff(first).max(initial=0) + 1, ENTRY_COLUMNS), np.int32), np.zeros(1, np.int32))
    links = np.empty((len(rows) + len(pairs), LINK_COLUMNS), np.int32)
    links = links[: links_of(transit, pairs, first, rows, bag, links)]
    origin, target = pairs[links[:, LINK_TARGET]].T
    pair = origin * len(transit.walks.direct_m) + target
    return LinkRows(pair, *(links[:, column].copy() for column in (LINK_COST, LINK_METRES, LINK_SECONDS)))


def links_from_rows(transit: Transit, parts: Sequence[LinkRows]) -> Links:
    """Return the links that some lists make together. No pair is in two of them."""
    pair, *figures = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(pair, kind="stable")
    sizes = np.bincount(pair, minlength=transit.walks.direct_m.size)
    return _joined(transit, sizes, *(figure[order] for figure in figures))


def rows_from(links: Links, origins: Flags) -> LinkRows:
    """Return the links that leave some of the nodes."""
    pair = np.repeat(np.arange(len(links.first) - 1), np.diff(links.first))
    chosen = origins[pair // len(origins)]
    return LinkRows(pair[chosen], links.cost[chosen], links.metres[chosen], links.seconds[chosen])


def _joined(transit: Transit, sizes: Whole, cost: I32, metres: I32, least_s: I32) -> Links:
    if len(cost) >= 2**31:
        raise InputError(f"the instance has {len(cost):,} links; the limit is {2**31 - 1:,}")
    first = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=first[1:])
    if not transit.rates.cheaper_is_quicker:
        return Links(first, cost, np.maximum(least_s, seconds_at_least(transit, cost)), metres)
    seconds = cost if _dearest_second_of(transit) == 1 else seconds_at_least(transit, cost)  # a copy may be gigabytes
    return Links(first, cost, seconds, metres)


def seconds_at_least(transit: Transit, cost: Whole) -> Whole:
    """Return a lower bound on the time of journeys that cost so much. No other code derives a time from a cost."""
    return cost // _dearest_second_of(transit)


def _dearest_second_of(transit: Transit) -> int:
    """Return a rate r such that a journey that takes t seconds costs r * t at most, or NO_WAY if there is none.

    In t seconds a robot is out for t and in motion for t at most. It walks no more than its speed allows, and each
    ride takes the time to board and to alight.
    """
    rules, rates = transit.rules, transit.rates
    seconds_a_ride = rules.to_board_s + rules.to_alight_s
    if rates.per_ride and not seconds_a_ride:
        return NO_WAY
    for_walking = rates.per_metre * (longest_walk_m(rules, 1) + 1)
    for_riding = -(-rates.per_ride // max(seconds_a_ride, 1))
    return min(max(1, rates.per_second_out + rates.per_second_in_motion + for_walking + for_riding), NO_WAY)
