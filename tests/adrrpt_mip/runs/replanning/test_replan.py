import dataclasses
import functools
import json
import os
import random
import signal

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from heuristics.mending import search as mending
from heuristics.mending.annealer import MendingAnnealer
from heuristics.mending.search import MendingSearch
from heuristics.mending.timetabler import Timetabler
from heuristics.search import search
from tests.changed_days import changed, count_changes, priced_optimum, visits
from tests.harbour import DURATION_S, ROUTE, harbour, harbour_data, with_windows
from tests.profiled import force_profiles
from tests.random_instances import random_day, random_instance, sparse_instance

DAY = {"hour_price": 1.2, "km_price": 0.01, "ride_price": 0.5, "robot_price": 25, "skip_price": 8, "turnaround_s": 900}
BY_FERRY = ad.Result("harbour", "duration", "feasible", cost_s=DURATION_S, routes=(ROUTE,))


def replan(instance, old, **arguments):
    result = ad.replan(instance, old, **{"iterations": 400, **arguments})
    assert ad.check(instance.replace(robots=arguments["robots"]) if "robots" in arguments else instance, result) == (
        result.cost
    )
    return result


def ids(result, key):
    return [entry["id"] for entry in result.statistics["changes"][key]]


def reasons(result):
    return [reason for route in result.statistics["changes"]["mended"] for reason in route["reasons"]]


@functools.cache
def rome():
    instance = ad.generate(20, 10, seed=1, objective="duration")
    return instance, ad.solve(instance)


def tiny_case(seed):
    rng = random.Random(seed)
    size, in_seconds = rng.randint(2, 4), rng.choice(["travel", "duration"])
    instance = random_day(seed, size) if seed % 3 else random_instance(seed, size, windows=seed % 2)
    yesterday, today = changed(instance if seed % 3 == 2 else instance.replace(objective=in_seconds), seed)
    old = ad.heuristic(yesterday, iterations=rng.choice([0, 200]))
    return today, old, rng.choice([0, 20, 300, 5000]), rng.choice([0, 120, 900])


def test_tiny_plans_cost_the_least_there_is_with_the_prices_of_change():
    judged = []
    for seed in range(70):
        today, old, price, tolerance_s = tiny_case(seed)
        if old.cost is None:
            continue
        scale = 100 if today.objective == "money" else 1
        new = replan(today, old, move_price=price / scale, shift_price=price / scale, tolerance_s=tolerance_s)
        price = round(scale * new.settings["replan"]["move_price"])
        optimum = priced_optimum(today, old, price, tolerance_s)
        if new.cost is None:
            assert optimum is None, seed
            continue
        changes, (moves, shifts) = new.statistics["changes"], count_changes(old, new, tolerance_s)
        assert moves == sum(len(changes[key]) for key in ("moved", "handed_over", "to_courier", "from_courier"))
        assert moves + changes["kept_robot"] + changes["kept_courier"] == changes["remaining"]
        assert shifts == len(changes["retimed"])
        assert new.bound is None or not new.routes
        if not changes["handed_over"]:  # the judge does not hold those together
            assert new.cost + price * (moves + shifts) == optimum, seed
            judged.append((moves, shifts))
    assert len(judged) > 40
    assert min(map(sum, zip(*judged, strict=True))) >= 5


@pytest.mark.parametrize("seed", range(8))
def test_the_search_costs_each_plan_as_the_timetabler_does(seed, monkeypatch):
    if seed % 4 == 3:
        force_profiles(monkeypatch)
    instance = sparse_instance(seed, 14, windows=seed % 2).replace(**DAY, objective="money")
    if seed < 3:
        instance = instance.replace(turnaround_s=None)
    yesterday, today = changed(instance, seed)
    old, costs, offer = ad.heuristic(yesterday, iterations=300), [], MendingSearch._offer

    def compare(search, plan):
        costs.append(plan.cost)
        assert Timetabler(search._network, search._old).priced(plan.duties) == plan
        offer(search, plan)

    monkeypatch.setattr(MendingSearch, "_offer", compare)
    replan(today, old, move_price=0.3, shift_price=0.3, tolerance_s=300)
    assert len(costs) >= 2


@pytest.mark.parametrize("price", [None, 0])
@pytest.mark.parametrize("name", ["paper-q20-25-1", "windows-q4-25-1", "day-q20-15-1"])
def test_with_nothing_changed_and_nothing_to_save_the_plan_comes_back_as_it_was(name, price):
    old = ad.best_known(name)
    new = replan(ad.example(name), old, move_price=price, shift_price=price)
    assert [route.steps for route in new.routes] == [route.steps for route in old.routes]
    assert (new.skipped, new.cost, new.status, new.bound) == (old.skipped, old.cost, "feasible", None)
    assert not any(value for value in new.statistics["changes"].values() if isinstance(value, list))


