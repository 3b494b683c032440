"""The kernels' running sums and shortcuts, against the scheduler."""

import numpy as np
import pytest

from heuristics.plus.regions import robots_for
from instances.examples.generator import generate
from instances.network.network import build_network
from instances.network.plans import Tour, flatten
from tests.heuristics.streets import annealed, on_a_line, search_state
from tests.random_instances import OTHER_RATES, random_instance


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("objective", ["travel", "duration", *OTHER_RATES], ids=str)
def test_after_any_steps_the_solution_is_whole_and_its_cost_and_verdict_are_the_schedulers(objective, windows):
    verdicts = set()
    for seed in range(30):
        network = build_network(random_instance(seed, customers=12, windows=windows), objective)
        for state in annealed(network, True, 10):
            tours, candidate, current = state.tours(), state.solution.candidate, state.solution.current
            assert sorted(customer for tour in tours for customer in tour.customers) == list(range(12))
            spare_robots = robots_for([], tours, network.fleets.count).tolist()
            assert current.spare_robots.tolist() == candidate.spare_robots.tolist() == spare_robots
            assert current.spare_robots.min() >= 0
            assert (current.visits == candidate.visits).all()
            assert (current.times == candidate.times).all()
            assert state.scheduler.plan(tours) == ((tuple(tours), state.cost) if state.feasible else None)
            verdicts.add(state.feasible)
    assert verdicts == {True, False}


@pytest.mark.parametrize("rates", OTHER_RATES, ids=str)
def test_a_route_keeps_its_seconds_apart_from_its_cost(rates):
    checked = 0
    for seed in range(10):
        network = build_network(random_instance(seed, customers=12), rates)
        for state in annealed(network, False, 3):
            routes = state.solution.current.routes
            for tour, route in zip(state.tours(), routes[routes["size"] > 0], strict=True):
                if not route["missing_arcs"]:
                    depot = network.fleets.depot[tour.fleet]
                    legs = [depot, *tour.customers], [*tour.customers, depot]
                    seconds = network.least_seconds[legs].sum() + network.nodes.service_s[legs[0]].sum()
                    assert (route["least_cost"], route["least_s"]) == (network.least_cost[legs].sum(), seconds)
                    assert route["excess_s"] == max(0, seconds - network.fleets.day_s[tour.fleet])
                    checked += 1
    assert checked > 50


def test_over_links_a_route_costs_what_some_choice_of_links_does():
    traded = 0
    for state in annealed(build_network(generate(100, 20, seed=1, stops=40, range_m=6000)), False, 100):
        if state.feasible:
            assert state.cost >= state.scheduler.flat_link_costs(*flatten(state.tours())).sum()
            routes = state.solution.current.routes
            traded += (routes["link_cost"] > routes["least_cost"]).sum()
    assert traded


def test_insertion_takes_the_cheapest_of_all_positions():
    network = on_a_line(100, -300, 250, -80, 170, demands=[1, 1, 2, 1, 1], capacity=3)
    tours = [Tour(0, (0, 2)), Tour(0, (3, 1))]  # the route that passes by is full
    state = search_state(network, tours)
    assert state.reinsert(np.array([4], np.int32)) == 340
    state = search_state(on_a_line(100, -300, 250, -80, 170), tours)
    assert state.reinsert(np.array([4], np.int32)) == 0


def test_a_refused_step_leaves_an_unrouted_customer_unrouted():
    state = search_state(on_a_line(100, 300), [Tour(0, (0,))])
    assert state.reinsert(np.array([1], np.int32), threshold=399.0) == np.inf
    assert state.reinsert(np.array([1], np.int32), threshold=400.0) == 400
    assert state.cost == 600
