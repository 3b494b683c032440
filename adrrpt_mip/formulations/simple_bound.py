"""A weak lower bound that needs no LP, so that every run has one from its first moment."""

import math
from typing import TYPE_CHECKING

import numpy as np

from instances.network.network import Network
from instances.network.shortest_paths import shortest_paths
from instances.network.tables import MUST_SERVE
from instances.runtime.jit import F64
from instances.transit.rules import UNLIMITED

if TYPE_CHECKING:
    from instances.network.least_costs import LeastCosts


def simple_bound(network: "Network | LeastCosts") -> float:
    """Return the best of a few bounds; infinity if a customer who must be served cannot be reached or left.

    Every customer who is served is reached by some link. And a route costs no less than the way to any of its customers
    and back, so no less than the mean of those ways, weighted by the customers' shares of the largest capacity. They
    share the price of a route's own robot in the same way. Or, whatever the shares, some robot is paid for once.
    """
    n, least_cost, fleets = network.n_customers, network.least_cost, network.fleets
    has_robots = fleets.count > 0
    depots = fleets.depot[has_robots]
    anywhere = np.ones(network.n_nodes, np.bool_)
    out = shortest_paths(least_cost, depots, via=anywhere)[:n]
    back = shortest_paths(least_cost.T, depots, via=anywhere)[:n]
    skip_cost = np.where(network.nodes.skip_cost[:n] == MUST_SERVE, math.inf, network.nodes.skip_cost[:n])
    if not has_robots.any():
        return float(skip_cost.sum())

    service_cost = np.where(np.maximum(out, back) < UNLIMITED, network.nodes.service_cost[:n], math.inf)
    share_of_capacity = network.nodes.demand[:n] / fleets.capacity[has_robots].max(initial=1)
    by_arrivals = service_cost + least_cost[:, :n].min(axis=0)
    by_round_trips = service_cost + share_of_capacity * (out + back)

    def served_or_skipped(for_robots: F64 | float) -> float:
        return float(max(np.minimum(skip_cost, way + for_robots).sum() for way in (by_arrivals, by_round_trips)))

    one_robot = float((fleets.route_cost + fleets.robot_cost)[has_robots].min())
    with_one_robot = min(float(skip_cost.sum()), one_robot + served_or_skipped(0.0))
    return max(with_one_robot, served_or_skipped(share_of_capacity * fleets.route_cost[has_robots].min()))
