"""What the CSV and the GeoJSON hold for whoever acts on a plan."""

import csv
import json

import pandas as pd
import pytest

import adrrpt_mip as ad
from tests.harbour_day import COURIERS_CUSTOMER
from tests.harbour_orders import LEFT_OUT, NOTE, harbour_orders, solved_orders

RELEASED = (
    "robot fleet activity start end seconds from_id from_name to_id to_name line trip metres delivered load_left"
    " metres_so_far format_version windows route robot_in_fleet cost_robots cost_hours cost_kilometres cost_rides"
    " cost_couriers"
)


def written(path, instance=None):
    ad.write_report(instance or harbour_orders(), solved_orders(), path)
    return path


def rows_of(path, activity):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.DictReader(file) if row["activity"] == activity]


def has(row, **values):
    return {key: row[key] for key in values} == values


def test_released_columns_keep_their_places_and_their_sums(tmp_path):
    whole = pd.read_csv(written(tmp_path / "whole.csv"))
    plain = pd.read_csv(written(tmp_path / "plain.csv", harbour_orders(unreachable=[], load_unit={})))
    assert list(whole)[:25] == RELEASED.split()
    amounts = ["seconds", "metres", "delivered", "load_left", "metres_so_far", *RELEASED.split()[-5:]]
    assert len(whole) == len(plain) + 1
    assert whole[amounts].sum().to_dict() == pytest.approx(plain[amounts].sum().to_dict())
    assert (whole.delivered.sum(), whole.delivered_in_unit.sum()) == (5, pytest.approx(0.5))
    assert (whole.load_left_in_unit.max(), whole.undelivered_in_unit.sum()) == (0.3, pytest.approx(5.2))
    assert (set(whole.date), set(whole.load_unit)) == ({"2024-05-15"}, {"kg"})


def test_a_row_can_be_acted_on_without_the_instance(tmp_path):
    path = written(tmp_path / "plan.csv")
    (inn,) = (row for row in rows_of(path, "serve") if row["to_id"] == "a")
    assert has(inn, to_address="Quay 1", order_ids="004101, 004102", to_lat="60.04", to_lon="-0.04", slack_s="")
    out, back, *_ = rows_of(path, "ride")
    assert has(out, line="F1", trip="out", mode="ferry", direction="Città", slack_s="0", from_lat="60.01")
    assert has(back, direction="Old Town", next_line="F2", order_ids="")
    assert pd.Timedelta(out["next_departure"]) - pd.Timedelta(out["start"]) == pd.Timedelta(minutes=10)


def test_the_csv_names_the_unserved_and_the_caveats(tmp_path):
    path = written(tmp_path / "plan.csv")
    (skipped,), (left_out,) = rows_of(path, "skip"), rows_of(path, "left-out")
    assert has(skipped, to_address="Moor 9", order_ids="004104", out_of_reach="no walk leads there")
    assert has(left_out, to_id="0099", order_ids="004199", out_of_reach="no ferry calls there", seconds="0", robot="")
    (first,) = pd.read_csv(path).plan_caveats.dropna()
    assert first.startswith("Out of reach")
    assert first.endswith(f" | {NOTE}")


@pytest.mark.parametrize("position", [{}, {"lat": 61, "lon": 25}])
def test_geojson_has_the_same(tmp_path, position):
    instance = harbour_orders(unreachable=[{"customer": LEFT_OUT | position, "reason": "too far"}])
    data = json.loads(written(tmp_path / "plan.geojson", instance).read_text(encoding="utf-8"))
    assert (data["date"], data["caveats"][-1]) == ("2024-05-15", NOTE)
    properties = [feature["properties"] for feature in data["features"]]
    by_id = {each["id"]: each for each in properties if "id" in each}
    assert has(by_id["a"], address="Quay 1", order_ids=["004101", "004102"], demand=2, demand_in_unit=0.2)
    assert has(by_id[COURIERS_CUSTOMER], skipped=True, load_unit="kg")
    assert has(by_id["0099"], kind="left-out", out_of_reach="too far", demand_in_unit=5.1)
    assert sum(each.get("demand", 0) for each in properties) == 6
    assert data["features"][-1]["geometry"] == ({"type": "Point", "coordinates": [25, 61]} if position else None)
    assert has(next(each for each in properties if each["kind"] == "ride"), line="F1", direction="Città", slack_s=0)
