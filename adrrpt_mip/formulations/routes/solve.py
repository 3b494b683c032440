"""Sets up the root of the route formulation, and searches from it."""

import math
from contextlib import suppress

import numpy as np
from pyscipopt import Model

from adrrpt_mip.formulations.parameters import set_users_parameters
from adrrpt_mip.formulations.routes.beside import heuristic_beside
from adrrpt_mip.formulations.routes.columns import Columns
from adrrpt_mip.formulations.routes.graph import build_graph
from adrrpt_mip.formulations.routes.master import Snapshot
from adrrpt_mip.formulations.routes.node import Node
from adrrpt_mip.formulations.routes.rows import FlowRow, node_set
from adrrpt_mip.formulations.routes.tree import Tree
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.formulations.simple_bound import simple_bound
from adrrpt_mip.ledger import Ledger
from instances.budget import OutOfBudgetError
from instances.network.network import Network
from instances.network.tables import Tour


def solve_routes(network: Network, settings: ModelSettings, ledger: Ledger) -> None:
    """Solve from the ledger's plan, if any, and write plans and bounds to it until done or out of budget."""
    if not network.n_customers:
        ledger.offer((), 0, "routes")
        ledger.raise_bound(math.inf, "routes")
        return
    if ledger.tours is not None:
        ledger.statistics["start_accepted"] = True  # its routes are columns, and no row can forbid them
    if settings.scip_params:
        set_users_parameters(Model(), settings)  # a bad one is refused now, not when the first MIP is built
    with suppress(OutOfBudgetError), heuristic_beside(network, settings, ledger) as gifts:
        with ledger.phase("model"):
            bound, graphs = simple_bound(network), []
            ledger.raise_bound(bound, "simple")
            for fleet in np.flatnonzero(network.fleets.count).tolist():
                ledger.budget.check()
                graphs.append(build_graph(network, fleet))
            ledger.budget.check()
            root = Node(_first_master(network, ledger), tuple(graphs), bound)
            tree = Tree(network, settings, ledger, gifts)
        tree.search(root)


def _first_master(network: Network, ledger: Ledger) -> Snapshot:
    """Return the fleets' rows (3), and as columns the start and each customer alone. They are costed later."""
    n, counts = network.n_customers, network.fleets.count.tolist()
    depot, everyone = node_set([n], n), node_set(np.arange(n), n)
    rows = tuple(FlowRow(depot, everyone, upper=count, fleet=k) for k, count in enumerate(counts) if 0 < count < n)
    tours = [*(ledger.tours or ()), *(Tour(k, (c,)) for k, count in enumerate(counts) if count for c in range(n))]
    return Snapshot(Columns.of(tours, [0] * len(tours)), rows)
