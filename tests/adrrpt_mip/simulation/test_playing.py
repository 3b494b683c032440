"""Days that can be worked out on paper, or by a plain search."""

import dataclasses
import heapq
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import adrrpt_mip as ad
from instances.problem.clock import parse_clock
from instances.problem.plan import Ride, Route, Serve, Walk
from tests.brute_force import BruteForce
from tests.bus_networks import bus_network
from tests.calm import played, result_of
from tests.harbour import DURATION_S, ROUTE, WALKS, harbour, harbour_data, with_windows
from tests.random_instances import random_day, random_instance


def times(simulation):
    return [each.median for each in (*simulation.deliveries, *simulation.routes)]


def clocks(*texts):
    return list(map(parse_clock, texts))


def shifted(route, seconds, first_step=0):
    steps = [dataclasses.replace(step, start=step.start + seconds, end=step.end + seconds) for step in route.steps]
    return dataclasses.replace(route, steps=(*route.steps[:first_step], *steps[first_step:]))


def plans(instances):
    for instance in instances:
        if (result := ad.heuristic(instance, iterations=30)).cost is not None:
            yield instance, result


@pytest.mark.parametrize("objective", ["travel", "duration", "money"])
def test_with_no_noise_a_simulation_gives_the_plans_own_times_and_cost(objective):
    make = random_day if objective == "money" else lambda seed: random_instance(seed, windows=seed % 2)
    rides = 0
    for instance, result in plans(make(seed).replace(objective=objective) for seed in range(60)):
        simulation = ad.simulate(instance, result, days=2, assumptions={"noise": 0})
        services = [step.start for route in result.routes for step in route.steps if isinstance(step, Serve)]
        assert times(simulation) == [*services, *(route.steps[-1].end for route in result.routes)]
        assert simulation.daily.pop("cost") == [result.cost] * 2
        assert simulation.daily.pop("in_window") == simulation.daily.pop("punctual") == [len(services)] * 2
        assert not any(map(any, simulation.daily.values()))
        rides += len(simulation.connections)
    assert rides > 20


def test_a_plan_that_waits_for_no_reason_is_kept_to():
    idle = shifted(ROUTE, 100, first_step=4)
    idle = Route("robot", (*idle.steps[:7], *ROUTE.steps[7:]))
    assert times(played(harbour(), result_of(harbour(), idle))) == clocks("08:18:50", "08:22:20", "08:36:10")


def test_a_slow_robot_takes_the_next_ferry():
    # It reaches the pier 10 s late, and so takes the 08:20. Being back at the quay at 08:34:50, it takes the 08:40.
    simulation = played(harbour(), result_of(harbour(), ROUTE), walking={"mean": 1.1})
    assert times(simulation) == clocks("08:29:10", "08:31:05", "08:46:20")
    assert [(each.missed, each.missed_first.value) for each in simulation.connections] == [(1, 1), (1, 0)]
    assert simulation.daily["cost"] == [DURATION_S + 610]
    assert [each.stop for each in simulation.weakest_connections()] == ["pier"]


def test_a_margin_is_there_to_be_used():
    wary = harbour(margin_s=10)
    first_walk = shifted(ROUTE, -10).steps[0]
    result = result_of(wary, Route("robot", (first_walk, *ROUTE.steps[1:])))
    assert played(wary, result, walking={"mean": 1.1}).missed_connections.value == 0
    assert played(wary, result, walking={"mean": 1.11}).missed_connections.value == 1


@pytest.mark.parametrize(
    ("later_windows", "begins", "in_window"), [([], "08:29:10", 0), ([("08:30", "08:31")], "08:30", 1)]
)
def test_a_late_robot_waits_for_the_next_window_or_serves_outside_them(later_windows, begins, in_window):
    instance = with_windows(a=[*later_windows, ("08:00", "08:20")])
    simulation = played(instance, result_of(instance, ROUTE), walking={"mean": 1.1}, tolerance_s=620)
    assert (simulation.deliveries[0].median, simulation.deliveries[0].in_window) == (parse_clock(begins), in_window)
    assert (simulation.in_window.value, simulation.punctual.value) == ((1, 0) if in_window else (0.5, 0.5))


