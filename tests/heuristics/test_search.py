import csv
import itertools
import random

import pytest

from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.examples.generator import generate
from instances.formats import read_instance
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.clock import format_clock
from instances.problem.cost_model import Rates
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.heuristics.streets import groups, on_a_line, on_foot, run, windowed_streets
from tests.random_instances import OTHER_RATES, START, random_instance

SEARCHES = ["drp-plus", "drp", "rdr"]
METHODS = [*SEARCHES, "ci", "si"]
OBJECTIVES = ["travel", "duration"]


@pytest.fixture(scope="module")
def rome():
    return generate(40, 20, seed=3, objective="duration")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_drp_plus_finds_every_optimum_of_the_reference_cases(shared, objective):
    with (shared / "cases" / "optima.csv").open() as file:
        optima = {row["instance"]: row[f"{objective}_s"] for row in csv.DictReader(file)}
    assert len(optima) > 50
    networks = {name: build_network(read_instance(shared / "cases" / f"{name}.json"), objective) for name in optima}
    costs = {name: run(network, stall="auto").cost for name, network in networks.items()}
    assert {name: "infeasible" if cost is None else str(cost) for name, cost in costs.items()} == optima


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seeds", [range(52), pytest.param(range(52, 400), marks=pytest.mark.slow)], ids=str)
def test_drp_plus_matches_brute_force(objective, seeds):
    instances = [random_instance(seed) for seed in seeds]
    found = [run(build_network(instance, objective), stall="auto").cost for instance in instances]
    assert found == [optimum(instance, objective) for instance in instances]


@pytest.mark.parametrize("rates", OTHER_RATES, ids=str)
def test_drp_plus_matches_brute_force_where_cost_is_not_time(rates):
    cases_with_a_tight_day = 0
    for seed in range(20):
        long_day, short_day = (random_instance(seed, end=format_clock(START + day_s)) for day_s in (14400, 3000))
        # An instance counts only if it has a plan, and the short day only if it makes that dearer.
        cases = {optimum(instance, rates): instance for instance in (short_day, long_day)}
        cases.pop(None, None)
        for cost, instance in cases.items():
            assert run(build_network(instance, rates), stall="auto").cost == cost, (seed, instance.end)
        cases_with_a_tight_day += len(cases) == 2
    assert cases_with_a_tight_day


@pytest.mark.parametrize("objective", [*OBJECTIVES, *OTHER_RATES], ids=str)
@pytest.mark.parametrize("seeds", [range(14), pytest.param(range(14, 200), marks=pytest.mark.slow)], ids=str)
def test_drp_plus_matches_brute_force_under_windows_and_margins(objective, seeds):
    instances = {seed: random_instance(seed, windows=True) for seed in seeds}
    optima = {seed: optimum(instance, objective) for seed, instance in instances.items()}
    found = {seed: run(build_network(instance, objective), stall="auto").cost for seed, instance in instances.items()}
    assert found == optima
    assert sum(cost is not None for cost in optima.values()) >= 5


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_windows_and_finds_a_plan_where_each_customer_can_be_served_alone(method, objective):
    for seed in range(8):
        outcome = run(windowed_streets(seed, 25, objective), method, iterations=30)
        assert len(outcome.tours) < 15


@pytest.mark.parametrize("method", METHODS)
def test_a_customer_who_never_opens_within_the_day_leaves_no_plan(method):
    assert run(on_a_line(10, 20, windows=[None, [(49 * 3600, 50 * 3600)]]), method).tours is None


def test_waiting_for_an_opening_splits_a_route_only_where_the_rates_charge_for_it():
    windows = [[(100, 200)], [(5000, 6000)]]
    assert groups(run(on_a_line(100, 110, windows=windows), stall="auto").tours) == [[0, 1]]
    assert groups(run(on_a_line(100, 110, windows=windows, objective="duration"), stall="auto").tours) == [[0], [1]]


