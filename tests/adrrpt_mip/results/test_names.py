"""The summary calls places and lines what people call them."""

import json

import pytest

import adrrpt_mip as ad
from tests.harbour import harbour, harbour_data
from tests.harbour_orders import harbour_orders, solved_orders


def test_the_summary_has_names_lines_directions_and_the_users_unit():
    summary = solved_orders().summary()
    for part in (
        "ride F1 towards Città, from pier to Città",
        "ride F2 towards Old Town, from Città to pier",
        "walk 200 m from Città to Anchor Inn",
        "serve Anchor Inn",
        "serve b",
        "1 customer, load 0.2 kg",
        "left to a courier: Far, far away",
    ):
        assert part in summary


def test_a_result_file_keeps_them(tmp_path):
    solved_orders().write(tmp_path / "plan.json")
    assert ad.read_result(tmp_path / "plan.json").summary() == solved_orders().summary()


@pytest.mark.parametrize("names", [None, ["Ann"], {"author": "Ann"}, {"load_decimals": 10**9}])
def test_a_file_without_our_names_is_shown_by_its_ids(tmp_path, names):
    solved_orders().write(path := tmp_path / "plan.json")
    data = json.loads(path.read_text(encoding="utf-8"))
    data["names"] = data["names"] | names if names and "load_decimals" in names else names
    path.write_text(json.dumps(data))
    assert "ride out, from pier to quay" in ad.read_result(path).summary()
    assert ad.check(harbour_orders(), path) == solved_orders().cost


def test_customers_of_one_name_are_told_apart_and_no_name_steers_the_terminal(tmp_path):
    customers = [each | {"name": "Corner\xa0\nshop\x1b[2J\ud83d"} for each in harbour_data()["customers"]]
    ad.solve(harbour(customers=customers)).write(tmp_path / "plan.json")
    summary = ad.read_result(tmp_path / "plan.json").summary()
    assert all(f"serve Corner shop\\x1b[2J\\ud83d ({name})\n" in summary for name in "ab")


def test_a_walk_of_no_length_is_not_shown():
    pairs = [[a, b, 0 if "pier" in (a, b) else metres] for a, b, metres in harbour_data()["walking"]["pairs_m"]]
    result = ad.solve(harbour(walking={"pairs_m": pairs}))
    assert result.figures[0].step_metres[0] == 0
    assert result.summary().count("  walk ") == 3
