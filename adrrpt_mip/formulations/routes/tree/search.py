"""Branch-cut-and-price: the search through the open nodes."""

import functools
import math

from adrrpt_mip.formulations.routes.master.lp import MasterState
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.link_pricer import LinkPricer
from adrrpt_mip.formulations.routes.tree.branching import Brancher
from adrrpt_mip.formulations.routes.tree.crew import POLL_S, Crew
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.open_nodes import OpenNodes
from adrrpt_mip.formulations.routes.tree.worker import Worker
from adrrpt_mip.formulations.scip.log import show_log
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.turns import Turns
from adrrpt_mip.results.context import RunContext
from instances.runtime.memory import memory_in_use

_WORK_BEFORE_A_CREW = WORK_PER_SECOND // 10


class Tree:
    """Best-first search. The run's bound is at every moment the least proved bound of the unsettled nodes."""

    def __init__(self, over_links: LinkPricer, settings: ModelSettings, context: RunContext, turns: Turns) -> None:
        self._over_links, self._settings, self._context = over_links, settings, context
        self._open = OpenNodes(context.log, 1 if settings.root_only else settings.node_limit or math.inf)
        self._crew = Crew(turns, self._open, settings.threads, context.budget)
        self._first = Worker(over_links, self._open, Brancher(over_links.state.network), settings, context, self._crew)
        context.log.statistics["cuts"] = self._first.cut_statistics
        context.log.statistics["pricing"] = self._first.pricing_statistics

    def search(self, first_master: MasterState, first_bound: float) -> None:
        """Search until the gap is closed or the node limit is reached. Raises OutOfBudgetError."""
        root_has_ended = False
        try:
            self._search_from(Node(first_master, self._over_links, first_bound))
            root_has_ended = not self._context.bounds.closed  # a root that closed the gap itself shows by its bound
        finally:
            self._crew.dismiss()
            self._add_up_statistics()
            self._first.root_report.write(root_has_ended=root_has_ended or self._context.log.nodes > 1)
        self._crew.raise_errors()

    def _search_from(self, root: Node) -> None:
        log = self._context.log
        self._open.push([root])
        while (node := self._wait_for_a_node()) is not None:
            with log.phase("search" if node.depth else "root"):
                if node.depth and self._could_use_a_worker():
                    self._crew.hire(functools.partial(self._first.colleague, self._crew.budget))
                self._first.work_on(node)
            if log.nodes > 1:
                self._first.root_report.write(root_has_ended=True)
            if self._settings.verbose:
                self._show(node)

    def _wait_for_a_node(self) -> Node | None:
        """Return the first worker's next node, or None once the search is over."""
        while not self._context.bounds.closed:
            self._crew.raise_errors()
            with self._open.changed:
                if self._open.best() is not None and self._crew.has_a_free_thread:
                    return self._first.take()
                if not self._open.n_in_hand:
                    break
                with self._context.log.phase("search"):
                    self._open.changed.wait(POLL_S)
            self._context.budget.check()
        return None

    def _could_use_a_worker(self) -> bool:
        """Its buffers and journeys may come to take as much memory as the run holds now."""
        is_long = self._over_links.state.work_limit.used > _WORK_BEFORE_A_CREW
        if not (is_long and self._crew.has_room and len(self._open)):
            return False
        return self._context.budget.memory_left() > 2 * memory_in_use()

    def _add_up_statistics(self) -> None:
        first = self._first
        for other in self._crew.others:
            for name, count in other.pricing_statistics.items():
                first.pricing_statistics[name] += count
            for family, counts in other.cut_statistics.items():
                totals = first.cut_statistics.setdefault(family, {})
                totals.update({name: totals.get(name, 0) + count for name, count in counts.items()})

    def _show(self, node: Node) -> None:
        """SCIP does not hold this tree, so its log has nothing on these nodes."""
        bounds, counts = self._context.bounds, self._first.pricing_statistics
        bound, cost = ("none" if each is None else bounds.rates.in_words(each) for each in (bounds.bound, bounds.cost))
        show_log(
            f"routes: {self._context.budget.elapsed():.1f} s, node {self._context.log.nodes} at depth {node.depth}, "
            f"{len(self._open)} open, {counts['lp_solves']} LPs, {counts['columns']} columns, "
            f"bound {bound}, cost {cost}\n"
        )
