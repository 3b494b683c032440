import datetime
import json

import numpy as np
import pandas as pd
import pytest

from instances.formats import read_instance
from instances.problem.checker import check_plan
from instances.runtime.errors import BrokenRuleError, InputError
from tests.harbour import DURATION_S, ROUTE, harbour, harbour_data, with_windows

TWO = [["13:00", "17:00"], ["09:00", "09:00"]]


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        ([], "needs at least one window"),
        ("09:00-12:00", "must be a list of windows"),
        (["09:00", "12:00"], "must be a list of windows"),
        ({"opens": "09:00"}, "must be a list of windows"),
        ([["09:00"]], "window 1: must be [opens, closes]"),
        ([["09:00", "10:00"], None], "window 2: must be [opens, closes]"),
        ([["09:00", None]], "window 1: None is not a time"),
        ([["09:00", "10:00"], ["22:00", "02:00"]], "window 2: closes at 02:00:00, before it opens at 22:00:00"),
        ([["09:00", "10:00"]] * 101, "101 windows are over the limit of 100"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_windows_get_their_place_and_cause(windows, message):
    with pytest.raises(InputError) as caught:
        with_windows(b=windows)
    assert f"customers[1] (id 'b'): windows: {message}" in str(caught.value)


@pytest.mark.parametrize("margin_s", [-1, 0.5, True, "soon"])
def test_a_bad_margin_is_refused(margin_s):
    with pytest.raises(InputError, match=r"^margin_s: must be"):
        harbour(margin_s=margin_s)


def test_null_means_absent():
    assert with_windows(a=None).replace(margin_s=None) == harbour()


@pytest.mark.parametrize(
    "cell", [TWO, np.array([[46800, 61200], [32400, 32400]]), ((datetime.time(13), "17:00"), (32400, 32400.0))]
)
def test_a_dataframe_may_hold_windows(cell):
    frame = pd.DataFrame(harbour_data()["customers"]).assign(windows=pd.Series([np.nan, cell], dtype=object))
    instance = harbour().replace(customers=frame)
    assert [customer.windows for customer in instance.customers] == [None, ((46800, 61200), (32400, 32400))]
    assert instance.replace() == instance == with_windows(b=TWO)


@pytest.mark.parametrize(("instance", "version"), [(harbour(), 1), (harbour(margin_s=1), 2), (with_windows(a=TWO), 2)])
def test_a_file_has_version_2_only_if_it_needs_it_and_is_read_under_either(instance, version, tmp_path):
    instance.write(path := tmp_path / "copy.json")
    data = json.loads(path.read_bytes())
    assert (data["version"], "margin_s" in data) == (version, instance.margin_s > 0)
    for stated in (1, 2):
        path.write_text(json.dumps({**data, "version": stated}))
        assert read_instance(path) == instance


@pytest.mark.parametrize(("table", "key"), [(None, "lockers"), ("customers", "release_s"), ("fleet", "max_reloads")])
def test_rules_that_no_solver_keeps_are_refused_by_name(table, key):
    data = harbour_data()
    (data[table][0] if table else data)[key] = 1
    with pytest.raises(InputError, match=f"unknown key '{key}'"):
        harbour(**data)


def test_a_service_may_begin_at_either_end_of_a_window_and_end_after_it():
    assert check_plan(with_windows(a=[["08:18:50", "08:18:50"]]), [ROUTE]) == DURATION_S
    with pytest.raises(BrokenRuleError, match="'a' begins at 08:18:50, outside their window 08:18:51 to 09:00:00"):
        check_plan(with_windows(a=[["08:18:51", "09:00"]]), [ROUTE])
    with pytest.raises(BrokenRuleError, match="their windows 08:00:00 to 08:18:49, 08:18:51 to 09:00:00"):
        check_plan(with_windows(a=[["08:18:51", "09:00"], ["08:00", "08:18:49"]]), [ROUTE])


def test_the_margin_is_due_at_boarding_and_not_at_alighting():
    assert check_plan(harbour(boarding_s=0, margin_s=30), [ROUTE]) == DURATION_S
    with pytest.raises(BrokenRuleError, match="step 2: leaves 30 s to board, which takes 30 s and a margin of 1 s"):
        check_plan(harbour(margin_s=1), [ROUTE])
