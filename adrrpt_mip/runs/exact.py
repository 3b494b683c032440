"""The steps of an exact solve once it has its links: choose a model, find a warm start, search."""

import dataclasses
import math
from collections.abc import Collection

from adrrpt_mip.formulations.arcs.size import refuse_if_too_large
from adrrpt_mip.formulations.auto import NO_MODEL, choose, is_worth_a_race
from adrrpt_mip.formulations.routes.size import too_large
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.simple_bound import simple_bound
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.runs.heuristic_search import search_heuristically
from adrrpt_mip.runs.idle_settings import note_departures, note_idle_settings
from adrrpt_mip.runs.race import racing
from adrrpt_mip.runs.relaxed_search import search_and_refine
from adrrpt_mip.runs.run import EndReason, HeuristicChoice, ModelChoice, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from adrrpt_mip.runs.steps import prepare_networks, take_steps
from adrrpt_mip.runs.warm_start import PlanSource, find_warm_start
from heuristics.settings import HeuristicSettings
from instances.network.network import Network
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError


def solve_exactly(
    run: Run, settings: ModelSettings, source: PlanSource | None, named_cuts: Collection[str] = ()
) -> EndReason:
    """Take all the steps of `solve` or `bound`.

    `source` is where the warm start comes from, and `named_cuts` are the families that the user switched on or off.
    """
    note_departures(settings, run.context.log)
    if settings.as_printed and run.instance.customers:
        # The printed model is another problem, so the quick proofs of infeasibility do not speak for it.
        run.findings.model = ModelChoice(settings.formulation)
        return _search(run, prepare_networks(run, exact=True), settings, source, named_cuts)
    # The user's rows speak of true links, and the time-expanded model spells out the journeys that it is given.
    exact = settings.on_model is not None or settings.formulation == "time-expanded"
    return take_steps(run, lambda networks: _search(run, networks, settings, source, named_cuts), exact=exact)


def _search(
    run: Run, networks: RunNetworks, settings: ModelSettings, source: PlanSource | None, named_cuts: Collection[str]
) -> EndReason:
    context = run.context
    run.findings.model = ModelChoice(settings.formulation)  # what the result says if choosing is cut short
    run.findings.model = model = _choose_model(networks.relaxed, settings, context.budget)
    if model.formulation == NO_MODEL:
        note_idle_settings(settings, named_cuts, [], networks.relaxed, context.log)
        return _search_without_a_model(run, networks, settings, source)
    if settings.on_model is not None:
        context.bounds.await_rows()
    find_warm_start(run, networks, source, repeatable=settings.node_limit is not None)
    if context.budget.spent():
        return _limit_reached(settings, context.log.nodes)
    chosen = dataclasses.replace(settings, formulation=model.formulation)
    # A race follows the clock, which a run with a node limit must not, and it has more than one root.
    is_open = settings.formulation == "auto" and settings.node_limit is None and not settings.root_only
    may_race = is_open and model.formulation == "routes" and networks.current.are_exact
    races = may_race and is_worth_a_race(networks.real, context.bounds.incumbent, context.budget)
    searched = ["routes", "two-index"] if races else [model.formulation]
    note_idle_settings(settings, named_cuts, searched, networks.relaxed, context.log)
    if races:
        return racing(_search_the_model, run.findings)(networks.real, chosen, context)
    return search_and_refine(run, networks, chosen, _search_the_model)


def _choose_model(network: Network, settings: ModelSettings, budget: Budget) -> ModelChoice:
    """Return what `auto` picks, or the formulation that was named. Raises InputError if that one is too large."""
    if settings.formulation == "auto":
        return ModelChoice(*choose(network, settings, budget))
    if settings.formulation != "routes":
        refuse_if_too_large(network, settings.formulation, budget, routes_will_do=settings.on_model is None)
    elif reason := too_large(network, budget):
        raise InputError(f"formulation routes: {reason}; use the formulation auto instead")
    return ModelChoice(settings.formulation)


def _search_the_model(network: Network, settings: ModelSettings, context: RunContext) -> EndReason:
    """Load the formulation and search it. If SCIP gives up, what was found and proved before then stands."""
    from adrrpt_mip.formulations.scip.failures import SolverError, solver_errors

    try:
        with solver_errors():
            if settings.formulation == "routes":
                from adrrpt_mip.formulations.routes.solve import solve_routes

                solve_routes(network, settings, context)
            else:
                from adrrpt_mip.formulations.arcs.solve import solve_arcs

                solve_arcs(network, settings, context)
    except SolverError as error:
        context.log.notes.append(f"The search ended early because SCIP gave up: {error}.")
        return "solver-error"
    return _limit_reached(settings, context.log.nodes)


def _search_without_a_model(
    run: Run, networks: RunNetworks, settings: ModelSettings, source: PlanSource | None
) -> EndReason:
    """Prove the simple bound, and give the rest of the time to `drp-plus` unless heuristics are off."""
    budget, bounds, log = run.context.budget, run.context.bounds, run.context.log
    bounds.raise_bound(simple_bound(networks.relaxed), "simple")
    if not bounds.closed:
        find_warm_start(run, networks, source, repeatable=settings.node_limit is not None)
    if settings.heuristics and not (bounds.closed or settings.root_only or settings.node_limit or budget.spent()):
        # With no time limit, only stalling can end the search. The settings of a warm start have that rule.
        drp_plus = HeuristicSettings.for_warm_start() if budget.remaining() == math.inf else HeuristicSettings()
        with log.phase("search"):
            search_heuristically(run, networks, HeuristicChoice(drp_plus), budget)
    return _limit_reached(settings, nodes=0)


def _limit_reached(settings: ModelSettings, nodes: int) -> EndReason:
    """Return what ended a search, for the case that neither a proof nor the budget did."""
    if settings.node_limit is not None and nodes >= settings.node_limit:
        return "node-limit"
    return "root" if settings.root_only and not settings.as_printed else "finished"
