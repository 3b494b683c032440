"""Runs on a real and a relaxed network prove what runs on the exact one do."""

import functools
import math
from collections import Counter

import pytest

import adrrpt_mip as ad
from adrrpt_mip.results.bounds import Bounds, RelaxedBounds
from instances.network import networks
from instances.network.plans import Plan, Tour
from instances.runtime.budget import Budget
from instances.transit import profiled_journeys
from tests.adrrpt_mip.formulations.test_exactness import OBJECTIVES, assert_proves
from tests.brute_force import optimum
from tests.bus_networks import bus_network
from tests.profiled import force_profiles
from tests.random_instances import random_instance


def tight(seed):
    """The day and the battery both bind."""
    return bus_network(seed, customers=6, side=10, lines=10, hours=1).replace(range_m=2200, capacity=4)


def weaken(monkeypatch):
    """Every timetable is profiled, and under so few weights that the networks often differ."""
    force_profiles(monkeypatch)
    monkeypatch.setattr(networks, "battery_binds", lambda *_: False)
    monkeypatch.setattr(profiled_journeys, "_WAITS_FOR_MOTION", ())


def refined(result):
    journeys = result.statistics.get("journeys", {"exact": 0, "origins": 0})
    return "none" if not journeys["exact"] else "all" if journeys["exact"] == journeys["origins"] else "some"


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("formulation", ["routes", "two-index"])
def test_tiny_instances_match_brute_force(formulation, objective, monkeypatch):
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)  # only the nodes at fault are refined
    kinds = Counter()
    for seed in range(24):
        instance = random_instance(seed, 4, windows=seed % 2 == 0)
        start = ("none", "ci")[seed % 3 == 0]
        result = ad.solve(instance, objective=objective, formulation=formulation, warm_start=start, time_limit=None)
        assert_proves(result, optimum(instance, objective))
        kinds[refined(result)] += 1
    assert kinds["none"] > 5


@functools.cache
def exactly(seed, objective):
    """Ask before `weaken`."""
    return ad.solve(tight(seed), objective=objective, warm_start="ci")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("quick", [0, networks.QUICK_CHANGES])
def test_buses_with_a_binding_range_are_refined_until_they_are_proved(quick, objective, monkeypatch):
    optima = [exactly(seed, objective).cost_s for seed in range(6)]
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", quick)
    kinds = Counter()
    for seed, cost in enumerate(optima):
        plans, instance = [], tight(seed)
        arguments = {"formulation": "routes", "threads": 1 + (seed == 3), "warm_start": ("none", "ci")[seed % 2]}
        result = ad.solve(instance, objective=objective, time_limit=None, on_plan=plans.append, **arguments)
        assert_proves(result, cost)
        costs = [ad.check(instance, plan) for plan in plans]
        assert costs == sorted(set(costs), reverse=True)
        assert costs == list(dict.fromkeys(point.cost_s for point in result.trace if point.cost_s is not None))
        kinds[refined(result)] += 1
    assert kinds["some"] + kinds["all"] >= 2


@pytest.fixture
def misled(monkeypatch):
    """An instance whose relaxed optimum under travel is below its true one, and the result of an exact solve."""
    exact = exactly(0, "travel")
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)
    return tight(0).replace(objective="travel"), exact


def test_the_root_is_that_of_the_first_round_and_nodes_add_up(misled):
    instance, exact = misled
    arguments = {"formulation": "routes", "warm_start": "ci", "time_limit": None}
    root, limited, whole = (
        ad.solve(instance, **arguments, **more) for more in ({"root_only": True}, {"node_limit": 1}, {})
    )
    assert (root.status, root.stop_reason, refined(root)) == ("feasible", "root", "none")
    assert (limited.status, limited.stop_reason, limited.nodes) == ("feasible", "node-limit", 1)
    assert root.bound_s < exact.cost_s <= root.cost_s
    assert whole.root_bounds == root.root_bounds
    assert whole.nodes > 1


def test_a_target_gap_that_the_relaxed_bound_meets_needs_no_refining(misled):
    result = ad.solve(misled[0], gap=0.3, warm_start="ci", time_limit=None)
    assert (result.stop_reason, refined(result)) == ("gap", "none")
    assert result.bound_s < misled[1].cost_s


@pytest.mark.parametrize("arguments", [{"on_model": lambda model: None}, {"formulation": "time-expanded"}])
def test_the_users_rows_and_the_time_expanded_model_get_the_exact_network(arguments, monkeypatch):
    weaken(monkeypatch)
    instance = bus_network(0, customers=2, side=5, lines=2, hours=1)
    assert refined(ad.heuristic(instance, method="ci")) == "none"
    assert refined(ad.solve(instance, warm_start="ci", **arguments)) == "all"


