"""Improving a plan in parts. A *pass* groups the tours by their centres, and searches each group on its own network.

This is the barycentre decomposition of Santini, Schneider, Vidal and Vigo (2023). The first pass anneals each part as
a whole. Each later one draws other borders, and improves regions of the parts.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from heuristics.core.progress import RoundCounts
from heuristics.parts import sizes
from heuristics.parts.part_search import Job, PartSearch
from heuristics.parts.spelt_tours import SpeltTours, cost_of, group_tours, robots_of, routes_of, spare_robots
from heuristics.plus import tuning
from heuristics.plus.columns import Partition
from heuristics.settings import HeuristicSettings
from instances.network.parts import PartMaker, customers_of
from instances.network.plans import Tour
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.threads import on_threads

# Steps for each customer of a part.
_FIRST_STEPS = 1200  # in the first pass, at most
_SHORT_TOURS_STEPS = 700  # the same where tours are short
_SHORT_RUN_STEPS = 200  # the same in a short run
_LEAST_STEPS = 50  # under a limit on steps. If that is too few for all, some parts get none
_LATER_STEPS = 500

_STEPS_A_SECOND = 25_000  # a rough figure, which only sets the size of the parts
_BYTES_A_PAIR = 150  # of customers in a part, with some to spare


class Passes:
    """A run of drp-plus in parts. With the same seed, threads and limit on steps it gives the same plan.

    Parameters
    ----------
    on_best
        Called on this thread with each plan that is the best so far.
    """

    def __init__(
        self,
        maker: PartMaker,
        start: SpeltTours,
        settings: HeuristicSettings,
        budget: Budget,
        *,
        seed: int,
        threads: int,
        on_best: Callable[[SpeltTours], None],
        partition: Partition | None,
    ) -> None:
        self._maker, self._settings, self._budget = maker, settings, budget
        self._is_short_run = settings.stall == "auto"
        self._rng, self._threads = np.random.default_rng(seed), threads
        self._on_best, self._partition = on_best, partition
        self._first = self._best = start
        self._began = self._improved_at_s = budget.elapsed()
        self._steps = self._improved_at_step = self._passes = self._parts = 0
        self._counts = RoundCounts()

    def run(self) -> dict[str, Any]:
        """Search until a limit ends it, and return the statistics of `search.Outcome` and the count of parts."""
        try:
            while not (limit := self._limit_reached()):
                self._pass()
        except OutOfBudgetError:
            if self._budget.stop_reason is None:  # raised by the caller's `on_best`
                raise
            limit = self._budget.stop_reason
        return {
            "method": self._settings.method,
            "first_cost_s": cost_of(self._first, self._first),
            "first_routes": len(routes_of(self._first)),
            "final_cost_s": cost_of(self._best, self._best),
            "final_routes": len(routes_of(self._best)),
            "destroys": self._steps,
            "diversifications": 0,
            **asdict(self._counts),
            "parts": self._parts,
            "stopped_by": limit,
            "best_found_s": self._improved_at_s - self._began,
            "seconds": self._budget.elapsed() - self._began,
        }

    def _pass(self) -> None:
        """In the first pass the threads take several parts at once. In later ones they share the regions of one."""
        count, at_once = (self._count_later_parts(), 1) if self._passes else self._count_first_parts()
        groups = group_tours(self._maker.layout, sorted(self._best), count, self._rng if self._passes else None)
        groups = [groups[k] for k in self._rng.permutation(len(groups))]
        batches = [groups[begin : begin + at_once] for begin in range(0, len(groups), at_once)]
        for done, batch in enumerate(batches):
            if self._limit_reached():
                return
            self._search(self._jobs(batch, len(batches) - done))
        self._passes += 1

    def _count_first_parts(self) -> tuple[int, int]:
        """Return how many parts the first pass has, and how many of them are searched at once."""
        n = len(self._maker.layout)
        worth_building = max(sizes.PART_FOR_A_STEP * self._steps_in_sight() / n, self._least_size())
        for_a_thread = max(min(worth_building, sizes.LEAST_FOR_A_THREAD), self._least_size())
        at_once = max(1, min(self._threads, int(n / for_a_thread)))
        size = min(worth_building, self._largest_size() / math.sqrt(at_once))
        return at_once * math.ceil(n / size / at_once), at_once

    def _count_later_parts(self) -> int:
        size = min(max(sizes.LATER_PART, self._least_size()), self._largest_size())
        return math.ceil(len(self._maker.layout) / size)

    def _least_size(self) -> float:
        return max(sizes.PART, sizes.TOURS_A_PART * len(self._maker.layout) / len(self._best))

    def _largest_size(self) -> float:
        fits = math.sqrt(max(0, self._budget.memory_left()) / _BYTES_A_PAIR)
        return min(sizes.LARGEST_PART, max(sizes.PART, fits))

    def _first_steps(self) -> int:
        """Return the most steps for each customer in the first pass. Short tours gain more from set partitioning."""
        if self._is_short_run:
            return _SHORT_RUN_STEPS
        has_short_tours = len(self._maker.layout) <= tuning.SHORT_TOUR * len(self._first)
        return _SHORT_TOURS_STEPS if has_short_tours else _FIRST_STEPS

    def _steps_in_sight(self) -> float:
        """Return about how many steps the limits allow all threads together."""
        budget, iterations = self._budget, self._settings.iterations
        if iterations is not None:
            return iterations * self._threads
        if self._is_short_run:  # it may have to be repeatable, so the clock has no say
            return _SHORT_RUN_STEPS * len(self._maker.layout)
        return _STEPS_A_SECOND * budget.remaining() * (self._threads if budget.clock == "wall" else 1)

    def _jobs(self, batch: list[list[Tour]], batches_left: int) -> list[Job]:
        """Share out the spare robots among parts that are searched at once, and what is left of the limits."""
        customers, iterations = max(len(customers_of(tours)) for tours in batch), self._settings.iterations
        anneals = not self._passes
        threads = self._threads // len(batch)
        steps = customers * self._first_steps() if anneals else math.ceil(customers * _LATER_STEPS / threads)
        seconds: float | None = self._budget.remaining() / (batches_left if anneals else 1)
        if iterations is not None:  # the run must be repeatable, so the clock has no say
            steps_left, seconds = iterations - self._steps, None
            share = max(steps_left // batches_left, _LEAST_STEPS * customers) if anneals else steps
            steps = min(steps, share, steps_left)

        spare, jobs = spare_robots(self._maker, self._best), []
        stall = self._settings.stall if isinstance(self._settings.stall, int) else None
        for k, (tours, rng) in enumerate(zip(batch, self._rng.spawn(len(batch)), strict=True)):
            robots = robots_of(self._maker, tours) + (spare + k) // len(batch)
            spelt = {tour: self._best[tour] for tour in tours}
            jobs.append(Job(spelt, robots, anneals, steps, seconds, stall, threads, rng))
        return jobs

    def _search(self, jobs: list[Job]) -> None:
        """Search some parts at once, and report each better plan when they pause. Raises OutOfBudgetError."""

        def begin(job: Job) -> PartSearch:
            return PartSearch(self._maker, job, self._budget, self._partition)

        searches = list(on_threads(begin, jobs, self._budget, len(jobs)))
        taken = {tour for job in jobs for tour in job.tours}
        others = {tour: schedule for tour, schedule in self._best.items() if tour not in taken}
        first_step, first_plan = self._steps, self._best
        while not all(search.is_over for search in searches):
            list(on_threads(PartSearch.advance, searches, self._budget, len(jobs)))
            self._steps = first_step + max(search.steps for search in searches)
            self._offer(others | {tour: schedule for search in searches for tour, schedule in search.tours.items()})
        if self._best is not first_plan:
            self._improved_at_step = self._steps
        self._parts += len(searches)
        self._counts = RoundCounts(
            *map(sum, zip(astuple(self._counts), *(astuple(each.counts) for each in searches), strict=True))
        )

    def _offer(self, plan: SpeltTours) -> None:
        if cost_of(plan, plan) < cost_of(self._best, self._best):
            self._best, self._improved_at_s = plan, self._budget.elapsed()
            self._on_best(plan)

    def _limit_reached(self) -> str | None:
        """A short run, as for a warm start, is one pass."""
        iterations, stall = self._settings.iterations, self._settings.stall
        if iterations is not None and self._steps >= iterations:
            return "iterations"
        has_stalled = isinstance(stall, int) and self._steps - self._improved_at_step >= stall
        if has_stalled or (self._is_short_run and self._passes):
            return "stall"
        return self._budget.stop_reason
