"""Each separator against the enumeration of all sets."""

import itertools
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from separation.capacity import FAMILIES, CapacitySeparator
from separation.covering import COVERED, IMPOSSIBLE, Battery, CoverSearch, shortest_paths
from separation.min_cut import best_sets
from separation.resource_flow import ResourceArcs, overdrawn_sets

N = 6
SETS = np.array(list(itertools.product([False, True], repeat=N))[1:])
generators = st.integers(0, 10**6).map(np.random.default_rng)


def whole_flow(rng):
    """Routes and subtours that enter and leave each customer once."""
    flow = np.zeros((N + 1, N + 1))
    for part in np.split(rng.permutation(N), np.unique(rng.integers(1, N, 2))):
        ring = part if len(part) > 1 and rng.random() < 0.2 else np.append(part, N)
        flow[ring, np.roll(ring, -1)] += 1
    return flow


def outflow(flow, customers):
    inside = np.isin(np.arange(N + 1), customers)
    return flow[inside][:, ~inside].sum()


def alpha(demand, capacity, customers):
    return max(1, -(-demand[customers].sum() // capacity))


@given(generators)
def test_components_are_exact_on_whole_flows(rng):
    flow, demand = whole_flow(rng), rng.integers(0, 4, N)
    violated = any(outflow(flow, members) < alpha(demand, 6, members) for members in map(np.flatnonzero, SETS))
    assert bool(CapacitySeparator(demand, 6).separate(flow, ["components"])) == violated


@pytest.mark.parametrize("family", FAMILIES[:-1])
@given(rng=generators)
def test_sets_come_with_their_true_figures(family, rng):
    flow, demand = 0.7 * whole_flow(rng) + 0.3 * whole_flow(rng), rng.integers(0, 4, N)
    for customers, robots, violation in CapacitySeparator(demand, 5).separate(flow, [family]):
        assert robots == alpha(demand, 5, customers)
        assert 0 < violation == pytest.approx(robots - outflow(flow, customers))


@given(generators)
def test_the_parts_of_the_best_set_are_worth_the_maximum(rng):
    capacity, gain = rng.random((N, N)) * (rng.random((N, N)) < 0.3) * (1 - np.eye(N)), rng.normal(size=N)

    def worth(members):
        return gain[members].sum() - capacity[members][:, ~members].sum()

    found = best_sets(capacity, gain)
    unions = [
        found[list(rows)].any(axis=0) for k in range(N + 1) for rows in itertools.combinations(range(len(found)), k)
    ]
    assert max(map(worth, unions)) == pytest.approx(max(0, *map(worth, SETS)), abs=1e-5)


@given(generators)
def test_flow_cuts_are_separated_exactly(rng):
    flow = 0.5 * whole_flow(rng) + 0.5 * whole_flow(rng)
    tail, head = np.nonzero(flow)
    use = rng.random(len(tail)) / 2
    arcs = ResourceArcs(tail, head, use, 0.1 * (tail < N), (1 - use) * (tail < N))
    spare = rng.random(N) * rng.choice([0, 0.2])

    def violation(members):
        return arcs.coefficients(members) @ flow[tail, head] - spare[members].sum()

    found = overdrawn_sets(arcs, flow[tail, head], N, 1e-6, spare)
    assert bool(len(found)) == (max(map(violation, SETS)) > 1e-6)
    assert all(violation(members) > 0 for members in found)


@given(generators, st.integers(1, 3))
def test_the_cover_search_agrees_with_enumeration(rng, robots):
    lengths = np.where(rng.random((N + 1, N + 1)) < 0.2, 2**30, rng.integers(0, 100, (N + 1, N + 1)))
    metres, demand = shortest_paths(lengths.astype(np.int32), N), rng.integers(0, 4, N)
    range_m, customers = int(rng.integers(80, 260)), np.arange(1, N, dtype=np.int32)

    def drivable(group):
        tours = ((N, *order, N) for order in itertools.permutations(group))
        shortest = min(sum(int(metres[pair]) for pair in itertools.pairwise(tour)) for tour in tours)
        return shortest <= range_m and demand[group].sum() <= 8

    coverable = any(
        all(drivable(customers[np.array(labels) == robot]) for robot in range(robots))
        for labels in itertools.product(range(robots), repeat=len(customers))
    )
    verdict = CoverSearch(Battery(metres, range_m), demand, 8).verdict(customers, robots)
    assert verdict == (COVERED if coverable else IMPOSSIBLE)


def test_the_depot_is_no_short_cut():
    lengths = np.array([[0, 90, 1], [90, 0, 1], [1, 1, 0]], np.int32)
    assert shortest_paths(lengths, 2)[0, 1] == 90


def test_the_battery_calls_for_robots_that_the_load_does_not():
    metres = np.array([[0, 30, 40], [30, 0, 40], [40, 40, 0]], np.int32)
    one_route = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])
    for range_m, robots in ((109, [2]), (110, [])):
        found = CapacitySeparator(np.ones(2, np.int64), 9, Battery(metres, range_m)).separate(one_route)
        assert [cut.robots for cut in found] == robots


@given(generators, st.integers(1, 2))
def test_shortest_paths_take_arcs_of_no_length_and_pass_no_depot(rng, depots):
    lengths = rng.choice([0, 1, 5, 20, 2**30], (N + depots, N + depots))
    expected = lengths * (1 - np.eye(N + depots, dtype=np.int64))
    for via in range(N):
        expected = np.minimum(expected, expected[:, via, None] + expected[via])
    assert np.array_equal(shortest_paths(lengths.astype(np.int32), N), expected)


def test_shortest_paths_can_be_stopped_early():
    def stop():
        raise TimeoutError

    began = time.process_time()
    with pytest.raises(TimeoutError):
        shortest_paths(np.ones((2001, 2001), np.int32), 2000, stop)
    assert time.process_time() - began < 2
