"""Every formulation proves the true optimum, cold and warm, and no bound is ever above it."""

import runpy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adrrpt_mip as ad
from tests.brute_force import optimum
from tests.conftest import reference_cases
from tests.random_instances import random_instance

FORMULATIONS = ["two-index", "three-index", "time-expanded", "routes"]
OBJECTIVES = ["travel", "duration"]
CVRPLIB = {"E-n13-k4": 247, "E-n22-k4": 375, "P-n16-k8": 450, "A-n32-k5": 784, "B-n31-k5": 672, "E-n33-k4": 835}

seeds, objectives = st.integers(0, 10**6), st.sampled_from(OBJECTIVES)


def shared_cases():
    for path, row in [*reference_cases("cases"), *reference_cases("day-cases")]:
        for formulation in FORMULATIONS:
            for objective in OBJECTIVES:
                for start in ("none", "drp"):
                    name, cost = row["instance"], row[f"{objective}_s"]
                    # The numbered cases are the larger ones, with a full timetable.
                    slow = name[-1].isdigit() and (formulation, start) not in {("two-index", "none"), ("routes", "drp")}
                    yield pytest.param(
                        path,
                        None if cost == "infeasible" else int(cost),
                        {"formulation": formulation, "objective": objective, "warm_start": start},
                        id=f"{name}-{formulation}-{objective}-{start}",
                        marks=[pytest.mark.slow] * slow,
                    )


def assert_proves(result, cost):
    assert result.status == ("infeasible" if cost is None else "optimal")
    assert (result.cost_s, result.bound_s) == (cost, cost)
    if cost is not None:
        assert all(point.bound_s is None or point.bound_s <= cost for point in result.trace)
        assert all(bound <= cost + 1e-3 for bound in result.root_bounds.values())


@pytest.mark.parametrize(("path", "cost", "arguments"), list(shared_cases()))
def test_shared_cases(shared, tmp_path, path, cost, arguments):
    result = ad.solve(path, time_limit=None, **arguments)
    assert_proves(result, cost)
    result.write(tmp_path / "result.json")
    second = runpy.run_path(str(shared / "check_plan.py"))
    assert second["check"](second["Instance"](second["read"](path)), second["read"](tmp_path / "result.json")) == cost


def assert_cold_and_warm_match_brute_force(formulation, instance, objective):
    cost = optimum(instance, objective)
    for start in ("none", "ci"):
        result = ad.solve(instance, formulation=formulation, objective=objective, warm_start=start, time_limit=None)
        assert_proves(result, cost)
        assert (result.warm_start or {}).get("accepted") is not False


@pytest.mark.parametrize("formulation", FORMULATIONS)
@settings(max_examples=25)
@given(seed=seeds, objective=objectives, customers=st.integers(2, 4))
def test_cold_and_warm_match_brute_force(formulation, seed, objective, customers):
    assert_cold_and_warm_match_brute_force(formulation, random_instance(seed, customers), objective)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@settings(max_examples=15)
@given(seed=seeds, objective=objectives, customers=st.integers(2, 4))
def test_cold_and_warm_match_brute_force_with_windows_and_margins(formulation, seed, objective, customers):
    assert_cold_and_warm_match_brute_force(formulation, random_instance(seed, customers, windows=True), objective)


@pytest.mark.slow
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("windows", [False, True])
@settings(max_examples=150)
@given(seed=seeds, objective=objectives)
def test_many_more_match_brute_force(formulation, windows, seed, objective):
    instance = random_instance(seed, None if formulation == "time-expanded" else 5, windows)
    assert_cold_and_warm_match_brute_force(formulation, instance, objective)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@settings(max_examples=15)
@given(seed=seeds, objective=objectives, nodes=st.integers(1, 4), cuts=st.sampled_from([None, []]))
def test_a_search_that_is_cut_short_claims_no_more_than_is_true(formulation, seed, objective, nodes, cuts):
    instance = random_instance(seed, 4)
    cost = optimum(instance, objective)
    arguments = {"formulation": formulation, "objective": objective, "node_limit": nodes, "cuts": cuts}
    result = ad.solve(instance, warm_start="none", time_limit=None, **arguments)
    if result.status in ("optimal", "infeasible"):
        assert_proves(result, cost)
    elif cost is not None:
        assert result.bound_s <= cost <= (result.cost_s or cost)


@pytest.mark.slow
@pytest.mark.parametrize("name", CVRPLIB)
def test_two_index_proves_the_published_optima(shared, name):
    path = shared / "data" / "cvrplib" / f"{name}.vrp"
    robots = int(name.rpartition("k")[2])
    assert_proves(ad.solve(path, formulation="two-index", warm_start="drp", robots=robots), CVRPLIB[name])
