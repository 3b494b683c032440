"""The restricted master LP: the relaxation of set partitioning over the columns at hand."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.robot_rows import RobotColumns, robot_columns
from adrrpt_mip.formulations.routes.master.rows import MasterRow, coefficients, sides
from adrrpt_mip.formulations.routes.master.simplex.program import LinearProgram, Probes
from adrrpt_mip.formulations.routes.master.simplex.sparse import Sparse, lines_of, transposed, visits_and_lines
from adrrpt_mip.formulations.routes.master.simplex.tableau import BASIC, Statuses
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from instances.network.plans import required_visits
from instances.runtime.jit import F64, Flags


class Basis(NamedTuple):
    """The status of each column, and of each row's slack. The customers' rows come first."""

    columns: Statuses
    rows: Statuses
    robots: Statuses = np.zeros(0, np.int8)


class MasterState(NamedTuple):
    """All that it takes to rebuild a master LP. With a basis, its next solve starts from there."""

    columns: Columns
    rows: tuple[MasterRow, ...]
    basis: Basis | None = None

    def with_row(self, row: MasterRow) -> "MasterState":
        """Return it with one more row, whose slack joins the basis."""
        basis = None if self.basis is None else self.basis._replace(rows=np.append(self.basis.rows, np.int8(BASIC)))
        return MasterState(self.columns, (*self.rows, row), basis)


def constraint_matrix(columns: Columns, rows: Sequence[MasterRow], n_customers: int) -> Sparse:
    """Return the coefficients by column, where the customers' rows come first."""
    return visits_and_lines(columns.first, columns.customers, n_customers, coefficients(rows, columns))


def robots_matrix(robots: RobotColumns, rows: Sequence[MasterRow], n_customers: int) -> Sparse:
    """Return the same of the robots' variables."""
    no_visits = np.zeros(len(robots.rows) + 1, np.int64), np.zeros(0, np.int32)
    return visits_and_lines(*no_visits, n_customers, robots.coefficients(rows))


