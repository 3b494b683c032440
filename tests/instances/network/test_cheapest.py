import random

import numpy as np
import pytest

from instances.network.cheapest import cheapest_costs
from instances.network.network import build_network
from instances.network.plans import Tour, flatten
from instances.network.scheduler import Scheduler
from instances.network.workspace import PENDING, UNDRIVABLE
from tests.random_instances import OTHER_RATES, random_instance, sparse_instance


@pytest.mark.parametrize("rates", ["travel", "duration", *OTHER_RATES], ids=str)
def test_the_short_cut_gives_true_costs_or_none(rates):
    answered = dearer_than_links = 0
    for seed in range(40):
        instance = (random_instance if seed % 4 else sparse_instance)(seed, windows=seed % 3 == 0)
        network, rng = build_network(instance, rates), random.Random(seed)
        n, scheduler = network.n_customers, Scheduler(network)
        orders = [tuple(rng.sample(range(n), rng.randint(1, min(n, 3)))) for _ in range(60)]
        tours = flatten([Tour(rng.randrange(len(instance.fleet)), order) for order in orders])
        true, quick = scheduler.flat_costs(*tours), np.full(len(orders), PENDING)
        cheapest_costs(scheduler.tables, tours, quick)
        assert ((quick == true) | (quick == PENDING)).all(), seed
        answered += np.count_nonzero(quick != PENDING)
        dearer_than_links += np.count_nonzero((scheduler.flat_link_costs(*tours) < true) & (true < UNDRIVABLE))
    assert dearer_than_links
    assert answered == 0 if network.rates.per_second_out else answered > 500
