"""What the tree asks of pricing. Each node of the tree has a pricer, which stands for the routes that it may use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import ClassVar, NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.rows import FlowRow
from instances.runtime.jit import F64, Flags

MOST_CANDIDATES = 4000  # of one pricing, from which its columns are chosen
OVERLAP = 3  # the columns of one pricing visit each customer about this often

_TOLERANCE, _PRECISION = 1e-5, 1e-12  # the second is a share of the LP's value


class Effort(Enum):
    """How hard a pricing looks for columns. Only EXACT is sure to give a bound."""

    POOL = auto()  # only among the routes that earlier pricings have found
    QUICK = auto()
    CAREFUL = auto()
    EXACT = auto()


class Priced(NamedTuple):
    """Columns of negative reduced cost, and the Lagrangian bound. At a Farkas ray, one above 0 refutes the node."""

    columns: Columns
    bound: float = -math.inf
    labelling_work: int = 0


class Fixing(NamedTuple):
    """What reduced-cost fixing leaves."""

    pricer: "Pricer"
    columns: Flags  # which of the master's columns are still of use


class Enumeration(NamedTuple):
    """Enumerated elementary routes. Scheduling them takes long, so it waits until they are sure to be used."""

    n_routes: int
    at_true_cost: Callable[[], Columns]  # returns those that are still within the gap


class Pricer(ABC):
    """The routes of a node, and a way to search them. The routes never change: fewer of them make a new pricer."""

    needs_limited_memory: ClassVar[bool]  # whether a subset row slows the pricing the more, the more it remembers
    has_timed_labels: ClassVar[bool] = False

    @property
    def heuristic_efforts(self) -> tuple[Effort, ...]:
        """Those to try before an exact pricing, cheapest first."""
        return ()

    def renewed(self) -> "Pricer":
        """Return a pricer of the same routes that has turned out to suit them better, or else this one."""
        return self

    @abstractmethod
    def price(self, duals: Duals, effort: Effort) -> Priced:
        """Return a varied choice of columns of negative reduced cost. The bound is finite only if that was exact."""

    @abstractmethod
    def without_arcs(self, row: FlowRow) -> "Pricer":
        """Return the pricer of the routes that drive none of a row's arcs."""

    @abstractmethod
    def fixing_pays(self, gap: float, last_gap: float, mean_route_cost: float) -> bool:
        """Return whether `fixed` is worth its work at this gap, given the gap at which it was last tried."""

    @abstractmethod
    def fixed(self, duals: Duals, gap: float, columns: Columns) -> Fixing:
        """Drop what only routes with a reduced cost of `gap` or more can use. May raise TooMuchWorkError."""

    @abstractmethod
    def enumerate_routes(self, duals: Duals, gap: float, most: int, branching: Sequence[FlowRow]) -> Enumeration | None:
        """Return the routes whose reduced cost is below `gap`, or None if they are over `most` or a pool already.

        A route may be left out for one that serves the same customers for no more, and meets `branching` alike.
        """

    @abstractmethod
    def all_routes(self) -> Columns | None:
        """Return all the routes at their true cost, if they have been enumerated."""


def pricing_tolerance(duals: Duals, n_customers: int) -> float:
    """Return how far below 0 a reduced cost must be to count. The bound allows for the routes that this hides."""
    if duals.cost_weight:
        return max(_TOLERANCE, _PRECISION * abs(duals.value))
    # A Farkas ray refutes the node only if its value outweighs that allowance.
    return min(_TOLERANCE, max(duals.value, 1e-9) / (4 * n_customers))


def choose_columns(columns: Columns, reduced: F64, tolerance: float, n_customers: int) -> Columns:
    """Return some of the most negative columns, chosen so that they spread over the customers."""
    best = np.flatnonzero(reduced < -tolerance)
    if len(best) > MOST_CANDIDATES:
        best = best[np.argpartition(reduced[best], MOST_CANDIDATES)[:MOST_CANDIDATES]]
    columns = columns[best]
    return columns[columns.varied(reduced[best], n_customers, OVERLAP)]
