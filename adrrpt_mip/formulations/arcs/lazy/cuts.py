"""Valid inequalities over the two-index model's variables, and their separation at fractional points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.cut import Cut, Meaning, flow_cuts, unit_cut
from adrrpt_mip.formulations.arcs.lazy.served_sets import ServedSets
from adrrpt_mip.formulations.arcs.lazy.window_cuts import WindowCuts
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from instances.network.network import Network
from instances.network.resources import most_metres
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I32
from instances.transit.rules import NO_WAY
from separation.capacity import FAMILIES
from separation.covering import Battery, shortest_paths
from separation.resource_flow import ResourceArcs

ARC_FAMILIES = (*FAMILIES, "flow", "windows")
_MOST_CUSTOMERS_FOR_ALL_PAIRS = 1000  # all shortest paths take cubic time


class _ResourceFlow(NamedTuple):
    """The bounds on the flow of one resource along the arcs of one fleet, which begin at `first_arc`."""

    first_arc: int
    arcs: ResourceArcs
    kind: Meaning


class CutSeparator:
    """Turns the sets of customers that the package `separation` finds into cuts.

    Attributes
    ----------
    windows
        What finds the cuts of that family; None if there are no windows.
    """

    def __init__(self, graph: Multigraph, index: VariableIndex, budget: Budget, *, battery: bool = True) -> None:
        self._graph, self._index = graph, index
        network, fleets = graph.network, graph.network.fleets
        self._n = n = network.n_customers
        capacity = int(fleets.capacity[fleets.count > 0].max(initial=0))
        longest_range = _merged_battery(network, budget) if battery else None
        self._served = ServedSets(network, capacity, longest_range)
        self._leaving_depot = np.flatnonzero(graph.tail == n)
        self._entering_depot = np.flatnonzero(graph.head == n)
        self._flows = list(_resource_flows(graph))
        self.windows = None if graph.times is None else WindowCuts(graph, index, graph.times)

    def separate(self, family: str, values: F64) -> Iterator[Cut]:
        """Yield the violated cuts that a family finds, the most violated first."""
        if family == "flow":
            for first_arc, arcs, kind in self._flows:
                yield from flow_cuts(first_arc, arcs, values, self._n, kind)
        elif family == "windows":
            yield from self.windows.separate(values) if self.windows else ()
        else:
            for found in self._served.separate(self._graph.flow(values), self._index.skipped(values), family):
                yield self.connectivity_7(*found)

    def connectivity_7(self, customers: I32, robots: int, spared: F64) -> Cut:
        """(7): at least `robots` leave the set S, less what each of its customers has `spared` if they are skipped.

        By (2) and (4) it has these two forms, and the sparser is taken.

        edges within S + skips in S - spared <= |S| - robots
        edges within the rest + skips in it + arcs from a depot to it - arcs from S to a depot - spared
        <= |rest| - robots
        """
        graph, index = self._graph, self._index
        inside = np.zeros(self._n, np.bool_)
        inside[customers] = True
        one_end, other_end = (inside[ends] for ends in index.edge_ends)
        within_set = index.first_edge + np.flatnonzero(one_end & other_end)
        within_rest = index.first_edge + np.flatnonzero(~one_end & ~other_end)
        by_customer = np.zeros(self._n)
        by_customer[customers] = spared
        if len(within_set) <= len(within_rest) + self._n:
            cut = unit_cut(within_set, len(customers) - robots, Meaning("capacity", customers, robots))
            return self._with_skips(cut, inside - by_customer)
        to_rest = self._leaving_depot[~inside[graph.head[self._leaving_depot]]]
        from_set = self._entering_depot[inside[graph.tail[self._entering_depot]]]
        coefficients = np.repeat([1.0, -1.0], [len(within_rest) + len(to_rest), len(from_set)])
        positions, most = np.concatenate([within_rest, to_rest, from_set]), self._n - len(customers) - robots
        cut = Cut(positions, coefficients, most, Meaning("capacity-complement", customers, robots))
        return self._with_skips(cut, ~inside - by_customer)

    def _with_skips(self, cut: Cut, by_customer: F64) -> Cut:
        coefficients = by_customer[self._graph.network.skippable]
        terms = np.flatnonzero(coefficients)
        if not len(terms):
            return cut
        return cut._replace(
            positions=np.append(cut.positions, self._index.first_skip + terms),
            coefficients=np.append(cut.coefficients, coefficients[terms]),
            meaning=cut.meaning._replace(inequality="capacity-served"),
        )


def _resource_flows(graph: Multigraph) -> Iterator[_ResourceFlow]:
    for fleet, resources in enumerate(graph.resources):
        own = np.flatnonzero(graph.arcs.owner == fleet)
        arcs = graph.arcs.select(own)
        for resource in resources:
            if len(own) and resource.limit > 0:
                use, least = resource.use(arcs), resource.before[arcs.tail]
                leaves_depot = arcs.tail >= graph.network.n_customers
                most = np.where(leaves_depot, 0, resource.limit - use - resource.after[arcs.head])
                shares = (amount / resource.limit for amount in (use, least, most))
                kind = Meaning("resource-flow", fleet=fleet, resource=resource.kind)
                yield _ResourceFlow(int(own[0]), ResourceArcs(graph.tail[own], graph.head[own], *shares), kind)


def why_no_battery_cuts(network: Network) -> str | None:
    """Return why the family "battery" can find nothing in this network, if that is so."""
    if network.rules.longest_range_m >= most_metres(network):
        return "no route can use up the longest range"
    if network.n_customers > _MOST_CUSTOMERS_FOR_ALL_PAIRS:
        return f"it is off above {_MOST_CUSTOMERS_FOR_ALL_PAIRS:,} customers"
    return None


def _merged_battery(network: Network, budget: Budget) -> Battery | None:
    """Return the longest range, with metres to and from the nearest depot; None if that would prove nothing."""
    n, fleets = network.n_customers, network.fleets
    range_m = network.rules.longest_range_m
    if why_no_battery_cuts(network):
        return None
    depots, metres = fleets.depot[fleets.count > 0], network.least_metres
    merged = metres[: n + 1, : n + 1].copy()
    merged[n, :n] = metres[depots, :n].min(axis=0, initial=NO_WAY)
    merged[:n, n] = metres[:n, depots].min(axis=1, initial=NO_WAY)
    return Battery(shortest_paths(merged, n, budget.check), range_m)
