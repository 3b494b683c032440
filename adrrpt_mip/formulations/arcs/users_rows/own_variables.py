"""Values for the variables that the user has added."""

from typing import Any

from pyscipopt import SCIP_PARAMSETTING

from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.running import optimize_within
from instances.runtime.budget import Budget


def fill_in_users_variables(built: Formulation, solution: Any, budget: Budget) -> None:
    """Solve a copy of the model with our variables fixed, and take the values of the others if it has a solution."""
    scip = built.scip
    with new_scip(copy_of=scip) as copy:
        twins = list(zip(scip.getVars(), copy.getVars(), strict=True))
        for variable, twin in twins:
            if variable.getIndex() < built.n_variables:
                copy.addCons(twin == scip.getSolVal(solution, variable))
        copy.setPresolve(SCIP_PARAMSETTING.DEFAULT)
        optimize_within(copy, budget.part(budget.remaining() / 4))
        if not copy.getNSols():
            return
        for variable, twin in twins:
            if variable.getIndex() >= built.n_variables:
                scip.setSolVal(solution, variable, copy.getVal(twin))
