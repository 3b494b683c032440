"""One branch-and-cut search in SCIP, which raises the run's lower bound as it goes."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, SCIP_STAGE, Model, Variable

from adrrpt_mip.formulations.arcs.event_listener import EventListener
from adrrpt_mip.formulations.arcs.lazy.callback_errors import CallbackErrors
from adrrpt_mip.formulations.arcs.lazy.handler import include_lazy_handler
from adrrpt_mip.formulations.arcs.lazy.interface import LazyRows
from adrrpt_mip.formulations.arcs.root_bounds import RootBounds
from adrrpt_mip.formulations.arcs.round_listener import listen_to_rounds
from adrrpt_mip.formulations.arcs.size import has_room_to_start
from adrrpt_mip.formulations.scip.running import interrupt, optimize_within
from adrrpt_mip.formulations.turns import Waypoint
from adrrpt_mip.results.context import RunContext
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.jit import F64

_PIVOT_S = 2e-8  # roughly, for each column of the LP
_PIVOTS_A_STEP = 30  # what the separation of a round or a node counts for
_MARGIN_IN_MONEY = 1e-7  # of a bound


class BranchAndCut:
    """Puts the constraint handler and the listeners into a model, and then searches it.

    Parameters
    ----------
    source
        What the trace calls the bounds of this search.
    on_solution
        Called with each new best solution.
    give_way
        Called before each round of cuts at the root and before each node, on SCIP's thread.

    Attributes
    ----------
    errors
        What the callbacks have raised. `run` raises it; so must whoever calls on the handler before that.
    root
        The root's bounds, and its last LP with our cuts alone.
    root_point
        The values of `rows.variables` in the last LP of the root, or None if none was solved.
    """

    def __init__(
        self,
        scip: Model,
        rows: LazyRows,
        context: RunContext,
        source: str,
        on_solution: Callable[[Any], None],
        give_way: Callable[[Waypoint], None] = lambda _: None,
    ) -> None:
        self._scip, self._rows, self._source, self._on_solution = scip, rows, source, on_solution
        self._budget, self._bounds, self._log = context.budget, context.bounds, context.log
        self._give_way, self._work_s, self._pivots = give_way, 0.0, 0
        self._stopping = self._was_closed = False
        self.errors = CallbackErrors(scip)
        self.root = RootBounds(scip)
        self.root_point: F64 | None = None

        include_lazy_handler(scip, rows, self.errors, self.root.added)
        listeners: dict[int, Callable[[], None]] = {
            SCIP_EVENTTYPE.BESTSOLFOUND: self._take_best_solution,
            SCIP_EVENTTYPE.FIRSTLPSOLVED: self._read_root_lp,
            SCIP_EVENTTYPE.LPSOLVED: self._after_our_cuts,
            # Not DUALBOUNDIMPROVED: it also fires while a tree is freed, with the bound of the nodes that are left.
            SCIP_EVENTTYPE.NODEFOCUSED: self._before_a_node,
        }
        scip.includeEventhdlr(EventListener(listeners, self.errors), "bounds", "writes the search to the run's bounds")
        listen_to_rounds(scip, "round", self._before_a_round, self.errors, delayed=False)
        listen_to_rounds(scip, "handover", self._after_our_cuts, self.errors, delayed=True)

    def run(self, budget: Budget, reserve_s: float) -> None:
        """Search until SCIP is done, the gap is closed or only `reserve_s` are left. Raise what a callback raised."""
        if not has_room_to_start(self._scip.getNVars(), budget):
            self._log.notes.append("The model was built, but SCIP had too little memory left to start on it.")
            budget.halt("memory")
        allowed = budget.part(max(0.0, budget.remaining() - reserve_s))
        if not allowed.spent():
            with contextlib.suppress(OutOfBudgetError):
                self._optimize(allowed)
        if reason := allowed.stop_reason:
            budget.halt(reason)

    def _optimize(self, budget: Budget) -> None:
        try:
            self.root.begin()
            optimize_within(self._scip, budget, self._stop_taking_bounds)
            self.errors.reraise()
            self._take_stored_solution()
            self._record_bound(finished=self._scip.getStatus() in ("optimal", "infeasible"))
            self._record_last_root_lp()
        finally:
            self._stop_taking_bounds()
            self._log.root_bounds = self.root.reached(self._bounds.cost, self._bounds.cutoff)
            self.errors.reraise()

    def _stop_taking_bounds(self) -> None:
        """From here on LPs may be cut short, so SCIP's bounds prove nothing."""
        self._stopping = True

    def _before_a_node(self) -> None:
        self._record_bound(node_is_new=True)
        if not self._is_at_root():
            self._pass_a_waypoint(self._scip.getDualbound())

    def _before_a_round(self) -> None:
        self._read_root_lp()
        if self._has_root_lp():
            self._pass_a_waypoint(self._scip.getLPObjVal())

    def _pass_a_waypoint(self, bound: float) -> None:
        scip = self._scip
        if self._stopping or scip.isInfinity(abs(bound)):
            return
        self._work_s += (scip.getNLPIterations() - self._pivots + _PIVOTS_A_STEP) * scip.getNLPCols() * _PIVOT_S
        self._pivots = scip.getNLPIterations()
        self._give_way(Waypoint(self._work_s, bound, root_has_ended=not self._is_at_root(), needs_a_plan=True))
        self._stop_if_closed()

    def _take_best_solution(self) -> None:
        self._on_solution(self._scip.getBestSol())
        self._stop_if_closed()

    def _take_stored_solution(self) -> None:
        """SCIP checks a solution that on_model stored before the search, and prunes with it, but raises no event."""
        scip, cost = self._scip, self._bounds.cost
        has_checked = scip.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED)
        if has_checked and scip.getNSols() and (cost is None or scip.getPrimalbound() < cost - 0.5):
            self._on_solution(scip.getBestSol())

    def _read_root_lp(self) -> None:
        if self._has_root_lp():
            self.root_point = np.fromiter(map(Variable.getLPSol, self._rows.variables), np.float64)
            self.root.note_lp(self.root_point)
            self._record_bound()

    def _has_root_lp(self) -> bool:
        scip = self._scip
        if self._stopping or not self._is_at_root() or scip.inProbing():
            return False
        return bool(scip.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL)

    def _after_our_cuts(self) -> None:
        """SCIP's own cuts are next, or the rounds are over. A search that is being stopped passes here too."""
        if not self._is_at_root() or self._scip.inProbing():
            return
        is_cut_short = self._bounds.closed or self._budget.spent() or self._scip.getStatus() != "unknown"
        cuts_ran_out = self._has_root_lp() and not is_cut_short
        self._read_root_lp()
        self.root.end_first_part(cuts_ran_out=cuts_ran_out)

    def _record_bound(self, *, finished: bool = False, node_is_new: bool = False) -> None:
        """Pass on SCIP's dual bound. An infinite one counts only once the search has finished."""
        scip = self._scip
        if not (finished or self._is_at_root()):
            self.root.end_first_part(cuts_ran_out=False)  # for a root that solved no LP
        value = scip.getDualbound()
        if self._stopping or (scip.isInfinity(abs(value)) and not finished):
            return
        value = min(value, scip.getObjlimit())  # the user may have set a limit, and nothing above it was searched
        nodes = scip.getNTotalNodes()
        # The count names the bound's source, and a node that has only been focused has proved nothing yet.
        self._log.nodes = nodes - 1 if node_is_new and not self._is_at_root() else nodes
        proved = value if finished else self._with_a_margin(value)
        self._bounds.raise_bound(math.inf if scip.isInfinity(value) else proved, self._source)
        self._log.nodes = nodes
        if nodes and not scip.isInfinity(value):
            # The second node is focused before anything is solved in it, so the bound is then still the root's.
            has_ended = not self._is_at_root() or scip.getStatus() in ("optimal", "nodelimit", "totalnodelimit")
            was_cut_short = self._was_closed or self._budget.spent()
            self.root.note_dual_bound(value, root_has_ended=has_ended and not was_cut_short)
        if not finished:
            self._stop_if_closed()

    def _record_last_root_lp(self) -> None:
        """SCIP's dual bound follows an LP only after its event, so a search that stops there would lose that LP."""
        if self.root.last_lp is not None and self._is_at_root():
            self._log.nodes = 1
            value = min(self.root.last_lp.value, self._scip.getObjlimit())
            self._bounds.raise_bound(self._with_a_margin(value), self._source)

    def _with_a_margin(self, value: float) -> float:
        """Under `money` an LP may be some units off, and one unit too many can round up to the next cent."""
        return value * (1 - _MARGIN_IN_MONEY) if self._bounds.rates.unit == "cent" else value

    def _is_at_root(self) -> bool:
        return bool(self._scip.getNTotalNodes() <= 1)

    def _stop_if_closed(self) -> None:
        if self._bounds.closed:
            self._was_closed = True
            interrupt(self._scip)
