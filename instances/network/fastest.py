"""A short cut to a route's true cost, where only time out is charged and the battery does not bind.

Metres and path cost are what make the sweep's labels many. Without them a label is just when the robot left and when
it is free, and a leg is one pass over its journeys. That gives a lower bound on the time out. One robot is then
followed from the best time of leaving. If it keeps every rule and is back within the bound, the bound is the cost.
"""

from typing import NamedTuple

from instances.network.leg_times import first_leaving
from instances.network.link_costing import leg_ends
from instances.network.tables import Tables, free_after_service, is_always_open
from instances.network.workspace import UNDRIVABLE, Workspace
from instances.problem.cost_model import path_cost
from instances.runtime.jit import I32, inline_kernel, inner_kernel
from instances.transit.bags import ARRIVE, LEAVE, METRES
from instances.transit.journey_store import WALK_ONLY
from instances.transit.rules import NO_WAY, UNLIMITED, walk_seconds

_STRIDE = 8  # journeys that are skipped at once where they leave too late


class _Leg(NamedTuple):
    """A leg with its direct walk and its journeys, which are the rows from `begin` to `end` - 1."""

    there: int
    walk_m: int
    walk_s: int  # UNLIMITED if there is no walk
    begin: int
    end: int
    least_s: int  # over links, with the service at its end
    service_s: int
    is_open: bool  # whether the service can begin at any time of the day


class _OnFoot(NamedTuple):
    """The robot that has only walked. It may be served in a customer's break, which only lowers the bound."""

    free: int  # at the earliest
    busy_s: int
    last_leave: int


@inner_kernel
def fastest_cost(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int) -> tuple[int, bool]:
    """Return a lower bound on a route's cost, or UNDRIVABLE if that is above `cutoff`, and whether it is the cost.

    The route must have a link and known journeys for each leg. The bound is 0 where this short cut does not apply.
    """
    rules, rates, links, depot = tables.rules, tables.rates, tables.links, tables.fleets.depot[fleet]
    if rates.per_second_out == 0 or path_cost(rates, 1, 1, 1) > 0:
        return 0, False
    least_s = metres = 0
    for number in range(len(customers) + 1):
        here, there = leg_ends(depot, customers, number)
        leg = _leg(tables, here, there)
        least_s += leg.least_s
        metres += links.metres[links.first[here * len(tables.walk_m) + there]]
        if leg.end - leg.begin > len(work.labels):
            return 0, False
    if metres > tables.fleets.range_m[fleet]:
        return 0, False

    # Each leg is tried as the first with a ride. After the last comes the route that is all walked.
    most_s, best_leave, is_found = cutoff // rates.per_second_out, rules.start, False
    on_foot, rest_s = _OnFoot(rules.start, 0, rules.end), least_s
    for number in range(len(customers) + 2):
        if on_foot.free > rules.end or on_foot.busy_s + rest_s > most_s:
            break
        if number > len(customers):
            leave = min(on_foot.free - on_foot.busy_s, on_foot.last_leave)
            if on_foot.free - leave <= most_s:
                most_s, best_leave, is_found = on_foot.free - leave - 1, leave, True
            break
        leg = _leg(tables, *leg_ends(depot, customers, number))
        rest_s -= leg.least_s
        count = _ride_first(tables, work, leg, on_foot, most_s - rest_s)
        later_s = rest_s
        lag_s = rest_s - rest_s  # what every label has walked and served since it was last written
        for later in range(number + 1, len(customers) + 1):
            if count == 0:
                break
            later_leg = _leg(tables, *leg_ends(depot, customers, later))
            later_s -= later_leg.least_s
            if later_leg.begin == later_leg.end and later_leg.is_open and later < len(customers):
                lag_s += later_leg.walk_s + later_leg.service_s
            else:
                count = _extend(tables, work, later_leg, count, lag_s, most_s - later_s)
                lag_s -= lag_s
        for robot in work.labels[:count]:
            if robot.free - robot.last_leave <= most_s:
                most_s, best_leave, is_found = robot.free - robot.last_leave - 1, robot.last_leave, True
        on_foot = _walk(tables, leg, on_foot)
    if not is_found:
        return UNDRIVABLE, False

    out_s = most_s + 1  # only what beats the best was still wanted
    return rates.per_second_out * out_s, _is_back(tables, fleet, customers, best_leave, best_leave + out_s)


