"""The incumbent and the lower bound of a run. Only this file changes them."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from adrrpt_mip.results.bound_source import describe_source
from adrrpt_mip.results.fields import TRACE_POINTS, AnyTracePoint
from adrrpt_mip.results.log import RunLog
from adrrpt_mip.results.result import InternalError
from instances.network.plans import Plan, Tour
from instances.problem.cost_model import Rates
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError

_EARLIER_PLANS = 100
# A relaxed search is given up once its own gap is so small a part of the run's or, if the run has no plan, of its cost.
_SHARE_OF_THE_GAP, _SHARE_OF_THE_COST = 0.25, 0.02

Costing = Callable[[Sequence[Tour]], Plan | None]


class Standing(NamedTuple):
    """The incumbent and the bound at one moment."""

    incumbent: Plan | None
    bound: int | None  # in the solvers' unit, as the incumbent's cost is. The trace has seconds or cents
    infeasible: bool
    trace: tuple[AnyTracePoint, ...]
    bound_source: str | None = None


def round_bound(value: float) -> int:
    """Round an LP's value up to a whole cost, after allowing for the LP's tolerance."""
    return max(0, math.ceil(value - 1e-4 - min(0.5, 1e-6 * abs(value))))


class Bounds:
    """Heuristics and formulations report here as they go, so a run that is cut short loses nothing. Thread-safe.

    Parameters
    ----------
    log
        Its count of nodes tells whether a bound comes from a root or from a tree.

    Attributes
    ----------
    rates
        Costs and bounds are in their unit. The gap is that between the two once they are rounded for the user.
    """

    def __init__(
        self, budget: Budget, target_gap: float = 0.0, log: RunLog | None = None, rates: Rates | None = None
    ) -> None:
        self.rates = rates or Rates()
        self._budget, self._target_gap, self._log = budget, target_gap, log or RunLog(budget)
        self._incumbent: Plan | None = None
        self._recent_plans: deque[Plan] = deque(maxlen=_EARLIER_PLANS)
        self._bound: int | None = None
        self._bound_source: str | None = None
        self._infeasible = self._modified = self._awaits_rows = False
        self._trace: list[AnyTracePoint] = []
        self._listeners: list[Callable[[Plan], None]] = []
        self._lock = threading.RLock()

    @property
    def incumbent(self) -> Plan | None:
        """The best plan so far."""
        return self._incumbent

    @property
    def tours(self) -> tuple[Tour, ...] | None:
        """The incumbent's tours."""
        plan = self._incumbent
        return None if plan is None else plan.tours

    @property
    def cost(self) -> int | None:
        """The incumbent's cost, which is the upper bound."""
        plan = self._incumbent
        return None if plan is None else plan.cost

    @property
    def cutoff(self) -> float:
        """The cost from which a plan is no better than the incumbent, once both are rounded; infinite with none."""
        cost = self.cost
        return math.inf if cost is None else self.rates.least_rounding_to(cost)

    @property
    def bound(self) -> int | None:
        """The best proved lower bound."""
        return self._bound

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that there is no plan."""
        return self._infeasible

    @property
    def modified(self) -> bool:
        """Whether the user added rows or cuts, so that plans, bounds and proofs are those of their model."""
        return self._modified

    @property
    def awaits_rows(self) -> bool:
        """Whether the user's rows are still to come. They may forbid the incumbent, so until then it is no answer."""
        return self._awaits_rows

    @property
    def recent_plans(self) -> tuple[Plan, ...]:
        """The last incumbents, to fall back on if the checker rejects the newest."""
        with self._lock:
            return tuple(self._recent_plans)

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, or None while either is missing."""
        cost, bound = self.rounded()
        if cost is None or bound is None:
            return None
        return (cost - bound) / max(cost, 1)

    @property
    def closed(self) -> bool:
        """Whether nothing is left to prove: infeasible, or within the target gap."""
        gap = self.gap
        return self._infeasible or (gap is not None and gap <= self._target_gap)

    def rounded(self) -> tuple[int | None, int | None]:
        """Return the cost and the bound as users see them, in seconds or cents."""
        cost, bound = (None if each is None else self.rates.rounded(each) for each in (self.cost, self._bound))
        return cost, bound

    def standing(self) -> Standing:
        """Return the incumbent and the bound as they belong together, whatever other threads are doing."""
        with self._lock:
            return Standing(self._incumbent, self._bound, self._infeasible, tuple(self._trace), self._bound_source)

    def listen(self, listener: Callable[[Plan], None]) -> None:
        """Have a function called with each new incumbent, on the thread that found it."""
        self._listeners.append(listener)

    def offer(self, plan: Plan, source: str) -> bool:
        """Make a plan the incumbent if it is the best so far, and return whether it was."""
        with self._lock:
            if self._incumbent is not None and plan.cost >= self._incumbent.cost:
                return False
            if self._infeasible or (self._bound is not None and plan.cost < self._bound):
                cost = self.rates.in_words(plan.cost)
                if self._modified:
                    raise InputError(
                        f"on_model: a plan of {cost} passes the check of your rows, and yet the search has ruled"
                        " it out. A separator or plugin must reject each integer point that its cuts cut off"
                    )
                raise InternalError(f"a plan of {cost} from {source} contradicts what was proved")
            self._incumbent = plan
            self._recent_plans.append(plan)
            self._record(source)
            self._announce()
            return True

    def raise_bound(self, value: float, source: str) -> None:
        """Record a proof that every plan below the cutoff costs at least `value`.

        Infinity thus proves the incumbent optimal or, if there is none, the problem infeasible.
        """
        self._raise_bound(value, source, describe_source(source, self._log.nodes))

    def _raise_bound(self, value: float, source: str, in_words: str) -> None:
        with self._lock:
            cutoff = self.cutoff
            if cutoff < math.inf:
                bound = min(round_bound(max(0.0, min(value, cutoff + 1))), int(cutoff))
            elif value < math.inf:
                bound = round_bound(max(0.0, value))
            else:
                self._infeasible, self._bound, self._bound_source = True, None, None
                return
            if not self._infeasible and (self._bound is None or bound > self._bound):
                self._bound, self._bound_source = bound, in_words
                self._record(source)

    def await_rows(self) -> None:
        """Note that the user is going to see the model, and may add rows."""
        self._awaits_rows = True

    def note_users_rows(self) -> None:
        """Note that the user has changed the model."""
        self._modified = True

    def rows_have_come(self) -> None:
        """Note that the incumbent, if one is left, keeps the user's rows."""
        with self._lock:
            if self._awaits_rows:
                self._awaits_rows = False
                self._announce()

    def drop_plan(self) -> None:
        """Forget the incumbent, because the user's rows forbid it, or because `replan` prefers a dearer plan."""
        with self._lock:
            self._incumbent = None
            self._recent_plans.clear()
            with_a_bound = (point for point in self._trace if point.bound is not None)
            self._trace = [type(point)(point.time_s, None, point.bound, point.source) for point in with_a_bound]

    def _announce(self) -> None:
        if self._incumbent is not None and not self._awaits_rows:
            for listener in self._listeners:
                listener(self._incumbent)

    def _record(self, source: str) -> None:
        cost, bound = self.rounded()
        if not self._trace or self._trace[-1][1:3] != (cost, bound):
            self._trace.append(TRACE_POINTS[self.rates.unit](self._budget.elapsed(), cost, bound, source))


