import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import adrrpt_mip as ad
from instances.network.scheduler import Scheduler
from tests.bus_networks import bus_network
from tests.profiled import force_profiles
from tests.random_instances import random_data, random_instance, sparse_instance
from tests.test_docs import blocks

OBJECTIVES = ["travel", "duration"]


@pytest.fixture(scope="module")
def rome():
    return ad.Evaluator(ad.generate(12, 10, seed=3, depots=2))


def random_routes(instance, seed, count, longest=4):
    rng, n = random.Random(seed), len(instance.customers)
    return [rng.sample(range(n), rng.randint(1, min(n, longest))) for _ in range(count)]


def padded(routes, dtype=np.int64):
    return np.array([route + [-1] * (max(map(len, routes)) - len(route)) for route in routes], dtype)


def checked_cost(instance, route, objective, fleet=None):
    """The checker's figure for the route that `schedule` gives."""
    try:
        _, figures = ad.schedule(instance, [instance.customers[k].id for k in route], objective=objective, fleet=fleet)
    except ad.BrokenRuleError:
        return math.inf
    return figures.travel_s if objective == "travel" else figures.duration_s


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("windows", [False, True])
def test_every_form_of_a_route_costs_what_the_checker_says_of_its_schedule(objective, windows):
    seen = []
    for seed in range(25):
        instance = random_instance(seed, windows=windows)
        evaluator, routes = ad.Evaluator(instance, objective=objective), random_routes(instance, seed, 6)
        fleet = random.Random(seed).choice([None, *(each.id for each in instance.fleet if each.count != 0)])
        expected = [checked_cost(instance, route, objective, fleet) for route in routes]
        by_id = [[evaluator.ids[k] for k in route] for route in routes]
        for form in (routes, by_id, padded(routes), padded(routes, np.int8), map(np.array, routes)):
            assert evaluator.costs(form, fleet=fleet).tolist() == expected, seed
        assert [evaluator.cost(route, fleet=fleet) for route in routes + by_id] == 2 * expected, seed
        seen += expected
    assert 15 < seen.count(math.inf) < len(seen) - 30


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_large_timetable_gets_true_costs_or_on_request_those_of_real_schedules(objective, monkeypatch):
    cases = []
    towns = [sparse_instance(seed, customers=10, windows=seed % 2 == 1) for seed in range(6)]
    short_of_battery = [bus_network(seed, side=8, lines=4) for seed in range(1, 5)]
    short_of_battery = [each.replace(fleet=[{**dict(each.fleet[0]), "range_m": 2500}]) for each in short_of_battery]
    for seed, instance in enumerate(towns + short_of_battery):
        routes = random_routes(instance, seed, 150, longest=3)
        cases.append((instance, routes, ad.Evaluator(instance, objective=objective).costs(routes)))
    force_profiles(monkeypatch)
    refined = 0
    for instance, routes, true in cases:
        evaluator = ad.Evaluator(instance, objective=objective)
        at_first = evaluator._costs.real.network
        assert [evaluator.cost(route) for route in routes[:50]] == true[:50].tolist()
        assert evaluator.costs(routes).tolist() == true.tolist()
        assert [checked_cost(instance, route, objective) for route in routes[:3]] == true[:3].tolist()
        assert (ad.Evaluator(instance, objective=objective, exact=False).costs(routes) >= true).all()
        refined += evaluator._costs.real.network is not at_first
    assert refined


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_route_costs_less_than_its_links(objective):
    for seed in range(10):
        instance = random_instance(seed, customers=5)
        evaluator, fleet = ad.Evaluator(instance, objective=objective), instance.fleet[0]
        depot = 5 + [each.id for each in instance.depots].index(fleet.depot)
        for route in random_routes(instance, seed, 10):
            over_links = evaluator.link_costs[[depot, *route], [*route, depot]].sum()
            assert over_links <= evaluator.cost(route, fleet=fleet.id)
    links = ad.links(instance, objective=objective).groupby(["origin", "destination"]).cost_s.min()
    assert evaluator.link_costs[0, 1] == links["C0", "C1"]
    assert not evaluator.link_costs.flags.writeable
    assert not evaluator.demands.flags.writeable


def test_a_plan_goes_to_numbers_and_back_into_a_solver(rome):
    found = ad.heuristic(rome.instance, method="ci")
    routes = rome.numbered(found)
    cost = rome.costs(routes).sum()
    assert cost <= found.cost_s
    for form in ([*routes, []], padded(routes)):
        assert ad.heuristic(rome.instance, method="ci", initial=rome.plan(form)).cost_s == cost
    first = rome.instance.fleet[0].id
    assert {route.fleet for route in rome.plan({first: [[k] for k in range(12)]})} == {first}


