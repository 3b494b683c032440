"""An instance under one set of rates, prepared for search."""

import copy
import functools

import numpy as np

from instances.network.links import Links, build_links
from instances.network.tables import MUST_SERVE, Nodes, Tables, always_open, fleets_of, nodes_of
from instances.problem.cost_model import Rates, rates_of
from instances.problem.model import Instance, Objective
from instances.problem.plan import Ride, Step, Walk
from instances.runtime.budget import Budget
from instances.runtime.jit import I32
from instances.transit.bags import ARRIVE, LEAVE
from instances.transit.itinerary import journey_steps
from instances.transit.journey_store import WALK_ONLY, JourneyStore, ScannedJourneys
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.transit import Transit, build_transit


class Network:
    """The arrays, links and journeys of an instance. Threads may share one; each makes its own `Scheduler`.

    It is exact if it comes from `build_network`. networks.py also makes real and relaxed ones.

    Attributes
    ----------
    walk_m
        Metres of the direct walk between nodes; NO_WAY where there is none, or none that a robot can make in a day.
    courier
        What stands in place of a fleet in the tour of one skipped customer.
    skippable
        The customers who may be left to a courier.
    n_carriers
        The fleets and, if anyone may be skipped, the courier.
    reloads
        Whether any fleet does, so that a plan must say which robot drives each tour.
    """

    def __init__(self, instance: Instance, transit: Transit, journeys: JourneyStore, links: Links) -> None:
        self.instance, self.transit = instance, transit
        self.rules, self.rates = transit.rules, transit.rates
        self.timetable, self.walks = transit.timetable, transit.walks
        self.walk_m = self.walks.direct_m
        self.n_customers = len(instance.customers)
        self.node_ids = [place.id for place in (*instance.customers, *instance.depots)]
        self.n_nodes = len(self.node_ids)
        self.nodes = nodes_of(instance, self.rates)
        self.fleets = fleets_of(instance, self.rules, self.rates)
        self.journeys, self.links = journeys, links
        self.courier = len(instance.fleet)
        self.skippable = np.flatnonzero(self.nodes.skip_cost != MUST_SERVE)
        self.n_carriers = self.courier + bool(len(self.skippable))
        self.reloads = bool(self.fleets.reloads.any())

    @property
    def tables(self) -> Tables:
        """The arrays for the costing kernels, with the journeys known by now."""
        return Tables(self.rules, self.rates, self.nodes, self.fleets, self.links, self.walk_m, self.journeys.known)

    @functools.cached_property
    def least_cost(self) -> I32:
        """The cost of the cheapest link, by [from, to]; NO_WAY where there is no link."""
        return self._by_pair(self.links.cost, self.links.first[:-1])

    @functools.cached_property
    def least_seconds(self) -> I32:
        """A lower bound on the time of any journey, by [from, to]; NO_WAY where there is no link."""
        if self.links.seconds is self.links.cost:
            return self.least_cost  # a second table could take gigabytes
        return self._by_pair(self.links.seconds, self.links.first[:-1])

    @functools.cached_property
    def least_metres(self) -> I32:
        """The metres of the link that walks least, by [from, to]; NO_WAY where there is no link."""
        return self._by_pair(self.links.metres, self.links.first[1:] - 1)

    @functools.cached_property
    def has_windows(self) -> bool:
        """Whether any customer is closed at some time of the day."""
        return not always_open(self.nodes, self.rules).all()

    @functools.cached_property
    def links_are_exact(self) -> bool:
        """Whether every route within capacity and range can be driven at its link cost.

        That takes no rides, no windows and a long day.
        """
        if self.has_windows or (self.journeys.known.slot != WALK_ONLY).any():
            return False
        longest_m = self.walk_m.max(axis=1, initial=0, where=self.walk_m < NO_WAY)  # of the walks from each node
        longest_s = walk_seconds(self.rules, longest_m.astype(np.int64))
        longest_route_s = longest_s[: self.n_customers].sum() + longest_s.max(initial=0) + self.nodes.service_s.sum()
        return bool(longest_route_s <= self.fleets.day_s.min())

    def with_nodes(self, nodes: Nodes) -> "Network":
        """Return the network with other windows. It shares the links and the journeys, which know nothing of those."""
        other = copy.copy(self)
        other.nodes = nodes
        for stale in ("has_windows", "links_are_exact"):
            vars(other).pop(stale, None)
        return other

    def steps_of(self, origin: int, target: int, journey: I32) -> list[Step]:
        """Return the walks and rides of one of the known journeys from `origin` to `target`.

        A relaxed journey gets a ride on no trip, so that a relaxed schedule has its times. No checker passes that.
        """
        leave, rides = int(journey[LEAVE]), self.journeys.rides(origin, target, journey)
        if rides is None:
            here, there = self.node_ids[origin], self.node_ids[target]
            return [Walk(here, here, leave, leave), Ride("", here, there, leave, int(journey[ARRIVE]))]
        return journey_steps(self.instance, self.transit, (origin, target), leave, rides)

    def _by_pair(self, values: I32, positions: I32) -> I32:
        picked = np.append(values, np.int32(NO_WAY))[positions]
        picked[self.links.first[1:] == self.links.first[:-1]] = NO_WAY
        return picked.reshape(self.n_nodes, self.n_nodes)


def exact_network(instance: Instance, transit: Transit, budget: Budget, threads: int = 1) -> Network:
    """Return the network of all undominated journeys. Raises OutOfBudgetError."""
    journeys = ScannedJourneys(transit, len(instance.customers))
    links = build_links(transit, journeys, len(instance.customers), budget, threads)
    return Network(instance, transit, journeys, links)


def build_network(
    instance: Instance, objective: Objective | Rates | None = None, budget: Budget | None = None, threads: int = 1
) -> Network:
    """Return the exact network of an instance under an objective, by default its own, or under any rates."""
    rates = objective if isinstance(objective, Rates) else rates_of(instance, objective)
    budget = budget or Budget()
    return exact_network(instance, build_transit(instance, rates, budget), budget, threads)
