"""The outer loop of drp-plus: rounds of annealing from the best plan, each followed by set partitioning."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from heuristics.core.workbench import Workbench
from heuristics.incumbent import Incumbent
from heuristics.plus.annealer import Annealer
from heuristics.plus.columns import Partition, add_columns, cheapest_orders
from heuristics.plus.tuning import TUNING
from heuristics.settings import HeuristicSettings

_SHORT_RUN_ROUNDS = 3
_MOST_TO_PARTITION = 1200  # customers; beyond that the time is better spent annealing


class DrpPlus:
    """A run of drp-plus. The threads anneal in step with each other, so a count of steps always gives the same plan."""

    def __init__(
        self,
        bench: Workbench,
        incumbent: Incumbent,
        settings: HeuristicSettings,
        rng: np.random.Generator,
        threads: int,
        partition: Partition | None,
    ) -> None:
        self._network, self._incumbent, self._budget = bench.network, incumbent, incumbent.budget
        self._n = self._network.n_customers
        others = [Workbench(self._network, bench.ground, self._budget, own) for own in rng.spawn(threads - 1)]
        self._annealers = [Annealer(each) for each in (bench, *others)]
        self._first_plan = bench.tours()
        self._partition = partition if self._n <= _MOST_TO_PARTITION else None
        self._iterations, self._short = settings.iterations, settings.stall == "auto"
        self._stall = None if settings.stall == "auto" else settings.stall
        self._by_the_clock = settings.iterations is None and settings.stall is None
        self._misfit = 0.0  # how far the cost over links is from the true cost of good plans, as a share of it
        self._partition_share = 0.1
        incumbent.counts |= {"rounds": 0, "partition_gains": 0}

    def run(self) -> str:
        """Search, and return the name of the limit that ended it. Raises OutOfBudgetError."""
        incumbent = self._incumbent
        steps = max(2000, min(int(40 * self._n**1.55), 1_000_000))
        with ThreadPoolExecutor(len(self._annealers)) as self._threads:
            while not (limit := incumbent.limit_reached(self._iterations, self._stall)):
                cost_before, began, step_before = incumbent.cost, self._budget.elapsed(), incumbent.steps
                self._anneal(self._fit(steps))
                annealed = self._budget.elapsed()
                self._recombine(incumbent.steps - step_before)
                incumbent.counts["rounds"] += 1
                self._partition_share = min(0.2, 1 - (annealed - began) / (self._budget.elapsed() - began + 1e-9))
                if not self._short:
                    steps = min(2 * steps, max(steps, TUNING.longest_round * self._n))
                elif incumbent.counts["rounds"] >= _SHORT_RUN_ROUNDS * (1 if incumbent.cost is not None else 3) or (
                    incumbent.cost is not None and incumbent.cost == cost_before
                ):
                    return "stall"
        return limit

    def _fit(self, steps: int) -> float:
        """Return the length of the next round, so that no limit ends a round while it is still hot."""
        done = self._incumbent.steps
        if self._stall is not None:
            steps = min(steps, self._stall)
        if self._iterations is not None:
            return steps if self._iterations - done >= 2 * steps else self._iterations - done
        if self._by_the_clock and done and 2.5 * steps * self._budget.elapsed() / done > self._budget.remaining():
            return math.inf
        return steps

    def _anneal(self, steps: float) -> None:
        """Cool from hot to cold in `steps` steps, or in the time that is left if that is less."""
        incumbent, budget = self._incumbent, self._budget
        began, first_step = budget.elapsed(), incumbent.steps
        seconds = budget.remaining() * (1 - self._partition_share if self._partition else 0.99)
        stride = int(min(max(steps // 100, 100), 20 * self._n + 200, 5000))
        timed = None
        for annealer in self._annealers:
            annealer.reset_prices()
        while not incumbent.limit_reached(self._iterations, self._stall):
            progress = (incumbent.steps - first_step) / steps
            if self._iterations is None:
                # The clock gets a head start to make up, so it has no say in a round that ends in good time.
                lag = 0.0 if self._by_the_clock else 0.2
                progress = max(progress, ((budget.elapsed() - began) / (seconds + 1e-9) - lag) / (1 - lag))
            if progress >= 1:
                return
            if timed != (wanted := bool(timed) or self._needs_true_costs(progress)):
                self._restart(wanted, from_best=timed is None or self._misfit == math.inf)
                timed = wanted
            stride = int(min(stride, first_step + steps - incumbent.steps))
            self._on_all(lambda annealer: annealer.run(stride, progress))  # noqa: B023 (called before the next turn)
            incumbent.steps += stride
            self._collect(timed)

    def _needs_true_costs(self, progress: float) -> bool:
        return self._misfit > TUNING.poor_links or (self._misfit > 0 and progress >= TUNING.timed_from)

    def _restart(self, timed: bool, from_best: bool) -> None:
        best = self._incumbent.tours or self._first_plan

        def restart(annealer: Annealer) -> None:
            annealer.restart(best if from_best else annealer.bench.tours(), timed, self._incumbent.cost)
            annealer.dials.careful_chance = TUNING.careful_chance * (self._misfit > TUNING.poor_links)

        self._on_all(restart)

    def _on_all(self, work: Callable[[Annealer], None]) -> None:
        others = [self._threads.submit(work, annealer) for annealer in self._annealers[1:]]
        work(self._annealers[0])
        for other in others:
            other.result()

    def _collect(self, timed: bool) -> None:
        """Offer each thread's new best plan, and learn from it how well the links guide."""
        for annealer in self._annealers:
            if found := annealer.take_best():
                tours, believed = found
                cost = self._incumbent.offer(tours)
                if not timed:
                    self._misfit = math.inf if cost is None else max(abs(cost - believed) / max(cost, 1), 0)

    def _recombine(self, steps: int) -> None:
        incumbent = self._incumbent
        wanted = min(TUNING.columns * self._n, 20_000, steps // 10)
        if self._partition is None:
            wanted, incumbent.pool = min(wanted, 2000), {}
        for annealer in self._annealers:
            add_columns(incumbent, annealer.take_sightings(wanted))
        if self._partition is None:
            return
        add_columns(incumbent, incumbent.tours or ())
        columns = cheapest_orders(incumbent.pool) | {tour: incumbent.pool[tour] for tour in incumbent.tours or ()}
        plan, ranking = self._partition(self._network, columns, incumbent.tours, self._budget, steps / 4)
        if plan is not None:
            incumbent.offer(plan)
            incumbent.counts["partition_gains"] += 1
        incumbent.pool = {tour: columns[tour] for tour in ranking[: 2 * TUNING.columns * self._n]}
