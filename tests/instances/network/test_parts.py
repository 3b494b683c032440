import numpy as np
import pytest

from instances.examples.generator import generate
from instances.network.layout import layout_of
from instances.network.least_costs import least_costs
from instances.network.network import build_network
from instances.network.parts import PartMaker, bisect
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.tour_network import tour_network
from instances.problem.cost_model import rates_of
from instances.problem.model import WalkPairs
from instances.runtime.budget import Budget, OutOfBudgetError
from tests.heuristics.streets import on_foot
from tests.random_instances import DURATION, OTHER_RATES, TRAVEL, random_instance

RATES = [TRAVEL, DURATION, *OTHER_RATES]


def drawn(seed):
    return random_instance(seed, customers=6, windows=seed % 4 == 0), RATES[seed % len(RATES)]


def as_pairs(instance):
    origin, destination = np.nonzero(instance.walking.metres >= 0)
    metres = instance.walking.metres[origin, destination]
    return instance.replace(walking=WalkPairs(origin.astype(np.int32), destination.astype(np.int32), metres))


@pytest.mark.parametrize("seed", range(30))
def test_a_tour_costs_the_same_in_a_part_as_in_the_whole(seed):
    instance, rates = drawn(seed)
    instance = as_pairs(instance) if seed % 2 else instance
    part = PartMaker(instance, rates, Budget()).part(np.array([4, 1, 3]), Budget())
    tours = [Tour(fleet, order) for fleet in range(len(instance.fleet)) for order in [(1,), (4, 3), (3, 1, 4)]]
    inner = [part.inward(tour) for tour in tours]
    assert [part.outward(tour) for tour in inner] == tours
    in_the_part = Scheduler(part.network(Budget())).costs(inner)
    assert in_the_part == Scheduler(build_network(instance, rates)).costs(tours)


@pytest.mark.parametrize("seed", range(30))
def test_a_network_of_some_tours_has_their_true_costs_or_without_rides_no_less(seed):
    instance, rates = drawn(seed)
    whole, tours = build_network(instance, rates), [Tour(0, (2,)), Tour(0, (5, 0)), Tour(0, (1, 4, 3))]
    true = Scheduler(whole).costs(tours)
    riding, walking = (
        Scheduler(tour_network(instance, whole.transit, tours, Budget(), rides_between_customers=rides)).costs(tours)
        for rides in (True, False)
    )
    assert riding == true
    assert all(cost is None or cost >= least for cost, least in zip(walking, true, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_no_link_costs_less_than_the_least_cost_of_its_pair(seed):
    instance, rates = drawn(seed)
    assert (least_costs(instance, rates, Budget()).least_cost <= build_network(instance, rates).least_cost).all()


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_with_no_range_the_least_costs_are_those_of_the_links(objective):
    instance = generate(12, 4, range_m=None, depots=2)
    costs = least_costs(instance, rates_of(instance, objective), Budget(), threads=2)
    assert np.array_equal(costs.least_cost, build_network(instance, objective).least_cost)


def test_least_costs_that_are_cut_short_are_not_returned():
    with pytest.raises(OutOfBudgetError):
        least_costs(random_instance(0), TRAVEL, Budget(0))


@pytest.mark.parametrize("count", [1, 2, 3, 7])
@pytest.mark.parametrize("rng", [None, np.random.default_rng(0)])
def test_bisecting_gives_groups_of_equal_weight(count, rng):
    points = np.random.default_rng(count).normal(size=(210, 3))
    groups = bisect(points, np.ones(210, np.int64), count, rng)
    assert sorted(np.concatenate(groups)) == list(range(210))
    assert [len(group) for group in groups] == [210 // count] * count


def test_bisecting_copes_with_one_address_and_with_more_groups_than_points():
    assert [len(group) for group in bisect(np.zeros((4, 3)), np.ones(4, np.int64), 2)] == [2, 2]
    assert [len(group) for group in bisect(np.eye(3), np.ones(3, np.int64), 8)] == [1, 1, 1]


@pytest.mark.parametrize("form", [lambda instance: instance, as_pairs])
def test_a_layout_from_walks_alone_keeps_two_villages_apart(form):
    instance = form(on_foot([(900 * (k % 2) + k, 3 * k) for k in range(10)]).instance)
    groups = bisect(layout_of(instance), np.ones(10, np.int64), 2)
    assert sorted(sorted(group.tolist()) for group in groups) == [[0, 2, 4, 6, 8], [1, 3, 5, 7, 9]]
