"""The read-only tables that all threads of a search share."""

import numpy as np

from heuristics.core.records import FLEET, Ground
from instances.budget import Budget
from instances.network.network import Network
from instances.network.tables import NO_WAY

_NEAR = 100
_BLOCK = 256


def build_ground(network: Network, budget: Budget) -> Ground:
    """Return the tables of a network with at least one customer. Raises OutOfBudgetError."""
    n = network.n_customers
    dearest = np.int32(min(network.links.cost.max(initial=1), NO_WAY - 1))
    cost = np.minimum(network.least_cost, dearest)
    np.fill_diagonal(cost, 0)
    cost_into = np.empty_like(cost)
    near = np.empty((n, min(n, _NEAR)), np.int32)
    for begin in range(0, len(cost), _BLOCK):
        budget.check()
        cost_into[begin : begin + _BLOCK] = cost[:, begin : begin + _BLOCK].T
        rows = np.arange(begin, min(begin + _BLOCK, n))
        apart = np.minimum(cost[rows, :n], cost_into[rows, :n]).astype(np.int64)
        apart[np.arange(len(rows)), rows] = -1
        # Ties go by number, counted from the customer itself: no two values are equal, so every machine agrees.
        apart = apart * n + (np.arange(n) - rows[:, None]) % n
        nearest = np.sort(np.partition(apart, near.shape[1] - 1)[:, : near.shape[1]])
        near[rows] = (nearest + rows[:, None]) % n
    fleets = np.zeros(len(network.fleets.depot), FLEET)
    for name in ("depot", "capacity", "range_m"):
        fleets[name] = getattr(network.fleets, name)
    return Ground(cost, cost_into, near, network.links, fleets)
