"""The short cut to a route's cost, against the sweep."""

import collections
import random

import numpy as np
import pytest

from instances.network.fastest import fastest_cost
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.workspace import UNDRIVABLE
from instances.problem.cost_model import Rates
from instances.runtime.jit import lean_kernel
from instances.transit.rules import UNLIMITED
from tests.random_instances import random_instance

# A price for rides closes the short cut. No route makes 1,000 rides, so the thousands of its cost are its time out.
BY_THE_SWEEP = Rates(per_second_out=1000, per_ride=1)


@lean_kernel
def short_cut(tables, work, fleet, customers, cutoff):
    return fastest_cost(tables, work, fleet, customers, cutoff)


@pytest.mark.parametrize("windows", [False, True])
def test_the_short_cut_gives_a_lower_bound_and_knows_when_that_is_the_cost(windows):
    answers = collections.Counter()
    for seed in range(80):
        instance, rng = random_instance(seed, customers=6, windows=windows), random.Random(seed)
        network, sweeper = (
            build_network(instance, Rates(per_second_out=3)),
            Scheduler(build_network(instance, BY_THE_SWEEP)),
        )
        scheduler = Scheduler(network)
        for _ in range(30):
            tour = Tour(rng.randrange(len(instance.fleet)), tuple(rng.sample(range(6), rng.randint(1, 4))))
            swept = sweeper.cost(tour)
            cost = None if swept is None else 3 * (swept // 1000)
            assert scheduler.cost(tour) == cost
            if cost is None:
                continue
            arguments = scheduler.tables, scheduler.work, tour.fleet, np.array(tour.customers, np.int32)
            bound, is_exact = short_cut(*arguments, UNLIMITED)
            assert bound == cost if is_exact else bound <= cost
            assert short_cut(*arguments, cost)[0] == bound
            assert bound == 0 or short_cut(*arguments, bound - 1) == (UNDRIVABLE, False)
            answers["exact" if is_exact else "bound" if bound else "none"] += 1
    assert answers["exact"] > 5 * answers["bound"] > 0
