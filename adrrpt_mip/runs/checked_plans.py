"""The gate between our plans and the user: each is scheduled as walks and rides, and put to the checker."""

import contextlib
import functools
import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from adrrpt_mip.formulations.scheduled_plan import ScheduledPlan
from adrrpt_mip.results.result import InternalError
from instances.network.network import Network
from instances.network.plans import Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker, RouteFigures, plan_cost
from instances.problem.model import Objective
from instances.problem.plan import Route
from instances.runtime.budget import Budget
from instances.runtime.errors import BrokenRuleError

_CACHED_ROUTES = 20_000
_SALVAGE_S = 10.0


class CheckedPlan(NamedTuple):
    """A plan that the checker has passed, with the figures and the cost that it measured."""

    routes: tuple[Route, ...]
    figures: tuple[RouteFigures, ...]
    cost: int


class RouteCache:
    """Schedules tours on one network. It keeps their routes, as one plan shares most with the next. Thread-safe."""

    def __init__(self, network: Network) -> None:
        self._route_of = functools.lru_cache(_CACHED_ROUTES)(Scheduler(network).route)
        self._lock = threading.Lock()

    def routes(self, tours: Iterable[Tour], budget: Budget | None = None) -> tuple[Route, ...]:
        """Return the routes of drivable tours, in the order that results list them. Raises OutOfBudgetError."""
        routes = []
        for tour in sorted(tours):
            if budget is not None:
                budget.check()
            with self._lock:  # a scheduler serves one thread at a time
                routes.append(self._route_of(tour))
        return tuple(routes)


class CheckedPlans:
    """Checks the plans of one run, and remembers the best that passed. Threads may share it.

    Attributes
    ----------
    fallback
        The user's own plan, which is the answer for as long as the run has no incumbent.
    """

    def __init__(self, checker: Checker, objective: Objective) -> None:
        self.fallback: CheckedPlan | None = None
        self._checker, self._objective = checker, objective
        self._exact_routes: RouteCache | None = None
        self._admitted: dict[Plan, CheckedPlan] = {}
        self._best: CheckedPlan | None = None
        self._lock = threading.Lock()

    def schedule_on(self, network: Network) -> None:
        """Take the network with the exact links. Until then, a plan must come with its routes, by way of `admit`."""
        self._exact_routes = RouteCache(network)

    def of_the_user(self, routes: Iterable[Route]) -> CheckedPlan:
        """Check a plan that is not ours. Raises BrokenRuleError."""
        return self._measure(tuple(routes))

    def admit(self, tours: Sequence[Tour], routes: tuple[Route, ...]) -> Plan:
        """Check a plan of ours that has its routes already, and return it at the checker's cost.

        `checked` returns the same routes for it from then on. Raises InternalError if they fail.
        """
        checked = self._measure_ours(routes)
        plan = Plan(tuple(tours), checked.cost)
        self._admitted[plan] = checked
        self._remember(checked)
        return plan

    def checked(self, plan: Plan, budget: Budget | None = None) -> CheckedPlan:
        """Schedule a plan of ours unless it has routes, and check it. Raises InternalError, or OutOfBudgetError."""
        if isinstance(plan, ScheduledPlan):
            routes = plan.routes
        elif plan in self._admitted:
            return self._admitted[plan]
        else:
            assert self._exact_routes is not None, "a plan from before the exact links must be admitted"
            routes = self._exact_routes.routes(plan.tours, budget)
        checked = self._measure_ours(routes)
        if checked.cost != plan.cost:
            raise InternalError(f"our plan should cost {plan.cost} s, but the checker finds {checked.cost} s")
        self._remember(checked)
        return checked

    def best_that_passes(self, plans: Iterable[Plan]) -> CheckedPlan | None:
        """Return the cheapest plan that passes, of these and of all that were checked before."""
        budget = Budget(_SALVAGE_S)
        for plan in sorted(plans, key=lambda plan: plan.cost):
            if self._best is not None and self._best.cost <= plan.cost:
                break
            with contextlib.suppress(Exception):  # whatever fault ended the run may strike again here
                return self.checked(plan, budget)
        return self._best

    def forget_the_best(self) -> None:
        """Keep the plans that were checked so far out of `best_that_passes`."""
        self._best = None

    def _measure_ours(self, routes: tuple[Route, ...]) -> CheckedPlan:
        try:
            return self._measure(routes)
        except BrokenRuleError as error:
            raise InternalError(f"the checker rejects our plan: {error}") from error

    def _measure(self, routes: tuple[Route, ...]) -> CheckedPlan:
        figures = self._checker.plan(routes)
        return CheckedPlan(routes, figures, plan_cost(figures, self._objective))

    def _remember(self, checked: CheckedPlan) -> None:
        with self._lock:
            if self._best is None or checked.cost < self._best.cost:
                self._best = checked
