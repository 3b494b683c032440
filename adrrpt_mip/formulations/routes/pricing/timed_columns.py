"""Orders of customers as columns: with their true cost and, in a fleet that reloads, with their times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, SLACK, Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from instances.network.network import Network
from instances.network.plans import Tour, everyone_skipped
from instances.network.scheduler import Scheduler
from instances.network.workspace import UNDRIVABLE
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64, Flags
from instances.transit.rules import UNLIMITED


def courier_columns(network: Network) -> Columns:
    """Return the column of each customer who may be skipped."""
    return Columns.of(everyone_skipped(network), network.nodes.skip_cost[network.skippable].tolist())


def needs_times(network: Network, columns: Columns) -> Flags:
    """Return for each column whether its fleet reloads."""
    return np.append(network.fleets.reloads, False)[columns.fleet]


def at_true_cost(scheduler: Scheduler, columns: Columns, budget: Budget | None = None) -> Columns:
    """Return the orders that can be driven, at their least cost. Raises OutOfBudgetError."""
    if not scheduler.network.reloads:
        return _untimed(scheduler, columns, budget)
    is_timed = needs_times(scheduler.network, columns)
    timed, order = _timings(scheduler, columns[is_timed], None, budget)
    cheapest = timed[_least_of_each(order, timed.cost.astype(np.float64))]
    return Columns.join([_untimed(scheduler, columns[~is_timed], budget), cheapest.delayed(0)])


def at_all_times(scheduler: Scheduler, columns: Columns, budget: Budget | None = None) -> Columns:
    """Return a column for each undominated timing of these orders. Raises OutOfBudgetError."""
    is_timed = needs_times(scheduler.network, columns)
    timed, _ = _timings(scheduler, columns[is_timed], None, budget)
    return Columns.join([_untimed(scheduler, columns[~is_timed], budget), timed])


def at_best_time(scheduler: Scheduler, orders: Columns, duals: Duals, below: float, budget: Budget) -> Columns:
    """Return each order of a fleet that reloads at its least reduced cost, less some that are not below a value."""
    cutoffs = None
    if duals.cost_weight:  # moments only add to the reduced cost
        cutoffs = np.ceil(below - duals.reduced_costs(orders.at_cost(np.zeros_like(orders.cost)))).astype(np.int64)
    timed, order = _timings(scheduler, orders, cutoffs, budget)
    return duals.at_best_times(timed[_least_of_each(order, duals.reduced_costs(timed))])


def columns_of_plan(scheduler: Scheduler, tours: Sequence[Tour]) -> Columns:
    """Return a plan's routes of the fleets that reload, at the times at which it drives them."""
    parts, turnaround_s = [], scheduler.network.fleets.turnaround_s
    for tour, span, _ in scheduler.when(tours):
        if span is not None:
            leave, ready = span[0], span[1] + turnaround_s[tour.fleet]
            timed = within(at_all_times(scheduler, Columns.of([tour], [0])), LEAVE, least=leave)
            timed = within(timed, READY, most=ready)
            parts.append(timed[np.argsort(timed.cost)[:1]].delayed(0))
    return Columns.join(parts)


def within(columns: Columns, end: int, *, least: int = 0, most: int = UNLIMITED) -> Columns:
    """Return what is left of timed columns if one end of their spans, LEAVE or READY, must lie within limits."""
    if columns.spans is None:
        return columns
    spans = columns.spans.copy()
    delay = np.maximum(0, least - spans[:, end])
    spans[:, SLACK] = np.minimum(spans[:, SLACK], most - spans[:, end]) - delay
    spans[:, [LEAVE, READY]] += delay[:, None]
    return replace(columns, spans=spans)[spans[:, SLACK] >= 0]


def _untimed(scheduler: Scheduler, columns: Columns, budget: Budget | None) -> Columns:
    costs = scheduler.flat_costs(*columns.flat, budget=budget)
    return columns.at_cost(costs)[costs < UNDRIVABLE]


def _timings(scheduler: Scheduler, orders: Columns, cutoffs: I64 | None, budget: Budget | None) -> tuple[Columns, I64]:
    """Return a column for each timing, and the position of its order."""
    cutoffs = np.full(len(orders), UNLIMITED) if cutoffs is None else np.minimum(cutoffs, UNLIMITED)
    first, timings = scheduler.flat_timings(*orders.flat, cutoffs, budget)
    order = np.repeat(np.arange(len(orders)), np.diff(first))
    ready = timings["back"] + scheduler.network.fleets.turnaround_s[orders.fleet[order]]
    spans = np.column_stack([timings["leave"], ready, timings["slack"]])
    return replace(orders[order], cost=timings["cost"].copy(), spans=spans), order


def _least_of_each(group: I64, values: F64) -> I64:
    by_value = np.lexsort((values, group))
    return by_value[np.flatnonzero(np.diff(group[by_value], prepend=-1))]
