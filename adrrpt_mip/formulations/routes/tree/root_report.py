"""The root's bounds and its last LP, as the result shows them: customers and fleets by id."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY
from adrrpt_mip.formulations.routes.master.cuts import CapacityRow
from adrrpt_mip.formulations.routes.master.robot_rows import robot_columns
from adrrpt_mip.formulations.routes.master.rows import MomentRow, RobotsRow, SubsetRow
from adrrpt_mip.formulations.routes.tree.column_generation import ColumnGeneration
from adrrpt_mip.formulations.routes.tree.root_lps import PricedLp
from adrrpt_mip.results.bounds import round_bound
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.root_lp import ROOT_LP, RootColumn, RootCut, RootDual, RootLp
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.problem.clock import format_clock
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
        cuts, duals, columns = (
            list(_cuts(network, lp)),
            list(_duals(network, lp)),
            [*_columns(network, lp), *_robots(network, lp)],
        )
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
    fleets, counts = network.instance.fleet, network.fleets.count.tolist()
    of_fleet: dict[int, float] = {}
    others = []
    for position, (row, dual) in enumerate(zip(lp.master.rows, duals[n:], strict=True)):
        if isinstance(row, MomentRow):
            others.append(RootDual("moment", f"{fleets[row.fleet].id} at {format_clock(row.time)}", 0.0, dual))
        elif row.is_cut:
            continue
        elif row.fleet >= 0 and row.fleet not in of_fleet and (row.lower, row.upper) == (-math.inf, counts[row.fleet]):
            of_fleet[row.fleet] = dual
        else:  # a branch, whose other side has no cheaper plan
            others.append(RootDual("row", f"branch_{position}", float(row.lower if dual > 0 else row.upper), dual))
    for number, fleet in enumerate(fleets):
        yield RootDual("fleet", fleet.id, float(counts[number]), of_fleet.get(number, 0.0))
    yield from sorted(other for other in others if other.dual)


def _columns(network: Network, lp: PricedLp) -> Iterator[RootColumn]:
    used = np.flatnonzero(lp.primal > _LEAST_VALUE)
    columns, fleet_ids = lp.master.columns[used], [*(fleet.id for fleet in network.instance.fleet), None]
    reloads = [*network.fleets.reloads.tolist(), False]
    for k, (tour, value) in enumerate(zip(columns.tours(), lp.primal[used].tolist(), strict=True)):
        customers = [network.node_ids[customer] for customer in tour.customers]
        times = columns.spans[k, [LEAVE, READY]].tolist() if columns.spans is not None and reloads[tour.fleet] else []
        yield RootColumn(fleet_ids[tour.fleet], customers, int(columns.cost[k]), value, *times)


def _robots(network: Network, lp: PricedLp) -> Iterator[RootColumn]:
    """Yield the robots of each fleet that reloads, as a column with no customers: the fewest that its rows allow."""
    columns = lp.master.columns
    for limit in robot_columns(lp.master.rows).rows:
        rows = [row for row in lp.master.rows if row.fleet == limit.fleet]
        needed = [0.0, *(row.lower for row in rows if isinstance(row, RobotsRow))]
        if columns.spans is not None:
            own = np.flatnonzero((columns.fleet == limit.fleet) & (lp.primal > 0))
            times = np.array([row.time for row in rows if isinstance(row, MomentRow)])[:, None]
            is_out = (columns.spans[own, LEAVE] <= times) & (times < columns.spans[own, READY])
            needed += (is_out @ lp.primal[own]).tolist()
        if max(needed) > _LEAST_VALUE:
            yield RootColumn(network.instance.fleet[limit.fleet].id, [], limit.cost, float(max(needed)))


def _flow(network: Network, lp: PricedLp) -> Iterator[dict[str, Any]]:
    n, used = network.n_customers, np.flatnonzero(lp.primal > _LEAST_VALUE)
    columns, values = lp.master.columns[used], lp.primal[used]
    for number, fleet in enumerate(network.instance.fleet):
        ids = [*network.node_ids[:n], fleet.depot]
        flow = columns.flow(values * (columns.fleet == number), n)
        for i, j in np.argwhere(flow > _LEAST_FLOW).tolist():
            yield {"fleet": fleet.id, "origin": ids[i], "destination": ids[j], "value": float(flow[i, j])}
