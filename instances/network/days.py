"""A robot's *day*: its routes in order, each at the timing that makes them cheapest together.

After some routes, a *stage* is a time at which the robot is ready to leave again, with the least that the day has cost
by then. The undominated stages are few, and each route takes them to the next ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.runtime.jit import Structs, inline_kernel, lean_kernel, struct_type

# `parent` is the stage before the last route, and `leave` is when that route left.
STAGE = struct_type(i8="ready cost parent leave")
NO_ROOM = -1  # in place of an end


class Day(NamedTuple):
    """What a robot's routes cost, and for each when it leaves and is back."""

    cost: int
    spans: list[tuple[int, int]]


@inline_kernel
def _admit(stages: Structs, begin: int, end: int, stage: tuple[int, int, int, int]) -> int:
    """Sort a stage in among those from `begin` to `end`, which get later and cheaper. Return their new end."""
    ready, cost, _, _ = stage
    place = end
    while place > begin and stages[place - 1].ready > ready:
        place -= 1
    if place > begin and stages[place - 1].cost <= cost:
        return end
    kept_from = place
    while kept_from < end and stages[kept_from].cost >= cost:
        kept_from += 1
    if place > begin and stages[place - 1].ready == ready:
        place -= 1
    shift = place + 1 - kept_from
    if shift > 0:
        for k in range(end - 1, kept_from - 1, -1):
            stages[k + 1] = stages[k]
    elif shift < 0:
        for k in range(kept_from, end):
            stages[k + shift] = stages[k]
    new = stages[place]
    new.ready, new.cost, new.parent, new.leave = stage
    return end + shift


@lean_kernel
def add_route(stages: Structs, begin: int, end: int, timings: Structs, turnaround_s: int) -> int:
    """Write after the stages from `begin` to `end` those that follow a further route. Return their end, or NO_ROOM."""
    new_end = end
    for timing in timings:
        for parent in range(end - 1, begin - 1, -1):
            before = stages[parent]
            delay = max(0, before.ready - timing.leave)
            if delay > timing.slack:
                continue
            if new_end == len(stages):
                return NO_ROOM
            stage = timing.back + delay + turnaround_s, before.cost + timing.cost, parent, timing.leave + delay
            new_end = _admit(stages, end, new_end, stage)
            if not delay:  # earlier stages are dearer, and leave no sooner
                break
    return new_end


def first_stages() -> Structs:
    """Return the one stage of a robot that has not driven yet."""
    return np.zeros(1, STAGE)


def stages_after(stages: Structs, timings: Structs, turnaround_s: int) -> Structs:
    """Return the stages that follow a route with these timings. Their parents are positions in `stages`."""
    room = np.empty(len(stages) * (1 + len(timings)) + 1, STAGE)
    room[: len(stages)] = stages
    return room[len(stages) : add_route(room, 0, len(stages), timings, turnaround_s)].copy()


def cheapest_day(routes: Sequence[Structs], turnaround_s: int) -> Day | None:
    """Return the cheapest day of routes with these timings, in this order; None if they do not fit."""
    history = [first_stages()]
    for timings in routes:
        history.append(stages_after(history[-1], timings, turnaround_s))
    if not len(history[-1]):
        return None
    spans, position = [], len(history[-1]) - 1
    for stages in reversed(history[1:]):
        ready, _, position, leave = stages[position].item()
        spans.append((leave, ready - turnaround_s))
    return Day(int(history[-1]["cost"][-1]), spans[::-1])