@pytest.mark.parametrize("method", METHODS)
def test_a_multiple_of_the_rates_changes_no_decision(method):
    instance = generate(30, 8, seed=4)
    once, eightfold = (
        run(build_network(instance, Rates(per_second_in_motion=rate)), method, iterations=300) for rate in (1, 8)
    )
    assert eightfold.plan == (once.tours, 8 * once.cost)


@pytest.mark.parametrize("objective", [*OBJECTIVES, *OTHER_RATES], ids=str)
def test_every_plan_of_every_method_passes_the_checker(objective):
    plans = dict.fromkeys(METHODS, 0)
    for seed in range(40):
        network = build_network(random_instance(seed, customers=6 + seed % 12), objective)
        for method in METHODS:
            steps = 1000 if method == "drp-plus" else 10
            plans[method] += run(network, method, iterations=steps, seed=seed).tours is not None
    assert min(plans.values()) >= 10


@pytest.mark.parametrize("method", METHODS)
def test_no_customers_one_customer_and_no_robots(method):
    assert (run(on_a_line(), method).tours, run(on_a_line(), method).cost) == ((), 0)
    assert run(on_a_line(70), method).cost == 140
    assert run(on_a_line(70, fleet=[{"id": "none", "capacity": 5, "count": 0}]), method).tours is None
    assert run(on_a_line(70, demands=[9], capacity=5), method).tours is None


def test_a_fleet_that_is_filled_to_the_last_parcel():
    rng = random.Random(5)
    demands = [
        part for _ in range(12) for a, b in [(rng.randint(26, 37), rng.randint(26, 37))] for part in (a, b, 100 - a - b)
    ]
    points = [(rng.randint(-900, 900), rng.randint(-900, 900)) for _ in demands]
    network = on_foot(points, demands, [{"id": "robot", "capacity": 100, "count": 12}])
    assert run(network, "ci").tours is None
    assert len(run(network, stall="auto").tours) == 12


def test_the_only_large_robot_goes_where_it_is_needed():
    fleet = [{"id": "large", "capacity": 10, "count": 1}, {"id": "small", "capacity": 2, "count": 2}]
    outcome = run(on_a_line(10, 20, -500, -600, demands=[2, 2, 5, 5], fleet=fleet), stall="auto")
    assert sorted((tour.fleet, sorted(tour.customers)) for tour in outcome.tours) == [(0, [2, 3]), (1, [0]), (1, [1])]


def test_customers_who_can_only_be_served_in_a_chain():
    ring = [-1, 3, 0, 5, 2, 4, 1, -1]
    ways = set(itertools.pairwise(ring))
    missing = [(a, b) for a in ring for b in ring if a != b and (a, b) not in ways]
    assert run(on_a_line(*range(10, 70, 10), missing=missing), stall="auto").tours == (Tour(0, (3, 0, 5, 2, 4, 1)),)


@pytest.mark.parametrize(("method", "threads"), [("drp-plus", 1), ("drp-plus", 3), ("drp", 1), ("rdr", 1)])
def test_a_seed_and_a_count_of_steps_give_one_plan_whatever_journeys_are_known(rome, method, threads):
    network, options = build_network(rome), {"iterations": 3000 if method == "drp-plus" else 30, "threads": threads}
    histories = [[], [], []]
    for history, seed in zip(histories, (1, 1, 2), strict=True):
        outcome = run(network, method, seed=seed, on_best=history.append, **options)
        assert (outcome.statistics["destroys"], outcome.statistics["stopped_by"]) == (
            options["iterations"],
            "iterations",
        )
    assert histories[0] == histories[1] != histories[2]


