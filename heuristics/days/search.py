"""The outer loop: rounds of annealing, each with some number of robots.

A robot costs as much as dozens of steps can gain, so annealing alone neither gives one up nor makes a new one pay. The
search therefore keeps the best plan for each number of robots, and anneals the numbers next to the best one too.
"""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from heuristics.core.progress import Progress, RoundCounts
from heuristics.days import tuning
from heuristics.days.annealer import DayAnnealer, build_guide
from heuristics.plus.lp_guidance import LpSolution
from heuristics.plus.pool import TourPool
from heuristics.settings import HeuristicSettings
from instances.network.plans import Plan, Tour, driven
from instances.runtime.jit import I64

Robots = tuple[int, ...]  # by fleet; 0 for one whose robots are free

_STAGES, _MOST_STAGE_STEPS = 25, 400
_TIME_SHARE = 0.97  # of the time that is left: the most that a round may take
_SHORT_RUN_CUSTOMERS = 20  # a short run is at least as long as for so many
_PATIENCE_WITHOUT_A_PLAN = 5


class _Round(NamedTuple):
    """The arguments of `DayAnnealer.begin_round`."""

    tours: list[Tour]
    robots: I64 | None
    seeds: I64
    heat: float


class DaySearch:
    """A run of drp-plus where robots reload. The threads anneal in step, so a count of steps gives the same plan.

    It can be run to its end, or be advanced a stage at a time beside an exact search, as a `ResumableSearch` is.

    Parameters
    ----------
    is_brief
        Whether it stops once it has a plan and has settled the number of robots.
    """

    def __init__(
        self,
        progress: Progress,
        pool: TourPool,
        settings: HeuristicSettings,
        rng: np.random.Generator,
        threads: int,
        *,
        is_brief: bool = False,
    ) -> None:
        self.progress, self.pool, self._settings, self._rng = progress, pool, settings, rng
        self._network, self._budget, self._is_brief = progress.network, progress.budget, is_brief
        self._guide = build_guide(self._network, self._budget)
        self._annealers = [DayAnnealer(self._network, self._guide, self._budget, own) for own in rng.spawn(threads)]
        self._executor = ThreadPoolExecutor(threads)
        self._counts = progress.round_counts = RoundCounts()
        fleets = self._network.fleets
        self._price = np.where(fleets.count > 0, fleets.route_cost + fleets.robot_cost, 0)
        self._elite: dict[Robots, Plan] = {}
        self._has_settled = False
        if progress.best is not None:
            self._keep(progress.best)
        self._stages = self._all_stages()

    def run(self) -> str:
        """Search, and return the name of the limit that ended it. Raises OutOfBudgetError."""
        with self._executor:
            while not (limit := self._limit_reached()):
                self.advance()
        return limit

    def advance(self) -> None:
        """Make one stage. After OutOfBudgetError, the search cannot go on."""
        next(self._stages)

    def close(self) -> None:
        """End its threads."""
        self._executor.shutdown()

    def counts(self) -> dict[str, int]:
        """Return what it has done, for a result's statistics."""
        return {"destroys": self.progress.steps, **asdict(self._counts)}

    def take_plan(self, plan: Plan) -> None:
        """Go on from a plan that was found elsewhere, if it is better. That counts as no gain of this search."""
        if self.progress.would_improve(plan.cost):
            self.progress.best = plan
            self._keep(plan)

    def take_lp(self, lp: LpSolution) -> None:
        """An LP's routes do not say on which robots they fit, so they guide nothing here."""

    def _all_stages(self) -> Iterator[None]:
        n, threads = self._network.n_customers, len(self._annealers)
        everyone, first_steps = np.arange(n), max(tuning.LEAST_STEPS, tuning.FIRST_STEPS * n)
        tours = list(self.progress.best_tours)
        while True:
            yield from self._anneal([_Round(tours, None, everyone, 1.0)] * threads, first_steps)
            if self.progress.best is not None:
                break
            tours = self._annealers[0].current()

        # Robots are given up for as long as that pays.
        robots = None
        while robots != (robots := self._robots_of(self.progress.best_tours)) and any(robots):
            yield from self._anneal([self._from_the_best(self._other_robots(-1)) for _ in range(threads)], first_steps)
        self._has_settled = True
        yield

        while True:
            size = min(n, round(math.exp(self._rng.uniform(*np.log(tuning.REGION)))))
            rounds = [self._next_round(size) for _ in range(threads)]
            steps = max(tuning.ROUND_STEPS * size * min(1, size / min(tuning.REGION)), tuning.LEAST_STEPS)
            yield from self._anneal(rounds, int(max(steps, tuning.GROWTH * self.progress.steps * size / n)))

    def _next_round(self, size: int) -> _Round:
        """Return a round with the best plan's robots, or with a number next to it that is not much worse so far."""
        assert self.progress.best is not None
        best, rng = self.progress.best, self._rng
        if self._price.any() and rng.random() < tuning.OTHER_ROBOTS_RATE:
            robots = self._other_robots(int(rng.choice((-1, 1))))
            known = self._elite.get(tuple(robots.tolist()))
            if known is None or rng.random() < tuning.AFRESH_RATE * self._promise(known):
                return self._from_the_best(robots)
            if rng.random() < self._promise(known):
                return _Round(list(known.tours), robots, self._region(size), self._heat())
        is_whole = size == self._network.n_customers
        if is_whole and rng.random() < tuning.AFRESH_RATE:
            return _Round([], np.array(self._robots_of(best.tours)), self._region(size), 1.0)
        return _Round(list(best.tours), None, self._region(size), self._heat())

    def _promise(self, plan: Plan) -> float:
        """Return 1 for a plan that is as cheap as the best, and little for one that is dearer by a robot's price."""
        assert self.progress.best is not None
        return max(tuning.LEAST_PROMISE, math.exp(-2 * (plan.cost - self.progress.best.cost) / self._price.max()))

    def _other_robots(self, change: int) -> I64:
        """Return the best plan's robots with one fewer or more. One of another fleet may make up for it."""
        used, count = np.array(self._robots_of(self.progress.best_tours)), self._network.fleets.count
        robots = used.copy()
        for step in (change, -change):
            is_possible = (self._price > 0) & (robots == used) & (robots + step >= 0) & (robots + step <= count)
            if is_possible.any() and (step == change or self._rng.random() < 0.5):
                robots[self._rng.choice(np.flatnonzero(is_possible))] += step
        return robots

    def _from_the_best(self, robots: I64) -> _Round:
        """Return a round over the whole of the best plan with other robots, in which no one is skipped yet."""
        tours = driven(self._network, self.progress.best_tours)
        for fleet in np.flatnonzero(robots < self._robots_of(tours)).tolist():
            tours = self._without_a_robot(tours, fleet)
        return _Round(tours, robots, np.arange(self._network.n_customers), self._heat())

    def _without_a_robot(self, tours: list[Tour], fleet: int) -> list[Tour]:
        """Return the tours less those of a robot that serves few."""
        served: Counter[object] = Counter()
        for tour in tours:
            if tour.fleet == fleet:
                served[self._robot_of(tour)] += len(tour.customers)
        robot = min(served, key=lambda each: served[each] * self._rng.uniform(1, 1.5))
        return [tour for tour in tours if tour.fleet != fleet or self._robot_of(tour) != robot]

    def _robot_of(self, tour: Tour) -> object:
        return (tour.fleet, tour.robot) if self._network.fleets.reloads[tour.fleet] else tour

    def _robots_of(self, tours: tuple[Tour, ...] | list[Tour]) -> Robots:
        fleet_of = {self._robot_of(tour): tour.fleet for tour in driven(self._network, tours)}
        return tuple(
            (
                np.bincount(np.array([*fleet_of.values()], np.int64), minlength=len(self._price)) * (self._price > 0)
            ).tolist()
        )

    def _region(self, size: int) -> I64:
        n = self._network.n_customers
        return np.argsort(self._guide.seconds[self._rng.integers(n), :n], kind="stable")[:size]

    def _heat(self) -> float:
        return float(tuning.COOLEST_START ** self._rng.random())

    def _anneal(self, rounds: list[_Round], steps: int) -> Iterator[None]:
        """Make a round on each thread. It cools in a count of steps, or in the time left if that is less."""
        progress, iterations, annealers = self.progress, self._settings.iterations, self._annealers
        self._counts.rounds += 1
        if iterations is not None:
            steps = min(steps, iterations - progress.steps)
        first_step, began = progress.steps, self._budget.elapsed()
        seconds = _TIME_SHARE * self._budget.remaining() if iterations is None else math.inf
        list(self._executor.map(lambda annealer, own: annealer.begin_round(*own), annealers, rounds))
        self._collect()
        while (done := progress.steps - first_step) < steps:
            round_share = max(done / steps, (self._budget.elapsed() - began) / (seconds + 1e-9))
            stage = min(steps // _STAGES + 1, _MOST_STAGE_STEPS, steps - done), min(round_share, 1.0)
            others = [self._executor.submit(annealer.run, *stage) for annealer in annealers[1:]]
            annealers[0].run(*stage)
            for other in others:
                other.result()
            progress.steps += stage[0]
            self._collect()
            yield
        yield

    def _collect(self) -> None:
        for annealer in self._annealers:
            if (found := annealer.take_best()) is not None:
                cost, tours = found
                self._keep(Plan(tuple(tours), cost))
                if self.progress.would_improve(cost):
                    self.progress.offer(tours)

    def _keep(self, plan: Plan) -> None:
        robots = self._robots_of(plan.tours)
        if robots not in self._elite or plan.cost < self._elite[robots].cost:
            self._elite[robots] = plan

    def _limit_reached(self) -> str | None:
        progress, iterations, stall = self.progress, self._settings.iterations, self._settings.stall
        if not self._counts.rounds:  # even a run of no steps builds a first plan
            return None
        if self._is_brief and self._has_settled:
            return "finished"
        if stall != "auto":
            return progress.limit_reached(iterations, stall)
        scale = max(self._network.n_customers, _SHORT_RUN_CUSTOMERS) * (
            1 if progress.best else _PATIENCE_WITHOUT_A_PLAN
        )
        short_run = min(tuning.SHORT_RUN * scale, iterations or math.inf)
        return progress.limit_reached(int(short_run), tuning.SHORT_STALL * scale)
