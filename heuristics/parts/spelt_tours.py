"""The tours of a plan that is made in parts. Each comes with its route, since the network of its part is not kept."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from instances.network.network import Network
from instances.network.parts import Part, PartMaker, bisect, customers_of
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.tables import fleets_of
from instances.network.tour_network import tour_network
from instances.problem.plan import Route
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64


class Schedule(NamedTuple):
    """A tour's walks and rides, and what they cost."""

    route: Route
    cost: int


SpeltTours = dict[Tour, Schedule]  # in the nodes of the whole instance


def cost_of(spelt: SpeltTours, tours: Iterable[Tour]) -> int:
    """Return the cost of some of the tours."""
    return sum(spelt[tour].cost for tour in tours)


def spell_out(part: Part, network: Network, tours: Sequence[Tour], budget: Budget | None = None) -> SpeltTours:
    """Return those tours of a part that can be driven on its network. Raises OutOfBudgetError."""
    scheduler, spelt = Scheduler(network), {}
    for tour, cost in zip(tours, scheduler.costs(tours, budget), strict=True):
        if cost is not None:
            spelt[part.outward(tour)] = Schedule(scheduler.route(tour), cost)
    return spelt


def spell_out_alone(part: Part, tours: Sequence[Tour], budget: Budget, *, rides_between_customers: bool) -> SpeltTours:
    """As `spell_out`, on a network that has nothing but the legs of these tours."""
    if not tours:
        return {}
    network = tour_network(part.instance, part.transit, tours, budget, rides_between_customers=rides_between_customers)
    return spell_out(part, network, tours, budget)


def centres_of(layout: F64, tours: Sequence[Tour]) -> F64:
    """Return the mean point of each tour's customers."""
    sizes = np.array([len(tour.customers) for tour in tours])
    return np.asarray(np.add.reduceat(layout[customers_of(tours)], sizes.cumsum() - sizes) / sizes[:, None])


def group_tours(
    layout: F64, tours: Sequence[Tour], count: int, rng: np.random.Generator | None = None
) -> list[list[Tour]]:
    """Split tours by their centres into at most `count` groups, of about equally many customers."""
    sizes = np.array([len(tour.customers) for tour in tours])
    groups = bisect(centres_of(layout, tours), sizes, count, rng)
    return [[tours[k] for k in group] for group in groups]


def robots_of(maker: PartMaker, tours: Iterable[Tour]) -> I64:
    """Return how many robots of each fleet some tours take."""
    return np.bincount(np.array([tour.fleet for tour in tours], np.int64), minlength=len(maker.instance.fleet))


def spare_robots(maker: PartMaker, tours: Iterable[Tour]) -> I64:
    """Return how many robots of each fleet some tours leave."""
    return fleets_of(maker.instance, maker.bare.rules, maker.bare.rates).count - robots_of(maker, tours)