def test_orders_are_dropped_and_inserted_and_named():
    instance, _ = rome()
    named = instance.replace(customers=[{**dict(each), "name": f"Shop {each.id}"} for each in instance.customers])
    first, *_, last = (customer.id for customer in named.customers)
    old = ad.solve(named.replace(customers=named.customers[:-1]))
    new = replan(named.replace(customers=named.customers[1:]), old, move_price=10**6, shift_price=10**6)
    assert count_changes(old, new, 900) == (0, 0)
    assert (ids(new, "cancelled"), ids(new, "new")) == ([first], [last])
    assert reasons(new) == [f"it no longer serves Shop {first} ({first})"]
    assert f"Cancelled (1): Shop {first} ({first})." in new.notes
    assert "Of 18 remaining customers, 18 kept their robot, 18 their time to within 900 s, and 18 both." in new.notes
    untouched = {route.steps for route in old.routes} & {route.steps for route in new.routes}
    assert len(untouched) >= len(old.routes) - 2


def test_a_customer_whom_the_import_left_out_is_not_called_cancelled():
    a, b = harbour().customers
    today = harbour(customers=[a], unreachable=[{"customer": b, "reason": "no walk"}])
    new = replan(today, BY_FERRY)
    assert (ids(new, "cancelled"), ids(new, "out_of_reach")) == ([], ["b"])


def test_prices_of_nought_are_like_planning_afresh_and_high_ones_change_nothing():
    instance, best = rome()
    poor = ad.heuristic(instance, method="ci")
    assert replan(instance, poor, move_price=0, shift_price=0, iterations=3000).cost == best.cost < poor.cost
    assert count_changes(poor, replan(instance, poor, move_price=10**6, shift_price=10**6), 900) == (0, 0)


def test_a_late_plan_keeps_its_times_to_the_second_when_every_trip_has_a_new_id():
    instance, _ = rome()
    old = ad.solve(instance.replace(start="14:00"))
    today = instance.replace(trips=[{**dict(trip), "id": f"new {trip.id}"} for trip in instance.trips])
    new = replan(today, old)
    assert visits(new) == visits(old)
    assert all(reason.startswith("the instance no longer has trip") for reason in reasons(new))
    assert reasons(new)


@pytest.mark.parametrize(("price", "cost", "retimed"), [(299, 1100, ["a", "b"]), (301, DURATION_S, [])])
def test_times_shift_only_if_that_saves_more_than_their_price(price, cost, retimed):
    # A pair of ferries after 10:00 saves 600 s.
    express = [
        {"id": "fast", "calls": [["pier", "10:10", "10:10"], ["quay", "10:10", "10:10"]]},
        {"id": "home", "calls": [["quay", "10:20", "10:20"], ["pier", "10:24", "10:24"]]},
    ]
    new = replan(harbour(trips=[*harbour_data()["trips"], *express]), BY_FERRY, shift_price=price)
    assert (new.cost, ids(new, "retimed")) == (cost, retimed)


def test_a_new_window_is_kept_and_blamed():
    new = replan(with_windows(a=[["08:45", "09:00"]]), BY_FERRY)
    assert "outside their window 08:45:00 to 09:00:00" in reasons(new)[0]
    assert "a" in ids(new, "retimed")


def test_a_renamed_fleet_takes_over_the_routes_and_nobody_is_said_to_keep_their_robot():
    instance, old = rome()
    new = replan(instance.replace(fleet=[{**dict(instance.fleet[0]), "id": "other"}]), old)
    assert [(r.robot, r.steps) for r in new.routes] == [(r.robot, r.steps) for r in old.routes]
    assert (new.statistics["changes"]["kept_robot"], len(ids(new, "handed_over")), ids(new, "moved")) == (0, 20, [])


def test_the_customers_of_robots_that_have_gone_move_to_the_others():
    instance, old = rome()
    new = replan(instance.replace(capacity=20, range_m=None), old, robots=old.robots - 2, move_price=10**5)
    displaced = {each for route in old.routes if route.robot > old.robots - 2 for each in route.customers}
    assert set(ids(new, "moved")) == displaced
    assert reasons(new) == ["its robot is no longer in the fleet"] * 2


def test_robots_that_are_many_and_free_still_keep_their_several_routes():
    instance = ad.generate(12, 4, seed=2, windows="slots", turnaround_s=0, objective="duration")
    old = ad.solve(instance)
    new = replan(instance.replace(customers=instance.customers[1:]), old, move_price=10**5)
    assert new.robots < len(new.routes)
    assert ids(new, "moved") == []


def test_a_fresh_search_steps_in_where_mending_finds_nothing(monkeypatch):
    instance, old = rome()
    monkeypatch.setattr(MendingAnnealer, "take_mended", lambda _: None)
    new = replan(instance.replace(capacity=8), old)
    assert new.statistics["replan"]["started_from"] == "a fresh plan"
    assert new.statistics["changes"]["kept_robot"] >= len(old.routes)


