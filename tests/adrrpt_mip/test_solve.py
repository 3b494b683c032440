import signal
import time

import pytest

import adrrpt_mip as ad
from adrrpt_mip.formulations.arcs import solve as arcs
from instances.network.scheduler import Scheduler
from instances.problem.plan import Route
from tests.harbour import DURATION_S, ROUTE, TRAVEL_S, harbour


@pytest.mark.parametrize("warm_start", ["drp-plus", "drp", "rdr", "ci", "si", "none"])
def test_every_warm_start_leads_to_the_optimum(warm_start):
    result = ad.solve(harbour(), formulation="two-index", warm_start=warm_start)
    assert (result.status, result.cost_s, result.bound_s, result.gap) == ("optimal", DURATION_S, DURATION_S, 0)
    assert (result.warm_start or {"method": "none"})["method"] == warm_start


def test_the_result_tells_how_it_came_about(tmp_path):
    result = ad.solve(ad.example("rome-8"), formulation="three-index", warm_start="drp", seed=7, k=2)
    assert (result.status, result.stop_reason, result.seed) == ("optimal", "proved", 7)
    assert result.warm_start["accepted"]
    assert result.root_bounds["lp"] <= result.root_bounds["cuts"] <= result.cost_s <= result.warm_start["cost_s"]
    assert result.trace[-1][1:3] == (result.cost_s, result.bound_s)
    assert {"links", "warm start"} < result.phase_s.keys()
    assert sum(result.phase_s.values()) <= result.time_s
    assert result.settings["heuristic"]["k"] == 2
    assert result.versions["adrrpt-mip"] == ad.__version__
    assert result.versions["scip"][0].isdigit()
    result.write(tmp_path / "result.json")
    assert ad.read_result(tmp_path / "result.json") == result


def test_auto_says_what_it_picked_and_why():
    result = ad.solve(harbour(), objective="travel")
    assert (result.cost_s, result.settings["formulation"]) == (TRAVEL_S, "auto")
    assert f"{result.formulation} (auto: {result.formulation_reason})" in str(result)


def test_the_root_solution_leaves_each_customer_once():
    result = ad.bound(ad.example("rome-8"), formulation="two-index", warm_start="none")
    leaving = result.root_solution().groupby("origin").value.sum().drop("depot")
    assert leaving.tolist() == pytest.approx([1] * 8, abs=1e-4)
    assert result.nodes <= 1


def test_nobody_to_serve():
    result = ad.solve(harbour(customers=[]))
    assert (result.status, result.cost_s, result.gap, result.routes) == ("optimal", 0, 0, ())


def test_a_node_limit_makes_a_run_repeatable():
    instance = ad.generate(14, 20, seed=2)
    first, second = (ad.solve(instance, formulation="two-index", node_limit=2, seed=3) for _ in range(2))
    assert (first.routes, first.bound_s, first.nodes) == (second.routes, second.bound_s, second.nodes)


def test_time_that_passed_before_the_call_counts():
    result = ad.solve(harbour(), time_limit=5, started=time.monotonic() - 6)
    assert (result.status, result.stop_reason) == ("unknown", "time-limit")


def test_each_new_best_plan_is_shown_checked():
    instance, seen = ad.example("rome-50"), []
    result = ad.heuristic(instance, method="drp", iterations=50, on_plan=seen.append)
    costs = [ad.check(instance, each) for each in seen]
    assert len(costs) > 1
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == result.cost_s


@pytest.mark.parametrize(
    "arguments",
    [{"on_plan": "boom"}, {"on_plan": "boom", "warm_start": "none"}, {"warm_start": "boom"}, {"on_model": "boom"}],
)
def test_an_exception_in_a_callback_reaches_the_caller(arguments):
    def boom(_):
        raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        ad.solve(harbour(), formulation="two-index", **{k: boom if v == "boom" else v for k, v in arguments.items()})


def test_ctrl_c_ends_a_loop_of_runs_and_keeps_the_plan():
    instance, before = ad.example("rome-50"), signal.getsignal(signal.SIGINT)
    with pytest.raises(ad.Interrupted) as caught:
        ad.solve(instance, time_limit=None, on_plan=lambda _: signal.raise_signal(signal.SIGINT))
    result = caught.value.result
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert ad.check(instance, result) == result.cost_s
    assert signal.getsignal(signal.SIGINT) is before


def test_running_out_of_memory_keeps_plan_and_bound(monkeypatch):
    def exhaust(network, settings, context, turns):
        context.bounds.raise_bound(1000, "lp")
        raise MemoryError

    monkeypatch.setattr(arcs, "solve_arcs", exhaust)
    result = ad.solve(harbour(), formulation="two-index", time_limit=None)
    assert (result.status, result.cost_s, result.bound_s, result.stop_reason) == ("feasible", 1700, 1000, "memory")


def test_a_memory_limit_stops_the_run():
    assert ad.solve(harbour(), memory_mb=1).stop_reason == "memory"


def test_a_plan_that_the_checker_rejects_is_never_returned(monkeypatch):
    monkeypatch.setattr(Scheduler, "route", lambda *_: Route("robot", ROUTE.steps[:-1]))
    with pytest.raises(RuntimeError, match="the checker rejects our plan"):
        ad.heuristic(harbour(), method="ci")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit": -1}, "time_limit: must be at least 0"),
        ({"time_limit": float("nan")}, "time_limit: "),
        ({"gap": 5}, "gap: must be less than 1"),
        ({"threads": 0}, "threads: must be at least 1"),
        ({"objective": "distance"}, "objective: must be"),
        ({"formulation": "2-index"}, "formulation: "),
        ({"iteration": 5}, "unknown argument 'iteration'; did you mean 'iterations'"),
        ({"warm_start": "none", "beta": 2}, "only a heuristic warm start"),
        ({"on_plan": 1}, "on_plan: must be a function"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.solve(harbour(), **arguments)
