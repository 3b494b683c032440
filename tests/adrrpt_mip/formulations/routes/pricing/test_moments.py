"""Timed labels where robots reload or have a price, at arbitrary duals, against every timing of every order."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from adrrpt_mip.formulations.routes.master.columns import SLACK, Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.robot_rows import busiest_moments, moment_rows
from adrrpt_mip.formulations.routes.master.rows import RobotsRow, coefficients, node_set
from adrrpt_mip.formulations.routes.pricing import graph as graphs
from adrrpt_mip.formulations.routes.pricing import neighbourhoods
from adrrpt_mip.formulations.routes.pricing.lagrangian import least_sum
from adrrpt_mip.formulations.routes.pricing.pricer import Effort
from adrrpt_mip.formulations.routes.pricing.timed import cost_to_go_builder, fleet, search
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_all_times
from instances.network.network import build_network
from instances.network.plans import Tour
from tests.adrrpt_mip.formulations.routes.pricing.test_timed_pricing import timed_pricer
from tests.random_instances import random_day

N = 4
SEEDS = [*range(60), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(60, 900))]


def reloading_case(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    time_is_main = rng.random() < 0.35
    monkeypatch.setattr(neighbourhoods, "_FIRST_SIZE", rng.choice([1, N, N]))
    monkeypatch.setattr(graphs, "keeps_twins_in_order", lambda *_: True)
    monkeypatch.setattr(fleet.TimedFleet, "_clock_ends_routes", lambda *_: time_is_main)
    resolutions = [(int(rng.integers(4)), rng.choice([5, 100, 2000]))] if rng.random() < 0.7 else []
    monkeypatch.setattr(cost_to_go_builder, "_RESOLUTIONS", resolutions)

    network = build_network(random_day(seed, N), ("money", "money", "travel", "duration")[seed // 2 % 4])
    pricer = timed_pricer(network)
    orders = [order for size in range(1, N + 1) for order in itertools.permutations(range(N), size)]
    tours = [Tour(graph.fleet, order) for graph in pricer.graphs for order in orders]
    routes = at_all_times(pricer.state.scheduler, Columns.of(tours, [0] * len(tours)))

    no_nodes, reloading = node_set(np.arange(0), N), np.flatnonzero(network.fleets.reloads).tolist()
    rows = [RobotsRow(no_nodes, no_nodes, upper=2, fleet=number, cost=0) for number in reloading]
    for number in reloading:
        ends = routes.spans[:, :SLACK].ravel()  # a moment just at the end of a route tells <= from <
        times = rng.integers(network.rules.start, network.rules.end, rng.choice([0, 2, 12]))
        near_ends = rng.choice(np.append(ends[ends > 0], network.rules.start), len(times)) + rng.integers(
            -1, 2, len(times)
        )
        rows += moment_rows(number, np.unique([times, near_ends]).tolist(), N)
    scale = routes.cost.sum() / max(1, len(routes.customers)) + 1
    values = scale * np.append(rng.uniform(0, 3, N), -rng.uniform(0, 0.6, len(rows)))
    for own in pricer.fleets.values():
        own.counts_metres = rng.random() < 0.7
    return SimpleNamespace(
        pricer=pricer, routes=routes, rows=rows, values=values, rng=rng, n_carriers=network.n_carriers
    )


def assert_finds_the_least(case, pricer, duals, wanted, *, exactly):
    reduced, state = duals.reduced_costs(case.routes), pricer.state
    noise = 1e-6 + 1e-12 * np.abs(case.values).sum()
    for graph in pricer.graphs:
        own, mine = pricer.fleets[graph.fleet], wanted & (case.routes.fleet == graph.fleet)
        least = search.TimedSearch(state, own, graph, duals, threshold=0.0, effort=Effort.EXACT).least().per_route
        assert least <= reduced[mine].min(initial=0) + noise
        if exactly and (state.ng.sizes[:N] == N - 1).all() and own.counts_load and own.counts_metres:
            assert least == pytest.approx(reduced[mine].min(initial=0), abs=noise)


@pytest.mark.parametrize("seed", SEEDS)
def test_pricing_fixing_and_enumeration_keep_the_moments(seed, monkeypatch):
    case = reloading_case(seed, monkeypatch)
    routes, rng, pricer = case.routes, case.rng, case.pricer
    duals = Duals(case.values, case.rows, case.n_carriers)
    for priced in (duals, Duals(case.values, case.rows, case.n_carriers, cost_weight=0.0)):
        assert_finds_the_least(case, pricer, priced, np.ones(len(routes), bool), exactly=True)

    reduced = duals.reduced_costs(routes)
    best_times = duals.at_best_times(routes)
    by_the_rows = best_times.cost - best_times.total(duals.duals[best_times.customers])
    assert by_the_rows - coefficients(case.rows, best_times) @ duals.duals[N:] == pytest.approx(reduced)

    gap = float(np.quantile(reduced, rng.random())) + 1e-2 if len(routes) else 0.0
    pricer = pricer.fixed(duals, gap, routes).pricer if rng.random() < 0.7 else pricer
    pool = pricer.enumerate_routes(duals, gap, 10**6, []).at_true_cost()
    assert all(dominates_some(routes, each) for each in spelt_out(pool, rng, 0))
    useful = spelt_out(routes, rng, 3)
    assert all(dominates_some(pool, each) for each in useful if duals.reduced_costs(each)[0] < gap - 1e-3)


def spelt_out(columns, rng, more):
    """Return some of the columns, one at a time, each at its first time, its last and a few between."""
    found = []
    for position in rng.permutation(len(columns))[:25]:
        column = columns[np.array([position])]
        slack = 0 if column.spans is None else column.spans[0, SLACK]
        found += [column.delayed(delay) for delay in {0, slack, *rng.integers(0, slack + 1, more)}]
    return found


def dominates_some(columns, one):
    """Return whether a column can take the place of this one in any plan."""
    same_set = columns.total(1 << columns.customers) == one.total(1 << one.customers)
    rivals = columns[same_set & (columns.fleet == one.fleet) & (columns.cost <= one.cost)]
    if one.spans is None or not one.spans.any():
        return len(rivals) > 0
    spans, (leave, ready, _) = rivals.spans, one.spans[0]
    return (
        len(rivals) > 0
        and (np.maximum(0, leave - spans[:, 0]) <= np.minimum(spans[:, SLACK], ready - spans[:, 1])).any()
    )


def test_each_peak_gets_one_moment_in_its_middle():
    spans = np.array([[0, 100, 0], [40, 60, 0], [100, 200, 0], [150, 190, 0], [160, 170, 0]])
    columns = Columns(np.zeros(5, np.int64), np.arange(6), np.arange(5, dtype=np.int32), np.zeros(5, np.int64), spans)
    assert busiest_moments(columns, np.ones(5), 0, robots=1) == [49, 164]
    assert busiest_moments(columns, np.ones(5), 0, robots=2) == [164]


@pytest.mark.parametrize("seed", range(20))
def test_no_routes_with_different_first_customers_add_up_to_less_than_the_least_sum(seed):
    rng = np.random.default_rng(seed)
    first, reduced, loads = rng.integers(4, size=9).astype(np.int32), rng.normal(size=9), rng.integers(1, 6, 9)
    plans = (list(plan) for size in range(5) for plan in itertools.combinations(range(9), size))
    least = min(reduced[plan].sum() for plan in plans if len(set(first[plan])) == len(plan) and loads[plan].sum() <= 8)
    assert 8 * (reduced / loads).min(initial=0) - 1e-9 <= least_sum(first, reduced, loads, 8) <= least + 1e-9
