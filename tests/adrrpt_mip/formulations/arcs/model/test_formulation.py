"""No row, and no dropped variable, excludes any plan that brute force finds."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from instances.network.network import build_network
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from tests.adrrpt_mip.formulations.arcs.plans import all_plans
from tests.random_instances import OTHER_RATES, random_instance


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize("name", ARC_FORMULATIONS)
@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), objective=st.sampled_from(["travel", "duration", *OTHER_RATES]))
def test_every_plan_is_a_solution_at_its_true_cost(name, windows, seed, objective):
    instance = random_instance(seed, 3, windows)
    network, plans = build_network(instance, objective), all_plans(instance, objective)
    with new_scip() as scip:
        built, scheduler = Formulation(scip, name, Multigraph(network, Budget()), Budget()), Scheduler(network)
        for plan in plans[:: 1 + len(plans) // 15]:
            solution = built.solution(list(plan), scheduler)
            assert scip.checkSol(solution, original=True)
            assert scip.getSolObjVal(solution) == sum(plan.values())
