"""The route formulation: F-ADRRPT decomposed by robot, solved by branch-cut-and-price. See docs/routes.md."""

import contextlib
import math

import numpy as np

from adrrpt_mip.formulations.routes.columns import Columns
from adrrpt_mip.formulations.routes.graph import Graph, build_graph
from adrrpt_mip.formulations.routes.master import Snapshot
from adrrpt_mip.formulations.routes.node import Node
from adrrpt_mip.formulations.routes.plans import heuristic_beside
from adrrpt_mip.formulations.routes.rows import FlowRow, node_set
from adrrpt_mip.formulations.routes.tree import Tree
from adrrpt_mip.formulations.settings import ModelSettings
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
    with contextlib.suppress(OutOfBudgetError), heuristic_beside(network, settings, ledger) as gifts:
        with ledger.phase("model"):
            graphs = []
            for fleet in np.flatnonzero(network.fleets.count).tolist():
                ledger.budget.check()
                graphs.append(build_graph(network, fleet))
            root = Node(_first_master(network, ledger), tuple(graphs), _cheapest_arrivals(graphs, network.n_customers))
            ledger.raise_bound(root.bound, "routes")
            tree = Tree(network, settings, ledger, gifts)
        tree.search(root)


def _first_master(network: Network, ledger: Ledger) -> Snapshot:
    """Return the fleets' rows (3), and as columns the start and each customer alone. They are costed later."""
    n, counts = network.n_customers, network.fleets.count.tolist()
    depot, everyone = node_set([n], n), node_set(np.arange(n), n)
    rows = tuple(FlowRow(depot, everyone, upper=count, fleet=k) for k, count in enumerate(counts) if 0 < count < n)
    tours = [*(ledger.tours or ()), *(Tour(k, (c,)) for k, count in enumerate(counts) if count for c in range(n))]
    return Snapshot(Columns.of(tours, [0] * len(tours)), rows)


def _cheapest_arrivals(graphs: list[Graph], n_customers: int) -> float:
    """Return a first bound: every customer is reached by some link."""
    cheapest = np.full(n_customers + 1, np.inf)
    for graph in graphs:
        np.minimum.at(cheapest, graph.head, graph.cost.astype(np.float64))
    return float(cheapest.sum())
