import pytest

import adrrpt_mip as ad
from adrrpt_mip.diagnosis import prove_by_counting, prove_by_paths
from instances.budget import Budget
from instances.network.network import Network
from tests.brute_force import BruteForce
from tests.harbour import harbour
from tests.random_instances import random_instance


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"robots": 0}, "fleet size: there are no robots"),
        ({"capacity": 2}, "load: the demand of 'b' (up to 3) is over the largest capacity, 2"),
        ({"capacity": 4, "robots": 1}, "fleet size: the customers' demand is 5 in all"),
        ({"range_m": 599}, "battery: no round trip to 'a' in the day"),
        ({"start": "10:00"}, "timetable: no walks and rides take a robot with the load to 'a', 'b' and back"),
    ],
)
def test_causes_that_need_no_search(changes, message):
    result = ad.heuristic(harbour(**changes))
    assert (result.status, result.cost_s, result.bound_s, result.stop_reason) == ("infeasible", None, None, "proved")
    assert message in result.message


def test_a_customer_who_can_be_reached_only_by_way_of_another_is_not_blamed():
    one_way_ring = harbour(walking={"pairs_m": [["depot", "a", 10], ["a", "b", 10], ["b", "depot", 10]]})
    assert ad.solve(one_way_ring, formulation="two-index", objective="travel").cost_s == 30


@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({"end": "08:36:09", "robots": 1}, ["timetable: a plan with 1 route exists if the day ends later"]),
        ({"end": "08:33:00"}, ["timetable: a plan", "No robot can serve 'a', 'b' alone"]),
        (
            {
                "walking": {"pairs_m": [[*ends, 400] for c in "ab" for ends in (("depot", c), (c, "depot"))]},
                "robots": 1,
            },
            ["fleet size: a plan with 2 routes exists with more robots"],
        ),
    ],
)
def test_after_a_search_the_limit_is_named_by_a_plan_without_it(changes, parts):
    result = ad.solve(harbour(**changes), formulation="two-index")
    assert result.status == "infeasible"
    assert all(part in result.message for part in parts), result.message
    assert "load" not in result.message


def test_a_heuristic_that_finds_nothing_claims_nothing():
    result = ad.heuristic(harbour(end="08:33:00"), iterations=10)
    assert (result.status, result.message) == ("unknown", None)
    assert "No robot can serve 'a', 'b' alone" in result.notes[0]


def test_no_feasible_instance_is_called_infeasible():
    proofs = 0
    for seed in range(400):
        instance = random_instance(seed, customers=1 + seed % 4)
        network = Network(instance, "duration" if seed % 3 else "travel")
        if prove_by_counting(instance) or prove_by_paths(network, Budget()):
            assert BruteForce(instance, "travel").optimum() is None, seed
            proofs += 1
    assert proofs > 20
