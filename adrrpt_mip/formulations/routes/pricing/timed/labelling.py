"""The kernel of timed labelling: all undominated partial ng-routes in one direction.

It takes the cells in order of load or, where the clock ends routes before the load does, in order of time.
As in `pricing/labelling.py`, extensions wait in a queue until their
stage, and are then sorted and settled. The labels that one node settles together are extended together, arc by arc, so
that an arc's journeys stay in the processor's cache and a poor arc is passed over for all of them at once.
"""

from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.penalties import paid_at, unpaired_after
from adrrpt_mip.formulations.routes.pricing.extension import NO_ENTRY
from adrrpt_mip.formulations.routes.pricing.labelling import DONE, LABELS_FULL, PAUSED, QUEUE_FULL
from adrrpt_mip.formulations.routes.pricing.labels import memory_after, remembers
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go import least_route
from adrrpt_mip.formulations.routes.pricing.timed.labels import (
    Direction,
    TimedLabels,
    bucket_of,
    can_complete,
    completion_bound,
    file_label,
    is_dominated,
    write_owed,
)
from adrrpt_mip.formulations.routes.pricing.timed.legs import arrivals_by
from adrrpt_mip.formulations.routes.pricing.timed.queue import (
    EXACT,
    GUIDED,
    Cell,
    Extension,
    ExtensionQueue,
    challenge,
    push,
    rank_of,
    take_sorted,
)
from instances.runtime.jit import inline_kernel, lean_kernel

WORK_PER_LEG = 6


class Goal(NamedTuple):
    """Which labels one run of the kernel looks for."""

    extend_up_to: int  # labels with more of the main resource are kept, but not extended
    completed_from: int  # from this stage on, a label is kept only if it can be completed below `threshold`
    end_stage: int  # the kernel is DONE on reaching it, and can go on from there
    threshold: float
    method: int  # EXACT, or one of the heuristics of `queue.py`
    per_metre: float  # what GUIDED adds to the bound by which it ranks labels, for the table knows no range


class _Least(NamedTuple):
    """The least of each over some labels at one node, once their visit there is paid for."""

    reduced: float
    key: float
    load: int
    time: int


@inline_kernel
def _may_pay(direction: Direction, goal: Goal, queue: ExtensionQueue, arc: int, least: _Least) -> bool:
    """Return False if no extension of some labels along an arc can be of use. It has no branch to mispredict."""
    arcs, limits, at = direction.arcs, direction.limits, np.uint32(arc)
    there = np.uint32(arcs.target[at])
    load = least.load + limits.weight[there]
    time = min(max(least.time + arcs.least_seconds[at], arcs.first_time[at]), direction.legs.day_s)
    by_load = np.uint32(bucket_of(min(load, limits.capacity), limits.per_load))
    champion = queue.champions[there, by_load, np.uint32(bucket_of(time, limits.per_time))]
    champion_counts = (goal.method != GUIDED) & (limits.range_m == 0)
    is_beaten = champion_counts & (least.key + arcs.least_key[at] >= champion.key)
    is_too_dear = least.reduced + arcs.least_reduced[at] >= direction.bounds[there, by_load, 0]
    return bool((load <= limits.capacity) & ~is_beaten & ~is_too_dear)


