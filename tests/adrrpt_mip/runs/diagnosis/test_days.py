"""The diagnosis with couriers and with robots that reload."""

import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs.diagnosis.causes import prove_by_counting, prove_by_paths
from instances.network.network import build_network
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.harbour import harbour
from tests.random_instances import random_day

APART = {"pairs_m": [[*ends, 400] for c in "ab" for ends in (("depot", c), (c, "depot"))]}


def with_a_hopeless_customer(instance, windows=None):
    """One more, who may be skipped, is too heavy and has no walks."""
    extra = {"id": "z", "demand": 99, "skip_price": 3, "windows": windows}
    walks = instance.walking
    ids = [place.id for place in instance.places]
    pairs = [[ids[i], ids[j], int(m)] for i, j, m in zip(walks.origin, walks.destination, walks.metres, strict=True)]
    return instance.replace(customers=[*instance.customers, extra], walking={"pairs_m": pairs}, objective="money")


def test_no_feasible_day_is_called_infeasible():
    proofs = 0
    for seed in range(200):
        instance = random_day(seed, 1 + seed % 4)
        network = build_network(instance)
        if prove_by_counting(instance, network.rates) or prove_by_paths(network, Budget()):
            assert optimum(instance, "money") is None, seed
            proofs += 1
    assert proofs > 5


def test_counting_says_that_reloading_would_help():
    few = harbour(capacity=3, robots=1)
    assert ad.solve(few).message == (
        "fleet size: the customers' demand is 5 in all, but 1 robot can carry only 3 without reloading;"
        " set turnaround_s to let a robot drive several routes"
    )
    assert ad.solve(few.replace(turnaround_s=0)).status == "optimal"
    assert "customers with no skip_price is 5 in all" in ad.solve(with_a_hopeless_customer(few)).message


def test_a_search_says_that_reloading_would_help():
    message = ad.solve(harbour(walking=APART, robots=1)).message
    assert "one route a robot: a plan with 2 routes exists if a robot may drive several routes" in message
    assert "turnaround_s" in message


def test_the_turnaround_is_blamed():
    # Back at 08:36:10, a robot must leave again by 08:47:50 for the last ferry.
    message = ad.solve(harbour(capacity=3, robots=1, turnaround_s=701)).message
    assert "turnaround: a plan with 2 routes exists with a turnaround_s of 0 in place of 701 s" in message


@pytest.mark.parametrize(
    "changes",
    [{"end": "08:33:00"}, {"range_m": 300}, {"walking": {"pairs_m": [["depot", "a", 5], ["a", "depot", 5]]}}],
    ids=["after a search", "by paths", "missing walks"],
)
def test_a_customer_who_may_be_skipped_is_not_blamed(changes):
    instance = harbour(**changes)
    # In a day that ends as late as can be, these prices are too high to count.
    priced = with_a_hopeless_customer(instance).replace(prices={"hour": 77.77, "km": 1.01})
    result = ad.solve(priced)
    assert (result.status, result.message) == ("infeasible", ad.solve(instance).message)
    assert "'z'" not in ad.solve(with_a_hopeless_customer(instance, [["01:00", "02:00"]])).message
