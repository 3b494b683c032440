"""What is done with a node: column generation, cuts, and then SCIP or branching."""

import copy
from collections.abc import Sequence
from dataclasses import replace

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.cuts import RouteSeparator
from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.mip import solve_mip, suits_the_mip
from adrrpt_mip.formulations.routes.master.rows import FlowRow
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph_pricer import GraphPricer
from adrrpt_mip.formulations.routes.pricing.link_pricer import LinkPricer
from adrrpt_mip.formulations.routes.pricing.pool_pricer import PoolPricer
from adrrpt_mip.formulations.routes.pricing.pricer import Pricer
from adrrpt_mip.formulations.routes.pricing.state import PricingState
from adrrpt_mip.formulations.routes.pricing.timed.clock import Clock
from adrrpt_mip.formulations.routes.tree.branching import Brancher
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, LagrangianBound
from adrrpt_mip.formulations.routes.tree.cut_loop import CutLoop
from adrrpt_mip.formulations.routes.tree.fixed_orders import settle_or_split
from adrrpt_mip.formulations.routes.tree.moment_rounds import limit_busy_moments
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.open_nodes import OpenNodes
from adrrpt_mip.formulations.routes.tree.primal_heuristics import PrimalHeuristics
from adrrpt_mip.formulations.routes.tree.root import relax_root
from adrrpt_mip.formulations.routes.tree.root_report import RootReport
from adrrpt_mip.formulations.routes.tree.sharing import Sharing
from adrrpt_mip.formulations.routes.tree.tree_bounds import TreeBounds
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.turns import Turns
from adrrpt_mip.results.context import RunContext
from instances.runtime.budget import Budget

# A MIP that needs more nodes than these is left to our own branching, which splits a pool far more evenly.
_SCIP_NODES, _SCIP_NODES_A_CUSTOMER = 200, 10
_ROUGH, _COSTLY_PRICING = 0.15, WORK_PER_SECOND // 20
_AHEAD = 0.25  # of the gap


