"""The master as a MIP in SCIP, over given elementary routes: an enumerated pool, or some promising columns."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, Columns
from adrrpt_mip.formulations.routes.master.lp import constraint_matrix, robots_matrix
from adrrpt_mip.formulations.routes.master.robot_rows import moment_rows, robot_columns
from adrrpt_mip.formulations.routes.master.rows import MasterRow, MomentRow, sides
from adrrpt_mip.formulations.routes.master.simplex.sparse import entries_of, joined, transposed
from adrrpt_mip.formulations.scip.failures import SolverError, solver_errors
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.parameters import set_node_limit, set_seed, set_users_parameters
from adrrpt_mip.formulations.scip.running import limit_pivots, optimize_for_bound, optimize_within
from adrrpt_mip.formulations.settings import ModelSettings
from instances.network.plans import required_visits
from instances.runtime.budget import Budget

FEW_ROUTES = 400
_SHORT_ROUTE = 3.5  # customers


class MipOutcome(NamedTuple):
    """The best plan found, and a lower bound on the plans that the routes can make.

    If it is proved that none of them is cheaper than the cutoff, the bound is the cutoff or more.
    """

    plan: Columns | None
    bound: float
    nodes: int


def suits_the_mip(routes: Columns, n_customers: int, *, cuts_pay: bool) -> bool:
    """Return whether SCIP would settle an enumerated pool sooner than our own cuts and branching.

    It does if the routes are few. Unless our cuts still pay, it also does with several times as many short routes.
    Routes with times are never left to it, for it could not put them off.
    """
    if routes.spans is not None:
        return False
    are_short = len(routes.customers) <= _SHORT_ROUTE * len(routes)
    routes_a_customer = 8 if are_short and not cuts_pay else 1
    return len(routes) <= FEW_ROUTES + routes_a_customer * n_customers


def solve_mip(
    columns: Columns,
    rows: Sequence[MasterRow],
    n_customers: int,
    *,
    cutoff: float,
    node_limit: int | None,
    settings: ModelSettings,
    budget: Budget,
) -> MipOutcome:
    """Look for the cheapest plan below `cutoff` that these elementary routes can make."""
    if _leaves_someone_out(columns, n_customers):
        return MipOutcome(None, math.inf, 0)
    with suppress(SolverError), solver_errors(), new_scip() as scip:
        variables = _write_model(scip, columns, rows, n_customers, cutoff)
        scip.setPresolve(SCIP_PARAMSETTING.FAST)
        scip.setHeuristics(SCIP_PARAMSETTING.FAST)
        set_seed(scip, settings.seed)
        set_node_limit(scip, node_limit)
        set_users_parameters(scip, settings)
        bound_of_the_rest = optimize_for_bound(scip, budget)
        plan = _best_plan(scip, variables, columns)
        best_cost = cutoff if plan is None else plan.cost.sum()
        return MipOutcome(plan, min(bound_of_the_rest, best_cost), scip.getNTotalNodes())
    return MipOutcome(None, -math.inf, 0)  # SCIP gave up, and the tree can do without it


def search_for_plan(
    columns: Columns, rows: Sequence[MasterRow], n_customers: int, *, cutoff: float, pivot_limit: int, budget: Budget
) -> Columns | None:
    """Return the best plan below `cutoff` that a short search of the same MIP finds, if any. This proves nothing."""
    if _leaves_someone_out(columns, n_customers):
        return None
    with new_scip() as scip:
        variables = _write_model(scip, columns, rows, n_customers, cutoff)
        # The few pivots all go to plain branch and bound, with no strong branching.
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParams({"branching/pscost/priority": 100_000, "conflict/enable": False})
        limit_pivots(scip, pivot_limit)
        optimize_within(scip, budget)
        return _best_plan(scip, variables, columns)


def _leaves_someone_out(columns: Columns, n_customers: int) -> bool:
    return bool((np.bincount(columns.customers, minlength=n_customers) < required_visits(n_customers)).any())


def _write_model(
    scip: Model, columns: Columns, rows: Sequence[MasterRow], n_customers: int, cutoff: float
) -> list[Variable]:
    """Write the problem of finding a plan below the cutoff, and return the variable of each column."""
    variables = [scip.addVar(vtype="B", obj=cost) for cost in columns.cost.tolist()]
    terms = [Term(variable) for variable in variables]
    robots = robot_columns(rows)
    if robots.rows:
        rows = [row for row in rows if not isinstance(row, MomentRow)]
        for limit in robots.rows:
            terms.append(Term(scip.addVar(vtype="I", obj=limit.cost)))
            rows += moment_rows(limit.fleet, _all_moments(columns, limit.fleet), n_customers)
    matrix = joined(constraint_matrix(columns, rows, n_customers), robots_matrix(robots, rows, n_customers))
    entries_by_row = entries_of(transposed(matrix, n_customers + len(rows)))
    limits = sides(rows, n_customers)
    for entries, lower, upper in zip(entries_by_row, limits.lower.tolist(), limits.upper.tolist(), strict=True):
        total = Expr({terms[column]: value for column, value in entries})
        scip.addCons(ExprCons(total, max(lower, -scip.infinity()), min(upper, scip.infinity())))
    if cutoff < math.inf:
        scip.setObjlimit(cutoff - 0.5)  # costs are whole numbers
    # If SCIP divided the costs by a large common factor, that half would be lost in its tolerance.
    scip.setParam("misc/scaleobj", False)
    scip.setParam("misc/usesymmetry", 0)
    # The rows hold our cuts already, and SCIP's general ones cost more than they gain here.
    scip.setSeparating(SCIP_PARAMSETTING.OFF)
    return variables


def _all_moments(columns: Columns, fleet: int) -> list[int]:
    """Return moments whose rows imply all others over these columns: the last leaving before each return."""
    if columns.spans is None:
        return []
    spans = columns.spans[columns.fleet == fleet]
    leaves = np.unique(spans[:, LEAVE])
    return list(np.unique(leaves[np.searchsorted(leaves, spans[:, READY]) - 1]).tolist())


def _best_plan(scip: Model, variables: list[Variable], columns: Columns) -> Columns | None:
    if not scip.getNSols():
        return None
    best = scip.getBestSol()
    return columns[np.array([scip.getSolVal(best, variable) > 0.5 for variable in variables])]
