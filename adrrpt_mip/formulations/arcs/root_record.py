"""The root's LP of an arc model in the instance's own words: customers and fleets by id."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.added_rows import AddedRow
from adrrpt_mip.formulations.arcs.lazy.cut import Cut
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.root_reader import Priced, SolvedLp
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.root_lp import ROOT_LP, RootCut, RootDual, RootLp
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.runtime.jit import F64


def record_root(built: Formulation, solved: SolvedLp | None, last_point: F64 | None, context: RunContext) -> None:
    """Write the last LP with our cuts alone to the log. A presolved model has none, and leaves only its last point."""
    log, graph = context.log, built.graph
    point = last_point if solved is None else solved.point
    if point is not None:
        log.statistics["root_solution"] = _used_arcs(graph, point[: graph.arcs.size])
    if solved is None:
        return
    caveats = {
        "unfinished": "cuts" not in log.root_bounds,
        "relaxed": context.real is not None,
        "modified": context.bounds.modified,
    }
    cuts = [_described(built, added, priced) for added, priced in solved.cuts]
    duals = list(_duals(graph.network, solved))
    holding = [caveat for caveat, holds in caveats.items() if holds]
    log.statistics[ROOT_LP] = RootLp(built.name, solved.value, solved.value, holding, cuts, duals).as_data()
    log.root_rows = [added.row for added, _ in solved.cuts]


def _described(built: Formulation, added: AddedRow, priced: Priced) -> RootCut:
    network, row = built.graph.network, added.row
    described = RootCut(added.family, "user", [], ">=" if priced.dual > 0 else "<=", priced.side, priced.dual)
    if not isinstance(row, Cut):
        return described._replace(terms=_terms(row.variables, row.coefficients))
    meaning = row.meaning
    nodes = np.asarray(meaning.nodes).tolist()
    described = described._replace(
        inequality=meaning.inequality,
        customers=[network.node_ids[node] for node in nodes if node < network.n_customers],
        robots=meaning.robots,
        fleet=None if meaning.fleet is None else network.instance.fleet[meaning.fleet].id,
        resource=meaning.resource,
    )
    # Which of the parallel arcs a cut on a path holds, or which skips a cut holds, is quicker listed than told.
    if meaning.is_path or (row.positions >= built.index.first_skip).any():
        terms = _terms(built.fleet_layer.variables[row.positions], row.coefficients.tolist())
        described = described._replace(terms=terms)
    return described._replace(path=[network.node_ids[node] for node in nodes]) if meaning.is_path else described


def _terms(variables: Any, coefficients: Any) -> dict[str, float]:
    terms: dict[str, float] = {}
    for variable, coefficient in zip(variables, coefficients, strict=True):
        terms[variable.name] = terms.get(variable.name, 0.0) + float(coefficient)
    return terms


def _duals(network: Network, solved: SolvedLp) -> Iterator[RootDual]:
    """Yield the dual of every customer and fleet, and then of the other rows and the bounds that have one."""
    by_name = {row.name: row.dual for row in solved.rows}
    named = set()
    for customer, visits in enumerate(required_visits(network.n_customers).tolist()):
        named.add(row := f"f2_serve_{customer}")
        yield RootDual("customer", network.node_ids[customer], float(visits), by_name.get(row, 0.0))
    for number, fleet in enumerate(network.instance.fleet):
        named.add(row := f"f3_depot_{number}")
        yield RootDual("fleet", fleet.id, float(network.fleets.count[number]), by_name.get(row, 0.0))
    yield from (RootDual("row", *row) for row in solved.rows if row.name not in named)
    yield from (RootDual("bound", *bound) for bound in solved.bounds)


def _used_arcs(graph: Multigraph, values: F64) -> list[dict[str, Any]]:
    network, arcs = graph.network, graph.arcs
    return [
        {
            "fleet": network.instance.fleet[arcs.owner[arc]].id,
            "origin": network.node_ids[arcs.tail[arc]],
            "destination": network.node_ids[arcs.head[arc]],
            "cost_s": int(arcs.cost[arc]),
            "metres": int(arcs.metres[arc]),
            "value": round(float(values[arc]), 9),
        }
        for arc in np.flatnonzero(values > 1e-6)
    ]
