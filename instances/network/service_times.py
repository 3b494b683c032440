"""When service can begin at each customer, and which legs the clock rules out, whatever the rest of the route.

Both come from time-dependent shortest paths from and to a fleet's depot, by way of other customers and within their
windows. Load and battery are left out, so what is ruled out here is ruled out for a proof. Where the journeys of a leg
are not known yet its links stand in, which is weaker and just as valid.
"""

from typing import NamedTuple

import numpy as np

from instances.network.leg_times import earliest_arrival, latest_departure
from instances.network.network import Network
from instances.network.resources import within_capacity
from instances.network.tables import NEVER, Tables, last_arrival, service_begins
from instances.runtime.jit import I64, Flags, inline_kernel, lean_kernel
from instances.transit.rules import UNLIMITED


class ServiceTimes(NamedTuple):
    """Bounds on the clock for the routes of one fleet, by node. Its depot has the start and the end of the day.

    Attributes
    ----------
    earliest, latest
        The first and the last moment at which service can begin. Each lies within a window, or is UNLIMITED and NEVER.
    arrival, departure
        The first moment at which a robot can be there, and the last at which it can go on, if the customer's own
        windows are ignored.
    """

    earliest: I64
    latest: I64
    arrival: I64
    departure: I64

    def allows_a_visit(self) -> Flags:
        """Return whether each node can be on a route."""
        return self.earliest <= self.latest


def service_times(network: Network, fleet: int, via: Flags | None = None) -> ServiceTimes:
    """Return the service times of a fleet. Routes pass `via`: by default, all whom they can carry."""
    fits, depot = within_capacity(network, fleet), int(network.fleets.depot[fleet])
    times = ServiceTimes(*(np.full(network.n_nodes, no_way) for no_way in (UNLIMITED, NEVER, UNLIMITED, NEVER)))
    times.earliest[depot] = times.arrival[depot] = network.rules.start
    times.latest[depot] = times.departure[depot] = network.rules.end
    passed = np.flatnonzero(fits if via is None else via)
    _search_both_ways(network.tables, depot, np.flatnonzero(fits), passed, times)
    return times


def possible_legs(network: Network, times: ServiceTimes) -> Flags:
    """Return by [from, to] whether a robot that serves the one as early as it can is in time for the other."""
    possible = np.zeros((network.n_nodes, network.n_nodes), bool)
    _mark_possible_legs(network.tables, np.flatnonzero(times.allows_a_visit()), times, possible)
    return possible


@inline_kernel
def _move_least_to_front(nodes: I64, front: int, times: I64, sign: int) -> int:
    """Swap the node with the least `sign * times` of `nodes[front:]` to the front of these, and return it."""
    least = front
    for k in range(front + 1, len(nodes)):
        if sign * times[nodes[k]] < sign * times[nodes[least]]:
            least = k
    nodes[front], nodes[least] = nodes[least], nodes[front]
    return int(nodes[front])


@lean_kernel
def _search_both_ways(tables: Tables, depot: int, customers: I64, passed: I64, times: ServiceTimes) -> None:
    """Run Dijkstra's algorithm from the depot, and then backwards to it. It holds because a robot may always wait."""
    nodes = tables.nodes
    for settled in range(-1, len(passed)):
        here = depot if settled < 0 else _move_least_to_front(passed, settled, times.earliest, 1)
        free = times.earliest[here] + nodes.service_s[here]
        for there in customers:
            if free < times.arrival[there]:
                times.arrival[there] = min(times.arrival[there], earliest_arrival(tables, here, there, free))
                times.earliest[there] = service_begins(nodes, there, times.arrival[there])
    for settled in range(-1, len(passed)):
        there = depot if settled < 0 else _move_least_to_front(passed, settled, times.latest, -1)
        due = times.latest[there]
        for here in customers:
            if due > times.departure[here]:
                times.departure[here] = max(times.departure[here], latest_departure(tables, here, there, due))
                times.latest[here] = last_arrival(nodes, here, times.departure[here])


@lean_kernel
def _mark_possible_legs(tables: Tables, visited: I64, times: ServiceTimes, possible: Flags) -> None:
    for here in visited:
        free = times.earliest[here] + tables.nodes.service_s[here]
        for there in visited:
            possible[here, there] = earliest_arrival(tables, here, there, free) <= times.latest[there]