class MasterLp:
    """The LP min cost . x over x >= 0, with each customer visited once and `rows` kept.

    Attributes
    ----------
    columns, rows
        What the LP holds now, besides the customers' rows.
    feasible, value, primal, duals
        Of the last solve. The customers' duals come first. If the LP was infeasible, `duals` is a Farkas ray: weights
        for a sum of the rows that asks for a positive amount, to which no column adds.
    robots
        The value of each reloading fleet's variable, by fleet. The solver has those variables before the columns.
    """

    def __init__(self, n_customers: int, snapshot: MasterState, work_limit: WorkLimit) -> None:
        self.n_customers, self._work_limit = n_customers, work_limit
        self.feasible, self.value = False, math.inf
        self.primal, self.duals, self._reduced_costs = np.zeros(0), np.zeros(0), np.zeros(0)
        self.robots: dict[int, float] = {}
        self.load(snapshot)

    def load(self, snapshot: MasterState) -> None:
        """Replace the whole LP."""
        self._lp = LinearProgram(*sides(snapshot.rows, self.n_customers), self._work_limit)
        self.columns, self.rows = Columns.of(), snapshot.rows
        self._robots = robot_columns(self.rows)
        self._n_robots = len(self._robots.rows)
        if self._n_robots:
            self._lp.add_columns(robots_matrix(self._robots, self.rows, self.n_customers), self._robots.cost)
        self._fingerprints = self.columns.fingerprint
        is_new = self._are_new(snapshot.columns)
        self._append(snapshot.columns if is_new.all() else snapshot.columns[is_new])
        if snapshot.basis is not None:
            self._lp.set_basis(np.append(snapshot.basis.robots, snapshot.basis.columns[is_new]), snapshot.basis.rows)

    def snapshot(self, columns: Flags | None = None, rows: Flags | None = None) -> MasterState:
        """Return the solved LP, or the part of it that is flagged, with what that has of the basis."""
        of_columns, of_rows = self._lp.basis
        of_robots, of_columns = of_columns[: self._n_robots], of_columns[self._n_robots :]
        rows = np.ones(len(self.rows), np.bool_) if rows is None else rows
        basis = Basis(
            of_columns if columns is None else of_columns[columns], of_rows[self._with_customers(rows)], of_robots
        )
        kept = self.columns if columns is None else self.columns[columns]
        return MasterState(kept, tuple(itertools.compress(self.rows, rows)), basis)

    def without_slack_cuts(self, columns: Flags | None = None) -> MasterState:
        """Return `snapshot`, less the cuts that do not bind."""
        return self.snapshot(columns, ~self._slack_cuts())

    def drop_slack_cuts(self, columns: Flags | None = None) -> None:
        """Take the cuts that do not bind out of the solved LP, and keep only these columns, if any are given.

        Basic columns may go too. The LP keeps the rest of its basis, and must be solved again.
        """
        columns = np.ones(len(self.columns), np.bool_) if columns is None else self._with_singles(columns)
        self._keep(columns, ~self._slack_cuts())

    def shrink(self, columns: Flags) -> None:
        """Keep only these columns, which include the basic ones, and the solution with them."""
        columns = self._with_singles(columns)
        self._keep(columns, np.ones(len(self.rows), np.bool_))
        self.primal, self._reduced_costs = self.primal[columns], self._reduced_costs[columns]

    def _with_singles(self, columns: Flags) -> Flags:
        """Routes of one customer are never dropped, for they limit the duals.

        Without them a round of cuts can make a large LP all but infeasible, and its bases very ill-conditioned.
        """
        is_single = self.columns.lengths == 1
        if self.columns.spans is not None:  # a customer has many routes with times, and one of them will do
            singles = np.flatnonzero(is_single & self.columns.spans.any(axis=1))
            is_single[singles] = False
            is_single[singles[np.unique(self.columns.customers[self.columns.first[singles]], return_index=True)[1]]] = (
                True
            )
        return np.where(is_single, True, columns)

    def _keep(self, columns: Flags, rows: Flags) -> None:
        self._lp.keep(np.append(np.ones(self._n_robots, np.bool_), columns), self._with_customers(rows))
        self.rows = tuple(itertools.compress(self.rows, rows))
        if not columns.all():
            self.columns, self._fingerprints = self.columns[columns], self._fingerprints[columns]

    def _with_customers(self, rows: Flags) -> Flags:
        return np.append(np.ones(self.n_customers, np.bool_), rows)

    def _slack_cuts(self) -> Flags:
        _, slack_is_basic = self.basic()
        return np.array([row.is_cut for row in self.rows], np.bool_) & slack_is_basic

    def basic(self) -> tuple[Flags, Flags]:
        """Return which columns, and the slacks of which of `rows`, are in the basis."""
        of_columns, of_rows = self._lp.basis
        return of_columns[self._n_robots :] == BASIC, of_rows[self.n_customers :] == BASIC

    def mean_route_cost(self) -> float:
        """Return what a route of the last solution costs."""
        return self.value / max(1.0, float(self.primal.sum()))

    def reduced_costs(self) -> F64:
        """Return the columns' reduced costs at the last solve."""
        return self._reduced_costs

    def add_columns(self, columns: Columns) -> int:
        """Add those of the columns that are new, and return how many they are."""
        if not len(columns):
            return 0
        is_new = self._are_new(columns)
        self._append(columns if is_new.all() else columns[is_new])
        return int(is_new.sum())

    def _are_new(self, columns: Columns) -> Flags:
        """Return which columns are neither in the LP nor copies of earlier ones."""
        n_known = len(self._fingerprints)
        is_first = np.zeros(n_known + len(columns), np.bool_)
        is_first[np.unique(np.append(self._fingerprints, columns.fingerprint), return_index=True)[1]] = True
        return is_first[n_known:]

    def _append(self, new: Columns) -> None:
        if len(new):
            self._lp.add_columns(constraint_matrix(new, self.rows, self.n_customers), new.cost)
            self.columns = Columns.join([self.columns, new])
            self._fingerprints = np.append(self._fingerprints, new.fingerprint)

    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        """Add rows after those that the LP has."""
        if rows:
            self._lp.add_rows(self._by_row(rows), *sides(rows, n_customers=0))
            self.rows = (*self.rows, *rows)

    def _by_row(self, rows: Sequence[MasterRow]) -> Sparse:
        by_column = coefficients(rows, self.columns)
        if self._n_robots:
            by_column = np.vstack([self._robots.coefficients(rows), by_column])
        return transposed(lines_of(by_column), len(rows))

    def solve(self) -> None:
        """Solve the LP. Raises OutOfBudgetError if the budget ends first, and SolverError if the solver gives up."""
        if not len(self.columns):
            self.feasible, self.value = False, math.inf
            self.duals = np.append(required_visits(self.n_customers), np.zeros(len(self.rows)))
            return
        self.feasible = self._lp.solve()
        self.value, self.duals = self._lp.value, self._lp.duals
        if self.feasible:
            primal, n_robots = self._lp.primal, self._n_robots
            self.primal, self._reduced_costs = primal[n_robots:], self._lp.reduced_costs[n_robots:]
            self.robots = {row.fleet: float(primal[k]) for k, row in enumerate(self._robots.rows)}

    def probing(self, rows: Sequence[MasterRow]) -> Probes:
        """Return a means to estimate what limits on one of these rows would add to the solved LP. It proves nothing."""
        return self._lp.probing(self._by_row(rows))

    def fix(self, column: int) -> None:
        """Force a column into the solution, until the next `load`."""
        self._lp.set_lower(self._n_robots + column, 1.0)

    def support(self) -> tuple[Columns, F64]:
        """Return the columns with a positive value, and their values."""
        positive = self.primal > 1e-6
        return self.columns[np.flatnonzero(positive)], self.primal[positive]
