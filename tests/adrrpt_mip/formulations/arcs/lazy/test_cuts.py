"""No cut excludes any plan that brute force finds."""

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adrrpt_mip.formulations.arcs.lazy.cuts import ARC_FAMILIES, CutSeparator
from adrrpt_mip.formulations.arcs.lazy.enforcement import Enforcement
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from tests.adrrpt_mip.formulations.arcs.plans import all_plans
from tests.random_instances import OTHER_RATES, random_instance


def integer_points(rng, graph, index):
    """Random routes on random arcs, drivable or not."""
    for _ in range(150):
        order, tours = rng.sample(range(graph.network.n_customers), graph.network.n_customers), []
        while order:
            size = rng.randint(1, len(order))
            tours.append(Tour(rng.randrange(len(graph.resources)), tuple(order[:size])))
            order = order[size:]
        if all(all(graph.along(tour)) for tour in tours):
            paths = [np.array([rng.choice(parallel) for parallel in graph.along(tour)]) for tour in tours]
            yield index.values(tours, paths, [0] * len(tours))


def kind_of(cut, index):
    """Which of the three kinds a cut of the family `windows` is."""
    if (cut.positions >= index.first_wait).any():
        return "wait"
    return "late path" if (cut.coefficients == 1).all() else "clock"


@pytest.mark.parametrize("windows", [False, True])
def test_every_cut_is_valid(windows):
    found = Counter()

    @settings(max_examples=90)
    @given(st.integers(0, 10**6), st.sampled_from(["travel", "duration", *OTHER_RATES]))
    def check(seed, objective):
        instance, rng = random_instance(seed, 4, windows), random.Random(seed)
        network = build_network(instance, objective)
        graph = Multigraph(network, Budget())
        index, scheduler = VariableIndex(graph), Scheduler(network)
        plans = np.zeros((0, index.size))
        for plan in all_plans(instance, objective):
            paths = [graph.cheapest_path(tour) for tour in plan]
            charges = [cost - graph.cost(path) for cost, path in zip(plan.values(), paths, strict=True)]
            assert min(charges) >= 0
            values = index.values_of_plan(list(plan), paths, scheduler)
            assert (values[: index.first_wait] == index.values(list(plan), paths, charges)[: index.first_wait]).all()
            plans = np.vstack([plans, values])
        cuts = CutSeparator(graph, index, Budget())
        enforcement = Enforcement(graph, index, cuts, scheduler, Budget())
        assert all(enforcement.check(values).is_feasible for values in plans[:20])

        points = list(integer_points(rng, graph, index))[:30]
        for point in points if len(plans) else []:
            mixed = 0.6 * point + 0.4 * rng.choice(points)
            made = [("lazy", point, cut) for cut in enforcement.check(point).cuts]
            made += [(family, mixed, cut) for family in ARC_FAMILIES for cut in cuts.separate(family, mixed)]
            for family, at, cut in made:
                found[family] += 1
                found[kind_of(cut, index)] += family == "windows"
                assert cut.violation(at) > 0
                assert (plans[:, cut.positions] @ cut.coefficients <= cut.most + 1e-9).all(), family

    check()
    of_windows = {"windows", "late path", "clock", "wait"}
    assert set(+found) == {"lazy", *ARC_FAMILIES, *of_windows} - (set() if windows else of_windows)
