import pytest

import adrrpt_mip as ad
from adrrpt_mip.runs.diagnosis.causes import explain_infeasible, prove_by_counting, prove_by_paths
from adrrpt_mip.runs.diagnosis.relaxations import narrowed, relaxations
from adrrpt_mip.runs.diagnosis.undrivable import broken_rule
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.problem.cost_model import rates_of
from instances.runtime.budget import Budget
from tests.adrrpt_mip.runs.diagnosis.test_diagnosis import TRIANGLE, on_foot
from tests.brute_force import BruteForce
from tests.harbour import harbour, with_windows
from tests.profiled import force_profiles
from tests.random_instances import random_instance

RING = on_foot(one_way=[["depot", "a", 100], ["a", "b", 100], ["b", "depot", 100]])
EARLY = [["08:00", "08:01"]]


# The first ferry gets a robot to `a` at 08:18:50. For the last one back, at 09:20, it must begin there by 09:15:10.
@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (
            with_windows(a=[["12:00:01", "14:00"]]),
            "time windows: 'a' is never open in the day, 08:00:00 to 12:00:00, given their window 12:00:01 to 14:00:00",
        ),
        (
            with_windows(a=[["08:00", "08:18:49"]]),
            "time windows: no robot can be at 'a' before 08:18:50, too late for their window 08:00:00 to 08:18:49",
        ),
        (
            with_windows(a=[["09:15:11", "11:00"]]),
            "time windows: no robot gets back in the day unless it begins to serve 'a' by 09:15:10,"
            " too early for their window 09:15:11 to 11:00:00",
        ),
        (
            with_windows(a=[["10:00", "11:00"], ["08:00", "08:10"]]),
            "time windows: a round trip can serve 'a' only from 08:18:50 to 09:15:10,"
            " outside their windows 08:00:00 to 08:10:00, 10:00:00 to 11:00:00",
        ),
        (
            with_windows(harbour(margin_s=471), a=[["08:00", "08:20"]]),
            "time windows: no robot can be at 'a' before 08:28:50, too late for their window 08:00:00 to 08:20:00;"
            " margin: no round trip to 'a' is in time if it keeps margin_s, 471 s, at every boarding",
        ),
        (
            with_windows(harbour(margin_s=470), a=EARLY),
            "time windows: no robot can be at 'a' before 08:18:50, too late for their window 08:00:00 to 08:01:00",
        ),
        (
            harbour(margin_s=400, end="08:40"),
            "day and timetable: no walks and rides take a robot with the load to 'a' and back between 08:00:00 and"
            " 08:40:00; margin: no round trip to 'a' is in time if it keeps margin_s, 400 s, at every boarding",
        ),
        (
            with_windows(on_foot(*TRIANGLE, range_m=700), a=EARLY, b=EARLY),
            "time windows, together with battery: no round trip to 'a', 'b' keeps these limits, among them the windows"
            " of 'a' (08:00:00 to 08:01:00) and 'b' (08:00:00 to 08:01:00)",
        ),
        (
            with_windows(on_foot(*TRIANGLE, robots=1), a=[["09:00", "09:01"]], b=[["09:00", "09:02"]]),
            "fleet size: a plan with 2 routes exists with more robots;"
            " or time windows: a plan exists without the window of 'b' (09:00:00 to 09:02:00)",
        ),
    ],
    ids=lambda value: value[14:50] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_the_window_or_the_margin_at_fault_is_named(instance, message, as_if_large, monkeypatch):
    if as_if_large:
        force_profiles(monkeypatch)
    result = ad.solve(instance, formulation="two-index", warm_start="none")
    assert (result.status, result.message) == ("infeasible", message)


@pytest.mark.parametrize("window", [["08:00", "08:18:50"], ["09:15:10", "11:00"]])
def test_a_window_that_is_met_to_the_second_is_not_blamed(window):
    assert ad.solve(with_windows(a=[window]), formulation="two-index", warm_start="none").status == "optimal"


def test_the_window_of_a_customer_on_the_way_is_named():
    cause = prove_by_paths(build_network(with_windows(RING, a=[["11:58", "11:59"]])), Budget())
    assert "time windows: no round trip to 'b' keeps the window of 'a' (11:58:00 to 11:59:00)" in cause


