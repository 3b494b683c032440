"""The tree's side of sharing the run's time: its waypoints, and what passes between it and drp-plus there."""

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.state import PricingState
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_true_cost
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.tree_bounds import TreeBounds
from adrrpt_mip.formulations.turns import Turns, Waypoint
from adrrpt_mip.results.context import RunContext
from heuristics.plus.lp_guidance import LpSolution
from instances.network.plans import Tour


class Sharing:
    """Gives drp-plus its turns and the LP's solution, and takes its routes into the column pool.

    Attributes
    ----------
    has_drp_plus
        Whether that heuristic has had a turn in this search.
    """

    def __init__(self, turns: Turns, state: PricingState, bounds: TreeBounds, context: RunContext) -> None:
        self._turns, self._state, self._bounds, self._context = turns, state, bounds, context
        self._threads = state.work_limit.threads
        self._has_a_bound = self.has_drp_plus = False

    def give_way(self, node: Node, master: MasterLp, *, is_priced_out: bool = False) -> None:
        """Pass a waypoint, after which the node may be settled. The master must be solved. Raises OutOfBudgetError."""
        work_limit = self._state.work_limit
        self._has_a_bound |= is_priced_out
        waypoint = Waypoint(
            work_s=work_limit.used / WORK_PER_SECOND,
            bound=self._bounds.least if self._has_a_bound else None,
            root_has_ended=self._context.log.nodes > 1,
            needs_a_plan=is_priced_out,
            read_lp=(lambda: _solution_of(master)) if master.feasible else None,
        )
        work_limit.threads = self._threads - self._turns.give_way(waypoint)
        if routes := self._turns.new_routes():
            self.has_drp_plus = True
            self._state.column_pool.add(self._as_columns(routes))

    def _as_columns(self, routes: dict[Tour, int]) -> Columns:
        columns = Columns.of(list(routes), list(routes.values()))
        if self._context.real is None and not self._state.network.reloads:
            return columns
        return at_true_cost(self._state.scheduler, columns, self._context.budget)  # on this network, and with times


def _solution_of(master: MasterLp) -> LpSolution:
    """Return the master's solution, with only the first of a route's visits to a customer."""
    columns, values = master.support()
    tours = [Tour(fleet, tuple(dict.fromkeys(customers))) for fleet, customers, _ in columns.tours()]
    return LpSolution(tours, np.array(values))
