"""The robots of the three-index model, each named after its *leader*: the farthest customer that it serves.

Each plan then has exactly one labelling, so no symmetry is left, and a fleet needs no guess at its number of robots.
"""

import numpy as np

from adrrpt_mip.formulations.arcs.model.arc_list import ArcList
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.resources import Resource, within_capacity
from instances.network.service_times import ServiceTimes
from instances.network.shortest_paths import shortest_paths
from instances.runtime.jit import I64, Flags

_DEPOTS_RANK = -1  # below that of every customer, so that no robot is kept from its depot


class RobotIndex:
    """One robot for each fleet and each customer that the fleet has an arc to. Robots are numbered from 0.

    Attributes
    ----------
    fleet, leader
        By robot. If the robot is used, it serves its leader, and no customer who is farther from its depot.
    """

    def __init__(self, graph: Multigraph) -> None:
        self._graph = graph
        network, n = graph.network, graph.network.n_customers
        self._rank = [_rank_by_distance(network, depot) for depot in network.fleets.depot]
        self._keys = np.unique((graph.arcs.owner * n + graph.head)[graph.head < n])
        self.fleet, self.leader = np.divmod(self._keys, max(n, 1))
        self.size = len(self._keys)

    def robot_of(self, tour: Tour) -> int:
        """Return the robot that drives a tour."""
        leader = max(tour.customers, key=lambda customer: self._rank[tour.fleet][customer])
        return int(self._keys.searchsorted(tour.fleet * self._graph.network.n_customers + leader))

    def arcs_of(self, robot: int) -> I64:
        """Return the arcs of the multigraph that can lie on a route of the robot."""
        network, arcs = self._graph.network, self._graph.arcs
        fleet, leader = int(self.fleet[robot]), int(self.leader[robot])
        rank = self._rank[fleet]
        own = np.flatnonzero((arcs.owner == fleet) & (np.maximum(rank[arcs.tail], rank[arcs.head]) <= rank[leader]))
        for resource in self._graph.resources[fleet]:
            if resource.kind == "load":
                own = own[_have_room_for(leader, resource, arcs.select(own))]
            elif resource.kind == "metres":
                own = own[_have_range_for(leader, resource, arcs.select(own), network, fleet)]
        if self._graph.service_times:
            own = own[_have_time_for(leader, self._graph.service_times[fleet], arcs.select(own), network, fleet)]
        return own


def _rank_by_distance(network: Network, depot: int) -> I64:
    """Return the place of each node when the customers are sorted by the metres from the depot and back."""
    n, metres = network.n_customers, network.least_metres
    anyone = np.ones(n, np.bool_)
    round_trip = shortest_paths(metres, depot, anyone) + shortest_paths(metres.T, depot, anyone)
    nearest_first = np.argsort(round_trip[:n], kind="stable")
    return np.concatenate([np.argsort(nearest_first), np.full(network.n_nodes - n, _DEPOTS_RANK)])


def _have_room_for(leader: int, load: Resource, arcs: ArcList) -> Flags:
    """Return for each arc whether one robot can carry the demands at its ends and that of the leader."""
    others = load.at_node.copy()
    others[leader] = 0
    return np.asarray(others[arcs.tail] + others[arcs.head] + load.at_node[leader] <= load.limit)


def _have_range_for(leader: int, battery: Resource, arcs: ArcList, network: Network, fleet: int) -> Flags:
    """Return for each arc whether a route within range can hold it and the leader, in either order."""
    n, metres = network.n_customers, network.least_metres
    via = within_capacity(network, fleet)
    from_leader, to_leader = shortest_paths(metres, leader, via), shortest_paths(metres.T, leader, via)
    from_leader[n:] = to_leader[n:] = battery.limit + 1  # a route does not pass its depot on the way
    leader_first = battery.before[leader] + from_leader[arcs.tail] + battery.after[arcs.head]
    leader_later = battery.before[arcs.tail] + to_leader[arcs.head] + battery.after[leader]
    return np.asarray(np.minimum(leader_first, leader_later) + arcs.metres <= battery.limit)


def _have_time_for(leader: int, times: ServiceTimes, arcs: ArcList, network: Network, fleet: int) -> Flags:
    """Return for each arc whether a route within the windows can hold it and the leader, in either order."""
    n, seconds, service_s = network.n_customers, network.least_seconds, network.nodes.service_s
    via = within_capacity(network, fleet)
    # From the beginning of one service to that of the other.
    from_leader = service_s[leader] + shortest_paths(seconds, leader, via, service_s)
    to_leader = service_s + shortest_paths(seconds.T, leader, via, service_s)
    from_leader[leader] = to_leader[leader] = 0
    after_leader = np.maximum(times.earliest, times.earliest[leader] + from_leader)
    before_leader = np.minimum(times.latest, times.latest[leader] - to_leader)

    tail, head = arcs.tail, arcs.head
    apart = service_s[tail] + seconds[tail, head]
    leader_first = (tail < n) & (after_leader[tail] <= np.minimum(times.latest[tail], times.latest[head] - apart))
    leader_later = (head < n) & (before_leader[head] >= np.maximum(times.earliest[head], times.earliest[tail] + apart))
    return np.asarray(leader_first | leader_later)
