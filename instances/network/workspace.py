"""One thread's scratch space for costing routes, and the way in which a kernel asks for more."""

from typing import NamedTuple

import numpy as np

from instances.runtime.jit import I32, I64, Struct, Structs, inline_kernel, new_struct, struct_type

UNDRIVABLE = 2**52  # in place of a route's cost: no schedule keeps the rules and the cutoff
PENDING = -1  # in place of a route's cost: ask again after `Scheduler.catch_up()`

_MOST_WANTED = 4096

# One choice of links for the rest of a route, and the range of such choices that belongs to a leg.
_COMPLETION = struct_type(i8="cost metres")
_SPAN = struct_type(i8="begin end")

# A robot after some leg: its times, which sweep.py explains, and what it has walked and paid for its path.
# `parent` is its label a leg earlier, and `journey` the row of the journey that it made since.
_LABEL = struct_type(i8="free out_s last_leave metres path_cost parent journey")

# A way to drive a route, which timings.py explains.
TIMING = struct_type(i8="leave back slack cost")

# `n_wanted` and `too_small` tell the scheduler what a kernel has missed. The rest is a sweep's: how many labels it
# has, the earliest that its route can be back, the least cost that it has cut off, the first of its last leg's labels,
# and the one of those that ends its answer.
_STATE = struct_type(i8="n_wanted too_small n_labels earliest_return least_cut first_label best_label")


class Workspace(NamedTuple):
    """The arrays that `link_costing` and `costing` work in."""

    completions: Structs
    completions_from: Structs  # by leg: the span of its completions, cheapest first
    latest_departures: I64  # by leg: no schedule begins it later. After the last leg, the end of the day
    labels: Structs
    by_time: I64  # the labels of a leg, in the order in which they are free
    ready: I64  # the labels that wait for a journey
    timings: Structs
    wanted: I32  # rows of (from, to) whose journeys were missed
    state: Struct


def new_workspace(legs: int, size: int) -> Workspace:
    """Return room for routes of so many legs, with `size` labels."""
    return Workspace(
        completions=np.empty(size, _COMPLETION),
        completions_from=np.empty(legs, _SPAN),
        latest_departures=np.empty(legs, np.int64),
        labels=np.empty(size, _LABEL),
        by_time=np.empty(size, np.int64),
        ready=np.empty(size, np.int64),
        timings=np.empty(size, TIMING),
        wanted=np.empty((_MOST_WANTED, 2), np.int32),
        state=new_struct(_STATE),
    )


@inline_kernel
def too_small(work: Workspace) -> int:
    """Ask for a larger workspace, and return PENDING."""
    work.state.too_small = True
    return PENDING


@inline_kernel
def want_journeys(work: Workspace, origin: int, target: int) -> None:
    """Ask for the journeys between two nodes. If the list is full, they are asked for again at the next try."""
    count = work.state.n_wanted
    if count < len(work.wanted):
        work.wanted[count, 0], work.wanted[count, 1] = origin, target
        work.state.n_wanted += 1
