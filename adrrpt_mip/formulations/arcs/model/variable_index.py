"""The positions of the two-index model's variables in a point or a cut."""

from collections.abc import Iterable, Sequence

import numpy as np

from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.wait_rows import scale_of_the_waits, waits_on
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.plan import Route
from instances.runtime.jit import F64, I64


class VariableIndex:
    """The arcs come first, then the edges, charges, waits and skips, in every model over the same multigraph.

    An *edge* is the sum of the arcs between two customers, both ways. Branching on it cannot be dodged by turning
    a route round or taking a parallel arc, and it halves the terms of a cut. A *charge* is what the timetable adds
    to the cost of the route that starts at a customer. There are no charges where links are exact. A *wait* is
    the time that the leg into a customer takes beyond its least. There are waits only where windows make them cost.
    A *skip* is 1 if a customer is left to a courier. Those of `Network.skippable` have one.

    Attributes
    ----------
    inner_arcs, edge_of_inner
        The arcs that join two customers, and the edge of each, counted from `first_edge`.
    edge_ends
        The lower and the higher customer of each edge.
    """

    def __init__(self, graph: Multigraph) -> None:
        self._graph, n = graph, graph.network.n_customers
        self.inner_arcs = np.flatnonzero((graph.tail < n) & (graph.head < n))
        lower, higher = np.sort([graph.tail[self.inner_arcs], graph.head[self.inner_arcs]], axis=0)
        pairs, self.edge_of_inner = np.unique(lower * n + higher, return_inverse=True)
        self.edge_ends = np.divmod(pairs, max(n, 1))
        self.n_charges = 0 if graph.network.links_are_exact else n
        self.first_edge = graph.arcs.size
        self.first_charge = self.first_edge + len(pairs)
        self.n_waits = n if graph.times is not None and scale_of_the_waits(graph.network, graph.arcs.cost) else 0
        self.first_wait = self.first_charge + self.n_charges
        self.first_skip = self.first_wait + self.n_waits
        self.size = self.first_skip + len(graph.network.skippable)

    def charge_of(self, tour: Tour) -> int:
        """Return the position of a tour's charge."""
        return self.first_charge + tour.customers[0]

    def values(self, tours: Sequence[Tour], paths: Sequence[I64], charges: Sequence[int]) -> F64:
        """Return the value of each variable in a plan whose tours take the given arcs and bear the given charges.

        These are the tours that robots drive. Whoever is on none of them is skipped.
        """
        values, skipped = np.zeros(self.size), np.ones(self._graph.network.n_customers)
        for tour, path, charge in zip(tours, paths, charges, strict=True):
            values[path] = 1
            skipped[list(tour.customers)] = 0
            if charge:
                values[self.charge_of(tour)] = charge
        np.add.at(values, self.first_edge + self.edge_of_inner, values[self.inner_arcs])
        values[self.first_skip :] = skipped[self._graph.network.skippable]
        return values

    def skipped(self, values: F64) -> F64:
        """Return by customer the value of their skip at a point, which is 0 if they have none."""
        network = self._graph.network
        skipped = np.zeros(network.n_customers)
        skipped[network.skippable] = values[self.first_skip : self.size]
        return skipped

    def values_of_plan(self, tours: Sequence[Tour], paths: Sequence[I64], scheduler: Scheduler) -> F64:
        """Return `values` with the charges that bring a plan to its true cost, and with the waits of its schedule."""
        costs = [cost or 0 for cost in scheduler.costs(tours)]
        return self.values_of_routes(tours, paths, costs, map(scheduler.route, tours))

    def values_of_routes(
        self, tours: Sequence[Tour], paths: Sequence[I64], costs: Sequence[int], routes: Iterable[Route]
    ) -> F64:
        """Return the same for tours that have the given costs and schedules. Only waits need the schedules."""
        charges = [cost - self._graph.cost(path) for cost, path in zip(costs, paths, strict=True)]
        values, times = self.values(tours, paths, charges), self._graph.times
        if self.n_waits and times is not None:
            for tour, path, route in zip(tours, paths, routes, strict=True):
                for customer, wait in waits_on(tour, path, route, times):
                    values[self.first_wait + customer] = wait
        return values
