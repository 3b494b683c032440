"""The graph on which one fleet's routes are priced: its links, with load, battery and the day as resources.

Nodes here are the n customers and then n, the fleet's depot.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.network.network import Network
from instances.network.resources import battery_resource, day_resource, load_resource
from instances.network.service_times import possible_legs, service_times
from instances.network.twins import keeps_twins_in_order
from instances.runtime.jit import F64, I32, I64, Flags
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED

_LOAD_BUCKETS = 24
_METRES_BUCKETS = 24
_MOST_LAPS = 30  # visits that load and range may allow a cycling path, for each customer of the instance


class OutLinks(NamedTuple):
    """The links along which a label at node i extends are `first[i]` to `first[i + 1] - 1`.

    Parallel links are adjacent. For backward labels, a link's target is its tail.
    """

    first: I64
    target: I64
    reduced: F64  # the reduced cost, less the penalties of subset rows
    cost: I64
    metres: I64
    seconds: I64
    plain_walk: Flags


class LabelLimits(NamedTuple):
    """The limits on a label in one direction, and the widths of the buckets in which labels are filed."""

    weight: I64  # by node: its load, as `visit_weights` scales it
    most_metres: I64  # by node: the most that a label there may have used, if its route is still to be finished
    most_seconds: I64
    capacity: int
    range_m: int  # also 0 if the fleet has no range; its links then have no metres
    day_s: int
    load_width: int
    metres_width: int

    @property
    def buckets(self) -> tuple[int, int, int]:
        """The shape of a table by [node, bucket of load, bucket of metres]."""
        return len(self.weight), self.capacity // self.load_width + 1, self.range_m // self.metres_width + 1


class VisitWeights(NamedTuple):
    """Demands and capacities on a scale where every customer weighs something."""

    by_customer: I64
    capacity: I64  # by fleet


def visit_weights(network: Network) -> VisitWeights:
    """Return a positive load for each customer, and capacities under which the same sets of customers fit.

    Demands of 0 become 1 on a finer scale, so that no path can cycle for ever.
    """
    demand = network.nodes.demand[: network.n_customers]
    unit = max(1, math.gcd(*demand.tolist()))
    weightless = int(np.count_nonzero(demand == 0))
    scale = weightless + 1  # all the weightless customers together weigh less than one unit
    weight = np.where(demand == 0, 1, demand // unit * scale)
    capacity = network.fleets.capacity // unit * scale + weightless
    return VisitWeights(weight, np.minimum(capacity, weight.sum()))


class _Adjacency(NamedTuple):
    """All of `OutLinks` that does not depend on the duals."""

    links: OutLinks
    pair: I64  # the position of each link's (tail, head) in a flattened table
    no_seconds: I64


@dataclass(frozen=True, eq=False)
class PricingGraph:
    """A fleet's links, by tail and then nearest head first. A link's cost and seconds include its head's service.

    The cost of a link from the depot also includes the robot's price, unless the fleet reloads.

    Attributes
    ----------
    plain_walk
        Whether the link is the only way between its nodes, and is a walk whose cost is in proportion to its time.
        With windows no link counts as one, because a quicker order of the same customers may find one closed.
    earliest_at_head, latest_at_tail
        The times, from the start of the day, outside which no service at an end of the link begins on a useful route.
    always_timed
        Whether only the seconds stop a path from cycling almost for ever, so that labels must always count them.
    """

    fleet: int
    tail: I64
    head: I64
    cost: I64
    metres: I64
    seconds: I64
    plain_walk: Flags
    earliest_at_head: I32
    latest_at_tail: I32
    forward: LabelLimits
    backward: LabelLimits
    always_timed: bool = False

    @property
    def depot(self) -> int:
        """The depot's node, which is also the number of customers."""
        return len(self.forward.weight) - 1

    def keep(self, links: Flags | I64) -> "PricingGraph":
        """Return the graph with only these links."""
        names = ("tail", "head", "cost", "metres", "seconds", "plain_walk", "earliest_at_head", "latest_at_tail")
        return replace(self, **{name: getattr(self, name)[links] for name in names})

    def within(self, earliest_at_head: I64, latest_at_tail: I64) -> "PricingGraph":
        """Return the graph with these times, which are by [tail, head], less the pairs that have no time left."""
        earliest = np.maximum(earliest_at_head[self.tail, self.head], self.earliest_at_head)
        latest = np.minimum(latest_at_tail[self.tail, self.head], self.latest_at_tail)
        graph = replace(self, earliest_at_head=earliest.astype(np.int32), latest_at_tail=latest.astype(np.int32))
        return graph.keep((earliest < NO_WAY) & (latest >= 0))

    def pairs(self) -> Flags:
        """Return by [tail, head] whether there is a link."""
        present = np.zeros((self.depot + 1, self.depot + 1), np.bool_)
        present[self.tail, self.head] = True
        return present

    @functools.cached_property
    def without_range(self) -> "PricingGraph":
        """The relaxation in which metres do not count, so that a pair needs only its cheapest link."""
        cheapest = self.keep(self.cheapest_by_tail)
        limits = [
            each._replace(most_metres=np.zeros_like(each.most_metres), range_m=0, metres_width=1)
            for each in (self.forward, self.backward)
        ]
        return replace(cheapest, metres=np.zeros_like(cheapest.metres), forward=limits[0], backward=limits[1])

    @functools.cached_property
    def cheapest_by_tail(self) -> I64:
        """The position of each pair's cheapest link, in order of their tails."""
        return np.flatnonzero(np.diff(self.tail * (self.depot + 1) + self.head, prepend=-1))

    def out_links(self, arc_duals: F64, cost_weight: float, *, backward: bool, timed: bool) -> OutLinks:
        """Return the links with their reduced costs. Unless `timed`, they take no time, which relaxes the day."""
        adjacency = self._by_head if backward else self._by_tail
        links = adjacency.links
        reduced = arc_duals.take(adjacency.pair)
        np.subtract(links.cost if cost_weight else 0, reduced, out=reduced)
        return links._replace(reduced=reduced, seconds=links.seconds if timed else adjacency.no_seconds)

    @functools.cached_property
    def _by_tail(self) -> _Adjacency:
        return self._adjacency(self.tail, self.head)

    @functools.cached_property
    def _by_head(self) -> _Adjacency:
        return self._adjacency(self.head, self.tail)

    def _adjacency(self, source: I64, target: I64) -> _Adjacency:
        n_nodes = self.depot + 1
        order = np.argsort(source, kind="stable")
        links = OutLinks(
            first=np.searchsorted(source[order], np.arange(n_nodes + 1)),
            target=target[order],
            reduced=np.empty(0),
            cost=self.cost[order],
            metres=self.metres[order],
            seconds=self.seconds[order],
            plain_walk=self.plain_walk[order],
        )
        return _Adjacency(links, (self.tail * n_nodes + self.head)[order], np.zeros_like(order))


