import itertools
import random

import numpy as np
import pytest

from instances.formats import read_instance
from instances.network import scheduler
from instances.network.network import build_network
from instances.network.plans import Tour, flatten
from instances.network.scheduler import Scheduler
from instances.network.workspace import UNDRIVABLE
from instances.problem.checker import Checker
from instances.problem.plan import Ride, Walk
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.transit import journey_store
from instances.transit.journey_store import UNKNOWN
from tests.brute_force import BruteForce
from tests.checked import route_cost
from tests.conftest import reference_cases
from tests.harbour import with_windows
from tests.random_instances import OTHER_RATES, random_instance

OBJECTIVES = ["travel", "duration"]


def short_tours(instance):
    orders = [order for size in (1, 2, 3, 4) for order in itertools.permutations(range(len(instance.customers)), size)]
    return [Tour(k, order) for k, fleet in enumerate(instance.fleet) if fleet.count != 0 for order in orders]


def assert_costs_are_exact(instance, objective):
    brute, tours = BruteForce(instance, objective, shortest_of_equals=True), short_tours(instance)
    schedule = Scheduler(build_network(instance, objective))
    costs = schedule.costs(tours)
    assert costs == [brute.route_cost(*tour[:2]) for tour in tours]
    over_links = schedule.flat_link_costs(*flatten(tours))
    drivable = [(tour, cost, low) for tour, cost, low in zip(tours, costs, over_links, strict=True) if cost is not None]
    assert all(low <= cost for _, cost, low in drivable)
    if schedule.network.links_are_exact:
        assert over_links.tolist() == [UNDRIVABLE if cost is None else cost for cost in costs]
    for tour, cost, _ in drivable[::3]:
        route = schedule.route(tour)
        figures = Checker(instance).route(route)
        if objective in OBJECTIVES:
            assert Checker(instance).cost([route], [figures], (), objective) == cost
        assert route_cost(schedule.network.rates, route, figures) == cost
        assert (cost, figures.duration_s) == min(brute.schedules(*tour[:2]))
        assert_no_lingering(instance, route)
    return brute


def assert_no_lingering(instance, route):
    for before, step in itertools.pairwise(route.steps):
        if isinstance(step, Walk):
            assert step.start == before.end + (instance.boarding_s if isinstance(before, Ride) else 0)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(60))
def test_costs_and_schedules_match_brute_force(seed, objective):
    assert_costs_are_exact(random_instance(seed), objective)


@pytest.mark.parametrize("rates", OTHER_RATES, ids=str)
@pytest.mark.parametrize("seed", range(25))
def test_costs_and_schedules_match_brute_force_when_cost_is_not_time(seed, rates):
    assert_costs_are_exact(random_instance(seed), rates)


@pytest.mark.parametrize("objective", [*OBJECTIVES, OTHER_RATES[2], OTHER_RATES[3]], ids=str)
@pytest.mark.parametrize("seed", range(50))
def test_costs_and_schedules_match_brute_force_with_windows_and_margins(seed, objective):
    assert_costs_are_exact(random_instance(seed, windows=True), objective)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(60, 80))
def test_journeys_on_demand_and_a_growing_workspace_change_nothing(seed, objective, monkeypatch):
    workspace = scheduler.new_workspace
    monkeypatch.setattr(journey_store, "_EAGER_TARGETS", -1)
    monkeypatch.setattr(journey_store, "_TARGETS_PER_SCAN", -1)
    monkeypatch.setattr(scheduler, "new_workspace", lambda legs, size: workspace(legs, 2 if size == 4096 else size))
    assert_costs_are_exact(random_instance(seed), objective)
    assert_costs_are_exact(random_instance(seed, windows=True), objective)


@pytest.mark.parametrize("objective", [*OBJECTIVES, OTHER_RATES[2]], ids=str)
def test_long_routes_that_come_back_to_customers_with_many_windows(objective):
    rng, costs = random.Random(0), []
    for seed in range(10):
        instance = random_instance(seed, customers=3, end="12:00").replace(capacity=100, range_m=20_000)
        moments = {each.id: rng.sample(range(instance.start, instance.end), 40) for each in instance.customers}
        windows = {name: [(opens, opens + rng.choice([0, 90])) for opens in moments[name]] for name in moments}
        instance = with_windows(instance, **windows)
        tours = [
            Tour(0, tuple(itertools.accumulate(rng.choices([1, 2], k=7), lambda a, b: (a + b) % 3))) for _ in "abc"
        ]
        costs += Scheduler(build_network(instance, objective)).costs(tours)
        brute = BruteForce(instance, objective)
        assert costs[-3:] == [brute.route_cost(*tour[:2]) for tour in tours], seed
    assert costs.count(None) < len(costs) / 2


def test_journeys_between_customers_wait_until_they_are_needed(shared):
    network = build_network(read_instance(shared / "rome" / "rome-q20-100-1.json"))
    here, there = np.argwhere(network.tables.journeys.slot == UNKNOWN)[0].tolist()
    assert Scheduler(network).cost(Tour(0, (here, there))) is not None
    assert network.tables.journeys.slot[here, there] != UNKNOWN


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("windows", [False, True])
def test_a_cutoff_keeps_a_cost_equal_to_it(objective, windows):
    instance = random_instance(3, customers=4, windows=windows)
    schedule = Scheduler(build_network(instance, objective))
    tours = flatten([tour for tour in short_tours(instance) if schedule.cost(tour) is not None])
    costs = schedule.flat_costs(*tours)
    assert len(costs)
    assert (schedule.flat_costs(*tours, cutoffs=costs) == costs).all()
    assert (schedule.flat_costs(*tours, cutoffs=costs - 1) == UNDRIVABLE).all()


def test_threads_build_the_same_links():
    instance = random_instance(3, customers=30)
    for one, two in zip(build_network(instance).links, build_network(instance, threads=2).links, strict=True):
        assert (one == two).all()


def test_building_stops_with_the_budget():
    with pytest.raises(OutOfBudgetError):
        build_network(random_instance(3), budget=Budget(0))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("folder", ["cases", "day-cases"])
def test_brute_force_and_scheduler_agree_with_the_reference_cases(shared, folder, objective):
    for path, row in reference_cases(folder):
        brute = assert_costs_are_exact(read_instance(path), objective)
        assert str(brute.optimum()) == row[f"{objective}_s"].replace("infeasible", "None"), row
