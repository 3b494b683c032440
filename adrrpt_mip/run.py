"""One run from start to end: its limits, Ctrl-C, and the checked result that comes of it."""

import contextlib
import functools
import math
import platform
import sys
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Annotated, Any

from pydantic import Field

from adrrpt_mip import __version__
from adrrpt_mip.diagnosis import explain_infeasible, name_unserved, prove_by_counting, prove_by_paths
from adrrpt_mip.interrupts import CtrlC
from adrrpt_mip.ledger import Ledger
from adrrpt_mip.progress import live_progress
from adrrpt_mip.result import Interrupted, Result, Status, TracePoint
from adrrpt_mip.result_file import plain
from instances.budget import Budget, OutOfBudgetError
from instances.checker import Checker, RouteFigures, plan_cost
from instances.errors import BrokenRuleError, InputError
from instances.formats import as_instance
from instances.formats.files import FilePath
from instances.model import Instance, Objective
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.network.tables import Tour
from instances.network.ways import Ways, build_ways
from instances.plan import Route
from instances.validation import Load, Record, shown

_DIAGNOSIS_S = 10.0
_HINT_S = 0.2  # spent after the time limit
_CACHED_ROUTES = 20_000


class RunOptions(Record):
    """The arguments that every kind of run takes."""

    objective: Objective | None
    robots: Load | None
    time_limit: Annotated[float, Field(ge=0, allow_inf_nan=True)] | None
    warm_start_time: Annotated[float, Field(ge=0)] | None = None
    gap: Annotated[float, Field(ge=0, lt=1)] = 0.0
    seed: Annotated[int, Field(ge=0, le=2**31 - 1)]
    threads: Annotated[int, Field(ge=1, le=256)]
    memory_mb: Annotated[float, Field(ge=1)] | None


