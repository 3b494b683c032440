import numpy as np
import pytest

import adrrpt_mip as ad
from heuristics.days.annealer import DayAnnealer, build_guide
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.tables import MUST_SERVE
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.random_instances import random_day


def town(customers=20):
    instance = ad.generate(customers=customers, capacity=10, seed=2, windows="hours")
    return instance.replace(objective="money", prices={"hour": 1.2, "ride": 0.5}, robot_price=25, turnaround_s=900)


@pytest.mark.parametrize("seed", [*range(30), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(30, 300))])
def test_it_finds_the_optimum_of_tiny_instances(seed):
    instance = random_day(seed)
    assert ad.heuristic(instance, iterations=10_000).cost == optimum(instance, "money")


@pytest.mark.parametrize("seed", range(25))
def test_the_roster_is_always_a_plan_at_the_cost_that_the_kernel_says(seed):
    network = build_network(random_day(seed, 9))
    annealer = DayAnnealer(network, build_guide(network, Budget()), Budget(), np.random.default_rng(seed))
    annealer.begin_round([], None, np.arange(9), 1.0)
    for _ in range(10):
        annealer.run(30, 0.0)
        tours = annealer.current()
        served = [customer for tour in tours for customer in tour.customers]
        absent = np.setdiff1d(np.arange(9), served)
        assert len(served) + len(absent) == 9
        if (network.nodes.skip_cost[absent] != MUST_SERVE).all():
            plan = Scheduler(network).plan([*tours, *(Tour(network.courier, (each,)) for each in absent.tolist())])
            assert plan.cost == annealer._state.summary.cost


def test_it_gives_up_the_robots_of_a_start():
    instance = town()
    one_route_each = ad.heuristic(instance.replace(turnaround_s=None), iterations=2000)
    result = ad.heuristic(instance, initial=one_route_each, iterations=8000)
    assert max(route.robot for route in result.routes) <= len(one_route_each.routes) // 2


def test_a_count_of_steps_gives_the_same_plan_on_two_threads():
    first, second = (ad.heuristic(town(), iterations=3000, threads=2, seed=3) for _ in range(2))
    assert first.routes == second.routes
    assert first.statistics["heuristic"]["destroys"] == 3000


def test_a_robot_whose_battery_makes_it_too_slow_does_not_draw_everyone_from_the_first_plan():
    instance = ad.generate(150, 20, seed=0, hour_price=1.2, ride_price=0.5, robot_price=25, turnaround_s=900)
    network = build_network(instance)
    guide = build_guide(network, Budget())
    for seed in range(4):
        annealer = DayAnnealer(network, guide, Budget(), np.random.default_rng(seed))
        annealer.begin_round([], None, np.arange(150), 1.0)
        assert sum(len(tour.customers) for tour in annealer.current()) >= 147  # an insertion may blink at a new robot
