"""A lower bound on the cost of each leg, for an instance whose links would take gigabytes. No pair is left out."""

from typing import NamedTuple

import numpy as np

from instances.network.tables import Fleets, Nodes, fleets_of, nodes_of
from instances.problem.cost_model import Rates, path_cost, total_cost
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.runtime.threads import on_threads
from instances.transit.bags import ARRIVE, DOMINATED, LEAVE, PATH_COST, PLACE
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.scanner import Scanner
from instances.transit.transit import Transit, build_transit

_ORIGINS_A_BLOCK = 100


class LeastCosts(NamedTuple):
    """What a `Network` has under the same names.

    `least_cost` is at most that of the exact network. It is less where only the range or the day forbids the last walk
    of a cheaper journey.
    """

    n_customers: int
    n_nodes: int
    nodes: Nodes
    fleets: Fleets
    least_cost: I32


def least_costs(instance: Instance, rates: Rates, budget: Budget, threads: int = 1) -> LeastCosts:
    """Scan from every node, and keep one number for each pair. Raises OutOfBudgetError."""
    transit, n = build_transit(instance, rates, budget), len(instance.customers)
    # The costs take the place of the metres, which no scan reads. A second table would double the memory.
    table = transit.walks.direct_m
    from_stops = _walk_costs(transit, np.ascontiguousarray(transit.walks.egress_m.T))

    def fill(origins: I64) -> None:
        scanner = Scanner(transit)
        for origin in origins.tolist():
            scanner.scan_the_day(origin, budget)
            by_ride = (_costs_to_stops(transit, scanner.arrivals)[:, None] + from_stops).min(axis=0, initial=NO_WAY)
            table[origin] = np.minimum(_walk_costs(transit, table[origin]), by_ride)

    list(on_threads(fill, np.array_split(np.arange(len(table)), 1 + len(table) // _ORIGINS_A_BLOCK), budget, threads))
    np.fill_diagonal(table, NO_WAY)
    table[n:, n:] = NO_WAY
    return LeastCosts(
        n, len(table), nodes_of(instance, rates), fleets_of(instance, transit.rules, transit.rates), table
    )


def _walk_costs(transit: Transit, metres: I32) -> I64:
    """Return the costs of some walks; NO_WAY where there is none."""
    wide = metres.astype(np.int64)
    seconds = walk_seconds(transit.rules, wide)
    cost = total_cost(transit.rates, seconds, path_cost(transit.rates, seconds, wide, 0))
    return np.where(metres < NO_WAY, np.minimum(cost, NO_WAY - 1), NO_WAY)


def _costs_to_stops(transit: Transit, arrivals: I32) -> I64:
    """Return the least cost of getting off at each stop; NO_WAY where no ride leads."""
    kept = arrivals[arrivals[:, PLACE] != DOMINATED].astype(np.int64)
    costs = np.full(transit.walks.egress_m.shape[1], NO_WAY, np.int64)
    np.minimum.at(
        costs, kept[:, PLACE], total_cost(transit.rates, kept[:, ARRIVE] - kept[:, LEAVE], kept[:, PATH_COST])
    )
    return costs