@inline_kernel
def _extend_along(
    direction: Direction,
    goal: Goal,
    labels: TimedLabels,
    opposite: TimedLabels,
    queue: ExtensionQueue,
    label: int,
    arc: int,
) -> bool:
    """Queue a label's extensions along an arc to a customer. Return False if the queue is full."""
    legs, limits, progress = direction.legs, direction.limits, queue.progress
    arcs, state, here = direction.arcs, labels.states[label], labels.trail[label].node + 0
    there = arcs.target[arc]
    load = state.load + limits.weight[there]
    if load > limits.capacity or remembers(direction.ng, state.memory + 0, here, there):
        return True
    by_load = bucket_of(load, limits.per_load)
    bounds = direction.bounds[there, by_load]
    least_key = queue.on_leaving[label] - legs.per_second * state.latest
    if not _may_pay(
        direction, goal, queue, arc, _Least(queue.on_leaving[label], least_key, state.load, state.time + 0)
    ):
        return True

    progress.work += WORK_PER_LEG
    for k in range(arrivals_by(legs, here, there, state.time + 0, state.latest + 0, queue.arrivals)):
        arrival = queue.arrivals[k]
        # A robot that is too early for every useful route waits, after which more labels dominate it.
        arrival.cost += legs.per_second * max(0, arcs.first_time[arc] - arrival.latest)
        arrival.time, arrival.latest = (
            max(arrival.time, arcs.first_time[arc]),
            max(arrival.latest, arcs.first_time[arc]),
        )
        reduced = queue.on_leaving[label] + direction.cost_weight * arrival.cost + arrival.toll - arcs.dual[arc]
        metres = state.metres + arrival.metres
        if metres > limits.most_metres[there] or reduced >= bounds[bucket_of(metres, limits.per_metre)]:
            continue
        key = reduced - legs.per_second * arrival.latest
        by_time = bucket_of(arrival.time, limits.per_time)
        cell = there, by_load, by_time
        champion, rank = queue.champions[cell], rank_of(direction, goal.method, key, arrival.time, by_time)
        if goal.method != GUIDED and rank >= champion.key and metres >= champion.metres:
            continue
        stage = by_time if limits.time_is_main else by_load
        must_complete = stage >= goal.completed_from
        if must_complete and key + completion_bound(direction, opposite, there, load, arrival.time) >= goal.threshold:
            continue
        memory = memory_after(direction.ng, state.memory + 0, here, there)
        least = least_route(direction.to_go, there, limits.capacity - load, memory, arrival.time, key, reduced)
        if least >= goal.threshold:
            continue

        new = Extension(label, cell, key, load, arrival.time, arrival.latest, metres, memory)
        if goal.method != GUIDED:
            challenge(direction, goal.method, labels, queue, new)
        elif least + goal.per_metre * metres < champion.key:
            champion.key = least + goal.per_metre * metres
        else:
            continue
        if not push(queue, new, goal.method == GUIDED):
            return False
        queue.is_waiting[stage, there] = True
    return True


@inline_kernel
def _close(direction: Direction, goal: Goal, labels: TimedLabels, queue: ExtensionQueue, label: int, arc: int) -> None:
    """Note the reduced cost of the route that goes on from a label along an arc to the depot."""
    arcs, state, here = direction.arcs, labels.states[label], labels.trail[label].node + 0
    if queue.on_leaving[label] + arcs.least_reduced[arc] >= goal.threshold:
        return
    for k in range(
        arrivals_by(direction.legs, here, arcs.target[arc], state.time + 0, state.latest + 0, queue.arrivals)
    ):
        arrival = queue.arrivals[k]
        if state.metres + arrival.metres <= direction.limits.range_m:
            reduced = queue.on_leaving[label] + direction.cost_weight * arrival.cost + arrival.toll - arcs.dual[arc]
            labels.closed[label] = min(labels.closed[label], reduced)


@inline_kernel
def _extend_new_labels(
    direction: Direction, goal: Goal, labels: TimedLabels, opposite: TimedLabels, queue: ExtensionQueue
) -> bool:
    """Queue the extensions of the labels that were settled last, at one node. Return False if the queue is full."""
    arcs, limits, progress = direction.arcs, direction.limits, queue.progress
    begin, end = progress.n_extended, progress.n_labels
    here, depot = labels.trail[begin].node + 0, len(limits.weight) - 1
    least = _Least(np.inf, np.inf, limits.capacity, direction.legs.day_s)
    for label in range(begin, end):
        state = labels.states[label]
        queue.on_leaving[label] = np.inf
        if (state.time if limits.time_is_main else state.load) <= goal.extend_up_to:
            key = state.key + paid_at(direction.penalties, labels.unpaired[label], here)
            queue.on_leaving[label] = reduced = key + direction.legs.per_second * state.latest
            least = _Least(
                min(least.reduced, reduced),
                min(least.key, key),
                min(least.load, state.load),
                min(least.time, state.time + 0),
            )
    progress.n_extended = end
    if least.reduced == np.inf:
        return True

    n_open, arc = 0, arcs.first[here]
    while arc < arcs.first[here + 1] and least.time <= arcs.last_time[np.uint32(arc)]:
        queue.open_arcs[np.uint32(n_open)] = arc
        n_open += _may_pay(direction, goal, queue, arc, least)
        arc += 1
    progress.work += arc - arcs.first[here]
    for k in range(n_open):
        arc = queue.open_arcs[k] + 0
        there, last_time = arcs.target[arc], arcs.last_time[arc]
        progress.work += end - begin
        for label in range(begin, end):
            state = labels.states[label]
            if state.time > last_time or queue.on_leaving[label] == np.inf:
                continue
            has_visits_left = limits.most_visits == 0 or state.visits < limits.most_visits
            if there == depot:
                _close(direction, goal, labels, queue, label, arc)
            elif has_visits_left and not _extend_along(direction, goal, labels, opposite, queue, label, arc):
                return False
    return True


