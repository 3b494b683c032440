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
    """A tour's walks and rides, and what they and its robot cost. The courier's tour has no route."""

    route: Route | None
    cost: int


SpeltTours = dict[Tour, Schedule]  # in the nodes of the whole instance


def cost_of(spelt: SpeltTours, tours: Iterable[Tour]) -> int:
    """Return the cost of some of the tours."""
    return sum(spelt[tour].cost for tour in tours)


def routes_of(spelt: SpeltTours) -> tuple[Route, ...]:
    """Return the routes that robots drive, in the order of their tours."""
    return tuple(route for tour in sorted(spelt) if (route := spelt[tour].route) is not None)


def spell_out(part: Part, network: Network, tours: Sequence[Tour], budget: Budget | None = None) -> SpeltTours:
    """Return those tours of a part that can be driven on its network. Raises OutOfBudgetError."""
    scheduler, spelt = Scheduler(network), {}
    for tour, cost in zip(tours, scheduler.costs(tours, budget), strict=True):
        if cost is not None:
            spelt[part.outward(tour)] = Schedule(None if tour.fleet == network.courier else scheduler.route(tour), cost)
    return spelt


def spell_out_alone(part: Part, tours: Sequence[Tour], budget: Budget, *, rides_between_customers: bool) -> SpeltTours:
    """As `spell_out`, on a network that has nothing but the legs of these tours."""
    if not tours:
        return {}
    network = tour_network(part.instance, part.transit, tours, budget, rides_between_customers=rides_between_customers)
    return spell_out(part, network, tours, budget)


def left_to_couriers(maker: PartMaker, customers: Iterable[int]) -> SpeltTours:
    """Return the courier's tours of those of the customers who may be skipped."""
    instance, rates = maker.instance, maker.bare.rates
    prices = {customer: instance.customers[customer].skip_price for customer in customers}
    return {
        Tour(len(instance.fleet), (customer,)): Schedule(None, rates.of_price(price))
        for customer, price in prices.items()
        if price is not None and rates.unit == "cent"
    }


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
    courier = len(maker.instance.fleet)
    return np.bincount(np.array([tour.fleet for tour in tours], np.int64), minlength=courier)[:courier]


def spare_robots(maker: PartMaker, tours: Iterable[Tour]) -> I64:
    """Return how many robots of each fleet some tours leave."""
    return fleets_of(maker.instance, maker.bare.rules, maker.bare.rates).count - robots_of(maker, tours)
