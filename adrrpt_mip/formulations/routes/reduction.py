"""What a gap rules out: a route whose reduced cost exceeds it is in no better plan."""

import contextlib
import math

import numpy as np

from adrrpt_mip.formulations.routes.allowance import WORK_PER_SECOND, TooMuchWorkError
from adrrpt_mip.formulations.routes.columns import Columns
from adrrpt_mip.formulations.routes.cuts import with_full_memory
from adrrpt_mip.formulations.routes.master import Master, Snapshot
from adrrpt_mip.formulations.routes.node import Generator, Node, Proof
from adrrpt_mip.formulations.routes.pricer import Graphs
from adrrpt_mip.formulations.routes.rows import ALL_FLEETS, FlowRow, coefficients

MOST_LISTED = 3_000_000
_RETRY_AT = 0.75  # of the gap at the last attempt


def room_below(cutoff: float, proof: Proof) -> float:
    """Return a reduced cost that no route of a plan cheaper than `cutoff` reaches. Costs are whole seconds."""
    return cutoff - 1 - proof.bound + 0.01 + 1e-9 * cutoff


def reduce_node(generator: Generator, node: Node, master: Master, proof: Proof, *, insist: bool = False) -> bool:
    """Drop the links or routes that the gap rules out, and list all routes if they are few. Return if the LP changed."""
    gap = room_below(generator.cutoff, proof)
    if isinstance(node.space, Columns):
        node.space = node.space[proof.prices.reduced_costs(node.space) < gap]
        return _keep(master, proof.prices.reduced_costs(master.columns) < gap)
    if gap == math.inf or gap > node.reduced_at_gap * (0.97 if insist else _RETRY_AT):
        return False
    node.reduced_at_gap, pricer, allowance = gap, generator.pricer, generator.allowance
    # An attempt may fail, so it gets only a share of the work that has been done anyway.
    share = 0.1 * WORK_PER_SECOND + min(allowance.used / 3, 10 * WORK_PER_SECOND) / (1 + node.depth) + 3 * proof.work
    routes = None
    with contextlib.suppress(TooMuchWorkError):
        with allowance.at_most(share + 10 * proof.work):
            searches = pricer.searches_within(node.space, proof.prices, gap)
            node.space = tuple(search.useful_graph() for search in searches)
        with allowance.at_most(share * (1 + insist)):
            routes = pricer.routes_within(searches, gap, MOST_LISTED) if MOST_LISTED else None
    if routes is None:
        return _keep(master, _on_graphs(master.columns, node.space, master.n_customers))

    # Another order of the same customers can stand in for a route, as long as the branching cannot tell them apart.
    branches = [row for row in master.rows if not row.is_cut]
    node.space = routes = routes.cheapest_of_each_set(coefficients(branches, routes))
    generator.statistics["listed_routes"] = max(generator.statistics.get("listed_routes", 0), len(routes))
    best = np.argsort(proof.prices.reduced_costs(routes), kind="stable")[: 4 * master.n_customers + len(master.rows)]
    master.load(Snapshot(routes[best], tuple(map(with_full_memory, master.rows))))
    return True


def without_arcs(space: Graphs | Columns, row: FlowRow) -> Graphs | Columns:
    """Return the space less the arcs of a row, if the row forbids them."""
    if row.upper > 0:
        return space
    if isinstance(space, Columns):
        return space[coefficients([row], space)[:, 0] == 0]
    return tuple(
        graph.keep(~(row.tails[graph.tail] & row.heads[graph.head]))
        if row.fleet in (ALL_FLEETS, graph.fleet)
        else graph
        for graph in space
    )


def _on_graphs(columns: Columns, graphs: Graphs, n_customers: int) -> np.ndarray:
    route, tails, heads = columns.arcs(n_customers)
    missing = np.zeros(len(route), np.bool_)
    for graph in graphs:
        present = np.zeros((n_customers + 1, n_customers + 1), np.bool_)
        present[graph.tail, graph.head] = True
        missing |= (columns.fleet[route] == graph.fleet) & ~present[tails, heads]
    return np.bincount(route[missing], minlength=len(columns)) == 0


def _keep(master: Master, columns: np.ndarray) -> bool:
    """Drop the other columns, but for the basic ones, which would cost the LP its basis. Return False: it is solved."""
    columns |= master.basic()[0]
    if not columns.all():
        master.shrink(columns)
    return False
