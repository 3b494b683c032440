"""The cut loop of a node: separate, generate columns again, fix arcs, and enumerate the routes once they are few."""

import functools
from typing import NamedTuple

from adrrpt_mip.formulations.routes.master.cuts import Memory, RouteSeparator, merge_subset_rows
from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.mip import suits_the_mip
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import (
    Neighbourhoods,
    are_ng_routes,
    forbid_cycles,
    shrink_to,
)
from adrrpt_mip.formulations.routes.pricing.side_by_side import side_by_side
from adrrpt_mip.formulations.routes.tree.arc_fixing import fix_by_reduced_cost
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, LagrangianBound
from adrrpt_mip.formulations.routes.tree.enumeration import enumerate_node
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.primal_heuristics import PrimalHeuristics

_FREE_ENUMERATION = WORK_PER_SECOND // 20
_SHORT_ROUND, _SHORT_ROUNDS_SAVED = WORK_PER_SECOND // 5, 2
_WORK_FOR_EDGES = 40_000  # of a pricing, for each customer: from here on, new subset rows remember edges
_SLOW_ROUNDS_AT_ROOT = 3  # after so many, the loop ends
_SLOW_ROUNDS_BELOW = 2
_SLOW_GAIN = 0.03  # of the gap
_CUSTOMERS_FOR_THE_GAIN = 100  # with more, a round reaches less of the map, and the root's cuts serve the whole tree
_POOR_PLAN = 1.25  # times the LP's value. The first LP, of one route for each customer, gives such a plan
_LONG_ROOT = 3 * WORK_PER_SECOND  # from here on, the root looks for plans between its rounds
_HEAVY_PRICING = 4 * WORK_PER_SECOND  # from here on, no more subset rows


class CutLoopEnd(NamedTuple):
    """The node's last Lagrangian bound, and the nodes that take its place if its routes were enumerated."""

    bound: LagrangianBound
    successors: tuple[Node, ...] = ()