@inline_kernel
def _settle(
    direction: Direction,
    goal: Goal,
    labels: TimedLabels,
    opposite: TimedLabels,
    queue: ExtensionQueue,
    cell: Cell,
) -> bool:
    """Make labels of the undominated extensions that wait in a cell. Return False if the labels are full."""
    node, progress = cell[0], queue.progress
    for k in range(take_sorted(direction, goal.method, queue, cell)):
        # The label is written in the next free place, which it keeps only if it passes both tests.
        entry, label = queue.entries[queue.sorted_entries[k]], progress.n_labels
        state, unpaired = labels.states[label], labels.unpaired[label]
        state.key, state.time, state.latest = entry.key, entry.time, entry.latest
        state.load, state.metres, state.memory = entry.load, entry.metres, entry.memory
        state.visits = labels.states[entry.parent].visits + 1 if direction.limits.most_visits else 0
        for word in range(len(unpaired)):
            last_node = labels.trail[entry.parent].node + 0
            unpaired[word] = unpaired_after(direction.penalties, labels.unpaired[entry.parent], last_node, node, word)
        write_owed(direction, unpaired, node)
        if goal.method == EXACT and is_dominated(direction, labels, label, cell, progress):
            continue
        must_complete = progress.stage >= goal.completed_from
        if must_complete and not can_complete(direction, opposite, node, state, unpaired, goal.threshold, progress):
            continue

        labels.closed[label] = np.inf
        labels.trail[label].node, labels.trail[label].parent = node, entry.parent
        progress.n_blocks = file_label(direction, labels, label, cell, progress.n_blocks)
        progress.n_labels += 1
        if progress.n_labels == len(labels.states):
            return False
    return True


@lean_kernel
def run_timed_labelling(
    direction: Direction,
    goal: Goal,
    labels: TimedLabels,
    opposite: TimedLabels,
    queue: ExtensionQueue,
    pause_at_work: int,
) -> int:
    """Go on labelling until it is DONE, is PAUSED for its work, or has filled an array.

    Every ng-path that the goal asks for is in the end dominated by one of the labels.
    """
    progress, time_is_main = queue.progress, direction.limits.time_is_main
    n_nodes = queue.is_waiting.shape[1]
    while progress.stage < goal.end_stage:
        if progress.n_extended < progress.n_labels and not _extend_new_labels(direction, goal, labels, opposite, queue):
            return QUEUE_FULL
        if progress.work > pause_at_work:
            return PAUSED
        # A short leg extends a label within its stage, so that ends only once no node has any waiting.
        stage, node, idle = progress.stage, progress.node, 0
        while idle < n_nodes and not queue.is_waiting[stage, node]:
            node = node + 1 if node + 1 < n_nodes else 0
            idle += 1
        progress.node = node
        if idle == n_nodes:
            progress.stage += 1
            continue
        queue.is_waiting[stage, node] = False
        for other in range(queue.head.shape[1] if time_is_main else queue.head.shape[2]):
            cell = (node, other, stage) if time_is_main else (node, stage, other)
            if queue.head[cell] != NO_ENTRY and not _settle(direction, goal, labels, opposite, queue, cell):
                return LABELS_FULL
    return DONE
