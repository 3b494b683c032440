"""A node whose rows leave one set of orders, where robots reload. What is still open is when each is driven."""

from dataclasses import replace

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, SLACK, Columns
from adrrpt_mip.formulations.routes.master.lp import MasterLp, MasterState
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.pool_pricer import PoolPricer
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_all_times, needs_times, within
from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.tree_bounds import TreeBounds
from instances.network.packing import MOST_FOR_THE_BEST
from instances.network.scheduler import Scheduler


def settle_or_split(
    node: Node, master: MasterLp, bounds: TreeBounds, scheduler: Scheduler, work_limit: WorkLimit
) -> list[Node]:
    """Pack a few routes in the best way, which settles the node. With more, branch on the time of one of them."""
    network, (support, values) = scheduler.network, master.support()
    tours = list(dict.fromkeys(support.tours()))
    orders = Columns.of(tours, [0] * len(tours))
    if np.bincount(orders.fleet[needs_times(network, orders)]).max(initial=0) <= MOST_FOR_THE_BEST:
        bounds.settle_by(node, scheduler.plan(tours, work_limit.budget))
        return []

    pool = node.pricer.all_routes() if node.has_fixed_orders else at_all_times(scheduler, orders, work_limit.budget)
    assert pool is not None, "only a pool has fixed orders"
    # Reduced-cost fixing may have left the LP a column that the pool has lost. An order is known by its first customer.
    if len(np.unique(pool.customers[pool.first[:-1]])) < len(tours):
        bounds.settle_by(node, None)
        return []
    split = _split(pool[needs_times(network, pool)], support, values)
    if split is None:  # each order has one time left
        bounds.settle_by(node, scheduler.plan(bounds.with_robots(pool), work_limit.budget))
        return []

    first_customer, end, time = split
    is_split = pool.customers[pool.first[:-1]] == first_customer
    children = []
    for side in (within(pool[is_split], end, most=time), within(pool[is_split], end, least=time + 1)):
        routes = Columns.join([pool[~is_split], side])
        first_columns = routes[np.unique(routes.customers[routes.first[:-1]], return_index=True)[1]].delayed(0)
        child = replace(node, snapshot=MasterState(first_columns, master.rows), depth=node.depth + 1, resumed=False)
        children.append(replace(child, pricer=PoolPricer(network, work_limit, routes), has_fixed_orders=True))
    return children


def _split(pool: Columns, support: Columns, values: np.ndarray) -> tuple[int, int, int] | None:
    """Return an order's first customer, an end of its span and a time, such that the pool has it on both sides.

    That is the end whose times in the LP's solution lie furthest apart, or else the one with the widest choice.
    """
    assert pool.spans is not None
    assert support.spans is not None
    in_pool, in_support = pool.customers[pool.first[:-1]], support.customers[support.first[:-1]]
    best, split = (0, 0), None
    for customer in np.unique(in_pool).tolist():
        spans, used = pool.spans[in_pool == customer], in_support == customer
        for end in (LEAVE, READY):
            least, most = int(spans[:, end].min()), int((spans[:, end] + spans[:, SLACK]).max())
            times = support.spans[used, end].clip(least, most)
            spread = int(np.ptp(times)), most - least
            if spread > best:
                middle = np.average(times, weights=values[used]) if spread[0] else (least + most) / 2
                best, split = spread, (customer, end, min(max(int(middle), least), most - 1))
    return split
