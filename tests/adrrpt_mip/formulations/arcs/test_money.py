"""The arc formulations with priced robots and with customers who may be skipped."""

import csv
import itertools
import math
import random
import re
import runpy
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from pyscipopt import quicksum

import adrrpt_mip as ad
from adrrpt_mip.formulations.arcs.lazy.cuts import ARC_FAMILIES, CutSeparator
from adrrpt_mip.formulations.arcs.lazy.enforcement import Enforcement
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from tests.adrrpt_mip.formulations.arcs.plans import all_plans
from tests.brute_force import optimum
from tests.conftest import SHARED
from tests.harbour import harbour
from tests.highs import read_lp
from tests.random_instances import random_day

CASES = SHARED / "day-cases"
COLUMNS = {"money": "money_cents", "travel": "travel_s", "duration": "duration_s"}


def cases_in_money():
    optima = CASES / "optima.csv"
    for row in csv.DictReader(optima.read_text().splitlines()) if optima.is_file() else []:
        path = CASES / f"{row['instance']}.json"
        text = path.read_text()
        if re.search(r'"turnaround_s":\s*\d', text) or not re.search('price|"money"', text):
            continue
        for formulation, start, objective in itertools.product(ARC_FORMULATIONS, ("none", "drp-plus"), COLUMNS):
            name, cost = row["instance"], row[COLUMNS[objective]]
            # The numbered cases are the larger ones, with a full timetable.
            is_quick = objective == "money" and (
                not name[-1].isdigit() or (formulation, start) == ("two-index", "none")
            )
            yield pytest.param(
                path,
                None if cost == "infeasible" else int(cost),
                {"formulation": formulation, "objective": objective, "warm_start": start},
                id=f"{name}-{formulation}-{objective}-{start}",
                marks=[] if is_quick else [pytest.mark.slow],
            )


def priced_harbour(a=None, b=None, **changes):
    """Its one route costs 5 for the robot, 17 for its 1700 s, 0.60 for its 600 m and 2 for its rides."""
    instance = harbour(objective="money", prices={"hour": 36, "km": 1, "ride": 1}, robot_price=5, **changes)
    customers = [{**dict(each), "skip_price": price} for each, price in zip(instance.customers, (a, b), strict=True)]
    return instance.replace(customers=customers)


def assert_proved(result, cost):
    assert (result.status, result.cost, result.bound) == ("infeasible" if cost is None else "optimal", cost, cost)


@pytest.mark.parametrize(("path", "cost", "arguments"), list(cases_in_money()))
def test_the_reference_optima_are_proved(path, cost, arguments, tmp_path):
    result = ad.solve(path, time_limit=None, **arguments)
    assert_proved(result, cost)
    result.write(tmp_path / "result.json")
    second = runpy.run_path(str(SHARED / "check_plan.py"))
    assert second["check"](second["Instance"](second["read"](path)), second["read"](tmp_path / "result.json")) == cost


@pytest.mark.parametrize("seed", range(16))
def test_each_formulation_agrees_with_brute_force(seed):
    instance = random_day(seed, 3 + seed % 2, turnaround=False)
    cost = optimum(instance, "money")
    for formulation in ARC_FORMULATIONS:
        assert_proved(ad.solve(instance, formulation=formulation, warm_start="none", heuristics=seed % 4 < 2), cost)


def test_costs_of_a_hundred_billion_units_leave_the_lps_solvable():
    instance = random_day(5, 5, turnaround=False, prices={"hour": 59.33, "km": 3.97, "ride": 9.41})
    customers = [{**dict(each), "skip_price": 46_562.27 + k} for k, each in enumerate(instance.customers)]
    instance = instance.replace(customers=customers, robot_price=36_250.01)
    cost = optimum(instance, "money")
    assert_proved(ad.solve(instance, formulation="two-index", warm_start="none"), cost)
    root = ad.bound(instance, formulation="time-expanded", warm_start="none").root_bounds
    assert 0 < root["lp"] <= root["cuts"] <= cost


def points_of_plans(instance, graph, index):
    """Every plan, for each choice of the customers who are skipped."""
    network, scheduler = graph.network, Scheduler(graph.network)
    for flags in np.ndindex(*[2] * len(network.skippable)):
        served = np.setdiff1d(range(network.n_customers), network.skippable[np.flatnonzero(flags)]).tolist()
        for plan in all_plans(instance.replace(customers=[instance.customers[k] for k in served]), "duration"):
            tours = [Tour(tour.fleet, tuple(served[k] for k in tour.customers)) for tour in plan]
            yield index.values_of_plan(tours, [graph.cheapest_path(tour) for tour in tours], scheduler)


