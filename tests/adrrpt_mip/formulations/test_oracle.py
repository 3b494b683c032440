"""The route model against the oracle, at sizes that brute force cannot reach."""

import pytest

from adrrpt_mip.formulations.routes.solve import solve_routes
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from instances.network.network import build_network
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.checked import checked_cost
from tests.oracle import oracle_optimum
from tests.random_instances import OTHER_RATES, random_instance, sparse_instance

EVERY_RATE = ["travel", "duration", *OTHER_RATES]


def assert_routes_match_the_oracle(seed, customers=None):
    """Return the optimum. Any 12 seeds in a row take each of the rates, with and without windows."""
    instance, rates = sparse_instance(seed, customers, windows=seed % 2), EVERY_RATE[seed // 2 % len(EVERY_RATE)]
    network, context = build_network(instance, rates), RunContext.under(Budget())
    solve_routes(network, ModelSettings(formulation="routes"), context)
    bounds, cost = context.bounds, oracle_optimum(instance, rates)
    if cost is None:
        assert bounds.infeasible, seed
    else:
        assert (bounds.cost, bounds.bound, checked_cost(network, bounds.tours)) == (cost, cost, cost), seed
    return cost


def test_the_oracle_agrees_with_brute_force():
    costs = []
    for seed in range(72):
        instance, rates = random_instance(seed, 3, windows=seed % 2), EVERY_RATE[seed // 2 % len(EVERY_RATE)]
        costs.append(optimum(instance, rates))
        assert oracle_optimum(instance, rates) == costs[-1], seed
    assert 0 < costs.count(None) < len(costs) / 2


def test_routes_match_the_oracle():
    costs = [assert_routes_match_the_oracle(seed, customers=10 + seed % 3) for seed in range(12)]
    assert costs.count(None) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 60))
def test_routes_match_the_oracle_with_up_to_25_customers(seed):
    assert_routes_match_the_oracle(seed)
