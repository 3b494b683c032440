"""The routes that drp-plus has seen, as the columns of a set-partitioning problem."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from heuristics.incumbent import Incumbent
from instances.budget import Budget
from instances.network.network import Network
from instances.network.scheduler import flatten
from instances.network.tables import UNDRIVABLE, Tour


class Choice(NamedTuple):
    """What set partitioning made of some columns."""

    plan: list[Tour] | None  # None unless it is cheaper than the plan given
    ranking: list[Tour]  # all the columns, the most promising first


class Partition(Protocol):
    """Picks columns that serve each customer once, with the robots that there are. It needs a MIP solver."""

    def __call__(
        self, network: Network, columns: dict[Tour, int], plan: Sequence[Tour] | None, budget: Budget, effort: float
    ) -> Choice:
        """`plan` is among the columns. `effort` bounds the work, in about the time of that many annealing steps."""


def add_columns(incumbent: Incumbent, tours: Sequence[Tour]) -> None:
    """Add the drivable tours to the pool at their true costs. Raises OutOfBudgetError."""
    new = [tour for tour in tours if tour not in incumbent.pool]
    for begin in range(0, len(new), 100):
        part = new[begin : begin + 100]
        costs = incumbent.scheduler.flat_costs(*flatten(part), budget=incumbent.budget).tolist()
        incumbent.pool.update((tour, cost) for tour, cost in zip(part, costs, strict=True) if cost != UNDRIVABLE)


def cheapest_orders(pool: dict[Tour, int]) -> dict[Tour, int]:
    """Return the pool with one tour, the cheapest, for each fleet and set of customers."""
    best = {(tour.fleet, frozenset(tour.customers)): tour for tour in sorted(pool, key=pool.__getitem__, reverse=True)}
    return {tour: pool[tour] for tour in best.values()}
