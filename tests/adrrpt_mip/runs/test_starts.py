import pytest

import adrrpt_mip as ad
from tests.harbour import DURATION_S, ROUTE, harbour, with_windows

TWO_FLEETS = [
    {"id": "small", "depot": "depot", "capacity": 2, "count": 1},
    {"id": "large", "depot": "depot", "capacity": 3, "count": 1},
]


def started_from(plan, instance=None):
    return ad.heuristic(instance or harbour(), method="drp", initial=plan, iterations=0)


def test_every_form_of_a_plan(tmp_path):
    apart = started_from([["a"], ["b"], []])
    assert [route.customers for route in apart.routes] == [("a",), ("b",)]
    apart.write(tmp_path / "plan.json")
    (tmp_path / "plan.sol").write_text("Route #1: a\nRoute #2: b\nCost 0\n")
    for plan in (apart, apart.routes, {"robot": [["b"], ["a"]]}, tmp_path / "plan.json", str(tmp_path / "plan.sol")):
        assert started_from(plan).routes == apart.routes


def test_routes_that_name_no_fleet_are_matched_to_the_robots():
    result = started_from([["a"], ["b"]], harbour(fleet=TWO_FLEETS[::-1]))
    assert {route.customers: route.fleet for route in result.routes} == {("a",): "small", ("b",): "large"}


@pytest.mark.parametrize(
    ("plan", "changes", "message"),
    [
        ([["a"]], {}, "no route serves 'b'"),
        ([["a", "b"], ["a"]], {}, "route 2: 'a' is served twice"),
        ([["a", "b", "depot"]], {}, "route 1: no customer has the id 'depot'"),
        (["a", "b"], {}, "a route a list of customer ids"),
        ("dpr", {}, "'dpr' is neither a file nor one of"),
        ({"van": [["a", "b"]]}, {}, "no fleet has the id 'van'"),
        ([["a", "b"]], {"capacity": 4}, "route 1: for fleet 'robot', its load of 5 is over the capacity of 4"),
        ([["a"], ["b"]], {"robots": 1}, "uses 2 robots of fleet 'robot', which has 1"),
        ([["a"], ["b"]], {"range_m": 599, "walking": None}, "walks at least"),
        ([["a", "b"]], {"end": "08:36:09"}, "no schedule keeps the timetable"),
    ],
)
def test_a_broken_start_is_reported_with_its_rule(plan, changes, message):
    if "walking" in changes:  # `a` is within range only by way of `b`
        pairs = [["depot", "a", 400], ["a", "depot", 400], ["a", "b", 50], ["b", "depot", 100], ["depot", "b", 100]]
        changes = {**changes, "walking": {"pairs_m": pairs}}
    with pytest.raises(ad.InputError, match=message):
        started_from(plan, harbour(**changes))


def test_steps_that_no_longer_fit_are_reported_and_scheduled_afresh():
    result = started_from([ROUTE], harbour(boarding_s=60))
    assert result.cost_s == DURATION_S + 60
    assert "leaves 30 s to board, which takes 60 s" in result.notes[0]


def test_with_no_time_at_all_the_result_is_still_no_worse_than_the_start():
    result = ad.solve(harbour(), warm_start=[ROUTE], time_limit=0)
    assert (result.status, result.cost_s, result.stop_reason) == ("feasible", DURATION_S, "time-limit")


def test_a_function_as_the_warm_start():
    def one_each(instance):
        return [[customer.id] for customer in instance.customers]

    result = ad.solve(harbour(), formulation="two-index", warm_start=one_each)
    assert (result.warm_start["method"], result.warm_start["accepted"]) == ("one_each", True)
    assert result.warm_start["cost_s"] > result.cost_s == DURATION_S
    assert ad.solve(harbour(), formulation="two-index", warm_start=lambda _: None).warm_start["cost_s"] is None


@pytest.mark.parametrize(
    ("pairs", "end", "message"),
    [([], "12:00", "no walk leads from 'a' to 'b'"), ([["a", "b", 900]], "08:20", "cannot be walked by the end")],
)
def test_a_start_on_foot_is_not_blamed_on_a_timetable(pairs, end, message):
    spokes = [[*ends, 500] for name in "ab" for ends in (("depot", name), (name, "depot"))]
    on_foot = ad.Instance(
        start="08:00",
        end=end,
        speed_kmh=3.6,
        depots=["depot"],
        customers=[{"id": name, "demand": 1} for name in "ab"],
        fleet=[{"id": "robot", "depot": "depot", "capacity": 2}],
        walking={"pairs_m": spokes + pairs},
    )
    with pytest.raises(ad.InputError, match=message):
        started_from([["a", "b"]], on_foot)


def test_a_start_that_the_users_rows_may_forbid_is_no_answer_before_they_are_known():
    result = ad.solve(harbour(), warm_start=[ROUTE], time_limit=0, on_model=lambda model: None)
    assert (result.status, result.routes, result.stop_reason) == ("unknown", (), "time-limit")


def test_a_start_that_breaks_a_window_is_scheduled_afresh_or_refused_with_the_window():
    result = started_from([ROUTE], with_windows(a=[["08:45", "09:00"]]))
    assert result.cost_s == DURATION_S
    assert "serving 'a' begins at 08:18:50, outside their window 08:45:00 to 09:00:00" in result.notes[0]
    with pytest.raises(ad.InputError, match=r"route 1: .* reaches 'b' at 08:20:40 .* their window 08:00:00 to 08:19"):
        started_from([ROUTE], with_windows(b=[["08:00", "08:19"]]))
