"""Late paths, against enumeration."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.network.network import build_network
from instances.network.service_times import service_times
from separation.late_paths import Hours, late_paths, shortest_late_stretch
from tests.walkers import on_foot

N = 5
generators = st.integers(0, 10**6).map(np.random.default_rng)


def drawn(rng):
    """The tables and hours of an instance with two windows a customer, and a judge of whether a path is late."""
    opening = rng.integers(2, 14, (N, 2)) * 50
    windows = [[(int(opens), int(opens + rng.choice([0, 100, 300]))) for opens in row] for row in opening]
    network = build_network(on_foot(*windows), "travel")
    times = service_times(network, 0)

    def is_late(path):
        now = 0
        for customer in path:
            now = min((max(now + 100, a) for a, b in windows[customer] if now + 100 <= b), default=np.inf)
        return now == np.inf

    return network.tables, Hours(times.earliest, times.latest), is_late


@settings(max_examples=60)
@given(generators)
def test_the_stretch_is_the_shortest_that_is_late(rng):
    tables, hours, is_late = drawn(rng)
    path = rng.permutation(N).astype(np.int32)
    late = [last - first for first, last in itertools.combinations(range(N + 1), 2) if is_late(path[first:last])]
    stretch = shortest_late_stretch(tables, hours, path)
    assert (stretch is None) == (not late)
    assert stretch is None or (is_late(path[stretch]) and len(path[stretch]) == min(late))


@settings(max_examples=60)
@given(generators)
def test_a_path_is_found_whenever_a_tournament_inequality_is_violated(rng):
    tables, hours, is_late = drawn(rng)
    flow = np.zeros((N, N))
    for share in (0.5, 0.3, 0.2):
        order = rng.permutation(N)
        flow[order[:-1], order[1:]] += share

    def is_violated(path):
        forward = sum(flow[leg] for leg in itertools.combinations(path, 2))
        return is_late(path) and all(flow[leg] for leg in itertools.pairwise(path)) and forward > len(path) - 1.95

    found = late_paths(tables, hours, flow)
    every = (path for size in range(2, N + 1) for path in itertools.permutations(range(N), size))
    assert all(map(is_violated, found))
    assert bool(found) == any(map(is_violated, every))