def test_routes_that_are_no_plan_are_refused_with_the_rule(rome):
    with pytest.raises(ad.InputError, match="c12"):
        rome.plan([[k] for k in range(11)])
    with pytest.raises(ad.InputError, match="capacity"):
        rome.plan([list(range(12))])
    with pytest.raises(ad.InputError, match="robot"):
        ad.Evaluator(ad.generate(3, 10).replace(robots=2)).plan([[0], [1], [2]])


def test_an_integer_is_a_number_even_where_ids_are_digits():
    data = random_data(1, customers=3)
    data["customers"] = [{**row, "id": k + 1} for k, row in enumerate(data["customers"])]
    evaluator = ad.Evaluator(ad.Instance(**data))
    assert evaluator.cost([1]) == evaluator.cost(["2"]) != evaluator.cost(["1"])
    with pytest.raises(ad.InputError, match="give an id as text"):
        evaluator.cost([3])


BAD_ROUTES = {
    "unknown id": (["c1", "x"], "no customer has the id 'x'"),
    "too high": ([0, 12], "no customer has the number 12"),
    "wraps in 32 bits": ([2**32], "no customer has the number 4294967296"),
    "huge": ([2**70], "no customer has the number"),
    "negative": ([-1], "no customer has the number -1"),
    "twice": ([3, "c2", "c4"], "'c4', number 3, comes twice"),
    "empty": ([], "at least one customer"),
    "float": ([1.0], "neither a customer's id nor"),
    "mask": (np.array([True, False]), "neither a customer's id nor"),
    "nested": ([[1]], "neither a customer's id nor"),
    "text": ("c1", "must be a list of customers"),
    "a number": (3, "must be a list of customers"),
    "none": (None, "must be a list of customers"),
    "set": ({1, 2}, "a set has no order"),
}
BAD_TABLES = {
    "too high": (np.array([[0, 1], [2, 12]]), "the number 12"),
    "wraps in 32 bits": (np.array([[0], [2**32]]), "the number 4294967296"),
    "unsigned": (np.array([[0], [255]], np.uint8), "the number 255"),
    "other padding": (np.array([[0, 1], [2, -2]]), "the number -2"),
    "a gap": (np.array([[0, 1, 2], [3, -1, 4]]), "the number -1"),
    "twice": (np.array([[0, 1], [2, 2]]), "comes twice"),
    "empty": (np.array([[0, 1], [-1, -1]]), "at least one customer"),
}


@pytest.fixture
def no_kernels(monkeypatch):
    monkeypatch.delattr(Scheduler, "complete_costs")


@pytest.mark.parametrize(("route", "message"), BAD_ROUTES.values(), ids=BAD_ROUTES)
def test_a_bad_route_is_refused_by_its_place(rome, no_kernels, route, message):
    with pytest.raises(ad.InputError, match=f"^route: .*{message}"):
        rome.cost(route)
    with pytest.raises(ad.InputError, match=rf"^routes\[1\]: .*{message}"):
        rome.costs([[0, 1], route])


@pytest.mark.parametrize(("table", "message"), BAD_TABLES.values(), ids=BAD_TABLES)
def test_a_bad_row_is_refused_by_its_place(rome, no_kernels, table, message):
    with pytest.raises(ad.InputError, match=rf"^routes\[1\]: .*{message}"):
        rome.costs(table)


def test_other_bad_arguments_are_refused(rome):
    for routes in (np.ones((2, 1)), np.arange(3), np.zeros((1, 1, 1), int), "c1", None):
        with pytest.raises(ad.InputError, match=r"must be a list|neither"):
            rome.costs(routes)
    with pytest.raises(ad.InputError, match="no fleet has the id 'van'"):
        rome.cost([0], fleet="van")
    with pytest.raises(ad.InputError, match="there are no robots"):
        ad.Evaluator(ad.generate(3, 10).replace(robots=0)).cost([0])
    for name, value in {"objective": "speed", "exact": "no", "threads": 0}.items():
        with pytest.raises(ad.InputError, match=name):
            ad.Evaluator(rome.instance, **{name: value})


def test_no_routes_have_no_costs_and_any_array_of_integers_will_do(rome):
    assert rome.costs([]).shape == rome.costs(np.empty((0, 3), int)).shape == (0,)
    table = np.array([[0, 2], [1, 3]], np.uint16).T
    assert rome.costs(table).tolist() == [rome.cost([0, 1]), rome.cost([2, 3])]


def test_threads_may_share_an_evaluator(rome):
    batches = [random_routes(rome.instance, seed, 2000) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(rome.costs, batches)), [rome.costs(batch) for batch in batches])


def test_the_examples_of_the_manual_run():
    names = {}
    exec("\n".join(blocks("docs/own-heuristic.md", "python")), names)
    assert ad.check(names["rome"], names["mine"]) < names["mine"].statistics["heuristic"]["first_cost_s"]
