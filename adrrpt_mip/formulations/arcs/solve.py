"""Solving an arc formulation: build it, hand it the start, and search it by branch-and-cut."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from adrrpt_mip.formulations.arcs.branch_and_cut import BranchAndCut
from adrrpt_mip.formulations.arcs.hook import call_hook
from adrrpt_mip.formulations.arcs.lazy.arc_rows import ArcRows
from adrrpt_mip.formulations.arcs.lazy.cut import Cut
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.parameters import allow_for_prices, set_parameters
from adrrpt_mip.formulations.arcs.printed import solve_as_printed
from adrrpt_mip.formulations.arcs.root_record import record_root
from adrrpt_mip.formulations.arcs.size import count_variables
from adrrpt_mip.formulations.arcs.start import give_start
from adrrpt_mip.formulations.arcs.users_rows.binding import Binding
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.parameters import set_users_parameters
from adrrpt_mip.formulations.scip.running import ModelTime
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.turns import Turns, Waypoint
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.log import RunLog
from adrrpt_mip.results.result import InternalError
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.errors import InputError

# From so many variables the first LP is slow, so the root of the two-index model is solved before it, for a bound.
_RELAX_FIRST_FROM = {"three-index": 5000, "time-expanded": 15_000}
_MOST_SLACK = 1e-4  # of a cut that counts as binding


def solve_arcs(network: Network, settings: ModelSettings, context: RunContext, turns: Turns | None = None) -> None:
    """Search an arc formulation from the incumbent, until the gap is closed or a limit is met.

    Raises
    ------
    InputError
        If SCIP refuses one of `settings.scip_params`.
    """
    if settings.formulation not in ("time-expanded", "three-index"):
        settings = dataclasses.replace(settings, formulation="time-expanded" if settings.as_printed else "two-index")
    try:
        if settings.as_printed:
            solve_as_printed(network, settings, context)
        else:
            _solve(network, settings, context, turns)
    except OutOfBudgetError:
        context.budget.halt(context.budget.stop_reason or "time-limit")
        context.log.notes.append(f"The {settings.formulation} model could not be built within the limits.")


def _solve(network: Network, settings: ModelSettings, context: RunContext, turns: Turns | None) -> None:
    budget, name = context.budget, settings.formulation
    with context.log.phase("model"):
        graph = Multigraph(network, budget)
        context.bounds.raise_bound(graph.entry_bound(), "cheapest legs")
        many = _RELAX_FIRST_FROM.get(name) if settings.relaxation else None
        is_large = many is not None and count_variables(network, name, budget, enough=many) > many
    if context.bounds.infeasible:
        return
    cuts: list[Cut] = []
    if is_large and settings.on_model is None:
        cuts = _solve_two_index_root(graph, settings, context)
        if context.bounds.closed:
            if context.real is None or context.real.bounds.closed:  # or else a further round may yet build it
                context.log.notes.append(f"The two-index root closed the gap, so {name} was not built.")
            return
    _build_and_search(graph, settings, context, budget, phase="search", source=name, initial_cuts=cuts, turns=turns)


def _solve_two_index_root(graph: Multigraph, settings: ModelSettings, context: RunContext) -> list[Cut]:
    """Raise the bound by this relaxation, in at most half the time that is left. Return the cuts that bind in it.

    It is another model than the one that the result names. So it has a log of its own, however it ends, and its
    figures go under `statistics["relaxation"]`.
    """
    relaxed = dataclasses.replace(settings, formulation="two-index", root_only=True)
    half = context.budget.part(context.budget.remaining() / 2)
    log, own = context.log, RunLog(context.budget)
    own.phase_s, own.notes, log.current_phase = log.phase_s, log.notes, "relaxation"
    cuts: list[Cut] = []
    try:
        cuts = _build_and_search(
            graph, relaxed, context._replace(log=own), half, phase="relaxation", source="relaxation"
        )
    finally:
        if own.start_accepted is not None:
            log.note_start(accepted=own.start_accepted)
        standing = context.bounds.standing()  # a root that is cut short has no `root`, but has raised the bound
        log.statistics["relaxation"] = {
            "bound_s": standing.bound if standing.bound_source == "two-index relaxation" else None,
            "cuts_passed_on": len(cuts),
            "root_bounds": own.root_bounds,
            **{topic: own.statistics[topic] for topic in ("model", "cuts") if topic in own.statistics},
        }
    return cuts


def _build_and_search(
    graph: Multigraph,
    settings: ModelSettings,
    context: RunContext,
    search_budget: Budget,
    *,
    phase: str,
    source: str,
    initial_cuts: Sequence[Cut] = (),
    turns: Turns | None = None,
) -> list[Cut]:
    """Take one model from building to freeing, and return the cuts that bind at its root.

    The search's time goes to the log's `phase`, and the trace puts its plans and bounds down to `source`.
    """
    bounds, log = context.bounds, context.log
    scheduler = Scheduler(graph.network)

    def offer_plan(solution: Any) -> None:
        tours = rows.tours(solution)
        plan = None if tours is None else scheduler.plan(tours)
        if plan is None:
            if bounds.modified:
                raise InputError("on_model: after its changes SCIP accepts a solution that is no plan")
            raise InternalError("SCIP accepted a solution that is no plan")
        if binding is not None:
            plan = binding.plan_of(solution, plan.tours)
        if plan is not None:
            bounds.offer(plan, rows.heuristic_at_work or source)

    def give_way(waypoint: Waypoint) -> None:
        if turns is not None:
            with suppress(OutOfBudgetError):  # the search sees that by itself
                turns.give_way(waypoint)
            if (plan := bounds.incumbent) is not None and binding is None:
                rows.take_plan(plan)

    with new_scip() as scip:
        with log.phase("model"):
            model_time = ModelTime(context.budget)
            set_parameters(scip, settings)
            allow_for_prices(scip, graph)
            built = Formulation(scip, settings.formulation, graph, model_time.building)
            model_time.built()
            binding = None
            if settings.on_model is not None and call_hook(settings.on_model, built):
                bounds.note_users_rows()
                binding = Binding(built, scheduler, context.budget)
            log.statistics["model"] = {"variables": scip.getNVars(), "rows": scip.getNConss()}
            rows = ArcRows(built, settings, initial_cuts, scheduler, context.budget, log)
            search = BranchAndCut(scip, rows, context, source, offer_plan, give_way)
            set_users_parameters(scip, settings)
            start = give_start(built, binding, search.errors, scheduler, context)
            bounds.rows_have_come()
        with log.phase(phase):
            search.run(search_budget, model_time.reserve_s)
        if binding is not None:
            binding.conclude(context)
            log.notes += rows.added_by_the_user.notes_on_the_best_solution(scip)
        if start is not None and scip.getNTotalNodes():
            log.note_start(accepted=scip.getPrimalbound() < start.cost + 0.5)
        record_root(built, search.root.last_lp, search.root_point, context)

    point = search.root_point
    return [] if point is None else [cut for cut in rows.root_cuts if cut.violation(point) > -_MOST_SLACK]
