"""Heuristic pricing for set partitioning: good tours with one customer added, dropped or exchanged.

Annealing sees a tour only as part of a whole solution. The LP's duals point to tours that fit solutions which it has
never been near. A *stem* is a good tour, or such a tour with one customer dropped. A *neighbour* is a stem with at most
one customer added.
"""

from collections.abc import Sequence

import numpy as np

from instances.network.network import Network
from instances.network.plans import Tour, flatten
from instances.runtime.jit import F64, I32, I64

_MOST_POSITIONS = 3_000_000  # pairs of a leg and a customer


def best_neighbours(network: Network, tours: Sequence[Tour], customers: I64, duals: F64, most: int) -> list[Tour]:
    """Return the `most` neighbours of the first tours that have the least reduced cost over links.

    `duals` go with `customers`, and then with the fleets. The neighbours may turn out not to be drivable.
    """
    stems = _stems(tours, len(customers))
    if not stems:
        return []
    fleets, nodes = network.fleets, network.nodes
    fleet_of, first, visits = flatten(stems)
    legs = _Legs(fleets.depot[fleet_of], first, visits)
    fleet_duals = duals[len(customers) :]
    prize = np.zeros(network.n_nodes)  # links leave out service, so it is taken off the dual
    prize[customers] = duals[: len(customers)] - nodes.service_cost[customers]

    # By stem.
    stem_prize = np.add.reduceat(prize[visits], first[:-1]) + fleet_duals[fleet_of] - fleets.route_cost[fleet_of]
    load_left = fleets.capacity[fleet_of] - np.add.reduceat(nodes.demand[visits], first[:-1])
    stem_reduced_cost = legs.total(network.least_cost) - stem_prize

    # By leg and added customer.
    cost_with = legs.total_with(network.least_cost, customers)
    out_of_range = legs.total_with(network.least_metres, customers) > fleets.range_m[fleet_of][legs.stem, None]
    cost_with[out_of_range] = np.inf

    # By stem and added customer, who takes the best leg. A last column adds nobody.
    reduced_cost = np.minimum.reduceat(cost_with, legs.first) - stem_prize[:, None] - prize[customers]
    reduced_cost[nodes.demand[customers] > load_left[:, None]] = np.inf
    stem_of_visit = np.repeat(np.arange(len(stems)), np.diff(first))
    reduced_cost[stem_of_visit, np.searchsorted(customers, visits)] = np.inf  # nobody is visited twice
    reduced_cost = np.column_stack([reduced_cost, stem_reduced_cost]).ravel()

    best = np.argpartition(reduced_cost, min(most, len(reduced_cost) - 1))[:most]
    found = []
    for index in np.sort(best[np.isfinite(reduced_cost[best])]).tolist():
        stem, added = divmod(index, len(customers) + 1)
        order = stems[stem].customers
        if added < len(customers):
            first_leg = legs.first[stem]
            at = int(cost_with[first_leg : first_leg + len(order) + 1, added].argmin())
            order = (*order[:at], int(customers[added]), *order[at:])
        found.append(Tour(stems[stem].fleet, order))
    return found


def _stems(tours: Sequence[Tour], n_customers: int) -> list[Tour]:
    """Return the distinct stems of as many of the first tours as there is room for."""
    stems: list[Tour] = []
    positions = 0
    for tour in tours:
        order = tour.customers
        stems.append(tour)
        stems += [Tour(tour.fleet, order[:k] + order[k + 1 :]) for k in range(len(order))]
        positions += (len(order) + 1) ** 2 * n_customers
        if positions > _MOST_POSITIONS:
            break
    return [stem for stem in dict.fromkeys(stems) if stem.customers]


class _Legs:
    """The legs of all stems, one stem after the other."""

    def __init__(self, depots: I64, first_visit: I64, visits: I32) -> None:
        self.origin = np.insert(visits, first_visit[:-1], depots)
        self.target = np.insert(visits, first_visit[1:], depots)
        self.stem = np.repeat(np.arange(len(depots)), np.diff(first_visit) + 1)  # by leg
        self.first = first_visit[:-1] + np.arange(len(depots))  # by stem

    def total(self, table: I32) -> F64:
        """Return for each stem the sum over its legs of a table by [from, to]."""
        return np.add.reduceat(table[self.origin, self.target].astype(np.float64), self.first)

    def total_with(self, table: I32, customers: I64) -> np.typing.NDArray[np.float32]:
        """Return by [leg, customer] the total of the leg's stem once the customer is inserted on that leg."""
        other_legs = (self.total(table)[self.stem] - table[self.origin, self.target]).astype(np.float32)
        to_customer = table[:, customers].astype(np.float32)
        from_customer = table[customers].T.astype(np.float32, order="C")
        return np.asarray(to_customer[self.origin] + from_customer[self.target] + other_legs[:, None])
