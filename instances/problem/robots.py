"""Which robot drives which of a plan's timetabled routes."""

import dataclasses
import heapq
from collections.abc import Iterable, Sequence

from instances.problem.model import Instance
from instances.problem.plan import Route


def share_robots(spans: Sequence[tuple[int, int]]) -> list[int]:
    """Return a robot, from 0, for each span from leaving until ready again. No fewer robots would do.

    Spans are taken in order of leaving, and each gets the first of the robots that are ready.
    """
    robots = [0] * len(spans)
    ready: list[int] = []
    out: list[tuple[int, int]] = []
    for position in sorted(range(len(spans)), key=spans.__getitem__):
        leaves, is_ready_at = spans[position]
        while out and out[0][0] <= leaves:
            heapq.heappush(ready, heapq.heappop(out)[1])
        robots[position] = heapq.heappop(ready) if ready else len(out)
        heapq.heappush(out, (is_ready_at, robots[position]))
    return robots


def with_robots(instance: Instance, routes: Iterable[Route]) -> tuple[Route, ...]:
    """Return the routes by fleet and robot, each with a number. Times stay as they are.

    A fleet whose routes all have numbers keeps them. Any other takes as few robots as its turnaround allows.
    """
    by_fleet: dict[str, list[Route]] = {fleet.id: [] for fleet in instance.fleet}
    for route in routes:
        by_fleet.setdefault(route.fleet, []).append(route)
    turnarounds = {fleet.id: fleet.turnaround_s for fleet in instance.fleet}
    numbered: list[Route] = []
    for name, own in by_fleet.items():
        if any(route.robot is None for route in own):
            robots = _fewest_robots(own, turnarounds.get(name))
            own = [dataclasses.replace(route, robot=robot + 1) for route, robot in zip(own, robots, strict=True)]
        numbered += sorted(own, key=lambda route: (route.robot, route.steps[0].start, route.steps[-1].end))
    return tuple(numbered)


def _fewest_robots(routes: list[Route], turnaround_s: int | None) -> Sequence[int]:
    if turnaround_s is None:
        return range(len(routes))
    return share_robots([(route.steps[0].start, route.steps[-1].end + turnaround_s) for route in routes])
