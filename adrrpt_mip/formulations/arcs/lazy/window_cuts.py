"""The cuts that windows give: late paths, the flow of the clock, and the waits that it forces."""

import itertools
from collections.abc import Iterator

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.cut import MOST_FLOW_CUTS, Cut, Meaning, flow_cuts, unit_cut
from adrrpt_mip.formulations.arcs.model.arc_times import ArcTimes
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from instances.network.plans import Tour
from instances.runtime.jit import F64, I32
from instances.transit.rules import day_seconds
from separation.late_paths import Hours, late_paths, shortest_late_stretch
from separation.resource_flow import ResourceArcs, overdrawn_sets

_LEAST_UNPAID_SHARE = 0.001  # of the day, for a wait cut to be worth adding


class WindowCuts:
    """Finds these cuts in a multigraph whose network has windows."""

    def __init__(self, graph: Multigraph, index: VariableIndex, times: ArcTimes) -> None:
        self._graph, self._index, self._network = graph, index, graph.network
        rules, by_fleet = graph.network.rules, graph.service_times
        fleets = np.flatnonzero(graph.network.fleets.count).tolist()
        self._hours = {fleet: Hours(by_fleet[fleet].earliest, by_fleet[fleet].latest) for fleet in fleets}
        self._day = max(1, day_seconds(rules))
        amounts = (times.seconds, times.first_start - rules.start, times.last_start - rules.start)
        self._clock = ResourceArcs(graph.tail, graph.head, *(amount / self._day for amount in amounts))

    def separate(self, values: F64) -> Iterator[Cut]:
        """Yield the violated cuts of all three kinds."""
        yield from self._late_path_cuts(values)
        yield from self.wait_cuts(values)
        yield from flow_cuts(0, self._clock, values, self._network.n_customers, Meaning("clock-flow"))

    def late_stretch_cut(self, tour: Tour) -> Cut | None:
        """Cut off the shortest late stretch of a tour. Return None if the clock alone does not rule the tour out."""
        depot = self._network.fleets.depot[tour.fleet]
        return self._cut_within(np.array([depot, *tour.customers, depot], np.int32), self._hours[tour.fleet])

    def wait_cuts(self, values: F64) -> Iterator[Cut]:
        """Robots that leave a set of customers later than they can have got through it must have waited there.

        the first starts of the arcs out of S - the last starts of those into S - the seconds of the arcs that end in S
        <= the waits in S. That is the flow cut of a clock that runs backwards, with the waits to spare.
        """
        index, clock = self._index, self._clock
        if not index.n_waits:
            return
        backwards = clock._replace(use=-clock.use, least=-clock.most, most=-clock.least)
        on_arcs, spare = values[: self._graph.arcs.size], values[index.first_wait :][: index.n_waits] / self._day
        found = overdrawn_sets(backwards, on_arcs, index.n_waits, _LEAST_UNPAID_SHARE, spare)
        for customers in found[:MOST_FLOW_CUTS]:
            seconds = np.round(backwards.coefficients(customers) * self._day)
            arcs, waits = np.flatnonzero(seconds), index.first_wait + np.flatnonzero(customers)
            coefficients = np.concatenate([seconds[arcs], -np.ones(len(waits))])
            yield Cut(np.concatenate([arcs, waits]), coefficients, 0, Meaning("wait", np.flatnonzero(customers)))

    def _late_path_cuts(self, values: F64) -> Iterator[Cut]:
        between_customers = self._graph.flow(values)[:-1, :-1]
        one_fleet_a_depot = {self._network.fleets.depot[fleet]: hours for fleet, hours in self._hours.items()}
        for hours in one_fleet_a_depot.values():
            for path in late_paths(self._network.tables, hours, between_customers):
                cut = self._cut_within(path, hours)
                if cut is not None and cut.violation(values) > 0:
                    yield cut

    def _cut_within(self, path: I32, hours: Hours) -> Cut | None:
        """Return the tournament inequality of a path's shortest late stretch, over all fleets for which that is late.

        An arc at a depot counts only if it is on the stretch, for other robots may leave and enter the depot too.
        """
        tables, n = self._network.tables, self._network.n_customers
        stretch = shortest_late_stretch(tables, hours, path)
        if stretch is None:
            return None
        nodes = path[stretch].tolist()
        pairs = itertools.combinations(enumerate(nodes), 2)
        legs = [(tail, head) for (i, tail), (j, head) in pairs if j == i + 1 or max(tail, head) < n]
        positions: list[int] = []
        for fleet, own in self._hours.items():
            if shortest_late_stretch(tables, own, path[stretch]) is not None:
                for leg in legs:
                    positions += self._graph.between(fleet, *leg)
        return unit_cut(np.array(positions, np.int64), len(nodes) - 2, Meaning("late-path", nodes, is_path=True))
