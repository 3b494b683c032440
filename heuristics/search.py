"""The one way into the heuristics: a network in, a plan out."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heuristics.core.problem_data import build_problem_data
from heuristics.core.progress import OnBest, Progress
from heuristics.core.search_state import SearchState
from heuristics.paper.construction import initial_solution
from heuristics.paper.drp import coordinated_destroy_and_repair, random_destroy_and_repair
from heuristics.paper.portions import road_distances
from heuristics.paper.step import DestroyAndRepair
from heuristics.plus.columns import Partition
from heuristics.plus.first_round import FirstRound
from heuristics.plus.pool import TourPool
from heuristics.plus.resumable import ResumableSearch
from heuristics.plus.rounds import DrpPlus
from heuristics.settings import HeuristicSettings, Initial
from instances.network.network import Network
from instances.network.plans import Plan, Tour, driven, everyone_skipped, flatten, is_complete
from instances.network.tables import MUST_SERVE
from instances.runtime.budget import Budget, OutOfBudgetError

if TYPE_CHECKING:
    from heuristics.days.search import DaySearch

_STALL_WITH_ONE_CUSTOMER = 100  # the first step tries every robot, so no search needs to go on for long


@dataclass(frozen=True)
class Outcome:
    """What a search found.

    Attributes
    ----------
    plan
        The best plan, at its true cost. None if the search found none, which proves nothing.
    statistics
        Plain data, with the columns of the paper's Table 2.
    pool
        Good tours that the search met, those of the plan among them, with their true costs.
    """

    plan: Plan | None
    statistics: dict[str, Any]
    pool: dict[Tour, int] = field(default_factory=dict)

    @property
    def tours(self) -> tuple[Tour, ...] | None:
        """The tours of the plan, if there is one."""
        return None if self.plan is None else self.plan.tours

    @property
    def cost(self) -> int | None:
        """The cost of the plan, if there is one."""
        return None if self.plan is None else self.plan.cost


def search(
    network: Network,
    settings: HeuristicSettings,
    budget: Budget,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Sequence[Tour] | None = None,
    on_best: OnBest | None = None,
    partition: Partition | None = None,
    brief: bool = False,
) -> Outcome:
    """Run a heuristic until a limit of the settings or the budget ends it.

    Parameters
    ----------
    threads
        Used by `drp-plus`, unless it is given a `destroy`. The paper's methods are sequential.
    start
        Tours to start from. They must serve each customer once, with the robots that there are, but may break other
        rules.
    on_best
        Called on this thread with each plan that is the best so far.
    partition
        Solves set partitioning, for `drp-plus` to combine the routes that it has seen.
    brief
        Whether `drp-plus` stops after its first round, if it has a plan by then.
    """
    began = budget.elapsed()
    if start is not None:
        _check_start(network, start)
    progress = Progress(network, budget, on_best)
    pool = TourPool(progress.scheduler)
    try:
        stopped_by = _run(settings, progress, pool, np.random.default_rng(seed), threads, start, partition, brief)
    except OutOfBudgetError:
        if budget.stop_reason is None:  # raised by the caller's `on_best`
            raise
        stopped_by = budget.stop_reason
    statistics = _statistics(settings, progress, stopped_by, began)
    return Outcome(progress.best, statistics, pool.costs | pool.with_costs(progress.best_tours))


def resumable_search(
    network: Network,
    budget: Budget,
    *,
    seed: int,
    threads: int,
    start: Sequence[Tour] | None,
    seen: Sequence[Tour] | None,
    on_best: OnBest,
    partition: Partition,
    repeatable: bool,
) -> "ResumableSearch | DaySearch":
    """Return a run of drp-plus that its caller advances. Raises OutOfBudgetError.

    The network must pass `can_be_searched`. If `start` comes from drp-plus, `seen` are the tours of that run's pool.
    """
    rng, progress = np.random.default_rng(seed), Progress(network, budget, on_best)
    pool = TourPool(progress.scheduler)
    pool.add(seen or (), budget)
    if start is not None:
        progress.offer(start)
    if network.reloads:
        from heuristics.days.search import DaySearch

        return DaySearch(
            progress, pool, HeuristicSettings(iterations=sys.maxsize if repeatable else None), rng, threads
        )
    state = _first_state(progress, rng, start, "ci")
    is_annealed = seen is not None
    return ResumableSearch(
        state, progress, pool, rng, threads, partition, is_annealed=is_annealed, repeatable=repeatable
    )


def can_be_searched(network: Network) -> bool:
    """Return whether there are customers and robots, and each customer who must be served has a window."""
    has_a_way = (np.diff(network.nodes.first_window) > 0) | (network.nodes.skip_cost != MUST_SERVE)
    return bool(network.n_customers and has_a_way.all() and network.fleets.count.any())


def _first_state(
    progress: Progress, rng: np.random.Generator, start: Sequence[Tour] | None, construction: Initial
) -> SearchState:
    network, budget = progress.network, progress.budget
    state = SearchState(network, build_problem_data(network, budget), budget, rng)
    if start is None:
        initial_solution(state, construction)
        if state.feasible:
            progress.offer(state.tours())
    else:
        state.load(start)
    return state


def _run(
    settings: HeuristicSettings,
    progress: Progress,
    pool: TourPool,
    rng: np.random.Generator,
    threads: int,
    start: Sequence[Tour] | None,
    partition: Partition | None,
    brief: bool,
) -> str:
    """Build or load a first solution, and search from it. Return what ended the search. Raises OutOfBudgetError."""
    network = progress.network
    n = network.n_customers
    if start is not None or n == 0:
        progress.offer(start or ())
    if not can_be_searched(network):
        progress.offer(everyone_skipped(network))
        return "finished"
    if network.reloads:
        from heuristics.days.search import DaySearch  # no other run should pay for loading it

        assert settings.label == "drp-plus", "the other heuristics have refused"
        return DaySearch(progress, pool, settings, rng, threads, is_brief=brief).run()

    state = _first_state(progress, rng, start, settings.method if settings.method in ("ci", "si") else settings.initial)
    if settings.method in ("ci", "si"):
        return "finished"

    if n == 1:
        settings = replace(settings, stall=_STALL_WITH_ONE_CUSTOMER)
    if settings.destroy is not None:
        from heuristics.plus.one_destroy import OneDestroy  # no other run should pay for loading it

        return OneDestroy(state, progress, pool, settings, rng).run()
    if settings.method == "drp-plus":
        return (FirstRound if brief else DrpPlus)(state, progress, pool, settings, rng, threads, partition).run()
    step = DestroyAndRepair(state, progress, settings, rng)
    if settings.method == "drp":
        return coordinated_destroy_and_repair(road_distances(network), step, settings, progress, rng)
    return random_destroy_and_repair(road_distances(network), step, settings.destroy_size(n), rng)


def _statistics(settings: HeuristicSettings, progress: Progress, stopped_by: str, began: float) -> dict[str, Any]:
    first, best = progress.first, progress.best
    return {
        "method": settings.method,
        **({} if settings.destroy is None else {"destroy": settings.destroy_name}),
        "first_cost_s": None if first is None else first.cost,
        "first_routes": None if first is None else len(driven(progress.network, first.tours)),
        "final_cost_s": None if best is None else best.cost,
        "final_routes": None if best is None else len(driven(progress.network, best.tours)),
        "destroys": progress.steps,
        "diversifications": progress.diversifications,
        **({} if progress.round_counts is None else asdict(progress.round_counts)),
        "stopped_by": stopped_by,
        "best_found_s": None if best is None else progress.improved_at_s - began,
        "seconds": progress.budget.elapsed() - began,
    }


def _check_start(network: Network, start: Sequence[Tour]) -> None:
    """Kernels check no index, so refuse what would lead them astray. Users' plans get their messages earlier."""
    fleets, first, customers = flatten(start)
    if (fleets < 0).any() or (customers < 0).any() or not is_complete(network, fleets, first, customers):
        raise ValueError("a start must serve each customer once, with the robots that there are and no empty route")
