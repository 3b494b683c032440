"""The real and the relaxed network hold the exact one between them, and refining makes them agree with it."""

import random
from collections import Counter

import numpy as np
import pytest

from instances.network import networks as module
from instances.network.network import build_network
from instances.network.networks import battery_binds, build_networks
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker
from instances.problem.cost_model import Rates, path_cost, total_cost
from instances.problem.limits import MAX_SECONDS
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.errors import BrokenRuleError
from instances.transit.bags import ARRIVE, LEAVE
from instances.transit.journey_store import UNKNOWN
from instances.transit.profiled_journeys import ProfileScans
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.transit import build_transit
from tests.brute_force import BruteForce
from tests.bus_networks import bus_network
from tests.profiled import force_profiles, profiled
from tests.random_instances import DURATION, OTHER_RATES, TRAVEL, random_instance

IN_MONEY = [Rates(per_second_out=100, per_metre=3, per_ride=150_000), Rates(per_second_out=5, per_metre=2)]
ALL_RATES = [TRAVEL, DURATION, *OTHER_RATES, *IN_MONEY]


def journeys_by_pair(network):
    network.journeys.find(np.argwhere(network.journeys.known.slot == UNKNOWN))
    slot, first, rows = network.journeys.known
    return {pair: rows[first[slot[pair]] : first[slot[pair] + 1]] for pair in np.ndindex(slot.shape)}


def dominates_each(journeys, others):
    better = (journeys[:, None] * [-1, 1, 1, 1] <= others[None] * [-1, 1, 1, 1]).all(axis=2)
    return better.any(axis=0).all()


def assert_hold_the_exact_network(networks, exact):
    real, relaxed, true = map(journeys_by_pair, (*networks, exact))
    for pair in true:
        assert dominates_each(relaxed[pair], true[pair]), pair
        assert dominates_each(true[pair], real[pair]), pair
        for rows in (real[pair], relaxed[pair]):
            assert (np.diff(rows[:, LEAVE]) >= 0).all()
            assert (rows[:, LEAVE] <= rows[:, ARRIVE]).all()
    return sum(map(len, true.values()))


@pytest.mark.parametrize("rates", ALL_RATES[:2] + OTHER_RATES[2:3])
def test_the_links_are_the_undominated_costs_and_metres_of_the_journeys_and_the_walk(rates):
    instance = bus_network(7, side=10, lines=14).replace(range_m=3000)
    for network in profiled(instance, rates, battery_binds=True).refined(np.array([2, 8]), Budget()):
        first, cost, _, metres = network.links
        for p, (pair, rows) in enumerate(journeys_by_pair(network).items()):
            ways = {(total_cost(rates, arrive - leave, paid), m) for leave, arrive, m, paid in rows.tolist()}
            if (walk_m := int(network.walk_m[pair])) < NO_WAY:
                walk_s = walk_seconds(network.rules, walk_m)
                ways.add((total_cost(rates, walk_s, path_cost(rates, walk_s, walk_m, 0)), walk_m))
            best = [way for way in sorted(ways) if not any(other < way and other[1] <= way[1] for other in ways)]
            assert list(zip(cost[first[p] : first[p + 1]], metres[first[p] : first[p + 1]], strict=True)) == best


def tours_of(instance, seed):
    rng, n = random.Random(seed), len(instance.customers)
    fleets = [k for k, fleet in enumerate(instance.fleet) if fleet.count != 0]
    return [Tour(rng.choice(fleets), tuple(rng.sample(range(n), rng.randint(1, min(n, 3))))) for _ in range(12)]


@pytest.mark.parametrize("rates", ALL_RATES)
def test_they_hold_the_exact_journeys_between_them_on_tiny_instances(rates):
    journeys = 0
    for seed in range(80):
        instance = random_instance(seed, windows=seed % 3 == 0)
        if networks := profiled(instance, rates, battery_binds=seed % 2):
            journeys += assert_hold_the_exact_network(networks, build_network(instance, rates))
    assert journeys > 500


@pytest.mark.parametrize("rates", ALL_RATES[:2] + OTHER_RATES[2:])
@pytest.mark.parametrize(("seed", "range_m"), [(1, 16_000), (4, 2500), (7, 4000)])
def test_they_hold_the_exact_journeys_between_them_on_buses(seed, range_m, rates):
    instance = bus_network(seed, customers=18, side=10, lines=14).replace(range_m=range_m)  # two blocks of targets
    networks = profiled(instance, rates, battery_binds=range_m < 5000, threads=2)
    assert assert_hold_the_exact_network(networks, build_network(instance, rates)) > 1000


@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("seed", [1, 4])
def test_with_no_range_both_have_the_true_least_cost_and_metres_of_each_pair(seed, objective):
    instance = bus_network(seed).replace(range_m=None)
    exact = build_network(instance, objective)
    for network in profiled(instance, objective):
        assert (network.least_cost == exact.least_cost).all()
        assert (network.least_metres == exact.least_metres).all()


