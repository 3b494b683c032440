"""The true cost of a robot's day, with the price of the promises that it breaks.

A route that breaks all its promises can leave at any time of the day, so listing every timing would be slow. A step
knows by how much a day may cost more than its links, and that *slack* rules out all but the few near the old times.
"""

import numpy as np

from heuristics.core.random_numbers import hash64
from heuristics.days.day_costs import DayCosting, add_stored_route, is_stored, new_day_costing, store_timings
from heuristics.days.roster import Roster
from heuristics.mending import tuning
from heuristics.mending.homes import Homes
from instances.network.days import NO_ROOM
from instances.network.link_costing import link_cost
from instances.network.promises import list_promised_timings
from instances.network.scheduler import Scheduler
from instances.network.workspace import PENDING, UNDRIVABLE
from instances.runtime.jit import I32, Struct, inline_kernel, inner_kernel, struct_type
from instances.transit.rules import UNLIMITED

# As in `days.day_costs`. The route costs `least` over links, and the entry has its timings up to `slack` above that.
_ENTRY = struct_type(i8="key first count least slack")


def new_promised_costing(scheduler: Scheduler) -> DayCosting:
    """Return the arrays for costing days on a network that has promises."""
    costing = new_day_costing(scheduler)
    return costing._replace(entries=np.zeros(len(costing.entries), _ENTRY))


@inline_kernel
def _list_route(costing: DayCosting, homes: Homes, fleet: int, order: I32, entry: Struct, key: int, slack: int) -> bool:
    """Store a route's timings up to a slack. Return False if a journey is pending."""
    tables, work, count = costing.tables, costing.work, fleet - fleet
    least = link_cost(tables, work, fleet, order)
    if least not in (PENDING, UNDRIVABLE):
        cutoff = min(least + slack, UNLIMITED)
        count = list_promised_timings(tables, work, homes.promises, fleet, order, cutoff, homes.reloads[fleet])
    if PENDING in (least, count):
        costing.status.pending = True
        return False
    store_timings(costing, entry, key, count)
    entry.least, entry.slack = least, slack
    return True


@inner_kernel
def _cost_within(costing: DayCosting, homes: Homes, roster: Roster, row: int, slack: int) -> int:
    """Return the least cost of a row if that is within a slack of its routes' costs over links, or else UNDRIVABLE."""
    robot, n, stages = roster.candidate.robots[row], len(roster.row_of), costing.stages
    turnaround_s = roster.fleets[robot.fleet].turnaround_s
    begin, end = row - row, row - row + 1  # no literals: see jit.py
    key, size, cost, least = robot.fleet, 0, 0, 0
    for visit in roster.candidate.visits[row, 1 : robot.size]:
        key = hash64(key) ^ visit.node
        if visit.node < n:
            costing.order[size] = visit.node
            size += 1
            continue

        entry, slack_left = costing.entries[key & (len(costing.entries) - 1)], slack - (cost - least)
        is_known = is_stored(costing, entry, key)
        if not is_known or entry.slack < slack_left:
            listed_slack = max(slack_left, 2 * entry.slack) if is_known else slack_left  # so that it is seldom redone
            if not _list_route(costing, homes, robot.fleet, costing.order[:size], entry, key, listed_slack):
                return UNDRIVABLE
        begin, end = end, add_stored_route(costing, entry, begin, end, turnaround_s)
        if end == NO_ROOM or end <= begin:
            return UNDRIVABLE
        cost, least = stages[end - 1].cost, least + entry.least
        if cost > least + slack:
            return UNDRIVABLE
        key, size = robot.fleet, 0
    return cost


@inline_kernel
def promised_day_cost(costing: DayCosting, homes: Homes, roster: Roster, row: int, slack: int, usual_slack: int) -> int:
    """Return the least cost of a candidate's row; UNDRIVABLE if that is over the slack, or a journey is pending."""
    trial = usual_slack
    for _ in range(tuning.SLACKS):
        if 2 * trial >= slack:
            break
        cost = _cost_within(costing, homes, roster, row, trial)
        if cost != UNDRIVABLE or costing.status.pending:
            return cost
        trial *= 4
    return _cost_within(costing, homes, roster, row, slack)
