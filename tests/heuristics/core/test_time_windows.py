"""Time warp and waiting, against a robot that is followed second by second, and against the scheduler."""

import itertools
import math
import random

import numpy as np
import pytest

from heuristics.core.cost_evaluator import PerRule
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.problem.cost_model import Rates
from tests.heuristics.streets import annealed, on_a_line, search_state, windowed_streets
from tests.random_instances import OTHER_RATES, random_instance


def drive(network, tour, leaves):
    """Return the time warp and the waiting of a robot that leaves at a given time and takes the least seconds."""
    nodes, depot = network.nodes, network.fleets.depot[tour.fleet]
    now, warp, waiting = leaves, 0, 0
    for here, there in zip([depot, *tour.customers], [*tour.customers, depot], strict=True):
        now += network.least_seconds[here, there]
        windows = [(nodes.opens[k], nodes.closes[k]) for k in range(*nodes.first_window[there : there + 2])]
        opens, closes = next((window for window in windows if now <= window[1]), windows[-1])
        warp += max(0, now - closes)
        waiting += max(0, opens - now)
        now = min(max(now, opens), closes) + nodes.service_s[there]
    return warp, waiting


def shuffled(network, times):
    """Yield search states with random routes of three customers, costed over links."""
    rng, n = random.Random(0), network.n_customers
    for _ in range(times):
        state, order = search_state(network), rng.sample(range(n), n)
        state.costing.status.timed = False
        state.load([Tour(0, tuple(order[k : k + 3])) for k in range(0, n, 3)])
        yield state


def routes_of(state):
    routes = state.solution.current.routes
    return zip(state.tours(), routes[routes["size"] > 0], strict=True)


def test_a_robot_waits_only_as_long_as_its_best_time_of_leaving_makes_it():
    windows = [[(0, 150), (600, 700)], [(500, 520), (950, 2000)]]
    state = search_state(on_a_line(100, 200, windows=windows, objective="duration"), [Tour(0, (0, 1))])
    assert state.cost == 400 + 150  # it serves the first at 700, and waits from 800 to 950


def test_time_warp_and_waiting_are_those_of_a_robot_that_tries_every_second():
    seen = set()
    for seed in range(12):
        network = windowed_streets(seed, customers=10, objective="duration")
        for state in shuffled(network, 6):
            for tour, route in routes_of(state):
                warp, _ = drive(network, tour, network.rules.start)
                assert route["excess_s"] == warp
                if not warp:
                    tries = [drive(network, tour, leaves) for leaves in range(network.rules.end + 1)]
                    assert route["waiting_s"] == min(waiting for late, waiting in tries if not late)
                seen.add((warp > 0, route["waiting_s"] > 0, route["breaks"] > 0))
    assert seen >= set(itertools.product([False], [False, True], [False, True])) | {(True, True, True)}


@pytest.mark.parametrize("objective", ["travel", "duration", Rates(per_second_out=5)], ids=str)
def test_without_rides_the_links_give_the_schedulers_cost_and_verdict(objective):
    verdicts = set()
    for seed in range(20):
        network = windowed_streets(seed, customers=12, objective=objective)
        for state in itertools.chain(shuffled(network, 6), annealed(network, False, 2)):
            for tour, route in routes_of(state):
                is_kept = not (route["excess_s"] or route["excess_load"])
                cost = route["cost"] + network.nodes.service_cost[list(tour.customers)].sum()
                assert state.scheduler.cost(tour) == (cost if is_kept else None)
                verdicts.add(is_kept)
    assert verdicts == {True, False}


@pytest.mark.parametrize("objective", ["travel", "duration", *OTHER_RATES], ids=str)
def test_with_rides_a_late_route_has_no_schedule_and_waiting_never_lifts_a_cost_above_the_true_one(objective):
    late = 0
    for seed in range(25):
        network = build_network(random_instance(seed, customers=10, windows=True), objective)
        for state in annealed(network, False, 3):
            for tour, route in routes_of(state):
                if route["missing_arcs"]:
                    continue
                cost = state.scheduler.cost(tour)
                assert route["excess_s"] == drive(network, tour, network.rules.start)[0]
                late += route["excess_s"] > 0
                if cost is not None:
                    assert not route["excess_s"]
                    service_cost = network.nodes.service_cost[list(tour.customers)].sum()
                    assert not route["waiting_cost"] or route["cost"] + service_cost <= cost
    assert late


@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize(("most_windows", "weight"), [(1, 0.5), (1, 1e6), (3, 1e6)])
def test_insertion_takes_the_cheapest_position_under_windows(objective, most_windows, weight):
    def penalised_cost(tours):
        state.load(tours)
        return state.cost + weight * state.solution.total["excess_s"]

    compared = 0
    for seed in range(25):
        network = windowed_streets(seed, customers=9, most_windows=most_windows, objective=objective, capacity=99)
        *_, state = annealed(network, False, 2)
        state.costing.status.timed = False
        state.repair.parameters.breadth = state.repair.parameters.blink_rate = state.repair.parameters.tie_margin = 0
        state.set_weights(PerRule(1, 1, weight, 1))
        customer = random.Random(seed).randrange(9)
        orders = [tuple(other for other in tour.customers if other != customer) for tour in state.tours()]
        tours = [Tour(0, order) for order in orders if order]
        least = math.inf
        for k, order in enumerate([*(tour.customers for tour in tours), ()]):
            for at in range(len(order) + 1):
                longer = Tour(0, (*order[:at], customer, *order[at:]))
                least = min(least, penalised_cost([*tours[:k], longer, *tours[k + 1 :]]))
        if most_windows == 1 or least < weight:  # with breaks, only positions that are in time are ranked exactly
            without = penalised_cost(tours)
            assert state.reinsert(np.array([customer], np.int32)) == least - without
            compared += 1
    assert compared >= 15
