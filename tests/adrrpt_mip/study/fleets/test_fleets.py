import itertools
import re

import pandas as pd
import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.study.fleets.assumptions import as_toml, assumptions_with, read_assumptions
from adrrpt_mip.study.fleets.chaining import chain_routes
from instances.problem.checker import Checker
from tests.harbour import harbour, with_windows
from tests.random_instances import random_instance

# Tables 8 and 9 of the paper: vans, their km, and the cost and CO2 of diesel and of electric ones.
PAPER_VANS = [
    (6.7, 328.58, 1589.50, 65.72, 1696.19, 3.32),
    (11.6, 551.39, 2749.39, 110.28, 2935.56, 5.57),
    (16.4, 780.16, 3887.15, 156.03, 4150.32, 7.88),
    (21.2, 1005.60, 5024.43, 201.12, 5364.86, 10.16),
    (25.7, 1242.35, 6094.37, 248.47, 6505.13, 12.55),
]
PAPER_ROBOT_CO2 = [(303.87, 0.35), (461.91, 0.54), (666.45, 0.77), (820.04, 0.95), (995.45, 1.16)]


def test_the_arithmetic_gives_the_papers_consistent_rows():
    given = assumptions_with({})
    for count, km, *printed in PAPER_VANS:
        vans = (given.diesel_van, given.electric_van)
        ours = [each for van in vans for each in (van.cost_eur(count, km, given.prices), van.co2_kg(km, given.prices))]
        assert ours == pytest.approx(printed, abs=0.0051)
    assert given.robot.cost_eur(34.3, 461.91, given.prices) == pytest.approx(860.92, abs=0.0051)
    for km, co2 in PAPER_ROBOT_CO2:
        assert given.robot.co2_kg(km, given.prices) == pytest.approx(co2, abs=0.0051)


def test_a_comparison_that_can_be_worked_out_on_paper():
    yours = {"robot": {"fare_eur_per_ride": 1.5}, "electric_van": {"range_m": 10_050}}
    comparison = ad.compare_fleets(harbour(capacity=3), yours, iterations=50, turnaround_s=60)
    table = comparison.table
    robots = {"customers": 2, "vehicles": 2, "chained_vehicles": 1, "km": 1.1, "co2_kg": 1.1 * 0.0247 * 0.047}
    running = 4 * 1.5 + 1.1 * 0.0247 * 0.3
    expected = robots | {"cost_eur": 50 + running, "chained_cost_eur": 25 + running}
    expected |= {"money_vehicles": 1, "money_routes": 2, "money_km": 1.1, "money_cost_eur": 25 + running}
    expected |= {"money_co2_kg": robots["co2_kg"]}
    assert table.loc["robot and transit"].to_dict() == pytest.approx(expected)
    assert comparison.plans["robot on foot"].out_of_reach == ("a", "b")
    assert table.loc["robot on foot", ["customers", "vehicles", "cost_eur"]].tolist() == [0, 0, 0]
    # No road leads from the depot to b, so only a, and so only a van that can go to a and back, is of any use.
    assert table.loc["diesel van", ["customers", "km"]].tolist() == [1, 10]
    assert table.loc["electric van", "cost_eur"] == pytest.approx(250 + 10 * 0.215 * 0.3)
    assert "against diesel van" not in str(comparison)
    assert re.search(r"turnaround_s = 60 +# yours", str(comparison))


def test_a_van_may_serve_a_customer_by_way_of_another():
    walks = [("depot", "a", 5000), ("a", "b", 50), ("b", "depot", 4000)]
    comparison = ad.compare_fleets(
        harbour(walking={"pairs_m": walks}), {"electric_van": {"range_m": 9000}}, iterations=50
    )
    assert comparison.table.loc["diesel van", ["customers", "km"]].tolist() == [2, 9.05]
    assert comparison.plans["electric van"].out_of_reach == ("a", "b")


def test_chaining_keeps_the_timetable_and_the_battery():
    instance = harbour(capacity=3)
    routes = ad.heuristic(instance, method="ci").routes

    def robots(turnaround_s, recharges=True):
        return len(chain_routes(instance, routes, turnaround_s, recharges=recharges))

    # Back at 08:36:10, a robot must leave again by 08:47:50 for the last ferry.
    assert (robots(700), robots(701)) == (1, 2)
    assert robots(0, recharges=False) == 2


