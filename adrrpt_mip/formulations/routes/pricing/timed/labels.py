"""Timed labels: how they are filed, when one dominates another, and when two of opposite directions make a route.

A timed label is a label of `pricing/labels.py` with a clock. Its service can begin at any moment from `time` to
`latest` at the same reduced cost c. With w the price of a second out, its *key* is c - w * latest. Waiting leaves the
key as it is, so labels of different times compare by their keys.

The labels of a node are filed in *cells*, by bucket of load and bucket of time. They are made in order of one of the
two, the *main resource*, and one value of its bucket is a *stage*. The index has a chain for each node and *band*.
Where load is the main resource, a band is a bucket of time, for a label's rivals are seldom much earlier than it.
Otherwise there is just one.
"""

from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.penalties import (
    GROUPS,
    Penalties,
    add_owed,
    paid_at,
    paid_at_worst,
    paid_on_joining,
    unpaired_on_leaving,
)
from adrrpt_mip.formulations.routes.pricing.extension import lower_bounds_from
from adrrpt_mip.formulations.routes.pricing.label_index import (
    LANES,
    NO_BLOCK,
    OWED,
    LabelIndex,
    add_to_index,
    bytes_per_block,
    lanes_within,
    lanes_within_if_paid,
    new_index,
)
from adrrpt_mip.formulations.routes.pricing.labels import (
    AT_DEPOT,
    TIE,
    TRAIL,
    WORK_PER_BLOCK,
    WORK_PER_RIVAL,
    Probe,
    Use,
    write_query,
)
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import ALL_NEIGHBOURS, Neighbourhoods
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go import CostToGo
from adrrpt_mip.formulations.routes.pricing.timed.legs import Arcs, Legs
from instances.runtime.jit import F64, I64, U64, Struct, Structs, inline_kernel, struct_type, trailing_zeros

STATE = struct_type(f8="key", i8="load", i4="time latest metres memory visits")


class Limits(NamedTuple):
    """What a label may use, besides time. A resource that is not counted has the limit 0, and nothing uses it."""

    weight: I64  # by node
    capacity: int
    most_metres: I64  # by node: the most that a label there may have used, if its route is still to be finished
    range_m: int
    most_visits: int
    time_is_main: bool
    per_load: (
        float  # buckets for each unit of load. At 0, dominance ignores the load, and is exact only if there is none
    )
    per_time: float  # buckets for each second
    per_metre: float  # buckets of `Direction.bounds` for each metre


class Direction(NamedTuple):
    """All that decides how a label of one direction extends."""

    legs: Legs
    arcs: Arcs
    limits: Limits
    ng: Neighbourhoods
    penalties: Penalties
    cost_weight: float
    # By [node, bucket of load, bucket of metres]: a label whose reduced cost is this high cannot be completed below
    # the threshold, whatever its time.
    bounds: F64
    to_go: CostToGo  # empty if there is none
    probe: Probe


class TimedLabels(NamedTuple):
    """The labels of one direction."""

    states: Structs
    unpaired: U64
    trail: Structs
    closed: F64  # the reduced cost of the route that goes straight on to the depot; infinite if none does
    by_node: LabelIndex
    least_key: F64  # by cell: over it and all cells of the node with no more load and time

    def first(self, count: int) -> "TimedLabels":
        """Return a view of the first so many labels."""
        return self._replace(
            **{name: getattr(self, name)[:count] for name in ("states", "unpaired", "trail", "closed")}
        )


