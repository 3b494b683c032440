"""Column generation, which bounds a node."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.lp import MasterLp, MasterState
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, TooMuchWorkError, WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph_pricer import GraphPricer
from adrrpt_mip.formulations.routes.pricing.link_pricer import LinkPricer
from adrrpt_mip.formulations.routes.pricing.pricer import Effort, Pricer
from adrrpt_mip.formulations.routes.tree.heuristic_pricing import HeuristicPricing
from adrrpt_mip.formulations.routes.tree.moment_rounds import MomentRounds
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.proximal import Centre, generate_near
from adrrpt_mip.formulations.routes.tree.root_lps import PricedLp, RootLps
from adrrpt_mip.formulations.routes.tree.sharing import Sharing
from adrrpt_mip.formulations.routes.tree.tree_bounds import TreeBounds
from adrrpt_mip.formulations.scip.failures import SolverError
from instances.network.network import Network

_PRECISION = 0.02  # of the gap, or of 1% of the bound if that is less
_ROUGH_PRECISION = 0.5  # of a round's gain
_LEVEL = 0.25  # likewise
_MOST_LAG = 0.06  # of the gap, or of 1% of the bound if that is less
_COSTLY_PRICING = WORK_PER_SECOND // 10
_LONG_PRICING, _HARDER = 12 * WORK_PER_SECOND, 10  # after cuts, a pricing may take this plus so many times the last
# Duals are stabilised throughout if routes have so many customers, or have half as many and the LP is slow to converge.
_LONG_ROUTE, _PLAIN_SOLVES = 14, 40
_SOLVES_AT_THE_ROOT, _SOLVES_BELOW = 4, 30  # after which the LP roughly shows how many robots it needs
_LONG_WAIT, _OVERDUE_SHARE = 3 * WORK_PER_SECOND, 0.15


class LagrangianBound(NamedTuple):
    """Duals and the bound that they prove. A plan costs at least `value` plus the reduced cost of any one route."""

    duals: Duals
    value: float
    work: int  # of the exact pricing that proved it
    labelling_work: int  # of that pricing's labelling alone
    lp_value: float  # of the master that the duals came from
    is_converged: bool = True  # otherwise more columns may well raise it

    def gap_to(self, cutoff: float) -> float:
        """Return a reduced cost that no route of a plan cheaper than `cutoff` reaches.

        Costs are whole numbers, so such a plan costs `cutoff - 1` at most. The rest allows for rounding errors.
        """
        return cutoff - 1 - self.value + 0.01 + 1e-9 * abs(cutoff)


IsEnough = Callable[[LagrangianBound], bool]


class ColumnGeneration:
    """Solves masters and prices at their duals. It reports every plan and bound that it comes across."""

    def __init__(self, network: Network, bounds: TreeBounds, work_limit: WorkLimit, sharing: Sharing) -> None:
        self.network, self.bounds, self.work_limit, self.sharing = network, bounds, work_limit, sharing
        self.statistics = {"lp_solves": 0, "exact_pricings": 0, "columns": 0, "listed_routes": 0}
        self.root = RootLps()
        self._root_lp: PricedLp | None = None  # the last of the `run` in hand
        self._last_bound_at = 0  # the work that was done when an exact pricing last ended
        self._centre: Centre | None = None
        self._is_first_lp = False
        self._heuristics = HeuristicPricing(network.n_customers, work_limit)

    def start_from(self, centre: Centre) -> None:
        """Have the next `run`, whose master has no good columns yet, look for duals near a centre."""
        self._centre, self._is_first_lp = centre, True

    def run(
        self,
        node: Node,
        master: MasterLp,
        before_cuts: LagrangianBound | None = None,
        is_enough: IsEnough | None = None,
    ) -> LagrangianBound | None:
        """Add columns until the Lagrangian bound is all but the LP's value. Return None if the node is settled.

        After a round of cuts, `before_cuts` is the bound that they are to raise. Costly pricings then stop once it has
        most of what the cuts can give, and a pricing that has become far harder raises TooMuchWorkError.
        `is_enough` is asked after each exact pricing and, where robots reload, now and then before. It can end the run.
        """
        self._root_lp = None
        bound = self._generate(node, master, before_cuts, is_enough)
        if self._root_lp is not None and not self.root.has_passed(self.bounds.cutoff):
            self.root.last = self._root_lp
        return bound

    def _generate(
        self, node: Node, master: MasterLp, before_cuts: LagrangianBound | None, is_enough: IsEnough | None
    ) -> LagrangianBound | None:
        bound_before = node.bound
        most_work = math.inf if before_cuts is None else _LONG_PRICING + _HARDER * before_cuts.work
        n_solves, moments = 0, MomentRounds(master)
        ask_at = _SOLVES_BELOW if node.depth else _SOLVES_AT_THE_ROOT
        bound: LagrangianBound | None = None
        self._heuristics.start_afresh()
        while True:
            n_solves += 1
            node.pricer = node.pricer.renewed()
            duals = self.solve_lp(master)
            if moments.separate_roughly(n_solves, self.bounds.cutoff_of(node)):
                duals = self.solve_lp(master)
            self.sharing.give_way(node, master)
            if self.bounds.is_settled(node):
                return None
            if master.feasible:
                _drop_poor_columns(master)
            if master.robots and master.feasible and is_enough is not None and n_solves == ask_at:
                unproved = LagrangianBound(duals, -math.inf, 0, 0, master.value, is_converged=False)
                if is_enough(unproved):
                    return unproved
                ask_at *= 2
            with self.work_limit.at_most(most_work):
                duals, is_priced_out = self._price_out(node.pricer, master, duals, n_solves)
                if is_priced_out and moments.separate_if_it_pays(self.bounds.cutoff_of(node)):
                    continue
                if not is_priced_out:
                    self._bound_if_overdue(node, master, duals)
                    continue
                if bound is not None and before_cuts is not None and self._may_lag(node, master, bound, before_cuts):
                    return bound._replace(is_converged=False)
                bound, columns = self._price_exactly(node, master, duals)
            if master.feasible and self.bounds.is_whole(node):
                self._root_lp = self._priced_lp(node, master, bound)
            if self.bounds.is_settled(node):
                return None
            if master.feasible and self._is_close_enough(node, master, bound):
                return bound
            if not self._add(master, columns) and node.pricer.renewed() is node.pricer:
                if not master.feasible:
                    raise SolverError("the LP solver's Farkas ray proves nothing")
                return bound

            if is_enough is not None and master.feasible and is_enough(bound):
                self.solve_lp(master)
                return bound._replace(is_converged=False)
            may_stop_early = before_cuts is not None and master.feasible and bound.work > _COSTLY_PRICING
            if may_stop_early and master.value - bound.value < _ROUGH_PRECISION * (master.value - bound_before):
                self.solve_lp(master)
                return bound._replace(is_converged=False)

    def _price_exactly(self, node: Node, master: MasterLp, duals: Duals) -> tuple[LagrangianBound, Columns]:
        """Raise the node's bound to the one that these duals prove, and return it with the columns that were found."""
        work_before = self.work_limit.used
        priced = node.pricer.price(duals, Effort.EXACT)
        self.statistics["exact_pricings"] += 1
        self._last_bound_at = self.work_limit.used
        if master.feasible:
            self._raise_bound(node, priced.bound)
            self._centre = Centre.at(duals, master.n_customers)
        elif priced.bound > 1e-7:  # the Farkas ray holds for every route, so the node has no plan
            self._raise_bound(node, math.inf)
        work = self.work_limit.used - work_before
        self._heuristics.note_exact(work, len(priced.columns))
        return LagrangianBound(duals, priced.bound, work, priced.labelling_work, master.value), priced.columns

    def _raise_bound(self, node: Node, bound: float) -> None:
        self.bounds.raise_bound(node, bound)
        if self.bounds.is_whole(node):
            self.root.bound = max(self.root.bound, bound)

    def _priced_lp(self, node: Node, master: MasterLp, bound: LagrangianBound) -> PricedLp:
        pricer = node.pricer
        is_over_links = isinstance(pricer, LinkPricer) and not pricer.true_costs
        return PricedLp(
            MasterState(master.columns, master.rows),
            master.primal,
            bound.duals,
            master.value,
            bound.value,
            has_true_costs=not is_over_links,
            is_restricted=node.fixed_at_gap < math.inf or pricer.all_routes() is not None,
        )

    def _bound_if_overdue(self, node: Node, master: MasterLp, duals: Duals) -> None:
        """Try a short exact pricing if the heuristic ones have gone on for long, for only that raises the bound."""
        waited = self.work_limit.used - self._last_bound_at
        if master.feasible and waited > max(_LONG_WAIT, self._last_bound_at / 2):
            with contextlib.suppress(TooMuchWorkError), self.work_limit.at_most(_OVERDUE_SHARE * waited):
                self._add(master, self._price_exactly(node, master, duals)[1])
            self._last_bound_at = self.work_limit.used

    def solve_lp(self, master: MasterLp, source: str = "lp") -> Duals:
        """Solve the master, offer its solution if that is whole, and return its duals or its Farkas ray."""
        master.solve()
        self.statistics["lp_solves"] += 1
        if master.feasible and np.abs(master.primal - master.primal.round()).max() < 1e-3:
            self.bounds.offer(master.columns[master.primal > 0.5], source)
        return Duals(master.duals, master.rows, self.network.n_carriers, float(master.feasible))

    def _is_close_enough(self, node: Node, master: MasterLp, bound: LagrangianBound) -> bool:
        """Return whether more columns could neither settle the node nor raise its bound by much."""
        gap = self.bounds.cutoff_of(node) - master.value
        return 1 < gap < math.inf and master.value - bound.value < _PRECISION * min(gap, 0.01 * bound.value)

    def _may_lag(self, node: Node, master: MasterLp, bound: LagrangianBound, before_cuts: LagrangianBound) -> bool:
        """Return whether the next round of cuts had better begin than another costly pricing.

        That is so once the last such pricing took back little of the round's gain, and the node's bound is still near
        enough to the LP's value.
        """
        if not master.feasible or bound.work <= _COSTLY_PRICING or bound.lp_value == math.inf:
            return False
        has_levelled_off = bound.lp_value - master.value < _LEVEL * (master.value - before_cuts.lp_value)
        gap = min(self.bounds.cutoff_of(node) - node.bound, 0.01 * node.bound)
        return has_levelled_off and master.value - node.bound < _MOST_LAG * gap

    def _price_out(self, pricer: Pricer, master: MasterLp, duals: Duals, n_solves: int) -> tuple[Duals, bool]:
        """Add columns by the heuristics. Return the duals that they came to, and whether an exact pricing is next."""
        # The duals of an infeasible LP may rise for ever, and only its Farkas ray can show that.
        long_route = _LONG_ROUTE if n_solves < _PLAIN_SOLVES else _LONG_ROUTE / 2
        is_long = master.feasible and master.n_customers >= long_route * master.primal.sum()
        is_first, self._is_first_lp = self._is_first_lp, False
        found = None
        if (is_long or is_first) and self._centre is not None and isinstance(pricer, GraphPricer):
            found = generate_near(pricer, master.snapshot(), self._centre, is_rough=not is_long)
        if found is None:
            return duals, not self._heuristics.add_columns(pricer, duals, functools.partial(self._add, master))
        self._centre = Centre.at(found.duals, master.n_customers)
        self.statistics["lp_solves"] += found.n_solves
        self.statistics["columns"] += found.n_columns
        master.load(found.state)
        own = self.solve_lp(master)
        return (found.duals, found.is_priced_out) if master.feasible else (own, False)

    def _add(self, master: MasterLp, columns: Columns) -> int:
        added = master.add_columns(columns)
        self.statistics["columns"] += added
        return added


def _drop_poor_columns(master: MasterLp) -> None:
    """Halve a master that has grown large, by reduced cost."""
    kept = 300 + 3 * (master.n_customers + len(master.rows))
    if len(master.columns) > 2 * kept:
        reduced = master.reduced_costs()
        is_basic, _ = master.basic()
        master.shrink(is_basic | (reduced <= np.partition(reduced, kept)[kept]))
