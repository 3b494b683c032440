"""Stabilised column generation, with a piecewise linear penalty (Ben Amor, Desrosiers and Frangioni, 2009).

With few columns, or with long routes, the master has very many optimal duals, and its own swing from one extreme to
the next. Pricing at them finds useless routes, and a thousand solves may barely move the LP's value. Here the
customers' duals pay for leaving a *centre*, which moves only to duals that seem to give a better bound.

Only heuristic pricings run here, and nothing here is used as a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.lp import Basis, MasterState, constraint_matrix, robots_matrix
from adrrpt_mip.formulations.routes.master.robot_rows import robot_columns
from adrrpt_mip.formulations.routes.master.rows import sides
from adrrpt_mip.formulations.routes.master.simplex.program import LinearProgram
from adrrpt_mip.formulations.routes.master.simplex.sparse import diagonal
from adrrpt_mip.formulations.routes.master.simplex.tableau import AT_LOWER, BASIC
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.graph_pricer import GraphPricer
from adrrpt_mip.formulations.routes.pricing.pricer import Effort
from adrrpt_mip.formulations.scip.failures import SolverError
from instances.runtime.jit import F64, I64

# From each distance to the centre on, as a share of the mean cost of a customer, the penalty's slope grows by so much.
_PIECES = ((0.03, 0.05), (0.1, 0.15), (0.3, math.inf))
_MOST_STEPS, _MOST_WORK = 100, 2 * WORK_PER_SECOND  # of one call, after which the caller looks up
_CUSTOMERS_PER_COLUMN = 50  # a pricing that finds fewer columns than this has found next to nothing
_FAR = 0.01  # visits for each customer: while the penalty stands in for more, the duals are far from optimal
_NO_VISITS = 1e-7


class Centre(NamedTuple):
    """Duals of the customers, and what a customer costs on average."""

    duals: F64
    scale: float

    @classmethod
    def at(cls, duals: Duals, n_customers: int) -> "Centre":
        """Return the centre at these duals."""
        return cls(duals.duals[:n_customers], max(duals.value / n_customers, 1.0))


class Stabilised(NamedTuple):
    """The master with its new columns, and the last centre.

    If `is_priced_out`, these duals are optimal for that master, and the heuristics find next to nothing at them.
    """

    state: MasterState
    duals: Duals
    is_priced_out: bool
    n_solves: int
    n_columns: int


class _ProximalLp:
    """The master, in which a visit may also be bought at a little over the centre's dual, or sold at a little under."""

    def __init__(self, pricer: GraphPricer, state: MasterState, centre: Centre) -> None:
        self._n, self._n_fleets = len(centre.duals), pricer.state.network.n_carriers
        self._rows, self._scale, self.columns = state.rows, centre.scale, Columns.of()
        self._n_trades = 2 * self._n * len(_PIECES)
        self._lp = LinearProgram(*sides(state.rows, self._n), pricer.state.work_limit)
        for _, slope in _PIECES:
            self._lp.add_columns(diagonal(self._n, 1.0), np.zeros(self._n), upper=slope)
            # Were there no limit to selling, a route that pays even at the lowest price would make the LP unbounded.
            self._lp.add_columns(diagonal(self._n, -1.0), np.zeros(self._n), upper=min(slope, 1.0))
        robots = robot_columns(state.rows)
        self._n_others = self._n_trades + len(robots.rows)  # the variables before the routes
        if robots.rows:
            self._lp.add_columns(robots_matrix(robots, state.rows, self._n), robots.cost)
        self.add(state.columns)
        if state.basis is not None:
            of_trades = np.full(self._n_trades, AT_LOWER, np.int8)
            self._lp.set_basis(np.concatenate([of_trades, state.basis.robots, state.basis.columns]), state.basis.rows)
        self.move_to(centre.duals)
        self.traded = self.n_routes = math.inf

    def add(self, columns: Columns) -> None:
        if len(columns):
            self._lp.add_columns(constraint_matrix(columns, self._rows, self._n), columns.cost)
            self.columns = Columns.join([self.columns, columns])

    def move_to(self, centre: F64) -> None:
        costs = [sign * centre + distance * self._scale for distance, _ in _PIECES for sign in (1.0, -1.0)]
        self._lp.set_costs(np.arange(self._n_trades), np.concatenate(costs))

    def solve(self) -> Duals | None:
        """Return the duals, or None if the LP has none. A master that has grown large is then halved."""
        try:
            if not self._lp.solve():
                return None
        except SolverError:  # the master can do without these columns
            return None
        lp, n_others = self._lp, self._n_others
        self.traded, self.n_routes = float(lp.primal[: self._n_trades].sum()), float(lp.primal[n_others:].sum())
        duals = Duals(lp.duals, self._rows, self._n_fleets)
        most = 300 + 3 * lp.n_rows
        if len(self.columns) > 2 * most:
            reduced = lp.reduced_costs[n_others:]
            kept = (reduced <= np.partition(reduced, most)[most]) | (lp.basis[0][n_others:] == BASIC)
            lp.keep(np.append(np.ones(n_others, np.bool_), kept), np.ones(lp.n_rows, np.bool_))
            self.columns = self.columns[kept]
        return duals

    def state(self) -> MasterState:
        of_columns, of_rows = self._lp.basis
        basis = Basis(of_columns[self._n_others :], of_rows, of_columns[self._n_trades : self._n_others])
        return MasterState(self.columns, self._rows, basis)


