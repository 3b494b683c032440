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
from adrrpt_mip.formulations.routes.master.work import TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.pool_pricer import PoolPricer
from adrrpt_mip.formulations.routes.pricing.pricer import Enumeration
from adrrpt_mip.formulations.routes.pricing.timed_columns import courier_columns
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration, LagrangianBound
from adrrpt_mip.formulations.routes.tree.enumeration_work import EnumerationWork, TrialWork
from adrrpt_mip.formulations.routes.tree.node import Node

_LARGEST_POOL = 3_000_000  # with all their orders
# The routes within a gap grow with its share of a route's cost. So in a large plan, that limits these two.
_FIRST_GAP, _FIRST_GAP_OF_A_ROUTE = 0.0005, 0.008  # of the bound, and of a mean route's cost
_LEAST_STEP, _LEAST_STEP_OF_A_ROUTE = 0.0008, 0.02  # likewise: a split must raise the bound by so much
_LEAST_STEP_OF_THE_GAP = 0.3
_SAMPLE = 1 / 20  # of the allowed work: a trial that takes this much is large enough to estimate from
_LONGEST_LEAP = 3  # times a trial's gap. Small trials are mostly setting up, so their estimate is far too flat
_NEARLY = 1.3  # a trial within this factor of the whole gap would mostly be done twice
_SPLIT_COSTS = 2  # times the allowed work is spent to avoid a split, after which the cuts are found again
_HOPE, _NO_HOPE = 1.5, 50  # times the allowed work, for an estimate from a large trial and from a small one


class _Trial(NamedTuple):
    """The routes from which a node's best plan can be made, if it costs less than `cost`."""

    cost: float
    routes: Enumeration


class _Aim(NamedTuple):
    """The gap of the first trial, the least one that is of use, and the node's whole gap, which is to `cutoff`."""

    first: float
    needed: float
    whole: float
    cutoff: float
    work: float  # that is allowed

    @property
    def work_for_the_whole(self) -> float:
        """What the whole gap may take, which is more if it spares a split."""
        return self.work if self.needed >= self.whole else _SPLIT_COSTS * self.work

    def gap_to_resume_at(self, estimate: EnumerationWork) -> float:
        """Return the gap of the first trial, where an earlier attempt has left an estimate."""
        if estimate.at(self.whole) < self.work / 2 and self.whole < _LONGEST_LEAP * estimate.second.gap:
            return self.whole
        return max(self.first, min(estimate.gap_for(_SAMPLE * self.work), estimate.second.gap))

    def gap_after(self, last: TrialWork, n_routes: int, estimate: EnumerationWork, work_left: float) -> float:
        """Return the gap of the next trial, or 0 if none is worth its work. The last one found `n_routes`."""
        work_to_fill_a_pool = last.work * _LARGEST_POOL / max(n_routes, 1)  # a trial that goes past this is lost
        work_left = min(work_left, _HOPE * work_to_fill_a_pool)
        if estimate.at(self.whole) < min(work_left / _HOPE, self.work_for_the_whole):
            leap = _LONGEST_LEAP * last.gap
            return self.whole if self.whole < _NEARLY * leap else leap
        if last.work < _SAMPLE * self.work:
            return 2 * last.gap if estimate.at(self.needed) < _NO_HOPE * self.work else 0.0
        within_reach = estimate.gap_for(min(work_left / 2, self.work))
        is_a_gain = within_reach >= max(self.needed, 1.15 * last.gap) and last.work < self.work / 2
        return min(within_reach, 2 * last.gap) if is_a_gain else 0.0


