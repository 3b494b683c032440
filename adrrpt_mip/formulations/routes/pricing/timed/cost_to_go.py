"""Timed completion bounds: a table of the least that the rest of a route can add, by load left, node, memory and time.

An order of customers has a label for each departure of the day, and most of them wait too long somewhere later on.
Links cannot tell which. This dynamic programme can, and it is quick because it relaxes the pricing problem until its
states fit a dense table:

- Times are rounded down to a *tick* of some seconds, and loads down to a few dozen *levels*.
- A path remembers only the first few neighbours of its node, and forgets all but its last node when it leaves them.
- The range and the subset rows are left out.

An entry must never rise with the load left. A bucket of load is bounded by its lightest entry, and a label stands for
the heavier ones that it dominates. So no entry may be left out for want of a cheap way to it.

With w the price of a second out, an entry is (the least reduced cost from here to the depot) + w * (the time). That
never falls with the time, since a robot may wait, so the entry of a tick holds for all its moments. Entries are whole
multiples of a small unit, rounded down, so that a walk is one pass of vector instructions over the day.
"""

import math
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.pricing.labels import memory_after
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import Neighbourhoods
from adrrpt_mip.formulations.routes.pricing.timed.legs import Arcs, Legs
from instances.runtime.jit import F64, I32, I64, Structs, inline_kernel, inner_kernel, lean_kernel, struct_type
from instances.transit.rules import NO_WAY

# Entries are cut off at _HIGHEST, which also stands for no completion at all. That leaves them lower bounds, so none is
# ever read as infinite. The unit is such that duals lower an entry by _LARGEST_SUM at most.
_HIGHEST = 2**30
_LARGEST_SUM = 2**28
_WORK_PER_PASS = 0.04  # for each tick

_RIDE = struct_type(u2="leave arrive", f4="path_cost")  # a journey, with its times in ticks


class CostToGo(NamedTuple):
    """The table, and how to find a label's entry in it."""

    entries: I32  # [levels left, node, memory, tick]
    at_best_time: F64  # [levels left, node, memory]: a bound on the reduced cost from here, whatever the time.
    # It is infinite if no path leads home from here, and the entries are then not filled.
    unit: float  # the reduced cost that 1 stands for in `entries`
    tick_bits: int  # a tick is 2 ** tick_bits seconds
    levels_per_load: float
    spare_levels: int  # for the customers who are lighter than one level, and count as one


class Scratch(NamedTuple):
    """What the dynamic programme reads, besides the legs and the arcs."""

    levels: I64  # by node: its load
    rides: Structs  # as `Legs.journeys`
    forgetful: I32  # by tick: the best of the arcs that leave a node's neighbours
    near: I64  # the arcs of the node in hand that stay among its neighbours


def no_cost_to_go() -> CostToGo:
    """Return a table that rules out nothing."""
    return CostToGo(np.empty((0, 0, 0, 0), np.int32), np.empty((0, 0, 0)), 1.0, 0, 0.0, 0)


def rides_in_ticks(legs: Legs, tick_bits: int) -> Structs:
    """Return the journeys in a form that is a third of the size."""
    rides = np.empty(len(legs.journeys), _RIDE)
    rides["leave"] = legs.journeys["leave"] >> tick_bits
    rides["arrive"] = np.minimum(legs.journeys["arrive"], legs.day_s) >> tick_bits
    rides["path_cost"] = legs.journeys["path_cost"]
    rounded_up = rides["path_cost"].astype(np.int64) > legs.journeys["path_cost"]
    rides["path_cost"][rounded_up] = np.nextafter(rides["path_cost"][rounded_up], np.float32(0))
    return rides


def unit_for(legs: Legs, arcs: Arcs, n_levels: int) -> float:
    """Return a power of two at which no entry overflows."""
    largest = legs.per_second * (legs.day_s + 1) + (n_levels + 1) * float(arcs.dual.max(initial=1.0))
    return 2.0 ** math.ceil(math.log2(largest / _LARGEST_SUM))


def bounds_by_load(table: CostToGo, capacity: int, load_width: int) -> F64:
    """Return by [node, bucket of load] the least reduced cost from there to the depot, for any time and memory."""
    load_left = capacity - np.arange(0, capacity + 1, load_width)
    levels = (load_left * table.levels_per_load + 1e-9).astype(np.int64) + table.spare_levels
    return np.ascontiguousarray(table.at_best_time[levels, :, 0].T)


@inline_kernel
def levels_left(table: CostToGo, load_left: int) -> int:
    """Return the most levels that customers of so much load can count for."""
    return int(load_left * table.levels_per_load + 1e-9) + table.spare_levels


@inline_kernel
def least_route(
    table: CostToGo, node: int, load_left: int, memory: int, time: int, key: float, reduced: float
) -> float:
    """Return a lower bound on the reduced cost of any route that goes on from a label."""
    if not len(table.entries):
        return -np.inf
    level, state = levels_left(table, load_left), memory & (table.entries.shape[2] - 1)
    entry = table.entries[np.uint32(level), np.uint32(node), np.uint32(state), np.uint32(time >> table.tick_bits)]
    return float(max(key + entry * table.unit, reduced + table.at_best_time[level, node, state]))


@inline_kernel
def _in_units(table: CostToGo, cost: float) -> int:
    return int(np.floor(min(cost / table.unit, _LARGEST_SUM)))


