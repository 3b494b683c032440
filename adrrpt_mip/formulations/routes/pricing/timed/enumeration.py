"""The kernel of route enumeration with timed labels (Baldacci, Christofides and Mingozzi, 2008).

It extends elementary paths one visit at a time, and drops one as soon as no opposite label can complete it below the
threshold. Paths are *rivals* if they have the same customers, end at the same node and meet the branching rows alike.
One rival can take another's place in any plan of the node. So only those that are undominated in their true cost,
their clock and their metres go on, and of the routes that are rivals only the cheapest is kept. Where the
fleet reloads, a rival must also leave the depot no earlier, and a route be back no later.
"""

from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import CUSTOMER_KEYS
from adrrpt_mip.formulations.routes.master.penalties import paid_at, unpaired_after
from adrrpt_mip.formulations.routes.pricing.labelling import DONE, LABELS_FULL, PAUSED
from adrrpt_mip.formulations.routes.pricing.labels import AT_DEPOT, TRAIL
from adrrpt_mip.formulations.routes.pricing.timed.labelling import WORK_PER_LEG
from adrrpt_mip.formulations.routes.pricing.timed.labels import (
    STATE,
    Direction,
    TimedLabels,
    bucket_of,
    can_complete,
    completion_bound,
    write_first_state,
)
from adrrpt_mip.formulations.routes.pricing.timed.legs import Legs, arrivals_by
from instances.runtime.jit import (
    I32,
    I64,
    U64,
    Flags,
    Struct,
    Structs,
    inline_kernel,
    lean_kernel,
    new_struct,
    struct_type,
)

_NO_PATH = -1
_WORK_PER_LOOKUP, _WORK_PER_PATH = 15, 100
_SLOTS_PER_PATH, _FEWEST_SLOTS = 4, 1 << 14

# A *level* is the paths with one number of visits. Those that are being extended end before `level_end`.
# `low` and `high` are the key of the set of customers, and `signature` is the sum of the arcs' signatures.
# `leaves` is when the path leaves the depot to be at its node at `latest`; 0 unless the fleet reloads.
_PATH = struct_type(i8="cost low high signature", i4="next leaves", i1="is_dominated")
_PROGRESS = struct_type(i8="n_paths n_extended n_routes level_end n_slots work")


class Paths(NamedTuple):
    """Elementary paths, in order of their number of visits. Those that are back at the depot are routes."""

    states: Structs
    unpaired: U64
    trail: Structs
    paths: Structs
    slots: I32  # its first `n_slots` are a hash table of the newest level's undominated paths, chained by `next`
    customer_keys: I64
    visited: Flags  # by node, for the path that is being extended
    arrivals: Structs
    progress: Struct

    def routes(self) -> I64:
        """Return the positions of the undominated routes."""
        count = int(self.progress["n_paths"])
        is_route = (self.trail["node"][:count] == len(self.visited) - 1) & (self.paths["is_dominated"][:count] == 0)
        return np.flatnonzero(is_route)[1:]  # the first is the empty path


def new_paths(room: int, direction: Direction) -> Paths:
    """Return arrays for so many paths, which hold only the empty one."""
    n_nodes, n_words = direction.penalties.members.shape
    paths = Paths(
        states=np.empty(room, STATE),
        unpaired=np.zeros((room, n_words), np.uint64),
        trail=np.empty(room, TRAIL),
        paths=np.zeros(room, _PATH),
        slots=np.empty(max(_FEWEST_SLOTS, 1 << room.bit_length()), np.int32),
        customer_keys=np.append(CUSTOMER_KEYS[: n_nodes - 1].view(np.int64), [[0, 0]], axis=0),
        visited=np.zeros(n_nodes, np.bool_),
        arrivals=direction.legs.new_arrivals(),
        progress=new_struct(_PROGRESS),
    )
    write_first_state(paths.states, direction.legs)
    paths.trail[AT_DEPOT] = (n_nodes - 1, AT_DEPOT)
    paths.paths["leaves"][AT_DEPOT] = direction.legs.day_s if len(direction.legs.leaving) else 0
    paths.progress["n_paths"] = 1
    return paths


def bytes_per_path(n_words: int) -> int:
    """Return the memory that `new_paths` takes for each path."""
    return STATE.itemsize + TRAIL.itemsize + _PATH.itemsize + 4 + 8 * n_words


@inline_kernel
def _dominates(paths: Paths, one: int, other: int, legs: Legs) -> bool:
    mine, theirs = paths.states[one], paths.states[other]
    if len(legs.leaving):
        my_last, their_last = paths.paths[one].leaves, paths.paths[other].leaves
        if (
            my_last < their_last
            or my_last - max(0, mine.latest - theirs.time) < their_last - theirs.latest + theirs.time
        ):
            return False
    cost_as_late = paths.paths[one].cost + legs.per_second * max(0, theirs.latest - mine.latest)
    return bool(mine.time <= theirs.time and mine.metres <= theirs.metres and cost_as_late <= paths.paths[other].cost)


