import numpy as np
import pytest

from heuristics.core.problem_data import COST, build_problem_data
from heuristics.plus import typical_links
from heuristics.plus.typical_links import usual_waits, waits_are_long, with_typical_links
from instances.examples.generator import generate
from instances.network.network import build_network
from instances.runtime.budget import Budget
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import NO_WAY, walk_seconds
from tests.heuristics.streets import run
from tests.random_instances import OTHER_RATES, random_instance

CHARGING_FOR_WAITS = ["duration", *(rates for rates in OTHER_RATES if rates.per_second_out)]


def riding_pairs(network):
    return np.flatnonzero((network.journeys.known.slot != WALK_ONLY) & (network.least_cost < NO_WAY))


@pytest.mark.parametrize("objective", CHARGING_FOR_WAITS, ids=str)
def test_usual_waits_are_those_of_a_look_at_each_journey(objective):
    waiting = 0
    for seed in range(15):
        network = build_network(random_instance(seed, customers=5), objective)
        rules, pairs = network.rules, riding_pairs(network)
        day_s = rules.end - rules.start
        times = [rules.start + int(day_s * share) for share in typical_links.SHARES_OF_THE_DAY]
        for pair, found in zip(pairs, usual_waits(network, pairs, Budget()), strict=True):
            known = network.journeys.known
            slot, metres = known.slot.ravel()[pair], int(network.walk_m.ravel()[pair])
            journeys = known.rows[known.first[slot] : known.first[slot + 1], :2].tolist()
            on_foot = min(day_s, walk_seconds(rules, metres))
            at_best = min([on_foot] + [arrive - leave for leave, arrive in journeys])
            seconds = [min([on_foot] + [arrive - now for leave, arrive in journeys if leave >= now]) for now in times]
            assert found == pytest.approx(np.quantile(seconds, 0.25) - at_best)
            waiting += found > 0
    assert waiting > 20


@pytest.mark.parametrize("objective", CHARGING_FOR_WAITS, ids=str)
def test_typical_links_keep_their_order_their_seconds_and_the_cost_of_a_walk(objective):
    dearer = 0
    for seed in range(15):
        network = build_network(random_instance(seed, customers=6), objective)
        links = network.links
        typical = with_typical_links(network, build_problem_data(network, Budget()), Budget())
        added = typical.links.cost - links.cost
        pair = np.repeat(np.arange(network.n_nodes**2), np.diff(links.first))
        assert typical.links.seconds is links.seconds
        assert (added >= 0).all()
        assert not added[network.journeys.known.slot.ravel()[pair] == WALK_ONLY].any()
        assert (np.diff(typical.links.cost)[np.diff(pair) == 0] >= 0).all()
        assert (typical.outgoing[:, :, COST].ravel()[pair] == typical.links.cost[links.first[pair]]).all()
        dearer += np.count_nonzero(added)
    assert dearer > 20


def test_links_become_typical_only_where_trains_are_rare_and_waiting_is_charged():
    def are_long(headway_s, objective):
        return waits_are_long(build_network(generate(15, 8, seed=2, headway_s=headway_s), objective), Budget())

    assert are_long(1800, "duration")
    assert not are_long(1800, "travel")
    assert not are_long(120, "duration")


def test_a_search_over_typical_links_is_repeatable_and_pools_true_costs():
    network = build_network(generate(15, 8, seed=2, headway_s=1800), "duration")
    first, again = (run(network, iterations=2000, threads=2) for _ in range(2))
    assert (first.plan, first.pool) == (again.plan, again.pool)
    assert sum(first.pool[tour] for tour in first.tours) == first.cost
