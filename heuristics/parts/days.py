"""Robots that reload, on a large instance. Each part keeps its customers and has robots of its own."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from heuristics.parts import sizes
from heuristics.parts.first_plan import near_groups
from heuristics.search import search
from heuristics.settings import HeuristicSettings
from instances.network.parts import PartMaker
from instances.network.plans import ANY_ROBOT, Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.plan import Route
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.threads import on_threads

_FIRST_STEPS = 400  # mostly enough to place those whom the first insertions leave out. If not, a short run follows


class _PartPlan(NamedTuple):
    plan: Plan  # in the nodes of the part
    customers: list[int]  # of the whole instance, by those nodes
    routes: tuple[Route, ...]
    steps: int
    stopped_by: str


class PartsWithDays:
    """The plans of all parts. No fleet may have a count, for the parts do not share their robots."""

    def __init__(self, maker: PartMaker, seed: int, threads: int) -> None:
        self._maker, self._seed, self._threads = maker, seed, threads
        self._groups = near_groups(maker.layout, np.arange(len(maker.layout)), sizes.PART_WITH_DAYS)
        self._plans: dict[int, _PartPlan] = {}

    def find_first_plan(self, budget: Budget) -> bool:
        """Return whether each part has got one. Raises OutOfBudgetError."""
        for settings in (HeuristicSettings(iterations=_FIRST_STEPS), HeuristicSettings.for_warm_start()):
            without = [number for number in range(len(self._groups)) if number not in self._plans]
            self._search(without, settings, budget)
        if len(self._plans) < len(self._groups):
            budget.check()
        return len(self._plans) == len(self._groups)

    def improve(self, settings: HeuristicSettings, budget: Budget, on_best: Callable[[], None]) -> dict[str, Any]:
        """Give each part an equal share of the limits, and return the statistics of `search.Outcome`."""
        began = improved_at_s = budget.elapsed()
        first, first_routes, steps, stopped_by = self.plan(), self.routes(), 0, "finished"
        numbers = list(range(len(self._groups)))
        batches = [numbers[begin : begin + self._threads] for begin in numbers[:: self._threads]]
        for done, batch in enumerate(batches):
            own, seconds, cost = settings, budget.remaining() / (len(batches) - done), self.plan().cost
            if settings.iterations is not None:
                own = dataclasses.replace(settings, iterations=(settings.iterations - steps) // (len(batches) - done))
            is_repeatable = settings.iterations is not None or settings.stall == "auto"  # so the clock has no say
            found = self._search(batch, own, budget.part(None if is_repeatable else seconds))
            steps += max((each.steps for each in found), default=0)
            stopped_by = found[-1].stopped_by if found else stopped_by
            if self.plan().cost < cost:
                improved_at_s = budget.elapsed()
                on_best()
        return {
            "method": settings.method,
            "first_cost_s": first.cost,
            "first_routes": len(first_routes),
            "final_cost_s": self.plan().cost,
            "final_routes": len(self.routes()),
            "destroys": steps,
            "diversifications": 0,
            "parts": len(numbers),
            "stopped_by": budget.stop_reason if budget.spent() else stopped_by,
            "best_found_s": improved_at_s - began,
            "seconds": budget.elapsed() - began,
        }

    def plan(self) -> Plan:
        """Return the parts' plans as one of the whole instance."""
        robots: dict[tuple[int, int, int], int] = {}
        tours = []
        for number, own in self._in_order():
            for fleet, nodes, robot in own.plan.tours:
                in_the_whole = robot if robot == ANY_ROBOT else robots.setdefault((number, fleet, robot), len(robots))
                tours.append(Tour(fleet, tuple(own.customers[node] for node in nodes), in_the_whole))
        return Plan(tuple(tours), sum(own.plan.cost for own in self._plans.values()))

    def routes(self) -> tuple[Route, ...]:
        """Return its routes. Each part's robots are numbered on from those of the part before."""
        before: Counter[str] = Counter()
        routes = []
        for _, own in self._in_order():
            robots = {(route.fleet, route.robot) for route in own.routes}
            for route in own.routes:
                robot = None if route.robot is None else before[route.fleet] + route.robot
                routes.append(dataclasses.replace(route, robot=robot))
            before.update(fleet for fleet, _ in robots)
        return tuple(routes)

    def _in_order(self) -> Iterator[tuple[int, _PartPlan]]:
        return ((number, self._plans[number]) for number in sorted(self._plans))

    def _search(self, numbers: list[int], settings: HeuristicSettings, budget: Budget) -> list[_PartPlan]:
        """Search some parts on a thread each, from their plans. Keep and return the plans that they end with."""

        def search_part(number: int) -> _PartPlan | None:
            try:
                part = self._maker.part(self._groups[number], budget)
                network = part.network(budget)
            except OutOfBudgetError:
                return None
            start = self._plans[number].plan.tours if number in self._plans else None
            outcome = search(network, settings, budget, seed=self._seed, start=start)
            if outcome.plan is None:
                return None
            routes, figures = Scheduler(network).routes(outcome.plan.tours), outcome.statistics
            return _PartPlan(outcome.plan, part.customers.tolist(), routes, figures["destroys"], figures["stopped_by"])

        answers = zip(numbers, list(on_threads(search_part, numbers, budget, self._threads)), strict=True)
        found = {number: own for number, own in answers if own is not None}
        self._plans |= found
        return list(found.values())
