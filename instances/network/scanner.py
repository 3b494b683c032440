"""Runs the scan and its harvests for one thread, and enlarges their arrays when they prove too small."""

from collections.abc import Callable

import numpy as np

from instances.budget import Budget
from instances.jit import I32, I64
from instances.network.harvest import harvest_journeys, harvest_links
from instances.network.scan import DOMINATED, FULL, PLACE, Bags, ScanSpace, scan
from instances.network.tables import NO_WAY, Rules
from instances.network.timetable import Timetable
from instances.network.walks import Walks

_CALLS_PER_PART = 4000  # a scan of a large timetable is split, so that it can be stopped


class Scanner:
    """Holds the arrivals of the last scan, from which links and journeys can be read."""

    def __init__(self, rules: Rules, timetable: Timetable, walks: Walks) -> None:
        self._rules, self._timetable, self._walks = rules, timetable, walks
        self._origin = -1
        self._allocate(20)
        self.arrivals = self._space.arrivals[:0]

    def scan(self, origin: int, window: tuple[int, int] | None = None, budget: Budget | None = None) -> None:
        """Search from a node: all day, or with no slack, leaving exactly at `window[0]` and arriving by `window[1]`."""
        rules, timetable = self._rules, self._timetable
        access = self._walks.access_m[origin].astype(np.int64)
        lead = np.where(access < NO_WAY, -(-3600 * access // rules.metres_per_hour) + rules.boarding_s, 2 * NO_WAY)
        leave = timetable.boarding_time - lead[timetable.boarding_stop]
        boardings = np.flatnonzero(leave >= rules.start if window is None else leave == window[0])
        boardings = boardings[np.argsort(-leave[boardings], kind="stable")]
        rules = rules if window is None else rules._replace(end=window[1], slack_m=0, slack_motion_s=0)

        def attempt() -> int:
            space, count = self._space, 0
            space.alighted.sizes[:] = space.waiting.sizes[:] = 0
            space.aboard[:, 0], space.aboard[:, 1] = NO_WAY, 0
            for part in np.array_split(boardings, 1 + min(len(timetable.stop) // _CALLS_PER_PART, len(boardings))):
                if budget is not None:
                    budget.check()
                if (count := scan(rules, timetable, self._walks, origin, part, space, count)) == FULL:
                    break
            return count

        count = self._until_it_fits(attempt)
        self._origin, self.arrivals = origin, self._space.arrivals[:count]

    def links(self, targets: I64) -> I32:
        """Return rows of (target, cost, metres, whether it rides)."""
        count = self._harvest(harvest_links, targets)
        return self._rows[:count, :4].copy()

    def journeys(self, targets: I64) -> tuple[I32, I64]:
        """Return the journeys to `targets`, by target and then by departure, and how many each target has."""
        count = self._harvest(harvest_journeys, targets)
        place = self._rows[:count, PLACE].astype(np.int16)
        kept = np.flatnonzero(place != DOMINATED)[::-1]
        kept = kept[np.argsort(place[kept], kind="stable")]
        return self._rows[kept, :4], np.bincount(place[kept], minlength=len(targets))

    def _harvest(self, harvest: Callable[[Rules, Walks, int, I64, I32, Bags, I32], int], targets: I64) -> int:
        return self._until_it_fits(
            lambda: harvest(self._rules, self._walks, self._origin, targets, self.arrivals, self._bags, self._rows)
        )

    def _until_it_fits(self, attempt: Callable[[], int]) -> int:
        while (count := attempt()) == FULL:
            self._allocate(2 * self._bags.entries.shape[1] + 4)  # no power of two, which the CPU's cache files badly
        return count

    def _allocate(self, bag_size: int) -> None:
        def bags(places: int) -> Bags:
            return Bags(np.empty((places, bag_size, 4), np.int32), np.zeros(places, np.int32))

        n_nodes, n_stops = self._walks.access_m.shape
        n_calls = len(self._timetable.stop)
        arrivals = np.empty((bag_size * (n_calls // 4 + 16), 8), np.int32)
        self._space = ScanSpace(
            arrivals, bags(n_stops), bags(n_stops), np.empty(len(arrivals), np.int64), np.empty((n_calls, 2), np.int32)
        )
        self._bags = bags(max(n_stops + 1, n_nodes))
        self._rows = np.empty((bag_size * (n_calls // 4 + n_nodes + 4096), 5), np.int32)
