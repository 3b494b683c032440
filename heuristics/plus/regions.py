"""Parts of a plan that are improved on their own.

To anneal a whole plan again gains in one area what it loses in another. To anneal one region keeps only the gains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heuristics.core.problem_data import hourly_walking_cost
from heuristics.core.progress import Progress
from heuristics.plus import tuning
from instances.network.network import Network
from instances.network.plans import Tour, most_tours
from instances.runtime.jit import I64

_METRE_WEIGHT = 10.0  # when tours are picked by walking distance, a metre counts as much as so many seconds on foot
_MOST_NOISE = 1.5


class Region(NamedTuple):
    """Some tours of the best plan. While there is none, it is a whole solution that breaks rules, and has no costs."""

    tours: list[Tour]
    customers: I64  # in rising order
    robots: I64  # by fleet: those that the rest of the plan leaves
    service_cost: int
    cost: int | None  # the true cost of the tours
    plan_cost: int | None


def region_of(tours: list[Tour], progress: Progress) -> Region:
    """Return the region that these tours make. Raises OutOfBudgetError."""
    network, best = progress.network, progress.best
    customers = np.sort(np.concatenate([tour.customers for tour in tours]))
    return Region(
        tours,
        customers,
        robots=robots_for(tours, progress.best_tours, most_tours(network)),
        service_cost=int(network.nodes.service_cost[customers].sum()),
        cost=None if best is None else progress.cost_of(tours),
        plan_cost=None if best is None else best.cost,
    )


def pick_near_tours(network: Network, tours: Sequence[Tour], size: int, rng: np.random.Generator) -> list[Tour]:
    """Return the tours that pass nearest to a random customer: as few as hold `size` customers, but at least two."""
    customers = np.concatenate([tour.customers for tour in tours])
    sizes = np.array([len(tour.customers) for tour in tours])
    centre = rng.choice(tours[int(rng.integers(len(tours)))].customers)
    remoteness = network.least_cost[centre, customers].astype(np.float64)
    # By transit everything near a stop is near, so most picks go by the walk.
    if rng.random() < tuning.BY_WALK_RATE:
        cost_of_a_second = hourly_walking_cost(network) / 3600 or 1.0
        remoteness += _METRE_WEIGHT * cost_of_a_second * network.walk_m[centre, customers]
    remoteness[customers == centre] = 0
    by_tour = np.minimum.reduceat(remoteness, sizes.cumsum() - sizes)
    noise = rng.uniform(1, _MOST_NOISE, len(tours))  # lets the same centre give different tours
    order = np.argsort(by_tour * noise, kind="stable")
    count = max(2, int(np.searchsorted(sizes[order].cumsum(), size)) + 1)
    return [tours[k] for k in order[:count]]


def replace_tours(tours: Sequence[Tour], new: Sequence[Tour]) -> list[Tour]:
    """Return `tours` with `new` in place of all that share a customer with them.

    If another thread has changed the plan meanwhile, this may leave customers out or take too many robots.
    `Progress.offer` refuses such tours.
    """
    served = {customer for tour in new for customer in tour.customers}
    return [tour for tour in tours if served.isdisjoint(tour.customers)] + list(new)


def robots_for(part: Sequence[Tour], tours: Sequence[Tour], robots: I64) -> I64:
    """Return how many robots of each fleet the rest of some tours leaves for a part of them."""
    others = np.array([tour.fleet for tour in set(tours).difference(part)], np.int64)
    return robots - np.bincount(others, minlength=len(robots))


def count_customers(tours: Sequence[Tour]) -> int:
    """Return how many customers the tours serve."""
    return sum(len(tour.customers) for tour in tours)