@pytest.mark.parametrize("rates", ALL_RATES)
def test_a_tours_true_cost_lies_between_them_and_refining_finds_it(rates):
    kinds = Counter()
    for seed in range(offset := 20 * ALL_RATES.index(rates), offset + 20):
        instance = random_instance(seed, windows=seed % 2 == 0)
        if not (networks := profiled(instance, rates, battery_binds=seed % 3 == 0)):
            continue
        tours, brute = tours_of(instance, seed), BruteForce(instance, rates)
        true = [brute.route_cost(*tour[:2]) for tour in tours]
        real, relaxed = (Scheduler(network).costs(tours) for network in networks)
        for costs in zip(relaxed, true, real, strict=True):
            least, cost, most = (np.inf if cost is None else cost for cost in costs)
            assert least <= cost <= most, seed
            kinds[least == most] += 1
        for network in networks.refined(networks.origins_at_fault(tours), Budget()):
            assert Scheduler(network).costs(tours) == true, seed
    assert kinds[True] > 80


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_real_routes_pass_the_checker_at_their_cost(objective):
    rides = 0
    for seed in range(100):
        instance = random_instance(seed, windows=seed % 2 == 0)
        if networks := profiled(instance, objective, battery_binds=seed % 3 == 0):
            scheduler, checker = Scheduler(networks.refined(np.array([0]), Budget()).real), Checker(instance)
            for tour in tours_of(instance, seed):
                if (cost := scheduler.cost(tour)) is not None:
                    route = scheduler.route(tour)
                    assert getattr(checker.route(route), f"{objective}_s") == cost, seed
                    rides += sum(hasattr(step, "trip") for step in route.steps)
    assert rides > 100


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_refining_every_node_gives_one_exact_network(objective):
    instance = bus_network(4).replace(range_m=3000)
    first = profiled(instance, objective).refined(np.arange(4), Budget())
    assert not first.are_exact
    assert first.exact_origins.tolist() == [True] * 4 + [False] * 5
    networks, exact = first.refined(np.arange(4, 9), Budget(), threads=2), build_network(instance, objective)
    assert networks.are_exact
    assert all(map(np.array_equal, journeys_by_pair(networks.real).values(), journeys_by_pair(exact).values()))


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_journeys_that_did_not_fit_are_the_same_when_asked_for(objective, monkeypatch):
    instance = bus_network(1)
    stored = profiled(instance, objective)
    monkeypatch.setattr(module, "STORED_ROWS", 300)
    for whole, part in zip(stored, profiled(instance, objective), strict=True):
        assert (part.journeys.known.slot == UNKNOWN).any()
        assert all(map(np.array_equal, whole.links, part.links))
        assert all(map(np.array_equal, journeys_by_pair(whole).values(), journeys_by_pair(part).values()))


def test_a_relaxed_schedule_has_its_times_and_passes_no_checker():
    instance = bus_network(1)
    scheduler, tour = Scheduler(profiled(instance, "duration").relaxed), Tour(0, (0, 1, 2))
    route = scheduler.route(tour)
    assert route.steps[-1].end - route.steps[0].start == scheduler.cost(tour)
    with pytest.raises(BrokenRuleError):
        Checker(instance).route(route)


def networks_of(instance, rates=ALL_RATES[1], budget=None):
    return build_networks(instance, build_transit(instance, rates, Budget()), budget or Budget())


def test_sizes_decide_whether_the_networks_are_exact():
    assert networks_of(bus_network(1)).are_exact
    large = bus_network(1, customers=20)
    assert not networks_of(large).are_exact
    assert networks_of(large.replace(range_m=1500)).are_exact


def test_a_day_far_longer_than_the_timetable_still_gets_profiles(monkeypatch):
    force_profiles(monkeypatch)
    instance = bus_network(1, side=10, lines=14).replace(end=MAX_SECONDS)
    networks = networks_of(instance, TRAVEL)
    assert not networks.are_exact
    assert assert_hold_the_exact_network(networks, build_network(instance, "travel")) > 500


def test_rates_too_large_for_a_key_get_the_exact_network(monkeypatch):
    force_profiles(monkeypatch)
    instance = bus_network(1, side=6, lines=4)
    assert not networks_of(instance, Rates(per_second_in_motion=3)).are_exact
    assert networks_of(instance, Rates(per_second_in_motion=200_000)).are_exact


@pytest.mark.parametrize(("range_m", "binds"), [(None, False), (16_000, False), (2000, True)])
def test_the_estimate_of_whether_the_battery_binds(range_m, binds):
    instance = bus_network(1).replace(range_m=range_m)
    transit = build_transit(instance, DURATION, Budget())
    assert battery_binds(instance, ProfileScans(transit, Budget()), Budget()) == binds


def test_the_budget_stops_the_scans():
    budget = Budget()
    budget.halt()
    with pytest.raises(OutOfBudgetError):
        networks_of(bus_network(1, customers=20), budget=budget)