def enumerate_node(
    generation: ColumnGeneration, node: Node, master: MasterLp, bound: LagrangianBound, *, work: float, may_split: bool
) -> list[Node]:
    """Return the nodes that take this one's place, or none if enumerating its routes takes more than `work`."""
    cutoff = generation.bounds.cutoff_of(node)
    route_cost = master.mean_route_cost()
    least_useful_cost = cutoff
    if may_split:
        steps = _LEAST_STEP_OF_THE_GAP * (cutoff - node.bound), _LEAST_STEP * node.bound
        least_step = max(1.0, min(*steps, _LEAST_STEP_OF_A_ROUTE * route_cost))
        least_useful_cost = min(node.bound + least_step, cutoff)
    first_gap = min(bound.gap_to(cutoff) / 4, _FIRST_GAP * bound.value, _FIRST_GAP_OF_A_ROUTE * route_cost)
    aim = _Aim(first_gap, bound.gap_to(least_useful_cost), bound.gap_to(cutoff), cutoff, work)
    if node.pricer.all_routes() is not None or (node.enumeration and node.enumeration.at(aim.needed) > _HOPE * work):
        return []
    branching_rows = [row for row in master.rows if isinstance(row, FlowRow) and not row.is_cut]
    trial = _highest_trial(generation, node, bound, aim, branching_rows)
    if trial is None or trial.cost < least_useful_cost:
        return []

    routes = Columns.join([trial.routes.at_true_cost(), courier_columns(generation.network)])
    generation.work_limit.budget.check()  # a pool may have millions of routes
    # Another order of the same customers can stand in for a route, as long as the branching cannot tell them apart.
    routes = routes.cheapest_of_each_set(coefficients(branching_rows, routes))
    generation.work_limit.budget.check()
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
    dearer = replace(node, snapshot=master.snapshot(), bound=trial.cost, resumed=True)
    return [dearer, cheaper]


def _highest_trial(
    generation: ColumnGeneration, node: Node, bound: LagrangianBound, aim: _Aim, branching_rows: list[FlowRow]
) -> _Trial | None:
    """Enumerate for ever higher trial costs, up to the highest useful one, and return the last trial.

    The work grows so fast with the cost that the early trials are almost free. They give the node its estimate, by
    which the trials end as soon as the least useful cost is out of reach.
    """
    work_limit, cutoff = generation.work_limit, aim.cutoff
    work_at_the_end = work_limit.used + 2 * aim.work_for_the_whole
    gap = aim.first if node.enumeration is None else aim.gap_to_resume_at(node.enumeration)
    last, before = None, TrialWork(0.0, 0.0)
    while gap > before.gap or last is None:
        cost = cutoff if gap >= aim.whole else min(cutoff, math.ceil(bound.value + gap) + 1)
        routes, work_before = None, work_limit.used
        with contextlib.suppress(TooMuchWorkError), work_limit.at_most(work_at_the_end - work_before):
            routes = node.pricer.enumerate_routes(bound.duals, bound.gap_to(cost), _LARGEST_POOL, branching_rows)
        spent = work_limit.used - work_before + 1
        now = TrialWork(max(bound.gap_to(cost), 0.01), spent if routes is not None else 3 * max(spent, aim.work))
        if now.gap > before.gap and (last is not None or routes is None):
            node.enumeration = EnumerationWork(before if last else TrialWork(0.0, now.work / 100), now)
        if routes is None:
            break
        is_first, last, before = last is None, _Trial(cost, routes), now
        no_plan_is_near = now.gap > 100 * (bound.value + 1) and cutoff == math.inf
        if cost >= cutoff or no_plan_is_near:
            break
        if is_first or node.enumeration is None:
            gap = 2 * now.gap if spent < aim.work / 2 else 0.0
        else:
            gap = aim.gap_after(now, routes.n_routes, node.enumeration, work_at_the_end - work_limit.used)
    return last


def _first_master(routes: Columns, master: MasterLp, bound: LagrangianBound) -> MasterState:
    """Return a master of the pool's best routes. Inspection is not slowed by memory, so subset rows get it all."""
    by_reduced_cost = np.argsort(bound.duals.reduced_costs(routes), kind="stable")
    best = by_reduced_cost[: 4 * master.n_customers + len(master.rows)]
    return MasterState(bound.duals.at_best_times(routes[best]), tuple(map(with_full_memory, master.rows)))
