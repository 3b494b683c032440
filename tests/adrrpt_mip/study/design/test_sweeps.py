import itertools
import re
import tomllib
import warnings
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adrrpt_mip as ad
from adrrpt_mip.study.design.settings import SETTINGS
from adrrpt_mip.study.design.study import plan_study
from instances.formats import as_instance
from instances.formats.instance_json import parse_instance
from instances.network.alone import unserved_alone
from instances.network.network import build_network
from instances.problem.model import Prices
from instances.problem.timetable_edits import with_first_stops
from tests.harbour import harbour
from tests.random_instances import random_instance
from tests.test_docs import blocks

LIBRARY = "paper-q4-25-1"


def cases(instances, **tables):
    return [run.case for run in plan_study({"instances": instances, "arms": {"a": {}}, **tables}).runs]


def unpacked(case):
    return parse_instance(zlib.decompress(case.packed).decode(), "")


def swept(instances, **sweep):
    return [unpacked(case) for case in cases(instances, sweep=sweep)]


def test_a_sweep_crosses_its_lists_with_the_changes_and_each_case_knows_its_values():
    sweep = {"headway_s": [300, 900], "range_m": [3000, "none"], "margin_s": 30}
    found = cases(LIBRARY, sweep=sweep, changes={"as given": {}, "late": {"start": "9:00"}})
    assert [case.change for case in found[1::3]] == [
        "as given, headway_s=300, range_m=none",
        "late, headway_s=300, range_m=3000",
        "late, headway_s=900, range_m=none",
    ]
    assert found[1].settings == {"headway_s": 300, "range_m": "none", "margin_s": 30, "start": "08:00:00"}
    assert found[1].changed == ("range_m", "margin_s")
    assert len({case.digest for case in found}) == 8
    assert {unpacked(case).customers for case in found} == {as_instance(LIBRARY).customers}
    last = unpacked(found[-1])
    assert ({trip.repeat.every_s for trip in last.trips}, last.fleet[0].range_m, last.start) == ({900}, None, 32_400)


def test_a_point_at_the_instances_own_values_is_the_same_run():
    own = {"headway_s": 300, "stops": 10, "windows": "none", "range_m": 16_000, "end": "20:00", "robots": "as given"}
    (plain,), (point,) = cases(LIBRARY), cases(LIBRARY, sweep=own)
    assert (point.digest, point.changed) == (plain.digest, ())


def test_every_single_value_of_an_instance_is_a_setting():
    tables = {"name", "notes", "walking", "prices", "depots", "customers", "fleet", "trips"}
    for_reports = {"date", "load_unit", "unreachable"}
    assert set(SETTINGS) >= set(ad.Instance.model_fields) - tables - for_reports | {"capacity", "range_m", "robots"}
    assert set(SETTINGS) >= {f"{name}_price" for name in Prices.model_fields}


def test_stops_are_nested_and_a_file_of_the_generators_gains_more(tmp_path):
    as_instance(LIBRARY).replace(name="mine").write(path := tmp_path / "mine.json")
    counts = [0, 4, 10, 20, 30]
    instances = swept(path, stops=counts, headway_s=600)
    assert [len(each.stops) for each in instances] == counts
    assert [each.trips for each in instances] == [each.trips for each in swept(LIBRARY, stops=counts, headway_s=600)]
    for fewer, more in itertools.pairwise(instances):
        assert (fewer.customers, fewer.stops) == (more.customers, more.stops[: len(fewer.stops)])
        assert departures(fewer, before=fewer.end) <= departures(more)
    assert {call.stop for trip in instances[-1].trips for call in trip.calls} == {s.id for s in instances[-1].stops}


def departures(instance, before=10**9):
    """Return the calls of the runs that have made their last call before some time."""
    runs = [(trip, shift) for trip in instance.trips for shift in trip.shifts]
    in_time = [(trip, shift) for trip, shift in runs if trip.calls[-1].departure + shift < before]
    return {(trip.id, call.stop, call.departure + shift) for trip, shift in in_time for call in trip.calls}


@pytest.mark.filterwarnings("ignore:.*time in motion")
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 500), st.integers(0, 4))
def test_fewer_stops_leave_every_run_as_it_was(seed, count):
    instance = random_instance(seed)
    fewer = with_first_stops(instance, count)
    kept = {stop.id for stop in instance.stops[:count]}
    rideable = {trip.id for trip in instance.trips if sum(call.stop in kept for call in trip.calls) > 1}
    assert departures(fewer) == {call for call in departures(instance) if call[0] in rideable and call[1] in kept}


