"""The best plan of a search, and the limits that end it."""

import math
from collections.abc import Callable, Sequence

from heuristics.core.workbench import cost_tours
from instances.budget import Budget
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.network.tables import Tour

OnBest = Callable[[Sequence[Tour], int], None]


class Incumbent:
    """Costs every plan that it is offered on the timetable, keeps the best, and counts the steps of the search.

    Attributes
    ----------
    first
        The cost and the number of routes of the first feasible plan.
    pool
        Good tours that the search has met, with their true costs.
    counts
        What else the method counts, for the statistics.
    """

    def __init__(self, network: Network, budget: Budget, on_best: OnBest | None = None) -> None:
        self.scheduler = Scheduler(network)
        self.budget = budget
        self.tours: tuple[Tour, ...] | None = None
        self.cost: int | None = None
        self.first: tuple[int, int] | None = None
        self.pool: dict[Tour, int] = {}
        self.counts = {"diversifications": 0}
        self.steps = self.improved_at_step = 0
        self.improved_at_s = 0.0
        self._on_best = on_best

    def offer(self, tours: Sequence[Tour]) -> int | None:
        """Take a whole plan if it is the best so far. Return its true cost, or None if it cannot be driven."""
        cost = self.cost_of(tours)
        if cost is not None and self.beats(cost):
            self.tours, self.cost = tuple(tours), cost
            self.first = self.first or (cost, len(tours))
            self.improved_at_step, self.improved_at_s = self.steps, self.budget.elapsed()
            if self._on_best is not None:
                self._on_best(self.tours, cost)
        return cost

    def cost_of(self, tours: Sequence[Tour]) -> int | None:
        """Return the true cost of some tours, or None if one cannot be driven. Raises OutOfBudgetError."""
        costs = cost_tours(self.scheduler, tours, self.budget)
        return None if None in costs else sum(filter(None, costs))

    def beats(self, cost: float) -> bool:
        """Return whether a plan of this cost would be the best so far."""
        return cost < (math.inf if self.cost is None else self.cost)

    def limit_reached(self, iterations: int | None, stall: int | None) -> str | None:
        """Return the name of the limit that ends the search, or None while it may go on."""
        if iterations is not None and self.steps >= iterations:
            return "iterations"
        if stall is not None and self.steps - self.improved_at_step >= stall:
            return "stall"
        return self.budget.stop_reason