class Worker:
    """One thread's means of working on nodes. It shares nothing that pricing changes with any other worker."""

    def __init__(
        self,
        over_links: LinkPricer,
        open_nodes: OpenNodes,
        brancher: Brancher,
        settings: ModelSettings,
        context: RunContext,
        turns: Turns,
    ) -> None:
        state = over_links.state
        self._over_links, self._open, self._brancher = over_links, open_nodes, brancher
        self._settings, self._context, self._budget = settings, context, state.work_limit.budget
        self._n_customers = state.network.n_customers

        separator = RouteSeparator(state.network, settings.cuts, context.budget)
        self._bounds = TreeBounds(context.bounds, open_nodes, state.scheduler, context.log)
        sharing = Sharing(turns, state, self._bounds, context)
        self._generation = ColumnGeneration(state.network, self._bounds, state.work_limit, sharing)
        self._heuristics = PrimalHeuristics(self._generation, settings, state.column_pool)
        self._cut_loop = CutLoop(self._generation, separator, state.ng, self._heuristics)
        self._began_at = 0  # the work that was done when this worker last began a node
        self.root_report = RootReport(self._generation, context)
        self.cut_statistics, self.pricing_statistics = separator.statistics, self._generation.statistics

    def colleague(self, budget: Budget, turns: Turns) -> "Worker":
        """Return a worker for another thread, which starts with this one's neighbourhoods and looks for no plans."""
        own, graphs = self._over_links.state, self._over_links.graphs
        state = PricingState(own.network, WorkLimit(budget, self._settings.threads))
        state.ng = copy.deepcopy(own.ng)
        state.work_limit.used = own.work_limit.used  # what a step may take depends on the work before it
        over_links = replace(self._over_links, state=state, clock=Clock(own.network, graphs, budget))
        settings = replace(self._settings, heuristics=False)
        return Worker(over_links, self._open, self._brancher, settings, self._context, turns)

    def take(self) -> Node:
        """Take the best open node, and count it unless it is settled or was counted before."""
        node = self._open.take()
        self._open.count(not (node.resumed or self._bounds.is_settled(node)))
        return node

    def work_on(self, node: Node) -> None:
        """Replace a node in hand by its successors. If this raises, the node is still in hand."""
        successors: Sequence[Node] = ()
        if not self._bounds.is_settled(node):
            node.pricer = self._as_own(node.pricer)
            if not node.resumed:
                self._began_at = self._generation.work_limit.used
            successors = self._process(node)
        # The node limit or the target gap can end the work on a node that may still hold a better plan.
        self._open.give_back(node, successors, is_left_open=not (successors or self._bounds.is_refuted(node)))
        self._bounds.raise_least_bound()

    def _as_own(self, pricer: Pricer) -> Pricer:
        """Return a pricer of the same routes that uses this worker's buffers, and counts its work."""
        state = self._over_links.state
        if isinstance(pricer, PoolPricer):
            return replace(pricer, work_limit=state.work_limit)
        assert isinstance(pricer, GraphPricer)
        if pricer.state is state:
            return pricer
        if isinstance(pricer, LinkPricer):
            return replace(pricer, state=state, clock=self._over_links.clock)
        return replace(self._over_links, graphs=pricer.graphs).with_the_clock()

    def _process(self, node: Node) -> Sequence[Node]:
        """Bound a node by column generation and cuts, and return the nodes that take its place."""
        generation, is_root = self._generation, not (node.depth or node.resumed)
        master = MasterLp(self._n_customers, node.snapshot, generation.work_limit)
        if is_root:
            bound = relax_root(generation, node, master, self._over_links, lambda each: self._can_split(master, each))
            self.root_report.note_plain_lp()
        else:
            bound = generation.run(
                node, master, is_enough=lambda each: self._is_far_ahead(node) or self._can_split(master, each)
            )
        # A robot costs more than any cut gains, so their number is settled first.
        if bound is not None and self._open.nodes_left > 0 and (rows := self._brancher.split_on_robots(master)):
            generation.root.cuts_are_skipped |= is_root
            return self._children(node, master, rows)
        if bound is not None and self._is_far_ahead(node):
            return [replace(node, snapshot=master.snapshot(), resumed=True)]
        if bound is not None and not bound.is_converged:
            bound = generation.run(node, master)
        end = None if bound is None else self._cut_loop.run(node, master, bound)
        if end is None:
            return ()
        if end.successors or self._bounds.is_settled(node):
            return end.successors
        return self._resolve(node, master, end.bound)

    def _can_split(self, master: MasterLp, bound: LagrangianBound) -> bool:
        """Return whether a node will be split on its robots, and so needs no fine bound.

        Where robots reload it needs none at all, for its LP is far slower to solve than those of its children.
        """
        is_rough_bound = bound.value > (1 - _ROUGH) * bound.lp_value and bound.work > _COSTLY_PRICING
        return (
            (is_rough_bound or bool(master.robots))
            and self._open.nodes_left > 0
            and bool(self._brancher.split_on_robots(master))
        )

    def _is_far_ahead(self, node: Node) -> bool:
        """Return whether a node of one number of robots had better wait for another that holds the bound down."""
        waiting = self._open.best_without_a_thread()
        if waiting is None or not (node.depth and node.is_at_the_top) or self._bounds.is_settled(waiting):
            return False
        return node.bound - waiting.bound > _AHEAD * (self._bounds.cutoff_of(node) - waiting.bound) > 0

    def _resolve(self, node: Node, master: MasterLp, bound: LagrangianBound) -> list[Node]:
        """Hand a node that cuts did not settle to SCIP, or else look for plans. If it is still open, branch."""
        routes = node.pricer.all_routes()
        if (
            routes is not None
            and len(routes) <= node.most_for_scip
            and suits_the_mip(routes, self._n_customers, cuts_pay=False)
        ):
            self._hand_to_scip(node, routes, master)
            node.most_for_scip = len(routes) // 2
        else:
            self._heuristics.run_if_due(node, master, bound)
        self._budget.check()
        if self._bounds.is_settled(node) or self._open.nodes_left <= 0:
            return []
        return self._branch(node, master)

    def _branch(self, node: Node, master: MasterLp) -> list[Node]:
        master.drop_slack_cuts()
        self._generation.solve_lp(master)
        if rows := self._brancher.split_on_robots(master):
            return self._children(node, master, rows)
        state, work_limit = self._over_links.state, self._generation.work_limit
        if state.network.reloads and self._brancher.is_whole_in_arcs(master):
            self._bounds.offer_orders(master.support()[0], "packing")
            if self._bounds.is_settled(node):
                return []
            if limit_busy_moments(master):  # no branch on arcs would cut this solution off
                return [replace(node, snapshot=master.snapshot(), resumed=True)]
        rows = self._brancher.split(master, self._bounds.cutoff_of(node), work_limit, work_limit.used - self._began_at)
        if not rows and state.network.reloads:
            return settle_or_split(node, master, self._bounds, state.scheduler, work_limit)
        if not rows and (plan := self._bounds.cost_of_plan(master.support()[0])) is not None:
            self._bounds.raise_bound(node, plan)  # the node's rows leave no other
        return self._children(replace(node, is_at_the_top=False), master, rows)

    def _children(self, node: Node, master: MasterLp, rows: Sequence[FlowRow]) -> list[Node]:
        snapshot, children = master.snapshot(), []
        for row in rows:
            pricer = node.pricer if row.upper > 0 else node.pricer.without_arcs(row)
            child = replace(node, snapshot=snapshot.with_row(row), pricer=pricer, depth=node.depth + 1, resumed=False)
            children.append(child)
        return children

    def _hand_to_scip(self, node: Node, routes: Columns, master: MasterLp) -> None:
        """Solve the node's enumerated pool as a MIP. This is the one place where a bound of SCIP's is trusted."""
        # SCIP's root is this node, which has been counted.
        nodes_left = int(
            max(1, min(self._open.nodes_left + 1, _SCIP_NODES + _SCIP_NODES_A_CUSTOMER * self._n_customers))
        )
        outcome = solve_mip(
            routes,
            master.without_slack_cuts().rows,
            self._n_customers,
            cutoff=self._bounds.cutoff_of(node),
            node_limit=nodes_left,
            settings=self._settings,
            budget=self._budget,
        )
        self._open.count(max(0, outcome.nodes - 1))
        if outcome.plan is not None:
            self._bounds.offer(outcome.plan, "listed-mip")
        self._bounds.raise_bound(node, outcome.bound)
