"""The timings of a route, a robot's day and the packing of routes, against brute force."""

import itertools
import random

import numpy as np
import pytest

from instances.network.days import cheapest_day
from instances.network.network import build_network
from instances.network.packing import MOST_FOR_THE_BEST, Packer
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.workspace import TIMING
from instances.problem.checker import Checker
from instances.problem.robots import share_robots
from tests.brute_force import BruteForce, undominated
from tests.checked import route_cost
from tests.random_instances import OTHER_RATES, random_instance

RATES = ["duration", "travel", *OTHER_RATES]


@pytest.mark.parametrize("seed", [*range(48), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(48, 600))])
def test_timings_give_every_undominated_way_to_be_back(seed):
    rng, rates = random.Random(seed), RATES[seed % len(RATES)]
    instance = random_instance(seed, 3, windows=seed % 4 > 0).replace(turnaround_s=0)
    brute, scheduler = BruteForce(instance, rates), Scheduler(build_network(instance, rates))
    for fleet in np.flatnonzero(scheduler.network.fleets.count).tolist():
        for order, _ in brute.routes(fleet):
            timings = scheduler.timings([Tour(fleet, order)])[0].tolist()
            edges = [leave + slack + late for leave, _, slack, _ in timings[:2] for late in (0, 1)]
            for ready in (instance.start, rng.randrange(instance.start, instance.end), *edges):
                ours = [
                    (back + max(0, ready - leave), cost)
                    for leave, back, slack, cost in timings
                    if ready <= leave + slack
                ]
                assert undominated(ours) == undominated(each[1:] for each in brute.timings(fleet, order, ready))

            leave, back, slack, cost = rng.choice(timings)
            route = scheduler.route(Tour(fleet, order), (leave + slack, back + slack))
            assert leave + slack <= route.steps[0].start
            assert route.steps[-1].end <= back + slack
            assert route_cost(scheduler.network.rates, route, Checker(instance).route(route)) <= cost


def random_timings(rng):
    leaves = rng.sample(range(30), rng.randint(1, 3))
    rows = [(leave, leave + rng.randint(0, 9), rng.choice([0, 0, 3]), rng.randint(0, 9)) for leave in leaves]
    return np.array(rows, TIMING)


def every_choice(routes):
    """Yield the spans and the cost of each way to give every route one of its times."""
    spelt = [
        [(leave + late, back + late, cost) for leave, back, slack, cost in each.tolist() for late in range(slack + 1)]
        for each in routes
    ]
    for choice in itertools.product(*spelt):
        yield [each[:2] for each in choice], sum(each[2] for each in choice)


@pytest.mark.parametrize("seed", range(60))
def test_a_day_and_a_packing_are_the_cheapest_there_are(seed):
    rng = random.Random(seed)
    routes = [random_timings(rng) for _ in range(rng.randint(1, 4))]
    turnaround, count, price = rng.choice([0, 2]), rng.randint(1, 3), rng.choice([0, 5])
    in_order, packed = [], []
    for spans, cost in every_choice(routes):
        if all(earlier[1] + turnaround <= later[0] for earlier, later in itertools.pairwise(spans)):
            in_order.append(cost)
        if (robots := 1 + max(share_robots([(leave, back + turnaround) for leave, back in spans]))) <= count:
            packed.append(cost + price * robots)

    day = cheapest_day(routes, turnaround)
    assert (day and day.cost) == min(in_order, default=None)
    days = Packer(routes, turnaround, count, price).pack()
    cost = days and sum(cheapest_day([routes[k] for k in each], turnaround).cost + price for each in days)
    assert cost == min(packed, default=None)


def test_many_routes_are_packed_greedily():
    hours = [np.array([(start, start + 10, 0, 1)], TIMING) for start in range(0, 10 * MOST_FOR_THE_BEST, 10)]
    days = Packer(hours * 2, 0, count=5, robot_cost=100).pack()
    assert sorted(map(len, days)) == [MOST_FOR_THE_BEST] * 2
    assert Packer(hours * 2, 0, count=1, robot_cost=100).pack() is None
