"""The root's bounds and its last LP, as the result shows them: customers and fleets by id."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from adrrpt_mip.formulations.routes.master.cuts import CapacityRow
from adrrpt_mip.formulations.routes.master.rows import SubsetRow
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration
from adrrpt_mip.formulations.routes.tree.root_lps import PricedLp
from adrrpt_mip.results.bounds import round_bound
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.root_lp import ROOT_LP, RootColumn, RootCut, RootDual, RootLp
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.runtime.jit import Flags

_LEAST_VALUE = 1e-9  # of a column that is listed
_LEAST_FLOW = 1e-6


class RootReport:
    """Writes to the log what the route model itself has reached, and nothing that another proof left in the run."""

    def __init__(self, generation: ColumnGeneration, context: RunContext) -> None:
        self._network, self._lps, self._bounds = generation.network, generation.root, generation.bounds
        self._context = context
        self._is_written = False

    def note_plain_lp(self) -> None:
        """Record `lp`, if column generation has solved the LP that has no cuts yet."""
        if self._is_solved() and math.isfinite(self._lps.bound):
            self._context.log.root_bounds["lp"] = self._lps.bound

    def write(self, *, root_has_ended: bool) -> None:
        """Record the rest, once: when the search leaves the root, or stops there."""
        if self._is_written:
            return
        self._is_written = True
        lps, log, cutoff = self._lps, self._context.log, self._bounds.cutoff
        cuts_have_ended = lps.cuts_ran_out or root_has_ended or self._is_a_proof(lps.bound)
        if "lp" in log.root_bounds and cuts_have_ended and not lps.cuts_are_skipped:
            if not lps.has_passed(cutoff) and self._is_solved():
                log.root_bounds["cuts"] = lps.bound
            elif lps.last is not None and lps.last.has_converged:
                log.root_bounds["cuts"] = max(lps.last.bound, log.root_bounds["lp"])
        bound = self._bounds.of_the_root
        if math.isfinite(min(bound, cutoff)) and (root_has_ended or self._is_a_proof(bound)):
            log.root_bounds["root"] = min(round_bound(min(bound, cutoff + 1)), cutoff)
        if lps.last is not None:
            self._write_lp(lps.last)

    def _is_solved(self) -> bool:
        last = self._lps.last
        return self._is_a_proof(self._lps.bound) or (last is not None and last.has_converged)

    def _is_a_proof(self, bound: float) -> bool:
        cutoff = self._bounds.cutoff
        return bound >= cutoff or (math.isfinite(bound) and round_bound(bound) >= cutoff)

    def _write_lp(self, lp: PricedLp) -> None:
        network, log = self._network, self._context.log
        caveats = {
            "unfinished": "cuts" not in log.root_bounds,
            "superseded": self._lps.has_passed(self._bounds.cutoff),
            "relaxed": self._context.real is not None,
            "link-costs": not lp.has_true_costs,
            "unconverged": lp.has_true_costs and not lp.has_converged,
            "restricted": lp.is_restricted,
        }
        holding = [caveat for caveat, holds in caveats.items() if holds]
        cuts, duals, columns = list(_cuts(network, lp)), list(_duals(network, lp)), list(_columns(network, lp))
        log.statistics["root_solution"] = list(_flow(network, lp))
        log.statistics[ROOT_LP] = RootLp("routes", lp.value, lp.bound, holding, cuts, duals, columns).as_data()
        log.root_rows = lp.master


def _cuts(network: Network, lp: PricedLp) -> Iterator[RootCut]:
    n = network.n_customers

    def ids(nodes: Flags) -> list[str]:
        return list(itertools.compress(network.node_ids, nodes[:n].tolist()))

    for row, dual in zip(lp.master.rows, lp.duals.duals[n:].tolist(), strict=True):
        if dual and isinstance(row, CapacityRow):
            inside = ids(row.tails)
            yield RootCut(row.family, "capacity", inside, "<=", row.upper, dual, robots=len(inside) - int(row.upper))
        elif dual and isinstance(row, SubsetRow):
            yield _subset_cut(row, dual, network.node_ids)


def _subset_cut(row: SubsetRow, dual: float, ids: Sequence[str]) -> RootCut:
    members = np.flatnonzero(row.weights).tolist()
    memory = None if row.memory[:-1].all() else [ids[node] for node in np.flatnonzero(row.memory).tolist()]
    cut = RootCut("subset-row", "subset-row", [ids[node] for node in members], "<=", row.upper, dual, memory=memory)
    if row.denominator == 2 and row.edges is None:
        return cut
    edges = None if row.edges is None else sorted(set(map(tuple, np.sort(row.edges, axis=1).tolist())))
    return cut._replace(
        inequality="rank-1",
        weights=row.weights[members].astype(np.int64).tolist(),
        denominator=row.denominator,
        edges=None if edges is None else [[ids[one], ids[other]] for one, other in edges],
    )


def _duals(network: Network, lp: PricedLp) -> Iterator[RootDual]:
    """A fleet with a robot for each customer has no row, and so a dual of 0."""
    n, duals = network.n_customers, lp.duals.duals.tolist()
    for customer, visits in enumerate(required_visits(n).tolist()):
        yield RootDual("customer", network.node_ids[customer], float(visits), duals[customer])
    of_fleet = {row.fleet: dual for row, dual in zip(lp.master.rows, duals[n:], strict=True) if not row.is_cut}
    for number, fleet in enumerate(network.instance.fleet):
        yield RootDual("fleet", fleet.id, float(network.fleets.count[number]), of_fleet.get(number, 0.0))


def _columns(network: Network, lp: PricedLp) -> Iterator[RootColumn]:
    used = np.flatnonzero(lp.primal > _LEAST_VALUE)
    columns, fleet_ids = lp.master.columns[used], [*(fleet.id for fleet in network.instance.fleet), None]
    for tour, cost, value in zip(columns.tours(), columns.cost.tolist(), lp.primal[used].tolist(), strict=True):
        customers = [network.node_ids[customer] for customer in tour.customers]
        yield RootColumn(fleet_ids[tour.fleet], customers, cost, value)


def _flow(network: Network, lp: PricedLp) -> Iterator[dict[str, Any]]:
    n, used = network.n_customers, np.flatnonzero(lp.primal > _LEAST_VALUE)
    columns, values = lp.master.columns[used], lp.primal[used]
    for number, fleet in enumerate(network.instance.fleet):
        ids = [*network.node_ids[:n], fleet.depot]
        flow = columns.flow(values * (columns.fleet == number), n)
        for i, j in np.argwhere(flow > _LEAST_FLOW).tolist():
            yield {"fleet": fleet.id, "origin": ids[i], "destination": ids[j], "value": float(flow[i, j])}
