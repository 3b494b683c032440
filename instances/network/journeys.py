"""The links of a network, and its timed journeys, which are worked out when first asked for."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from instances.budget import Budget, OutOfBudgetError
from instances.errors import InputError
from instances.jit import I32, I64
from instances.model import Instance
from instances.network.harvest import LINK_COST, LINK_METRES, LINK_RIDES, LINK_TARGET
from instances.network.scan import ALIGHTED, BOARDED, DOMINATED, PARENT, PLACE
from instances.network.scanner import Scanner
from instances.network.tables import (
    ARRIVE,
    BEYOND_RANGE,
    METRES,
    MOTION,
    NO_WAY,
    UNKNOWN,
    WALK_ONLY,
    Journeys,
    Links,
    Rules,
)
from instances.network.timetable import Timetable
from instances.network.walks import Walks
from instances.plan import Ride, Step, Walk

# A scan costs about as much as reading this many targets near each stop, so that many are read whenever one is run.
_TARGETS_PER_SCAN = 12
_EAGER_TARGETS = 64
_EAGER_ROWS = 60_000_000


class JourneyStore:
    """Shared by threads. Readers need no lock: `known` only gains entries, and is replaced whole to grow."""

    def __init__(self, rules: Rules, timetable: Timetable, walks: Walks, n_customers: int) -> None:
        self._rules, self._timetable, self._walks, self._n_customers = rules, timetable, walks, n_customers
        self._lock = threading.Lock()
        self._local = threading.local()
        self._slots = WALK_ONLY + 1
        self.any_ride = False
        slot = np.full(walks.direct_m.shape, WALK_ONLY, np.int32)
        self.known = Journeys(slot, np.zeros(1024, np.int64), np.empty((1 << 16, 4), np.int32))
        self._stops_near = np.count_nonzero(walks.egress_m < NO_WAY, axis=1) / max(1, len(timetable.stops))

    def build_links(self, budget: Budget, threads: int) -> Links:
        """Scan from every node. Journeys are kept at once where that is cheap, and always those of the depots."""
        n_nodes, n_customers = len(self._stops_near), self._n_customers
        eager = self._stops_near.sum() <= _EAGER_TARGETS

        def links_from(origin: int) -> tuple[I32, I32, I32]:
            targets = np.arange(n_nodes if origin < n_customers else n_customers)
            self._scanner.scan(origin, budget=budget)
            links = self._scanner.links(targets[targets != origin])
            ridden = np.flatnonzero(np.bincount(links[links[:, LINK_RIDES] == 1, LINK_TARGET]))
            if len(ridden):
                self.any_ride = True
                with self._lock:
                    self.known.slot[origin, ridden] = UNKNOWN
                everything = origin >= n_customers or (eager and self.known.first[self._slots] < _EAGER_ROWS)
                self._keep(origin, ridden if everything else ridden[ridden >= n_customers])
            sizes = np.bincount(links[:, LINK_TARGET], minlength=n_nodes).astype(np.int32)
            return sizes, links[:, LINK_COST].copy(), links[:, LINK_METRES].copy()

        parts: list[tuple[I32, I32, I32]] = []
        began = budget.elapsed()
        try:
            with ThreadPoolExecutor(threads) as pool:
                for part in (pool.map if threads > 1 else map)(links_from, range(n_nodes)):
                    parts.append(part)
        except OutOfBudgetError as error:
            scans_left = n_nodes - len(parts)
            error.more_seconds = (budget.elapsed() - began) * scans_left / max(1, len(parts))
            raise
        sizes, cost, metres = (np.concatenate(column) for column in zip(*parts, strict=True))
        if len(cost) >= 2**31:
            raise InputError(f"the instance has {len(cost):,} links; the limit is {2**31 - 1:,}")
        first = np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=first[1:])
        return Links(first, cost, metres)

    def find(self, pairs: I32, budget: Budget | None = None) -> None:
        """Work out the journeys between these rows of (from, to), and to a few nodes near each `from`."""
        for origin in np.unique(pairs[:, 0]).tolist():
            unknown = np.flatnonzero(self.known.slot[origin] == UNKNOWN)
            wanted = np.intersect1d(pairs[pairs[:, 0] == origin, 1], unknown)
            if len(wanted):
                unknown = unknown[np.argsort(self._walks.direct_m[origin, unknown], kind="stable")]
                self._scanner.scan(origin, budget=budget)
                self._keep(
                    origin, np.union1d(wanted, unknown[np.cumsum(self._stops_near[unknown]) <= _TARGETS_PER_SCAN])
                )

    def walk_seconds(self, metres: int) -> int:
        """Return the time of a walk."""
        return -(-3600 * metres // self._rules.metres_per_hour)

    def steps(self, instance: Instance, origin: int, target: int, journey: I32) -> list[Step]:
        """Return the walks and rides of one of the journeys from `origin` to `target`.

        A rough journey may be spelt out as one that beats it, which leaves and arrives at the same times.
        """
        rules, timetable, (leave, arrive, metres, motion) = self._rules, self._timetable, journey.tolist()
        self._scanner.scan(origin, (leave, arrive))
        arrivals = self._scanner.arrivals
        egress = self._walks.egress_m[target, arrivals[:, PLACE]].astype(np.int64)
        seconds = -(-3600 * egress // rules.metres_per_hour)
        matches = (arrivals[:, PLACE] != DOMINATED) & (egress < NO_WAY) & (arrivals[:, ARRIVE] + seconds <= arrive)
        matches &= np.minimum(arrivals[:, METRES] + egress, BEYOND_RANGE) <= metres
        matches &= arrivals[:, MOTION] + seconds * rules.travel <= motion
        last = np.flatnonzero(matches)[0]
        chain = [arrivals[last].tolist()]
        while chain[-1][PARENT] >= 0:
            chain.append(arrivals[chain[-1][PARENT]].tolist())

        def stop_id(call: int) -> str:
            return instance.stops[int(timetable.stops[timetable.stop[call]])].id

        def node_id(node: int) -> str:
            n = self._n_customers
            return instance.customers[node].id if node < n else instance.depots[node - n].id

        steps: list[Step] = []
        here, now, last_stop = node_id(origin), leave, -1
        for row in reversed(chain):
            board, alight = row[BOARDED], row[ALIGHTED]
            if stop_id(board) != here:
                walked = row[METRES] if last_stop < 0 else self._transfer_metres(last_stop, timetable.stop[board])
                steps.append(Walk(here, stop_id(board), now, now + self.walk_seconds(walked)))
            # Not the row's PLACE: that reads DOMINATED once a better arrival is found, though its successors live on.
            last_stop = int(timetable.stop[alight])
            here, now = stop_id(alight), row[ARRIVE]
            times = int(timetable.departure[board]), int(timetable.arrival[alight])
            steps.append(Ride(instance.trips[timetable.trip[board]].id, stop_id(board), here, *times))
        return [*steps, Walk(here, node_id(target), arrive - int(seconds[last]), arrive)]

    def _transfer_metres(self, here: int, there: int) -> int:
        first = self._walks.first_transfer
        stops, metres, _ = self._walks.transfers[first[here] : first[here + 1]].T
        return int(metres[stops == there][0])

    @property
    def _scanner(self) -> Scanner:
        if not hasattr(self._local, "scanner"):
            self._local.scanner = Scanner(self._rules, self._timetable, self._walks)
        scanner: Scanner = self._local.scanner
        return scanner

    def _keep(self, origin: int, targets: I64) -> None:
        """Store the journeys to `targets` from this thread's last scan."""
        if not len(targets):
            return
        rows, sizes = self._scanner.journeys(targets)
        with self._lock:
            known, slots = self.known, self._slots
            used = int(known.first[slots])
            if slots + len(targets) >= len(known.first) or used + len(rows) > len(known.rows):
                first = _with_room(known.first, slots + 1, len(targets))
                known = Journeys(known.slot.copy(), first, _with_room(known.rows, used, len(rows)))
            known.rows[used : used + len(rows)] = rows
            known.first[slots + 1 : slots + 1 + len(targets)] = used + np.cumsum(sizes)
            known.slot[origin, targets] = slots + np.arange(len(targets))
            self.known, self._slots = known, slots + len(targets)


def _with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    larger = np.empty((3 * (used + more), *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger
