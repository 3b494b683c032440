"""The checker on robots that reload, on skipped customers and on the bill. A metre takes a second."""

from fractions import Fraction

import pytest

from instances.problem.checker import Checker, check_plan
from instances.problem.model import Instance
from instances.problem.plan import Route, Serve, Walk
from instances.runtime.errors import BrokenRuleError
from tests.harbour import ROUTE, harbour


def yard(**changes):
    return Instance(
        start=0,
        end=3600,
        speed_kmh=3.6,
        depots=["depot"],
        customers=[{"id": "a", "demand": 1}, {"id": "b", "demand": 1, "skip_price": 0.07}],
        fleet=[{"id": "robot", "depot": "depot", "capacity": 1, "range_m": 200, "count": 2, "turnaround_s": 60}],
        walking={"matrix_m": [[0, 100, 100], [100, 0, 100], [100, 100, 0]]},
    ).replace(**changes)


def errand(customer, leaves, robot):
    there = leaves + 100
    steps = (Walk("depot", customer, leaves, there), Serve(customer, there, there))
    return Route("robot", (*steps, Walk(customer, "depot", there, there + 100)), robot)


@pytest.mark.parametrize("turnaround_s", [0, 60])
def test_a_turnaround_is_kept_to_the_second_in_whatever_order_routes_are_listed(turnaround_s):
    instance = yard(turnaround_s=turnaround_s, robots=1)
    assert check_plan(instance, [errand("b", 200 + turnaround_s, 1), errand("a", 0, 1)]) == 400
    with pytest.raises(BrokenRuleError, match=f"leaves on route 1 .* from route 2 at 00:03:20 .* {turnaround_s} s"):
        check_plan(instance, [errand("b", 199 + turnaround_s, 1), errand("a", 0, 1)])


def test_no_turnaround_is_due_at_either_end_of_the_day():
    assert check_plan(yard(end=460), [errand("a", 0, 2), errand("b", 260, 2)]) == 400


@pytest.mark.parametrize(
    ("changes", "robots", "message"),
    [
        ({"turnaround_s": None}, (1, 1), "drives routes 1 and 2, but its fleet has no turnaround_s"),
        ({}, (1, 3), "route 2: .* no robot 3, for they are numbered from 1 to 2"),
        ({"robots": None}, (0, 1), "route 1: .* no robot 0"),
        ({"robots": 1}, (None, None), "uses 2 robots of fleet 'robot', which has 1"),
        ({"robots": 1}, (1, None), "uses 2 robots"),
    ],
)
def test_robots_numbers(changes, robots, message):
    with pytest.raises(BrokenRuleError, match=message):
        check_plan(yard(**changes), [errand("a", 0, robots[0]), errand("b", 1000, robots[1])])


@pytest.mark.parametrize(("robots", "cost"), [((2, 2), 2500), ((1, 2), 5000), ((None, None), 5000)])
def test_a_robot_is_paid_once_however_often_it_drives(robots, cost):
    routes = [errand("a", 0, robots[0]), errand("b", 1000, robots[1])]
    assert check_plan(yard(robot_price=25), routes, "money") == cost


@pytest.mark.parametrize(
    ("served", "skipped", "objective", "message"),
    [
        ("a", ["b"], "duration", "under duration every customer must be served"),
        ("a", [], "money", "listed as skipped, but no route serves 'b'"),
        ("b", ["a"], "money", "'a' has no skip_price"),
        ("ab", ["b"], "money", "'b' is skipped, and yet served on route 2"),
        ("a", ["b", "b"], "money", "'b' stands twice"),
        ("ab", ["depot"], "money", "no customer has the id 'depot'"),
    ],
)
def test_who_may_be_skipped(served, skipped, objective, message):
    with pytest.raises(BrokenRuleError, match=message):
        check_plan(yard(), [errand(name, 0, None) for name in served], objective, skipped)


def test_a_courier_may_take_everyone_even_for_nothing():
    assert check_plan(yard(), [errand("a", 0, 1)], "money", ["b"]) == 7
    assert check_plan(yard(skip_price=0, robot_price=25), [], "money", ["a", "b"]) == 0


def test_only_the_total_is_rounded_and_upwards():
    routes = [errand("a", 0, 1), errand("b", 1000, 1)]
    assert check_plan(yard(hour_price=0.01, km_price=0.01), routes, "money") == 1  # 1/9 + 2/5
    assert check_plan(yard(hour_price=0.09, km_price=0.05), routes, "money") == 3  # exactly
    assert check_plan(yard(hour_price=0.1, km_price=0.05), routes, "money") == 4


def test_the_bill_worked_out_on_paper():
    checker = Checker(harbour(hour_price=1.2, km_price=0.01, ride_price=0.5, robot_price=25))
    bill = checker.bill([ROUTE], checker.plan([ROUTE]), ())
    assert (*bill, bill.total) == (2500, Fraction(170, 3), Fraction(3, 5), 100, 0, 2658)
