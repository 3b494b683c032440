"""The running account of a solve: the best plan, the best proved bound, and how they moved."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from adrrpt_mip.result import InternalError, TracePoint
from instances.budget import Budget
from instances.network.tables import Tour

_EARLIER_PLANS = 100


class Standing(NamedTuple):
    """The ledger's plan and bound at one moment."""

    tours: tuple[Tour, ...] | None
    cost: int | None
    bound: int | None
    infeasible: bool
    trace: tuple[TracePoint, ...]


def round_bound(value: float) -> int:
    """Round an LP's value up to whole seconds, after allowing for the LP's tolerance."""
    return max(0, math.ceil(value - 1e-4 - min(0.5, 1e-6 * abs(value))))


class Ledger:
    """Heuristics and formulations write here as they go, so a run that is cut short loses nothing. Thread-safe.

    Attributes
    ----------
    recent_plans
        The last plans that were the best, with their costs, to fall back on if the checker rejects the newest.
    root_bounds
        "lp" (the plain LP), "cuts" (the LP with our cuts) and "root" (the solver's root node), as far as reached.
    statistics
        Plain data for the result file, by topic.
    notes
        Sentences that the user should read.
    modified
        The user added rows or cuts: plans, bounds and proofs are those of their model, not of the problem.
    awaits_rows
        The user's rows are still to come, and may forbid the plan. Until then it is no answer.
    """

    def __init__(self, budget: Budget, gap: float = 0.0) -> None:
        self.budget = budget
        self.target_gap = gap
        self.tours: tuple[Tour, ...] | None = None
        self.cost: int | None = None
        self.recent_plans: deque[tuple[tuple[Tour, ...], int]] = deque(maxlen=_EARLIER_PLANS)
        self.bound: int | None = None
        self.infeasible = False
        self.modified = False
        self.awaits_rows = False
        self.nodes = 0
        self.root_bounds: dict[str, float] = {}
        self.phase_s: dict[str, float] = {}
        self.current_phase = ""
        self.statistics: dict[str, Any] = {}
        self.notes: list[str] = []
        self.trace: list[TracePoint] = []
        self.on_plan: list[Callable[[tuple[Tour, ...], int], None]] = []
        self._lock = threading.RLock()

    def offer(self, tours: Iterable[Tour], cost: int, source: str) -> bool:
        """Keep a whole plan, at its true timetabled cost, if it is the best so far. Return whether it was."""
        with self._lock:
            if self.cost is not None and cost >= self.cost:
                return False
            if self.infeasible or (self.bound is not None and cost < self.bound):
                raise InternalError(f"a plan of {cost} s from {source} contradicts what was proved")
            self.tours, self.cost = tuple(tours), int(cost)
            self.recent_plans.append((self.tours, self.cost))
            self._record(source)
            self._announce()
            return True

    def rows_have_come(self) -> None:
        """Note that the plan, if one is left, keeps the user's rows."""
        with self._lock:
            if self.awaits_rows:
                self.awaits_rows = False
                self._announce()

    def drop_plan(self) -> None:
        """Forget the best plan, because the user's rows forbid it."""
        with self._lock:
            self.tours = self.cost = None
            self.recent_plans.clear()
            self.trace = [point._replace(cost_s=None) for point in self.trace if point.bound_s is not None]

    def raise_bound(self, value: float, source: str) -> None:
        """Record a proof that every plan cheaper than the best one costs at least `value`.

        Infinity thus proves the best plan optimal or, if there is none, the problem infeasible.
        """
        with self._lock:
            if value == math.inf and self.cost is None:
                self.infeasible, self.bound = True, None
                return
            bound = round_bound(max(0.0, min(value, math.inf if self.cost is None else self.cost + 1)))
            bound = bound if self.cost is None else min(bound, self.cost)
            if not self.infeasible and (self.bound is None or bound > self.bound):
                self.bound = bound
                self._record(source)

    def standing(self) -> Standing:
        """Return the plan and the bound as they belong together, whatever other threads are doing."""
        with self._lock:
            return Standing(self.tours, self.cost, self.bound, self.infeasible, tuple(self.trace))

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, or None while either is missing."""
        cost, bound = self.cost, self.bound
        return None if cost is None or bound is None else (cost - bound) / max(cost, 1)

    @property
    def closed(self) -> bool:
        """Whether nothing is left to prove: infeasible, or within the target gap."""
        gap = self.gap
        return self.infeasible or (gap is not None and gap <= self.target_gap)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the time of a block to the phase `name`. Phases do not nest."""
        began, self.current_phase = self.budget.elapsed(), name
        try:
            yield
        finally:
            self.phase_s[name] = self.phase_s.get(name, 0.0) + self.budget.elapsed() - began

    def _announce(self) -> None:
        if self.tours is not None and self.cost is not None and not self.awaits_rows:
            for listener in self.on_plan:
                listener(self.tours, self.cost)

    def _record(self, source: str) -> None:
        self.trace.append(TracePoint(self.budget.elapsed(), self.cost, self.bound, source))
