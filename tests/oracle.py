"""Exact answers for up to about 25 customers on a sparse timetable. Shares no code with the solver.

A dynamic programme over (customers served, last customer) gives the cheapest route through each set, on brute force's
own journeys. HiGHS then partitions the customers. Capacity or windows must keep the routes to a few customers.
"""

import bisect
import collections
import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from tests.brute_force import BruteForce, undominated


class Robot(NamedTuple):
    """Less is better in each field. It can be free at any t from `free` on, by leaving at min(t - out, -early)."""

    free: int
    out: int
    early: int  # minus the last moment at which it can leave the depot
    metres: int
    price: int


class Oracle:
    def __init__(self, instance, objective):
        self.instance, self.brute = instance, BruteForce(instance, objective)
        self.timetable = functools.cache(self._timetable)

    def _timetable(self, origin, target, counts_metres):
        """The journeys by departure, and for each the undominated (arrive, metres, price) of it and all later ones."""
        found = self.brute.journeys(origin, target)
        journeys = sorted((-left, arrive, metres * counts_metres, price) for left, arrive, metres, price in found)
        best_from = [[]]
        for _, *figures in reversed(journeys):
            best_from.append(undominated([tuple(figures), *best_from[-1]]))
        return journeys, best_from[::-1]

    def arrivals(self, robot, origin, target, counts_metres):
        free, out, early, walked, spent = robot
        for metres, seconds in self.brute.walk(origin, target):
            price = self.brute.paid(metres, seconds)
            yield Robot(free + seconds, out + seconds, early, walked + metres * counts_metres, spent + price)
        journeys, best_from = self.timetable(origin, target, counts_metres)
        # For the first journeys the robot leaves the depot just in time. For the others it leaves as late as it can.
        first, first_with_a_wait = (bisect.bisect_left(journeys, (time,)) for time in (free, out - early))
        for leave, arrive, metres, price in journeys[first:first_with_a_wait]:
            yield Robot(arrive, out + arrive - leave, out - leave, walked + metres, spent + price)
        for arrive, metres, price in best_from[first_with_a_wait]:
            yield Robot(arrive, arrive + early, early, walked + metres, spent + price)

    def step(self, robots, origin, target, range_m):
        """Yield the robots that have gone on to `target` and served it."""
        windows, service = self.brute.windows(target), self.brute.service(target)
        for robot in robots:
            for arrive, out, early, metres, price in self.arrivals(robot, origin, target, range_m < math.inf):
                for opens, closes in windows:
                    begins = max(arrive, opens)
                    if begins <= closes and begins + service <= self.instance.end and metres <= range_m:
                        until_then = max(out, begins + early)
                        yield Robot(
                            begins + service, until_then + service, max(early, until_then - closes), metres, price
                        )

    def cheapest_routes(self, fleet):
        """The least cost of a route of the fleet, by the set of positions in `instance.customers` that it serves."""
        instance, per_second_out = self.instance, self.brute.per_second_out
        range_m = math.inf if fleet.range_m is None else fleet.range_m
        last_leave = instance.end if per_second_out else instance.start  # if time out is free, leaving early is best
        states, cheapest = {(frozenset(), fleet.depot): [Robot(instance.start, 0, -last_leave, 0, 0)]}, {}
        while states:
            longer = collections.defaultdict(set)
            for (served, last), robots in states.items():
                room = fleet.capacity - sum(instance.customers[k].demand for k in served)
                for k, customer in enumerate(instance.customers):
                    if k not in served and customer.demand <= room:
                        longer[served | {k}, customer.id].update(self.step(robots, last, customer.id, range_m))
                for back in self.step(robots, last, fleet.depot, range_m) if served else ():
                    cheapest[served] = min(cheapest.get(served, math.inf), per_second_out * back.out + back.price)
            states = {state: undominated(robots) for state, robots in longer.items() if robots}
        return cheapest

    def optimum(self):
        """The optimal cost, or None if there is no plan."""
        n, fleets = len(self.instance.customers), self.instance.fleet
        columns = [
            ([*served, n + k], cost)
            for k, fleet in enumerate(fleets)
            if fleet.count != 0
            for served, cost in self.cheapest_routes(fleet).items()
        ]
        if not columns:
            return None
        entries = np.array([(row, column) for column, (rows, _) in enumerate(columns) for row in rows], np.int32)
        matrix = csr_array((np.ones(len(entries)), tuple(entries.T)), (n + len(fleets), len(columns)))
        robots = [n if fleet.count is None else fleet.count for fleet in fleets]
        rows = LinearConstraint(matrix, [1] * n + [0] * len(fleets), [1] * n + robots)
        costs = np.array([cost for _, cost in columns])
        answer = milp(costs, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
        if answer.status == 2:
            return None
        assert answer.status == 0, answer.message
        return int(costs[answer.x > 0.5].sum())


def oracle_optimum(instance, objective):
    """The optimal cost, or None if there is no plan."""
    return Oracle(instance, objective).optimum()