class _FleetLinks(NamedTuple):
    """Links between nodes of the network, without service."""

    tail: I64
    head: I64
    cost: I64
    metres: I64
    seconds: I64


def build_graph(network: Network, fleet: int) -> PricingGraph:
    """Return a fleet's graph, less the links that no route within its limits can use or that twins make needless."""
    n = network.n_customers
    nodes = np.append(np.arange(n), network.fleets.depot[fleet])
    has_range = network.fleets.range_m[fleet] < UNLIMITED
    links = _links_among(network, nodes, has_range)

    day = day_resource(network, fleet)
    usable = load_resource(network, fleet).allows(links) & day.allows(links)
    usable &= keeps_twins_in_order(network, links.tail, links.head)
    if network.has_windows:
        usable &= possible_legs(network, service_times(network, fleet))[links.tail, links.head]
    range_m = 0
    metres_out = metres_home = np.zeros(n + 1, np.int64)
    if has_range:
        battery = battery_resource(network, fleet)
        usable &= battery.allows(links)
        range_m, metres_out, metres_home = battery.limit, battery.before[nodes], battery.after[nodes]

    weights = visit_weights(network)
    capacity = int(weights.capacity[fleet])
    forward = LabelLimits(
        weight=np.append(weights.by_customer, 0),
        most_metres=range_m - metres_home,
        most_seconds=day.limit - day.after[nodes],
        capacity=capacity,
        range_m=range_m,
        day_s=day.limit,
        load_width=capacity // _LOAD_BUCKETS + 1,
        metres_width=range_m // _METRES_BUCKETS + 1,
    )
    backward = forward._replace(most_metres=range_m - metres_out, most_seconds=day.limit - day.before[nodes])

    walk_only = network.journeys.known.slot[links.tail, links.head] == WALK_ONLY
    graph = PricingGraph(
        fleet=fleet,
        tail=np.minimum(links.tail, n),
        head=np.minimum(links.head, n),
        cost=links.cost + network.nodes.service_cost[links.head] + network.fleets.route_cost[fleet] * (links.tail >= n),
        metres=links.metres,
        seconds=day.use(links),
        plain_walk=walk_only & (network.rates.cheaper_is_quicker and not network.has_windows),
        earliest_at_head=np.zeros(len(usable), np.int32),
        latest_at_tail=np.full(len(usable), day.limit, np.int32),
        forward=forward,
        backward=backward,
    )
    kept = np.flatnonzero(usable)
    tail, head = links.tail[kept], links.head[kept]
    graph = graph.keep(kept[np.argsort(tail << 32 | network.least_cost[tail, head], kind="stable")])
    return _with_tolls(graph) if _allows_long_cycles(graph) else graph


