"""Prices, couriers and turnarounds as data: in the model, in `replace`, in frames and in the file."""

import json

import pandas as pd
import pytest

from instances.formats import read_instance
from instances.library import BUNDLED
from instances.problem.instance_writer import file_content
from instances.problem.model import Instance, Prices
from instances.runtime.errors import InputError
from tests.harbour import harbour, harbour_data

KEYS = ("hour_price", "km_price", "ride_price", "robot_price", "skip_price")


def test_replace_changes_what_it_names_and_nothing_else():
    instance = harbour(prices={"hour": 1.2, "km": 0.01}, ride_price=0.5, skip_price=8, robot_price=25, turnaround_s=0)
    assert (instance.objective, instance.prices) == ("duration", Prices(hour=1.2, km=0.01, ride=0.5))
    assert (instance.fleet[0].price, instance.fleet[0].turnaround_s) == (25, 0)
    fewer = instance.replace(customers=instance.customers[1:], skip_price=0, km_price=2)
    assert ([each.skip_price for each in fewer.customers], fewer.prices.hour, fewer.prices.km) == ([0], 1.2, 2)
    assert instance.replace(**dict.fromkeys(KEYS), turnaround_s=None) == harbour()


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-0.01, "must be at least 0"),
        (0.125, "must have at most two decimals"),
        (True, "must be a number"),
        ("7,50", "must be a number"),
        (float("nan"), "must be a number"),
        (1e9, "must be at most"),
    ],
)
def test_a_bad_price_is_refused_by_the_name_that_it_was_given(key, value, cause):
    with pytest.raises(InputError, match=f"^{key}: {cause}"):
        harbour(**{key: value})


def test_an_instance_without_the_new_rules_is_written_as_version_1_with_the_old_keys():
    data = harbour_data() | {"version": 2, "prices": {"hour": 0, "km": None}}
    data["fleet"][0] |= {"price": 0, "turnaround_s": None}
    data["customers"][0] |= {"skip_price": None}
    content = file_content(Instance(**data))
    assert content == file_content(harbour())
    assert json.loads(content)["version"] == 1
    assert b"price" not in content
    assert b"turnaround" not in content


@pytest.mark.parametrize("name", ["paper-q4-25-1", "windows-q20-25-1", "rome-8"])
def test_a_frozen_file_is_written_again_to_the_byte(name):
    assert file_content(read_instance(name)) == BUNDLED[name].read_bytes()


@pytest.mark.parametrize(
    "change", [{"objective": "money"}, {"turnaround_s": 0}, {"skip_price": 0}, *({key: 0.07} for key in KEYS)]
)
def test_each_new_rule_makes_version_2_and_comes_back(tmp_path, change):
    harbour(**change).write(path := tmp_path / "instance.json")
    assert json.loads(path.read_text(encoding="utf-8"))["version"] == 2
    assert read_instance(path) == harbour(**change)


def test_an_empty_cell_of_a_frame_is_no_courier_and_another_tools_name_gets_a_hint():
    customers = pd.DataFrame({"id": ["a", "b"], "demand": [2, 3], "skip_price": [0, None]})
    assert [each.skip_price for each in harbour(customers=customers).customers] == [0, None]
    with pytest.warns(UserWarning, match=r"'prize' \(did you mean 'skip_price'\?\)"):
        harbour(customers=customers.rename(columns={"skip_price": "prize"}))
    fleet = pd.DataFrame([{"id": "robot", "depot": "depot", "capacity": 5, "fixed_cost": 9, "reload_time": 60}])
    with pytest.warns(UserWarning, match=r"mean 'price'.*mean 'turnaround_s'"):
        harbour(fleet=fleet)


def test_a_column_that_was_ignored_before_there_were_prices_still_is():
    customers = pd.DataFrame({"id": ["a", "b"], "demand": [2, 3], "unit_price": [1, 2], "ship_price": [3, 4]})
    with pytest.warns(UserWarning, match="'unit_price'.*'ship_price'.* are ignored"):
        assert harbour(customers=customers).customers[0].skip_price is None