def test_chained_days_are_whole_plans_with_room_for_each_turnaround():
    saved = 0
    for seed in range(40):
        instance = random_instance(seed)
        if (result := ad.heuristic(instance, method="ci")).cost_s is None:
            continue
        days = chain_routes(instance, result.routes, 120, recharges=True)
        figures = Checker(instance).plan([route for day in days for route in day])
        assert sum(each.metres for each in figures) == sum(each.metres for each in result.figures)
        for first, second in (pair for day in days for pair in itertools.pairwise(day)):
            assert first.fleet == second.fleet
            assert first.steps[-1].end + 120 <= second.steps[0].start
            saved += 1
    assert saved > 5


def test_the_printed_assumptions_are_a_file_that_gives_the_same_again(tmp_path):
    yours = read_assumptions({"diesel_van": {"capacity": 80}, "electric_van": {"range_m": None}})
    (path := tmp_path / "mine.toml").write_text(as_toml(yours), encoding="utf-8-sig", newline="\r\n")
    assert assumptions_with(read_assumptions(path)) == assumptions_with(yours) != assumptions_with({})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"van": {}}, "unknown key 'van'"),
        ({"diesel_van": {"capasity": 1}}, "diesel_van: unknown key 'capasity'; did you mean 'capacity'?"),
        ({"prices": {"diesel_eur_per_l": "1,80"}}, "prices: diesel_eur_per_l: must be a number"),
        ({"robot": {"turnaround_s": -1}}, "robot: turnaround_s: must be at least 0"),
    ],
)
def test_bad_assumptions_are_refused(given, message):
    with pytest.raises(ad.InputError, match=re.escape(message)):
        ad.compare_fleets(harbour(), given)


def test_the_command(tmp_path, capsys):
    assert run(["compare-fleets", "rome-8", "--iterations", "200", "--out", str(tmp_path / "fleets.csv")]) == 0
    printed, table = capsys.readouterr().out, pd.read_csv(tmp_path / "fleets.csv", index_col="fleet")
    change = table.loc["robot and transit", "cost_eur"] / table.loc["diesel van", "cost_eur"] - 1
    assert f"against diesel van: cost {change:+.1%}" in printed
    assert re.search(r"diesel_eur_per_l = 1.8 +# the paper", printed)
    assert run(["compare-fleets", "rome-8", "--out", str(tmp_path / "fleets.xlsx")]) == 2


def test_chaining_keeps_windows_and_the_margin():
    def days(turnaround_s=0, margin_s=0, **windows):
        instance = with_windows(**windows).replace(capacity=3, margin_s=margin_s)
        chained = chain_routes(instance, ad.solve(instance).routes, turnaround_s, recharges=True)
        return sorted([route.customers[0] for route in day] for day in chained)

    early, late = [("08:00", "08:30")], [("09:05", "09:10")]
    assert days(a=early, b=early) == [["a"], ["b"]]
    assert days(a=early, b=late) == [["a", "b"]]
    assert days(a=late, b=early) == [["b", "a"]]
    # Back at 08:36:10, a robot must leave again by 08:47:50 for the last ferry, and earlier by any margin.
    assert (len(days(690, margin_s=10)), len(days(691, margin_s=10))) == (1, 2)


def test_every_fleet_keeps_the_windows():
    instance = ad.generate(12, 4, windows="slots", slot_s=3600, margin_s=60)
    comparison = ad.compare_fleets(instance, iterations=300)
    windows = {customer.id: customer.windows[0] for customer in instance.customers}
    for plan in comparison.plans.values():
        routes = [route for day in plan.days for route in day]
        begins = {step.at: step.start for route in routes for step in route.steps if isinstance(step, ad.Serve)}
        assert begins.keys() == windows.keys() - set(plan.out_of_reach)
        assert all(windows[name].opens <= start <= windows[name].closes for name, start in begins.items())
    late = sum(window.opens > 16 * 3600 for window in windows.values())
    assert f"The diesel van's shift ends before {late} customer" in str(comparison)
    assert comparison.plans["robot and transit"].out_of_reach == ()
