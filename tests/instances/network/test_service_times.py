"""Service times prune for proofs, so they are compared with a plain fixed point over brute force's own journeys."""

import functools
import itertools
import math

import numpy as np

from instances.network.network import build_network
from instances.network.service_times import possible_legs, service_times
from instances.transit import journey_store
from tests.brute_force import BruteForce
from tests.random_instances import OTHER_RATES, random_instance


class Clock:
    """The times of one fleet with no range, by trying every leg until nothing changes."""

    def __init__(self, instance, fleet):
        self.brute, self.depot, self.end = BruteForce(instance, "travel"), fleet.depot, instance.end
        self.customers = [each.id for each in instance.customers if each.demand <= fleet.capacity]
        self.arrival = functools.cache(self._arrival)
        self.earliest = self.onwards(self.depot, instance.start)

    def _arrival(self, here, there, begins):
        free = begins + self.brute.service(here)
        on_foot = [free + seconds for _, seconds in self.brute.walk(here, there)]
        by_transit = [arrive for leave, arrive, *_ in self.brute.journeys(here, there) if free <= -leave]
        return min(on_foot + by_transit, default=math.inf) if here != there else math.inf

    def onwards(self, first, begins):
        earliest = {**dict.fromkeys(self.customers, math.inf), first: begins}
        for _, here, there in itertools.product(self.customers, earliest, self.customers):
            earliest[there] = min(earliest[there], self.brute.begins(there, self.arrival(here, there, earliest[here])))
        return earliest

    def gets_home(self, place, arrival):
        if place == self.depot:
            return arrival <= self.end
        onwards = self.onwards(place, self.brute.begins(place, arrival))
        return any(self.arrival(here, self.depot, begins) <= self.end for here, begins in onwards.items())


def test_with_every_journey_known_the_times_and_the_legs_are_exact():
    seen = set()
    for seed in range(45):
        objective = ["travel", "duration", OTHER_RATES[2]][seed % 3]
        instance = random_instance(seed, windows=True).replace(range_m=None)
        network, clock = build_network(instance, objective), Clock(instance, instance.fleet[0])
        network.journeys.find(np.argwhere(np.ones((network.n_nodes,) * 2)).astype(np.int32))
        times = service_times(network, 0)
        legs, node = possible_legs(network, times), {name: k for k, name in enumerate(network.node_ids)}
        for name in clock.customers:
            assert times.allows_a_visit()[node[name]] == clock.gets_home(name, clock.earliest[name]), seed
            if times.allows_a_visit()[node[name]]:
                assert times.earliest[node[name]] == clock.earliest[name], seed
                assert clock.gets_home(name, times.latest[node[name]]), seed
                assert not clock.gets_home(name, times.latest[node[name]] + 1), seed
        expected = np.zeros_like(legs)
        for here, there in itertools.permutations(clock.earliest, 2):
            expected[node[here], node[there]] = clock.gets_home(there, clock.arrival(here, there, clock.earliest[here]))
        assert (legs == expected).all(), seed
        seen |= set(times.allows_a_visit()[: network.n_customers])
    assert seen == {False, True}


def test_with_journeys_unknown_no_leg_of_a_drivable_route_is_ruled_out(monkeypatch):
    monkeypatch.setattr(journey_store, "_EAGER_TARGETS", -1)
    n_legs = 0
    for seed in range(40):
        instance = random_instance(seed, customers=4, windows=True)
        network = build_network(instance, OTHER_RATES[seed % 4])
        legs, depot = possible_legs(network, service_times(network, 0)), network.fleets.depot[0]
        for order, _ in BruteForce(instance, "travel").routes(0):
            assert legs[[depot, *order], [*order, depot]].all(), seed
            n_legs += len(order) + 1
    assert n_legs > 500