def test_without_a_mended_plan_the_fresh_search_is_the_whole_of_drp_plus(monkeypatch):
    instance, old = rome()
    briefs = []

    def recorded(*given, **named):
        briefs.append(named["brief"])
        return search(*given, **named)

    monkeypatch.setattr(mending, "search", recorded)
    replan(instance, old)
    monkeypatch.setattr(MendingAnnealer, "take_mended", lambda _: None)
    replan(instance.replace(capacity=8), old)
    assert briefs == [True, False]


def test_a_seed_and_iterations_give_the_same_plan():
    instance, old = rome()
    assert len({replan(instance.replace(capacity=7), old, seed=3).routes for _ in range(2)}) == 1


def test_with_no_time_a_plan_that_still_holds_is_returned():
    instance, old = rome()
    assert replan(instance, old, time_limit=0).routes == old.routes
    assert replan(instance.replace(capacity=7), old, time_limit=0).status == "unknown"


def test_ctrl_c_keeps_the_best_plan_with_its_changes(monkeypatch, tmp_path):
    instance, old = rome()
    monkeypatch.setattr(MendingSearch, "_search_afresh", lambda _: os.kill(os.getpid(), signal.SIGINT))
    today = instance.replace(customers=instance.customers[1:])
    with pytest.raises(ad.Interrupted) as raised:
        ad.replan(today, old, checkpoint=tmp_path / "new.json")
    for result in (raised.value.result, ad.read_result(tmp_path / "new.json")):
        assert (result.stop_reason, ad.check(today, result)) == ("interrupted", result.cost)
        assert ids(result, "cancelled") == [instance.customers[0].id]


def test_the_default_price_in_money_is_that_of_five_minutes_of_a_robot():
    today = harbour(objective="money", hour_price=12, km_price=1, robot_price=48)
    new = replan(today, BY_FERRY)
    assert new.settings["replan"]["move_price"] == 1 + 0.3 + 1
    assert "The old plan was made under duration, and this one under money." in new.notes


def test_a_price_that_is_finer_than_any_cost_is_rounded_up_aloud():
    new = replan(harbour(objective="money", ride_price=0.5), BY_FERRY, move_price=0.2)
    assert (
        "The move_price of 0.20 counts as 0.5, because all of this instance's costs are multiples of 0.5." in new.notes
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"move_price": -1}, "move_price"),
        ({"shift_price": 0.5}, "shift_price: under duration it is in whole seconds"),
        ({"tolerance_s": -1}, "tolerance_s"),
        ({"iterations": -1}, "iterations"),
        ({"old_result": [["a"]]}, "old_result: must be a Result or the path of a file"),
        ({"old_result": ad.Result("x", "travel", "unknown")}, "old_result: has the status unknown"),
        ({"old_result": dataclasses.replace(BY_FERRY, skipped=("b",))}, "skipped: 'b' is in the plan twice"),
        ({"old_result": dataclasses.replace(BY_FERRY, routes=(ad.Route("robot", ()),))}, "route 1: serves nobody"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.replan(harbour(), **{"old_result": BY_FERRY, **arguments})


@pytest.mark.parametrize(("changes", "status"), [({"capacity": 3}, 0), ({"trips": []}, 3), ({"customers": []}, 0)])
def test_the_command_writes_and_prints_what_changed(changes, status, tmp_path, capsys):
    today, old, new = (str(tmp_path / name) for name in ("today.json", "old.json", "new.json"))
    harbour(**changes).write(today)
    BY_FERRY.write(old)
    assert run(["replan", today, old, "--iterations", "50", "--out", new]) == status
    assert ("Old route 1, of robot 1, was mended" in capsys.readouterr().out) == (status == 0)
    assert ("changes" in json.loads((tmp_path / "new.json").read_text())["statistics"]) == (status == 0)
    assert run(["check", today, new]) == 0
    assert run(["replan", today, old, "--out", old]) == 2


def test_check_and_replan_name_the_line_and_the_stop_that_have_gone():
    out, back = harbour_data()["trips"]
    old = ad.heuristic(harbour(trips=[{**out, "line": "F1"}, {**back, "line": "F2"}]), iterations=10)
    retimed = harbour(trips=[{**out, "id": "later", "line": "F1"}, {**back, "id": "other"}])
    with pytest.raises(ad.BrokenRuleError, match="does not have trip 'out' of line 'F1', line 'F2', which the plan"):
        ad.check(retimed, old)
    assert reasons(replan(retimed, old)) == ["the instance no longer has trip 'out' of line 'F1', line 'F2'"]
    closed = harbour(trips=[], stops=[{"id": "buoy"}])
    with pytest.raises(ad.BrokenRuleError, match=r"has the id 'pier'.*line 'F1', stop 'pier', stop 'Città' \(quay\)"):
        ad.check(closed, old)
    with pytest.raises(ad.BrokenRuleError, match="does not have trip 'out', stop 'pier', stop 'quay', trip 'back'"):
        ad.check(closed, BY_FERRY)
