"""A heuristic within a run: reading its arguments, and searching on the real network."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, get_args

from adrrpt_mip.runs.given_plans import adopt, read_argument
from adrrpt_mip.runs.run import HeuristicChoice, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from heuristics.search import search
from heuristics.settings import HeuristicSettings, Initial
from instances.network.plans import Plan, Tour
from instances.problem.validation import listed, suggestion
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError

_CONSTRUCTIONS = get_args(Initial)


def read_heuristic(
    run: Run, method: str, parameters: Mapping[str, Any], make: Callable[..., HeuristicSettings] = HeuristicSettings
) -> HeuristicChoice:
    """Validate a heuristic's parameters, of which None means the default, and read its initial plan if it has one."""
    refuse_unknown(parameters)
    given = {key: value for key, value in parameters.items() if value is not None}
    initial = given.get("initial")
    start = None
    if initial is not None and not (isinstance(initial, str) and initial in _CONSTRUCTIONS):
        start = read_argument(run, "initial", given.pop("initial"), _CONSTRUCTIONS)
    settings = make(method, **given)
    if settings.label != "drp-plus":
        run.refuse_reloading(settings.label, "use drp-plus")
    elif "initial" in given:
        run.refuse_reloading(f"initial={settings.initial!r}", "leave it out")
    if settings.destroy is not None and run.options.threads > 1:
        run.context.log.notes.append("With `destroy`, drp-plus searches on one thread, whatever `threads` is.")
    return HeuristicChoice(settings, start)


def refuse_unknown(parameters: Mapping[str, Any]) -> None:
    """Refuse a keyword that is none of the heuristics' parameters."""
    known = [field.name for field in dataclasses.fields(HeuristicSettings) if field.name != "method"]
    for key in parameters:
        if key not in known:
            hint = suggestion(key, known) or f"; the heuristics' parameters are {listed(known, len(known))}"
            raise InputError(f"unknown argument {key!r}{hint}")


def search_heuristically(
    run: Run, networks: RunNetworks, heuristic: HeuristicChoice, budget: Budget, *, brief: bool = False
) -> dict[Tour, int]:
    """Search from the user's plan, or else from the incumbent if there is one, and offer the run each better plan.

    Return the good tours that were seen. If `brief`, drp-plus makes only its first round.
    """
    bounds = run.context.bounds
    run.findings.heuristic = heuristic

    def offer(plan: Plan) -> None:
        bounds.offer(plan, heuristic.settings.label)

    first_plan = bounds.incumbent if heuristic.start is None else adopt(run, networks, heuristic.start)
    outcome = search(
        networks.real,
        heuristic.settings,
        budget,
        seed=run.options.seed,
        threads=run.options.threads,
        start=None if first_plan is None else first_plan.tours,
        on_best=offer,
        partition=partition_on_demand,
        brief=brief,
    )
    run.context.log.statistics["heuristic"] = outcome.statistics
    if outcome.plan is not None:
        offer(outcome.plan)
    return outcome.pool


def partition_on_demand(*arguments: Any, **keywords: Any) -> Any:
    """Solve set partitioning for a heuristic. SCIP is slow to import, so it is loaded only when a heuristic asks."""
    from adrrpt_mip.formulations.routes.master.partition import best_partition

    return best_partition(*arguments, **keywords)
