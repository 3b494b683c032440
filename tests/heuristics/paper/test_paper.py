"""Each step of the paper's method, on a case small enough to follow."""

from types import SimpleNamespace

import numpy as np
import pytest

from heuristics.core.progress import Progress
from heuristics.paper import drp as algorithms
from heuristics.paper.portions import Portions, build_portions, cluster, perturb, road_distances
from heuristics.paper.step import DestroyAndRepair, customers_on_routes
from heuristics.settings import HeuristicSettings
from instances.examples.generator import generate
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.runtime.budget import Budget
from tests.harbour import harbour
from tests.heuristics.streets import groups, on_a_line, on_foot, run, search_state

# Four clusters, with gaps of 100, 140 and 1000 between them.
STREET = (0, 10, 20, 120, 130, 140, 280, 290, 300, 1300, 1310, 1320)
CLUSTERS = [np.arange(first, first + 3) for first in (0, 3, 6, 9)]


def rng(seed=0):
    return np.random.default_rng(seed)


def graph(*neighbours):
    """Cluster i holds customer i alone. Its border with any neighbour is 100, 101, 102."""
    borders = [{j: np.arange(100, 103) for j in adjacent} for adjacent in neighbours]
    return Portions([np.array([i]) for i in range(len(neighbours))], borders)


def destroyed(portions, levels=(1, 2, 3), accept=lambda cluster, size: True, seed=0):
    calls = []

    def step(customers):
        calls.append((int(customers[0]), len(customers)))
        return accept(*calls[-1])

    unlimited = SimpleNamespace(destroy_and_repair=step, limit_reached=lambda: None)
    assert algorithms.drp(portions, unlimited, levels, rng(seed)) is None
    return calls


def test_cheapest_insertion_starts_near_the_depot_and_solomon_far_from_it():
    network = on_a_line(100, 200, 300, capacity=2)
    assert groups(run(network, "ci").tours) == [[0, 1], [2]]
    assert groups(run(network, "si").tours) == [[0], [1, 2]]


def test_construction_inserts_at_the_cheapest_position():
    square = on_foot([(100, 0), (0, 100), (100, 100)])
    assert run(square, "ci").cost == run(square, "si").cost == 400


@pytest.mark.parametrize("method", ["ci", "si"])
def test_construction_takes_a_dearer_position_or_a_later_window_to_be_in_time(method):
    windows = [[(100, 100)], [(0, 150), (400, 400)], [(300, 300)], [(600, 650)], [(120, 130)]]
    tours = run(on_a_line(100, 200, 300, 50, -120, windows=windows), method).tours
    assert sorted(tour.customers for tour in tours) == [(0, 2, 1, 3), (4,)]


def test_construction_keeps_the_battery():
    fleet = [{"id": "robot", "capacity": 9, "range_m": 400}]
    assert groups(run(on_a_line(100, 200, -100, fleet=fleet), "ci").tours) == [[0, 1], [2]]


@pytest.mark.parametrize("method", ["ci", "si"])
def test_a_customer_beyond_walking_gets_a_route_of_their_own_that_the_search_then_merges(method):
    network = build_network(harbour())
    assert groups(run(network, method).tours) == [[0], [1]]
    assert groups(run(network, "drp", initial=method, iterations=5).tours) == [[0, 1]]


def test_clusters_are_the_groups_of_near_customers():
    d = road_distances(on_a_line(0, 10, 20, 1000, 1010, 1020))
    for seed in range(10):
        assert sorted(sorted(c.tolist()) for c in cluster(d, 2, rng(seed), Budget())) == [[0, 1, 2], [3, 4, 5]]


def test_customers_at_one_address_leave_no_cluster_empty():
    clusters = cluster(road_distances(on_a_line(5, 5, 5, 5)), 3, rng(), Budget())
    assert sorted(map(len, clusters)) == [1, 1, 2]


def test_a_missing_walk_counts_as_far_and_a_one_way_walk_as_near():
    d = road_distances(on_a_line(0, 10, 50, missing=[(0, 1), (0, 2), (2, 0)]))
    assert d[0].tolist() == [0, 10, 80]


@pytest.mark.parametrize(
    ("beta", "adjacent"),
    [
        (1.0, [[1], [0, 2], [1, 3], [2]]),  # each to its closest
        (1.16, [[1], [0, 2], [1, 3], [2]]),  # clusters 1 and 3 are 1160 apart, which is not below 1.16 * 1000
        (1.17, [[1], [0, 2, 3], [1, 3], [1, 2]]),
    ],
)
def test_adjacency(beta, adjacent):
    portions = build_portions(road_distances(on_a_line(*STREET)), CLUSTERS, beta)
    assert [portions.adjacent(i) for i in range(4)] == adjacent


def test_a_portion_grows_by_the_nearest_customers_of_each_adjacent_cluster():
    portions = build_portions(road_distances(on_a_line(*STREET)), CLUSTERS, 1.0)
    assert portions.enlarged(1, 1).tolist() == [3, 4, 5, 2, 6]
    assert portions.enlarged(1, 2).tolist() == [3, 4, 5, 2, 1, 6, 7]


