"""The plans for least money, a user's plan, and what the comparison says of its defaults."""

import re

import pandas as pd
import pytest
from matplotlib.figure import Figure

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from instances.problem.checker import Checker
from tests.harbour import harbour

RIDING, ENERGY = "robot and transit", 0.0247 * 0.3
ROADS = {"pairs_m": [[*ends, 4000] for c in "ab" for ends in (("depot", c), (c, "depot"))]}


def test_least_money_walks_where_the_fare_is_dear():
    table = ad.compare_fleets(harbour(range_m=None), {"robot": {"fare_eur_per_ride": 2}}, iterations=100).table
    assert table.loc[RIDING, "cost_eur"] == pytest.approx(25 + 2 * 2 + 0.6 * ENERGY)
    assert table.loc[RIDING, "money_cost_eur"] == pytest.approx(25 + 2 + 5.3 * ENERGY)


def test_plans_for_least_money_pass_the_checker_and_beat_chaining():
    comparison = ad.compare_fleets(ad.generate(14, 6, seed=2, windows="slots", slot_s=7200), iterations=300)
    for name, plan in comparison.least_money.items():
        Checker(plan.instance).plan([route for day in plan.days for route in day])
        row = comparison.table.loc[name]
        assert row["money_vehicles"] == len(plan.days)
        assert row["money_cost_eur"] <= row["chained_cost_eur"] + 1e-9
    assert comparison.table.loc[RIDING, "money_routes"] > comparison.table.loc[RIDING, "money_vehicles"]


def test_a_turnaround_does_not_charge_a_van():
    comparison = ad.compare_fleets(harbour(walking=ROADS), {"electric_van": {"range_m": 15_999}}, iterations=50)
    assert comparison.table.loc[["diesel van", "electric van"], "money_vehicles"].tolist() == [1, 2]


def test_the_instances_fare_and_turnaround_count_and_its_other_prices_are_named():
    customers = [{**dict(each), "skip_price": 1} for each in harbour().customers]
    instance = harbour(objective="money", prices={"hour": 9, "ride": 0.5}, turnaround_s=60, customers=customers)
    comparison = ad.compare_fleets(instance, method="drp", iterations=20)
    assert comparison.table.loc[RIDING, "money_cost_eur"] == pytest.approx(26 + 0.6 * ENERGY)
    printed = str(comparison)
    assert re.search(r"turnaround_s = 60 +# the instance", printed)
    assert "not by the instance's price by the hour." in printed
    assert "use no courier" in printed
    assert "Fares are 0" not in printed


def test_a_users_plan_gets_a_row_as_it_is(tmp_path):
    def row(instance, plan):
        table = ad.compare_fleets(instance, iterations=20, turnaround_s=60, plan=plan).table
        return table.loc["your plan", ["customers", "vehicles", "chained_vehicles", "km", "chained_cost_eur"]].tolist()

    assert row(harbour(), [["a"], ["b"]]) == pytest.approx([2, 2, 1, 1.1, 25 + 1.1 * ENERGY])
    reloading = harbour(capacity=3, robots=1, turnaround_s=0)
    ad.solve(reloading).write(path := tmp_path / "mine.json")
    assert row(reloading, path) == pytest.approx([2, 2, 1, 1.1, 25 + 1.1 * ENERGY])
    with pytest.raises(ad.InputError, match=r"mine\.json: .*route"):
        row(harbour(capacity=2), path)

    customers = [{"id": "a", "demand": 1}, {"id": "b", "demand": 9, "skip_price": 7}]
    with_a_courier = harbour(objective="money", prices={"km": 1}, customers=customers)
    assert row(with_a_courier, ad.solve(with_a_courier)) == pytest.approx([1, 1, 1, 0.6, 32 + 0.6 * ENERGY])


def test_the_command_takes_a_plan(tmp_path):
    harbour().write(instance := tmp_path / "harbour.json")
    ad.solve(instance).write(plan := tmp_path / "plan.json")
    out = tmp_path / "fleets.csv"
    assert run(["compare-fleets", str(instance), "--iterations", "20", "--plan", str(plan), "--out", str(out)]) == 0
    assert pd.read_csv(out, index_col="fleet").loc["your plan", "km"] == 0.6


def test_a_vans_capacity_is_in_the_users_unit():
    customers = [{"id": "a", "demand": 55}, {"id": "b", "demand": 120}]
    weighed = harbour(capacity=200, customers=customers, load_unit={"name": "kg", "decimals": 1})
    with pytest.warns(UserWarning, match=r"van carries (50.0 kg by default|11.0 kg) and a robot 20.0 kg") as warned:
        comparison = ad.compare_fleets(weighed, {"electric_van": {"capacity": 11}}, iterations=20)
    assert len(warned) == 2
    assert "Too heavy for electric van, whose capacity is 11.0 kg" in " ".join(str(comparison).split())
    assert "Too heavy for diesel" not in str(comparison)


def test_small_vans_heavy_orders_and_free_rides_are_named():
    customers = [{"id": "a", "demand": 20}, {"id": "b", "demand": 120}]
    with pytest.warns(UserWarning, match="diesel van carries 50 by default and a robot 200"):
        comparison = ad.compare_fleets(
            harbour(capacity=200, customers=customers), {"electric_van": {"capacity": 8000}}, iterations=20
        )
    printed = str(comparison)
    assert printed.count("Warning: ") == 1
    assert "Too heavy for diesel van, whose capacity is 50, and left out of its row (1): 'b'." in printed
    assert "Out of reach for diesel van" not in printed
    assert "Fares are 0, so robots ride free (2 rides" in printed


def test_a_fleet_without_a_plan_has_no_bar():
    comparison = ad.compare_fleets(harbour(), iterations=20)
    comparison.table.loc["diesel van"] = float("nan")
    ax = comparison.plot(Figure().subplots())
    assert sorted({round(bar.get_y() + bar.get_height() / 2) for bar in ax.patches}) == [0, 3]
    words = [text.get_text() for text in ax.texts]
    assert {"no plan was found", "can serve nobody"} <= set(words)
    assert "0 vehicles" not in words
