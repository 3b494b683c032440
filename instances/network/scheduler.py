"""The true, timetabled cost and schedule of an order of customers."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from instances.network.costing import OVER_LINKS, best_schedule, true_costs
from instances.network.network import Network
from instances.network.plans import Plan, Tour, flatten, is_complete
from instances.network.sweep import DIRECT_WALK
from instances.network.tables import free_after_service
from instances.network.workspace import PENDING, UNDRIVABLE, new_workspace
from instances.problem.plan import Route, Serve, Step, Walk
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.transit.rules import UNLIMITED, walk_seconds

_CACHED_TOURS = 500_000
_BATCH = 512
_FIRST_LABELS = 4096


def _without_lingering(journey: list[Step], free: int) -> list[Step]:
    """Return the steps of a journey with its first walk begun once the robot is free, which leaves time to spare."""
    walk, *rest = journey
    return [dataclasses.replace(walk, start=free, end=free + walk.end - walk.start), *rest]


class Scheduler:
    """Costs and schedules tours. Not for two threads at once: make one for each.

    A kernel costs a route by `costing.true_cost(scheduler.tables, scheduler.work, ...)`. Journeys are worked out on
    demand, so it may be told PENDING; after `catch_up()`, which renews `tables` and `work`, it can ask again.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tables = network.tables
        self.work = new_workspace(network.n_customers + 2, _FIRST_LABELS)
        self._costs: dict[Tour, int | None] = {}

    def catch_up(self, budget: Budget | None = None) -> bool:
        """Make ready what kernels have missed, and return whether they missed anything."""
        state = self.work.state
        n_wanted, too_small = int(state.n_wanted), bool(state.too_small)
        state.n_wanted = state.too_small = 0
        if n_wanted:
            self.network.journeys.find(self.work.wanted[:n_wanted], budget)
            self.tables = self.network.tables
        if too_small:
            self.work = new_workspace(2 * len(self.work.completions_from), 4 * len(self.work.labels))
        return bool(n_wanted) or too_small

    def cost(self, tour: Tour) -> int | None:
        """Return the least cost of a tour over all timed journeys, or None if its fleet cannot drive it."""
        return self.costs([tour])[0]

    def costs(self, tours: Sequence[Tour], budget: Budget | None = None) -> list[int | None]:
        """Return `cost` of each tour, in one batch. This is the cache of tours' costs. Raises OutOfBudgetError."""
        if len(self._costs) > _CACHED_TOURS:
            self._costs.clear()
        if new := [tour for tour in tours if tour not in self._costs]:
            for tour, cost in zip(new, self.flat_costs(*flatten(new), budget=budget).tolist(), strict=True):
                self._costs[tour] = None if cost == UNDRIVABLE else cost
        return [self._costs[tour] for tour in tours]

    def plan(self, tours: Sequence[Tour], budget: Budget | None = None) -> Plan | None:
        """Return the plan that these tours make, or None if they break any rule."""
        if not is_complete(self.network, *flatten(tours)):
            return None
        costs = [cost for cost in self.costs(tours, budget) if cost is not None]
        return Plan(tuple(tours), sum(costs)) if len(costs) == len(tours) else None

    def flat_costs(
        self, fleets: I64, first: I64, customers: I32, cutoffs: I64 | None = None, budget: Budget | None = None
    ) -> I64:
        """Return the costs of the tours `customers[first[r]:first[r + 1]]`; UNDRIVABLE above a tour's cutoff."""
        if cutoffs is None:
            return self._flat(fleets, first, customers, np.full(len(fleets), UNLIMITED, np.int64), budget)
        costs = self._flat(fleets, first, customers, np.maximum(cutoffs, 0), budget)
        return np.where(costs > cutoffs, UNDRIVABLE, costs)

    def flat_link_costs(self, fleets: I64, first: I64, customers: I32) -> I64:
        """Return the least cost over links of each tour, which is at most its true cost; or UNDRIVABLE."""
        return self._flat(fleets, first, customers, np.full(len(fleets), OVER_LINKS, np.int64), None)

    def complete_costs(self, fleets: I64, first: I64, customers: I32, costs: I64) -> I64:
        """Fill in those of the tours' true costs that are PENDING, and return them all."""
        return self._fill(fleets, first, customers, np.full(len(fleets), UNLIMITED, np.int64), costs, None)

    def route(self, tour: Tour) -> Route:
        """Return a cheapest schedule of a drivable tour, and of those one that is out for the shortest time.

        Once out, the robot does everything as early as it can. So it waits at a stop or at a closed door.
        """
        cost = self.cost(tour)
        if cost is None:
            raise ValueError(f"{tour} cannot be driven")
        network = self.network
        chosen = np.empty(len(tour.customers) + 1, np.int64)
        customers = np.array(tour.customers, np.int32)
        while (now := best_schedule(self.tables, self.work, tour.fleet, customers, cost, chosen)) == PENDING:
            self.catch_up()
        depot = int(network.fleets.depot[tour.fleet])
        steps: list[Step] = []
        for (here, there), row in zip(itertools.pairwise((depot, *tour.customers, depot)), chosen, strict=True):
            if row == DIRECT_WALK:
                seconds = walk_seconds(network.rules, int(network.walk_m[here, there]))
                steps.append(Walk(network.node_ids[here], network.node_ids[there], now, now + seconds))
            else:
                steps += _without_lingering(network.steps_of(here, there, self.tables.journeys.rows[row]), now)
            now = steps[-1].end
            if there != depot:
                now = int(free_after_service(network.nodes, there, now))
                steps.append(Serve(network.node_ids[there], now - int(network.nodes.service_s[there]), now))
        return Route(network.instance.fleet[tour.fleet].id, tuple(steps))

    def routes(self, tours: Iterable[Tour]) -> tuple[Route, ...]:
        """Return `route` of each tour."""
        return tuple(map(self.route, tours))

    def _flat(self, fleets: I64, first: I64, customers: I32, cutoffs: I64, budget: Budget | None) -> I64:
        return self._fill(fleets, first, customers, cutoffs, np.full(len(fleets), PENDING, np.int64), budget)

    def _fill(self, fleets: I64, first: I64, customers: I32, cutoffs: I64, costs: I64, budget: Budget | None) -> I64:
        for begin in range(0, len(fleets), _BATCH):
            part, ends = slice(begin, begin + _BATCH), slice(begin, begin + _BATCH + 1)
            while True:
                true_costs(self.tables, self.work, (fleets[part], first[ends], customers), cutoffs[part], costs[part])
                if not self.catch_up(budget):
                    break
            if budget is not None:
                budget.check()
        return costs
