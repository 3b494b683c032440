"""Journeys on bus networks, spelt out as walks and rides and put to the checker."""

import pytest

from instances.network.network import build_network
from instances.problem.checker import Checker
from instances.problem.plan import Route, Serve, Walk
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import walk_seconds
from tests.bus_networks import bus_network
from tests.profiled import profiled


def journeys_between(network, origin, target):
    known = network.journeys.known
    slot = known.slot[origin, target]
    return [] if slot == WALK_ONLY else known.rows[known.first[slot] : known.first[slot + 1]]


@pytest.mark.parametrize("links", ["exact", "real"])
@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("seed", [1, 4, 7])  # in these, a journey changes at an arrival that is later dominated
def test_every_journey_is_spelt_out_as_one_that_keeps_the_rules_and_its_figures(seed, objective, links):
    instance = bus_network(seed)
    network = build_network(instance, objective) if links == "exact" else profiled(instance, objective).real
    # Each journey is checked as a route's way out. A long day and battery leave room to walk home.
    checker = Checker(instance.replace(end="23:00", range_m=None))
    depot, transfers = network.n_customers, 0
    for customer in range(network.n_customers):
        name, home_m = network.node_ids[customer], int(network.walk_m[customer, depot])
        for row in journeys_between(network, depot, customer):
            leave, arrive, metres, motion = row.tolist()
            steps = network.steps_of(depot, customer, row)
            home = Walk(name, "depot", arrive + 60, arrive + 60 + walk_seconds(network.rules, home_m))
            figures = checker.route(Route("robots", (*steps, Serve(name, arrive, arrive + 60), home)))
            assert (steps[0].start, steps[-1].end) == (leave, arrive)
            spelt = figures.metres - home_m, (figures.travel_s - (home.end - home.start)) * (objective == "travel")
            assert spelt == (metres, motion)
            transfers += sum(isinstance(step, Walk) for step in steps[1:-1])
    assert transfers > 20
