"""Reports under money and of robots that reload."""

import dataclasses
import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import adrrpt_mip as ad
from tests.harbour import with_windows
from tests.harbour_day import BILL_CENTS, COST_CENTS, COURIERS_CUSTOMER, for_couriers_alone, harbour_day, solved_day


def drawn(ax, label):
    (found,) = (each for each in ax.collections if each.get_label() == label)
    return found


@pytest.fixture(scope="module")
def town():
    town = ad.generate(6, 4, seed=1)
    customers = [{**dict(each), "skip_price": None if k else 0.07} for k, each in enumerate(town.customers)]
    prices = {"hour": 7.37, "km": 0.43, "ride": 0.5}
    town = town.replace(objective="money", prices=prices, customers=customers, robot_price=12, turnaround_s=60)
    return town, ad.heuristic(town, iterations=20)


def test_a_robots_routes_are_on_one_row_under_its_own_number():
    result = solved_day()
    result = dataclasses.replace(result, routes=tuple(dataclasses.replace(each, robot=3) for each in result.routes))
    ax = ad.plot_timeline(harbour_day(robots=3), result, Figure().subplots())
    assert {round(path.vertices[:, 1].mean()) for path in drawn(ax, "ride").get_paths()} == {1}
    assert ax.yaxis.get_major_formatter()(1) == "3"
    (pause,) = drawn(ax, "at the depot").get_segments()
    assert pause[:, 0].tolist() == [result.routes[0].steps[-1].end, result.routes[1].steps[0].start]


def test_plots_show_currency_and_couriers(town):
    ax = ad.plot_bounds(solved_day(), Figure().subplots())
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[-1]) == ("money (currency)", COST_CENTS / 100)
    assert len(drawn(ad.plot_map(harbour_day(), solved_day(), Figure().subplots()), "courier").get_offsets()) == 1
    root = ad.bound(town[0], formulation="routes", warm_start="none")
    value = root.root_duals().attrs["value_cents"]
    assert f"of value {value / 100:.4f}" in ad.plot_support(town[0], root, Figure().subplots()).get_xlabel()


def test_a_timeline_is_drawn_when_a_courier_takes_all_who_have_windows():
    instance = with_windows(harbour_day(), **{COURIERS_CUSTOMER: [("09:00", "10:00")]})
    assert "a courier takes 1 customer" in ad.plot_timeline(instance, solved_day(), Figure().subplots()).get_xlabel()


def test_the_page_has_the_bill_and_one_row_for_the_robot(tmp_path):
    ad.write_report(harbour_day(), dataclasses.replace(solved_day(), bill_cents=None), tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert (page.count('<button class="row"'), page.count('class="bar"'), page.count("Back at the depot")) == (1, 2, 2)
    assert all(f">{amount}<" in page for amount in ("18.45", "5.00", "6.96", "0.47", "2.00", "4.01"))
    assert all(f'title="{exact}"' in page for exact in ("6.9606", "0.4730"))
    assert "=&lt;b&gt;far&lt;/b&gt;" in page
    assert COURIERS_CUSTOMER not in page
    assert "No plan" not in page


def test_the_csv_adds_up_to_the_bill(tmp_path):
    ad.write_report(harbour_day(), solved_day(), tmp_path / "day.csv")
    table = pd.read_csv(tmp_path / "day.csv")
    assert {part: 100 * table[f"cost_{part}"].sum() for part in BILL_CENTS} == pytest.approx(BILL_CENTS)
    assert table[table.activity == "skip"].to_id.tolist() == [f"'{COURIERS_CUSTOMER}"]
    last = table.groupby(["robot", "route"]).last()
    assert last.index.tolist() == [(1, 1), (1, 2)]
    assert (last.load_left.tolist(), sorted(last.metres_so_far)) == ([0, 0], [500, 600])


def test_geojson_has_the_cost_the_robots_and_the_couriers(tmp_path, town):
    instance, result = town
    ad.write_report(instance, result, tmp_path / "day.geojson")
    data = json.loads((tmp_path / "day.geojson").read_text())
    parts = {"total": result.cost, **result.bill_cents}
    assert data["cost"] == pytest.approx({part: cents / 100 for part, cents in parts.items()})
    customers = [each["properties"] for each in data["features"] if each["properties"]["kind"] == "customer"]
    assert [(each["id"], each["skip_price"]) for each in customers if each.get("skipped")] == [("c1", 0.07)]
    assert result.robots < len(result.routes)
    assert {each["id"]: (each["robot"], each["route"]) for each in customers[1:]} == {
        name: (route.robot, number) for number, route in enumerate(result.routes, 1) for name in route.customers
    }


def test_every_report_takes_a_plan_that_skips_everyone(tmp_path, town):
    free = town[0].replace(customers=[{**dict(each), "skip_price": 0} for each in town[0].customers])
    for instance, suffixes in ((for_couriers_alone(), ["html", "svg"]), (free, ["html", "geojson", "csv"])):
        result = ad.solve(instance)
        for suffix in suffixes:
            ad.write_report(instance, result, tmp_path / f"none.{suffix}")
        assert (tmp_path / "none.html").read_text().count('class="pin skipped"') == len(instance.customers)
    assert pd.read_csv(tmp_path / "none.csv").activity.tolist() == ["skip"] * 6
