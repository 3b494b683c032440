"""The multigraph of the arc formulations. Its arcs are the links that each fleet may use."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.model.arc_list import ArcList, join
from adrrpt_mip.formulations.arcs.model.arc_times import arc_times
from adrrpt_mip.results.result import InternalError
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.resources import Resource, binding_resources
from instances.network.service_times import ServiceTimes, possible_legs, service_times
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64


class FleetArcs(NamedTuple):
    """The limits of one fleet that can bind, its service times if there are windows, and the links that they leave."""

    resources: list[Resource]
    service_times: ServiceTimes | None
    arcs: ArcList


def arcs_by_fleet(network: Network, budget: Budget) -> Iterator[FleetArcs]:
    """Yield the arcs of each fleet in turn. They join customers to each other and to the fleet's own depot."""
    n, links = network.n_customers, _all_links(network)
    for fleet, (depot, count) in enumerate(zip(network.fleets.depot, network.fleets.count, strict=True)):
        budget.check()
        resources = binding_resources(network, fleet) if count else []
        usable = ((links.tail < n) | (links.tail == depot)) & ((links.head < n) | (links.head == depot)) & (count > 0)
        for resource in resources:
            usable &= resource.allows(links)
        times = service_times(network, fleet) if network.has_windows else None
        if times is not None:
            usable &= possible_legs(network, times)[links.tail, links.head]
        yield FleetArcs(resources, times, links.select(usable).owned_by(fleet))


def _all_links(network: Network) -> ArcList:
    links = network.links
    pair = np.repeat(np.arange(network.n_nodes**2), np.diff(links.first))
    tail, head = np.divmod(pair, network.n_nodes)
    cost, seconds, metres = (column.astype(np.int64) for column in (links.cost, links.seconds, links.metres))
    return ArcList(np.zeros_like(tail), tail, head, cost, seconds, metres)


class _PartialPath(NamedTuple):
    cost: int
    metres: int
    arcs: tuple[int, ...]


class Multigraph:
    """The arcs of all fleets, with the ways to look them up. An arc is known by its position in `arcs`.

    Attributes
    ----------
    arcs
        Ordered by fleet, tail, head and cost. Arcs with the same fleet and ends are *parallel*.
    objective
        What (1) charges for each arc: its link, the service at its head and, if it leaves a depot, the robot.
    resources
        By fleet: its limits that can bind.
    service_times, times
        What the windows leave of the clock, by fleet and by arc. Without windows they are empty and None.
    tail, head
        The ends of each arc, with all depots merged into the one node that follows the customers.
    """

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network = network
        by_fleet = list(arcs_by_fleet(network, budget))
        self.resources = [fleet.resources for fleet in by_fleet]
        self.arcs = join(fleet.arcs for fleet in by_fleet)
        self.service_times = [fleet.service_times for fleet in by_fleet if fleet.service_times is not None]
        self.times = arc_times(network, self.arcs, self.service_times) if self.service_times else None
        self.tail = np.minimum(self.arcs.tail, network.n_customers)
        self.head = np.minimum(self.arcs.head, network.n_customers)
        robot = np.where(self.tail == network.n_customers, network.fleets.route_cost[self.arcs.owner], 0)
        self.objective = self.arcs.cost + network.nodes.service_cost[self.arcs.head] + robot
        self._keys = (self.arcs.owner * network.n_nodes + self.arcs.tail) * network.n_nodes + self.arcs.head

    def between(self, fleet: int, tail: int, head: int) -> range:
        """Return a fleet's parallel arcs from one node to another, the cheapest first."""
        key = (fleet * self.network.n_nodes + tail) * self.network.n_nodes + head
        return range(*self._keys.searchsorted([key, key + 1]))

    def along(self, tour: Tour) -> list[range]:
        """Return the parallel arcs for each leg of a tour, from its depot and back."""
        depot = int(self.network.fleets.depot[tour.fleet])
        return [self.between(tour.fleet, *leg) for leg in itertools.pairwise((depot, *tour.customers, depot))]

    def service_hours(self) -> tuple[I64, I64]:
        """Return by node the first and the last moment at which any fleet can begin service, within the day."""
        start, end, size = self.network.rules.start, self.network.rules.end, self.network.n_nodes
        if not self.service_times:
            return np.full(size, start), np.full(size, end)
        earliest = np.min([times.earliest for times in self.service_times], axis=0)
        latest = np.max([times.latest for times in self.service_times], axis=0)
        return earliest.clip(start, end), latest.clip(start, end)

    def cheapest_path(self, tour: Tour) -> I64:
        """Return the cheapest arcs that make a drivable tour within range. They cost no more than the tour does."""
        range_m = self.network.fleets.range_m[tour.fleet]
        undominated = [_PartialPath(0, 0, ())]
        for parallel in self.along(tour):
            extended = sorted(
                _PartialPath(path.cost + self.arcs.cost[arc], path.metres + self.arcs.metres[arc], (*path.arcs, arc))
                for path in undominated
                for arc in parallel
            )
            undominated = []
            for path in extended:  # each costs at least as much as those before it, so it must walk less
                if path.metres <= range_m and (not undominated or path.metres < undominated[-1].metres):
                    undominated.append(path)
        if not undominated:
            raise InternalError(f"the model has no arcs for {tour}, which can be driven")
        return np.array(undominated[0].arcs, np.int64)

    def cost(self, path: I64) -> int:
        """Return what the objective charges for some arcs, service and robot included."""
        return int(self.objective[path].sum())

    def flow(self, values: F64) -> F64:
        """Return the arcs' values as a matrix over the customers and, last, all depots as one."""
        size = self.network.n_customers + 1
        used = np.flatnonzero(values[: self.arcs.size] > 0)
        flow = np.bincount(self.tail[used] * size + self.head[used], values[used], size * size)
        return flow.reshape(size, size).astype(np.float64, copy=False)

    def entry_bound(self) -> float:
        """Return a bound that needs no LP: each customer is entered once or skipped, and a robot goes home if any."""
        n, skippable = self.network.n_customers, self.network.skippable
        cheapest = np.full(n + 1, np.inf)
        np.minimum.at(cheapest, self.head, self.objective.astype(np.float64))
        skip_cost = self.network.nodes.skip_cost[skippable]
        cheapest[skippable] = np.minimum(cheapest[skippable], skip_cost)
        with_a_robot = float(cheapest.sum())
        return min(with_a_robot, float(skip_cost.sum())) if len(skippable) == n else with_a_robot
