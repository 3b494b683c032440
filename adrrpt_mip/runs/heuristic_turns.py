"""drp-plus gets its share of an exact search's time, by turns or on the spare threads.

Nobody knows which side of the gap is the weaker until it is closed. So the heuristic earns time in proportion to that
of the proof: more while the gap is wide and it still finds better plans, and less once it has stalled.
"""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

from adrrpt_mip.formulations.turns import Turns, Waypoint
from adrrpt_mip.runs.heuristic_search import partition_on_demand
from adrrpt_mip.runs.run import Run
from adrrpt_mip.runs.run_networks import RunNetworks
from heuristics.plus.lp_guidance import LpSolution
from heuristics.plus.resumable import ResumableSearch
from heuristics.search import resumable_search
from instances.network.plans import Plan, Tour
from instances.runtime.budget import OutOfBudgetError, working_time

if TYPE_CHECKING:
    from heuristics.days.search import DaySearch

PHASE = "heuristic"

_FULL_SHARE = 0.5  # of the proof's time
_CONCURRENT_FACTOR = 1.5  # a spare thread costs the proof less than a turn does
_WIDE_GAP = 0.008  # below this, the share falls with the gap
_LEAST_PATIENCE = 0.08  # of the share, however long the heuristic has stalled
_PATIENT_STEPS = 60  # times the number of customers to the power 1.5, plus twice the steps up to the last gain
_SMALL = 100  # customers. With fewer, patience falls in proportion, since the first round seldom leaves a gain
_SHORTEST_TURN_S = 0.01
_SHORTEST_EARLY_TURN_S = 1.0  # where the proof has no use for a plan yet. It may soon have an LP to guide the turn
_STEP_S = 1e-5  # what a step counts for, where the clock has no say
_COUNTED_UP_TO_S = 2.0  # a search that ends sooner is repeatable even with no node limit


def share_of_the_time(gap: float | None, steps: int, gain_at_step: int, n_customers: int) -> float:
    """Return the seconds that the heuristic earns for each second of the proof. With no plan the gap is None."""
    width = 1.0 if gap is None else min(1.0, gap / _WIDE_GAP)
    patient_steps = _PATIENT_STEPS * n_customers**1.5 * min(1.0, n_customers / _SMALL) + 2 * gain_at_step
    patience = min(1.0, patient_steps / max(steps, 1)) ** 2
    return float(_FULL_SHARE * width * max(patience, _LEAST_PATIENCE))


class _Reading(NamedTuple):
    """The proof's effort so far, by both measures."""

    work_s: float
    clock_s: float


