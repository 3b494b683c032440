import functools
import itertools
import json
import signal
import threading

import numpy as np
import pytest

import adrrpt_mip as ad
from instances.network.network import build_network
from instances.transit import journey_store
from tests.random_instances import random_instance, sparse_instance


@pytest.fixture(scope="module")
def rome():
    return ad.generate(20, 10, seed=1, depots=2)


def at_random(solution, rng, most=6):
    n = len(solution.demands)
    return rng.choice(n, rng.integers(1, min(n, most) + 1), replace=False)


def orders(result):
    return sorted((route.fleet, route.customers) for route in result.routes)


@pytest.mark.parametrize("destroy", [at_random, "strings"], ids=["function", "strings"])
@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_one_operator_reaches_the_optimum_of_a_small_instance(destroy, objective):
    instance = ad.generate(8, 10, seed=2, windows="hours")
    result = ad.heuristic(instance, destroy=destroy, objective=objective, iterations=600)
    assert ad.check(instance, result) == ad.solve(instance, objective=objective).cost_s
    assert result.statistics["heuristic"]["destroys"] == 600
    assert result.statistics["heuristic"]["partitions"] == 0


@pytest.mark.parametrize("windows", [False, True])
def test_odd_instances_get_checked_plans(windows):
    plans = 0
    for seed in range(15):
        instance = random_instance(seed, windows=windows)
        result = ad.heuristic(instance, destroy=at_random, iterations=60)
        assert ad.check(instance, result) == result.cost_s
        plans += result.cost_s is not None
    assert plans >= 4


@pytest.mark.parametrize("windows", ["none", "slots"])
def test_nothing_but_the_function_changes_the_routes(windows):
    instance, seen = ad.generate(20, 10, seed=1, depots=2, windows=windows), set()

    def nobody(solution, rng):
        seen.add(frozenset(zip(solution.fleets, solution.routes, strict=True)))
        return []

    result = ad.heuristic(instance, destroy=nobody, iterations=2500)
    assert orders(result) == orders(ad.heuristic(instance, method="ci"))
    assert len(seen) == 1


def test_a_step_moves_only_the_customers_that_were_returned(rome):
    steps = []

    def recording(solution, rng):
        steps.append((solution, set(at_random(solution, rng).tolist())))
        return steps[-1][1]

    def without(solution, removed):
        return {tuple(k for k in route if k not in removed) for route in solution.routes} - {()}

    ad.heuristic(rome, destroy=recording, iterations=300)
    assert [solution.step for solution, _ in steps] == list(range(300))
    for (before, removed), (after, _) in itertools.pairwise(steps):
        assert without(before, removed) == without(after, removed)
    assert len({solution.routes for solution, _ in steps}) > 20


def test_the_view_agrees_with_itself_and_with_the_evaluator(rome):
    views, evaluator = [], ad.Evaluator(rome, objective="travel")
    depot_of = {fleet.id: 20 + [each.id for each in rome.depots].index(fleet.depot) for fleet in rome.fleet}
    result = ad.heuristic(
        rome, objective="travel", iterations=100, destroy=lambda view, rng: views.append(view) or at_random(view, rng)
    )
    for view in views:
        assert sorted(k for route in view.routes for k in route) == list(range(20))
        for position, (fleet, route) in enumerate(zip(view.fleets, view.routes, strict=True)):
            assert view.predecessors[list(route)].tolist() == [depot_of[fleet], *route[:-1]]
            assert view.successors[list(route)].tolist() == [*route[1:], depot_of[fleet]]
            assert set(view.route_of[list(route)]) == {position}
        true = sum(evaluator.cost(route, fleet=fleet) for fleet, route in zip(view.fleets, view.routes, strict=True))
        assert view.cost == true if view.feasible else true == np.inf
        assert result.cost_s <= view.best_cost <= true
    assert np.array_equal(view.link_costs, evaluator.link_costs)
    assert view.demands.tolist() == [customer.demand for customer in rome.customers]
    with pytest.raises(ValueError, match="read-only"):
        view.demands[0] = 0


def test_the_seed_decides_the_plan_and_the_form_of_the_answer_does_not(rome):
    def by_id(solution, rng):
        return {solution.instance.customers[k].id for k in at_random(solution, rng)}

    run = functools.partial(ad.heuristic, rome, iterations=40)
    assert orders(run(destroy=at_random)) == orders(run(destroy=by_id, threads=2))
    assert orders(run(destroy=at_random)) != orders(run(destroy=at_random, seed=1))


