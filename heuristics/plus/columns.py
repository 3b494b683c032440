"""Set partitioning over the pool: it combines tours that annealing met in different solutions into a better plan.

Rochat and Taillard (1995) end their search with this step. The heuristics do not talk to a MIP solver, so the caller of
`search` hands one in as a `Partition`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from heuristics.core.progress import Progress
from heuristics.plus import tuning
from heuristics.plus.neighbours import best_neighbours
from heuristics.plus.pool import TourPool
from heuristics.plus.regions import replace_tours, robots_for
from instances.network.plans import Tour, driven, most_tours
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64

_ONLY_THE_LP = 0  # as the pivots
_NEW_TOURS_A_CUSTOMER = 3  # in each round of pricing


class PartitionProblem(NamedTuple):
    """Pick columns that serve each of some customers once."""

    columns: dict[Tour, int]  # with their costs; they serve nobody else
    customers: I64  # in rising order
    robots: I64  # the most columns of each fleet
    least_robots: int  # of all fleets together
    plan: Sequence[Tour] | None  # columns to beat
    pivots: int  # about how many simplex pivots the search may take; 0 asks only for the LP's ranking and duals


class Choice(NamedTuple):
    """What set partitioning made of a problem."""

    plan: list[Tour] | None  # None unless it beats the problem's
    ranking: list[Tour]  # all the columns, the most promising first
    duals: F64 | None = None  # the LP's: of each customer, and then of a robot of each fleet


Partition = Callable[[PartitionProblem, Budget], Choice]


def recombine(progress: Progress, pool: TourPool, tours: Sequence[Tour], partition: Partition, pivots: int) -> bool:
    """Serve the customers of some tours of the best plan more cheaply from the pool. Return whether that worked.

    While there is no best plan, `tours` is a whole solution that breaks rules. The pool loses its least useful tours.
    """
    network, budget = progress.network, progress.budget
    served = frozenset(customer for tour in tours for customer in tour.customers)

    # Where tours are short, a few changes of one customer reach nearly every tour that matters.
    if len(served) <= tuning.SHORT_TOUR * len(tours):
        for _ in range(tuning.PRICING_ROUNDS):
            problem = _partition_problem(progress, pool, tours, served, _ONLY_THE_LP)
            choice = partition(problem, budget)
            if choice.duals is not None:
                most = _NEW_TOURS_A_CUSTOMER * len(served)
                pool.add(
                    best_neighbours(network, driven(network, choice.ranking), problem.customers, choice.duals, most),
                    budget,
                )

    problem = _partition_problem(progress, pool, tours, served, pivots)
    choice = partition(problem, budget)
    most_useful = choice.ranking[: tuning.COLUMNS * len(served)]
    pool.replace_within(served, {tour: problem.columns[tour] for tour in most_useful})
    if choice.plan is None:
        return False
    progress.offer(replace_tours(progress.best_tours, choice.plan))
    return True


def _partition_problem(
    progress: Progress, pool: TourPool, tours: Sequence[Tour], served: frozenset[int], pivots: int
) -> PartitionProblem:
    progress.budget.check()
    network, fleets = progress.network, progress.network.fleets
    customers = np.array(sorted(served))
    to_beat = None if progress.best is None else tours
    largest_capacity = max(1, int(fleets.capacity[fleets.count > 0].max()))
    demand = int(np.minimum(network.nodes.demand[customers], largest_capacity).sum())  # a courier takes any one
    skipped = [Tour(network.courier, (each,)) for each in np.intersect1d(customers, network.skippable).tolist()]
    return PartitionProblem(
        columns=cheapest_orders(pool.within(served)) | pool.with_costs([*(to_beat or ()), *skipped]),
        customers=customers,
        robots=robots_for(tours, progress.best_tours, most_tours(network)),
        least_robots=-(-demand // largest_capacity),  # rounded up
        plan=to_beat,
        pivots=pivots,
    )


def cheapest_orders(columns: dict[Tour, int]) -> dict[Tour, int]:
    """Return one tour, the cheapest, for each fleet and set of customers."""
    dearest_first = sorted(columns, key=columns.__getitem__, reverse=True)
    best = {(tour.fleet, *sorted(tour.customers)): tour for tour in dearest_first}
    return {tour: columns[tour] for tour in best.values()}
