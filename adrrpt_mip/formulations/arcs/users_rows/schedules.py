"""The ways to schedule a tour of a solution: at least cost, within its links' metres, or as its timed arcs say."""

import copy
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import Variable

from adrrpt_mip.formulations.arcs.model.timed_layer import TimedLayer
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.problem.cost_model import total_cost
from instances.problem.plan import Route, Serve, Step, Walk
from instances.runtime.jit import I64
from instances.transit.itinerary import journey_steps


class Schedule(NamedTuple):
    """A tour with its route, and the cost of that and of its robot."""

    tour: Tour
    route: Route
    cost: int


def cheapest(tour: Tour, scheduler: Scheduler) -> Schedule | None:
    """Return the schedule that the tour gets in any run, or None if it cannot be driven."""
    cost = scheduler.cost(tour)
    return None if cost is None else Schedule(tour, scheduler.route(tour), cost)


def cheapest_within(tour: Tour, network: Network, metres: int) -> Schedule | None:
    """Return the cheapest schedule that walks at most so far, if there is one."""
    shorter = copy.copy(network)
    ranges = network.fleets.range_m
    shorter.fleets = network.fleets._replace(range_m=np.minimum(ranges, metres).astype(ranges.dtype))
    return cheapest(tour, Scheduler(shorter))


def as_timed(tour: Tour, network: Network, timed: TimedLayer, value_of: Callable[[Variable], float]) -> Schedule | None:
    """Return the schedule that a solution's timed arcs and times spell out; None if they are not this tour's path."""
    arcs, times = timed.layer.arcs, timed.times
    own = timed.arcs_of(tour)
    taken = np.repeat(own, [round(value_of(variable)) for variable in timed.layer.x[own]])
    depot = int(network.fleets.depot[tour.fleet])
    legs = _legs(taken, arcs.tail, arcs.head, depot, network.n_nodes)
    if times is None or legs is None or [arcs.head[leg[-1]] for leg in legs] != [*tour.customers, depot]:
        return None

    steps: list[Step] = []
    for leg in legs:
        here, there = int(arcs.tail[leg[0]]), int(arcs.head[leg[-1]])
        leave = times.departure(leg[0], value_of)
        if len(leg) == 1:
            steps.append(
                Walk(network.node_ids[here], network.node_ids[there], leave, leave + int(arcs.seconds[leg[0]]))
            )
        else:
            rides = list(_rides(leg, network, timed))
            steps += journey_steps(network.instance, network.transit, (here, there), leave, rides)
        if there != depot:
            begins = times.service(there, value_of)
            steps.append(Serve(network.node_ids[there], begins, begins + int(network.nodes.service_s[there])))
    cost = total_cost(network.rates, steps[-1].end - steps[0].start, int(arcs.cost[taken].sum()))
    cost += network.fleets.route_cost[tour.fleet]
    return Schedule(tour, Route(network.instance.fleet[tour.fleet].id, tuple(steps)), int(cost))


def _legs(taken: I64, tail: I64, head: I64, depot: int, n_visits: int) -> list[list[int]] | None:
    """Return a robot's arcs in order, split at its visits; None unless they are one path from its depot and back."""
    left, node = taken.tolist(), depot
    legs: list[list[int]] = []
    while left:
        arc = next((arc for arc in left if tail[arc] == node), None)
        if arc is None:
            return None
        left.remove(arc)
        if node < n_visits:
            legs.append([])
        legs[-1].append(arc)
        node = int(head[arc])
    return legs if node == depot else None


def _rides(leg: list[int], network: Network, timed: TimedLayer) -> Iterator[tuple[int, int]]:
    """Yield the calls at which each ride of a leg begins and ends. Of runs with the same times, it moves least."""
    timetable, expanded, arcs = network.timetable, timed.expanded, timed.layer.arcs
    run: I64 = np.cumsum(timetable.ends_run) - timetable.ends_run
    moved = np.cumsum(timetable.arrival.astype(np.int64) - np.roll(timetable.departure, 1))
    for tail, head in zip(arcs.tail[leg], arcs.head[leg], strict=True):
        if head >= expanded.first_alighting:
            leaves = (timetable.boarding_stop == expanded.stop[tail]) & (timetable.boarding_time == expanded.time[tail])
            arrives = (timetable.stop == expanded.stop[head]) & (timetable.arrival == expanded.time[head])
            boards, alights = timetable.boarding_call[leaves], np.flatnonzero(arrives & timetable.may_alight)
            pairs = itertools.product(boards.tolist(), alights.tolist())
            rides = [(board, alight) for board, alight in pairs if board < alight and run[board] == run[alight]]
            yield min(rides, key=lambda ride: moved[ride[1]] - moved[ride[0]])
