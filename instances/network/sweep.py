"""The labelling that schedules an order of customers: labels are pushed through its legs, one leg after another.

A label is a robot that can be free at `free`, having been out for `out_s`. It can also be free at any later time t,
by leaving the depot at min(t - out_s, last_leave): up to `last_leave` the delay is free of charge, and beyond it the
robot waits on the way. A ride fixes the time of leaving, and the closing of a window limits it. With several windows
a label splits, into one for each window that it can meet by leaving later.
"""

from typing import NamedTuple

from instances.network.leg_times import first_leaving
from instances.network.link_costing import completion_bound, leg_ends
from instances.network.tables import Tables
from instances.network.workspace import UNDRIVABLE, Workspace, too_small
from instances.problem.cost_model import path_cost, total_cost
from instances.runtime.jit import I32, Struct, inline_kernel, inner_kernel
from instances.transit.bags import ARRIVE, LEAVE, METRES, PATH_COST
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED, walk_seconds

DIRECT_WALK = -1  # in place of a journey's row

_LABEL_BITS = 30  # a key of `by_time` is a time, followed by so many bits for the label


class Aim(NamedTuple):
    """The schedules that a sweep looks for."""

    cutoff: int  # the most that they may cost
    last_leave: int
    range_m: int
    keeps_times: bool  # whether one that leaves later is wanted even if it is dearer


class _Leg(NamedTuple):
    """The leg in hand, its direct walk, the visit at its end, and the limits on the labels that come out of it."""

    number: int
    walk_m: int
    walk_s: int
    walk_cost: int
    first_window: int
    end_window: int
    service_s: int
    free_by: int
    range_m: int
    cutoff: int
    per_second_out: int
    keeps_times: bool


class _Arrival(NamedTuple):
    """A label at the end of a leg, before the service."""

    time: int
    out_s: int
    last_leave: int
    metres: int
    path_cost: int
    parent: int
    journey: int


@inline_kernel
def leaves_by(robot: Struct, free_by: int) -> int:
    """Return the last moment at which a label can leave the depot and be free by some time."""
    return int(min(free_by - robot.out_s, robot.last_leave))


@inline_kernel
def _dominates(leg: _Leg, one: Struct, other: Struct, now: int) -> bool:
    """Return whether a robot is as good as another for whatever begins from `now` on, when both are free.

    To be as good is to be cheaper, or to be as cheap and out no longer.
    """
    if one.metres > other.metres and leg.range_m != UNLIMITED:
        return False
    out_longer_s = max(leaves_by(other, now) - leaves_by(one, now), other.last_leave - one.last_leave)
    if leg.keeps_times and out_longer_s > 0:
        return False
    dearer = leg.per_second_out * out_longer_s + one.path_cost - other.path_cost
    return bool(dearer < 0 or (dearer == 0 and out_longer_s <= 0))


@inner_kernel
def sort_by_time(work: Workspace, begin: int, end: int) -> None:
    """Shell sort into `work.by_time`: the labels come nearly sorted."""
    keys, gap = work.by_time, 1
    for k in range(end - begin):
        keys[k] = (work.labels[begin + k].free << _LABEL_BITS) | (begin + k)
    while gap * 16 < end - begin:
        gap = 5 * gap + 2
    while gap > 0:
        for k in range(gap, end - begin):
            key, at = keys[k], k
            while at >= gap and keys[at - gap] > key:
                keys[at] = keys[at - gap]
                at -= gap
            keys[at] = key
        gap = (gap - 2) // 5


@inline_kernel
def label_by_rank(work: Workspace, rank: int) -> Struct:
    """Return one of the labels that were sorted last."""
    return work.labels[work.by_time[rank] & ((1 << _LABEL_BITS) - 1)]


@inline_kernel
def _make_ready(work: Workspace, leg: _Leg, n_ready: int, label: int) -> int:
    """Add a label to those that wait for a journey, and drop those that it dominates. Return their new count.

    Return 0, and leave the label out, if one of them dominates it.
    """
    labels, ready, size = work.labels, work.ready, 0
    new = labels[label]
    for k in range(n_ready):
        if _dominates(leg, labels[ready[k]], new, new.free):
            return 0  # any that was overwritten by now is dominated by this one too
        if not _dominates(leg, new, labels[ready[k]], new.free):
            ready[size] = ready[k]
            size += 1
    ready[size] = label
    return size + 1