class HeuristicTurns(Turns):
    """Runs drp-plus from the incumbent, on the real network, whenever it has earned the time.

    Parameters
    ----------
    pool
        The tours that a warm start by drp-plus has seen; None if the start came from elsewhere.
    repeatable
        Whether the clock must have no say, as far as there is one thread.
    """

    def __init__(self, run: Run, networks: RunNetworks, pool: dict[Tour, int] | None, *, repeatable: bool) -> None:
        self._run, self._networks, self._first_pool, self._repeatable = run, networks, pool, repeatable
        self._spare_threads = run.options.threads - 1
        self._search: ResumableSearch | DaySearch | None = None
        self._is_given_up = False
        self._lp: LpSolution | None = None
        self._routes: dict[Tour, int] = {}
        self._steps_at_next_routes = 0
        self._credit_s = 0.0
        self._booked = _Reading(0.0, 0.0)
        self._began_s = 0.0
        self._budget = run.context.budget.part()
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="heuristic")
        self._running: Future[None] | None = None
        self._is_wanted = threading.Event()

    @contextlib.contextmanager
    def during_a_search(self) -> Iterator[None]:
        """Serve one search on the networks as they are. What the heuristic raised on its own thread is raised here."""
        self._budget = self._run.context.budget.part()
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="heuristic")
        self._began_s = self._now()
        self._booked = _Reading(0.0, self._began_s)
        try:
            yield
        finally:
            self._budget.halt()
            try:
                self._stop_the_thread(wait=True)
            finally:
                self._executor.shutdown()
                self._drop_the_search()

    def give_way(self, waypoint: Waypoint) -> int:
        if self._is_given_up or self._run.context.bounds.closed:
            return 0
        if self._spare_threads:
            return self._run_concurrently(waypoint)
        earned_s = self._earned_s(waypoint)
        if self._credit_s + earned_s >= (_SHORTEST_TURN_S if waypoint.needs_a_plan else _SHORTEST_EARLY_TURN_S):
            self._credit_s += earned_s
            self._take_a_turn(waypoint)
            self._booked = _Reading(waypoint.work_s, self._now())
        return 0

    def new_routes(self) -> dict[Tour, int]:
        routes, self._routes = self._routes, {}
        return routes

    def _now(self) -> float:
        """CPU time would count the two sides together while they run at once."""
        return working_time() if self._spare_threads else self._run.context.budget.elapsed()

    def _follows_the_clock(self) -> bool:
        """Counted work is a poor measure of time, for steps differ much from one instance to the next."""
        return bool(self._spare_threads) or (not self._repeatable and self._now() > self._began_s + _COUNTED_UP_TO_S)

    def _earned_s(self, waypoint: Waypoint) -> float:
        """Return what the proof's effort since the last booking is worth to the heuristic, at today's gap."""
        booked, progress = self._booked, None if self._search is None else self._search.progress
        effort_s = self._now() - booked.clock_s if self._follows_the_clock() else waypoint.work_s - booked.work_s
        steps, gain_at_step = (0, 0) if progress is None else (progress.steps, progress.improved_at_step)
        gap, n_customers = self._run.context.bounds.gap, self._networks.real.n_customers
        return effort_s * share_of_the_time(gap, steps, gain_at_step, n_customers)

    def _take_a_turn(self, waypoint: Waypoint) -> None:
        context = self._run.context
        with context.log.phase(PHASE):
            self._read_lp(waypoint)
            while self._credit_s > 0 and not (context.bounds.closed or self._is_given_up):
                began_s = self._now()
                steps = self._advance()
                self._credit_s -= self._now() - began_s if self._follows_the_clock() else steps * _STEP_S

    def _run_concurrently(self, waypoint: Waypoint) -> int:
        """Start or stop the heuristic's thread. It is charged for the time between waypoints at which it ran."""
        now_s = self._now()
        between_s = now_s - self._booked.clock_s
        self._credit_s += min(between_s, _CONCURRENT_FACTOR * self._earned_s(waypoint))
        self._credit_s -= between_s if self._running is not None else 0.0
        self._booked = _Reading(waypoint.work_s, now_s)
        if waypoint.needs_a_plan:
            self._read_lp(waypoint)
        if self._running is None and self._credit_s > _SHORTEST_TURN_S:
            self._is_wanted.set()
            self._running = self._executor.submit(self._advance_while_wanted)
        elif self._running is not None and (self._credit_s < 0 or self._running.done()):
            self._stop_the_thread(wait=False)
        return 0 if self._running is None else self._spare_threads

    def _advance_while_wanted(self) -> None:
        with contextlib.suppress(OutOfBudgetError):
            while self._is_wanted.is_set() and not self._is_given_up:
                self._advance()

    def _stop_the_thread(self, *, wait: bool) -> None:
        """Ask it to stop after its stage, and raise what it raised if it has stopped."""
        self._is_wanted.clear()
        if self._running is not None and (wait or self._running.done()):
            running, self._running = self._running, None
            running.result()

    def _read_lp(self, waypoint: Waypoint) -> None:
        if waypoint.read_lp is not None:
            self._lp = waypoint.read_lp()

    def _advance(self) -> int:
        """Make one stage, and return its steps. The proof can do without the heuristic, if that runs out of memory."""
        try:
            search = self._search = self._search or self._new_search()
            if (plan := self._run.context.bounds.incumbent) is not None:
                search.take_plan(plan)
            lp, self._lp = self._lp, None
            if lp is not None:
                search.take_lp(lp)
            steps_before = search.progress.steps
            search.advance()
        except MemoryError:
            self._is_given_up = True
            self._run.context.log.notes.append("drp-plus ran out of memory, so the search went on without it.")
            return 0
        self._hand_over_routes(search)
        return search.progress.steps - steps_before

    def _hand_over_routes(self, search: "ResumableSearch | DaySearch") -> None:
        """Do so ever more rarely, since the pool is large and changes slowly."""
        if search.progress.steps >= self._steps_at_next_routes:
            self._routes = dict(search.pool.costs)
            self._steps_at_next_routes = 2 * search.progress.steps

    def _new_search(self) -> "ResumableSearch | DaySearch":
        bounds = self._run.context.bounds

        def offer(plan: Plan) -> None:
            bounds.offer(plan, "drp-plus")

        return resumable_search(
            self._networks.real,
            self._budget,
            seed=self._run.options.seed + 1,  # the warm start's would repeat its steps
            threads=max(1, self._spare_threads),
            start=bounds.tours,
            seen=None if self._first_pool is None else list(self._first_pool),
            on_best=offer,
            partition=partition_on_demand,
            repeatable=self._repeatable,
        )

    def _drop_the_search(self) -> None:
        """Its budget has ended, and the next search may be on refined networks."""
        search, self._search = self._search, None
        if search is not None:
            search.close()
            self._first_pool = search.pool.costs
            counts = self._run.context.log.statistics.setdefault("resumed_heuristic", {})
            for name, count in search.counts().items():
                counts[name] = counts.get(name, 0) + count
