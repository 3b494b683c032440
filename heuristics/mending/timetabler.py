"""The costs and the walks and rides of duties, at the times that suit the promises best."""

import numpy as np

from heuristics.mending.old_plan import Duty, Mended, OldPlan, turnarounds
from instances.network.days import Day, cheapest_day
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.promises import NO_TIME, list_promised_timings, narrowed, promises_kept, with_promises
from instances.network.scheduler import Scheduler
from instances.network.tables import NO_RELOAD, Tables
from instances.network.workspace import PENDING
from instances.problem.plan import Route
from instances.runtime.jit import I64, Structs
from instances.transit.rules import UNLIMITED

_CLOSER = (0, 1 / 8, 1 / 4, 1 / 2)  # shares of the tolerance, of which a day takes the first that costs no more


class Timetabler:
    """Schedules duties that can be driven. It heeds no budget, for it finishes what a search has found."""

    def __init__(self, network: Network, old: OldPlan) -> None:
        self._network, self._old, self._turnarounds = network, old, turnarounds(network)
        promised, self._promises = with_promises(network, old.times, old.tolerance_s, old.shift_cost)
        self._scheduler = Scheduler(promised)
        self._routes: dict[Duty, tuple[Route, ...]] = {}

    def priced(self, duties: tuple[Duty, ...]) -> Mended:
        """Return the duties with their cost."""
        fleets, n = self._network.fleets, self._network.n_customers
        robot_cost = (fleets.route_cost + fleets.robot_cost).tolist()
        of_robots = sum(self._day(duty).cost + robot_cost[duty.fleet] for duty in duties)
        skipped = np.setdiff1d(np.arange(n), [customer for duty in duties for customer in duty.customers])
        of_couriers = int(self._network.nodes.skip_cost[skipped].sum())
        return Mended(duties, of_robots + of_couriers + self._old.move_cost * self._old.moves(duties))

    def routes(self, duty: Duty) -> tuple[Route, ...]:
        """Return the routes of a cheapest schedule of a duty. Of those, it takes one that is close to the old times."""
        if duty not in self._routes:
            self._routes[duty] = self._schedule(duty)
        return self._routes[duty]

    def _schedule(self, duty: Duty) -> tuple[Route, ...]:
        """With the promises that it keeps as windows, a duty is scheduled like any other."""
        times = self._times_kept(duty)
        scheduler, day = self._within(duty, times, self._old.tolerance_s)
        assert day is not None, "a schedule keeps these promises"
        for share in _CLOSER:
            closer, closer_day = self._within(duty, times, int(share * self._old.tolerance_s))
            if closer_day is not None and closer_day.cost == day.cost:
                scheduler, day = closer, closer_day
                break
        spans = day.spans if len(duty.orders) > 1 else [None]
        return tuple(
            scheduler.route(Tour(duty.fleet, order), span) for order, span in zip(duty.orders, spans, strict=True)
        )

    def _within(self, duty: Duty, times: I64, tolerance_s: int) -> tuple[Scheduler, Day | None]:
        """Return a scheduler that keeps to some times, and its cheapest day for a duty. A lone route gets no span."""
        scheduler = Scheduler(self._network.with_nodes(narrowed(self._network.nodes, times, tolerance_s)))
        tours = [Tour(duty.fleet, order) for order in duty.orders]
        if (np.diff(scheduler.network.nodes.first_window)[duty.customers] == 0).any():
            return scheduler, None
        if len(tours) > 1:
            return scheduler, cheapest_day(scheduler.timings(tours), self._turnarounds[duty.fleet])
        cost = scheduler.cost(tours[0])
        return scheduler, None if cost is None else Day(cost, [])

    def _times_kept(self, duty: Duty) -> I64:
        """Return by node the times of the promises that a cheapest schedule of a duty keeps, and NO_TIME elsewhere."""
        times = np.full(len(self._promises.time), NO_TIME)
        for order, (leaves, back) in zip(duty.orders, self._day(duty).spans, strict=True):
            self._timings(duty.fleet, order, (leaves, back), keeps_times=False)
            tables = self._tables((leaves, back))
            kept = np.array(order)[promises_kept(tables, self._scheduler.work, duty.fleet, len(order))]
            times[kept] = self._promises.time[kept]
        return times

    def _day(self, duty: Duty) -> Day:
        rules, turnaround_s = self._network.rules, self._turnarounds[duty.fleet]
        whole_day, has_several = (rules.start, rules.end), len(duty.orders) > 1
        timings = [self._timings(duty.fleet, order, whole_day, keeps_times=has_several) for order in duty.orders]
        day = cheapest_day(timings, 0 if turnaround_s == NO_RELOAD else turnaround_s)
        assert day is not None, "the duty can be driven"
        return day

    def _timings(self, fleet: int, order: tuple[int, ...], span: tuple[int, int], *, keeps_times: bool) -> Structs:
        scheduler, customers = self._scheduler, np.array(order, np.int32)
        cutoff, count = UNLIMITED, PENDING
        if span == (scheduler.network.rules.start, scheduler.network.rules.end) and not keeps_times:
            cheapest = scheduler.cost(Tour(fleet, order))  # its schedule breaks every promise at worst
            cutoff = UNLIMITED if cheapest is None else cheapest + len(order) * self._promises.price
        while count == PENDING:
            tables = self._tables(span)
            count = list_promised_timings(tables, scheduler.work, self._promises, fleet, customers, cutoff, keeps_times)
            scheduler.catch_up()
        return scheduler.work.timings[:count].copy()

    def _tables(self, span: tuple[int, int]) -> Tables:
        tables = self._scheduler.tables
        return tables._replace(rules=tables.rules._replace(start=span[0], end=span[1]))
