"""drp-plus within one part. Its caller advances it, and takes its tours in between."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from heuristics.core.problem_data import build_problem_data
from heuristics.core.progress import Progress, RoundCounts
from heuristics.core.search_state import SearchState
from heuristics.parts.spelt_tours import SpeltTours, cost_of, spell_out
from heuristics.plus.columns import Partition
from heuristics.plus.pool import TourPool
from heuristics.plus.rounds import DrpPlus
from heuristics.settings import HeuristicSettings
from instances.network.parts import PartMaker, customers_of
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.jit import I64

_SKIPPED_HEAT = 0.25  # of the usual cooling: savings routes are a better start than those of `ci`
_LEAST_SEARCH = 1.5  # a part is searched at least so many times as long as its network took to build
_REPORT_EVERY_S = 10.0  # spelling out a part's tours takes up to a few tenths of a second


class Job(NamedTuple):
    """What is to be done with one part."""

    tours: SpeltTours
    robots: I64
    anneals: bool  # the part as a whole. Otherwise its regions are improved
    steps: int
    seconds: float | None  # for its network too. None if the run must be repeatable
    stall: int | None
    threads: int
    rng: np.random.Generator


class _Annealing(DrpPlus):
    """One round over the whole part, which cools within its steps, or within its time if that is much less."""

    def stages(self, steps: int) -> Iterator[None]:
        self._steps = steps
        with self._executor:
            yield from self._round([self._all_tours()] * len(self._annealers))

    def _round_length(self, customers: int) -> int:
        return min(self._steps, self._stall or self._steps)

    def _cooled(self, round_share: float) -> float:
        return _SKIPPED_HEAT + (1 - _SKIPPED_HEAT) * round_share


class _Refining(DrpPlus):
    """Rounds over regions, and set partitioning, for tours that have been annealed."""

    def stages(self, steps: int) -> Iterator[None]:
        self._needs_a_first_round = False
        with self._executor:
            while self._progress.steps < steps and not self._limit_reached():
                yield from self._episode()


class PartSearch:
    """The network of one part, and a search on it. Building it raises OutOfBudgetError.

    Attributes
    ----------
    tours
        The best tours so far.
    """

    def __init__(self, maker: PartMaker, job: Job, budget: Budget, partition: Partition | None) -> None:
        began = budget.elapsed()
        self.tours, self.is_over = job.tours, not job.robots.any()  # couriers alone leave no choice
        self._part = maker.part(customers_of(list(job.tours)), budget, job.robots)
        self._network = network = self._part.network(budget, job.threads)
        data = build_problem_data(network, budget)
        built_in = budget.elapsed() - began
        seconds = None if job.seconds is None else max(job.seconds - built_in, _LEAST_SEARCH * built_in)
        self._budget = budget.part(seconds)
        self._progress = progress = Progress(network, self._budget)

        def stages() -> Iterator[None]:
            progress.offer([self._part.inward(tour) for tour in job.tours])
            state, pool = SearchState(network, data, progress.budget, job.rng), TourPool(progress.scheduler)
            settings = HeuristicSettings(iterations=job.steps if job.seconds is None else None, stall=job.stall)
            method = _Annealing if job.anneals else _Refining
            yield from method(state, progress, pool, settings, job.rng, job.threads, partition).stages(job.steps)

        self._stages: Iterator[None] = stages()

    @property
    def steps(self) -> int:
        """The steps that were made."""
        return self._progress.steps

    @property
    def counts(self) -> RoundCounts:
        """What else the search has counted."""
        return self._progress.round_counts or RoundCounts()

    def advance(self) -> None:
        """Search for a while, and renew `tours`. When it pauses changes nothing that it finds."""
        if self.is_over:
            return
        pause_at, self.is_over = self._budget.elapsed() + _REPORT_EVERY_S, True
        with suppress(OutOfBudgetError):
            for _ in self._stages:
                if self._budget.elapsed() >= pause_at:
                    self.is_over = False
                    break
        best = self._progress.best
        if best is not None and best.cost < cost_of(self.tours, self.tours):
            self.tours = spell_out(self._part, self._network, best.tours)