class RelaxedBounds(Bounds):
    """The incumbent and the bound of a relaxed problem, in which no plan costs more than it does in truth.

    Its bounds are passed on to the run as they are. Plans go both ways, and are costed anew on the way.

    Parameters
    ----------
    may_give_up
        Whether it also counts as closed once solving it further could close only a little of the run's gap.
    """

    def __init__(
        self, of_the_run: Bounds, budget: Budget, really: Costing, relaxed: Costing, *, may_give_up: bool
    ) -> None:
        super().__init__(budget, log=of_the_run._log, rates=of_the_run.rates)
        self._of_the_run, self._really, self._relaxed = of_the_run, really, relaxed
        self._may_give_up, self._given_up = may_give_up, False
        self._lock = of_the_run._lock  # each calls the other, so two locks could block two threads for ever

    @property
    def closed(self) -> bool:
        """Whether the run's gap is closed, or the relaxed problem is solved or given up."""
        return self._given_up or self._of_the_run.closed or super().closed

    @contextmanager
    def following(self) -> Iterator[None]:
        """Take the run's incumbent, and each better one until the block ends."""
        with self._lock:
            self._of_the_run.listen(self._take)
            if (plan := self._of_the_run.incumbent) is not None:
                self._take(plan)
        try:
            yield
        finally:
            with self._lock:
                self._of_the_run._listeners.remove(self._take)

    def offer(self, plan: Plan, source: str) -> bool:
        """As for `Bounds`. The run is offered even a plan that is not the best here, for in truth it may be."""
        with self._lock:
            is_best = super().offer(plan, source)
            cost = self._of_the_run.cost
            if (cost is None or plan.cost < cost) and (real := self._really(plan.tours)) is not None:
                self._of_the_run.offer(real, source)
            self._consider_giving_up()
            return is_best

    def raise_bound(self, value: float, source: str) -> None:
        """As for `Bounds`."""
        with self._lock:
            super().raise_bound(value, source)
            proved = math.inf if self._infeasible else self._bound or 0
            in_words = f"{describe_source(source, self._log.nodes)}, on the relaxed network"
            self._of_the_run._raise_bound(proved, source, in_words)
            self._consider_giving_up()

    def _take(self, real: Plan) -> None:
        plan = self._relaxed(real.tours)
        if plan is None or plan.cost > real.cost:
            raise InternalError(f"the relaxed journeys do not allow a plan of {self.rates.in_words(real.cost)}")
        super().offer(plan, "real")

    def _consider_giving_up(self) -> None:
        cost, bound, real_cost = self.cost, self._bound, self._of_the_run.cost
        if self._may_give_up and cost is not None and bound is not None:
            little = _SHARE_OF_THE_COST * cost if real_cost is None else _SHARE_OF_THE_GAP * (real_cost - bound)
            self._given_up |= cost - bound <= little