def generate_near(pricer: GraphPricer, state: MasterState, centre: Centre, *, is_rough: bool) -> Stabilised | None:
    """Generate columns from a centre on, for a while. Return None if the rows cannot be kept, whatever is traded.

    If `is_rough`, only the quickest pricing runs, and it ends once the duals are near the optimal ones. Otherwise that
    pricing gives way there: it misses so much that it would lead the centre astray.
    """
    n, work_limit = len(centre.duals), pricer.state.work_limit
    lp, last_work = _ProximalLp(pricer, state, centre), work_limit.used + _MOST_WORK
    best: Duals | None = None
    least_at_best, n_columns = 0.0, 0
    for step in range(1, _MOST_STEPS + 1):
        if (duals := lp.solve()) is None:
            return None
        new = pricer.price(duals, Effort.QUICK if is_rough or lp.traded > _FAR * n else Effort.CAREFUL).columns
        lp.add(new)
        n_columns += len(new)
        if len(new) < n / _CUSTOMERS_PER_COLUMN and lp.traded < (_FAR * n if is_rough else _NO_VISITS):
            return Stabilised(lp.state(), duals, not is_rough, step, n_columns)

        # Duals are judged by the Lagrangian bound that they would give if no route were better than the known ones.
        least = duals.reduced_costs(new).min(initial=0.0)
        if best is not None:
            least_at_best = best.reduced_costs(new).min(initial=least_at_best)
        if best is None or not len(new) or duals.value - best.value > lp.n_routes * (least_at_best - least):
            best, least_at_best = duals, least
            lp.move_to(best.duals[:n])
        if work_limit.used > last_work and not is_rough:
            break
    return None if best is None else Stabilised(lp.state(), best, False, step, n_columns)


def first_centre(graphs: tuple[PricingGraph, ...], n: int, best_cost: float) -> Centre:
    """Charge each customer the cheapest way in, and its load's share of a trip there and back."""

    def least_by_customer(ends: I64, costs: I64) -> F64:
        least = np.full(n + 1, np.inf)
        np.minimum.at(least, ends, costs.astype(np.float64))
        return least[:n]

    way_in, share = np.full(n, np.inf), np.full(n, np.inf)
    for graph in graphs:
        leaves, returns = graph.tail == graph.depot, graph.head == graph.depot
        out = least_by_customer(graph.head[leaves], graph.cost[leaves])
        back = least_by_customer(graph.tail[returns], graph.cost[returns])
        way_in = np.minimum(way_in, least_by_customer(graph.head, graph.cost))
        share = np.minimum(share, (out + back) * graph.forward.weight[:n] / max(graph.forward.capacity, 1))
    guess: F64 = np.nan_to_num(way_in, posinf=0) + np.nan_to_num(share, posinf=0)
    if best_cost < np.inf:  # optimal duals add up to a little less than a good plan
        guess *= 0.95 * best_cost / max(guess.sum(), 1.0)
    return Centre(guess, max(guess.mean(), 1.0))
