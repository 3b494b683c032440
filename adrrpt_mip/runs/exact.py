"""The steps of an exact solve once it has its links: choose a model, find a warm start, search."""

import dataclasses
from collections.abc import Collection
from contextlib import nullcontext

from adrrpt_mip.formulations.auto import NO_MODEL, choose, is_worth_a_race, stand_in_for
from adrrpt_mip.formulations.routes.size import too_large
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.simple_bound import simple_bound
from adrrpt_mip.formulations.turns import Turns
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.runs.early_ends import hand_over, has_ended_early, spend_the_rest_on_drp_plus
from adrrpt_mip.runs.heuristic_turns import HeuristicTurns
from adrrpt_mip.runs.idle_settings import note_departures, note_idle_settings
from adrrpt_mip.runs.large import solve_before_links
from adrrpt_mip.runs.race import Race, SearchInTurns
from adrrpt_mip.runs.relaxed_search import search_and_refine
from adrrpt_mip.runs.run import EndReason, ModelChoice, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from adrrpt_mip.runs.steps import prepare_networks, take_steps
from adrrpt_mip.runs.warm_start import PlanSource, find_warm_start
from heuristics.search import can_be_searched
from instances.network.network import Network
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError


def solve_exactly(
    run: Run, settings: ModelSettings, source: PlanSource | None, named_cuts: Collection[str] = ()
) -> EndReason:
    """Take all the steps of `solve` or `bound`.

    `source` is where the warm start comes from, and `named_cuts` are the families that the user switched on or off.
    """
    if settings.formulation not in ("auto", "routes"):
        run.refuse_reloading(f"formulation {settings.formulation}", "use the formulation routes")
    if settings.on_model is not None or settings.as_printed:
        run.refuse_reloading(
            "the arc model of " + ("as_printed" if settings.as_printed else "on_model"), "leave it out"
        )
    note_departures(settings, run.context.log)
    if settings.as_printed and run.instance.customers:
        # The printed model is another problem, so the quick proofs of infeasibility do not speak for it.
        run.findings.model = ModelChoice(settings.formulation)
        return _search(run, prepare_networks(run, exact=True), settings, source, named_cuts)
    # The user's rows speak of true links, and the time-expanded model spells out the journeys that it is given.
    exact = settings.on_model is not None or settings.formulation == "time-expanded"
    return take_steps(
        run,
        lambda networks: _search(run, networks, settings, source, named_cuts),
        exact=exact,
        before_links=lambda: solve_before_links(run, settings, source.heuristic if source else None, named_cuts),
    )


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
    repeatable, resumed = settings.node_limit is not None, _resumes_drp_plus(settings, source, networks.real)
    seen = find_warm_start(run, networks, source, repeatable=repeatable, resumed=resumed)
    if context.budget.spent():
        return _limit_reached(settings, context.log.nodes)
    races = settings.formulation == "auto" and _is_raced(model, networks, settings, context)
    searched = ["routes", "two-index"] if races else [model.formulation]
    note_idle_settings(settings, named_cuts, searched, networks.relaxed, context.log)
    heuristic = HeuristicTurns(run, networks, seen, repeatable=repeatable) if resumed else None

    def search(formulation: str, in_turns: SearchInTurns) -> EndReason:
        def with_the_heuristic(network: Network, settings: ModelSettings, context: RunContext) -> EndReason:
            with nullcontext() if heuristic is None else heuristic.during_a_search():
                return in_turns(network, settings, context, heuristic or Turns())

        chosen = dataclasses.replace(settings, formulation=formulation)
        return search_and_refine(run, networks, chosen, with_the_heuristic)

    reason = search(model.formulation, Race(_search_the_model, model, run.findings) if races else _search_the_model)
    has_a_stand_in = settings.formulation == "auto" and not races and has_ended_early(run, settings, reason)
    if has_a_stand_in and (other := stand_in_for(model.formulation, networks.relaxed, context.budget)):
        hand_over(run, model.formulation, other)
        reason = search(other, _search_the_model)
    if settings.heuristics and has_ended_early(run, settings, reason):
        context.log.notes.append("drp-plus had the time that the search left.")
        spend_the_rest_on_drp_plus(run, networks)
    return reason