def test_a_window_is_not_blamed_for_what_the_timetable_rules_out():
    cause = prove_by_paths(build_network(with_windows(harbour(end="08:33"), a=[["08:10", "09:00"]])), Budget())
    assert cause.startswith("day and timetable: ")
    assert "time windows:" not in cause


def test_a_margin_is_named_after_a_search():
    # One robot serves both and reaches the quay at 08:24:10, where the last ferry that is back in time leaves at 08:30.
    assert ad.solve(harbour(margin_s=320, end="08:40", robots=1), formulation="two-index").status == "optimal"
    cause = explain_infeasible(build_network(harbour(margin_s=321, end="08:40", robots=1)), Budget(60))
    assert "margin: a plan with 1 route exists without margin_s, 321 s" in cause


def test_only_the_first_few_customers_get_a_sentence():
    instance = random_instance(1, customers=6)
    closed = with_windows(instance, **{each.id: [["01:00", "02:00"]] for each in instance.customers})
    cause = prove_by_counting(closed.replace(capacity=100), rates_of(closed))
    assert cause.count("is never open") == 3
    assert cause.endswith("; nor can the windows of 'C3', 'C4', 'C5' be met")


def test_narrowing_finds_the_few_windows_at_fault_in_few_trials():
    instance = random_instance(1, customers=40)
    instance = with_windows(instance, **{each.id: EARLY for each in instance.customers})
    every, trials = [each for each in relaxations(instance) if each.customers], []

    def suffices(lifted):
        trials.append({each.id for each in lifted[0].changes["customers"] if each.windows is None})
        return {"C7", "C31"} <= trials[-1]

    assert [each.id for each in narrowed(instance, every, suffices, Budget())[0].customers] == ["C7", "C31"]
    assert len(trials) < 25
    assert narrowed(instance, every, suffices, Budget(0)) == every


def test_no_feasible_instance_with_windows_is_called_infeasible():
    causes = []
    for seed in range(150):
        instance = random_instance(seed, customers=1 + seed % 3, windows=True, end="09:10")
        network = build_network(instance, "duration" if seed % 2 else "travel")
        if cause := prove_by_counting(instance, network.rates) or prove_by_paths(network, Budget()):
            assert BruteForce(instance, "travel").optimum() is None, seed
            causes.append(cause)
    assert sum("time windows:" in cause for cause in causes) >= 5


@pytest.mark.parametrize(
    ("instance", "rule"),
    [
        (
            with_windows(b=[["08:00", "08:20:39"]]),
            "it reaches 'b' at 08:20:40 at the earliest, too late for their window 08:00:00 to 08:20:39",
        ),
        (
            with_windows(a=[["09:00", "09:10"]], b=[["08:00", "09:00"]]),
            "after waiting at 'a' until 09:00:00 for their window 09:00:00 to 09:10:00,"
            " it reaches 'b' at 09:01:50 at the earliest, too late for their window 08:00:00 to 09:00:00",
        ),
        (
            with_windows(a=[["10:00", "10:10"]]),
            "after waiting at 'a' until 10:00:00 for their window 10:00:00 to 10:10:00,"
            " no schedule keeps the timetable and is back by the end of the day",
        ),
        (
            with_windows(a=[["13:00", "14:00"]]),
            "it reaches 'a' at 08:18:50 at the earliest,"
            " and nothing of their window 13:00:00 to 14:00:00 lies between then and the end of the day",
        ),
        (
            with_windows(harbour(margin_s=471), a=[["08:00", "08:20"]]),
            "it reaches 'a' at 08:28:50 at the earliest, too late for their window 08:00:00 to 08:20:00,"
            " though it could be driven without margin_s, 471 s",
        ),
        (
            harbour(margin_s=321, end="08:40"),
            "no schedule keeps the timetable and is back by the end of the day,"
            " though it could be driven without margin_s, 321 s",
        ),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_an_order_that_cannot_be_driven_gets_its_window_or_margin(instance, rule, as_if_large, monkeypatch):
    if as_if_large:
        force_profiles(monkeypatch)
    assert broken_rule(build_network(instance), Tour(0, (0, 1))) == rule
