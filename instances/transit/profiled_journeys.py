"""Real and relaxed journeys from profile scans, for timetables on which all undominated journeys are too many."""

import math
import queue
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

import numpy as np

from instances.problem.cost_model import Rates, path_cost
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64, Flags
from instances.transit.bags import METRES, PATH_COST
from instances.transit.departures import accesses_of, build_departures
from instances.transit.itinerary import Rides
from instances.transit.journey_store import UNKNOWN, JourneyStore, PairJourneys
from instances.transit.merging import corners, least_of, undominated
from instances.transit.profiler import LANES, Profiler
from instances.transit.retracing import retraced_rides
from instances.transit.rules import NO_WAY, free_after_ride, longest_walk_m, walk_seconds
from instances.transit.transit import Transit
from instances.transit.weights import Keys, Weights

Kind = Literal["real", "relaxed"]

FASTEST, CHEAPEST, SHORTEST = Weights(arrival=1), Weights(path_cost=1), Weights(metres=1)

_COUNTS_RIDES, _COUNTS_METRES = Rates(per_ride=1), Rates(per_metre=1)

# So many seconds of arriving later are worth a second in motion, a second of walking, and a ride.
_WAITS_FOR_MOTION = (3, 12, 48)
_WAITS_FOR_WALKING = (1, 4, 16)
_WAITS_FOR_BOTH = ((8, 4), (8, 16), (8, 64))
_WAITS_FOR_A_RIDE = (240, 900, 3000)
_FINER_FOR_METRES = 2
_USUAL_RIDE_S = 600


class Weighting(NamedTuple):
    """The weights under which each pair is profiled.

    Attributes
    ----------
    chain, traded
        For the relaxed journeys: see `merging.corners`.
    every
        All the weights, those that most often give the journey of a good plan first.
    """

    chain: tuple[Weights, ...]
    traded: int
    every: tuple[Weights, ...]

    def fits(self, transit: Transit) -> bool:
        """Return whether the keys of all weights fit their integers."""
        in_service = _as_scanned(transit)
        return all(Keys(in_service, weights).fit for weights in self.every)


