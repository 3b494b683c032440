"""What windows do to the arc formulations: the legs that they drop, the cuts that they give, and the optima."""

import csv
import itertools
import json
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adrrpt_mip as ad
from adrrpt_mip.formulations.arcs.lazy.cuts import CutSeparator
from adrrpt_mip.formulations.arcs.lazy.enforcement import Enforcement
from adrrpt_mip.formulations.arcs.lazy.rounding import round_to_plan
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.robot_index import RobotIndex
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from tests.adrrpt_mip.formulations.test_exactness import assert_cold_and_warm_match_brute_force, assert_proves
from tests.conftest import SHARED
from tests.random_instances import random_instance
from tests.walkers import on_foot


def graph_of(instance, objective="duration"):
    return Multigraph(build_network(instance, objective), Budget())


def legs_of(graph, arcs=slice(None)):
    return set(zip(graph.arcs.tail[arcs].tolist(), graph.arcs.head[arcs].tolist(), strict=True))


def test_a_leg_that_must_be_late_has_no_arc():
    assert legs_of(graph_of(on_foot([(0, 100)], [(200, 300)]))) == {(2, 0), (2, 1), (0, 1), (0, 2), (1, 2)}


def test_a_robot_has_no_arc_at_a_customer_whom_the_clock_parts_from_its_leader():
    graph = graph_of(on_foot([(500, 500)], None, [(550, 550)]))
    robots = RobotIndex(graph)
    assert legs_of(graph, robots.arcs_of(robots.robot_of(Tour(0, (2,))))) == set(itertools.permutations([1, 2, 3], 2))


def test_the_least_wait_is_the_least_over_all_windows():
    graph = graph_of(on_foot([(100, 150), (1000, 1100)], [(600, 700), (1500, 1600)]))
    # From 1100 the robot arrives at 1200, and from 700 it is back at 800.
    assert [graph.times.least_wait[graph.between(0, *leg)[0]] for leg in ((0, 1), (1, 0))] == [300, 200]


def test_only_the_late_part_of_a_route_is_cut_off_with_the_arcs_that_skip_ahead():
    graph = graph_of(on_foot(None, [(1000, 1100)], None, [(1000, 1150)], None), "travel")
    index, tour = VariableIndex(graph), Tour(0, (0, 1, 2, 3, 4))
    enforcement = Enforcement(graph, index, CutSeparator(graph, index, Budget()), Scheduler(graph.network), Budget())
    (cut,) = enforcement.check(index.values([tour], [np.concatenate(graph.along(tour))], [0])).cuts
    assert (legs_of(graph, cut.positions), cut.most) == ({(1, 2), (2, 3), (1, 3)}, 1)


def test_the_root_pays_for_a_wait_that_no_single_leg_forces():
    # The one robot serves the first at 100 and the last at 2000, and is back at 2100.
    instance = on_foot([(100, 100)], [(200, 1900)], [(200, 1900)], [(2000, 2000)], robots=1)
    result = ad.bound(instance, formulation="two-index", objective="duration", warm_start="none")
    assert result.root_bounds["lp"] == pytest.approx(500)
    assert result.root_bounds["cuts"] == pytest.approx(2100)


def test_rounding_keeps_the_direction_of_the_flow():
    scheduler = Scheduler(build_network(on_foot(None, None, [(0, 3000)]), "travel"))
    flow = np.zeros((4, 4))
    flow[[3, 2, 1, 0], [2, 1, 0, 3]] = 0.9
    assert round_to_plan(flow, scheduler, Budget()) == [Tour(0, (2, 1, 0))]


@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), objective=st.sampled_from(["travel", "duration"]), customers=st.integers(2, 4))
def test_cold_and_warm_match_brute_force(formulation, seed, objective, customers):
    assert_cold_and_warm_match_brute_force(formulation, random_instance(seed, customers, windows=True), objective)


def day_cases():
    """Those with no prices and no turnaround."""
    optima = SHARED / "day-cases" / "optima.csv"
    for row in csv.DictReader(optima.read_text().splitlines()) if optima.is_file() else []:
        name = row["instance"]
        fleets = json.loads(optima.with_name(f"{name}.json").read_text())["fleet"]
        if not row["money_cents"] and all(fleet.get("turnaround_s") is None for fleet in fleets):
            for formulation, start in itertools.product(ARC_FORMULATIONS, ("none", "drp")):
                slow = name[-1].isdigit() and (formulation, start) != ("two-index", "none")
                marks = [pytest.mark.slow] * slow
                yield pytest.param(row, formulation, start, id=f"{name}-{formulation}-{start}", marks=marks)


@pytest.mark.parametrize(("row", "formulation", "start"), list(day_cases()))
def test_day_cases(shared, tmp_path, row, formulation, start):
    path, second = shared / "day-cases" / f"{row['instance']}.json", runpy.run_path(str(shared / "check_plan.py"))
    for objective in ("travel", "duration"):
        cost = None if row[f"{objective}_s"] == "infeasible" else int(row[f"{objective}_s"])
        result = ad.solve(path, formulation=formulation, objective=objective, warm_start=start, time_limit=None)
        assert_proves(result, cost)
        result.write(tmp_path / "result.json")
        instance, written = second["Instance"](second["read"](path)), second["read"](tmp_path / "result.json")
        assert second["check"](instance, written) == cost