@inline_kernel
def _by_walk(leg: _Leg, robot: Struct, parent: int, journey: int) -> _Arrival:
    time, out_s = robot.free + leg.walk_s, robot.out_s + leg.walk_s
    metres, cost = robot.metres + leg.walk_m, robot.path_cost + leg.walk_cost
    return _Arrival(time, out_s, robot.last_leave, metres, cost, parent, journey)


@inline_kernel
def _by_journey(journeys: I32, robot: Struct, parent: int, row: int) -> _Arrival:
    time, leave = journeys[row, ARRIVE] + 0, leaves_by(robot, journeys[row, LEAVE] + 0)
    metres, cost = robot.metres + journeys[row, METRES], robot.path_cost + journeys[row, PATH_COST]
    return _Arrival(time, time - leave, leave, metres, cost, parent, row)


@inline_kernel
def _serve(tables: Tables, leg: _Leg, arrival: _Arrival, window: int, new: Struct) -> bool:
    """Write the label that comes of serving within a window. Return False, and write nothing, if it is too late."""
    begins = max(arrival.time, tables.nodes.opens[window])
    begins_by = min(tables.nodes.closes[window], leg.free_by - leg.service_s)
    if begins > begins_by:
        return False
    out_s = max(arrival.out_s, begins - arrival.last_leave)
    new.free, new.out_s = begins + leg.service_s, out_s + leg.service_s
    new.last_leave = min(arrival.last_leave, begins_by - out_s)
    new.metres, new.path_cost = arrival.metres, arrival.path_cost
    new.parent, new.journey = arrival.parent, arrival.journey
    return True


@inline_kernel
def _is_cut(work: Workspace, leg: _Leg, least: int) -> bool:
    """Return whether a lower bound on the route's cost is above the cutoff, and note it if so."""
    if least <= leg.cutoff:
        return False
    work.state.least_cut = min(work.state.least_cut, least)
    return True


@inline_kernel
def _serve_in_each_window(tables: Tables, work: Workspace, leg: _Leg, arrival: _Arrival, first_new: int) -> None:
    """Add a label for each window that an arrival can meet, up to the first that lets it leave as late as before.

    A label is left out if it is too dear, or if the last one dominates it. That test is cheap and catches most, and the
    next leg's `_make_ready` catches the rest.
    """
    rates, state = tables.rates, work.state
    to_come = completion_bound(work, leg.number + 1, leg.range_m - arrival.metres)
    if _is_cut(work, leg, total_cost(rates, arrival.out_s + leg.service_s, arrival.path_cost) + to_come):
        return
    for window in range(leg.first_window, leg.end_window):
        new, last = work.labels[state.n_labels], work.labels[state.n_labels - 1]
        if not _serve(tables, leg, arrival, window, new):
            continue
        over_links = total_cost(rates, new.out_s, new.path_cost) + to_come
        by_the_clock = total_cost(rates, state.earliest_return - new.last_leave, new.path_cost)
        if not _is_cut(work, leg, max(over_links, by_the_clock)):
            last_is_no_later = state.n_labels > first_new and last.free <= new.free
            state.n_labels += not (last_is_no_later and _dominates(leg, last, new, new.free))
        if new.last_leave == arrival.last_leave:
            break


@inline_kernel
def extend_all(tables: Tables, work: Workspace, leg: _Leg, slot: int, begin: int, end: int) -> bool:
    """Extend the labels from `begin` to `end` by the leg's walk and by its journeys. Return False if room runs out.

    Labels and journeys are taken together in the order of time. So when a journey leaves, `ready` holds the
    undominated robots that can make it.
    """
    labels, state, journeys = work.labels, work.state, tables.journeys.rows
    sort_by_time(work, begin, end)
    row = last_row = 0
    if slot != WALK_ONLY:
        row, last_row = tables.journeys.first[slot], tables.journeys.first[slot + 1]
        row = first_leaving(journeys, row, last_row, work.by_time[0] >> _LABEL_BITS)
        last_row = first_leaving(journeys, row, last_row, work.latest_departures[leg.number] + 1)
    n_taken = n_ready = 0
    while row < last_row or n_taken < end - begin:
        if state.n_labels + (n_ready + 1) * (leg.end_window - leg.first_window) > len(labels):
            return False
        if n_taken < end - begin:
            label = work.by_time[n_taken] & ((1 << _LABEL_BITS) - 1)
            if row == last_row or labels[label].free <= journeys[row, LEAVE]:
                n_taken += 1
                count = _make_ready(work, leg, n_ready, label)
                if count > 0:
                    n_ready = count
                    if leg.walk_m < NO_WAY:
                        on_foot = label - label + DIRECT_WALK  # no literal: see jit.py
                        _serve_in_each_window(tables, work, leg, _by_walk(leg, labels[label], label, on_foot), end)
                continue
        for k in range(n_ready):
            label = work.ready[k]
            _serve_in_each_window(tables, work, leg, _by_journey(journeys, labels[label], label, row), end)
        row += 1
    return True


