"""What a result says under money and of robots that reload: its file, its check, its summary and its frames."""

import json
import math
import runpy

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from instances.problem.clock import parse_clock
from tests.harbour_day import BILL_CENTS, COST_CENTS, COURIERS_CUSTOMER, for_couriers_alone, harbour_day, solved_day
from tests.random_instances import random_day

TIMES = {"time_s", "phase_s", "wall_s", "cpu_s", "travel_s", "duration_s", "best_found_s", "leaves_s", "ready_s"}


def priced_town(**changes):
    """Its prices make the solvers' unit a small part of a cent."""
    town = ad.generate(9, 8, seed=2, end="13:00")
    customers = [{**dict(each), "skip_price": 9.99 if k % 2 else None} for k, each in enumerate(town.customers)]
    prices = {"hour": 7.37, "km": 0.43, "ride": 0.5}
    return town.replace(objective="money", prices=prices, customers=customers, robot_price=12, **changes)


def names_of_seconds(data):
    if isinstance(data, list):
        return set().union(*map(names_of_seconds, data))
    if not isinstance(data, dict):
        return set()
    own = {key for key, value in data.items() if key.endswith("_s") and value is not None}
    return own | names_of_seconds(list(data.values()))


def written(result, path, **changes):
    result.write(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return path


def test_a_result_has_its_cost_in_cents_with_the_parts():
    result = solved_day()
    assert (result.status, result.cost, result.bound, result.unit) == ("optimal", COST_CENTS, COST_CENTS, "cent")
    assert (result.cost_s, result.bound_s, result.robots, result.skipped) == (None, None, 1, (COURIERS_CUSTOMER,))
    assert result.bill_cents == pytest.approx(BILL_CENTS)
    assert repr(result).endswith(f"cost_cents={COST_CENTS}, bound_cents={COST_CENTS}, routes=2, robots=1, skipped=1)")
    last = result.trace[-1]
    assert (last.cost, last.bound, last.cost_s, last.bound_s) == (COST_CENTS, COST_CENTS, None, None)


def test_the_file_is_read_back_whole(tmp_path):
    path = written(solved_day(), tmp_path / "day.json")
    assert json.loads(path.read_text())["version"] == 2
    assert ad.read_result(path) == solved_day()
    assert ad.check(harbour_day(), path) == COST_CENTS


def test_another_programs_file_needs_only_the_contracts_keys(tmp_path):
    data = json.loads(written(solved_day(), tmp_path / "day.json").read_text())
    bare = {
        key: data[key] for key in ("format", "version", "objective", "status", "cost", "bound", "routes", "skipped")
    }
    bare["routes"].reverse()
    bare["trace"] = [{"time_s": 1, "cost_s": 5, "bound_s": 4, "source": "theirs"}]
    (tmp_path / "bare.json").write_text(json.dumps(bare))
    result = ad.read_result(tmp_path / "bare.json")
    assert (ad.check(harbour_day(), result), result.trace, result.bill_cents) == (COST_CENTS, (), None)
    assert result.robots_frame().routes.tolist() == [(2, 1)]
    assert "Robot 1 (robot): 2 routes" in result.summary()


FALSE_CLAIMS = [
    ({"cost": COST_CENTS - 1}, f"cost is {COST_CENTS - 1}, but the plan costs {COST_CENTS} cents under money"),
    ({"bound": COST_CENTS + 1}, "above the plan's cost"),
    ({"bound": COST_CENTS - 1}, "the status is optimal, but bound is"),
    ({"cost_s": COST_CENTS}, "under money it must be null"),
    ({"unit": "s"}, "under money it must be 'cent'"),
    ({"skipped": []}, "no route serves"),
    ({"skipped": [COURIERS_CUSTOMER, "a"]}, "is skipped, and yet served"),
    ({"objective": "duration", "unit": "s", "cost_s": COST_CENTS}, "under duration every customer must be served"),
    ({"status": "unknown", "routes": [], "cost": None}, "but there is a plan"),
]


@pytest.mark.parametrize(("changes", "message"), FALSE_CLAIMS)
def test_check_refuses_a_false_claim(tmp_path, changes, message):
    with pytest.raises(ad.BrokenRuleError, match=message):
        ad.check(harbour_day(), written(solved_day(), tmp_path / "day.json", **changes))


def test_the_independent_checker_agrees(tmp_path, shared):
    second = runpy.run_path(str(shared / "check_plan.py"))
    harbour_day().write(tmp_path / "instance.json")
    instance = second["Instance"](second["read"](tmp_path / "instance.json"))
    assert second["check"](instance, second["read"](written(solved_day(), tmp_path / "day.json"))) == COST_CENTS
    for changes, _ in FALSE_CLAIMS:
        with pytest.raises(second["Broken"]):
            second["check"](instance, second["read"](written(solved_day(), tmp_path / "day.json", **changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": 18.45}, "cost: must be a whole number, not 18.45"),
        ({"skipped": "a"}, "skipped: must be a list"),
        ({"skipped": [None]}, "skipped: must be a list of customers' ids"),
        ({"routes": [{"fleet": "robot", "robot": True, "steps": []}]}, "route 1: robot: must be a whole number"),
        ({"cost_s": 7}, "cost_s is 7, but under money it must be null"),
        ({"objective": "travel", "unit": "s", "cost_s": 7}, f"cost_s is 7, but cost is {COST_CENTS}"),
        ({"version": 3}, "reads version 1 or 2"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(tmp_path, changes, message):
    with pytest.raises(ad.InputError, match=f"day.json: .*{message}"):
        ad.read_result(written(solved_day(), tmp_path / "day.json", **changes))


def test_the_summary_has_the_bill_the_couriers_and_each_robots_day():
    lines = [" ".join(line.split()) for line in solved_day().summary().splitlines()]
    bill = [
        "Cost 18.45 (1845 cents)",
        "robots 5.00",
        "hours 6.9606",
        "kilometres 0.4730",
        "rides 2.00",
        "couriers 4.01",
    ]
    assert lines[2:8] == bill
    assert "Plan 1 robot, 2 routes, 4 rides, 1.1 km walked" in lines
    assert f"Skipped 1 customer, left to a courier: {COURIERS_CUSTOMER}" in lines
    headings = [line.split(":")[0] for line in lines if line.startswith(("Robot ", "Route "))]
    assert headings == ["Robot 1 (robot)", "Route 1 (robot)", "Route 2 (robot)"]


def test_frames_go_by_robot():
    result = solved_day()
    routes, (robot,) = result.routes_frame(), result.robots_frame().itertuples()
    assert routes.robot.tolist() == [1, 1]
    assert set(result.steps_frame().robot) == {1}
    assert (robot.routes, sorted(robot.customers), robot.metres, robot.duration_s) == ((1, 2), ["a", "b"], 1100, 3400)
    assert robot.depot_s == robot.end_s - robot.start_s - 3400 >= 60
    assert list(result.trace_frame()) == ["time_s", "cost_cents", "bound_cents", "source"]


def test_a_plan_that_skips_everyone_is_a_plan(tmp_path, capsys):
    for_couriers_alone().write(instance := str(tmp_path / "instance.json"))
    out = str(tmp_path / "out.json")
    assert run(["solve", instance, "--out", out]) == 0
    assert run(["solve", instance, "--warm-start", out, "--out", out, "--objective", "money"]) == 0
    assert run(["check", instance, out]) == 0
    printed = capsys.readouterr()
    assert "no robot drives" in printed.out
    assert printed.out.endswith("valid: 75 cents\n")
    assert "cost 0.75  bound 0.75" in printed.err
    result = ad.read_result(out)
    assert result.routes_frame().empty
    assert result.robots_frame().empty


@pytest.mark.parametrize("formulation", ["routes", "two-index"])
def test_every_figure_of_a_run_is_in_cents(tmp_path, formulation):
    seen = []
    result = ad.solve(priced_town(), formulation=formulation, warm_start="ci", on_plan=seen.append)
    start, search = result.warm_start["cost_cents"], result.statistics["heuristic"]
    assert start == seen[0].cost == search["first_cost_cents"] == search["final_cost_cents"]
    assert [each.cost for each in seen] == [math.ceil(sum(each.bill_cents.values()) - 1e-9) for each in seen]
    assert all(result.cost / 4 < bound <= result.cost for bound in result.root_bounds.values())
    assert result.root_bounds["root"].is_integer()
    data = json.loads(written(result, tmp_path / "town.json").read_text())
    assert names_of_seconds(data) <= TIMES
    duals, links = result.root_duals(), result.root_solution()
    assert duals.rhs @ duals.dual == pytest.approx(duals.attrs["value_cents"], rel=1e-6)
    assert result.cost / 2 < duals.attrs["bound_cents"] <= result.cost
    assert "cost_s" not in links
    assert not links.cost_cents.max() > result.cost


def assert_the_root_adds_up(result):
    duals, columns = result.root_duals(), result.root_columns()
    cost, value = ("cost_cents", "value_cents") if result.unit == "cent" else ("cost_s", "value_s")
    assert duals.rhs @ duals.dual == pytest.approx(duals.attrs[value], rel=1e-6, abs=1e-6)
    assert columns[cost] @ columns.value == pytest.approx(duals.attrs[value], rel=1e-6, abs=1e-6)
    return duals, columns


def test_the_root_has_couriers_moments_and_robots():
    result = ad.bound(
        priced_town(turnaround_s=600), formulation="routes", warm_start="none", without_cuts=["subset-row"]
    )
    duals, columns = assert_the_root_adds_up(result)
    of_customer = duals[duals.kind == "customer"].set_index("name").dual
    moments = {parse_clock(row.name.split(" at ")[1]): row.dual for row in duals[duals.kind == "moment"].itertuples()}
    couriers, routes = columns[columns.fleet.isna()], columns[columns.leaves_s.notna()]
    assert set(couriers.cost_cents) == {999}
    assert columns[columns.customers == ()].cost_cents.tolist() == [1200]
    assert sum(moments.values()) == pytest.approx(-1200)
    assert len(routes)
    for route in routes.itertuples():
        priced = of_customer[list(route.customers)].sum()
        priced += sum(dual for time, dual in moments.items() if route.leaves_s <= time < route.ready_s)
        for cut in result.root_cuts().itertuples():
            legs = zip(route.customers, route.customers[1:], strict=False)
            priced += cut.dual * sum({*leg} <= {*cut.customers} for leg in legs)
        assert priced == pytest.approx(route.cost_cents, abs=1e-3)


@pytest.mark.parametrize("objective", ["money", "duration"])
def test_the_root_adds_up_on_random_days(objective):
    results = [ad.bound(random_day(seed, 5), objective=objective, warm_start="none") for seed in range(14)]
    with_an_lp = [result for result in results if result.formulation == "routes" and "root_lp" in result.statistics]
    assert len(with_an_lp) > 3
    for result in with_an_lp:
        assert_the_root_adds_up(result)
