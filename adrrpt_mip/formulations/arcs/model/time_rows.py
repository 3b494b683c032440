"""The clock of the time-expanded model: at each customer a robot arrives, serves and leaves, in that order."""

from collections.abc import Callable

import numpy as np
from pyscipopt import Variable

from adrrpt_mip.formulations.arcs.model.constraints import Layer
from adrrpt_mip.formulations.arcs.model.fleet_layer import FleetLayer
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.writer import Assignment, LinearSum, ModelWriter, Terms, Variables
from instances.network.expanded import ExpandedGraph
from instances.network.tables import always_open
from instances.problem.plan import Route, Serve, Walk
from instances.transit.rules import day_seconds


class TimeRows:
    """Times count from the start of the day. A *visit* is a customer or a depot.

    A walk to or from a stop takes its time from the timetable. A direct walk between two visits can begin at any
    moment, so it has a variable `sets_out`, which is 0 if the walk is not made. All times of a skipped customer are 0.
    """

    def __init__(
        self, writer: ModelWriter, graph: Multigraph, expanded: ExpandedGraph, timed: Layer, fleets: FleetLayer
    ) -> None:
        network = graph.network
        self._network, self._timed = network, timed
        self._skips = Terms(network.skippable, fleets.skips)
        self._earliest, self._latest = (hours - network.rules.start for hours in graph.service_hours())
        arcs, start, day = timed.arcs, network.rules.start, day_seconds(network.rules)
        self._from_visit, self._to_visit = arcs.tail < network.n_nodes, arcs.head < network.n_nodes
        is_access, is_egress = self._from_visit & ~self._to_visit, self._to_visit & ~self._from_visit
        # By arc, and apart from `sets_out`: when it leaves its visit, and when it reaches one.
        self._leaves = np.where(is_access, expanded.leaves(arcs.head, arcs.seconds) - start, 0)
        self._arrives = np.where(is_egress, expanded.arrives(arcs.tail, arcs.seconds) - start, arcs.seconds)

        self._walks = np.flatnonzero(self._from_visit & self._to_visit)
        walks = arcs.select(self._walks)
        latest = self._latest[walks.head] - walks.seconds
        self._sets_out = writer.variables("sets_out", (walks.owner, walks.tail, walks.head), most=latest, whole=False)
        self._served_at = writer.variables("served_at", [np.arange(network.n_customers)], most=day, whole=False)
        if_walked = Terms(self._walks, timed.x[self._walks], -latest)
        writer.rows("walk_in_day", Terms(self._walks, self._sets_out), if_walked, most=0)
        self._arrive_serve_leave(writer)
        self._keep_the_windows(writer)
        self._keep_the_order(writer, fleets.layer)

    @property
    def variables(self) -> Variables:
        """The moments at which direct walks and services begin, and the choices of windows."""
        return np.concatenate([self._sets_out, self._served_at, self._in_window])

    def departure(self, arc: int, value_of: Callable[[Variable], float]) -> int:
        """Return the time of day at which a solution leaves a visit along an arc."""
        is_direct = self._to_visit[arc]
        leaves = value_of(self._sets_out[self._walks.searchsorted(arc)]) if is_direct else int(self._leaves[arc])
        return int(self._network.rules.start) + round(leaves)

    def service(self, customer: int, value_of: Callable[[Variable], float]) -> int:
        """Return the time of day at which a solution begins to serve a customer."""
        return int(self._network.rules.start) + round(value_of(self._served_at[customer]))

    def seconds_out(self) -> LinearSum:
        """Return the time that all robots are out: the sum of their returns less the sum of their departures."""
        arcs, n = self._timed.arcs, self._network.n_customers
        returns, departs = self._to_visit & (arcs.head >= n), self._from_visit & (arcs.tail >= n)
        on_arcs = np.where(returns, self._arrives, 0) - np.where(departs, self._leaves, 0)
        on_walks = returns[self._walks].astype(np.int64) - departs[self._walks]
        return LinearSum(np.concatenate([self._timed.x, self._sets_out]), np.concatenate([on_arcs, on_walks]))

    def assign(self, route: Route, arc_between: dict[tuple[int, int], int]) -> Assignment:
        """Yield the times of a route, given its robot's arcs by their ends."""
        start = self._network.rules.start
        node = {name: number for number, name in enumerate(self._network.node_ids)}
        for step in route.steps:
            if isinstance(step, Walk) and step.origin in node and step.destination in node:
                walk = self._walks.searchsorted(arc_between[node[step.origin], node[step.destination]])
                yield self._sets_out[walk], step.start - start
            elif isinstance(step, Serve):
                yield self._served_at[node[step.at]], step.start - start
                if node[step.at] in self._owner:
                    holds = (self._owner == node[step.at]) & (step.start - start <= self._closes)
                    yield self._in_window[holds.argmax()], 1

    def _arrive_serve_leave(self, writer: ModelWriter) -> None:
        """At each customer: arrival <= served_at, and served_at + service <= departure."""
        timed, arcs = self._timed, self._timed.arcs
        customers = np.arange(self._network.n_customers)
        arrival = timed.terms(arcs.head, self._to_visit, self._arrives), Terms(arcs.head[self._walks], self._sets_out)
        departure = (
            timed.terms(arcs.tail, self._from_visit, self._leaves),
            Terms(arcs.tail[self._walks], self._sets_out),
        )
        served = Terms(customers, self._served_at, -1)
        writer.rows("arrive", *arrival, served, most=0, keys=customers)
        service_s = self._network.nodes.service_s
        unless_skipped = self._skips._replace(coefficients=service_s[self._skips.keys])
        writer.rows("leave", *departure, served, unless_skipped, least=service_s, keys=customers)

    def _keep_the_windows(self, writer: ModelWriter) -> None:
        """A customer who is not always open is served in one of their windows, as far as robots can reach it."""
        network, nodes = self._network, self._network.nodes
        owner = np.repeat(np.arange(network.n_nodes), np.diff(nodes.first_window))
        opens = np.maximum(nodes.opens - network.rules.start, self._earliest[owner])
        closes = np.minimum(nodes.closes - network.rules.start, self._latest[owner])
        limited = ~always_open(nodes, network.rules)
        kept = np.flatnonzero(limited[owner] & (opens <= closes))
        self._owner, self._closes = owner[kept], closes[kept]
        self._in_window = writer.variables("in_window", (self._owner, kept - nodes.first_window[self._owner]))
        customers = np.flatnonzero(limited)
        served = Terms(customers, self._served_at[customers], -1)
        writer.rows("one_window", Terms(self._owner, self._in_window), self._skips, least=1, most=1, keys=customers)
        writer.rows("opens", Terms(self._owner, self._in_window, opens[kept]), served, most=0)
        writer.rows("closes", Terms(self._owner, self._in_window, closes[kept]), served, least=0)

    def _keep_the_order(self, writer: ModelWriter, fleets: Layer) -> None:
        """Make the timed paths follow the order of the multigraph's arcs, so that both describe the same routes.

        If an arc from i to j is chosen, served_at[i] + service at i + least seconds from i to j <= served_at[j].
        """
        network, arcs = self._network, fleets.arcs
        n, inner = network.n_customers, np.maximum(arcs.tail, arcs.head) < network.n_customers
        least = self._earliest.copy()
        least[network.skippable] = 0
        big_m = self._latest[:, None] - least  # the most by which served_at[i] can exceed served_at[j]
        apart = network.nodes.service_s[arcs.tail] + network.least_seconds[arcs.tail, arcs.head]
        chosen = fleets.terms(arcs.tail * n + arcs.head, inner, big_m[arcs.tail, arcs.head] + apart)
        pairs = np.unique(chosen.keys)
        tail, head = np.divmod(pairs, max(n, 1))
        earlier, later = Terms(pairs, self._served_at[tail]), Terms(pairs, self._served_at[head], -1)
        writer.rows("order", chosen, earlier, later, most=big_m[:n, :n].ravel())
