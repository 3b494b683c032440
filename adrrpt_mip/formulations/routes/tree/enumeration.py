"""Route enumeration: once the routes within the gap are few, a node is replaced by one over a pool of them all.

If they are too many, the root may split at a *trial cost*. One node gets the plans below that cost, whose routes can be
enumerated. The other gets the rest, and has that cost as its bound.
"""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.cuts import with_full_memory
from adrrpt_mip.formulations.routes.master.lp import MasterLp, MasterState
from adrrpt_mip.formulations.routes.master.rows import FlowRow, coefficients
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.pool_pricer import PoolPricer
from adrrpt_mip.formulations.routes.pricing.pricer import Enumeration
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, LagrangianBound
from adrrpt_mip.formulations.routes.tree.node import Node

_LARGEST_POOL = 500_000
_WORK_PER_ROUTE = 12_000
_COSTLY_LABELLING = WORK_PER_SECOND // 10


class _Trial(NamedTuple):
    """The routes from which a node's best plan can be made, if it costs less than `cost`."""

    cost: float
    routes: Enumeration


def enumerate_node(
    generation: ColumnGeneration, node: Node, master: MasterLp, bound: LagrangianBound, *, may_split: bool
) -> list[Node]:
    """Return the nodes that take this one's place, or none if its routes are too many."""
    cutoff = generation.bounds.cutoff_of(node)
    least_useful_cost = cutoff
    if may_split:
        least_step = max(1.0, min(0.3 * (cutoff - node.bound), 0.0008 * node.bound))
        least_useful_cost = min(node.bound + least_step, cutoff)
    branching_rows = [row for row in master.rows if isinstance(row, FlowRow) and not row.is_cut]
    trial = _highest_trial(generation, node, bound, cutoff, branching_rows)
    if trial is None or trial.cost < least_useful_cost:
        return []

    routes = trial.routes.at_true_cost()
    # Another order of the same customers can stand in for a route, as long as the branching cannot tell them apart.
    routes = routes.cheapest_of_each_set(coefficients(branching_rows, routes))
    generation.statistics["listed_routes"] += len(routes)
    cheaper = replace(
        node,
        snapshot=_first_master(routes, master, bound),
        pricer=PoolPricer(generation.network, generation.work_limit, routes),
        cost_limit=trial.cost,
        resumed=True,
    )
    if trial.cost >= cutoff:
        return [cheaper]
    dearer = replace(
        node, snapshot=master.snapshot(), bound=trial.cost, most_enumerated=3 * node.most_enumerated, resumed=True
    )
    return [dearer, cheaper]


def _highest_trial(
    generation: ColumnGeneration, node: Node, bound: LagrangianBound, cutoff: float, branching_rows: list[FlowRow]
) -> _Trial | None:
    """Enumerate for ever higher trial costs, up to the cutoff, while the routes stay few. Return the last trial.

    Their number grows so fast with the cost that the early trials are almost free, and they show when the next would
    give too many.
    """
    work_limit = generation.work_limit
    # An attempt may fail, so at the root it is held to a share of the work that was done anyway.
    earned = 0 if node.depth else work_limit.used // _WORK_PER_ROUTE
    most = min(node.most_enumerated + earned, _LARGEST_POOL)
    # Each trial begins with a labelling. Where that is costly, the trials take longer strides.
    is_costly = bound.labelling_work > _COSTLY_LABELLING
    gap = max(1.0, min(cutoff - bound.value, 0.002 * bound.value) / (2 if is_costly else 4))
    longest_stride = 4.0 if is_costly else 2.0
    allowed_work = _WORK_PER_ROUTE * most + min(30 * bound.labelling_work, work_limit.used)
    work_at_the_end = work_limit.used + allowed_work
    last, last_work, stride = None, math.inf, longest_stride
    with contextlib.suppress(TooMuchWorkError), work_limit.at_most(allowed_work):
        while True:
            is_final = bound.value + (1.4 if is_costly else 1.15) * gap >= cutoff
            cost = cutoff if is_final else math.ceil(bound.value + gap)
            most_now, work_before = most * (6 if cost == cutoff else 3), work_limit.used
            routes = node.pricer.enumerate_routes(bound.duals, bound.gap_to(cost), most_now, branching_rows)
            if routes is None:
                break
            last, work = _Trial(cost, routes), work_limit.used - work_before + 1
            room_for_routes = most / max(routes.n_routes, 1)
            room_for_work = (work_at_the_end - work_limit.used) / work
            # The routes grow about as the fifth power of the gap. The work grows faster with each trial.
            power_of_work = 1.5 + 2 * math.log(max(1.0, work / last_work), stride)
            stride = min(longest_stride, max(1.2, min(room_for_routes**0.2, room_for_work ** (1 / power_of_work))))
            gap, last_work = (cost - bound.value) * stride, work
            no_plan_is_near = gap > 100 * (bound.value + 1)
            if cost >= cutoff or min(room_for_routes, room_for_work) < 2 or no_plan_is_near:
                break
    return last


def _first_master(routes: Columns, master: MasterLp, bound: LagrangianBound) -> MasterState:
    """Return a master of the pool's best routes. Inspection is not slowed by memory, so subset rows get it all."""
    by_reduced_cost = np.argsort(bound.duals.reduced_costs(routes), kind="stable")
    best = by_reduced_cost[: 4 * master.n_customers + len(master.rows)]
    return MasterState(routes[best], tuple(map(with_full_memory, master.rows)))