def test_an_early_robot_waits_for_the_window_to_open():
    instance = with_windows(a=[("08:18:50", "09:00")])
    assert (
        played(instance, result_of(instance, ROUTE), walking={"mean": 0.5}).deliveries[0].median == ROUTE.steps[3].start
    )


def test_a_late_route_delays_the_robots_next_and_may_ride_after_the_days_end():
    instance = harbour(turnaround_s=0, capacity=3, end="09:06:10")
    there, back = ROUTE.steps[:4], ROUTE.steps[7:]
    first = Route("robot", (*there, Walk("a", "quay", there[-1].end, there[-1].end + 200), *back), robot=1)
    at_b = parse_clock("08:18:00")
    visit = (Walk("quay", "b", at_b - 150, at_b), Serve("b", at_b, at_b + 60), Walk("b", "quay", at_b + 60, at_b + 210))
    second = shifted(Route("robot", (*there[:2], *visit, *back), robot=1), 1800)
    # Eight minutes at `a` cost the 08:30. Back at 08:46:10, the robot takes the 08:50 for the 08:40.
    simulation = played(instance, result_of(instance, second, first), service={"mean": 8})
    assert times(simulation) == clocks("08:58:00", "08:18:50", "09:16:10", "08:46:10")
    assert [each.late_return for each in simulation.routes] == [1, 0]
    assert simulation.daily["cost"] == [2300 + 1800]


@pytest.mark.parametrize(
    ("battery", "flat"), [({"mean": 1.6}, 0), ({"mean": 1.7}, 1), ({"mean": 1.7, "reserve": 0.1}, 0)]
)
def test_a_battery_that_runs_flat_costs_a_rescue(battery, flat):
    simulation = played(harbour(), result_of(harbour(), ROUTE), battery=battery, rescue_s=1000)
    assert (simulation.flat_batteries.value, simulation.daily["cost"]) == (flat, [DURATION_S + 1000 * flat])


@pytest.mark.parametrize(("range_m", "begins"), [(2000, "08:23:57"), (1000, "08:29:10")])
def test_a_robot_that_has_missed_a_ride_walks_only_if_its_battery_allows(range_m, begins):
    data = harbour_data()
    data["walking"]["pairs_m"].append(["pier", "a", 779])
    instance = ad.Instance(**data).replace(range_m=range_m)
    simulation = played(instance, result_of(instance, ROUTE), walking={"mean": 1.1})
    assert (simulation.deliveries[0].median, simulation.flat_batteries.value) == (parse_clock(begins), 0)


def test_a_robot_with_no_ride_left_walks_or_is_fetched():
    cancelled = {"all": {"cancelled": 1}}
    far = harbour(range_m=None)
    # It waits for each ferry until the last, at 08:50, and then walks by way of the depot.
    assert played(far, result_of(far, ROUTE), modes=cancelled).deliveries[0].median == parse_clock("08:50") + 5100
    no_road = far.replace(walking={"pairs_m": [[*ends, m] for a, b, m in WALKS[:-1] for ends in ((a, b), (b, a))]})
    simulation = played(no_road, result_of(no_road, ROUTE), modes=cancelled, rescue_s=600)
    assert times(simulation)[0] == parse_clock("09:00") + 660  # the leg was to take from 08:07:50 to 08:18:50
    assert simulation.stranded.value == 1


def test_a_long_walk_takes_as_many_batteries_as_it_needs():
    simulation = played(harbour(), result_of(harbour(), ROUTE), modes={"all": {"cancelled": 1}}, rescue_s=1000)
    assert simulation.deliveries[0].median == parse_clock("08:50") + 5100 + 5 * 1000