@inner_kernel
def _relax(legs: Legs, rides: Structs, table: CostToGo, leg: tuple[int, float, float], onward: I32, own: I32) -> None:
    """Lower a node's entries to those of going on by a leg. A journey lowers only the tick at which it leaves."""
    pair, cost_weight, dual = leg
    walk = legs.ways[pair, 0]
    if walk.seconds < NO_WAY:
        later = onward[min(walk.seconds >> table.tick_bits, len(onward)) :]
        cost = np.int32(_in_units(table, cost_weight * walk.path_cost - dual))
        for tick in range(np.uint32(len(later))):
            own[tick] = min(own[tick], np.int32(later[tick] + cost))
    saved, per_cost = _in_units(table, -dual), cost_weight / table.unit
    for row in range(np.uint64(legs.first_journey[pair]), np.uint64(legs.first_journey[pair + 1])):
        ride = rides[row]
        entry = onward[ride.arrive] + saved + int(min(ride.path_cost * per_cost, _LARGEST_SUM))
        own[ride.leave] = min(own[ride.leave], entry)


@inner_kernel
def _allow_waiting(legs: Legs, table: CostToGo, node: int, own: I32) -> float:
    """Let the robot wait after a service and for a window. Return the least reduced cost at any time."""
    least = np.int32(_HIGHEST)
    for tick in range(len(own) - 1, -1, -1):
        least = min(least, own[np.uint32(tick)])
        own[np.uint32(tick)] = least
    closed_from = 0
    for window in range(legs.first_window[node], legs.first_window[node + 1]):
        opens = legs.opens[window] >> table.tick_bits
        for tick in range(closed_from, opens):
            own[tick] = own[opens]
        closed_from = (legs.closes[window] >> table.tick_bits) + 1
    for tick in range(closed_from, len(own)):
        own[tick] = _HIGHEST

    per_tick = np.int32(np.ceil((legs.per_second << table.tick_bits) / table.unit))
    least = np.int32(_HIGHEST)
    for tick in range(np.uint32(len(own))):
        least = min(least, np.int32(own[tick] - per_tick * np.int32(tick + 1)))
    return float(least * table.unit)


@inline_kernel
def _is_near(ng: Neighbourhoods, here: int, there: int, n_states: int) -> bool:
    return bool(ng.bit[here, there] >= 0 and 1 << ng.bit[here, there] < n_states)


@inline_kernel
def _go_on(
    legs: Legs, arcs: Arcs, scratch: Scratch, table: CostToGo, step: tuple[int, int, int, int, float], own: I32
) -> int:
    """Lower some entries by an arc, and return the work."""
    level, here, arc, state, cost_weight = step
    there = arcs.target[arc]
    pair, onward = here * len(scratch.levels) + there, table.entries[level - scratch.levels[there], there, state]
    _relax(legs, scratch.rides, table, (pair, cost_weight, arcs.dual[arc]), onward, own)
    return int((legs.first_journey[pair + 1] - legs.first_journey[pair]) // 2 + _WORK_PER_PASS * len(own))


@inline_kernel
def _leads_home(arcs: Arcs, scratch: Scratch, table: CostToGo, step: tuple[int, int, int, int, float]) -> bool:
    """Return whether any path goes on from the end of an arc to the depot."""
    level, _, arc, state, _ = step
    there = arcs.target[arc]
    return bool(table.at_best_time[level - scratch.levels[there], there, state] < np.inf)


@inline_kernel
def _copy(source: I32, target: I32) -> None:
    for tick in range(np.uint32(len(source))):
        target[tick] = source[tick]


def fill_depot(legs: Legs, table: CostToGo) -> None:
    """Fill the entries of being back at the depot."""
    seconds = np.arange(table.entries.shape[3]) << table.tick_bits
    paid = legs.per_second * seconds.astype(np.float64)
    if len(legs.returning):
        paid += legs.returning["toll"][np.searchsorted(legs.returning["since"], seconds, side="right") - 1]
    table.entries[:, -1, 0] = np.floor(np.minimum(paid / table.unit, _LARGEST_SUM))
    table.at_best_time[:, -1] = 0.0


@lean_kernel
def fill_level(
    legs: Legs,
    arcs: Arcs,
    ng: Neighbourhoods,
    cost_weight: float,
    scratch: Scratch,
    table: CostToGo,
    level: int,
    customers: I64,
) -> int:
    """Fill some customers' entries for one amount of load left, from those for less. Return the work."""
    _, _, n_states, n_ticks = table.entries.shape
    forgetful, near, work = scratch.forgetful, scratch.near, 0
    for here in customers:
        for tick in range(n_ticks):
            forgetful[tick] = _HIGHEST
        n_near, can_leave = 0, False
        for arc in range(arcs.first[here], arcs.first[here + 1]):
            there = arcs.target[arc]
            if scratch.levels[there] > level:
                continue
            if _is_near(ng, here, there, n_states):
                near[n_near] = arc
                n_near += 1
                continue
            step = level, here, arc, memory_after(ng, n_near - n_near, here, there) & (n_states - 1), cost_weight
            if _leads_home(arcs, scratch, table, step):
                work += _go_on(legs, arcs, scratch, table, step, forgetful)
                can_leave = True
        work += arcs.first[here + 1] - arcs.first[here]

        for memory in range(min(n_states, 1 << ng.sizes[here])):
            own, can_go_on = table.entries[level, here, memory], can_leave
            if can_leave:
                _copy(forgetful, own)
            for arc in near[:n_near]:
                there = arcs.target[arc]
                step = level, here, arc, memory_after(ng, memory, here, there) & (n_states - 1), cost_weight
                if not (memory >> ng.bit[here, there]) & 1 and _leads_home(arcs, scratch, table, step):
                    if not can_go_on:
                        _copy(forgetful, own)
                    work += _go_on(legs, arcs, scratch, table, step, own)
                    can_go_on = True
            table.at_best_time[level, here, memory] = _allow_waiting(legs, table, here, own) if can_go_on else np.inf
            work += int(8 * _WORK_PER_PASS * n_ticks) * can_go_on
    return work