class CutLoop:
    """Adds rounds of cuts for as long as they raise a node's bound at a fair pace."""

    def __init__(
        self, generation: ColumnGeneration, separator: RouteSeparator, ng: Neighbourhoods, heuristics: PrimalHeuristics
    ) -> None:
        self._generation, self._bounds = generation, generation.bounds
        self._separator, self._ng, self._heuristics = separator, ng, heuristics

    def run(self, node: Node, master: MasterLp, bound: LagrangianBound) -> CutLoopEnd:
        """Go on until the node is settled, is enumerated, or is better branched on. The master must be solved."""
        end = self._cut(node, master, bound)
        if self._bounds.is_whole(node):  # a node that takes its place goes on with the cuts
            self._generation.root.cuts_ran_out = not (end.successors or self._bounds.is_settled(node))
        return end

    def _cut(self, node: Node, master: MasterLp, bound: LagrangianBound) -> CutLoopEnd:
        at_root = node.is_at_the_top
        work_limit, slow_rounds, round_work = self._generation.work_limit, 0, bound.work
        stalled = False  # the last round found no cut, or had to be undone
        best = bound  # the last pricing's may be far lower, if the round ended before column generation converged
        while True:
            self._generation.sharing.give_way(node, master, is_priced_out=True)
            # Arc fixing and enumeration need a gap, and gain much from a small one.
            lacks_a_plan = self._bounds.cutoff > _POOR_PLAN * master.value
            if lacks_a_plan or (at_root and self._dives_between_rounds(node)):
                self._heuristics.run_if_due(node, master, bound)
            if self._bounds.is_settled(node):
                return CutLoopEnd(bound)
            tailing_off = stalled or slow_rounds > 0
            is_last = stalled or slow_rounds >= (_SLOW_ROUNDS_AT_ROOT if at_root else _SLOW_ROUNDS_BELOW)
            if is_last and not bound.is_converged:
                if (converged := self._generation.run(node, master)) is None:
                    return CutLoopEnd(bound)
                bound = converged

            best = bound if bound.is_converged or bound.value > best.value else best
            gap_has_shrunk = fix_by_reduced_cost(self._generation, node, master, best, tailing_off=tailing_off)
            if gap_has_shrunk or is_last or (at_root and slow_rounds == 1):
                work = _allowance(round_work)
                if at_root and tailing_off:  # the alternative is many more rounds, or a whole tree
                    work = max(work, int(_share_for_a_split(node, master, is_last) * work_limit.used))
                successors = enumerate_node(
                    self._generation, node, master, best, work=work, may_split=at_root and tailing_off
                )
                if successors:
                    return CutLoopEnd(bound, tuple(successors))
            if is_last or (bound.is_converged and self._needs_no_cuts(node, master)):
                return CutLoopEnd(bound)

            value_before, work_before = master.value, work_limit.used
            stronger = self._round(node, master, bound, tailing_off)
            round_work = max(work_limit.used - work_before, round_work // 2)
            if self._bounds.is_settled(node):
                return CutLoopEnd(bound)
            if stronger is None:
                stalled = True
            else:
                bound = stronger
                slow_rounds += self._was_slow(node, master, value_before)

    def _dives_between_rounds(self, node: Node) -> bool:
        """drp-plus makes more of the LP's solution than a dive does, unless the timetable makes its steps slow."""
        is_long = self._generation.work_limit.used > _LONG_ROOT
        return is_long and (node.pricer.has_timed_labels or not self._generation.sharing.has_drp_plus)

    def _round(self, node: Node, master: MasterLp, bound: LagrangianBound, tailing_off: bool) -> LagrangianBound | None:
        """Cut, and generate columns again. Return None if that fails, or settles the node."""
        uncut, ng_sizes = master.snapshot(), self._ng.sizes.copy()
        if not self._separate(node, master, bound, tailing_off):
            return None
        try:
            with self._generation.work_limit.at_most(30 * (_HEAVY_PRICING + bound.work)):
                return self._generation.run(node, master, before_cuts=bound)
        except TooMuchWorkError:  # the cuts have made the pricing too hard
            shrink_to(self._ng, ng_sizes)
            master.load(uncut)
            self._generation.solve_lp(master)
            return None

    def _separate(self, node: Node, master: MasterLp, bound: LagrangianBound, tailing_off: bool) -> bool:
        """Cut off the LP's solution, by larger neighbourhoods and by rows. Return whether anything did.

        Subset rows make the pricing harder, so they wait until the other two means give little.
        """
        columns, values = master.support()
        ng_grew = forbid_cycles(self._ng, columns)
        many_cycles = ng_grew and values[~columns.elementary].sum() > 0.1 * values.sum()
        work_before = self._separator.work
        thorough = tailing_off and node.is_at_the_top
        capacity_cuts = functools.partial(self._separator.capacity_cuts, columns, values, thorough=thorough)
        memory = _memory_for(node, master, bound)
        subset_cuts = functools.partial(self._separator.subset_cuts, columns, values, memory=memory)
        allows_subsets = bound.work < _HEAVY_PRICING and not many_cycles
        if allows_subsets and (tailing_off or memory is Memory.FULL):
            rows, subsets = side_by_side([capacity_cuts, subset_cuts], self._generation.work_limit.threads)
            rows += subsets
        else:
            rows = capacity_cuts()
            if allows_subsets and len(rows) < 10 + master.n_customers // 10:
                rows += subset_cuts()
        if not rows and not thorough:
            rows = self._separator.capacity_cuts(columns, values, thorough=True)
        self._generation.work_limit.used += self._separator.work - work_before
        if not rows and are_ng_routes(self._ng, columns).all():
            return False
        rows = merge_subset_rows(master.rows, rows)
        master.drop_slack_cuts(are_ng_routes(self._ng, master.columns))
        master.add_rows(rows)
        return True

    def _was_slow(self, node: Node, master: MasterLp, value_before: float) -> bool:
        """Return whether a round closed little of the gap. A poor incumbent does not count for more than 2%."""
        gap = min(self._bounds.cutoff_of(node) - value_before, 0.02 * value_before)
        patience = max(1.0, master.n_customers / _CUSTOMERS_FOR_THE_GAIN) if node.is_at_the_top else 1.0
        return master.value - value_before <= _SLOW_GAIN * gap / patience

    def _needs_no_cuts(self, node: Node, master: MasterLp) -> bool:
        """Return whether SCIP would settle the node at once: its routes are few, and the LP has enough robots.

        Branching on routes is very slow to find out what one capacity cut says.
        """
        routes = node.pricer.all_routes()
        if routes is None or not suits_the_mip(routes, master.n_customers, cuts_pay=True):
            return False
        return not self._separator.finds_capacity_cuts(*master.support())


def _allowance(round_work: int) -> int:
    """Return the work that an enumeration may take in place of the next round of cuts.

    It saves the later rounds too. But after a long round the routes are far fewer, so that one is not counted again.
    """
    return _FREE_ENUMERATION + round_work + _SHORT_ROUNDS_SAVED * min(round_work, _SHORT_ROUND)


def _share_for_a_split(node: Node, master: MasterLp, is_last: bool) -> float:
    """Return what an enumeration at the root may take, as a share of all the work so far.

    After a split the node's bound is above its LP's value, and a tree would first have to climb up to it again.
    """
    if not is_last:
        return 0.25
    return 1.0 if node.bound > master.value + 1 else 0.5


def _memory_for(node: Node, master: MasterLp, bound: LagrangianBound) -> Memory:
    """A memory of edges keeps the pricing quicker, but routes evade it more easily, so it takes more rounds."""
    if not node.pricer.needs_limited_memory:
        return Memory.FULL
    return Memory.EDGES if bound.work > _WORK_FOR_EDGES * master.n_customers else Memory.NODES
