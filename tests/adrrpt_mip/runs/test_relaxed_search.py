"""Runs on a real and a relaxed network prove what runs on the exact one do."""

from collections import Counter

import pytest

import adrrpt_mip as ad
from instances.network import networks
from instances.transit import profiled_journeys
from tests.adrrpt_mip.formulations.test_exactness import OBJECTIVES, assert_proves
from tests.brute_force import optimum
from tests.bus_networks import bus_network
from tests.profiled import force_profiles
from tests.random_instances import random_instance


def tight(seed):
    """The day and the battery both bind."""
    return bus_network(seed, customers=6, side=10, lines=10, hours=1).replace(range_m=2200, capacity=4)


def weaken(monkeypatch):
    """Every timetable is profiled, and under so few weights that the networks often differ."""
    force_profiles(monkeypatch)
    monkeypatch.setattr(networks, "battery_binds", lambda *_: False)
    monkeypatch.setattr(profiled_journeys, "_WAITS_FOR_MOTION", ())


def refined(result):
    journeys = result.statistics.get("journeys", {"exact": 0, "origins": 0})
    return "none" if not journeys["exact"] else "all" if journeys["exact"] == journeys["origins"] else "some"


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("formulation", ["routes", "two-index"])
def test_tiny_instances_match_brute_force(formulation, objective, monkeypatch):
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", 0)  # only the nodes at fault are refined
    kinds = Counter()
    for seed in range(24):
        instance = random_instance(seed, 4, windows=seed % 2 == 0)
        start = ("none", "ci")[seed % 3 == 0]
        result = ad.solve(instance, objective=objective, formulation=formulation, warm_start=start, time_limit=None)
        assert_proves(result, optimum(instance, objective))
        kinds[refined(result)] += 1
    assert kinds["none"] > 5


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("quick", [0, networks.QUICK_CHANGES])
def test_buses_with_a_binding_range_are_refined_until_they_are_proved(quick, objective, monkeypatch):
    instances = [tight(seed) for seed in range(5)]
    optima = [ad.solve(instance, objective=objective, warm_start="ci").cost_s for instance in instances]
    weaken(monkeypatch)
    monkeypatch.setattr(networks, "QUICK_CHANGES", quick)
    kinds = Counter()
    for seed, (instance, cost) in enumerate(zip(instances, optima, strict=True)):
        plans, formulation = [], ("routes", "two-index", "three-index")[seed % 3]
        arguments = {"formulation": formulation, "threads": 1 + (seed == 3), "warm_start": ("none", "ci")[seed % 2]}
        result = ad.solve(instance, objective=objective, time_limit=None, on_plan=plans.append, **arguments)
        assert_proves(result, cost)
        costs = [ad.check(instance, plan) for plan in plans]
        assert costs == sorted(set(costs), reverse=True)
        assert costs == list(dict.fromkeys(point.cost_s for point in result.trace if point.cost_s is not None))
        kinds[refined(result)] += 1
    assert kinds["some"] + kinds["all"] >= 2