def new_labels(room: int, cells: tuple[int, int, int], direction: Direction) -> TimedLabels:
    """Return arrays for so many labels, which hold only that of the empty path."""
    n_nodes, n_by_load, n_by_time = cells
    n_chains, n_stages = (n_nodes, n_by_time) if direction.limits.time_is_main else (n_nodes * n_by_time, n_by_load)
    labels = TimedLabels(
        states=np.empty(room, STATE),
        unpaired=np.empty((room, direction.penalties.members.shape[1]), np.uint64),
        trail=np.empty(room, TRAIL),
        closed=np.empty(room),
        by_node=new_index(room // LANES + min(room, n_chains), n_chains, n_stages),
        least_key=np.full(cells, np.inf),
    )
    write_first_state(labels.states, direction.legs)
    labels.unpaired[AT_DEPOT] = 0
    labels.trail[AT_DEPOT] = (cells[0] - 1, AT_DEPOT)
    labels.closed[AT_DEPOT] = np.inf
    return labels


def write_first_state(states: Structs, legs: Legs) -> None:
    """Write the robot at the depot. It may leave at any time, but where time is free the earliest is best."""
    latest = legs.day_s if legs.per_second or len(legs.leaving) else 0
    states[AT_DEPOT] = 0
    states["latest"][AT_DEPOT] = latest
    states["key"][AT_DEPOT] = -legs.per_second * latest


def bytes_per_label(n_words: int) -> int:
    """Return the memory that `new_labels` takes for each label."""
    return STATE.itemsize + TRAIL.itemsize + bytes_per_block() // LANES + 8 * (1 + n_words)


@inline_kernel
def bucket_of(amount: int, per_unit: float) -> int:
    """Return the bucket of a load or a time. Multiplying is faster than dividing, and the half keeps it exact."""
    return int((amount + 0.5) * per_unit)


@inline_kernel
def _last_block(limits: Limits, labels: TimedLabels, node: int, by_load: int, by_time: int) -> int:
    """Return the block from which a chain has all the labels of a cell's band, up to the cell's stage."""
    if limits.time_is_main:
        return int(labels.by_node.last[node, by_time] + 0)
    return int(labels.by_node.last[node * labels.least_key.shape[2] + by_time, by_load] + 0)


@inline_kernel
def write_owed(direction: Direction, unpaired: U64, node: int) -> None:
    """Write into the probe what a label may yet pay. `is_dominated` and `file_label` read it there."""
    query = direction.probe.query
    for group in range(GROUPS):
        query[OWED + group] = 0.0
    for word in range(len(unpaired)):
        add_owed(direction.penalties, node, word, unpaired[word], query[OWED:])


@inline_kernel
def file_label(direction: Direction, labels: TimedLabels, label: int, cell: tuple[int, int, int], n_blocks: int) -> int:
    """Add a label to the index, and return the number of blocks."""
    own, query = labels.states[label], direction.probe.query
    node, by_load, by_time = cell
    lower_bounds_from(labels.least_key, node, by_load, by_time, own.key)
    write_query(query, own.key, Use(own.load, own.metres + 0, own.time + 0, own.memory + 0))
    time_is_main = direction.limits.time_is_main
    chain, stage = (node, by_time) if time_is_main else (node * labels.least_key.shape[2] + by_time, by_load)
    return add_to_index(labels.by_node, n_blocks, chain, stage, label, own.key, query)


@inline_kernel
def is_dominated(
    direction: Direction, labels: TimedLabels, label: int, cell: tuple[int, int, int], progress: Struct
) -> bool:
    """Return whether another label at the node is no worse than this one, however the route goes on.

    That is so if it is no later, has used no more load, metres and visits, remembers no customer that this one does
    not, and, with the penalties of the rows in which it has the higher remainder,

        its reduced cost + w * max(0, this label's latest - its latest) <= this reduced cost.
    """
    limits, own, index, query = direction.limits, labels.states[label], labels.by_node, direction.probe.query
    node, by_load, own_by_time = cell
    key, mine, n_words = own.key + TIE, labels.unpaired[label], labels.unpaired.shape[1]
    load = own.load if limits.per_load else limits.capacity
    write_query(query, key, Use(load, own.metres + 0, own.time + 0, ALL_NEIGHBOURS & ~own.memory))
    for by_time in range(own_by_time, own_by_time - 1 if limits.time_is_main else -1, -1):
        if labels.least_key[node, by_load, by_time] > key:
            break
        at = _last_block(limits, labels, node, by_load, by_time)
        while at != NO_BLOCK and index.blocks[at].least_so_far <= key:
            progress.work += WORK_PER_BLOCK
            lanes = lanes_within_if_paid(index.fields, at, query) if n_words else lanes_within(index.fields, at, query)
            while lanes:
                other = index.label[at, trailing_zeros(lanes)]
                lanes &= lanes - 1
                progress.work += WORK_PER_RIVAL
                rival = labels.states[other]
                at_worst = rival.key + direction.legs.per_second * max(0, rival.latest - own.latest)
                at_worst = paid_at_worst(direction.penalties, node, labels.unpaired[other], mine, n_words, at_worst)
                uses_no_more = (rival.load <= load) & (rival.metres <= own.metres) & (rival.visits <= own.visits)
                if uses_no_more & (rival.time <= own.time) & (at_worst <= key):
                    return True
            at = index.blocks[at].previous + 0
    return False


@inline_kernel
def completion_bound(direction: Direction, opposite: TimedLabels, node: int, load: int, time: int) -> float:
    """Return a lower bound on what an opposite label adds to the key of a label, to give a route's reduced cost."""
    limits, legs = direction.limits, direction.legs
    by_load = bucket_of(limits.capacity + limits.weight[node] - load, limits.per_load)
    by_time = bucket_of(legs.day_s - time, limits.per_time)
    return float(opposite.least_key[node, by_load, by_time] + legs.per_second * legs.day_s)


@inline_kernel
def can_complete(
    direction: Direction, opposite: TimedLabels, node: int, own: Struct, unpaired: U64, below: float, progress: Struct
) -> bool:
    """Return whether an opposite label at the same node makes a route with this one, of reduced cost below `below`.

    Their times must fit into the day. The route costs both keys, and w * max(the day, the sum of their `latest`).
    """
    limits, legs, penalties, probe = direction.limits, direction.legs, direction.penalties, direction.probe
    load_left = limits.capacity + limits.weight[node] - own.load  # both labels count the node's load
    left = Use(load_left, limits.range_m - own.metres, legs.day_s - own.time, own.memory + 0)
    highest_key = below - own.key - legs.per_second * legs.day_s - paid_at(penalties, unpaired, node)
    for word in range(len(unpaired)):
        probe.leaving[word] = unpaired_on_leaving(penalties, unpaired, node, word)
    write_query(probe.query, highest_key, left)
    index, no_wait_from = opposite.by_node, legs.day_s - own.latest
    by_load, last_by_time = bucket_of(load_left, limits.per_load), bucket_of(left.seconds, limits.per_time)
    for by_time in range(last_by_time, last_by_time - 1 if limits.time_is_main else -1, -1):
        if opposite.least_key[node, by_load, by_time] >= highest_key:
            break
        at = _last_block(limits, opposite, node, by_load, by_time)
        while at != NO_BLOCK and index.blocks[at].least_so_far < highest_key:
            progress.work += WORK_PER_BLOCK
            lanes = lanes_within(index.fields, at, probe.query)
            while lanes:
                other = index.label[at, trailing_zeros(lanes)]
                lanes &= lanes - 1
                progress.work += WORK_PER_RIVAL
                rest = opposite.states[other]
                added = rest.key + legs.per_second * max(0, rest.latest - no_wait_from)
                added = paid_on_joining(penalties, node, probe.leaving, opposite.unpaired[other], added)
                fits = (rest.time <= left.seconds) & (rest.load <= left.load) & (rest.metres <= left.metres)
                if fits & (added < highest_key):
                    return True
            at = index.blocks[at].previous + 0
    return False
