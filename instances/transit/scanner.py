"""Runs the scan and its egress phase for one thread, and enlarges their arrays when they prove too small."""

from collections.abc import Callable

import numpy as np

from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.transit.bags import DOMINATED, ENTRY_COLUMNS, FULL, PLACE, Bags
from instances.transit.egress import journeys_to, links_to
from instances.transit.rules import NO_WAY, due_at_stop, walk_seconds
from instances.transit.scan import ABOARD_METRES, ABOARD_PATH_COST, ARRIVAL_COLUMNS, ScanSpace, scan
from instances.transit.transit import Transit

_CALLS_PER_PART = 4000  # a scan of a large timetable is split, so that it can be stopped
_FIRST_BAG_SIZE = 20


class Scanner:
    """Holds the arrivals of the last scan, from which links and journeys can be read."""

    def __init__(self, transit: Transit) -> None:
        self._transit = transit
        self._origin = -1
        self._allocate(_FIRST_BAG_SIZE)
        self.arrivals = self._space.arrivals[:0]

    def scan_the_day(self, origin: int, budget: Budget | None = None) -> None:
        """Search from a node, for every departure of the day. Raises OutOfBudgetError."""
        leave = self._leave_for_each_boarding(origin)
        boardings = np.flatnonzero(leave >= self._transit.rules.start)
        latest_first = np.argsort(-leave[boardings], kind="stable")
        self._scan(self._transit, origin, boardings[latest_first], budget)

    def scan_one_departure(self, origin: int, leave: int, arrive_by: int) -> None:
        """Search from a node, leaving at exactly one time."""
        short_day = self._transit._replace(rules=self._transit.rules._replace(end=arrive_by))
        self._scan(short_day, origin, np.flatnonzero(self._leave_for_each_boarding(origin) == leave), None)

    def links(self, targets: I64, most_cost: int) -> I32:
        """Return rows with the columns LINK_TARGET, LINK_COST, LINK_METRES, LINK_RIDES and LINK_SECONDS."""
        by_stop = np.empty(self._transit.walks.access_m.shape[1], np.int64)
        count = self._until_it_fits(
            lambda: links_to(
                self._transit, self._origin, targets, self.arrivals, (self._bags, by_stop), self._rows, most_cost
            )
        )
        return self._rows[:count].copy()

    def journeys(self, targets: I64) -> tuple[I32, I64]:
        """Return the journeys to `targets`, by target and then by departure, and how many each target has."""
        count = self._until_it_fits(
            lambda: journeys_to(self._transit, self._origin, targets, self.arrivals, self._bags, self._rows)
        )
        place = self._rows[:count, PLACE].astype(np.int16)
        kept = np.flatnonzero(place != DOMINATED)[::-1]
        kept = kept[np.argsort(place[kept], kind="stable")]
        return self._rows[kept, :PLACE], np.bincount(place[kept], minlength=len(targets))

    def _leave_for_each_boarding(self, origin: int) -> I64:
        """Return the last moment to set out for each boarding; negative where no walk leads to its stop."""
        rules, timetable = self._transit.rules, self._transit.timetable
        access_m = self._transit.walks.access_m[origin].astype(np.int64)
        access_s = np.where(access_m < NO_WAY, walk_seconds(rules, access_m), 2 * NO_WAY)
        return np.asarray(due_at_stop(rules, timetable.boarding_time) - access_s[timetable.boarding_stop])

    def _scan(self, transit: Transit, origin: int, boardings: I64, budget: Budget | None) -> None:
        n_parts = 1 + min(len(transit.timetable.stop) // _CALLS_PER_PART, len(boardings))

        def attempt() -> int:
            space, count = self._space, 0
            space.alighted.sizes[:] = space.waiting.sizes[:] = 0
            space.aboard[:, ABOARD_METRES], space.aboard[:, ABOARD_PATH_COST] = NO_WAY, 0
            for part in np.array_split(boardings, n_parts):
                if budget is not None:
                    budget.check()
                count = scan(transit, origin, part, space, count)
                if count == FULL:
                    break
            return count

        count = self._until_it_fits(attempt)
        self._origin, self.arrivals = origin, self._space.arrivals[:count]

    def _until_it_fits(self, attempt: Callable[[], int]) -> int:
        while (count := attempt()) == FULL:
            self._allocate(2 * self._bags.entries.shape[1] + 4)  # no power of two, which the CPU's cache files badly
        return count

    def _allocate(self, bag_size: int) -> None:
        def bags(places: int) -> Bags:
            return Bags(np.empty((places, bag_size, ENTRY_COLUMNS), np.int32), np.zeros(places, np.int32))

        n_nodes, n_stops = self._transit.walks.access_m.shape
        n_calls = len(self._transit.timetable.stop)
        most_arrivals = bag_size * (n_calls // 4 + 16)
        self._space = ScanSpace(
            arrivals=np.empty((most_arrivals, ARRIVAL_COLUMNS), np.int32),
            alighted=bags(n_stops),
            waiting=bags(n_stops),
            heap=np.empty(most_arrivals, np.int64),
            aboard=np.empty((n_calls, 2), np.int32),
        )
        self._bags = bags(max(n_stops + 1, n_nodes))
        self._rows = np.empty((bag_size * (n_calls // 4 + n_nodes + 4096), PLACE + 1), np.int32)