@inline_kernel
def has_no_choice(tables: Tables, here: int, there: int) -> bool:
    """Return whether a leg has only its walk and one window. Labels pass such a leg in place, and get no new parent."""
    n_windows = tables.nodes.first_window[there + 1] - tables.nodes.first_window[there]
    is_a_walk = tables.journeys.slot[here, there] == WALK_ONLY and tables.walk_m[here, there] < NO_WAY
    return bool(is_a_walk and n_windows == 1)


@inline_kernel
def _walk_all(tables: Tables, work: Workspace, leg: _Leg, begin: int, end: int) -> None:
    """Move the labels from `begin` to `end` through a leg that has no choice, and drop those that are too late."""
    size = begin
    for label in range(begin, end):
        robot = work.labels[label]
        arrival = _by_walk(leg, robot, robot.parent, robot.journey)
        size += _serve(tables, leg, arrival, leg.first_window, work.labels[size])
    work.state.n_labels = size


@inline_kernel
def _choose_best(tables: Tables, work: Workspace, range_m: int, begin: int, end: int) -> int:
    """Name the cheapest label, and of equals the one that is out least. Return its cost."""
    best_cost, best_seconds = work.state.least_cut, UNDRIVABLE
    for label in range(begin, end):
        robot = work.labels[label]
        cost = total_cost(tables.rates, robot.out_s, robot.path_cost)
        is_better = cost < best_cost or (cost == best_cost and robot.out_s < best_seconds)
        if is_better and robot.metres <= range_m:
            best_cost, best_seconds, work.state.best_label = cost, robot.out_s, label
    return int(best_cost)


@inline_kernel
def begin_sweep(tables: Tables, work: Workspace, aim: Aim) -> None:
    """Make the robot at the depot the only label."""
    at_depot = work.labels[0]
    at_depot.free, at_depot.last_leave = tables.rules.start, aim.last_leave
    at_depot.out_s = at_depot.metres = at_depot.path_cost = 0
    work.state.n_labels, work.state.least_cut = 1, UNDRIVABLE


@inline_kernel
def leg_of(
    tables: Tables, work: Workspace, aim: Aim, number: int, ends: tuple[int, int], windows: tuple[int, int]
) -> _Leg:
    """Return a route's leg between two nodes, after which service begins in one of a range of windows."""
    here, there = ends
    walk_m = tables.walk_m[here, there] + 0
    walk_s = walk_seconds(tables.rules, walk_m)
    return _Leg(
        number=number,
        walk_m=walk_m,
        walk_s=walk_s,
        walk_cost=path_cost(tables.rates, walk_s, walk_m, 0),
        first_window=windows[0],
        end_window=windows[1],
        service_s=tables.nodes.service_s[there],
        free_by=work.latest_departures[number + 1],
        range_m=aim.range_m,
        cutoff=aim.cutoff,
        per_second_out=tables.rates.per_second_out,
        keeps_times=aim.keeps_times,
    )


@inner_kernel
def sweep(tables: Tables, work: Workspace, fleet: int, customers: I32, aim: Aim) -> int:
    """Return a route's least cost if that is within the cutoff, and leave its last label in `state.best_label`.

    Otherwise return a lower bound above the cutoff, UNDRIVABLE or PENDING. The route's completions, its latest
    departures and its earliest return must be in the workspace.
    """
    nodes, state, range_m = tables.nodes, work.state, aim.range_m
    begin_sweep(tables, work, aim)
    begin, end = state.n_labels - 1, state.n_labels  # the labels after the legs so far
    for number in range(len(customers) + 1):
        here, there = leg_ends(tables.fleets.depot[fleet], customers, number)
        windows = nodes.first_window[there], nodes.first_window[there + 1]
        leg = leg_of(tables, work, aim, number, (here, there), windows)
        if has_no_choice(tables, here, there):
            _walk_all(tables, work, leg, begin, end)
        elif extend_all(tables, work, leg, tables.journeys.slot[here, there], begin, end):
            begin = end
        else:
            return too_small(work)
        end = state.n_labels
        if begin == end:
            break
    state.first_label = begin
    return _choose_best(tables, work, range_m, begin, end)