def _resumes_drp_plus(settings: ModelSettings, source: PlanSource | None, real: Network) -> bool:
    """Return whether drp-plus gets a share of the search's time.

    An arc formulation that is named, and a run on one thread from no start or from another heuristic's, are there to be
    compared. Plans from drp-plus would hide their differences. Nor can it keep a user's rows.
    """
    is_plain = settings.on_model is None and not settings.as_printed
    suits_the_model = settings.formulation in ("auto", "routes") and is_plain
    suits_the_start = settings.threads > 1 or (source is not None and not source.is_a_rival)
    return settings.heuristics and suits_the_model and suits_the_start and can_be_searched(real)


def _is_raced(model: ModelChoice, networks: RunNetworks, settings: ModelSettings, context: RunContext) -> bool:
    if settings.on_model is not None or settings.as_printed or not networks.current.are_exact:
        return False
    if model.formulation == "two-index":
        return True
    # A race that routes begins follows the clock, which a run with a node limit must not, and it has two roots.
    is_open = settings.node_limit is None and not settings.root_only
    return is_open and is_worth_a_race(networks.real, context.bounds.incumbent, context.budget)


def _choose_model(network: Network, settings: ModelSettings, budget: Budget) -> ModelChoice:
    """Return what `auto` picks, or the formulation that was named. Raises InputError if that one is too large."""
    if settings.formulation == "auto":
        return ModelChoice(*choose(network, settings, budget))
    if settings.formulation != "routes":
        from adrrpt_mip.formulations.arcs.size import refuse_if_too_large

        refuse_if_too_large(network, settings.formulation, budget, routes_will_do=settings.on_model is None)
    elif reason := too_large(network, budget):
        raise InputError(f"formulation routes: {reason}; use the formulation auto instead")
    return ModelChoice(settings.formulation)


def _search_the_model(network: Network, settings: ModelSettings, context: RunContext, turns: Turns) -> EndReason:
    """Load the formulation and search it. If it fails, what was found and proved before then stands."""
    from adrrpt_mip.formulations.scip.failures import SolverError, solver_errors

    budget = context.budget
    try:
        with solver_errors():
            if settings.formulation == "routes":
                from adrrpt_mip.formulations.routes.solve import solve_routes

                solve_routes(network, settings, context, turns)
            else:
                from adrrpt_mip.formulations.arcs.solve import solve_arcs

                budget = budget.part()  # which the model halts if it cannot be built in its share of the time
                solve_arcs(network, settings, context._replace(budget=budget), turns)
    except SolverError as error:
        context.log.notes.append(f"The search ended early because a solver gave up: {error}.")
        return "solver-error"
    except MemoryError:
        return "memory"
    return budget.stop_reason or _limit_reached(settings, context.log.nodes)


def _search_without_a_model(
    run: Run, networks: RunNetworks, settings: ModelSettings, source: PlanSource | None
) -> EndReason:
    """Prove the simple bound, and give the rest of the time to `drp-plus` unless heuristics are off."""
    budget, bounds = run.context.budget, run.context.bounds
    bounds.raise_bound(simple_bound(networks.relaxed), "simple")
    if not bounds.closed:
        find_warm_start(run, networks, source, repeatable=settings.node_limit is not None)
    if settings.heuristics and not (bounds.closed or settings.root_only or settings.node_limit or budget.spent()):
        spend_the_rest_on_drp_plus(run, networks)
    return _limit_reached(settings, nodes=0)


def _limit_reached(settings: ModelSettings, nodes: int) -> EndReason:
    """Return what ended a search, for the case that neither a proof nor the budget did."""
    if settings.node_limit is not None and nodes >= settings.node_limit:
        return "node-limit"
    return "root" if settings.root_only and not settings.as_printed else "finished"