@pytest.mark.parametrize("method", SEARCHES)
def test_on_best_gets_ever_cheaper_plans_at_their_true_cost(rome, method):
    network, seen = build_network(rome), []
    outcome = run(network, method, stall=200, on_best=seen.append)
    costs = [cost for _, cost in seen]
    assert costs == sorted(set(costs), reverse=True) == [Scheduler(network).plan(tours).cost for tours, _ in seen]
    assert len(seen) > 1
    assert seen[-1] == outcome.plan == (outcome.tours, outcome.cost)
    assert outcome.statistics["stopped_by"] == "stall"


@pytest.mark.parametrize("method", SEARCHES)
def test_a_halted_search_returns_its_best_plan(rome, method):
    budget, seen = Budget(), []
    outcome = run(
        build_network(rome),
        method,
        budget=budget,
        on_best=lambda plan: (seen.append(plan.cost), seen[2:] and budget.halt()),
    )
    assert (outcome.cost, outcome.statistics["stopped_by"]) == (seen[-1], "interrupted")


@pytest.mark.parametrize("method", SEARCHES)
def test_the_time_limit_ends_a_search(rome, method):
    assert run(build_network(rome), method, budget=Budget(0.2)).statistics["stopped_by"] == "time-limit"


def test_an_exception_in_on_best_reaches_the_caller(rome):
    with pytest.raises(ZeroDivisionError):
        run(build_network(rome), threads=2, on_best=lambda *_: 1 / 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_the_first_plan_and_is_kept_with_no_time_left(method):
    network, start = on_a_line(100, 200, 300), [Tour(0, (0,)), Tour(0, (2, 1))]
    assert run(network, method, start=start, budget=Budget(0)).tours == tuple(start)
    outcome = run(network, method, start=start, iterations=50)
    assert (outcome.statistics["first_cost_s"], outcome.cost) == (800, 600 if method in SEARCHES else 800)


def test_an_overloaded_start_is_mended():
    outcome = run(on_a_line(100, 200, 300, capacity=2), start=[Tour(0, (0, 1, 2))], stall="auto")
    assert groups(outcome.tours) == [[0], [1, 2]]


@pytest.mark.parametrize(
    "start",
    [
        [Tour(0, (0,))],
        [Tour(0, (0, 1, 1))],
        [Tour(0, (0, 1, 2))],
        [Tour(0, (0, -1))],
        [Tour(1, (0, 1))],
        [Tour(-1, (0, 1))],
        [Tour(0, (0,)), Tour(0, (1,))],
    ],
)
def test_a_start_that_would_mislead_the_kernels_is_refused(start):
    network = on_a_line(1, 2, fleet=[{"id": "robot", "capacity": 9, "count": 1}])
    with pytest.raises(ValueError, match="a start must"):
        search(network, HeuristicSettings(iterations=1), Budget(), start=start)


def test_the_pool_holds_the_plan_and_other_tours_at_their_true_costs(rome):
    network = build_network(rome)
    outcome = run(network, iterations=5000)
    assert set(outcome.tours) < set(outcome.pool)
    assert list(outcome.pool.values()) == Scheduler(network).costs(list(outcome.pool))


def test_under_duration_the_search_beats_the_best_plan_for_travel_where_trains_are_rare():
    instance = generate(40, 8, seed=2, headway_s=1800)
    network = build_network(instance, "duration")
    by_links = run(build_network(instance, "travel"), stall="auto").tours
    assert run(network, stall="auto").cost < Scheduler(network).plan(by_links).cost


@pytest.mark.parametrize("threads", [1, 2])
def test_regions_of_a_large_plan_share_a_small_fleet(threads):
    rng = random.Random(1)
    points = [(rng.randint(-900, 900), rng.randint(-900, 900)) for _ in range(400)]
    fleet = [{"id": "large", "capacity": 20, "count": 5}, {"id": "small", "capacity": 8}]
    outcome = run(on_foot(points, fleet=fleet), iterations=60_000, stall=15_000, threads=threads)
    assert outcome.statistics["rounds"] > 1
    assert sum(tour.fleet == 0 for tour in outcome.tours) == 5