def test_a_step_that_lacks_a_journey_does_not_ask_the_function_again(monkeypatch):
    instance = sparse_instance(0, customers=15)

    def trajectory():
        seen = []
        ad.heuristic(
            instance, iterations=200, destroy=lambda view, rng: seen.append(view.routes) or at_random(view, rng)
        )
        return seen

    with_all_journeys = trajectory()
    monkeypatch.setattr(journey_store, "_EAGER_TARGETS", -1)
    monkeypatch.setattr(journey_store, "_TARGETS_PER_SCAN", 0)
    assert (build_network(instance).journeys.known.slot == journey_store.UNKNOWN).any()
    assert trajectory() == with_all_journeys
    assert len(with_all_journeys) == 200


def test_an_exception_reaches_the_caller_with_the_best_plan(rome):
    reported = []

    def failing(solution, rng):
        if solution.step == 50:
            raise ZeroDivisionError("mine")
        return at_random(solution, rng)

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        ad.heuristic(rome, destroy=failing, iterations=1000, on_plan=lambda best: reported.append(best.cost_s))
    assert ad.check(rome, caught.value.result) == reported[-1] < reported[0]


def test_ctrl_c_and_the_stall_limit_end_the_search_at_once(rome):
    def pressing(solution, rng):
        if solution.step == 30:
            signal.raise_signal(signal.SIGINT)
        return at_random(solution, rng)

    with pytest.raises(ad.Interrupted) as caught:
        ad.heuristic(rome, destroy=pressing, iterations=1000)
    assert ad.check(rome, caught.value.result)
    assert caught.value.result.statistics["heuristic"]["destroys"] == 31
    assert ad.heuristic(rome, destroy=lambda *_: [], stall=7).statistics["heuristic"]["destroys"] == 7


BAD_ANSWERS = {
    "none": (None, "must be a list of customers"),
    "a depot": ([20], "no customer has the number 20"),
    "negative": (np.array([-1]), "no customer has the number -1"),
    "twice": ([1, 1], "comes twice"),
    "floats": (np.ones(1), "neither"),
    "routes": ([(1, 2)], "neither"),
}


@pytest.mark.parametrize(("answer", "message"), BAD_ANSWERS.values(), ids=BAD_ANSWERS)
def test_a_bad_answer_is_refused(rome, answer, message):
    with pytest.raises(ad.InputError, match=f"destroy: what <lambda> returned at step 0: .*{message}"):
        ad.heuristic(rome, destroy=lambda *_: answer, iterations=5)


def test_other_methods_and_other_values_are_refused(rome):
    for method in ("drp", "rdr", "ci", "si"):
        with pytest.raises(ad.InputError, match=f"destroy: only drp-plus takes this, and {method} does not"):
            ad.heuristic(rome, method=method, destroy=at_random)
    with pytest.raises(ad.InputError, match="'destroy': only a heuristic warm start"):
        ad.solve(rome, warm_start="none", destroy=at_random)
    with pytest.raises(ad.InputError, match="destroy: must be a function"):
        ad.heuristic(rome, destroy="worst")


def test_a_warm_start_takes_an_operator_with_state_and_its_result_names_it(tmp_path):
    class Counting:
        def __init__(self):
            self.calls, self.lock = 0, threading.Lock()  # a lock cannot be copied

        def __call__(self, solution, rng):
            self.calls += 1
            return at_random(solution, rng)

    operator = Counting()
    result = ad.solve(ad.example("rome-8"), destroy=operator, iterations=25)
    assert (result.status, operator.calls) == ("optimal", 25)
    assert result.warm_start["method"] == "drp-plus with Counting"
    result.write(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["settings"]["heuristic"]["destroy"] == "Counting"


def test_a_run_with_one_operator_is_not_called_drp_plus_and_tells_of_its_one_thread(rome):
    result = ad.heuristic(rome, destroy="strings", iterations=20, threads=2)
    assert result.trace[0].source == "drp-plus with strings"
    assert any("one thread" in note for note in result.notes)


def test_a_study_compares_operators(tmp_path):
    (tmp_path / "operators.py").write_text("def nobody(solution, rng):\n    return []\n")
    (tmp_path / "study.toml").write_text(
        'name = "Operators"\nplots = []\n[instances]\ngenerate = {customers = 15, capacity = 10, seed = 1}\n'
        '[arms."{destroy}"]\nmethod = "drp-plus"\niterations = 200\n'
        'vary = {destroy = ["operators:nobody", "strings"]}\n'
    )
    ad.run_study(tmp_path / "study.toml", tmp_path / "out")
    results = [ad.read_result(path) for path in (tmp_path / "out" / "runs").glob("*.json")]
    costs = {result.settings["heuristic"]["destroy"]: result.cost_s for result in results}
    assert costs["strings"] < costs["nobody"] == ad.heuristic(ad.generate(15, 10, seed=1), method="ci").cost_s
