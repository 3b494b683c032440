"""How the nodes read and change the run's incumbent and lower bound."""

import math

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.results.bounds import Bounds, round_bound
from adrrpt_mip.results.log import RunLog
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler


class TreeBounds:
    """The run's bounds as the node in hand sees them.

    Attributes
    ----------
    of_other_nodes
        The least bound of all nodes that are not settled, but for the one in hand. The tree keeps it up to date.
    of_the_root
        The best bound that pricing, enumeration or SCIP proved before a second node began.
    """

    def __init__(self, bounds: Bounds, scheduler: Scheduler, log: RunLog) -> None:
        self._bounds, self._scheduler, self._log = bounds, scheduler, log
        self.of_other_nodes, self.of_the_root = math.inf, -math.inf

    @property
    def cutoff(self) -> float:
        """The incumbent's cost; infinite if there is none."""
        cost = self._bounds.cost
        return math.inf if cost is None else cost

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

    def is_settled(self, node: Node) -> bool:
        """Return whether the node can hold no better plan, or the whole search is over."""
        return node.bound == math.inf or round_bound(node.bound) >= self.cutoff_of(node) or self._bounds.closed

    def raise_bound(self, node: Node, bound: float) -> None:
        """Record a proved bound of the node in hand."""
        node.bound = max(node.bound, bound)
        beyond_it = min(node.cost_limit, self.of_other_nodes)
        self._note_for_the_root(min(bound, beyond_it))
        self._bounds.raise_bound(min(node.bound, beyond_it), "routes")

    def raise_least_bound(self, bound: float) -> None:
        """Record the least bound of all nodes that are not settled."""
        self._note_for_the_root(bound)
        self._bounds.raise_bound(bound, "routes")

    def _note_for_the_root(self, bound: float) -> None:
        if self._log.nodes <= 1:
            self.of_the_root = max(self.of_the_root, bound)

    def costed(self, tours: list[Tour]) -> Columns:
        """Return those of the tours that can be driven, at their true cost."""
        costs = {tour: cost for tour, cost in zip(tours, self._scheduler.costs(tours), strict=True) if cost is not None}
        return Columns.of(list(costs), list(costs.values()))

    def cost_of_plan(self, columns: Columns) -> int | None:
        """Return the true cost of these routes, or None if they are no plan."""
        plan = self._scheduler.plan(columns.tours())
        return None if plan is None else plan.cost

    def offer(self, columns: Columns, source: str) -> None:
        """Offer these routes as the incumbent, at their true cost, if they are a plan."""
        if columns.cost.sum() < self.cutoff and (plan := self._scheduler.plan(columns.tours())) is not None:
            self._bounds.offer(plan, source)