def test_what_an_edit_of_the_timetable_cannot_keep_is_said():
    calls = [["x", 0, 0], ["z", 10, 20], ["y", 30, 30]]
    trips = [{"id": "once", "calls": calls}, {"id": "often", "calls": calls, "repeat": {"every_s": 9, "until": 99}}]
    instance = harbour(stops=list("xyz"), trips=trips, walking={"pairs_m": []})
    with pytest.warns(UserWarning, match="headway_s leaves 1 of the 2 trips as they are"):
        assert [len(trip.shifts) for trip in swept(instance, headway_s=33)[0].trips] == [1, 3]
    with pytest.warns(UserWarning, match="with 2 stops, the halts of 2 trips .* count as time in motion"):
        swept(instance, stops=2)
    with pytest.raises(ad.InputError, match="headway_s: no trip has a `repeat`"):
        swept(instance.replace(trips=trips[:1]), headway_s=33)
    with pytest.raises(ad.InputError, match="stops: the instance has only 3, and more can be added only to the gen"):
        swept(instance, stops=4)


@pytest.mark.parametrize("kind", ["slots", "mixed"])
def test_longer_slots_hold_the_shorter_ones_and_each_can_be_kept(kind):
    instances = swept(LIBRARY, windows=kind, slot_s=[0, 700, 3600])
    assert unserved_alone(build_network(instances[0])) == []
    slots = 0
    for plain, *variants in zip(*(each.customers for each in [as_instance(LIBRARY), *instances]), strict=True):
        assert {each.model_copy(update={"windows": None}) for each in variants} == {plain}
        if len({each.windows for each in variants}) > 1:
            slots += 1
            (none,), (short,), (long,) = (each.windows for each in variants)
            assert long.opens <= short.opens <= none.opens == none.closes <= short.closes <= long.closes
            assert (short.closes - short.opens, long.closes - long.opens) == (700, 3600)
    assert slots == 25 if kind == "slots" else 5 < slots < 20


def test_a_customer_out_of_reach_stays_and_makes_the_run_infeasible():
    weak, strong = swept("rome-8", range_m=[500, 16_000], windows="hours")
    assert weak.customers == strong.customers
    assert [ad.solve(each, warm_start="ci").status for each in (weak, strong)] == ["infeasible", "optimal"]


def test_a_list_under_generate_warns_only_if_it_changes_the_customers():
    usual = {"customers": 5, "capacity": 4, "seed": [1, 2]}
    with pytest.warns(UserWarning, match="values of range_m give different customers.*list range_m in the") as caught:
        found = cases({"generate": {**usual, "range_m": [3000, "none"]}})
    assert len(caught) == 1
    assert [case.settings for case in found[1:3]] == [{"range_m": 3000}, {"range_m": "none"}]
    with warnings.catch_warnings(action="error"):
        cases({"generate": {"customers": [3, 4], "capacity": [4, 9], "windows": ["none", "hours"]}})


def test_a_generated_instance_keeps_its_runs_under_its_longer_name():
    instance = ad.generate(3, 4, headway_s=600)
    (new,), (old,) = cases(instance), cases(instance.replace(name="rome-c3-q4-s0"))
    assert (unpacked(new).name, new.digest) == ("rome-c3-q4-s0-headway600", old.digest)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sweep": {"headway": [1]}}, "sweep: unknown key 'headway'; did you mean 'headway_s'?"),
        ({"sweep": {"headway_s": []}}, "sweep: has 0 combinations"),
        ({"sweep": {"headway_s": range(1, 1002)}}, "sweep: has 1,001 combinations"),
        ({"sweep": {"headway_s": [60, 0]}}, "sweep: headway_s: must be at least 1, not 0"),
        ({"sweep": {"headway_s": [60, 60]}}, "sweep: headway_s: 60 stands twice"),
        ({"sweep": {"stops": [True]}}, "sweep: stops: must be a number, not True"),
        ({"sweep": {"stops": [500]}}, "stops: Rome's metro has"),
        ({"sweep": {"range_m": [-1]}}, "range_m: must be at least 0, not -1"),
        ({"sweep": {"slot_s": [60]}}, 'slot_s: is the length of the slots that windows = "slots"'),
        ({"sweep": {"stops": [1]}, "changes": {"a": {"stops": 2}}}, "changes.a: stops: is set by the sweep too"),
        ({"changes": {"a": {"range_m": [1, 2]}}}, "changes.a: range_m: a change takes one value; put a list in"),
    ],
)
def test_a_bad_sweep_is_refused(tables, message):
    with pytest.raises(ad.InputError, match=re.escape(message)):
        cases(LIBRARY, **tables)


def test_the_studies_in_the_docs_are_valid():
    study, fares, slots = (tomllib.loads(text) for text in blocks("docs/sweeps.md", "toml"))
    assert [run.case.change for run in plan_study(study).runs[:2]] == ["headway_s=300", "headway_s=600"]
    assert len(plan_study(fares).runs) == 3 * 4 * 2
    assert [case.settings["slot_s"] for case in cases("rome-8", **slots)] == slots["sweep"]["slot_s"]
