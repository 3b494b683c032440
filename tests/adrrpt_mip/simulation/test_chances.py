"""The random parts of a simulation, against their closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import adrrpt_mip as ad
from adrrpt_mip.simulation.estimates import mean_of, quantile_of, share_of
from instances.problem.plan import Ride, Route, Serve, Walk
from tests.calm import played, result_of

DAYS = 20_000
BUS = {"mean_delay_s": 60, "spread_s": 120, "most_early_s": 45}


def one_change(slack_s, customers=("c",), **changes):
    """Each robot takes a bus from its depot, changes to a train with some time to spare, and walks home."""
    train = 2030 + 30 + slack_s
    walks = [["depot", "A", 0], *(row for name in customers for row in (["C", name, 0], [name, "depot", 9]))]
    instance = ad.Instance(
        start=0,
        end=9000,
        speed_kmh=3.6,
        boarding_s=30,
        depots=["depot"],
        stops=["A", "B", "C"],
        customers=[{"id": name, "demand": 1, "service_s": 600} for name in customers],
        fleet=[{"id": "robot", "depot": "depot", "capacity": 1}],
        trips=[
            {"id": "bus", "mode": "bus", "calls": [["A", 1000, 1000], ["B", 2000, 2000]]},
            {"id": "train", "mode": "Train", "calls": [["B", train, train], ["C", 4000, 4000]]},
        ],
        walking={"pairs_m": walks},
    ).replace(**changes)
    rides = (Walk("depot", "A", 0, 0), Ride("bus", "A", "B", 1000, 2000), Ride("train", "B", "C", train, 4000))
    visits = [
        (Walk("C", name, 4030, 4030), Serve(name, 4030, 4630), Walk(name, "depot", 4630, 4639)) for name in customers
    ]
    return instance, result_of(instance, *(Route("robot", (*rides, *visit)) for visit in visits))


def lognormal(mean, spread):
    variance = math.log(1 + (spread / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def assert_about(share, chance):
    assert abs(share - chance) < 4 * math.sqrt(chance * (1 - chance) / DAYS)


@pytest.mark.parametrize("slack_s", [0, 60, 300])
def test_the_share_missed_of_one_connection_matches_the_closed_form(slack_s):
    modes = {"bus": BUS | {"persistence_s": 36_000}, "rail": {"cancelled": 0.1}}
    change = played(*one_change(slack_s), DAYS, modes=modes).connections[1]
    in_time = lognormal(60 + 45, 120).cdf(slack_s + 45 + 0.5)  # delays are rounded to seconds
    assert (change.slack_s, change.missed) == (slack_s, change.missed_first.value)
    assert_about(change.missed, 1 - in_time * 0.9)


def test_a_vehicle_that_leaves_early_is_missed():
    assert_about(
        played(*one_change(20), DAYS, modes={"rail": BUS}).connections[1].missed, lognormal(105, 120).cdf(24.5)
    )


def test_robots_on_one_run_share_its_delay():
    daily = played(*one_change(60, customers="cde"), 300, modes={"bus": BUS | {"cancelled": 0.1}}).daily
    assert set(daily["missed_connections"]) == {0, 3}


def test_plans_meet_the_same_vehicles_and_more_days_add_to_the_first():
    def missed(days, seed, **shape):
        return played(*one_change(60, **shape), days, seed, modes={"bus": BUS}).daily["missed_connections"]

    assert missed(100, 0, customers="cd") == [2 * count for count in missed(200, 0)[:100]]
    assert missed(100, 0) != missed(100, 1)


@pytest.mark.parametrize("persistence_s", [1000, 10**9])
def test_a_delay_carries_along_a_run_and_fades(persistence_s):
    # In motion a ride takes the timetable's time, and the delay at its end less that at its start.
    bus = {"mean_delay_s": 10, "spread_s": 20, "most_early_s": 990, "persistence_s": persistence_s}
    simulation = played(*one_change(900, objective="travel"), DAYS, modes={"bus": bus})
    variance = 2 * 20**2 * (1 - math.exp(-1000 / persistence_s))
    assert np.var(simulation.daily["cost"]) == pytest.approx(variance, rel=0.05, abs=0.1)


@pytest.mark.parametrize(("shared", "robots_alike"), [(0, 1), (0.5, 2.5), (1, 4)])
def test_a_factor_has_its_mean_and_spread_and_is_partly_the_days(shared, robots_alike):
    instance, result = one_change(0, customers="cdef")
    costs = played(instance, result, DAYS, service={"mean": 1.2, "spread": 0.1, "shared": shared}).daily["cost"]
    assert np.mean(costs) - result.cost == pytest.approx(4 * 120, rel=0.02)
    assert np.var(costs) == pytest.approx(4 * 60**2 * robots_alike, rel=0.05)


def test_intervals_hold_the_truth_95_times_in_100():
    rng, truth, held = np.random.default_rng(0), stats.gamma(4, scale=10_000), []
    for _ in range(1500):
        costs = truth.rvs(200, rng).astype(np.int64)
        counts = rng.binomial(30, rng.beta(2, 8, 200))  # on a bad day, many things go wrong
        estimates = [
            mean_of(costs),
            share_of(counts, 30),
            share_of(costs > truth.ppf(0.9), 1),
            quantile_of(costs, 0.95),
        ]
        truths = [truth.mean(), 0.2, 0.1, truth.ppf(0.95)]
        held.append([each.low <= value <= each.high for each, value in zip(estimates, truths, strict=True)])
    assert np.mean(held, axis=0) == pytest.approx([0.955] * 4, abs=0.025)


def test_an_interval_allows_for_a_bad_day_that_the_sample_may_lack():
    rng, held = np.random.default_rng(0), []
    for _ in range(500):
        share = share_of(np.where(rng.random(300) < 0.003, 20, rng.binomial(20, 0.0005, 300)), 20)
        held.append(share.low <= 0.0035 <= share.high)
    assert np.mean(held) >= 0.95


def test_what_never_happened_is_not_ruled_out_and_few_days_give_no_interval():
    never = share_of(np.zeros(1000, np.int64), 50)
    assert (never.low, never.high) == pytest.approx((0, 1 - 0.025 ** (1 / 1000)), abs=1e-6)
    # The highest of n days lies below the 95% quantile with a chance of 0.95 ** n, which is under 2.5% from 72 on.
    assert [quantile_of(np.arange(days), 0.95).high for days in (71, 72)] == [None, 71]
    assert [quantile_of(np.arange(days), 0.05).low for days in (71, 72)] == [None, 0]
    assert mean_of(np.arange(1)).low is None
