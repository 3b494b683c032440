"""One run from start to end: its limits, Ctrl-C, and the checked result that comes of it."""

import contextlib
import functools
import math
import platform
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from typing import Annotated, Any

from pydantic import Field

from adrrpt_mip.diagnosis import explain_infeasible, prove_infeasible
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
from instances.plan import Route
from instances.validation import Load, Record, shown

_SECOND_PRESS_S = 1.0  # tools such as `timeout` send one signal twice
_DIAGNOSIS_S = 10.0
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
        self.ledger.phase_s["reading"] = self.budget.elapsed()
        self.objective: Objective = options.objective or self.instance.objective
        self.settings: dict[str, Any] = dict(options)
        self.facts: dict[str, Any] = {}
        self.checker = Checker(self.instance)
        self._abortable = False

    @functools.cached_property
    def network(self) -> Network:
        """The links and the timetable, built on first use."""
        with self.ledger.phase("links"):
            return Network(self.instance, self.objective, self.budget, self.options.threads)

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
        with self._halting_on_ctrl_c(), live_progress(self.ledger) if progress else contextlib.nullcontext():
            ending = self._attempt(work)
            stop_reason = self.budget.stop_reason
            if self.ledger.infeasible and not self.ledger.modified and "message" not in self.facts:
                with self.ledger.phase("diagnosis"):
                    self.facts["message"] = explain_infeasible(self.network, self.budget.part(_DIAGNOSIS_S))
            proved = self.ledger.infeasible or self.ledger.gap == 0
            result = self._result("proved" if proved else "gap" if self.ledger.closed else stop_reason or ending)
            self.ledger.current_phase = "done"
        if self.budget.stop_reason == "interrupted":
            raise Interrupted(result)
        return result

    def settled_at_sight(self) -> bool:
        """Record the answer, and return True, if there is nobody to serve or infeasibility needs no search."""
        if not self.instance.customers:
            self.ledger.offer((), 0, "empty")
            self.ledger.raise_bound(0, "empty")
        elif cause := prove_infeasible(self.network, self.budget):
            self.facts["message"] = cause
            self.ledger.raise_bound(math.inf, "diagnosis")
        return self.ledger.closed

    def checked(self, tours: Sequence[Tour], cost: int) -> tuple[tuple[Route, ...], tuple[RouteFigures, ...]]:
        """Schedule a plan of ours and pass it through the checker. A failure is a bug, never a status."""
        routes = tuple(self._schedule(tour) for tour in sorted(tours))
        try:
            figures = self.checker.plan(routes)
        except BrokenRuleError as error:
            raise RuntimeError(f"internal error: the checker rejects our plan: {error}") from error
        if (found := plan_cost(figures, self.objective)) != cost:
            raise RuntimeError(f"internal error: our plan should cost {cost} s, but the checker finds {found} s")
        return routes, figures

    def _attempt(self, work: Callable[[], str]) -> str:
        try:
            self._abortable = True
            ending = work()
            self._abortable = False
            return ending
        except OutOfBudgetError as error:
            return str(error)
        except KeyboardInterrupt:
            self.budget.halt("interrupted")
            return "interrupted"
        except MemoryError:
            self.budget.halt("memory")
            return "memory"
        finally:
            self._abortable = False

    @contextlib.contextmanager
    def _halting_on_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C asks the work to stop. With nothing to lose, or at a second one, it is broken off."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
            yield
            return
        presses: list[float] = []

        def halt(*_: object) -> None:
            presses.append(time.monotonic())
            self.budget.halt("interrupted")
            if self._abortable and (self.ledger.current_phase == "links" or presses[-1] - presses[0] > _SECOND_PRESS_S):
                self._abortable = False
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, halt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def _result(self, stop_reason: str | None) -> Result:
        ledger = self.ledger
        tours, cost, bound = ledger.tours, ledger.cost, ledger.bound
        routes, figures = ((), ()) if tours is None or cost is None else self.checked(tours, cost)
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
    found = {name: version(name) for name in ("adrrpt-mip", "numpy", "numba", "pyscipopt")}
    if with_scip:
        from pyscipopt import Model

        scip = Model(createscip=True, defaultPlugins=False)
        found["scip"] = f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"
    return {**found, "python": platform.python_version()}