def random_points(rng, graph, index):
    """Routes and cycles on random arcs, drivable or not, with some customers skipped."""
    network = graph.network
    for _ in range(100):
        served = [k for k in range(network.n_customers) if k not in network.skippable or rng.random() < 0.7]
        order, fleet = rng.sample(served, len(served)), rng.randrange(network.courier)
        cut = rng.randint(0, len(order))
        tours = [Tour(fleet, tuple(part)) for part in (order[:cut], order[cut:]) if part]
        legs = [graph.along(tour) for tour in tours]
        if tours and rng.random() < 0.4:
            legs[0] = [*legs[0][1:-1], graph.between(fleet, tours[0].customers[-1], tours[0].customers[0])]
        if all(map(all, legs)):
            yield index.values(tours, [np.array([rng.choice(arcs) for arcs in each]) for each in legs], [0] * len(legs))


def test_every_cut_is_valid_whoever_is_skipped():
    found = Counter()
    for seed in range(24):
        instance, rng = random_day(seed, 4, turnaround=False), random.Random(seed)
        graph = Multigraph(build_network(instance), Budget())
        index = VariableIndex(graph)
        plans = np.array(list(points_of_plans(instance, graph, index))) if len(graph.network.skippable) else []
        if not len(plans):
            continue
        cuts = CutSeparator(graph, index, Budget())
        enforcement = Enforcement(graph, index, cuts, Scheduler(graph.network), Budget())
        assert all(enforcement.check(values).is_feasible for values in plans[:: 1 + len(plans) // 10])
        points = list(random_points(rng, graph, index))[:15]
        for point in points:
            mixed = 0.6 * point + 0.4 * rng.choice(points)
            made = [(point, cut) for cut in enforcement.check(point).cuts]
            made += [(mixed, cut) for family in ARC_FAMILIES for cut in cuts.separate(family, mixed)]
            for at, cut in made:
                found[cut.meaning.inequality, (cut.meaning.robots or 0) > 1] += 1
                assert cut.violation(at) > 0, (seed, cut)
                assert (plans[:, cut.positions] @ cut.coefficients <= cut.most + 1e-9).all(), (seed, cut)
    assert {("capacity-served", False), ("capacity-served", True), ("resource-flow", False)} <= set(found)


@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
def test_a_users_rows_can_force_and_forbid_skipping(formulation):
    def solved(instance, skipped):
        def add_row(model):
            assert "cost_s" not in model.legs
            from_a_to_b = model.legs.query("origin == 'a' and destination == 'b'")
            assert from_a_to_b["cost_cents"].tolist() == [55]
            model.scip.addCons(quicksum(map(model.skip, "ab")) == skipped)

        result = ad.solve(instance, formulation=formulation, on_model=add_row)
        return result.status, result.cost, result.skipped

    assert solved(priced_harbour(1, 2), skipped=0) == ("optimal", 2460, ())
    assert solved(priced_harbour(50, 60), skipped=2) == ("optimal", 11_000, ("a", "b"))


def test_the_roots_duals_add_up_in_cents():
    instance = ad.generate(10, 8, seed=1).replace(objective="money", prices={"hour": 1.2, "ride": 0.5}, robot_price=25)
    customers = [{**dict(each), "skip_price": 6 + 2 * k} for k, each in enumerate(instance.customers)]
    result = ad.bound(instance.replace(customers=customers), formulation="two-index", warm_start="none")
    root = result.statistics["root_lp"]
    assert sum(row["rhs"] * row["dual"] for row in root["cuts"] + root["duals"]) == pytest.approx(root["value_cents"])
    assert root["value_cents"] <= result.bound
    assert all(cut["terms"] for cut in root["cuts"] if cut["inequality"] == "capacity-served")


@pytest.mark.parametrize(
    ("formulation", "changes"),
    [("time-expanded", {}), ("two-index", {}), ("routes", {}), ("routes", {"turnaround_s": 60, "capacity": 3})],
)
def test_an_exported_file_names_its_unit_and_has_the_roots_value(formulation, changes, tmp_path):
    instance, path = priced_harbour(30, 12.01, **changes), tmp_path / "model.lp"
    sentences = ad.export(instance, path, formulation=formulation, cuts=True)
    cents_a_unit = Fraction(re.search(r"objective money in units of (\S+) cent", path.read_text().splitlines()[0])[1])
    lp = read_lp(path)
    value = lp.value() * cents_a_unit
    assert float(re.search(r"\((\S+) cents\)", sentences[0])[1]) == pytest.approx(value)
    assert 0 < math.ceil(value - 1e-6) <= optimum(instance, "money")
    assert {"skip_0", "skip_1"} <= set(lp.variables)
    assert ("robots_0" in lp.variables) == bool(changes)


def test_what_an_arc_model_cannot_keep_is_refused_by_name(tmp_path):
    reloading = priced_harbour(turnaround_s=60)
    with pytest.raises(ad.InputError, match=r"two-index gives each robot one route.*turnaround_s of fleet 'robot'"):
        ad.export(reloading, tmp_path / "model.lp")
    with pytest.raises(ad.InputError, match="needs the objective travel"):
        ad.solve(priced_harbour(), as_printed=True)
