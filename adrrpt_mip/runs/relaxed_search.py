"""An exact search where the networks differ: solve on the relaxed one, refine where it misleads, and solve again.

Each round makes the journeys from at least one more node exact, so the rounds end with a proof.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.bounds import RelaxedBounds
from adrrpt_mip.results.context import RealProblem, RunContext
from adrrpt_mip.results.log import RunLog
from adrrpt_mip.runs.heuristic_search import search_heuristically
from adrrpt_mip.runs.run import EndReason, HeuristicChoice, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from heuristics.settings import HeuristicSettings
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.runtime.jit import I64

SearchModel = Callable[[Network, ModelSettings, RunContext], EndReason]

_ROUNDS_OF_FEW = 3  # after so many, all the nodes are refined if that is quick, for each round starts its tree anew
_SHARE_BEFORE_SLOW_SCANS = 0.3  # of the time left
_OF_THE_ROOT = ("root_solution", "root_lp", "relaxation")  # the statistics that belong with `root_bounds`


def search_and_refine(run: Run, networks: RunNetworks, settings: ModelSettings, search: SearchModel) -> EndReason:
    """Search a formulation until the run's gap is closed or a limit is met. Raises OutOfBudgetError."""
    budget, bounds, log = run.context.budget, run.context.bounds, run.context.log
    rounds, most_nodes = 0, settings.node_limit or math.inf
    while True:
        with _as_a_further_round(log, settings) if rounds else nullcontext(settings) as limited:
            if networks.current.are_exact:
                return search(networks.real, limited, run.context)
            if not rounds:
                _note_relaxed_root(log, settings)
            with _relaxed_context(run, networks, settings) as (context, relaxed):
                reason = search(networks.relaxed, limited, context)
        rounds += 1
        is_over = bounds.closed or budget.spent() or reason == "solver-error"
        if is_over or not relaxed.closed or settings.root_only:
            return reason
        if log.nodes >= most_nodes:
            return "node-limit"
        origins = _origins_to_refine(networks, relaxed, rounds)
        if not networks.current.refines_quickly(len(origins)):
            _improve_the_plan(run, networks, settings)
        if len(origins) and not bounds.closed:
            networks.refine(origins)
        if bounds.closed:
            return reason


def _note_relaxed_root(log: RunLog, settings: ModelSettings) -> None:
    """The root that is reported is the first round's, and its values may lie below those over the exact journeys."""
    log.statistics["root_journeys"] = "relaxed"
    if settings.root_only:
        log.notes.append("The timetable is large, so the root's bounds are those of the model over relaxed journeys.")


@contextmanager
def _relaxed_context(
    run: Run, networks: RunNetworks, settings: ModelSettings
) -> Iterator[tuple[RunContext, RelaxedBounds]]:
    """Give a formulation the bounds of the relaxed problem, which are tied to the run's until the block ends."""
    budget, bounds, log = run.context.budget, run.context.bounds, run.context.log
    n_left = int((~networks.current.exact_origins).sum())
    may_give_up = not settings.root_only and networks.current.refines_quickly(n_left)
    costing = Scheduler(networks.real).plan, Scheduler(networks.relaxed).plan
    relaxed = RelaxedBounds(bounds, budget, *costing, may_give_up=may_give_up)
    with relaxed.following():
        yield RunContext(budget, relaxed, log, RealProblem(networks.real, bounds)), relaxed


@contextmanager
def _as_a_further_round(log: RunLog, settings: ModelSettings) -> Iterator[ModelSettings]:
    """Let a search count its nodes from 0, and add them up afterwards. The root that is reported stays the first."""
    nodes, root_bounds = log.nodes, log.root_bounds
    first_root = {topic: log.statistics[topic] for topic in _OF_THE_ROOT if topic in log.statistics}
    start_accepted = log.start_accepted  # this round starts from the last one's plan, which is no warm start
    log.nodes, log.root_bounds = 0, dict(root_bounds)
    try:
        nodes_left = None if settings.node_limit is None else settings.node_limit - nodes
        yield dataclasses.replace(settings, node_limit=nodes_left)
    finally:
        log.nodes, log.root_bounds = log.nodes + nodes, root_bounds
        log.start_accepted = start_accepted
        for topic in _OF_THE_ROOT:
            log.statistics.pop(topic, None)
        log.statistics.update(first_root)


def _origins_to_refine(networks: RunNetworks, relaxed: RelaxedBounds, rounds: int) -> I64:
    """Return the nodes at fault for the relaxed problem's best plan or, if little would be left, all the others too."""
    at_fault = networks.origins_at_fault(relaxed.tours or ())
    left = np.flatnonzero(~networks.current.exact_origins)
    many = 2 * len(at_fault) >= len(left) or rounds > _ROUNDS_OF_FEW
    return left if many and networks.current.refines_quickly(len(left)) else at_fault


def _improve_the_plan(run: Run, networks: RunNetworks, settings: ModelSettings) -> None:
    """Slow scans may well outlast the time limit, so a part of it first goes to the plan."""
    budget, log = run.context.budget, run.context.log
    if settings.heuristics and settings.node_limit is None and budget.remaining() < math.inf:
        share = budget.part(_SHARE_BEFORE_SLOW_SCANS * budget.remaining())
        with log.phase("search"):
            search_heuristically(run, networks, HeuristicChoice(HeuristicSettings()), share)
