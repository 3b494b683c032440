"""Runs in parts. The sizes are scaled down, so that small instances count as large."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs import in_parts, large, large_solve, steps
from heuristics.parts import part_search, passes, sizes
from instances.examples.generator import generate
from instances.problem.checker import check_plan
from instances.runtime.budget import OutOfBudgetError
from tests.brute_force import optimum
from tests.heuristics.streets import on_foot
from tests.random_instances import random_day, random_instance


def scale_down(monkeypatch, part):
    monkeypatch.setattr(large, "MOST_FOR_THE_WHOLE", 1)
    for name in ("PART", "LARGEST_PART", "LATER_PART", "LEAST_FOR_A_THREAD", "COMPANY", "PART_WITH_DAYS"):
        monkeypatch.setattr(sizes, name, part)


@pytest.fixture
def tiny_parts(monkeypatch):
    scale_down(monkeypatch, 2)


@pytest.fixture
def no_model(monkeypatch):
    monkeypatch.setattr(large_solve, "MOST_LINKS", 0)


@pytest.fixture
def only_parts(monkeypatch):
    scale_down(monkeypatch, 15)
    monkeypatch.setattr(steps, "prepare_networks", lambda *_, **__: pytest.fail("the whole network was built"))


@pytest.fixture(scope="module")
def town():
    return generate(45, 8, seed=1, depots=2)


def on_a_line(*positions, **others):
    return on_foot([(x, 0) for x in positions], **others).instance


def orders(result):
    return sorted(route.customers for route in result.routes)


@pytest.mark.usefixtures("tiny_parts")
@pytest.mark.parametrize("seed", range(24))
def test_parts_change_no_optimum_and_no_proof(seed):
    instance, objective = random_instance(seed, 5, windows=seed % 3 == 0), ("travel", "duration")[seed % 2]
    best, result = optimum(instance, objective), ad.solve(instance, objective=objective)
    assert (result.status, result.cost_s) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.usefixtures("tiny_parts", "no_model")
@pytest.mark.parametrize("seed", range(24, 48))
def test_plans_and_bounds_without_a_model_lie_around_the_optimum(seed):
    instance, objective = random_instance(seed, 5, windows=seed % 3 == 0), ("travel", "duration")[seed % 2]
    best, result = optimum(instance, objective), ad.bound(instance, objective=objective, iterations=100)
    if best is None:
        assert result.cost_s is None
    else:
        assert result.bound_s <= best <= check_plan(instance, result.routes, objective) == result.cost_s


@pytest.mark.usefixtures("tiny_parts", "no_model")
def test_a_plan_that_no_part_can_hold_is_still_found():
    """The only way leads through all six customers in turn."""
    way = {(k, k + 1) for k in range(-1, 5)} | {(5, -1)}
    missing = [(a, b) for a in range(-1, 6) for b in range(-1, 6) if a != b and (a, b) not in way]
    instance = on_a_line(10, 20, 30, 40, 50, 60, missing=missing)
    assert ad.heuristic(instance, iterations=2000).cost_s == 120
    solved = ad.solve(instance)
    assert (solved.status, solved.cost_s) == ("optimal", 120)


@pytest.mark.usefixtures("tiny_parts", "no_model")
def test_a_plan_that_is_best_in_every_part_is_not_called_optimal():
    instance = on_a_line(1000, 1001, 1010, 1011)
    result = ad.bound(instance, iterations=0)
    assert (result.formulation, result.status, len(result.routes)) == ("none", "feasible", 2)
    assert result.bound_s <= optimum(instance, "travel") < result.cost_s


@pytest.mark.usefixtures("only_parts")
@pytest.mark.parametrize(("threads", "windows", "objective"), [(1, "none", "travel"), (2, "slots", "duration")])
def test_a_heuristic_improves_its_first_plan_proves_nothing_and_can_be_repeated(threads, windows, objective):
    instance = generate(45, 8, seed=1, windows=windows, objective=objective)
    result, again = (ad.heuristic(instance, iterations=3000, threads=threads) for _ in range(2))
    figures = result.statistics["heuristic"]
    assert (result.status, result.bound_s, figures["destroys"]) == ("feasible", None, 3000)
    assert check_plan(instance, result.routes) == result.cost_s == figures["final_cost_s"] < figures["first_cost_s"]
    assert result.routes == again.routes


@pytest.mark.usefixtures("only_parts")
def test_a_later_pass_improves_on_the_first(town, monkeypatch):
    monkeypatch.setattr(passes, "_FIRST_STEPS", 1)
    monkeypatch.setattr(passes, "_SHORT_TOURS_STEPS", 1)
    first, later = (ad.heuristic(town, iterations=steps) for steps in (45, 4000))
    assert later.statistics["heuristic"]["partitions"] > 0
    assert check_plan(town, later.routes) == later.cost_s < first.cost_s


@pytest.mark.usefixtures("only_parts")
def test_pauses_change_no_plan(town, monkeypatch):
    unbroken = ad.heuristic(town, iterations=2000)
    monkeypatch.setattr(part_search, "_REPORT_EVERY_S", 0)
    paused = ad.heuristic(town, iterations=2000)
    assert len(paused.trace) > len(unbroken.trace)
    assert (paused.cost_s, orders(paused)) == (unbroken.cost_s, orders(unbroken))


@pytest.mark.usefixtures("only_parts")
@pytest.mark.parametrize("threads", [1, 2])
def test_parts_share_scarce_robots(town, threads):
    fewest = -(-sum(customer.demand for customer in town.customers) // 8)
    counts = [3, fewest]
    instance = town.replace(
        fleet=[fleet.model_copy(update={"count": count}) for fleet, count in zip(town.fleet, counts, strict=True)],
        range_m=None,
    )
    result = ad.heuristic(instance, iterations=3000, threads=threads)
    assert check_plan(instance, result.routes) == result.cost_s


@pytest.mark.usefixtures("only_parts", "no_model")
def test_a_given_plan_is_the_start(town):
    given = ad.heuristic(town, iterations=1000)
    for result in ad.heuristic(town, initial=given, iterations=0), ad.bound(town, warm_start=given):
        assert (result.trace[0].source, result.cost_s, orders(result)) == ("given", given.cost_s, orders(given))


@pytest.mark.usefixtures("tiny_parts")
def test_a_given_plan_that_breaks_a_rule_is_refused_by_name():
    with pytest.raises(ad.InputError, match="capacity"):
        ad.heuristic(instance := on_a_line(1, 2, 3, capacity=2), initial=[[each.id for each in instance.customers]])


@pytest.mark.usefixtures("only_parts", "no_model")
def test_a_solve_has_its_plan_before_its_bound_and_then_improves_it(town):
    result = ad.solve(town, time_limit=float("inf"))
    assert (result.formulation, result.status, result.trace[0].bound_s) == ("none", "feasible", None)
    assert 0 < result.bound_s < result.cost_s < result.warm_start["cost_s"]


@pytest.mark.usefixtures("only_parts")
def test_a_solve_with_no_time_for_the_bound_claims_none(town, monkeypatch):
    def cut_short(*_):
        raise OutOfBudgetError("time-limit")

    monkeypatch.setattr(large_solve, "least_costs", cut_short)
    result = ad.solve(town, time_limit=float("inf"))
    assert (result.status, result.bound_s) == ("feasible", None)
    assert any("no bound" in note for note in result.notes)


@pytest.mark.usefixtures("only_parts")
@pytest.mark.parametrize("plans", [1, 2])
def test_the_time_limit_ends_the_search_with_its_plan(town, monkeypatch, plans):
    seen = []
    monkeypatch.setattr(time, "process_time", lambda: 600.0 * (len(seen) >= plans))
    result = ad.heuristic(town, time_limit=500, iterations=10**4, clock="cpu", on_plan=seen.append)
    assert (result.stop_reason, result.cost_s, len(seen)) == ("time-limit", seen[-1].cost_s, plans)


@pytest.mark.usefixtures("only_parts")
def test_ctrl_c_keeps_the_best_plan(town):
    seen = []

    def interrupt_at_the_second(result):
        seen.append(result.cost_s)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(ad.Interrupted) as caught:
        ad.heuristic(town, iterations=3000, on_plan=interrupt_at_the_second)
    assert check_plan(town, caught.value.result.routes) == seen[1]


@pytest.mark.usefixtures("tiny_parts")
def test_the_papers_methods_and_large_timetables_keep_the_whole_network(town, monkeypatch):
    assert "links" in ad.heuristic(town, method="drp", iterations=1).phase_s
    monkeypatch.setattr(in_parts, "FEW_CHANGES", 0)
    assert "links" in ad.heuristic(town, iterations=1).phase_s


def test_a_small_run_loads_none_of_it():
    script = (
        "import sys, adrrpt_mip as ad; ad.solve(rome := ad.example('rome-8')); ad.heuristic(rome, iterations=1);"
        "print([name for name in sys.modules if name.endswith(('parts', 'layout', 'least_costs', 'large_solve'))])"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[3], capture_output=True, text=True
    )
    assert ended.stdout == "[]\n", ended.stderr


@pytest.mark.usefixtures("tiny_parts", "no_model")
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("reloads", [False, True])
def test_in_money_too_plans_and_bounds_lie_around_the_optimum(seed, reloads):
    instance = without_counts(random_day(seed, 4)) if reloads else random_day(seed, 5, turnaround=False)
    best, result = optimum(instance, "money"), ad.bound(instance, iterations=100)
    if best is None:
        assert result.cost is None
    else:
        assert result.bound <= best <= ad.check(instance, result)


@pytest.mark.usefixtures("only_parts")
@pytest.mark.parametrize("robots", [None, 2])
def test_parts_price_robots_and_leave_customers_to_couriers(robots):
    instance = generate(45, 8, seed=1).replace(objective="money", prices={"hour": 1.2}, robot_price=25, robots=robots)
    customers = [{**dict(each), "skip_price": 40 if k % 2 else 0.5} for k, each in enumerate(instance.customers)]
    instance = instance.replace(customers=customers)
    first = ad.heuristic(instance, iterations=0)
    result = ad.heuristic(instance, iterations=3000, initial=first)
    assert result.statistics["heuristic"]["first_cost_cents"] == first.cost
    assert ad.check(instance, result) == result.statistics["heuristic"]["final_cost_cents"] < first.cost
    assert result.skipped
    assert result.routes


def without_counts(instance):
    return instance.replace(fleet=[{**dict(fleet), "count": None, "price": 5} for fleet in instance.fleet])


@pytest.mark.usefixtures("tiny_parts")
@pytest.mark.parametrize("seed", range(16, 32))
def test_parts_change_no_optimum_where_robots_reload(seed):
    instance = random_day(seed, 4) if seed % 4 == 0 else without_counts(random_day(seed, 4))
    best, result = optimum(instance, "money"), ad.solve(instance)
    assert (result.status, result.cost) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.usefixtures("only_parts")
@pytest.mark.parametrize("threads", [1, 2])
def test_each_part_has_robots_of_its_own_that_reload(threads):
    instance = generate(45, 8, seed=1, depots=2, hour_price=1.2, robot_price=25, skip_price=9, turnaround_s=900)
    result, again = (ad.heuristic(instance, iterations=6000, threads=threads) for _ in range(2))
    figures = result.statistics["heuristic"]
    assert ad.check(instance, result) == figures["final_cost_cents"] < figures["first_cost_cents"]
    assert (figures["parts"], figures["destroys"], figures["stopped_by"]) == (3, 6000, "iterations")
    assert 3 <= result.robots < len(result.routes)
    assert again.routes == result.routes
