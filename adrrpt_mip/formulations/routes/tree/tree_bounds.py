"""How the nodes read and change the run's incumbent and lower bound."""

import math

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import SLACK, Columns
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_true_cost
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.open_nodes import OpenNodes
from adrrpt_mip.results.bounds import Bounds, round_bound
from adrrpt_mip.results.log import RunLog
from instances.network.plans import Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.robots import share_robots


class TreeBounds:
    """The run's bounds as one worker sees them.

    Attributes
    ----------
    of_the_root
        The best bound that pricing, enumeration or SCIP proved before a second node began.
    """

    def __init__(self, bounds: Bounds, open_nodes: OpenNodes, scheduler: Scheduler, log: RunLog) -> None:
        self._bounds, self._open, self._scheduler, self._log = bounds, open_nodes, scheduler, log
        self.of_the_root = -math.inf
        self._packed: set[frozenset[Tour]] = set()

    @property
    def cutoff(self) -> float:
        """The cost from which a plan is no better than the incumbent; infinite if there is none."""
        return self._bounds.cutoff

    @property
    def tours(self) -> tuple[Tour, ...]:
        """The incumbent's tours; none if there is no incumbent."""
        return tuple(self._bounds.tours or ())

    def cutoff_of(self, node: Node) -> float:
        """Return the cost from which a plan is of no interest in this node."""
        return min(self.cutoff, node.cost_limit)

    def is_whole(self, node: Node) -> bool:
        """Return whether a node is the root, or stands for it with every plan that is cheaper than the incumbent."""
        return node.depth == 0 and node.cost_limit >= self.cutoff

    def is_refuted(self, node: Node) -> bool:
        """Return whether the node can hold no better plan."""
        return node.bound == math.inf or round_bound(node.bound) >= self.cutoff_of(node)

    def is_settled(self, node: Node) -> bool:
        """Return whether the node can hold no better plan, or the whole search is over."""
        return self.is_refuted(node) or self._bounds.closed

    @property
    def least(self) -> float:
        """The least bound of all nodes that are not refuted, those in any worker's hand included."""
        return self._open.least_bound()

    def raise_bound(self, node: Node, bound: float) -> None:
        """Record a proved bound of the node in hand."""
        node.bound = max(node.bound, bound)
        least = self.least
        self._note_for_the_root(min(bound, least))
        self._bounds.raise_bound(least, "routes")

    def raise_least_bound(self) -> None:
        """Record the least bound, after a node was given back."""
        if not self._bounds.closed:
            least = self.least
            self._note_for_the_root(least)
            self._bounds.raise_bound(least, "routes")

    def _note_for_the_root(self, bound: float) -> None:
        if self._log.nodes <= 1:
            self.of_the_root = max(self.of_the_root, bound)

    def costed(self, tours: list[Tour]) -> Columns:
        """Return those of the tours that can be driven, at their true cost."""
        distinct = list(dict.fromkeys(tours))
        return at_true_cost(self._scheduler, Columns.of(distinct, [0] * len(distinct)))

    def cost_of_plan(self, columns: Columns) -> int | None:
        """Return the true cost of these routes, or None if they are no plan."""
        plan = self._scheduler.plan(columns.tours())
        return None if plan is None else plan.cost

    def offer(self, columns: Columns, source: str) -> None:
        """Offer these routes as the incumbent, at their true cost, if they are a plan."""
        if columns.cost.sum() < self.cutoff and (plan := self._scheduler.plan(self.with_robots(columns))) is not None:
            self._bounds.offer(plan, source)

    def offer_orders(self, columns: Columns, source: str) -> None:
        """Offer the orders of these routes at other times, if they can be packed onto the robots."""
        tours = list(dict.fromkeys(columns.tours()))
        if frozenset(tours) not in self._packed:
            self._packed.add(frozenset(tours))
            if (plan := self._scheduler.plan(tours)) is not None:
                self._bounds.offer(plan, source)

    def settle_by(self, node: Node, plan: Plan | None) -> None:
        """Record that a node has no plan that is cheaper than this one or, with None, no plan at all."""
        if plan is not None:
            self._bounds.offer(plan, "packing")
        self.raise_bound(node, math.inf if plan is None else plan.cost)

    def with_robots(self, columns: Columns) -> list[Tour]:
        """Return routes as tours. Those with times go onto as few robots as the times allow, in their order."""
        tours = columns.tours()
        if columns.spans is None:
            return tours
        spans = [(leave, ready) for leave, ready in columns.spans[:, :SLACK].tolist()]
        for fleet in np.flatnonzero(self._scheduler.network.fleets.reloads).tolist():
            own = np.flatnonzero(columns.fleet == fleet).tolist()
            for route, robot in zip(own, share_robots([spans[route] for route in own]), strict=True):
                tours[route] = tours[route]._replace(robot=robot)
        return [tours[route] for route in sorted(range(len(tours)), key=spans.__getitem__)]
