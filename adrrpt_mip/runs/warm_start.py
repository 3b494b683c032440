"""The warm start of an exact solve, which comes from a heuristic, the user's plan or the user's function."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, get_args

from adrrpt_mip.runs.given_plans import adopt, read_argument, read_given_plan
from adrrpt_mip.runs.heuristic_search import read_heuristic, refuse_unknown, search_heuristically
from adrrpt_mip.runs.run import HeuristicChoice, Run, WarmStartFigures
from adrrpt_mip.runs.run_networks import RunNetworks
from adrrpt_mip.runs.starts import Start
from heuristics.settings import HeuristicSettings, Method
from instances.problem.model import Instance
from instances.problem.validation import listed
from instances.runtime.errors import InputError

_METHODS = get_args(Method)
_PHASE = "warm start"
# A heuristic's shares of the time that is left: at first, and once more if it has found no plan by then.
_FIRST_TRY_SHARE = 0.2
_SECOND_TRY_SHARE = 0.5


class PlanSource(Protocol):
    """Where a warm start comes from."""

    @property
    def method(self) -> str:
        """Its name in the result."""

    def offer_plans(self, run: Run, networks: RunNetworks, *, repeatable: bool) -> None:
        """Offer the run what plans it has. If `repeatable`, no share of the time limit may cut that short."""


def read_warm_start(run: Run, given: Any, parameters: Mapping[str, Any]) -> PlanSource | None:
    """Return the source that the argument `warm_start` stands for. Bad arguments are refused before any search."""
    notes = run.context.log.notes
    if run.as_printed:
        if given is not None and not (isinstance(given, str) and given in ("drp-plus", "none")):
            notes.append("The warm start has no effect: the model as printed takes none.")
        given = None
    source = _source_of(run, given, parameters)
    if run.options.warm_start_time is not None and not isinstance(source, _FromHeuristic):
        notes.append("warm_start_time has no effect: it limits only a warm start by one of our heuristics.")
    run.findings.warm_start_method = "none" if source is None else source.method
    return source


def find_warm_start(run: Run, networks: RunNetworks, source: PlanSource | None, *, repeatable: bool) -> None:
    """Find a plan, put it to the checker, and note its cost and time even if the step is cut short."""
    bounds, log = run.context.bounds, run.context.log
    if source is None:
        return
    try:
        with log.phase(_PHASE):
            source.offer_plans(run, networks, repeatable=repeatable)
            if (plan := bounds.incumbent) is not None:
                run.plans.checked(plan)
    finally:
        run.findings.warm_start = WarmStartFigures(source.method, bounds.cost, log.phase_s.get(_PHASE, 0))


def _source_of(run: Run, given: Any, parameters: Mapping[str, Any]) -> PlanSource | None:
    refuse_unknown(parameters)
    if isinstance(given, str) and given in _METHODS:
        return _FromHeuristic(read_heuristic(run, given, parameters, HeuristicSettings.for_warm_start))
    if unused := [key for key, value in parameters.items() if value is not None]:
        raise InputError(f"{listed(unused)}: only a heuristic warm start takes this")
    if given is None or (isinstance(given, str) and given == "none"):
        return None
    if callable(given):
        return _FromFunction(given)
    return _FromPlan(read_argument(run, "warm_start", given, (*_METHODS, "none")))


class _FromHeuristic:
    def __init__(self, heuristic: HeuristicChoice) -> None:
        self.method, self._heuristic = heuristic.settings.label, heuristic

    def offer_plans(self, run: Run, networks: RunNetworks, *, repeatable: bool) -> None:
        budget, seconds = run.context.budget, run.options.warm_start_time
        if seconds is not None or repeatable or self._heuristic.settings.iterations is not None:
            search_heuristically(run, networks, self._heuristic, budget.part(seconds))
            return
        first_try = budget.part(_FIRST_TRY_SHARE * budget.remaining())
        search_heuristically(run, networks, self._heuristic, first_try)
        if run.context.bounds.cost is None and first_try.spent() and not budget.spent():
            search_heuristically(run, networks, self._heuristic, budget.part(_SECOND_TRY_SHARE * budget.remaining()))


class _FromPlan:
    def __init__(self, start: Start) -> None:
        self.method, self._start = start.label, start

    def offer_plans(self, run: Run, networks: RunNetworks, *, repeatable: bool) -> None:
        adopt(run, networks, self._start)


class _FromFunction:
    def __init__(self, function: Callable[[Instance], Any]) -> None:
        self.method: str = getattr(function, "__name__", type(function).__name__)
        self._function = function

    def offer_plans(self, run: Run, networks: RunNetworks, *, repeatable: bool) -> None:
        if (answer := self._function(run.instance)) is not None:
            adopt(run, networks, read_given_plan(run, answer, f"the plan from {self.method}"))