def crossing(*others, **changes):
    """The plan takes the bus of 1000 s from A to B. Other trips go between the stops A, B and C, which is near A."""
    bus = {"id": "bus", "mode": "bus", "calls": [["A", 1000, 1000], ["C", 1200, 1200], ["B", 1500, 1500]]}
    trams = [{"id": "tram", "mode": "tram", "calls": [["A", time, time], ["B", 1600, 1600]]} for time in others]
    instance = ad.Instance(
        start=0,
        end=9000,
        speed_kmh=3.6,
        max_transfer_m=100,
        depots=["depot"],
        stops=["A", "B", "C"],
        customers=[{"id": "c", "demand": 1}],
        fleet=[{"id": "robot", "depot": "depot", "capacity": 1}],
        trips=[*trams, bus],
        walking={"pairs_m": [["depot", "A", 50], ["A", "C", 100], ["B", "c", 0], ["c", "depot", 10]]},
    ).replace(**changes)
    there = (Walk("depot", "A", 900, 950), Ride("bus", "A", "B", 1000, 1500), Walk("B", "c", 1500, 1500))
    return instance, result_of(
        instance, Route("robot", (*there, Serve("c", 1500, 1500), Walk("c", "depot", 1500, 1510)))
    )


@pytest.mark.parametrize(
    ("tram", "bus"),
    [(1000, {"cancelled": 1}), (1050, {"cancelled": 1}), (990, {"mean_delay_s": -150, "most_early_s": 150})],
    ids=["in the same second", "not the cancelled run from its next stop", "before a run that left early"],
)
def test_a_miss_rules_out_that_run_and_no_other(tram, bus):
    assert times(played(*crossing(tram), modes={"bus": bus}))[0] == 1600


def test_a_robot_gains_nothing_by_being_fetched():
    instance, result = crossing(objective="money", prices={"ride": 2, "km": 100})
    simulation = played(instance, result, modes={"bus": {"cancelled": 1}}, rescue_s=0)
    assert (result.cost, simulation.daily["cost"], times(simulation)[0]) == (800, [1300], 1600)


def test_kernels_give_the_same_days_as_plain_python():
    script = "import adrrpt_mip as ad, tests.harbour as h, tests.calm as c; harbour = h.harbour()\n"
    script += "print(ad.simulate(harbour, c.result_of(harbour, h.ROUTE), days=40).daily)"
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(__file__).parents[3])}
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert ended.stdout.strip() == str(ad.simulate(harbour(), result_of(harbour(), ROUTE), days=40).daily)


def earliest_arrival(brute, place, time, target):
    """Dijkstra's algorithm over every ride, from a place at which a robot may walk or, at a stop, wait."""
    instance, stops = brute.instance, brute.rides
    best, seen, queue = math.inf, set(), [(time, place)]
    while queue:
        time, place = heapq.heappop(queue)
        if place in seen:
            continue
        seen.add(place)
        best = min([best, *(time + seconds for _, seconds in brute.walk(place, target))])
        limit = instance.max_transfer_m if place in stops else math.inf
        for stop in stops:
            for _, seconds in [(0, 0)] if stop == place else brute.walk(place, stop, limit):
                for departure, there, arrival, _ in stops[stop]:
                    if departure >= time + seconds + instance.boarding_s:
                        heapq.heappush(queue, (arrival + instance.boarding_s, there))
    return best


def arrival_by_the_rules(brute, steps, time):
    """Return when a robot that is free at some time ends a leg, and whether it missed a ride."""
    place, boarding_s = steps[0].origin, brute.instance.boarding_s
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        if isinstance(step, Ride) and time + boarding_s <= step.start:
            place, time = step.destination, step.end + boarding_s
        elif isinstance(step, Walk) and (following is None or time <= following.start):
            place, time = step.destination, time + step.end - step.start
        else:
            return earliest_arrival(brute, place, time, steps[-1].destination), True
    return time, False


def test_after_a_miss_a_robot_arrives_as_early_as_any_way_would():
    misses = 0
    towns = (bus_network(seed, side=8, lines=8).replace(range_m=None, max_access_m=None) for seed in range(8))
    for instance, result in plans(town.replace(capacity=8, speed_kmh=2) for town in towns):
        simulation, brute = played(instance, result, service={"mean": 6}), BruteForce(instance, "duration")
        served, returns = [], []
        for route in result.routes:
            time, leg = route.steps[0].start, []
            for step in [*route.steps, None]:
                if isinstance(step, Walk | Ride):
                    leg.append(step)
                    continue
                time, missed = arrival_by_the_rules(brute, leg, time)
                (served if step else returns).append(time)
                misses, leg = misses + missed, []
                time += 6 * (step.end - step.start) if step else 0
        assert times(simulation) == [*served, *returns]
    assert misses > 20