class Run:
    """The state that `solve`, `bound` and `heuristic` share. `facts` become fields of the result."""

    def __init__(self, instance: Instance | FilePath, options: RunOptions, started: float | None) -> None:
        already_s = 0.0 if started is None else time.monotonic() - started
        self.options = options
        self.budget = Budget(options.time_limit, already_s=already_s, memory_mb=options.memory_mb)
        self.ledger = Ledger(self.budget, options.gap)
        self.instance = as_instance(instance)
        if options.robots is not None:
            self.instance = self.instance.replace(robots=options.robots)
        self.ledger.phase_s["start-up"] = self.budget.elapsed()
        self.objective: Objective = options.objective or self.instance.objective
        self.settings: dict[str, Any] = dict(options)
        self.facts: dict[str, Any] = {}
        self.checker = Checker(self.instance)
        self.given_plan: tuple[Route, ...] | None = None  # the user's, checked: the answer if no time is left for more
        self._spelt_out: dict[tuple[tuple[Tour, ...], int], tuple[Route, ...]] = {}  # by tours and cost

    @functools.cached_property
    def ways(self) -> Ways:
        """The timetable and the walks, built on first use."""
        with self.ledger.phase("links"):
            return build_ways(self.instance, self.objective, self.budget)

    @functools.cached_property
    def network(self) -> Network:
        """The exact links, built on first use. A plan from before then is costed anew."""
        ways = self.ways
        with self.ledger.phase("links"):
            network = Network(self.instance, self.objective, self.budget, self.options.threads, ways)
            vars(self)["network"] = network  # a listener of the offer below may ask for it
            if (tours := self.ledger.tours) and (cost := Scheduler(network).plan_cost(tours)) is not None:
                self.ledger.offer(tours, cost, "links")
        return network

    @functools.cached_property
    def _schedule(self) -> Callable[[Tour], Route]:
        return functools.lru_cache(_CACHED_ROUTES)(Scheduler(self.network).route)

    def execute(self, work: Callable[[], str], on_plan: Callable[[Result], object] | None, progress: bool) -> Result:
        """Do the work, which returns why it ended, and return the result however it ended."""
        if on_plan is not None:
            if not callable(on_plan):
                raise InputError(f"on_plan: must be a function that takes a Result, not {shown(on_plan)}")

            def notify(*_: object) -> None:
                on_plan(self._result(None))

            self.ledger.on_plan.append(notify)
        ctrl_c = CtrlC(self.ledger)
        with ctrl_c.handled(), live_progress(self.ledger) if progress else contextlib.nullcontext():
            ending = self._attempt(work, ctrl_c)
            self._diagnose()
            proved = self.ledger.infeasible or self.ledger.gap == 0
            result = self._result("proved" if proved else "gap" if self.ledger.closed else ending)
            self.ledger.current_phase = "done"
        if self.budget.stop_reason == "interrupted":
            raise Interrupted(result)
        return result

    def settled_at_sight(self) -> bool:
        """Record the answer, and return True, if there is nobody to serve or infeasibility needs no search."""
        if not self.instance.customers:
            self.ledger.offer((), 0, "empty")
            self.ledger.raise_bound(0, "empty")
        elif cause := prove_by_counting(self.instance) or prove_by_paths(self.network, self.budget):
            self.facts["message"] = cause
            self.ledger.raise_bound(math.inf, "diagnosis")
        return self.ledger.closed

    def offer_routes(self, tours: Sequence[Tour], routes: tuple[Route, ...], source: str) -> None:
        """Give the ledger a plan that is scheduled already, and so needs no exact links."""
        cost = plan_cost(self._figures(routes), self.objective)
        self._spelt_out[tuple(tours), cost] = routes
        self.ledger.offer(tours, cost, source)

    def checked(self, tours: Sequence[Tour], cost: int) -> tuple[tuple[Route, ...], tuple[RouteFigures, ...]]:
        """Schedule a plan of ours and pass it through the checker. A failure is a bug, never a status."""
        routes = self._spelt_out.get((tuple(tours), cost)) or tuple(self._schedule(tour) for tour in sorted(tours))
        figures = self._figures(routes)
        if (found := plan_cost(figures, self.objective)) != cost:
            raise RuntimeError(f"internal error: our plan should cost {cost} s, but the checker finds {found} s")
        return routes, figures

    def _figures(self, routes: tuple[Route, ...]) -> tuple[RouteFigures, ...]:
        try:
            return self.checker.plan(routes)
        except BrokenRuleError as error:
            raise RuntimeError(f"internal error: the checker rejects our plan: {error}") from error

    def _attempt(self, work: Callable[[], str], ctrl_c: CtrlC) -> str:
        try:
            with ctrl_c.breakable():
                ending = work()
        except OutOfBudgetError as error:
            return str(error)
        except (KeyboardInterrupt, MemoryError) as error:
            self.budget.halt("memory" if isinstance(error, MemoryError) else "interrupted")
            ending = "halted"
        return self.budget.stop_reason or ending

    def _diagnose(self) -> None:
        """Say what can be said of a run that ended with no plan."""
        ledger = self.ledger
        planned = ledger.cost is not None or self.given_plan is not None
        if planned or ledger.modified or "message" in self.facts or "network" not in vars(self):
            return
        with ledger.phase("diagnosis"):
            if ledger.infeasible:
                self.facts["message"] = explain_infeasible(self.network, self.budget.part(_DIAGNOSIS_S))
            elif self.budget.stop_reason in (None, "time-limit"):
                fact = name_unserved(self.network, Budget(_HINT_S))
                ledger.notes += [f"{fact} In company they may still be served."] if fact else []

    def _result(self, stop_reason: str | None) -> Result:
        ledger = self.ledger
        tours, cost, bound = ledger.tours, ledger.cost, ledger.bound
        routes, figures = ((), ()) if tours is None or cost is None else self.checked(tours, cost)
        if cost is None and self.given_plan is not None:
            routes, figures = self.given_plan, self.checker.plan(self.given_plan)
            cost = plan_cost(figures, self.objective)
        status: Status = "infeasible" if ledger.infeasible else "unknown"
        if cost is not None:
            status = "optimal" if bound == cost else "feasible"
        facts, statistics = plain(self.facts), plain(dict(ledger.statistics))
        if facts.get("warm_start"):
            facts["warm_start"]["accepted"] = statistics.pop("start_accepted", None)
        now = self.budget.elapsed()
        trace = [*ledger.trace, (now, cost, bound, "end")] if stop_reason else ledger.trace
        return Result(
            self.instance.name,
            self.objective,
            status,
            cost,
            bound,
            routes,
            figures,
            stop_reason,
            notes=tuple(ledger.notes),
            modified=ledger.modified,
            root_bounds={name: float(value) for name, value in ledger.root_bounds.items() if math.isfinite(value)},
            nodes=int(ledger.nodes),
            time_s=now,
            phase_s=dict(ledger.phase_s),
            trace=tuple(TracePoint(*point) for point in trace),
            seed=self.options.seed,
            settings=plain(self.settings),
            versions=dict(_versions("pyscipopt" in sys.modules and "formulation" in facts)),
            statistics=statistics,
            **facts,
        )


@functools.cache
def _versions(with_scip: bool) -> dict[str, str]:
    found = {"adrrpt-mip": __version__} | {name: version(name) for name in ("numpy", "numba", "pyscipopt")}
    if with_scip:
        from pyscipopt import Model

        scip = Model(createscip=True, defaultPlugins=False)
        found["scip"] = f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"
    return {**found, "python": platform.python_version()}
