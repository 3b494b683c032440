"""Values for the variables that the user has added."""

from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Variable

from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.running import optimize_within
from instances.runtime.budget import Budget


def fill_in_users_variables(built: Formulation, solution: Any, budget: Budget) -> None:
    """Give the user's variables values that fit ours in a solution, if such values are found."""
    for variable, value in fitting_values(built, solution, budget, {}) or ():
        built.scip.setSolVal(solution, variable, value)


def fitting_values(
    built: Formulation, solution: Any, budget: Budget, added_to_rows: Mapping[int, float]
) -> list[tuple[Variable, float]] | None:
    """Solve a copy of the model with our variables fixed, and return the others' values if it has a solution.

    `added_to_rows` has a constant to add to some linear rows, by their positions in the model.
    """
    scip = built.scip
    with new_scip(copy_of=scip) as copy:
        twins, rows = list(zip(scip.getVars(), copy.getVars(), strict=True)), copy.getConss()
        for position, constant in added_to_rows.items():
            copy.addCoefLinear(rows[position], copy.addVar(lb=1, ub=1), constant)
        for variable, twin in twins:
            if variable.getIndex() < built.n_variables:
                copy.addCons(twin == scip.getSolVal(solution, variable))
        copy.setPresolve(SCIP_PARAMSETTING.DEFAULT)
        optimize_within(copy, budget.part(budget.remaining() / 4))
        if not copy.getNSols():
            return None
        return [(variable, copy.getVal(twin)) for variable, twin in twins if variable.getIndex() >= built.n_variables]
