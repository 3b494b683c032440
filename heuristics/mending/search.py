"""The outer loop: mend the old plan, set a fresh plan against it, and anneal the best in rounds."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from heuristics.mending import tuning
from heuristics.mending.annealer import MendingAnnealer
from heuristics.mending.old_plan import NO_HOME, Duty, Mended, OldPlan
from heuristics.mending.timetabler import Timetabler
from heuristics.plus.columns import Partition
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.network import Network
from instances.network.plans import Plan
from instances.runtime.budget import Budget
from instances.runtime.jit import I64

_NOBODY = np.empty(0, np.int64)
_NEAR_A_CHANGE = 5  # customers, around each one who was inserted
_TIME_SHARE = 0.97  # of the time that is left: the most that a round may take


class MendingSearch:
    """Looks for the plan of least cost with the prices of change. The network must pass `can_be_searched`.

    Parameters
    ----------
    iterations
        The most steps of mending, and as many again for the fresh search. With None, it ends when it stalls.
    on_best
        Called with each plan that is the best so far.

    Attributes
    ----------
    best
        None until there is a plan.
    """

    def __init__(
        self,
        network: Network,
        old: OldPlan,
        timetabler: Timetabler,
        budget: Budget,
        *,
        seed: int,
        iterations: int | None,
        partition: Partition,
        on_best: Callable[[Mended], None],
    ) -> None:
        self.best: Mended | None = None
        self._network, self._old, self._timetabler, self._budget = network, old, timetabler, budget
        self._seed, self._iterations, self._partition, self._on_best = seed, iterations, partition, on_best
        self._rng = np.random.default_rng(seed)
        self._annealer = MendingAnnealer(network, old, budget, self._rng.spawn(1)[0])
        self._everyone = np.arange(network.n_customers)
        self._has_a_price = network.fleets.route_cost + network.fleets.robot_cost > 0
        self._steps = self._rounds = self._improved_at_step = 0
        self._best_is_fresh = self._round_is_fresh = False

    def run(self) -> None:
        """Search until the iterations are used up or the search stalls. Raises OutOfBudgetError."""
        self._mend()
        self._search_afresh()
        self._give_up_robots()
        while not self._is_over():
            self._next_round()

    def statistics(self) -> dict[str, Any]:
        """Return what it has done."""
        origin = "a fresh plan" if self._best_is_fresh else "the old plan"
        return {"destroys": self._steps, "rounds": self._rounds, "started_from": origin if self.best else None}

    def _mend(self) -> None:
        """Load the old plan, insert who is new or does not fit, and anneal coolly around those."""
        inserted = self._load_the_old_plan()
        seeds = np.append(self._everyone, np.repeat(self._annealer.near(inserted, _NEAR_A_CHANGE), 3))
        steps = max(tuning.LEAST_STEPS, tuning.FIRST_STEPS * len(seeds) // 4)
        self._anneal(seeds, tuning.FIRST_HEAT, steps, tuning.FIRST_SHARE)

    def _load_the_old_plan(self) -> I64:
        homeless = np.flatnonzero(self._old.homes[: len(self._everyone)] == NO_HOME)
        return self._annealer.load(self._old.duties, homeless)

    def _search_afresh(self) -> None:
        """Run drp-plus. It wins where change is cheap, and finds plans where robots are too scarce for mending."""
        old = self._old
        has_ties = (old.move_cost and (old.homes != NO_HOME).any()) or (old.shift_cost and (old.times >= 0).any())
        is_needed = self.best is None or not has_ties
        share = tuning.FRESH_SHARE_IF_NEEDED if is_needed else tuning.FRESH_SHARE

        def offer(plan: Plan) -> tuple[Duty, ...]:
            duties = old.duties_of(self._network, plan.tours)
            self._round_is_fresh = True
            self._offer(self._timetabler.priced(duties))
            return duties

        def offer_the_first(plan: Plan) -> None:
            if self.best is None:
                offer(plan)

        is_unlimited = self._iterations is None and self._budget.remaining() == math.inf
        outcome = search(
            self._network,
            HeuristicSettings(iterations=self._iterations, stall="auto" if is_unlimited else None),
            self._budget.part(share * self._budget.remaining()),
            seed=self._seed,
            on_best=offer_the_first,
            partition=self._partition,
            brief=not is_needed,
        )
        if outcome.plan is not None:
            self._annealer.load(offer(outcome.plan), _NOBODY)
            steps = tuning.ROUND_STEPS * min(len(self._everyone), max(tuning.REGION))
            self._anneal(self._everyone, tuning.FIRST_HEAT, max(tuning.LEAST_STEPS, steps), tuning.FIRST_SHARE)

    def _give_up_robots(self) -> None:
        """Give up robots that have a price for as long as that pays, as when many orders were cancelled."""
        for fleet in np.flatnonzero(self._has_a_price).tolist():
            while self.best is not None and (robots := self._robots_used()[fleet]) > 0:
                self._round_with_other_robots(fleet, -1, min(tuning.REGION), tuning.FIRST_HEAT)
                if self._robots_used()[fleet] == robots:
                    break

    def _next_round(self) -> None:
        rng, count = self._rng, self._network.fleets.count
        size = round(math.exp(rng.uniform(*np.log(tuning.REGION))))
        heat = math.exp(rng.uniform(*np.log(tuning.HEAT)))
        if self.best is None:
            self._load_the_old_plan()
            self._anneal_region(self._everyone, 1.0)
        elif rng.random() < tuning.OTHER_ROBOTS_RATE:
            fleet = int(rng.choice(np.flatnonzero(count)))
            robots = self._robots_used()[fleet]
            may_have_more = self._has_a_price[fleet] and robots < count[fleet]
            has_more = robots == 0 or (may_have_more and rng.random() < 0.5)
            self._round_with_other_robots(fleet, 1 if has_more else -1, size, heat)
        else:
            self._annealer.load(self.best.duties, _NOBODY)
            self._anneal_region(self._region(size), heat)

    def _round_with_other_robots(self, fleet: int, change: int, size: int, heat: float) -> None:
        """Anneal the best plan with a robot of a fleet more or fewer, around those whom that displaces.

        One step seldom gains what a robot costs, nor empties one whose customers must be squeezed in among others.
        """
        assert self.best is not None
        rng, duties, used = self._rng, self.best.duties, self._robots_used()
        robots = np.where(self._has_a_price, used, self._network.fleets.count)
        robots[fleet] = used[fleet] + change
        if change < 0:
            own = (duty for duty in duties if duty.fleet == fleet)
            given_up = min(own, key=lambda duty: len(duty.customers) * rng.uniform(1, tuning.SIZE_NOISE))
            duties = tuple(duty for duty in duties if duty is not given_up)
        unserved = np.setdiff1d(self._everyone, [customer for duty in duties for customer in duty.customers])
        self._annealer.load(duties, unserved, robots)
        seeds = self._annealer.near(unserved, size) if len(unserved) else self._region(size)
        self._anneal_region(rng.permutation(seeds)[: 2 * size], heat)

    def _robots_used(self) -> I64:
        fleets = [] if self.best is None else [duty.fleet for duty in self.best.duties]
        return np.bincount(np.array(fleets, np.int64), minlength=len(self._has_a_price))

    def _region(self, size: int) -> I64:
        n = len(self._everyone)
        return self._everyone if size >= n else self._annealer.near(self._rng.integers(n, size=1), size)

    def _anneal_region(self, seeds: I64, heat: float) -> None:
        self._round_is_fresh = self._best_is_fresh
        self._anneal(seeds, heat, max(tuning.LEAST_STEPS, tuning.ROUND_STEPS * len(seeds)), 1.0)

    def _anneal(self, seeds: I64, heat: float, steps: int, share: float) -> None:
        """Make a round. It cools in a count of steps, or within a share of the time or the iterations that are left."""
        self._rounds += 1
        self._annealer.aim_at(seeds, heat)
        self._collect()
        seconds = _TIME_SHARE * share * self._budget.remaining()
        if self._iterations is not None:
            steps, seconds = min(steps, math.ceil(share * (self._iterations - self._steps))), math.inf
        done, began = 0, self._budget.elapsed()
        while done < steps and (time_used := (self._budget.elapsed() - began) / (seconds + 1e-9)) < 1:
            stage = min(steps // tuning.STAGES + 1, tuning.MOST_STAGE_STEPS, steps - done)
            self._annealer.run(stage, max(done / steps, time_used))
            done += stage
            self._steps += stage
            self._collect()

    def _collect(self) -> None:
        if (found := self._annealer.take_mended()) is not None:
            self._offer(found)

    def _offer(self, plan: Mended) -> None:
        if self.best is None or plan.cost < self.best.cost:
            self.best, self._best_is_fresh, self._improved_at_step = plan, self._round_is_fresh, self._steps
            self._on_best(plan)

    def _is_over(self) -> bool:
        self._budget.check()
        if self._iterations is not None:
            return self._steps >= self._iterations
        patience = tuning.STALL * max(len(self._everyone), tuning.LEAST_CUSTOMERS)
        may_end = self.best is not None or self._budget.remaining() == math.inf
        return may_end and self._steps - self._improved_at_step >= patience
