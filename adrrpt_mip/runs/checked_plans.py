"""The gate between our plans and the user: each is scheduled as walks and rides, and put to the checker."""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from adrrpt_mip.formulations.scheduled_plan import ScheduledPlan
from adrrpt_mip.results.result import InternalError
from adrrpt_mip.results.units import with_unit
from instances.network.network import Network
from instances.network.plans import Plan, Tour
from instances.network.scheduler import Scheduler
from instances.problem.checker import Checker, RouteFigures
from instances.problem.cost_model import PARTS_A_CENT, Rates, path_cost, total_cost
from instances.problem.model import Instance, Objective
from instances.problem.plan import Route, count_rides
from instances.problem.robots import with_robots
from instances.runtime.budget import Budget
from instances.runtime.errors import BrokenRuleError, InputError

_CACHED_ROUTES = 20_000
_SALVAGE_S = 10.0


class CheckedPlan(NamedTuple):
    """A plan that the checker has passed, with the figures and the cost that it measured, in seconds or cents."""

    routes: tuple[Route, ...]
    figures: tuple[RouteFigures, ...]
    cost: int
    skipped: tuple[str, ...] = ()


def route_cost(rates: Rates, route: Route, figures: RouteFigures) -> int:
    """Return what a route costs by the checker's figures, in the solvers' unit and without its robot."""
    of_the_path = path_cost(rates, figures.travel_s, figures.metres, count_rides(route))
    return int(total_cost(rates, figures.duration_s, of_the_path))


class RouteCache:
    """Schedules tours on one network. It keeps their routes, as one plan shares most with the next. Thread-safe."""

    def __init__(self, network: Network) -> None:
        self._scheduler = Scheduler(network)
        self._route_of = functools.lru_cache(_CACHED_ROUTES)(self._scheduler.route)
        self._lock = threading.Lock()

    def routes(self, tours: Iterable[Tour], budget: Budget | None = None) -> tuple[Route, ...]:
        """Return the routes of a plan's tours, less the courier's. Raises OutOfBudgetError."""
        with self._lock:
            timed = sorted(self._scheduler.when(tours))
        routes = []
        for tour, span, robot in timed:
            if budget is not None:
                budget.check()
            with self._lock:  # a scheduler serves one thread at a time
                routes.append(dataclasses.replace(self._route_of(tour, span), robot=robot))
        return tuple(routes)


class CheckedPlans:
    """Checks the plans of one run, and remembers the best that passed. Threads may share it.

    Attributes
    ----------
    fallback
        The user's own plan, which is the answer for as long as the run has no incumbent.
    """

    def __init__(self, instance: Instance, checker: Checker, objective: Objective, rates: Rates) -> None:
        self.fallback: CheckedPlan | None = None
        self._instance, self._checker, self._objective, self._rates = instance, checker, objective, rates
        self._exact_routes: RouteCache | None = None
        self._admitted: dict[Plan, CheckedPlan] = {}
        self._best: CheckedPlan | None = None
        self._lock = threading.Lock()

    def schedule_on(self, network: Network) -> None:
        """Take the network with the exact links. Until then, a plan must come with its routes, by way of `admit`."""
        self._exact_routes = RouteCache(network)

    def of_the_user(self, routes: Iterable[Route], skipped: Sequence[str] = ()) -> CheckedPlan:
        """Check a plan that is not ours. Raises BrokenRuleError."""
        return self._measure(tuple(routes), tuple(skipped))

    def admit(self, tours: Sequence[Tour], routes: tuple[Route, ...]) -> Plan:
        """Check a plan of ours that has its routes already, and return it at the checker's cost.

        `checked` returns the same routes for it from then on. Raises InternalError if they fail.
        """
        checked = self._measure_ours(tours, routes)
        plan = Plan(tuple(tours), self._exact_cost(checked))
        self._admitted[plan] = checked
        self._remember(checked)
        return plan

    def with_everyone_skipped(self) -> Plan:
        """Return the plan in which no robot drives. Raises InternalError if someone may not be skipped."""
        courier = len(self._instance.fleet)
        return self.admit([Tour(courier, (customer,)) for customer in range(len(self._instance.customers))], ())

    def checked(self, plan: Plan, budget: Budget | None = None) -> CheckedPlan:
        """Schedule a plan of ours unless it has routes, and check it. Raises InternalError, or OutOfBudgetError."""
        if isinstance(plan, ScheduledPlan):
            routes = plan.routes
        elif plan in self._admitted:
            return self._admitted[plan]
        else:
            assert self._exact_routes is not None, "a plan from before the exact links must be admitted"
            routes = self._exact_routes.routes(plan.tours, budget)
        checked = self._measure_ours(plan.tours, routes)
        if checked.cost != self._rates.rounded(plan.cost):
            self._refuse_uncounted_rides(checked)
            found = with_unit(checked.cost, self._rates.unit)
            raise InternalError(
                f"our plan should cost {self._rates.in_words(plan.cost)}, but the checker finds {found}"
            )
        self._remember(checked)
        return checked

    def best_that_passes(self, plans: Iterable[Plan]) -> CheckedPlan | None:
        """Return the cheapest plan that passes, of these and of all that were checked before."""
        budget = Budget(_SALVAGE_S)
        for plan in sorted(plans, key=lambda plan: plan.cost):
            if self._best is not None and self._best.cost <= self._rates.rounded(plan.cost):
                break
            with contextlib.suppress(Exception):  # whatever fault ended the run may strike again here
                return self.checked(plan, budget)
        return self._best

    def forget_the_best(self) -> None:
        """Keep the plans that were checked so far out of `best_that_passes`."""
        self._best = None

    def _refuse_uncounted_rides(self, checked: CheckedPlan) -> None:
        """A journey's cost stops counting at a limit. Bounds stay valid, but a plan that gets there is undercosted."""
        rates = self._rates
        for route, figures in zip(checked.routes, checked.figures, strict=True):
            rides = count_rides(route)
            if path_cost(rates, figures.travel_s, figures.metres, rides) > rates.most_path_cost:
                most = rates.unrounded(rates.most_path_cost) / 100
                raise InputError(
                    f"prices: the route to {route.customers[0]!r} has {rides} rides, and a journey on it costs over the"
                    f" {most:,.0f} that can be counted exactly; rounder prices by the hour and the kilometre raise that"
                    " limit"
                )

    def _exact_cost(self, checked: CheckedPlan) -> int:
        """Return the checker's cost before it is rounded, in the solvers' unit."""
        if self._rates.unit == "s":
            return checked.cost
        bill = self._checker.bill(checked.routes, checked.figures, checked.skipped)
        return int(bill.exact_total * PARTS_A_CENT // self._rates.parts_a_unit)

    def _measure_ours(self, tours: Sequence[Tour], routes: tuple[Route, ...]) -> CheckedPlan:
        instance = self._instance
        of_the_courier = sorted(tour.customers[0] for tour in tours if tour.fleet == len(instance.fleet))
        try:
            return self._measure(with_robots(instance, routes), tuple(instance.customers[k].id for k in of_the_courier))
        except BrokenRuleError as error:
            raise InternalError(f"the checker rejects our plan: {error}") from error

    def _measure(self, routes: tuple[Route, ...], skipped: tuple[str, ...]) -> CheckedPlan:
        figures = self._checker.plan(routes, skipped)
        return CheckedPlan(routes, figures, self._checker.cost(routes, figures, skipped, self._objective), skipped)

    def _remember(self, checked: CheckedPlan) -> None:
        with self._lock:
            if self._best is None or checked.cost < self._best.cost:
                self._best = checked