def test_a_portion_is_whole_routes():
    state = search_state(on_a_line(1, 2, 3, 4, 5), [Tour(0, (0, 3)), Tour(0, (1,)), Tour(0, (4, 2))])
    found = np.empty(5, np.int32)
    assert found[: customers_on_routes(state.solution.current, np.array([2, 3, 4]), found)].tolist() == [4, 2, 0, 3]


def test_portions_are_taken_last_in_first_out():
    #  3 - 1 - 0 - 2 - 4
    portions = graph([1, 2], [0, 3], [0, 4], [1], [2])
    orders = {tuple(i for i, _ in destroyed(portions, seed=seed)) for seed in range(40)}
    assert orders == {(0, 2, 4, 1, 3), (1, 3, 0, 2, 4), (2, 4, 0, 1, 3), (3, 1, 0, 2, 4), (4, 2, 0, 1, 3)}


def test_a_disconnected_graph_is_seeded_again():
    assert sorted(i for i, _ in destroyed(graph([1], [0], [3], [2]))) == [0, 1, 2, 3]


def test_h_grows_until_a_repair_is_accepted_and_starts_again_at_each_portion():
    calls = destroyed(graph([1], [0, 2], [1]), accept=lambda i, size: (i, size) in [(0, 2), (1, 5)])
    assert [[size for j, size in calls if j == i] for i in range(3)] == [[2], [3, 5], [2, 3, 4]]


def test_perturbation_moves_every_distance_up_or_down_by_gamma():
    perturbed = perturb(np.full((30, 30), 1000, np.float32), 0.1, rng(), Budget())
    values, counts = np.unique(perturbed.round(), return_counts=True)
    assert values.tolist() == [900, 1100]
    assert counts.min() > 400


def test_perturbation_changes_the_clusters():
    d = road_distances(on_a_line(0, 0, 0, 500, 1000, 1000, 1000))
    sides = set()
    for seed in range(20):
        clusters = cluster(perturb(d, 0.1, rng(seed), Budget()), 2, rng(1), Budget())
        sides.add(next(0 in members for members in clusters if 3 in members))
    assert sides == {True, False}


def test_each_diversification_perturbs_the_original_distances(monkeypatch):
    seen, d = [], road_distances(on_a_line(*STREET))
    monkeypatch.setattr(algorithms, "build_portions", lambda d, *others: seen.append(d) or build_portions(d, *others))
    outcome = run(on_a_line(*STREET), "drp", k=1, h_max=1, iterations=4, gamma=0.5)
    assert outcome.statistics["diversifications"] == outcome.statistics["destroys"] == 4
    assert (seen[0] == d).all()
    assert all(set((later[0, 1:] / d[0, 1:]).tolist()) <= {0.5, 1.5} for later in seen[1:])


def test_rdr_destroys_a_seed_and_those_closest_to_it():
    seen = []
    step = SimpleNamespace(
        destroy_and_repair=lambda customers: seen.append(tuple(customers.tolist())),
        limit_reached=lambda: "iterations" if len(seen) == 50 else None,
    )
    d = road_distances(on_a_line(0, 10, 30, 70))
    assert algorithms.random_destroy_and_repair(d, step, 3, rng()) == "iterations"
    assert set(seen) == {(0, 1, 2), (1, 0, 2), (2, 1, 0), (3, 2, 1)}


def step_from(network, tours, **settings):
    state = search_state(network, tours)
    return state, DestroyAndRepair(state, Progress(network, Budget()), HeuristicSettings("drp", **settings), rng())


def test_a_tie_is_accepted_and_a_worse_plan_is_not():
    network = on_a_line(100, 200, 300, capacity=2)
    state, step = step_from(network, [Tour(0, (0,)), Tour(0, (1, 2))])
    assert step.destroy_and_repair(np.array([0]))
    assert not step.destroy_and_repair(np.array([0, 1]))  # in this order, the repair pairs 0 with 1
    assert (state.cost, groups(state.tours())) == (800, [[0], [1, 2]])


def test_multi_start_repair_finds_an_order_that_the_single_one_misses():
    network, start = on_a_line(100, 200, 300, capacity=2), [Tour(0, (0, 1)), Tour(0, (2,))]
    for repair, cost in (("single", 1000), ("multi", 800)):
        state, step = step_from(network, start, repair=repair)
        step.destroy_and_repair(np.array([0, 2]))
        assert state.cost == cost


@pytest.mark.parametrize("method", ["drp", "rdr"])
@pytest.mark.parametrize("initial", ["ci", "si"])
@pytest.mark.parametrize("repair", ["single", "multi"])
def test_all_settings_of_the_paper_run_and_report_its_table(method, initial, repair):
    network = build_network(generate(30, 20, seed=1))
    first = run(network, initial)
    outcome = run(network, method, initial=initial, repair=repair, iterations=20)
    table = outcome.statistics
    assert (table["first_cost_s"], table["first_routes"]) == (first.cost, len(first.tours))
    assert (table["final_cost_s"], table["final_routes"]) == (outcome.cost, len(outcome.tours))
    assert outcome.cost < first.cost
    assert table["destroys"] == 20
    assert (table["diversifications"] > 0) == (method == "drp")
