"""The route formulation and the heuristics with prices, couriers and robots that reload."""

import csv
import math
import runpy

import pytest

import adrrpt_mip as ad
from adrrpt_mip.formulations.routes.tree import fixed_orders
from adrrpt_mip.formulations.routes.tree.tree_bounds import TreeBounds
from tests.brute_force import optimum
from tests.conftest import SHARED
from tests.random_instances import random_day, random_instance

COLUMNS = {"travel": "travel_s", "duration": "duration_s", "money": "money_cents"}
COLD = {"warm_start": "none", "heuristics": False}


def day_cases():
    optima = SHARED / "day-cases" / "optima.csv"
    for row in csv.DictReader(optima.read_text().splitlines()) if optima.is_file() else []:
        for objective, column in COLUMNS.items():
            if row[column]:
                cost = None if row[column] == "infeasible" else int(row[column])
                yield pytest.param(row["instance"], objective, cost, id=f"{row['instance']}-{objective}")


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, slow))]


@pytest.fixture(autouse=True)
def _no_search_for_causes(monkeypatch):
    """The diagnosis has its own tests, and would take most of the time of these."""
    monkeypatch.setattr("adrrpt_mip.runs.conclusion.explain_infeasible", lambda *_: "not sought")


def assert_proves(result, cost):
    assert (result.status, result.cost, result.bound) == ("infeasible" if cost is None else "optimal", cost, cost)
    assert cost is None or all(point.bound is None or point.bound <= cost for point in result.trace)


def prove(instance, objective=None, **arguments):
    return ad.solve(instance, objective=objective, formulation="routes", time_limit=None, **arguments)


@pytest.mark.parametrize(("name", "objective", "cost"), list(day_cases()))
def test_routes_proves_and_drp_plus_finds_each_reference_value(shared, tmp_path, name, objective, cost):
    path, second = shared / "day-cases" / f"{name}.json", runpy.run_path(str(shared / "check_plan.py"))
    cold, warm = prove(path, objective, warm_start="none"), prove(path, objective)
    assert_proves(cold, cost)
    assert_proves(warm, cost)
    for result in (cold, warm, ad.heuristic(path, objective=objective, iterations=6000)):
        result.write(tmp_path / "result.json")
        assert (
            second["check"](second["Instance"](second["read"](path)), second["read"](tmp_path / "result.json")) == cost
        )


@pytest.mark.parametrize("seed", seeds(40, 600))
def test_cold_and_warm_match_brute_force(seed):
    instance = random_day(seed, turnaround=seed % 5 > 0)
    for objective in ("money", ("travel", "duration")[seed // 2 % 2]):
        cost = optimum(instance, objective)
        assert_proves(prove(instance, objective, **COLD), cost)
        assert_proves(prove(instance, objective), cost)
        stopped = prove(instance, objective, node_limit=1 + seed % 3, **COLD)
        assert cost is None or stopped.bound <= cost <= (cost if stopped.cost is None else stopped.cost)


@pytest.mark.parametrize("seed", seeds(15, 150))
def test_branching_on_times_is_exact(seed, monkeypatch):
    """No packing helps, and each node is branched on as if its LP were a little fractional in its times."""
    monkeypatch.setattr(fixed_orders, "MOST_FOR_THE_BEST", 0)
    monkeypatch.setattr(TreeBounds, "offer_orders", lambda *_: None)
    offer = TreeBounds.offer
    monkeypatch.setattr(TreeBounds, "offer", lambda self, *found: self._log.nodes > 25 and offer(self, *found))
    fleet = {"id": "F", "depot": "D0", "capacity": 4, "turnaround_s": 600, "price": 2}
    instance = random_day(2 * seed + 1, 3, fleet=[fleet])
    assert_proves(prove(instance, **COLD), optimum(instance, "money"))


@pytest.mark.parametrize(("opens", "robots"), [("08:05", 2), ("08:10", 1), ("08:00", 1)])
def test_a_route_that_takes_no_time_still_needs_a_robot_at_the_depot(opens, robots):
    instance = ad.Instance(
        objective="money",
        start="08:00",
        end="08:10",
        speed_kmh=3.6,
        depots=["D"],
        customers=[{"id": "far", "demand": 1}, {"id": "here", "demand": 1, "windows": [[opens, opens]]}],
        fleet=[{"id": "F", "depot": "D", "capacity": 1, "turnaround_s": 0, "price": 1}],
        walking={"pairs_m": [["D", "far", 300], ["far", "D", 300], ["D", "here", 0], ["here", "D", 0]]},
    )
    assert_proves(prove(instance, **COLD), 100 * robots)
    assert ad.heuristic(instance, iterations=3000).cost == 100 * robots


@pytest.mark.parametrize("seed", range(16))
def test_money_with_only_an_hourly_price_agrees_with_duration(seed):
    instance = random_instance(seed, 5, windows=seed % 2 == 1).replace(turnaround_s=(None, 300)[seed // 2 % 2])
    seconds = prove(instance, "duration").cost
    assert_proves(prove(instance.replace(prices={"hour": 7.37}), "money"), seconds and math.ceil(737 * seconds / 3600))


@pytest.mark.parametrize("seed", seeds(20, 200))
def test_every_heuristic_keeps_prices_and_couriers(seed):
    instance = random_day(seed, turnaround=False)
    cost = optimum(instance, "money")
    assert ad.heuristic(instance, iterations=4000).cost == cost
    for method in ("drp", "rdr", "ci", "si"):
        found = ad.heuristic(instance, method=method, iterations=40).cost
        assert found is None or found >= cost


@pytest.mark.parametrize("seed", range(4))
def test_drp_plus_takes_a_customer_from_the_courier_by_the_second_of_two_fleets_that_tie(seed):
    assert ad.heuristic(random_day(120, turnaround=False), iterations=4000, seed=seed).cost == 593


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "drp"},
        {"method": "rdr"},
        {"method": "ci"},
        {"method": "si"},
        {"destroy": "strings"},
        {"initial": "si"},
    ],
)
def test_a_heuristic_that_cannot_reload_refuses_by_name(arguments):
    with pytest.raises(ad.InputError, match="cannot keep the turnaround_s of fleet"):
        ad.heuristic(ad.example("rome-8").replace(robots=2, turnaround_s=0), **arguments)


def test_free_and_unlimited_robots_are_chained_by_any_method():
    instance = ad.generate(customers=12, capacity=6, seed=1, windows="slots").replace(turnaround_s=600)
    result = ad.heuristic(instance, method="drp", iterations=50)
    assert max(route.robot for route in result.routes) < len(result.routes)
    assert result.cost == ad.heuristic(instance.replace(turnaround_s=None), method="drp", iterations=50).cost
