"""Starts, schedules and the evaluator under money and with robots that reload."""

import dataclasses
import math

import numpy as np
import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs import start_robots
from tests.harbour import harbour, with_windows
from tests.harbour_day import BILL_CENTS, COST_CENTS, COURIERS_CUSTOMER, harbour_day, solved_day
from tests.random_instances import random_day

ROUTE_OF_A_CENTS = 737 * 1700 / 3600 + 43 * 0.6 + 100


def first_plan(instance, start, **arguments):
    seen = []
    result = ad.heuristic(instance, initial=start, iterations=1, on_plan=seen.append, **arguments)
    assert result.cost <= seen[0].cost
    return seen[0]


def test_a_list_is_packed_and_whom_it_leaves_out_is_skipped_with_a_note():
    plan = first_plan(harbour_day(), [["a"], ["b"]])
    assert (plan.cost, plan.robots, plan.skipped) == (COST_CENTS, 1, (COURIERS_CUSTOMER,))
    assert plan.notes == (f"In the given plan, a courier takes 1 customer whom it leaves out: '{COURIERS_CUSTOMER}'.",)


def test_a_file_that_lists_whom_it_skips_needs_no_note_and_outlasts_any_limit(tmp_path):
    solved_day().write(path := tmp_path / "day.json")
    result = ad.solve(harbour_day(), warm_start=path, time_limit=0)
    assert (result.cost, result.routes, result.notes) == (COST_CENTS, solved_day().routes, ())
    assert result.bill_cents == pytest.approx(BILL_CENTS)


def test_nobody_is_skipped_who_may_not_be():
    with pytest.raises(ad.InputError, match="every customer must be served, but no route serves 'b'"):
        ad.solve(harbour_day(), warm_start=[["a"]])
    with pytest.raises(ad.InputError, match=r"skips .*only a customer with a skip_price may be, and under money"):
        ad.solve(harbour_day(), warm_start=solved_day(), objective="travel")
    with pytest.raises(ad.InputError, match="no route serves"):
        ad.solve(harbour_day(), warm_start=[["a"], ["b"]], objective="travel")


def test_routes_that_do_not_fit_are_refused():
    at_once = with_windows(harbour_day(), a=[("08:15", "08:25")], b=[("08:15", "08:25")])
    message = "its routes do not fit into the day of 1 robot of fleet 'robot' with a turnaround_s of 60"
    with pytest.raises(ad.InputError, match=message):
        ad.Evaluator(at_once).plan([["a"], ["b"]])


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_timed_routes_keep_their_robots_and_their_order(order):
    windows = {order[0]: [("08:00", "08:30")], order[1]: [("08:40", "10:00")]}
    routes = ad.solve(with_windows(harbour_day(), **windows)).routes
    for start in (routes[::-1], [dataclasses.replace(route, robot=None) for route in routes]):
        assert [route.customers for route in first_plan(harbour_day(), start).routes] == [(name,) for name in order]
    apart = [dataclasses.replace(route, robot=number) for number, route in enumerate(routes, 1)]
    assert first_plan(harbour_day(robots=2), apart).cost == COST_CENTS + 500


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_line_of_a_solution_file_is_a_robots_day(tmp_path, order):
    (path := tmp_path / "day.sol").write_text(f"Route #1: {order[0]} depot {order[1]}\n")
    assert [route.customers for route in first_plan(harbour_day(), path).routes] == [(name,) for name in order]


@pytest.mark.parametrize("most_assignments", [64, 0])
def test_a_route_goes_to_a_dearer_fleet_where_the_cheaper_has_no_time(monkeypatch, most_assignments):
    monkeypatch.setattr(start_robots, "_MOST_ASSIGNMENTS", most_assignments)
    at_once = with_windows(harbour_day(), a=[("08:15", "08:25")], b=[("08:15", "08:25")])
    spare = {"id": "spare", "depot": "depot", "capacity": 2, "count": 1, "price": 50}
    routes = ad.Evaluator(at_once.replace(fleet=[*at_once.fleet, spare])).plan([["a"], ["b"]])
    assert {route.fleet: route.customers for route in routes} == {"spare": ("a",), "robot": ("b",)}


@pytest.mark.parametrize("objective", ["money", "duration"])
def test_the_best_plan_as_a_start_is_never_made_dearer(objective):
    n_plans = 0
    for seed in range(8):
        instance = random_day(seed, objective=objective)
        if (best := ad.solve(instance)).cost is None:
            continue
        n_plans += 1
        by_fleet = {
            fleet.id: [each.customers for each in best.routes if each.fleet == fleet.id] for fleet in instance.fleet
        }
        for start in (best, best.routes, by_fleet, [route.customers for route in best.routes]):
            assert first_plan(instance, start).cost == best.cost, seed
    assert n_plans > 3


def test_the_evaluator_counts_cents():
    evaluator = ad.Evaluator(harbour_day())
    assert evaluator.unit == "cent"
    assert evaluator.cost(["a"]) == pytest.approx(ROUTE_OF_A_CENTS)
    assert evaluator.costs([["a"], [COURIERS_CUSTOMER]]).tolist() == pytest.approx([ROUTE_OF_A_CENTS, math.inf])
    assert ad.Evaluator(harbour_day(turnaround_s=None)).cost(["a"]) == pytest.approx(ROUTE_OF_A_CENTS + 500)
    alone = harbour_day(customers=harbour().customers[:1])
    assert ad.Evaluator(alone).cost(["a"]) == pytest.approx(ROUTE_OF_A_CENTS)
    assert sorted(evaluator.numbered(solved_day())) == [[0], [1]]
    assert [route.robot for route in evaluator.plan([[0], [1]])] == [1, 1]


def test_links_count_cents_wherever_they_are_shown():
    instance, of_the_walk, seen = harbour_day(turnaround_s=None, robots=2, capacity=5), 737 * 50 / 3600 + 43 * 0.05, []

    def destroy(solution, rng):
        seen.append(solution.link_costs)
        return []

    ad.heuristic(instance, destroy=destroy, iterations=1)
    links = ad.links(instance).set_index(["origin", "destination"]).sort_index()
    assert list(links) == ["cost_cents", "metres"]
    assert np.min(links.cost_cents["a", "b"]) == pytest.approx(of_the_walk)
    assert ad.Evaluator(instance).link_costs[0, 1] == seen[0][0, 1] == pytest.approx(of_the_walk)


def test_a_schedule_takes_the_fleet_that_is_cheapest_with_its_robot():
    robot = {"depot": "depot", "capacity": 5, "count": 1}
    fleet = [{**robot, "id": "dear", "price": 9, "turnaround_s": 0}, {**robot, "id": "cheap", "price": 1}]
    assert ad.schedule(harbour_day(fleet=fleet), ["a", "b"])[0].fleet == "cheap"
