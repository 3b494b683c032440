"""Whether a walking route keeps its time windows once a customer is inserted: Solomon's (1987) test for I1."""

import itertools

import numpy as np

from instances.network.network import Network
from instances.network.tables import service_begins
from instances.runtime.jit import I64, Flags, Whole
from instances.transit.rules import UNLIMITED, walk_seconds


class WalkingTimes:
    """The times of the route that is being built, for many insertions at once. Every customer must have a window."""

    def __init__(self, network: Network) -> None:
        self._network = network
        nodes = network.nodes
        # One sorted array holds all windows, with each node's moved into a span of its own.
        self._span = network.rules.end + 2
        owners = np.repeat(np.arange(network.n_nodes), np.diff(nodes.first_window))
        self._closes = owners * self._span + nodes.closes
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
        begins = self._service_begins(customers, self._free[before] + self._seconds(before, customers))
        arrival = begins + self._network.nodes.service_s[customers] + self._seconds(customers, after)
        return np.asarray(arrival <= self._due[after])

    def _service_begins(self, customers: I64, arrival: I64) -> I64:
        """Return `tables.service_begins` of whole arrays. A depot's window comes last, so no index runs over."""
        nodes = self._network.nodes
        window = np.searchsorted(self._closes, customers * self._span + np.minimum(arrival, self._span - 1))
        is_their_own = window < nodes.first_window[customers + 1]
        return np.where(is_their_own, np.maximum(arrival, nodes.opens[window]), UNLIMITED)

    def _seconds(self, origin: Whole, target: Whole) -> Whole:
        return walk_seconds(self._network.rules, self._network.walk_m[origin, target].astype(np.int64))