def _links_among(network: Network, nodes: I64, has_range: bool) -> _FleetLinks:
    """Return the links between these nodes. With no range, metres do not count and a pair needs only its cheapest."""
    links = network.links
    pairs = (nodes[:, None] * network.n_nodes + nodes).ravel()
    counts = (links.first[pairs + 1] - links.first[pairs]).astype(np.int64)
    if not has_range:
        counts = np.minimum(counts, 1)
    tail, head = np.divmod(np.repeat(pairs, counts), network.n_nodes)
    place_in_pair = np.arange(len(tail)) - np.repeat(np.cumsum(counts) - counts, counts)
    chosen = np.repeat(links.first[pairs], counts) + place_in_pair
    return _FleetLinks(
        tail=tail,
        head=head,
        cost=links.cost[chosen].astype(np.int64),
        metres=links.metres[chosen].astype(np.int64) if has_range else np.zeros(len(chosen), np.int64),
        seconds=links.seconds[chosen].astype(np.int64),
    )


def _allows_long_cycles(graph: PricingGraph) -> bool:
    """Return whether load and range let a path go round light customers far more often than labelling can follow."""
    limits, n = graph.forward, graph.depot
    if n < 2:
        return False
    most_visits = _MOST_LAPS * n
    two_lightest = int(np.sort(limits.weight[:n])[:2].sum())
    shortest_m = int(graph.metres[(graph.tail < n) & (graph.head < n)].min(initial=NO_WAY))
    return 2 * limits.capacity > most_visits * two_lightest and limits.range_m >= most_visits * shortest_m


def _with_tolls(graph: PricingGraph) -> PricingGraph:
    """Add seconds to quick visits, so that a path has at most 3n. The day grows by their sum, so every route fits."""
    n = graph.depot
    least_visit_s = graph.forward.day_s // (2 * n) + 1
    tolls = np.zeros(n + 1, np.int64)
    np.maximum.at(tolls, graph.head, (least_visit_s - graph.seconds) * (graph.head < n))
    total = int(tolls.sum())

    def with_longer_day(limits: LabelLimits) -> LabelLimits:
        return limits._replace(most_seconds=limits.most_seconds + total, day_s=limits.day_s + total)

    return replace(
        graph,
        seconds=graph.seconds + tolls[graph.head],
        forward=with_longer_day(graph.forward),
        backward=with_longer_day(graph.backward),
        always_timed=True,
    )
