import numpy as np
import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs.diagnosis.causes import explain_infeasible, prove_by_counting, prove_by_paths
from adrrpt_mip.runs.diagnosis.missing_walks import cut_off
from instances.network.network import build_network
from instances.problem.model import WalkMatrix
from instances.runtime.budget import Budget
from tests.brute_force import BruteForce
from tests.harbour import WALKS, harbour
from tests.random_instances import random_instance


def on_foot(*walks, one_way=(), **changes):
    """The harbour with no stops, no timetable and no range."""
    pairs = [[*ends, metres] for a, b, metres in walks for ends in ((a, b), (b, a))] + list(one_way)
    return harbour(**{"stops": [], "trips": [], "range_m": None, "walking": {"pairs_m": pairs}, **changes})


def with_a_change_of_ferry(**changes):
    """The way out takes two ferries, with a walk of 80 m between them."""
    first = {"id": "first", "calls": [["pier", "08:10", "08:10"], ["buoy", "08:12", "08:12"]]}
    second = {"id": "second", "calls": [["raft", "08:20", "08:20"], ["quay", "08:22", "08:22"]]}
    walks = [[*ends, metres] for a, b, metres in [*WALKS[:4], ("buoy", "raft", 80)] for ends in ((a, b), (b, a))]
    ways = {"trips": [first, second, harbour().trips[1]], "walking": {"pairs_m": walks}}
    return harbour(stops=["pier", "buoy", "raft", "quay"], **ways).replace(**changes)


TRIANGLE = [("depot", "a", 400), ("depot", "b", 400), ("a", "b", 400)]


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


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (on_foot(("depot", "a", 9)), "missing walks: no chain of walks leads from a depot to 'b'"),
        (
            on_foot(("depot", "a", 9), one_way=[["a", "b", 9]]),
            "missing walks: no chain of walks leads from 'b' back to a depot",
        ),
        (
            harbour(walking={"pairs_m": [["depot", "a", 9], ["a", "depot", 9], ["a", "buoy", 9], ["buoy", "b", 9]]}),
            "missing walks: no chain of walks and rides, at any time, leads from 'b' back to a depot",
        ),
        (
            on_foot(*TRIANGLE, end="08:14"),
            "length of the day: no round trip to 'a', 'b', with its service, fits between 08:00:00 and 08:14:00",
        ),
        (
            on_foot(*TRIANGLE, end="08:14", range_m=700),
            "length of the day, together with battery: no round trip to 'a', 'b' keeps these limits",
        ),
        (
            with_a_change_of_ferry(max_transfer_m=80, max_access_m=149),
            "access limit: no round trip to 'a', 'b' keeps its walks to and from stops within max_access_m, 149 m",
        ),
        (
            with_a_change_of_ferry(max_transfer_m=79),
            "transfer limit: no round trip to 'a', 'b' keeps its walks between stops within max_transfer_m, 79 m",
        ),
        (
            with_a_change_of_ferry(max_transfer_m=80, boarding_s=300),
            "timetable: no walks and rides connect to take a robot to 'a', 'b' and back, at any time",
        ),
        (
            on_foot(("depot", "a", 400), ("a", "b", 400)),
            "missing walks: a plan with 1 route exists if the missing walks are added, each as long as the way round by"
            " other places. No robot can serve 'b' alone.",
        ),
        (
            on_foot(*TRIANGLE, end="08:20", robots=1),
            "fleet size: a plan with 2 routes exists with more robots;"
            " or length of the day: a plan with 1 route exists if the day ends later",
        ),
        (
            on_foot(
                ("depot", "a", 400),
                ("a", "b", 400),
                ("depot", "c", 400),
                customers=[{"id": name, "demand": 1} for name in "abc"],
                robots=1,
                range_m=1600,
            ),
            "battery, together with missing walks: a plan exists with a longer range, and if the missing walks are"
            " added, each as long as the way round by other places. No robot can serve 'b' alone.",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_true_cause_is_blamed_and_no_other(instance, message):
    result = ad.solve(instance, formulation="two-index", warm_start="none")
    assert (result.status, result.message) == ("infeasible", message)


def test_with_no_time_left_only_the_instances_own_limits_are_suspected():
    network = build_network(on_foot(("depot", "a", 400), ("a", "b", 400)))
    assert "The cause is among: length of the day, missing walks" in explain_infeasible(network, Budget(0))


def test_the_shared_instance_that_lacks_walks(shared):
    message = ad.solve(shared / "inputs" / "infeasible-by-missing-walks" / "x.json").message
    assert message.startswith("missing walks: ")
    assert "timetable" not in message


def test_a_heuristic_that_finds_nothing_claims_nothing():
    result = ad.heuristic(harbour(end="08:33:00"), iterations=10)
    assert (result.status, result.message) == ("unknown", None)
    assert "No robot can serve 'a', 'b' alone" in result.notes[0]


def test_no_feasible_instance_is_called_infeasible():
    proofs = 0
    for seed in range(400):
        instance = random_instance(seed, customers=1 + seed % 4)
        network = build_network(instance, "duration" if seed % 3 else "travel")
        if cause := prove_by_counting(instance, network.rates) or prove_by_paths(network, Budget()):
            assert instance.trips or "timetable" not in cause, seed
            assert BruteForce(instance, "travel").optimum() is None, seed
            proofs += 1
    assert proofs > 20


def test_whoever_is_cut_off_by_missing_walks_has_no_plan_under_any_limits():
    proofs = 0
    for seed in range(150):
        instance = random_instance(seed, customers=2, max_access_m=None, max_transfer_m=10**6).replace(range_m=None)
        kept = np.random.default_rng(seed).random(instance.walking.metres.shape) < 0.4
        instance = instance.replace(walking=WalkMatrix(np.where(kept, instance.walking.metres, -1)), capacity=99)
        if np.any(cut_off(instance)):
            assert BruteForce(instance, "travel").optimum() is None, seed
            proofs += 1
    assert 20 < proofs < 130
