import dataclasses

import pytest

import adrrpt_mip as ad
from instances.problem.checker import Checker
from instances.problem.clock import parse_clock
from instances.problem.connections import Connections
from instances.problem.plan import Ride, Route, Serve, Walk
from tests.harbour import ROUTE, harbour, harbour_data, step
from tests.random_instances import random_instance


def with_trips(*trips):
    return harbour(trips=[*harbour_data()["trips"], *trips])


def trip(name, *calls, **more):
    """A call is "pier 08:10", or "pier 08:10 alight-only"."""
    rows = [[stop, time, time, *only] for stop, time, *only in map(str.split, calls)]
    return {"id": name, "calls": rows, **more}


def later_runs(instance, ride):
    """Every run of every trip, spelt out."""
    for each in instance.trips:
        first, repeat = each.calls[0].departure, each.repeat
        for begins in range(first, repeat.until, repeat.every_s) if repeat else [first]:
            for i, call in enumerate(each.calls):
                boards = call.stop == ride.origin and call.only != "alight-only"
                alights = any(c.stop == ride.destination and c.only != "board-only" for c in each.calls[i + 1 :])
                if boards and alights and call.departure + begins - first > ride.start:
                    yield call.departure + begins - first, each.line or each.id


def delayed(route, position, seconds):
    """The route with the walk at a position put off."""
    walk = route.steps[position]
    later = dataclasses.replace(walk, start=walk.start + seconds, end=walk.end + seconds)
    return dataclasses.replace(route, steps=(*route.steps[:position], later, *route.steps[position + 1 :]))


def test_the_harbours_two_connections():
    out, back = Connections(harbour()).of(ROUTE)
    assert (out.line, out.direction, out.slack_s, out.next_departure) == ("out", "Città", 0, parse_clock("08:20"))
    assert (back.line, back.direction, back.slack_s, back.next_line) == ("back", "pier", 320, "back")
    assert [call.stop for call in out.calls] == ["pier", "buoy", "quay"]


def test_slack_and_next_run_agree_with_the_checker_and_with_all_runs_spelt_out():
    seen = {"rides": 0, "last runs": 0, "other lines": 0, "margins": 0, "transfers": 0}
    for seed in range(120):
        instance = random_instance(seed, windows=seed % 2 == 1)
        if not instance.trips:
            continue
        checker, connections = Checker(instance), Connections(instance)
        for route in ad.heuristic(instance, method="ci", objective="travel").routes:
            rides = [position for position, each in enumerate(route.steps) if isinstance(each, Ride)]
            for position, connection in zip(rides, connections.of(route), strict=True):
                ride, before = route.steps[position], route.steps[position - 1]
                following = min(later_runs(instance, ride), default=(None, None))
                assert (connection.ride, connection.next_departure, connection.next_line) == (ride, *following)
                assert connection.slack_s >= instance.margin_s
                if isinstance(before, Walk):
                    spare_s = connection.slack_s - instance.margin_s
                    checker.route(delayed(route, position - 1, spare_s))
                    with pytest.raises(ad.BrokenRuleError):
                        checker.route(delayed(route, position - 1, spare_s + 1))
                else:
                    assert connection.slack_s == ride.start - before.end - 2 * instance.boarding_s
                seen["rides"] += 1
                seen["last runs"] += connection.next_departure is None
                seen["other lines"] += connection.next_line not in (None, connection.line)
                seen["margins"] += instance.margin_s > 0
                seen["transfers"] += isinstance(before, Ride)
    assert min(seen.values()) > 0, seen


def test_the_next_run_may_be_of_any_line_that_can_be_boarded_and_left():
    instance = with_trips(
        trip("together", "pier 08:10", "quay 08:14"),
        trip("no boarding", "buoy 08:09", "pier 08:11 alight-only", "quay 08:14"),
        trip("no alighting", "pier 08:12", "quay 08:14 board-only", "buoy 08:16"),
        trip("wrong way", "quay 08:09", "pier 08:13"),
        trip("express", "pier 08:14", "quay 08:16", line="X"),
    )
    out, _ = Connections(instance).of(ROUTE)
    assert (out.next_departure, out.next_line) == (parse_clock("08:14"), "X")


@pytest.mark.parametrize(("until", "following"), [("08:20", None), ("08:20:01", parse_clock("08:20"))])
def test_a_repeat_ends_before_its_until(until, following):
    out, back = harbour_data()["trips"]
    instance = harbour(trips=[out | {"repeat": {"every_s": 600, "until": until}}, back])
    assert Connections(instance).of(ROUTE)[0].next_departure == following


def test_a_loop_is_ridden_on_the_right_lap_and_its_second_lap_is_the_next_run():
    loop = trip(
        "loop", "pier 08:02", "quay 08:05", "pier 08:10", "buoy 08:12", "quay 08:15", "pier 08:18", "quay 08:19"
    )
    ride = step(Ride, "loop", "pier", "quay", "08:10", "08:15")
    route = Route("robot", (ROUTE.steps[0], ride, *ROUTE.steps[2:]))
    instance = with_trips(loop | {"headsign": "Round"})
    Checker(instance).route(route)
    first, _ = Connections(instance).of(route)
    assert (first.board, first.alight, first.direction) == (2, 4, "Round")
    assert (first.next_departure, first.next_line) == (parse_clock("08:18"), "loop")


def test_a_route_that_only_walks_has_none():
    steps = (step(Walk, "depot", "a", "08:00", "09:23:20"), step(Serve, "a", "09:23:20", "09:24:20"))
    assert Connections(harbour()).of(Route("robot", steps)) == []
