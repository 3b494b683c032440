"""One node of the tree."""

import math
from dataclasses import dataclass

from adrrpt_mip.formulations.routes.master.lp import MasterState
from adrrpt_mip.formulations.routes.pricing.pricer import Pricer
from adrrpt_mip.formulations.routes.tree.enumeration_work import EnumerationWork


@dataclass
class Node:
    """The plans that keep the snapshot's rows, use only the pricer's routes, and cost less than `cost_limit`.

    Attributes
    ----------
    snapshot
        The master from which its column generation starts.
    bound
        The best lower bound on its plans that has been proved.
    depth
        The number of branchings above it. The nodes that enumeration puts in the root's place have depth 0 too.
    resumed
        Whether it goes on with the work of another node, and so is not counted again.
    enumeration
        The estimate that the last attempt to enumerate its routes has given, here or above it.
    fixed_at_gap
        The gap at which reduced-cost fixing was last tried.
    most_for_scip
        The most routes with which it is handed to SCIP, which has given up on a node above it with twice as many.
    is_at_the_top
        Whether there is no branching above it but on the number of robots. It gets as much effort as the root.
    has_fixed_orders
        Whether its pool has the times of one set of orders.
    """

    snapshot: MasterState
    pricer: Pricer
    bound: float
    depth: int = 0
    resumed: bool = False
    cost_limit: float = math.inf
    enumeration: EnumerationWork | None = None
    fixed_at_gap: float = math.inf
    most_for_scip: float = math.inf
    is_at_the_top: bool = True
    has_fixed_orders: bool = False
