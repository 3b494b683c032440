"""The flat arrays that describe nodes and fleets, and the bundle of all that a kernel needs to cost a route.

A *node* is a customer (0 to n - 1, in the instance's order) or a depot (n and up).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from instances.network.links import Links
from instances.problem.cost_model import Rates, total_cost
from instances.problem.model import Instance
from instances.problem.records import Window
from instances.runtime.jit import I32, I64, Flags, Whole, formula
from instances.transit.journey_store import Journeys
from instances.transit.rules import UNLIMITED, Rules, day_seconds

MUST_SERVE = UNLIMITED  # in place of the cost of skipping a customer
NO_RELOAD = -1  # in place of a turnaround
NEVER = -UNLIMITED  # in place of a latest time: even the start of the day is too late


class Nodes(NamedTuple):
    """By node. A depot has no demand and no service.

    Service may begin at node i within the windows `first_window[i]` to `first_window[i + 1] - 1`, which are sorted,
    apart and within the day. A depot, like a customer who is always open, has the day as its one window. A customer
    who is never open within the day has none.
    """

    demand: I64
    service_s: I64
    service_cost: I64  # what the rates charge for the service
    skip_cost: I64  # MUST_SERVE unless the customer may be left to a courier
    first_window: I64
    opens: I64  # by window
    closes: I64


class Fleets(NamedTuple):
    """By position in `Instance.fleet`: the robots, and what one route may use of load, battery and day.

    A fleet *reloads* if its robots may drive several routes, and that can matter because they are few or have a price.
    Any other fleet is planned with a robot for each route, whose price is then part of the route's cost.
    """

    depot: I64  # a node
    count: I64  # type: ignore[assignment]  # at most the number of customers; may be 0
    capacity: I64
    range_m: I64  # UNLIMITED if there is none
    day_s: I64  # the longest that a route can be out
    turnaround_s: I64  # NO_RELOAD unless the fleet reloads
    route_cost: I64  # what each route pays for its robot; 0 if the fleet reloads
    robot_cost: I64  # what each robot costs that drives; 0 unless the fleet reloads
    most_routes: I64

    @property
    def reloads(self) -> Flags:
        """Whether each fleet reloads."""
        return np.asarray(self.turnaround_s != NO_RELOAD)


class Tables(NamedTuple):
    """All that it takes to cost a route."""

    rules: Rules
    rates: Rates
    nodes: Nodes
    fleets: Fleets
    links: Links
    walk_m: I32  # [from, to]; NO_WAY where no robot can make the direct walk
    journeys: Journeys


@formula
def service_begins(nodes: Nodes, node: int, arrival: int) -> Whole:
    """Return the first moment from `arrival` on at which service may begin at a node; UNLIMITED if there is none."""
    for window in range(nodes.first_window[node], nodes.first_window[node + 1]):
        if arrival <= nodes.closes[window]:
            return max(arrival, nodes.opens[window])
    return UNLIMITED


def services_begin(nodes: Nodes, customers: I64, arrivals: I64) -> I64:
    """Return `service_begins` of whole arrays, which are broadcast. No arrival is negative."""
    # One sorted array holds all windows, with each node's moved into a span of its own. A depot's window comes last, so
    # no index runs over.
    span = int(nodes.closes.max()) + 2
    owner = np.repeat(np.arange(len(nodes.demand)), np.diff(nodes.first_window))
    window = np.searchsorted(owner * span + nodes.closes, customers * span + np.minimum(arrivals, span - 1))
    return np.where(owner[window] == customers, np.maximum(arrivals, nodes.opens[window]), UNLIMITED)


@formula
def free_after_service(nodes: Nodes, node: int, arrival: int) -> Whole:
    """Return when a robot that arrives at a node can go on; UNLIMITED or more if it comes too late."""
    return service_begins(nodes, node, arrival) + nodes.service_s[node]


@formula
def last_arrival(nodes: Nodes, node: int, free_by: int) -> Whole:
    """Return the last moment at which service may begin at a node and end by some time; NEVER if there is none."""
    begins_by = free_by - nodes.service_s[node]
    for window in range(nodes.first_window[node + 1] - 1, nodes.first_window[node] - 1, -1):
        if nodes.opens[window] <= begins_by:
            return min(begins_by, nodes.closes[window])
    return NEVER


@formula
def is_always_open(nodes: Nodes, rules: Rules, node: int) -> bool:
    """Return whether service may begin at a node at any time of the day."""
    window = nodes.first_window[node]
    is_its_own = window < nodes.first_window[node + 1]
    return bool(is_its_own and nodes.opens[window] == rules.start and nodes.closes[window] == rules.end)


def nodes_of(instance: Instance, rates: Rates) -> Nodes:
    """Return the nodes of an instance."""
    at_depots = [0] * len(instance.depots)
    demand = _column([customer.demand for customer in instance.customers] + at_depots)
    service_s = _column([customer.service_s for customer in instance.customers] + at_depots)
    prices = [customer.skip_price if rates.unit == "cent" else None for customer in instance.customers]
    skip_cost = [MUST_SERVE if price is None else rates.of_price(price) for price in prices]
    day = Window(instance.start, instance.end)
    windows = [_merged(customer.windows or [day], day) for customer in instance.customers]
    windows += [[day]] * len(instance.depots)
    return Nodes(
        demand=demand,
        service_s=service_s,
        service_cost=total_cost(rates, service_s, 0),
        skip_cost=_column(skip_cost + [MUST_SERVE] * len(instance.depots)),
        first_window=np.cumsum([0, *map(len, windows)], dtype=np.int64),
        opens=_column([window.opens for of_node in windows for window in of_node]),
        closes=_column([window.closes for of_node in windows for window in of_node]),
    )


def always_open(nodes: Nodes, rules: Rules) -> Flags:
    """Return for each node whether service may begin there at any time of the day."""
    return np.array([is_always_open(nodes, rules, node) for node in range(len(nodes.demand))])


def _merged(windows: Iterable[Window], day: Window) -> list[Window]:
    """Return the same moments of the day in the fewest windows. Times are whole, so 10:00:00 adjoins 10:00:01."""
    merged: list[Window] = []
    for window in sorted(windows):
        opens, closes = max(window.opens, day.opens), min(window.closes, day.closes)
        if opens > closes:
            continue
        if merged and opens <= merged[-1].closes + 1:
            merged[-1] = Window(merged[-1].opens, max(merged[-1].closes, closes))
        else:
            merged.append(Window(opens, closes))
    return merged


def fleets_of(instance: Instance, rules: Rules, rates: Rates) -> Fleets:
    """Return the fleets of an instance."""
    fleets, n = instance.fleet, len(instance.customers)
    node = {depot.id: n + position for position, depot in enumerate(instance.depots)}
    count = _column([n if fleet.count is None else min(fleet.count, n) for fleet in fleets])
    price = _column([rates.of_price(fleet.price) for fleet in fleets])
    turnaround_s = _column([NO_RELOAD if fleet.turnaround_s is None else fleet.turnaround_s for fleet in fleets])
    reloads = (turnaround_s != NO_RELOAD) & (count > 0) & (n > 1) & ((count < n) | (price > 0))
    return Fleets(
        depot=_column([node[fleet.depot] for fleet in fleets]),
        count=count,
        capacity=_column([fleet.capacity for fleet in fleets]),
        range_m=_column([UNLIMITED if fleet.range_m is None else fleet.range_m for fleet in fleets]),
        day_s=_column([day_seconds(rules)] * len(fleets)),
        turnaround_s=np.where(reloads, turnaround_s, NO_RELOAD),
        route_cost=np.where(reloads, 0, price),
        robot_cost=np.where(reloads, price, 0),
        most_routes=np.where(reloads, n, count),
    )


def _column(values: list[int]) -> I64:
    return np.array(values, np.int64)
