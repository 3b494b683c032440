"""The Lagrangian bound, which an exact pricing proves at any duals. docs/routes.md derives it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from instances.network.network import Network
from instances.network.plans import required_visits
from instances.runtime.jit import F64, I32, I64

_LOAD_PRICES = 12


class LeastReducedCost(NamedTuple):
    """Lower bounds over the routes of one fleet. Neither is above 0, because a robot may stay at home."""

    per_route: float = 0.0
    per_load: float = 0.0  # for each unit of the route's load, as `visit_weights` scales it
    in_all: float = -math.inf  # for all its routes in one plan together

    def merged(self, other: "LeastReducedCost") -> "LeastReducedCost":
        """Return the bounds over the routes of both."""
        return LeastReducedCost(min(self.per_route, other.per_route), min(self.per_load, other.per_load))


def least_sum(first_customers: I32, reduced: F64, loads: I64, whole_load: int) -> float:
    """Return a lower bound on the sum of the reduced costs of routes that are in one plan.

    Each has another first customer, and their loads add up to the whole at most. With any price p >= 0 on the load:
        sum >= (sum over customers i of the least of 0 and reduced + p * load over the routes from i) - p * whole load
    Every route of a negative reduced cost must be given, or one from the same customer that is no dearer or heavier.
    """
    negative = np.flatnonzero(reduced < 0)
    if not len(negative):
        return 0.0
    negative = negative[np.argsort(first_customers[negative], kind="stable")]
    starts = np.flatnonzero(np.diff(first_customers[negative], prepend=-1))
    reduced, loads = reduced[negative], loads[negative]
    prices: list[float] = np.linspace(0, -(reduced / loads).min(), _LOAD_PRICES).tolist()
    return max(
        float(np.minimum.reduceat(reduced + p * loads, starts).clip(max=0).sum()) - p * whole_load for p in prices
    )


def least_reduced_cost(columns: Columns, reduced: F64, fleet: int, weights: I64) -> LeastReducedCost:
    """Return the least over those of the columns that belong to the fleet."""
    negative = np.flatnonzero((reduced < 0) & (columns.fleet == fleet))
    routes = columns[negative]
    per_load = reduced[negative] / routes.total(weights[routes.customers])
    return LeastReducedCost(float(reduced[negative].min(initial=0.0)), float(per_load.min(initial=0.0)))


def lagrangian_bound(
    network: Network,
    weights: I64,
    duals: Duals,
    by_fleet: Mapping[int, LeastReducedCost],
    tolerance: float,
    of_couriers: F64,
) -> float:
    """Return a lower bound on every plan that keeps the rows, given each fleet's least reduced cost.

    A plan costs at least the duals' value plus its routes' reduced costs. Those add up to no less than the robots times
    the least for a route, nor than the whole load times the least for a unit of load. The search may have overlooked
    reduced costs down to minus `tolerance`, and a plan has no more routes than customers. It may also take any of
    the couriers' columns, whose reduced costs are `of_couriers`.
    """
    by_robots = sum(int(network.fleets.most_routes[fleet]) * least.per_route for fleet, least in by_fleet.items())
    whole_load = int(weights @ required_visits(network.n_customers))
    by_load = whole_load * min((least.per_load for least in by_fleet.values()), default=0.0)
    by_first_customers = sum(least.in_all for least in by_fleet.values())
    by_skipping = float(np.minimum(of_couriers, 0.0).sum())
    return duals.value + max(by_robots, by_load, by_first_customers) + by_skipping - tolerance * network.n_customers
