"""`solve` on a large instance: plans from parts, and the simple bound from the least costs of all pairs."""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from adrrpt_mip.formulations.auto import NO_MODEL
from adrrpt_mip.formulations.routes.size import MOST_LINKS
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.simple_bound import simple_bound
from adrrpt_mip.runs.idle_settings import note_idle_settings
from adrrpt_mip.runs.in_parts import DaysInParts, InParts, in_parts
from adrrpt_mip.runs.run import EndReason, HeuristicChoice, ModelChoice, Run, WarmStartFigures
from heuristics.settings import HeuristicSettings
from instances.network.least_costs import least_costs
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.transit.rules import NO_WAY

_WARM_START = "warm start"
_BOUND_SHARE = 0.5  # of the time that is left, where drp-plus gets the rest
_WARM_START_SHARE = 0.2  # of the time that is left, where it does not


def solve_in_parts(
    run: Run, settings: ModelSettings, warm_start: HeuristicChoice, named_cuts: Collection[str]
) -> EndReason | None:
    """Take all the steps of a solve for which no model can be built.

    Return None, perhaps after offering a plan, if a model may fit or the parts do not serve. Raises OutOfBudgetError.
    """
    budget, bounds, log = run.context.budget, run.context.bounds, run.context.log
    run.findings.model = ModelChoice(settings.formulation)  # what the result says if choosing is cut short
    if (parts := in_parts(run)) is None:
        return None
    with log.phase(_WARM_START):
        parts.offer_first_plan(warm_start, budget)
    if not parts.can_improve:
        return None
    _note_the_warm_start(run)

    plans_get_the_rest = settings.heuristics and not (settings.root_only or settings.node_limit)
    with log.phase("links"):
        reason = _prove_the_simple_bound(
            run, budget.part(_BOUND_SHARE * budget.remaining() if plans_get_the_rest else None)
        )
    if reason is None:
        return None
    plans = "drp-plus gets the time" if settings.heuristics else "with heuristics off the start is the only plan"
    run.findings.model = ModelChoice(NO_MODEL, f"{reason}; so {plans}")
    note_idle_settings(settings, named_cuts, [], None, log)

    # A short search would only take time from the long one, so it is made where there is none or the user asks for it.
    if warm_start.start is None and not bounds.closed and (_has_users_limit(run, warm_start) or not plans_get_the_rest):
        _improve_the_warm_start(run, parts, warm_start, repeatable=settings.node_limit is not None)
    if plans_get_the_rest and not (bounds.closed or budget.spent()):
        drp_plus = HeuristicSettings.for_warm_start() if budget.remaining() == math.inf else HeuristicSettings()
        with log.phase("search"):
            parts.improve(HeuristicChoice(drp_plus), budget)
    return "root" if settings.root_only else "finished"


def _prove_the_simple_bound(run: Run, budget: Budget) -> str | None:
    """Return why no model is built, or None if one may fit. Raises OutOfBudgetError if the run's own budget ends."""
    with suppress(OutOfBudgetError):
        costs = least_costs(run.instance, run.rates, budget, run.options.threads)
        pairs = sum(int(np.count_nonzero(row < NO_WAY)) for row in costs.least_cost)
        pairs *= int(np.count_nonzero(costs.fleets.count))
        if pairs <= MOST_LINKS:
            return None
        run.context.bounds.raise_bound(simple_bound(costs), "simple")
        return (
            f"pricing takes up to {MOST_LINKS:,} links over all fleets, and this instance has about {pairs:,} or more"
        )
    run.context.budget.check()
    run.context.log.notes.append("There is no bound, because even the simple one needs a longer --time-limit.")
    return "the costs between all customers take over half the time"


def _has_users_limit(run: Run, warm_start: HeuristicChoice) -> bool:
    settings = warm_start.settings
    return run.options.warm_start_time is not None or settings.iterations is not None or settings.stall != "auto"


def _improve_the_warm_start(
    run: Run, parts: InParts | DaysInParts, warm_start: HeuristicChoice, *, repeatable: bool
) -> None:
    budget, seconds = run.context.budget, run.options.warm_start_time
    if seconds is None and not repeatable and warm_start.settings.iterations is None:
        seconds = _WARM_START_SHARE * budget.remaining()
    with run.context.log.phase(_WARM_START):
        parts.improve(warm_start, budget.part(seconds))
    _note_the_warm_start(run)


def _note_the_warm_start(run: Run) -> None:
    method, log = run.findings.warm_start_method or "none", run.context.log
    run.findings.warm_start = WarmStartFigures(method, run.context.bounds.cost, log.phase_s[_WARM_START])
