"""Sets up the root of the route formulation, and searches from it."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.lp import MasterState
from adrrpt_mip.formulations.routes.master.robot_rows import moment_rows
from adrrpt_mip.formulations.routes.master.rows import FlowRow, MasterRow, RobotsRow, node_set
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph import build_graph
from adrrpt_mip.formulations.routes.pricing.link_pricer import LinkPricer
from adrrpt_mip.formulations.routes.pricing.state import PricingState
from adrrpt_mip.formulations.routes.pricing.timed.clock import Clock
from adrrpt_mip.formulations.routes.tree.search import Tree
from adrrpt_mip.formulations.scip.parameters import check_users_parameters
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.simple_bound import simple_bound
from adrrpt_mip.formulations.turns import Turns
from adrrpt_mip.results.context import RunContext
from instances.network.network import Network
from instances.network.plans import Plan, Tour, everyone_skipped
from instances.runtime.budget import OutOfBudgetError

_FIRST_MOMENTS = 24  # of each fleet that reloads, spread over the day


def solve_routes(network: Network, settings: ModelSettings, context: RunContext, turns: Turns | None = None) -> None:
    """Solve from the incumbent, if any, and report plans and bounds to the context until done or out of budget."""
    bounds, log = context.bounds, context.log
    if not network.n_customers:
        bounds.offer(Plan((), 0), "routes")
        bounds.raise_bound(math.inf, "routes")
        return
    if bounds.incumbent is not None:
        log.note_start(accepted=True)  # its routes are columns, and no row can forbid them
    check_users_parameters(settings)
    with suppress(OutOfBudgetError):
        with log.phase("model"):
            first_bound = simple_bound(network)
            bounds.raise_bound(first_bound, "simple")
            pricer = _pricer_over_links(network, WorkLimit(context.budget, settings.threads))
            first_master = _first_master(network, bounds.tours or ())
            tree = Tree(pricer, settings, context, turns or Turns())
        tree.search(first_master, first_bound)


def _pricer_over_links(network: Network, work_limit: WorkLimit) -> LinkPricer:
    """Return the root's first pricer. Raises OutOfBudgetError."""
    budget, graphs = work_limit.budget, []
    for fleet in np.flatnonzero(network.fleets.count).tolist():
        budget.check()
        graphs.append(build_graph(network, fleet))
    budget.check()
    clock = Clock(network, tuple(graphs), budget)
    return LinkPricer(PricingState(network, work_limit), tuple(graphs), clock, true_costs=False)


def _first_master(network: Network, start: Sequence[Tour]) -> MasterState:
    """Return the fleets' rows (3), and as columns the start and each customer alone. They are costed later."""
    n, fleets, rules = network.n_customers, network.fleets, network.rules
    counts, reloading = fleets.count.tolist(), np.flatnonzero(fleets.reloads).tolist()
    depot, customers, no_nodes = node_set([n], n), node_set(np.arange(n), n), node_set(np.arange(0), n)
    rows: list[MasterRow] = [
        RobotsRow(no_nodes, no_nodes, upper=counts[fleet], fleet=fleet, cost=int(fleets.robot_cost[fleet]))
        for fleet in reloading
    ]
    most_routes = enumerate(fleets.most_routes.tolist())
    rows += [FlowRow(depot, customers, upper=most, fleet=fleet) for fleet, most in most_routes if 0 < most < n]
    moments = np.unique(np.linspace(rules.start, rules.end, _FIRST_MOMENTS + 2, dtype=np.int64)[1:-1]).tolist()
    for fleet in reloading:
        rows += moment_rows(fleet, moments, n)
    alone = [Tour(fleet, (customer,)) for fleet, count in enumerate(counts) if count for customer in range(n)]
    tours = [*start, *alone, *everyone_skipped(network)]
    return MasterState(Columns.of(tours, [0] * len(tours)), tuple(rows))