@inline_kernel
def _admit(paths: Paths, legs: Legs) -> None:
    """Keep the path that was written after the last, unless a rival dominates it, and drop those that it dominates."""
    progress = paths.progress
    new = progress.n_paths
    path, node = paths.paths[new], paths.trail[new].node
    is_route = node == len(paths.visited) - 1
    mixed = ((path.low ^ (path.low >> 31)) + 7919 * path.high + path.signature) * 0x2545F4914F6CDD1D + node
    slot = ((mixed ^ (mixed >> 29)) * 0x1B03738712FAD5C9 >> 32) & (progress.n_slots - 1)
    progress.work += _WORK_PER_LOOKUP
    before, at = _NO_PATH, paths.slots[slot] + 0
    while at != _NO_PATH:
        progress.work += 4
        old = paths.paths[at]
        if (
            old.low == path.low
            and old.high == path.high
            and old.signature == path.signature
            and paths.trail[at].node == node
        ):
            if _dominates(paths, at, new, legs):
                return
            if _dominates(paths, new, at, legs):
                old.is_dominated = True
                progress.n_routes -= is_route
        if not old.is_dominated:
            before = at
        elif before == _NO_PATH:
            paths.slots[slot] = old.next
        else:
            paths.paths[before].next = old.next
        at = old.next + 0
    path.next, paths.slots[slot] = paths.slots[slot], new
    progress.n_paths += 1
    progress.n_routes += is_route
    progress.work += _WORK_PER_PATH


@inline_kernel
def _begin_a_level(paths: Paths) -> None:
    """Empty the hash table, and size it for the next level. Rivals have as many visits, so it needs no older paths."""
    progress = paths.progress
    wanted = min(_SLOTS_PER_PATH * (progress.n_paths - progress.level_end), len(paths.slots))
    progress.level_end, progress.n_slots = progress.n_paths, _FEWEST_SLOTS
    while progress.n_slots < wanted:
        progress.n_slots *= 2
    for slot in range(progress.n_slots):
        paths.slots[slot] = _NO_PATH


@inline_kernel
def _mark_visits(paths: Paths, at: int, visited: bool) -> None:
    while at != AT_DEPOT:
        paths.visited[paths.trail[at].node] = visited
        at = paths.trail[at].parent + 0


@inline_kernel
def _extend(
    direction: Direction, opposite: TimedLabels, threshold: float, signatures: I64, paths: Paths, at: int
) -> bool:
    """Add the extensions of a path that can be completed. Return False if the arrays are full."""
    legs, arcs, limits, ng, progress = direction.legs, direction.arcs, direction.limits, direction.ng, paths.progress
    state, path, here, depot = paths.states[at], paths.paths[at], paths.trail[at].node + 0, len(paths.visited) - 1
    on_leaving = state.key + legs.per_second * state.latest + paid_at(direction.penalties, paths.unpaired[at], here)
    progress.work += arcs.first[here + 1] - arcs.first[here]
    for arc in range(arcs.first[here], arcs.first[here + 1]):
        there = arcs.target[arc]
        load = state.load + limits.weight[there]
        if state.time > arcs.last_time[arc]:
            break
        if paths.visited[there] or load > limits.capacity:
            continue
        if on_leaving + arcs.least_reduced[arc] >= direction.bounds[there, bucket_of(load, limits.per_load), 0]:
            continue
        progress.work += WORK_PER_LEG
        for k in range(arrivals_by(legs, here, there, state.time + 0, state.latest + 0, paths.arrivals)):
            arrival = paths.arrivals[k]
            reduced = on_leaving + arrival.cost + arrival.toll - arcs.dual[arc]
            key, metres = reduced - legs.per_second * arrival.latest, state.metres + arrival.metres
            least = (
                reduced if there == depot else key + completion_bound(direction, opposite, there, load, arrival.time)
            )
            if least >= threshold or metres > limits.most_metres[there]:
                continue
            if progress.n_paths == len(paths.states):
                return False
            new, unpaired = paths.states[progress.n_paths], paths.unpaired[progress.n_paths]
            new.key, new.load, new.time, new.latest, new.metres = key, load, arrival.time, arrival.latest, metres
            if there == depot:
                new.metres = 0
                if not len(legs.leaving):
                    new.time = new.latest = 0  # routes compare by their cost alone
            else:
                new.memory = 0  # an elementary path remembers every neighbour that it has visited
                for bit in range(ng.sizes[there]):
                    new.memory |= (1 << bit) * paths.visited[ng.neighbours[there, bit]]
                for word in range(len(unpaired)):
                    unpaired[word] = unpaired_after(direction.penalties, paths.unpaired[at], here, there, word)
                if not can_complete(direction, opposite, there, new, unpaired, threshold, progress):
                    continue
            longer, step = paths.paths[progress.n_paths], paths.trail[progress.n_paths]
            longer.low, longer.high = (
                path.low ^ paths.customer_keys[there, 0],
                path.high ^ paths.customer_keys[there, 1],
            )
            longer.cost, longer.signature = path.cost + arrival.cost, path.signature + signatures[arc]
            longer.leaves = path.leaves - arrival.unused if len(legs.leaving) else 0
            step.node, step.parent = there, at
            _admit(paths, legs)
    return True


@lean_kernel
def run_timed_enumeration(
    direction: Direction, opposite: TimedLabels, threshold: float, signatures: I64, paths: Paths, pause_at_work: int
) -> int:
    """Go on enumerating until it is DONE, is PAUSED for its work, or has filled its arrays.

    `signatures` is by arc. Two paths have the same sum of them only if they count the same in every branching row.
    """
    progress, depot = paths.progress, len(paths.visited) - 1
    while progress.n_extended < progress.n_paths:
        if progress.work > pause_at_work:
            return PAUSED
        if progress.n_extended == progress.level_end:
            _begin_a_level(paths)
        at = progress.n_extended
        progress.n_extended += 1
        if paths.paths[at].is_dominated or (at != AT_DEPOT and paths.trail[at].node == depot):
            continue
        _mark_visits(paths, at, at >= 0)  # True, but no literal
        if not _extend(direction, opposite, threshold, signatures, paths, at):
            return LABELS_FULL
        _mark_visits(paths, at, at < 0)
    return DONE
