"""The steps of `replan`."""

import contextlib

from adrrpt_mip.runs.heuristic_search import partition_on_demand
from adrrpt_mip.runs.replanning.incumbents import Incumbents, still_a_plan
from adrrpt_mip.runs.replanning.prices import ChangePrices
from adrrpt_mip.runs.replanning.yesterday import Yesterday
from adrrpt_mip.runs.run import EndReason, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from adrrpt_mip.runs.steps import take_steps
from heuristics.mending.old_plan import Mended
from heuristics.mending.search import MendingSearch
from heuristics.mending.timetabler import Timetabler
from instances.network.network import Network
from instances.runtime.budget import Budget, OutOfBudgetError

_SPARE_SHARE, _MOST_SPARE_S = 0.08, 0.8  # of the time limit, for writing the result and ending the process
_SPARE_ADOPTIONS = 2  # the last plan may share no route with the first, whose time is the estimate
_ADOPT_EVERY_S, _ADOPTING_SHARE = 2.0, 0.05


def mend_the_plan(run: Run, yesterday: Yesterday, prices: ChangePrices, iterations: int | None) -> EndReason:
    """Take all the steps of a run that mends an old plan."""
    run.plans.fallback = still_a_plan(run, yesterday)

    def search(networks: RunNetworks) -> EndReason:
        with run.context.log.phase("search"):
            return _search(run, networks.real, yesterday, prices, iterations)

    return take_steps(run, search)


def _search(
    run: Run, network: Network, yesterday: Yesterday, prices: ChangePrices, iterations: int | None
) -> EndReason:
    old = yesterday.old_plan(prices, network.skippable.tolist())
    timetabler = Timetabler(network, old)
    incumbents = Incumbents(run, yesterday, prices, timetabler)
    whole = run.context.budget
    budget = whole.part(whole.remaining() - min(_MOST_SPARE_S, _SPARE_SHARE * whole.seconds))
    search = MendingSearch(
        network,
        old,
        timetabler,
        budget,
        seed=run.options.seed,
        iterations=iterations,
        partition=partition_on_demand,
        on_best=_PacedAdoption(incumbents, budget),
    )
    with contextlib.suppress(OutOfBudgetError):
        search.run()
    reason: EndReason = budget.stop_reason or "finished"
    run.context.log.statistics["replan"] = search.statistics()
    if search.best is not None:
        incumbents.adopt(search.best)
    return reason


class _PacedAdoption:
    """Adopts the first plan at once, and later ones every few seconds, since walks and rides take time to find.

    It ends the search's budget early enough for the last plan to be adopted within the run's.
    """

    def __init__(self, incumbents: Incumbents, budget: Budget) -> None:
        self._incumbents, self._budget = incumbents, budget
        self._due_s: float | None = None

    def __call__(self, plan: Mended) -> None:
        began = self._budget.elapsed()
        if self._due_s is not None and began < self._due_s:
            return
        self._incumbents.adopt(plan)
        took_s = self._budget.elapsed() - began
        if self._due_s is None:
            self._budget.seconds -= _SPARE_ADOPTIONS * took_s
        self._due_s = began + max(_ADOPT_EVERY_S, took_s / _ADOPTING_SHARE)
