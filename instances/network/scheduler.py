"""The true, timetabled cost and schedule of an order of customers."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from instances.network.costing import OVER_LINKS, best_schedule, true_costs
from instances.network.days import Day, cheapest_day
from instances.network.network import Network
from instances.network.packing import Packer
from instances.network.plans import ANY_ROBOT, Plan, Tour, driven, flatten, is_complete, robots_days
from instances.network.sweep import DIRECT_WALK
from instances.network.tables import free_after_service
from instances.network.timings import fill_timings
from instances.network.workspace import PENDING, TIMING, UNDRIVABLE, new_workspace
from instances.problem.plan import Route, Serve, Step, Walk
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64, Structs
from instances.transit.rules import UNLIMITED, walk_seconds

_CACHED_TOURS = 500_000
_CACHED_TIMINGS = 20_000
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
        self._timings: dict[tuple[int, tuple[int, ...]], Structs] = {}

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
        """Return the least cost of a tour over all timed journeys, or None if its fleet cannot drive it.

        That includes the price of its robot, unless the fleet reloads.
        """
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
        """Return the plan that these tours make, or None if they break any rule.

        Where a tour of a fleet that reloads names no robot, that fleet's tours are packed anew. With many tours that
        can fail although they fit: see `Packer`.
        """
        if not is_complete(self.network, *flatten(tours)):
            return None
        if self.network.reloads:
            return self._plan_of_days(tours, budget)
        costs = [cost for cost in self.costs(tours, budget) if cost is not None]
        return Plan(tuple(tours), sum(costs)) if len(costs) == len(tours) else None

    def day(self, tours: Sequence[Tour], budget: Budget | None = None) -> Day | None:
        """Return the cheapest way for one robot that reloads to drive these tours in order, without its price."""
        return cheapest_day(self.timings(tours, budget), int(self.network.fleets.turnaround_s[tours[0].fleet]))

    def timings(self, tours: Sequence[Tour], budget: Budget | None = None) -> list[Structs]:
        """Return the undominated timings of each tour. Raises OutOfBudgetError."""
        if len(self._timings) > _CACHED_TIMINGS:
            self._timings.clear()
        if new := [tour for tour in tours if tour[:2] not in self._timings]:
            first, timings = self.flat_timings(*flatten(new), np.full(len(new), UNLIMITED), budget)
            self._timings.update(zip((tour[:2] for tour in new), np.split(timings, first[1:-1]), strict=True))
        return [self._timings[tour[:2]] for tour in tours]

    def flat_timings(
        self, fleets: I64, first: I64, customers: I32, cutoffs: I64, budget: Budget | None = None
    ) -> tuple[I64, Structs]:
        """Return where each tour's timings begin, and those that cost its cutoff at most. Raises OutOfBudgetError."""
        begins, timings, done = np.zeros(len(fleets) + 1, np.int64), np.empty(_FIRST_LABELS, TIMING), 0
        while done < len(fleets):
            end = min(done + _BATCH, len(fleets))
            done = fill_timings(
                self.tables, self.work, (fleets[:end], first, customers), cutoffs, done, begins, timings
            )
            if done < end and not self.catch_up(budget):
                timings = np.concatenate([timings, np.empty(3 * len(timings), TIMING)])
            if budget is not None:
                budget.check()
        return begins, timings[: begins[-1]].copy()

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

    def route(self, tour: Tour, span: tuple[int, int] | None = None) -> Route:
        """Return a cheapest schedule of a drivable tour, and of those one that is out for the shortest time.

        With a `span`, it leaves and is back within that. Once out, the robot does everything as early as it can. So it
        waits at a stop or at a closed door.
        """
        network = self.network
        rules = network.rules if span is None else network.rules._replace(start=span[0], end=span[1])
        tours, cutoffs, costs = flatten([tour]), np.full(1, UNLIMITED), np.full(1, PENDING)
        while costs[0] == PENDING:
            true_costs(self.tables._replace(rules=rules), self.work, tours, cutoffs, costs)
            self.catch_up()
        if costs[0] == UNDRIVABLE:
            raise ValueError(f"{tour} cannot be driven")
        cost, now = int(costs[0] - network.fleets.route_cost[tour.fleet]), PENDING
        chosen = np.empty(len(tour.customers) + 1, np.int64)
        while now == PENDING:
            now = best_schedule(self.tables._replace(rules=rules), self.work, tour.fleet, tours[2], cost, chosen)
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
        """Return the routes of a plan's tours, less the courier's."""
        return tuple(dataclasses.replace(self.route(tour, span), robot=robot) for tour, span, robot in self.when(tours))

    def when(self, tours: Iterable[Tour]) -> list[tuple[Tour, tuple[int, int] | None, int | None]]:
        """Return a plan's driven tours. Those of a fleet that reloads come last, with their spans and robots from 1."""
        tours, reloads = driven(self.network, tours), self.network.fleets.reloads
        timed: list[tuple[Tour, tuple[int, int] | None, int | None]] = []
        timed += [(tour, None, None) for tour in tours if not reloads[tour.fleet]]
        days = []
        for own in robots_days(self.network, tours).values():
            day = self.day(own)
            assert day is not None, "the tours are a plan"
            days.append((day.spans, own))
        robots: Counter[int] = Counter()
        for spans, own in sorted(days):
            fleet = own[0].fleet
            robots[fleet] += 1
            timed += [(Tour(*tour[:2]), span, robots[fleet]) for tour, span in zip(own, spans, strict=True)]
        return timed

    def _plan_of_days(self, tours: Sequence[Tour], budget: Budget | None) -> Plan | None:
        fleets = self.network.fleets
        reloading = np.flatnonzero(fleets.reloads).tolist()
        kept = [tour for tour in tours if tour.fleet not in reloading]
        costs = self.costs(kept, budget)
        for fleet in reloading:
            own: list[Tour] | None = [tour for tour in tours if tour.fleet == fleet]
            if own and any(tour.robot == ANY_ROBOT for tour in own):
                own = self._packed(own, budget)
            if own is None or len(days := robots_days(self.network, own)) > fleets.count[fleet]:
                return None
            kept += own
            for day in (self.day(each, budget) for each in days.values()):
                costs.append(None if day is None else day.cost + int(fleets.robot_cost[fleet]))
        return None if None in costs else Plan(tuple(kept), sum(filter(None, costs)))

    def _packed(self, tours: list[Tour], budget: Budget | None) -> list[Tour] | None:
        fleets, fleet = self.network.fleets, tours[0].fleet
        limits = (int(column[fleet]) for column in (fleets.turnaround_s, fleets.count, fleets.robot_cost))
        days = Packer(self.timings(tours, budget), *limits).pack()
        if days is None:
            return None
        return [tours[route]._replace(robot=robot) for robot, day in enumerate(days) for route in day]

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
