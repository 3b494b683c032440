"""Set partitioning over a pool of routes, for drp-plus. It improves plans and proves nothing.

The LP is solved by sifting: columns enter it only once they price out. A column whose reduced cost is above the gap
between the plan and the LP can be in no better plan, so the MIP gets only the cheapest of the others.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import LP, SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_PARAMSETTING, Eventhdlr, Model, quicksum
from scipy.sparse import csc_array

from heuristics.plus.columns import Choice
from instances.budget import Budget
from instances.jit import F64, I64
from instances.network.network import Network
from instances.network.scheduler import flatten
from instances.network.tables import Tour

_PIVOTS_A_CALL = 300
MIP_COLUMNS = 2000


def best_partition(
    network: Network, columns: dict[Tour, int], plan: Sequence[Tour] | None, budget: Budget, effort: float
) -> Choice:
    """Return a cheaper plan than `plan` made of the columns, if one is found, and the columns by reduced cost."""
    tours = list(columns)
    if not tours:
        return Choice(None, tours)
    costs = np.fromiter(columns.values(), np.float64, len(tours))
    rows = _Rows(network, tours)
    relaxed = _relax(rows, costs, budget)
    if relaxed is None:
        return Choice(None, tours)
    bound, reduced = relaxed
    ranking = np.argsort(reduced, kind="stable")
    to_beat = np.inf if plan is None else sum(columns[tour] for tour in plan)
    useful = ranking[reduced[ranking] <= to_beat - 1 - bound + 1e-3][:MIP_COLUMNS]
    chosen = None
    if len(useful):
        own = set(plan or ())
        useful = np.union1d(useful, np.flatnonzero([tour in own for tour in tours]))
        chosen = _solve(rows, costs, useful, to_beat, budget, effort)
    return Choice(None if chosen is None else [tours[k] for k in chosen], [tours[k] for k in ranking.tolist()])


class _Rows:
    """One row for each customer, one for each fleet's count, and one for the robots that the demand calls for."""

    def __init__(self, network: Network, tours: Sequence[Tour]) -> None:
        n, fleets = network.n_customers, network.fleets
        fleet, first, customers = flatten(tours)
        each = np.arange(len(tours))
        row = np.concatenate([customers, n + fleet, np.full(len(tours), n + len(fleets.count))])
        column = np.concatenate([np.repeat(each, np.diff(first)), each, each])
        self.matrix = csc_array((np.ones(len(row)), (row, column)), shape=(n + len(fleets.count) + 1, len(tours)))
        least_robots = -(-int(network.nodes.demand.sum()) // max(1, int(fleets.capacity[fleets.count > 0].max())))
        self.lower = [1.0] * n + [0.0] * len(fleets.count) + [float(least_robots)]
        self.upper = [1.0] * n + [float(count) for count in fleets.count] + [float(n)]

    def entries(self, column: int) -> list[tuple[int, float]]:
        rows = self.matrix.indices[self.matrix.indptr[column] : self.matrix.indptr[column + 1]]
        return [(row, 1.0) for row in rows.tolist()]


def _relax(rows: _Rows, costs: F64, budget: Budget) -> tuple[float, F64] | None:
    """Return the LP's value and the reduced costs, or None if it was not solved."""
    lp = LP()
    size = len(rows.lower)
    lp.addRows([[] for _ in range(size)], rows.lower, rows.upper)
    # Dear columns of one entry keep the LP feasible. They only relax it, so its value stays a bound for the pool.
    lp.addCols([[(row, 1.0)] for row in range(size)], [10 * costs.max() + 1] * size)
    lp.setIntParam(SCIP_LPPARAM.LPITLIM, _PIVOTS_A_CALL)
    outside = np.ones(len(costs), np.bool_)
    entering = np.argsort(costs / np.diff(rows.matrix.indptr), kind="stable")[:0]
    while not budget.spent():
        if len(entering):
            lp.addCols([rows.entries(column) for column in entering.tolist()], costs[entering].tolist())
            outside[entering] = False
        value = lp.solve(dual=False)
        while not lp.isOptimal():
            if budget.spent() or lp.getNIterations() < _PIVOTS_A_CALL:
                return None
            value = lp.solve(dual=False)
        reduced = costs - rows.matrix.T @ np.array(lp.getDual())
        entering = np.flatnonzero(outside & (reduced < -1e-4))
        if not len(entering):
            return value, reduced
        # The best of each of a number of slices: the best overall are too much alike.
        entering = np.array(
            [part[reduced[part].argmin()] for part in np.array_split(entering, min(len(entering), size))]
        )
    return None


class _Watch(Eventhdlr):
    """Ends the solve with the budget, or after so many simplex pivots."""

    def __init__(self, budget: Budget, pivots: float) -> None:
        self._budget, self._pivots = budget, pivots

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        if self._budget.spent() or self.model.getNLPIterations() > self._pivots:
            self.model.interruptSolve()


def _solve(rows: _Rows, costs: F64, useful: I64, to_beat: float, budget: Budget, effort: float) -> list[int] | None:
    """Return the columns of the best partition found that costs less than `to_beat`."""
    model = Model()
    try:
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams({"misc/catchctrlc": False, "misc/usesymmetry": 0, "limits/time": min(budget.remaining(), 1e9)})
        model.setParams({"branching/pscost/priority": 100_000, "conflict/enable": False})
        chosen = [model.addVar(vtype="B", obj=cost) for cost in costs[useful].tolist()]
        matrix = rows.matrix[:, useful].tocsr()
        for row, (lower, upper) in enumerate(zip(rows.lower, rows.upper, strict=True)):
            members = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].tolist()
            if members:
                model.addCons(lower <= (quicksum(chosen[k] for k in members) <= upper))
            elif lower > 0:
                return None
        if to_beat < np.inf:
            model.setObjlimit(to_beat - 0.5)
        model.includeEventhdlr(_Watch(budget, max(1000, effort / 15)), "watch", "Keeps the limits")
        model.optimizeNogil()
        if not model.getNSols():
            return None
        best = model.getBestSol()
        picked = useful[[model.getSolVal(best, variable) > 0.5 for variable in chosen]]
        covered = rows.matrix[:, picked].sum(axis=1)
        sound = (rows.lower <= covered).all() and (covered <= rows.upper).all() and costs[picked].sum() < to_beat
        return picked.tolist() if sound else None
    finally:
        model.free()