def weighting_of(transit: Transit, *, battery_binds: bool) -> Weighting:
    """Return weights that spread from the fastest journeys to the cheapest and to those that walk least."""
    rates, metres_a_minute = _scanned_rates(transit.rates), max(1, longest_walk_m(transit.rules, 60))
    cost_a_second = math.ceil(path_cost(rates, _USUAL_RIDE_S, 0, 1) / _USUAL_RIDE_S) + rates.per_metre

    def worth(motion: int, walking: int) -> Weights:
        """Return the weights by which a second in motion and one of walking are worth so many of arriving later."""
        unit = max(1, cost_a_second) * (_FINER_FOR_METRES if walking else 1)
        return Weights(unit, motion * unit // max(1, cost_a_second), math.ceil(walking * unit * 60 / metres_a_minute))

    if rates == _COUNTS_RIDES:
        chain = (FASTEST, *(Weights(1, wait_s) for wait_s in _WAITS_FOR_A_RIDE), CHEAPEST)
        # The first of these also stands for a price by the kilometre.
        for_both = [
            Weights(1, _WAITS_FOR_A_RIDE[1], -(-walking * 60 // metres_a_minute)) for walking in _WAITS_FOR_WALKING
        ]
        return Weighting(chain, PATH_COST, (*reversed(chain), *for_both[: None if battery_binds else 1], SHORTEST))
    if not cost_a_second:
        for_metres = [worth(0, walking) for walking in _WAITS_FOR_WALKING]
        chain = (FASTEST, *for_metres, SHORTEST) if battery_binds else (FASTEST,)
        return Weighting(chain, METRES, tuple(dict.fromkeys((*chain, SHORTEST))))
    chain = (FASTEST, *(worth(motion, 0) for motion in _WAITS_FOR_MOTION), CHEAPEST)
    for_both = [worth(motion, walking) for motion, walking in _WAITS_FOR_BOTH] if battery_binds else []
    return Weighting(chain, PATH_COST, (*reversed(chain), *for_both, SHORTEST))


def _scanned_rates(rates: Rates) -> Rates:
    """Return the rates of the scans' path cost. Prices would not fit a key, so it counts rides or else metres."""
    if rates.per_second_in_motion or not path_cost(rates, 1, 1, 1):
        return rates
    return _COUNTS_RIDES if rates.per_ride else _COUNTS_METRES


def _as_scanned(transit: Transit) -> Transit:
    """Return the same with short keys: those rates, and a day that ends after the last ride and the longest walk."""
    rules, egress_m = transit.rules, transit.walks.egress_m
    last_walk_s = walk_seconds(rules, int(egress_m.max(initial=0, where=egress_m < NO_WAY)))
    last_free = free_after_ride(rules, int(transit.timetable.arrival.max(initial=rules.start)))
    return transit._replace(
        rules=rules._replace(end=min(rules.end, last_free + last_walk_s)), rates=_scanned_rates(transit.rates)
    )


class ProfileScans:
    """The graph of a timetable, which threads share, and a profiler for each thread that is at work."""

    def __init__(self, transit: Transit, budget: Budget) -> None:
        self.transit, self._in_service = transit, _as_scanned(transit)
        self._departures = build_departures(self._in_service)
        self._accesses = accesses_of(self._in_service, self._departures, budget)
        self._idle: queue.SimpleQueue[Profiler] = queue.SimpleQueue()

    def journeys_to(self, targets: I64, weighting: Weighting, budget: Budget) -> dict[Kind, PairJourneys]:
        """Return the journeys from every node to at most LANES targets. Raises OutOfBudgetError."""
        with self.profiler() as profiler:
            profiles = {weights: profiler.profiles(weights, targets, budget) for weights in weighting.every}
        chain = [profiles[weights] for weights in weighting.chain]
        least = {METRES: least_of(profiles[SHORTEST], METRES), PATH_COST: np.zeros(len(chain[0].pairs), np.int32)}
        if len(chain) > 1:  # as it is whenever there is a path cost
            del least[weighting.traded]
        dominating = corners(chain, weighting.traded, least, is_coarse=self._in_service.rates == _COUNTS_RIDES)
        for profile in dominating if self._in_service.rates == _COUNTS_METRES else ():
            profile.rows[:, METRES] = profile.rows[:, PATH_COST]
        return {"real": self.merged(list(profiles.values())), "relaxed": self.merged(dominating)}

    def merged(self, profiles: Sequence[PairJourneys]) -> PairJourneys:
        """Return the undominated journeys of some profiles. Their path costs are changed to those of the objective."""
        rates, scanned = self.transit.rates, self._in_service.rates
        for rows in (profile.rows for profile in profiles if scanned != rates):
            cost = path_cost(
                rates, 0, rows[:, METRES].astype(np.int64), rows[:, PATH_COST].astype(np.int64) * scanned.per_ride
            )
            rows[:, PATH_COST] = np.minimum(cost, rates.most_path_cost)
        return undominated(self.transit, profiles)

    def rides(self, weighting: Weighting, ends: tuple[int, int], journey: I32) -> Rides:
        """Return the rides of a real journey between two nodes."""
        rates, scanned = self.transit.rates, self._in_service.rates
        if scanned != rates:
            journey, metres = journey.copy(), int(journey[METRES])
            rides = (int(journey[PATH_COST]) - rates.per_metre * metres) // max(1, rates.per_ride)
            journey[PATH_COST] = path_cost(scanned, 0, metres, rides)
        return retraced_rides(self._in_service, self._departures, weighting.every, ends, journey)

    @contextmanager
    def profiler(self) -> Iterator[Profiler]:
        """Lend a profiler."""
        try:
            profiler = self._idle.get_nowait()
        except queue.Empty:
            profiler = Profiler(self._in_service, self._departures, self._accesses)
        yield profiler
        self._idle.put(profiler)

    def free_memory(self) -> None:
        """Let go of the profilers."""
        self._idle = queue.SimpleQueue()


class ProfiledJourneys(JourneyStore):
    """The real or the relaxed journeys of all pairs.

    Attributes
    ----------
    exact
        By node: whether the journeys from it have been replaced by all the undominated ones.
    """

    def __init__(self, scans: ProfileScans, weighting: Weighting, kind: Kind, exact: Flags) -> None:
        super().__init__(scans.transit)
        self._scans, self._weighting, self._kind = scans, weighting, kind
        self.exact = exact

    def with_exact(self, origins: I64) -> "ProfiledJourneys":
        """Return a copy, which the caller is to give the exact journeys from these nodes."""
        exact = self.exact.copy()
        exact[origins] = True
        copy = ProfiledJourneys(self._scans, self._weighting, self._kind, exact)
        copy.take_over(self)
        return copy

    def find(self, pairs: I32, budget: Budget | None = None) -> None:
        """Work out the journeys between these rows of (from, to)."""
        wanted = np.zeros(self.known.slot.shape, np.bool_)
        wanted[pairs[:, 0], pairs[:, 1]] = self.known.slot[pairs[:, 0], pairs[:, 1]] == UNKNOWN
        targets = np.flatnonzero(wanted.any(axis=0))
        for begin in range(0, len(targets), LANES):
            block = targets[begin : begin + LANES]
            found = self._scans.journeys_to(block, self._weighting, budget or Budget())[self._kind]
            self.keep(found.of(wanted[found.pairs[:, 0], found.pairs[:, 1]]))

    def rides(self, origin: int, target: int, journey: I32) -> Rides | None:
        """Return the rides of one of the known journeys, or None if it is relaxed."""
        if self.exact[origin]:
            return super().rides(origin, target, journey)
        if self._kind == "relaxed":
            return None
        return self._scans.rides(self._weighting, (origin, target), journey)
