"""Packing given routes onto the robots of a fleet that reloads.

This is scheduling on parallel machines. A few routes are packed in the best way there is, and more by a heuristic.
"""

import math
from collections.abc import Sequence

import numpy as np

from instances.network.days import STAGE, cheapest_day, first_stages, stages_after
from instances.runtime.jit import Structs

MOST_FOR_THE_BEST = 8  # routes

Days = list[list[int]]  # for each robot, the positions of its routes in the order driven


class Packer:
    """Packs routes, each given by its timings, onto at most `count` robots that cost `robot_cost` each."""

    def __init__(self, timings: Sequence[Structs], turnaround_s: int, count: int, robot_cost: int) -> None:
        self._timings, self._turnaround_s = timings, turnaround_s
        self._count, self._robot_cost = count, robot_cost

    def pack(self) -> Days | None:
        """Return a cheap packing, or None. Up to MOST_FOR_THE_BEST routes none is cheaper, and None is a proof."""
        if not all(map(len, self._timings)):
            return None
        if len(self._timings) <= MOST_FOR_THE_BEST:
            return self._best()
        first_back = [int(each["back"].min()) for each in self._timings]
        last_leave = [int((each["leave"] + each["slack"]).max()) for each in self._timings]
        freedom = [last - first for last, first in zip(last_leave, first_back, strict=True)]
        tries = (self._greedy(np.argsort(key, kind="stable").tolist()) for key in (last_leave, freedom, first_back))
        return min((days for days in tries if days is not None), key=self._cost, default=None)

    def _cost(self, days: Days) -> float:
        return sum(map(self._day_cost, days))

    def _day_cost(self, routes: list[int]) -> float:
        day = cheapest_day([self._timings[route] for route in routes], self._turnaround_s)
        return math.inf if day is None else day.cost + self._robot_cost * bool(routes)

    def _greedy(self, order: list[int]) -> Days | None:
        """Put each route in turn where it costs least. Of equal places, one on a robot in use comes first."""
        days: Days = []
        for route in order:
            best: tuple[float, int, list[int]] = (math.inf, 0, [])
            for robot, day in enumerate([*days, []][: self._count]):
                cost = self._day_cost(day)
                for longer in ([*day[:place], route, *day[place:]] for place in range(len(day), -1, -1)):
                    if (rise := self._day_cost(longer) - cost) < best[0]:
                        best = rise, robot, longer
            if best[0] == math.inf:
                return None
            days[best[1] : best[1] + 1] = [best[2]]
        return days

    def _best(self) -> Days | None:
        """Find the cheapest day of each set of routes, and then the cheapest partition into such sets."""
        day_of = self._best_days()
        best: dict[int, tuple[int, Days]] = {0: (0, [])}
        for _ in range(min(self._count, len(self._timings))):
            for served, (cost, days) in list(best.items()):
                first_left = ~served & (served + 1)
                for routes, (day_cost, order) in day_of.items():
                    if routes & first_left and not routes & served:
                        total, known = cost + day_cost + self._robot_cost, best.get(served | routes)
                        if known is None or total < known[0]:
                            best[served | routes] = total, [*days, order]
        whole = best.get(2 ** len(self._timings) - 1)
        return None if whole is None else whole[1]

    def _best_days(self) -> dict[int, tuple[int, list[int]]]:
        """Return the least cost and its order for each set of routes, as bits, that one robot can drive."""
        # By set: its undominated stages, and the order that leads to each.
        reached: dict[int, tuple[Structs, list[list[int]]]] = {0: (first_stages(), [[]])}
        for routes in range(1, 2 ** len(self._timings)):
            found = []
            for last, timings in enumerate(self._timings):
                if routes >> last & 1 and (before := reached.get(routes ^ 1 << last)):
                    after = stages_after(before[0], timings, self._turnaround_s).tolist()
                    found += [(ready, cost, [*before[1][parent], last]) for ready, cost, parent, _ in after]
            kept: list[tuple[int, int, list[int]]] = []
            for stage in sorted(found):
                if not kept or stage[1] < kept[-1][1]:
                    kept.append(stage)
            if kept:
                stages = np.array([(ready, cost, 0, 0) for ready, cost, _ in kept], STAGE)
                reached[routes] = stages, [order for _, _, order in kept]
        return {routes: (int(stages["cost"][-1]), orders[-1]) for routes, (stages, orders) in reached.items() if routes}