def test_a_start_never_gets_dearer(monkeypatch):
    starts = {(seed, objective): exactly(seed, objective) for seed in range(5) for objective in OBJECTIVES}
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)
    kinds = Counter()
    for (seed, objective), start in starts.items():
        timed, untimed = (
            ad.heuristic(tight(seed), objective=objective, method="ci", initial=plan)
            for plan in (start, [route.customers for route in start.routes])
        )
        assert timed.cost_s == ad.check(tight(seed), timed) == start.cost_s <= untimed.cost_s
        kinds["its own steps" if untimed.cost_s > start.cost_s else refined(timed)] += 1
    assert kinds["its own steps"], kinds


def three_buses(range_m):
    """One bus is quick but leaves a long walk, one stops near but comes too late, and no profile has the third."""

    def bus(stop, leaves, arrives):
        return {"id": stop, "calls": [["S", leaves, leaves], [stop, arrives, arrives]]}

    buses = [bus("far", "08:05", "08:10"), bus("middle", "08:05", "08:25"), bus("near", "08:05", "08:50")]
    last_walks = [["far", "C", 900], ["middle", "C", 500], ["near", "C", 100]]
    return ad.Instance(
        name="three buses",
        start="08:00",
        end="08:55",
        speed_kmh=6,
        depots=[{"id": "D"}],
        stops=[{"id": name} for name in ("S", "far", "middle", "near")],
        customers=[{"id": "C", "demand": 1}],
        fleet=[{"id": "F", "depot": "D", "capacity": 1, "range_m": range_m}],
        trips=buses,
        walking={"pairs_m": [["D", "S", 100], ["C", "D", 1000], *last_walks]},
    )


def test_a_heuristic_serves_a_customer_whom_the_real_journeys_leave_stranded(monkeypatch):
    weaken(monkeypatch)
    result = ad.heuristic(three_buses(1700), method="ci")
    assert (result.cost_s, refined(result)) == (36 * 60, "some")


def test_a_start_is_refused_by_the_true_journeys_and_not_by_the_real_ones(monkeypatch):
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)
    assert ad.heuristic(three_buses(1700), method="ci").status == "unknown"
    assert ad.heuristic(three_buses(1700), method="ci", initial=[["C"]]).cost_s == 36 * 60
    with pytest.raises(ad.InputError, match=r"route 1: .* range of 1500 m"):
        ad.heuristic(three_buses(1500), method="ci", initial=[["C"]])


@pytest.mark.parametrize("formulation", ["routes", "two-index", "three-index"])
@pytest.mark.parametrize(("range_m", "cost"), [(1500, None), (1700, 36 * 60)])
def test_a_relaxed_plan_that_cannot_be_driven_is_no_answer(range_m, cost, formulation, monkeypatch):
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)
    result = ad.solve(three_buses(range_m), formulation=formulation, warm_start="none", time_limit=None)
    assert_proves(result, cost)
    assert refined(result) == "some"


def relaxed_bounds(real_costs):
    """A plan is one tour here, whose only customer's number is its relaxed cost."""
    run = Bounds(Budget())

    def really(tours):
        return real_costs[tours[0].customers[0]] and Plan(tours, real_costs[tours[0].customers[0]])

    return run, RelaxedBounds(run, Budget(), really, lambda tours: plan(tours[0].customers[0]), may_give_up=True)


def plan(cost):
    return Plan((Tour(0, (cost,)),), cost)


def test_a_relaxed_search_is_given_up_once_most_of_the_gap_is_not_its_own():
    run, relaxed = relaxed_bounds({100: 130, 105: 120})
    assert relaxed.offer(plan(100), "test")
    assert not relaxed.offer(plan(105), "test")
    relaxed.raise_bound(90, "test")
    assert (run.cost, run.bound, relaxed.cost, relaxed.closed) == (120, 90, 100, False)
    relaxed.raise_bound(95, "test")
    assert (run.bound, run.closed, relaxed.closed) == (95, False, True)


def test_a_solved_relaxed_problem_proves_its_own_optimum_and_no_more():
    run, relaxed = relaxed_bounds({100: None})
    relaxed.offer(plan(100), "test")
    relaxed.raise_bound(math.inf, "test")
    assert (run.cost, run.bound, run.infeasible, relaxed.closed) == (None, 100, False, True)


def test_the_runs_plans_reach_the_relaxed_problem_while_it_follows():
    run, relaxed = relaxed_bounds({})
    with relaxed.following():
        run.offer(plan(100)._replace(cost=130), "test")
    run.offer(plan(90)._replace(cost=120), "test")
    assert (run.cost, relaxed.cost) == (120, 100)
