"""The plans that a user's function reports as it goes.

They go straight to a file, so that they outlive a function that is killed. They are checked only once it has ended,
so that checking takes none of its time, not even by a clock of its own.
"""

import contextlib
import math
import os
import pickle
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from adrrpt_mip.results.fields import TRACE_POINTS, AnyTracePoint
from adrrpt_mip.results.units import unit_of
from adrrpt_mip.runs.checked_plans import CheckedPlan, CheckedPlans
from adrrpt_mip.runs.starts import Start, plan_of, read_start, skippable_ids
from adrrpt_mip.solve import heuristic
from adrrpt_mip.study.running.job import Job
from adrrpt_mip.study.running.stopwatch import Stopwatch
from instances.network.networks import build_networks
from instances.problem.checker import Checker
from instances.problem.cost_model import rates_of
from instances.problem.model import Instance, Objective
from instances.problem.validation import located
from instances.runtime.budget import Budget
from instances.runtime.errors import BrokenRuleError, InputError
from instances.transit.transit import build_transit

REPORTS = "reports.pickle"


class Reporter:
    """The `report` that a function is given. Any thread of its process may call it.

    Attributes
    ----------
    count, late
        How many plans were reported, and how many of them after the time limit.
    """

    def __init__(self, instance: Instance, job: Job, stopwatch: Stopwatch, scratch: Path) -> None:
        self.count = self.late = 0
        self._checker, self._job, self._stopwatch, self._path = Checker(instance), job, stopwatch, scratch / REPORTS
        self._skippable, self._depots = skippable_ids(instance, instance.objective), instance.depots
        self._lock, self._pid = threading.Lock(), os.getpid()

    def __call__(self, plan: Any) -> None:
        if os.getpid() != self._pid:
            raise InputError("report: call it in the function's own process, for another has another clock")
        with self._lock, self._stopwatch.paused() as reading:
            self.count += 1
            seconds = reading.by(self._job.clock)
            if seconds > self._job.arguments["time_limit"]:
                self.late += 1
                return
            start = read_start(plan, self._checker, f"report {self.count}", self._skippable, self._depots)
            with self._path.open("ab") as file:
                pickle.dump((seconds, start), file)


class Reported(NamedTuple):
    """The best reported plan, when each improvement came, and why the first that breaks a rule was refused."""

    best: CheckedPlan | None = None
    trace: tuple[AnyTracePoint, ...] = ()
    refusal: str | None = None


def check_reports(instance: Instance, objective: Objective, scratch: Path) -> Reported:
    """Check the plans that were reported in time, up to the first that breaks a rule."""
    if not (scratch / REPORTS).exists():
        return Reported()
    judge = _Judge(instance, objective)
    best: CheckedPlan | None = None
    trace: list[AnyTracePoint] = []
    previous = None
    for seconds, start in _entries(scratch / REPORTS):
        if (content := (start.orders, start.timed_routes)) == previous:  # a search may report its best at every step
            continue
        previous = content
        try:
            plan = judge.checked(start)
        except InputError as error:
            return Reported(best, tuple(trace), str(error))
        if best is None or plan.cost < best.cost:
            best = plan
            trace.append(TRACE_POINTS[unit_of(objective)](seconds, plan.cost, None, "report"))
    return Reported(best, tuple(trace))


def check_returned(instance: Instance, plan: Any) -> CheckedPlan:
    """Check a plan that a function returned in any form of a start. Raises InputError if it breaks a rule."""
    start = read_start(
        plan, Checker(instance), "the returned plan", skippable_ids(instance, instance.objective), instance.depots
    )
    return _Judge(instance, instance.objective).checked(start)


def _entries(path: Path) -> Iterator[tuple[float, Start]]:
    with path.open("rb") as file, contextlib.suppress(EOFError, pickle.UnpicklingError):  # a kill cuts the last short
        while True:
            yield pickle.load(file)


class _Judge:
    """Schedules and checks many plans on one network, each as a start would be."""

    def __init__(self, instance: Instance, objective: Objective) -> None:
        budget, rates = Budget(), rates_of(instance, objective)
        self._instance, self._objective = instance, objective
        self._networks = build_networks(instance, build_transit(instance, rates, budget), budget)
        self._checker = Checker(instance)
        self._plans = CheckedPlans(instance, self._checker, objective, rates)
        self._plans.schedule_on(self._networks.real)

    def checked(self, start: Start) -> CheckedPlan:
        """Return the plan at its cheapest schedule. Raises InputError if its orders break a rule."""
        if start.skipped and self._objective != "money":
            raise InputError(f"{start.label}: skips customers, but the function's result is under {self._objective}")
        found = []
        if start.timed_routes:
            with contextlib.suppress(BrokenRuleError):  # then only its orders count
                found.append(self._plans.of_the_user(start.timed_routes, start.skipped))
        try:
            plan = plan_of(start, self._networks.real, self._checker)
        except InputError:
            if self._networks.are_exact:
                raise
            return found[0] if found else self._on_exact_journeys(start)
        found.append(self._plans.checked(plan))
        return min(found, key=lambda plan: plan.cost)

    def _on_exact_journeys(self, start: Start) -> CheckedPlan:
        """The real network of a large timetable lacks some journeys. A whole run finds those that a start needs."""
        by_fleet: dict[Any, list[list[str]]] = {}
        for order in start.orders:
            by_fleet.setdefault(order.fleet, []).append(order.customers)
        with located(start.label):
            result = heuristic(
                self._instance, method="ci", initial=by_fleet, objective=self._objective, time_limit=math.inf
            )
        return self._plans.of_the_user(result.routes, result.skipped)
