"""The steps of a run, in order. An exact solve and a heuristic share all of them but the search.

Any step may be cut short by OutOfBudgetError, MemoryError or KeyboardInterrupt. Nothing is lost then, because each
reports its plans and bounds to the run as it finds them.
"""

import math
from collections.abc import Callable

from adrrpt_mip.runs.diagnosis.causes import prove_by_counting, prove_by_paths
from adrrpt_mip.runs.run import EndReason, Run
from adrrpt_mip.runs.run_networks import RunNetworks
from instances.network.network import exact_network
from instances.network.networks import Networks, build_networks
from instances.transit.transit import build_transit


def take_steps(
    run: Run,
    search: Callable[[RunNetworks], EndReason],
    *,
    exact: bool = False,
    before_links: Callable[[], EndReason | None] = lambda: None,
) -> EndReason:
    """Take the run from its instance to the end of its search.

    Parameters
    ----------
    search
        The last step.
    exact
        Whether it needs the exact network, however long that takes.
    before_links
        What can be done without a network. It ends the run if it returns a reason.
    """
    if not run.instance.customers:
        return _serve_nobody(run)
    if cause := prove_by_counting(run.instance, run.rates):
        return _declare_infeasible(run, cause)
    if all(fleet.count == 0 for fleet in run.instance.fleet):  # so everyone may be skipped
        return _serve_nobody(run)
    if reason := before_links():
        return reason
    networks = prepare_networks(run, exact=exact)
    networks.recost_the_incumbent()
    if cause := prove_by_paths(networks.relaxed, run.context.budget):
        return _declare_infeasible(run, cause)
    networks.refine_for_the_stranded()
    return search(networks)


def prepare_networks(run: Run, *, exact: bool) -> RunNetworks:
    """Work out the journeys and the links."""
    budget, threads = run.context.budget, run.options.threads
    with run.context.log.phase("links"):
        transit = build_transit(run.instance, run.rates, budget)
        if exact:
            network = exact_network(run.instance, transit, budget, threads)
            return RunNetworks(run, Networks(network, network))
        return RunNetworks(run, build_networks(run.instance, transit, budget, threads))


def _serve_nobody(run: Run) -> EndReason:
    run.context.bounds.offer(run.plans.with_everyone_skipped(), "empty")
    run.context.bounds.raise_bound(math.inf, "empty")
    return "proved"


def _declare_infeasible(run: Run, cause: str) -> EndReason:
    run.findings.cause = cause
    run.context.bounds.raise_bound(math.inf, "diagnosis")
    return "proved"
