"""An instance under one objective, prepared for search."""

import functools

import numpy as np

from instances.budget import Budget
from instances.jit import I32, I64
from instances.model import Instance, Objective
from instances.network.journeys import JourneyStore
from instances.network.tables import NO_WAY, UNLIMITED, Fleets, Nodes, Tables
from instances.network.ways import Ways, build_ways


class Network:
    """The arrays, links and journeys of an instance. Threads may share one; each makes its own `Scheduler`.

    Building it raises OutOfBudgetError if `budget` ends first. On rough `ways` it serves for plans, but for no proof.

    Attributes
    ----------
    walk_m
        Metres of the direct walk between nodes; NO_WAY where there is none, or none that a robot can make in a day.
    """

    def __init__(
        self,
        instance: Instance,
        objective: Objective | None = None,
        budget: Budget | None = None,
        threads: int = 1,
        ways: Ways | None = None,
    ) -> None:
        self.instance = instance
        self.objective: Objective = objective or instance.objective
        self.n_customers = len(instance.customers)
        self.node_ids = [place.id for place in (*instance.customers, *instance.depots)]
        self.n_nodes = len(self.node_ids)
        self.nodes = self._nodes()
        self.fleets = self._fleets()
        budget = budget or Budget()
        self.rules, self.timetable, self.walks = ways or build_ways(instance, self.objective, budget)
        self.walk_m = self.walks.direct_m
        self.journeys = JourneyStore(self.rules, self.timetable, self.walks, self.n_customers)
        self.links = self.journeys.build_links(budget, threads)

    @property
    def tables(self) -> Tables:
        """The arrays for the costing kernels, with the journeys known by now."""
        return Tables(self.rules, self.nodes, self.fleets, self.links, self.walk_m, self.journeys.known)

    @functools.cached_property
    def least_cost(self) -> I32:
        """The cost of the cheapest link, by [from, to]; NO_WAY where there is no link."""
        return self._by_pair(self.links.cost, self.links.first[:-1])

    @functools.cached_property
    def least_metres(self) -> I32:
        """The metres of the link that walks least, by [from, to]; NO_WAY where there is no link."""
        return self._by_pair(self.links.metres, self.links.first[1:] - 1)

    @functools.cached_property
    def links_are_exact(self) -> bool:
        """Whether every route within capacity and range can be driven at its link cost: no rides, and a long day."""
        if self.journeys.any_ride:
            return False
        longest = np.where(self.least_cost < NO_WAY, self.least_cost, 0).max(axis=1, initial=0).astype(np.int64)
        day = self.rules.end - self.rules.start
        return bool(longest[: self.n_customers].sum() + longest.max(initial=0) + self.nodes.service_s.sum() <= day)

    def _by_pair(self, values: I32, positions: I32) -> I32:
        picked = np.append(values, np.int32(NO_WAY))[positions]
        picked[self.links.first[1:] == self.links.first[:-1]] = NO_WAY
        return picked.reshape(self.n_nodes, self.n_nodes)

    def _nodes(self) -> Nodes:
        at_depots = [0] * len(self.instance.depots)
        demand = _column([customer.demand for customer in self.instance.customers] + at_depots)
        service = _column([customer.service_s for customer in self.instance.customers] + at_depots)
        return Nodes(demand, service, service * (self.objective == "duration"))

    def _fleets(self) -> Fleets:
        fleets, n = self.instance.fleet, self.n_customers
        return Fleets(
            _column([self.node_ids.index(fleet.depot, n) for fleet in fleets]),
            _column([n if fleet.count is None else min(fleet.count, n) for fleet in fleets]),
            _column([fleet.capacity for fleet in fleets]),
            _column([UNLIMITED if fleet.range_m is None else fleet.range_m for fleet in fleets]),
        )


def _column(values: list[int]) -> I64:
    return np.array(values, np.int64)