@inline_kernel
def _leg(tables: Tables, here: int, there: int) -> _Leg:
    journeys, links = tables.journeys, tables.links
    walk_m, slot = tables.walk_m[here, there] + 0, journeys.slot[here, there]
    walk_s = walk_seconds(tables.rules, walk_m) if walk_m < NO_WAY else UNLIMITED
    begin, end = (0, 0) if slot == WALK_ONLY else (journeys.first[slot], journeys.first[slot + 1])
    service_s = tables.nodes.service_s[there]
    least_s = links.seconds[links.first[here * len(tables.walk_m) + there]] + service_s
    is_open = is_always_open(tables.nodes, tables.rules, there)
    return _Leg(there, walk_m, walk_s, begin, end, least_s, service_s, is_open)


@inline_kernel
def _walk(tables: Tables, leg: _Leg, robot: _OnFoot) -> _OnFoot:
    nodes = tables.nodes
    free = free_after_service(nodes, leg.there, robot.free + leg.walk_s)
    if free > tables.rules.end:
        return _OnFoot(free, robot.busy_s, robot.last_leave)
    busy_s = robot.busy_s + leg.walk_s
    last_leave = min(robot.last_leave, nodes.closes[nodes.first_window[leg.there + 1] - 1] - busy_s)
    return _OnFoot(free, busy_s + nodes.service_s[leg.there], last_leave)


@inline_kernel
def _keep(tables: Tables, work: Workspace, leg: _Leg, count: int, leave: int, arrival: int, most_s: int) -> int:
    """Add a label unless it is late, out for over `most_s` or free no sooner than the last. Return their count.

    Labels are listed by falling time of leaving, and so by falling time at which they are free.
    """
    free = arrival + leg.service_s if leg.is_open else free_after_service(tables.nodes, leg.there, arrival)
    if free > min(tables.rules.end, leave + most_s) or (count and free >= work.labels[count - 1].free):
        return count
    work.labels[count].free, work.labels[count].last_leave = free, leave
    return count + 1


@inline_kernel
def _ride_first(tables: Tables, work: Workspace, leg: _Leg, on_foot: _OnFoot, most_s: int) -> int:
    """Write the labels of the robots whose first ride is on this leg, and return their count."""
    rows, count = tables.journeys.rows, 0
    for row in range(leg.end - 1, leg.begin - 1, -1):
        sets_out, arrival = rows[row, LEAVE] + 0, rows[row, ARRIVE] + 0
        if sets_out < on_foot.free:
            break
        if arrival - sets_out < leg.walk_s:
            leave = min(sets_out - on_foot.busy_s, on_foot.last_leave)
            count = _keep(tables, work, leg, count, leave, arrival, most_s)
    return count


@inline_kernel
def _extend(tables: Tables, work: Workspace, leg: _Leg, n_labels: int, lag_s: int, most_s: int) -> int:
    """Move the labels through a leg in place, each by its earliest arrival, and return how many are left."""
    rows, row, count = tables.journeys.rows, leg.end - 1, 0
    by_ride = UNLIMITED  # the earliest arrival of the journeys after `row`
    for label in range(n_labels):
        free, leave = work.labels[label].free + lag_s, work.labels[label].last_leave
        too_late = min(free + leg.walk_s, leave + most_s - leg.least_s)
        while row - _STRIDE >= leg.begin and rows[row - _STRIDE, LEAVE] > too_late:
            row -= _STRIDE
        while row >= leg.begin and rows[row, LEAVE] >= free:
            by_ride = min(by_ride, rows[row, ARRIVE] + 0)
            row -= 1
        count = _keep(tables, work, leg, count, leave, min(by_ride, free + leg.walk_s), most_s)
    return count


@inline_kernel
def _is_back(tables: Tables, fleet: int, customers: I32, leave: int, due: int) -> bool:
    """Return whether a robot that always takes the earliest arrival is back when due, and within its range."""
    rows, free, metres = tables.journeys.rows, leave, 0
    for number in range(len(customers) + 1):
        leg = _leg(tables, *leg_ends(tables.fleets.depot[fleet], customers, number))
        arrival, walked = free + leg.walk_s, leg.walk_m
        row = first_leaving(rows, leg.begin, leg.end, free)
        while row < leg.end and rows[row, LEAVE] <= arrival:
            if rows[row, ARRIVE] < arrival or (rows[row, ARRIVE] == arrival and rows[row, METRES] < walked):
                arrival, walked = rows[row, ARRIVE] + 0, rows[row, METRES] + 0
            row += 1
        free = free_after_service(tables.nodes, leg.there, arrival)
        metres += walked
        if free > due:
            return False
    return bool(metres <= tables.fleets.range_m[fleet])
