"""The outer loop of drp-plus: rounds of annealing from the best plan, and now and then set partitioning."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from heuristics.core.progress import Progress, RoundCounts
from heuristics.core.search_state import SearchState
from heuristics.plus import tuning
from heuristics.plus.annealer import Annealer
from heuristics.plus.columns import Partition, recombine
from heuristics.plus.guidance import Guidance
from heuristics.plus.pool import TourPool
from heuristics.plus.regions import Region, count_customers, pick_near_tours, region_of, replace_tours
from heuristics.plus.search_log import take_best, take_pool_entries
from heuristics.plus.typical_links import waits_are_long, with_typical_links
from heuristics.settings import HeuristicSettings
from instances.network.plans import Tour, flatten, prices_of

Answer = TypeVar("Answer")

_NEARLY_ALL = 0.8  # a part that would hold this share of the customers takes them all
_MOST_TO_PARTITION = 1500  # customers
_LEAST_PIVOTS = 500
_LEAST_STEPS, _MOST_STEPS = 1000, 1_000_000  # of a round; the most also holds for a short run
_FULL_ROUND = 50  # a region with fewer customers gets fewer steps for each
_MOST_POOLED_STEPS = 50_000  # a longer round adds no more tours to the pool
# A round has about so many stages, each at one temperature. The threads meet after each.
_STAGES, _LEAST_STAGE_STEPS, _MOST_STAGE_STEPS = 50, 100, 3000
_TIME_SHARE = 0.97  # of the time that is left: the most that a round may take
_CLOCK_HANDICAP = 0.1  # of that time. It leaves the clock no say in a round that ends in good time
_LEAST_TIMED_STAGES = 20  # a stage ends early if it would take more than one such part of the round's time
_SHORT_RUN_CUSTOMERS = 12  # a short run is at least as long as for so many
_PATIENCE_WITHOUT_A_PLAN = 5  # a short run goes on for so many times longer while it has no plan


class DrpPlus:
    """A run of drp-plus. The threads anneal in step with each other, so a count of steps always gives the same plan.

    Episodes and rounds are generators that yield after each stage, so a search can be left there and resumed.
    """

    _restart_rate = tuning.RESTART_RATE

    def __init__(
        self,
        state: SearchState,
        progress: Progress,
        pool: TourPool,
        settings: HeuristicSettings,
        rng: np.random.Generator,
        threads: int,
        partition: Partition | None,
    ) -> None:
        self._network, self._budget, self._n = state.network, state.budget, state.network.n_customers
        self._progress, self._pool, self._rng, self._partition = progress, pool, rng, partition
        self._links_are_typical = self._n >= tuning.TYPICAL_CUSTOMERS and waits_are_long(self._network, self._budget)
        if self._links_are_typical:
            state.data = with_typical_links(self._network, state.data, self._budget)
        others = [SearchState(self._network, state.data, self._budget, own) for own in rng.spawn(threads - 1)]
        self._annealers = [self._new_annealer(each) for each in (state, *others)]
        self._executor = ThreadPoolExecutor(threads)
        self._iterations = settings.iterations
        self._is_short_run = settings.stall == "auto"
        self._stall = None if settings.stall == "auto" else settings.stall
        self._needs_a_first_round = True  # a long one, over the whole plan
        self._guidance = Guidance(self._links_are_typical)
        self._counts = progress.round_counts = RoundCounts()

    def run(self) -> str:
        """Search, and return the name of the limit that ended it. Raises OutOfBudgetError."""
        with self._executor:
            while not (limit := self._limit_reached()):
                for _ in self._episode():
                    pass
        return limit

    def _new_annealer(self, state: SearchState) -> Annealer:
        return Annealer(state, self._links_are_typical)

    def _episode(self) -> Iterator[None]:
        """Anneal regions of one subproblem a few times, and then combine the tours that were seen there."""
        progress, threads = self._progress, len(self._annealers)
        first_step = progress.steps
        if self._needs_a_first_round or progress.best is None:
            yield from self._round([self._all_tours()] * threads)

        subproblem = self._pick_subproblem()
        customers = {customer for tour in subproblem for customer in tour.customers}
        size = len(customers)
        wanted_steps = tuning.EPISODE_STEPS * min(size, max(tuning.SUBPROBLEM)) * min(1, size / tuning.FULL_EPISODE)
        # A round over the whole plan counts as part of the episode only if the subproblem is the whole plan too.
        last_step = (first_step if size == self._n else progress.steps) + wanted_steps / threads
        while progress.best is not None:
            subproblem = [tour for tour in progress.best.tours if tour.customers[0] in customers]
            if progress.steps >= last_step or self._limit_reached() or not subproblem:
                break
            yield from self._round(self._pick_regions(subproblem))

        if self._partition is not None and subproblem and size <= _MOST_TO_PARTITION:
            steps = min(progress.steps - first_step, 2 * wanted_steps)
            pivots = int(tuning.PIVOTS * steps * threads) + _LEAST_PIVOTS
            self._counts.partitions += 1
            if recombine(progress, self._pool, subproblem, self._partition, pivots):
                self._counts.partition_gains += 1

    def _round(self, tours_by_thread: list[list[Tour]]) -> Iterator[None]:
        """Anneal a region on each thread. It cools in a count of steps, or in the time left if that is much less."""
        progress, guidance, annealers = self._progress, self._guidance, self._annealers
        regions = [region_of(tours, progress) for tours in tours_by_thread]
        self._counts.rounds += 1
        steps = self._round_length(max(len(region.customers) for region in regions))
        stage_steps = min(max(steps // _STAGES, _LEAST_STAGE_STEPS), _MOST_STAGE_STEPS)
        first_step, began = progress.steps, self._budget.elapsed()
        # A run with a count of steps must be repeatable, so the clock does not pace it.
        seconds = _TIME_SHARE * self._budget.remaining() if self._iterations is None else math.inf

        timed = self._begin_round(regions)
        self._needs_a_first_round = False
        while not progress.limit_reached(self._iterations, self._stall):
            done = progress.steps - first_step
            time_share = (self._budget.elapsed() - began) / (seconds + 1e-9)
            round_share = max(done / steps, (time_share - _CLOCK_HANDICAP) / (1 - _CLOCK_HANDICAP))
            if round_share >= 1 and done:
                break
            if not timed and guidance.needs_true_costs(round_share):
                timed = True
                self._switch_to_true_costs(regions)
            stage = min(stage_steps, steps - done), self._cooled(min(round_share, 1)), seconds / _LEAST_TIMED_STAGES
            progress.steps += min(self._in_parallel([partial(annealer.run, *stage) for annealer in annealers]))
            self._collect(regions, timed)
            yield

        most_entries = int(tuning.POOL_ENTRIES * min(steps, _MOST_POOLED_STEPS))
        for annealer in annealers:
            self._pool.add(take_pool_entries(annealer.log, most_entries), self._budget)

    def _cooled(self, round_share: float) -> float:
        """Return how far the temperature has fallen at this share of a round, from 0 to 1."""
        return round_share

    def _begin_round(self, regions: list[Region]) -> bool:
        """Give each thread its region, and return whether the round starts with true costs."""
        progress, guidance = self._progress, self._guidance
        guidance.begin_round()
        if progress.best is not None:
            guidance.observe(self._link_cost(regions[0]), regions[0].cost, prices_of(self._network, regions[0].tours))
        timed = guidance.needs_true_costs(round_share=0.0)
        pairs = zip(self._annealers, regions, strict=True)
        self._in_parallel([partial(each.begin_round, region, timed, guidance.links_mislead) for each, region in pairs])
        self._restart(regions)
        return timed

    def _restart(self, regions: Sequence[Region]) -> None:
        """Let some threads start from new routes, and not from those of the plan."""
        for annealer, region in zip(self._annealers, regions, strict=True):
            restarts = not self._needs_a_first_round and self._rng.random() < self._restart_rate
            if restarts and region.plan_cost is not None:
                annealer.restart()

    def _link_cost(self, region: Region) -> int:
        """Return what a region costs over links. The scheduler's figure leaves out all waiting."""
        if not (self._network.has_windows or self._links_are_typical):
            return int(self._progress.scheduler.flat_link_costs(*flatten(region.tours)).sum())
        state = self._annealers[0].state
        state.costing.status.timed = False
        state.load(region.tours, region.robots)
        return int(state.solution.total.cost) + region.service_cost

    def _switch_to_true_costs(self, regions: list[Region]) -> None:
        timed_insertions = self._guidance.links_mislead
        pairs = zip(self._annealers, regions, strict=True)
        self._in_parallel([partial(each.switch_to_true_costs, region, timed_insertions) for each, region in pairs])

    def _collect(self, regions: list[Region], timed: bool) -> None:
        """Offer each thread's new best tours, and learn from them how well the links guide."""
        progress = self._progress
        for annealer, region in zip(self._annealers, regions, strict=True):
            tours = take_best(annealer.log, self._n)
            if not tours:
                continue
            true_cost = progress.cost_of(tours)
            if not timed:
                link_cost = int(annealer.log.summary.best_cost) + region.service_cost
                self._guidance.observe(link_cost, true_cost, prices_of(self._network, tours))
            if true_cost is not None:
                progress.offer(replace_tours(progress.best_tours, tours))

    def _in_parallel(self, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Do the first job on this thread, and each other job on a thread of its own."""
        others = [self._executor.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]

    def _all_tours(self) -> list[Tour]:
        """Return the best plan or, while there is none, the first thread's solution, which breaks rules."""
        return list(self._progress.best_tours) or self._annealers[0].state.tours()

    def _pick_subproblem(self) -> list[Tour]:
        """Return the tours for an episode: near ones, or all if the plan is small or breaks rules."""
        tours = self._all_tours()
        usual_size = self._random_size(*tuning.SUBPROBLEM)
        size = max(usual_size, tuning.USUAL_TOUR * usual_size * len(tours) // self._n)
        if size >= _NEARLY_ALL * self._n or self._progress.best is None:
            return tours
        return pick_near_tours(self._network, tours, size, self._rng)

    def _pick_regions(self, subproblem: list[Tour]) -> list[list[Tour]]:
        """Return the tours of a region for each thread, all of about one size, and disjoint where there is room."""
        size = self._random_size(*tuning.REGION)
        if size >= _NEARLY_ALL * count_customers(subproblem):
            return [subproblem] * len(self._annealers)
        regions: list[list[Tour]] = []
        unused = subproblem
        for _ in self._annealers:
            if count_customers(unused) < size:
                unused = subproblem
            regions.append(pick_near_tours(self._network, unused, size, self._rng))
            unused = [tour for tour in unused if tour not in regions[-1]]
        return regions

    def _random_size(self, least: int, most: int) -> int:
        """Return a size whose logarithm is uniform, so that small ones come more often."""
        return round(least * math.pow(most / least, self._rng.random()))

    def _round_length(self, customers: int) -> int:
        """Return the steps of a round, such that no limit on steps ends it while it is still hot."""
        steps = max(_LEAST_STEPS, int(tuning.ROUND_STEPS * customers * min(1, customers / _FULL_ROUND)))
        if self._needs_a_first_round:
            for_size = np.interp(customers, tuning.LARGE, (1, tuning.LARGE_FIRST_STEPS_FACTOR))
            steps = min(max(steps, int(tuning.FIRST_STEPS * for_size * customers**1.5)), _MOST_STEPS)
        if self._iterations is not None:
            steps_left = self._iterations - self._progress.steps
            if steps_left < 1.5 * steps:  # what would remain is too short for a round of its own
                steps = steps_left
        return int(steps if self._stall is None else min(steps, self._stall))

    def _limit_reached(self) -> str | None:
        """Return the limit that forbids another round, if any. The limits of a short run never cut a round short."""
        progress = self._progress
        limit = progress.limit_reached(self._iterations, self._stall)
        if limit or not self._is_short_run:
            return limit
        scale = self._n**1.5
        if self._n <= tuning.SHORT_TOUR * len(progress.best_tours):
            scale *= tuning.SHORT_TOURS_SHARE
        scale = max(scale, _SHORT_RUN_CUSTOMERS**1.5)
        if progress.best is None:
            scale *= _PATIENCE_WITHOUT_A_PLAN
        iterations = min(int(tuning.SHORT_RUN * scale), _MOST_STEPS)
        return progress.limit_reached(iterations, stall=int(tuning.SHORT_STALL * scale))
