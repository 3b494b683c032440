"""Whether a walking route keeps its time windows once a customer is inserted: Solomon's (1987) test for I1."""

import itertools

import numpy as np

from instances.network.network import Network
from instances.network.tables import service_begins, services_begin
from instances.runtime.jit import I64, Flags, Whole
from instances.transit.rules import walk_seconds


class WalkingTimes:
    """The times of the route that is being built, for many insertions at once. Every customer must have a window."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # By node on the route: the earliest that the robot can leave it, and the latest that it may arrive there.
        self._free = np.full(network.n_nodes, network.rules.start)
        self._due = np.full(network.n_nodes, network.rules.end)

    def follow(self, route: list[int]) -> None:
        """Take up a route that is in time, given as its depot and then its customers."""
        nodes = self._network.nodes
        for here, there in itertools.pairwise(route):
            arrival = self._free[here] + self._seconds(here, there)
            self._free[there] = service_begins(nodes, there, arrival) + nodes.service_s[there]
        for there, here in itertools.pairwise([route[0], *route[:0:-1]]):
            latest = self._due[there] - self._seconds(here, there) - nodes.service_s[here]
            begin, end = nodes.first_window[here : here + 2]
            last_open = begin + np.searchsorted(nodes.opens[begin:end], latest, side="right") - 1
            self._due[here] = min(latest, nodes.closes[last_open])

    def allow(self, before: I64, customers: I64, after: I64) -> Flags:
        """Return whether each customer fits between two successive nodes of the route. The arrays are broadcast."""
        nodes = self._network.nodes
        begins = services_begin(nodes, customers, self._free[before] + self._seconds(before, customers))
        arrival = begins + nodes.service_s[customers] + self._seconds(customers, after)
        return np.asarray(arrival <= self._due[after])

    def _seconds(self, origin: Whole, target: Whole) -> Whole:
        return walk_seconds(self._network.rules, self._network.walk_m[origin, target].astype(np.int64))
