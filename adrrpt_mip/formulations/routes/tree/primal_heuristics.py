"""Plans from the columns: diving, and a restricted MIP."""

import itertools
from contextlib import suppress

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.mip import search_for_plan
from adrrpt_mip.formulations.routes.pricing.column_pool import ColumnPool
from adrrpt_mip.formulations.routes.pricing.pricer import Effort
from adrrpt_mip.formulations.routes.pricing.timed_columns import courier_columns
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, LagrangianBound
from adrrpt_mip.formulations.routes.tree.moment_rounds import limit_busy_moments
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.scip.failures import SolverError, solver_errors
from adrrpt_mip.formulations.settings import ModelSettings
from instances.network.plans import Tour
from instances.runtime.jit import Flags

_PRICINGS_PER_STEP = 5  # of a dive
_PRICINGS_WHILE_INFEASIBLE = 20
_FORBIDDING_DUAL = -1e12  # no route through a customer with this dual has a negative reduced cost
_NEARLY_WHOLE = 0.8
_MIP_SHARE = 0.08  # of the work so far
_FREE_PIVOTS, _WORK_PER_PIVOT_AND_ROW = 2000, 75  # of the restricted MIP


class PrimalHeuristics:
    """Looks for plans ever more rarely, so that proving keeps most of the work."""

    def __init__(self, generation: ColumnGeneration, settings: ModelSettings, column_pool: ColumnPool) -> None:
        self._generation, self._bounds = generation, generation.bounds
        self._column_pool = column_pool
        self._is_switched_on = settings.heuristics
        self._due_at_work = 0

    def run_if_due(self, node: Node, master: MasterLp, bound: LagrangianBound) -> None:
        """Dive and solve a restricted MIP, if enough other work was done since the last time."""
        work_limit = self._generation.work_limit
        work_before = work_limit.used
        if not self._is_switched_on or work_before < self._due_at_work:
            return
        with suppress(SolverError):  # the dive has an LP of its own, and the proof can do without it
            self._dive(node, master)
        if not self._bounds.is_settled(node):
            self._solve_restricted_mip(node, master, bound)
        self._due_at_work = 2 * work_limit.used + 5 * (work_limit.used - work_before)

    def _dive(self, node: Node, solved: MasterLp) -> None:
        """Fix the fullest routes of the LP one after another, pricing heuristically for the customers that are left."""
        master = MasterLp(solved.n_customers, solved.snapshot(), self._generation.work_limit)
        served = np.zeros(master.n_customers, np.bool_)
        while True:
            self._price_for_the_rest(node, master, served)
            if not master.feasible or master.value >= self._bounds.cutoff or self._bounds.is_settled(node):
                return
            columns = master.columns
            visits_to_served = columns.total(served[columns.customers].astype(np.int64))
            may_be_fixed = columns.elementary & (visits_to_served == 0) & (master.primal < 1 - 1e-6)
            values = np.where(may_be_fixed, master.primal, 0)
            if values.max() < 1e-6:
                return
            chosen = values > _NEARLY_WHOLE
            chosen[values.argmax()] = True
            for column in np.flatnonzero(chosen).tolist():
                master.fix(column)
            served[columns[chosen].customers] = True
            if node.pricer.all_routes() is None:
                master.add_columns(self._without(columns[(master.primal > 1e-6) & ~chosen], served))

    def _without(self, columns: Columns, served: Flags) -> Columns:
        """Return what is left of some routes once the customers who are served are taken off them."""
        shorter = [Tour(tour.fleet, tuple(c for c in tour.customers if not served[c])) for tour in columns.tours()]
        return self._bounds.costed([tour for tour in shorter if tour.customers])

    def _price_for_the_rest(self, node: Node, master: MasterLp, served: Flags) -> None:
        """Add a few rounds of columns that avoid the customers who are served, and leave the master solved."""
        for pricings in itertools.count():
            duals = self._generation.solve_lp(master, "dive")
            if pricings < _PRICINGS_WHILE_INFEASIBLE and limit_busy_moments(master):
                continue
            if pricings >= (_PRICINGS_PER_STEP if master.feasible else _PRICINGS_WHILE_INFEASIBLE):
                return
            values = duals.duals.copy()
            values[np.flatnonzero(served)] = _FORBIDDING_DUAL
            for_the_rest = Duals(values, master.rows, len(duals.arc), duals.cost_weight)
            if not master.add_columns(node.pricer.price(for_the_rest, Effort.QUICK).columns):
                return

    def _solve_restricted_mip(self, node: Node, master: MasterLp, bound: LagrangianBound) -> None:
        """Look for a plan among the known routes of least reduced cost."""
        columns = node.pricer.all_routes()
        if columns is None:
            columns = Columns.join(
                [master.columns, self._column_pool.below(bound.duals, bound.gap_to(self._bounds.cutoff))]
            )
        by_reduced_cost = np.argsort(bound.duals.reduced_costs(columns), kind="stable")
        columns = bound.duals.at_best_times(columns[by_reduced_cost[: 500 + 4 * master.n_customers]])
        columns = Columns.join([columns, courier_columns(self._generation.network)])
        work_limit, rows = self._generation.work_limit, master.without_slack_cuts().rows
        work_per_pivot = _WORK_PER_PIVOT_AND_ROW * (master.n_customers + len(rows))
        pivots = _FREE_PIVOTS + int(_MIP_SHARE * work_limit.used / work_per_pivot)
        columns = columns[columns.elementary].cheapest_of_each_set()
        with suppress(SolverError), solver_errors():
            cutoff, budget = self._bounds.cutoff, work_limit.budget
            plan = search_for_plan(columns, rows, master.n_customers, cutoff=cutoff, pivot_limit=pivots, budget=budget)
            if plan is not None:
                self._bounds.offer(plan, "restricted-mip")
