"""Runs profile scans for one thread. A pair's *profile* lists the journeys that are best under some weights."""

import itertools

import numpy as np

from instances.runtime.budget import Budget
from instances.runtime.jit import I64
from instances.transit.bags import FULL
from instances.transit.departures import Accesses, Departures
from instances.transit.journey_store import PairJourneys
from instances.transit.profile_scan import Entries, goal_of, new_values, read_profiles, scan_moments, walk_keys
from instances.transit.transit import Transit
from instances.transit.weights import Keys, Weights

LANES = 16  # the targets of one scan: four vectors of 256 bits, which the compiler's loops take in one turn

_DEPARTURES_PER_PART = 200_000  # a scan of a large timetable is split, so that it can be stopped
_FIRST_ENTRIES_A_PAIR = 256


class Profiler:
    """Holds the room for the scans, which is large enough to be worth using again."""

    def __init__(self, transit: Transit, departures: Departures, accesses: Accesses) -> None:
        self._transit, self._departures, self._accesses = transit, departures, accesses
        self._values = new_values(departures, LANES)
        self._by_lane = _room((LANES, np.diff(accesses.first).max()))
        self._found = _room((_FIRST_ENTRIES_A_PAIR * LANES * len(accesses.first),))
        self._access_keys: dict[Weights, I64] = {}

    def profiles(self, weights: Weights, targets: I64, budget: Budget) -> PairJourneys:
        """Return the profiles from every node to at most LANES targets, by origin and target, latest journey first.

        A profile has each journey whose key is less than that of all that leave later, and least of those that leave
        with it. It keeps the day, but knows nothing of the range or of the direct walk. Raises OutOfBudgetError.
        """
        transit, departures = self._transit, self._departures
        keys, n_nodes = Keys(transit, weights), len(transit.walks.direct_m)
        goal = goal_of(transit, keys.packed, targets, LANES)
        n_parts = 1 + len(departures.call) // _DEPARTURES_PER_PART
        ends = np.linspace(len(departures.loops), 0, n_parts + 1).astype(np.int64).tolist()
        for later, earlier in itertools.pairwise(ends):
            budget.check()
            scan_moments(transit, departures, goal, self._values, (earlier, later), len(departures.call))

        if weights not in self._access_keys:
            self._access_keys[weights] = walk_keys(transit, keys.packed, transit.walks.access_m)
        access_keys, first = self._access_keys[weights], np.empty(n_nodes * LANES + 1, np.int64)
        while (
            count := read_profiles(self._accesses, access_keys, self._values, self._by_lane, self._found, first)
        ) == FULL:
            self._found = _room((2 * len(self._found.key),))
        starts = first[:-1].reshape(n_nodes, LANES)[:, : len(targets)]  # the other lanes are empty
        pairs = np.column_stack([np.repeat(np.arange(n_nodes), len(targets)), np.tile(targets, n_nodes)])
        rows = keys.journeys(self._found.leave[:count], self._found.key[:count])
        return PairJourneys(pairs, np.append(starts, count), rows)


def _room(shape: tuple[int, ...]) -> Entries:
    return Entries(np.empty(shape, np.int32), np.empty(shape, np.int64))
