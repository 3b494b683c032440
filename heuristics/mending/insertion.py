"""The cheapest place for an absent customer, with the prices of change.

The price of another robot is exact. That of broken promises is a guess from the times that the two neighbours expect.
"""

from heuristics.core.problem_data import COST, METRES
from heuristics.core.random_numbers import uniform
from heuristics.days.anneal import DayState, Guide
from heuristics.days.roster import ABSENT, Roster, insert_visit, touch
from heuristics.mending.homes import Homes, cost_of_moving
from instances.network.leg_times import earliest_arrival
from instances.network.promises import NO_TIME, Promises
from instances.network.tables import MUST_SERVE, free_after_service
from instances.runtime.jit import Struct, inline_kernel, inner_kernel, lean_kernel


@inner_kernel
def claim_row(roster: Roster, row: int, fleet: int) -> None:
    """Make an idle row that of a robot of some fleet."""
    touch(roster, row)
    roster.counters.n_rows = max(roster.counters.n_rows, row + 1)
    roster.candidate.robots[row].fleet = fleet
    roster.candidate.visits[row, 0] = roster.candidate.visits[fleet, 0]


@inline_kernel
def _fits(guide: Guide, before: Struct, after: Struct, customer: int) -> bool:
    """Return whether the day still fits by the quickest journeys, with a customer between two visits."""
    tables = guide.tables
    arrival = earliest_arrival(tables, before.node, customer, before.free)
    free = free_after_service(tables.nodes, customer, arrival)
    return bool(free <= after.due and earliest_arrival(tables, customer, after.node, free) <= after.due)


@inline_kernel
def _spare_s(guide: Guide, promises: Promises, earlier: int, later: int) -> int:
    """Return the time between the promises of two customers, beyond what it takes to go from one to the other."""
    needed_s = guide.tables.nodes.service_s[earlier] + guide.seconds[earlier, later]
    return int(promises.time[later] - promises.time[earlier] - needed_s)


@inline_kernel
def _likely_shift_cost(guide: Guide, promises: Promises, here: int, customer: int, there: int) -> float:
    """Return what a customer between two nodes is likely to cost in broken promises, or in waiting to keep them."""
    time, leeway_s = promises.time, 2 * promises.tolerance_s
    cost = 0.0
    if time[here] != NO_TIME and time[there] != NO_TIME:
        visit_s = (
            guide.seconds[here, customer] + guide.tables.nodes.service_s[customer] + guide.seconds[customer, there]
        )
        is_too_tight = _spare_s(guide, promises, here, there) + leeway_s < visit_s - guide.seconds[here, there]
        cost += promises.price * is_too_tight
    if time[customer] == NO_TIME:
        return cost
    after_s = _spare_s(guide, promises, here, customer) if time[here] != NO_TIME else 0
    before_s = _spare_s(guide, promises, customer, there) if time[there] != NO_TIME else 0
    if min(after_s, before_s) < -leeway_s:
        return cost + promises.price
    if NO_TIME in (time[here], time[there]):  # between two promises, the wait is there already
        wait_s = max(0, after_s + before_s - leeway_s)
        cost += min(promises.price, guide.tables.rates.per_second_out * wait_s)
    return cost


@lean_kernel
def insert_near_home(guide: Guide, homes: Homes, roster: Roster, state: DayState, customer: int, heed: float) -> None:
    """Put a customer where that is likely to cost least, unless no place fits or the courier is cheaper.

    It counts the share `heed` of the prices of change.
    """
    data, days, parameters, random = guide.data, roster.candidate, state.insertion, state.random
    n, n_fleets, home = len(roster.row_of), len(roster.fleets), homes.row[customer]
    outgoing, incoming, demand = data.outgoing[customer], data.incoming[customer], guide.tables.nodes.demand[customer]
    is_blind = uniform(random) < parameters.blind_rate
    of_the_courier = 1e300
    if data.skip_cost[customer] != MUST_SERVE and not is_blind:
        of_the_courier = data.skip_cost[customer] + heed * homes.move_cost * (home >= 0)

    best_rise, best_row, best_fleet, best_position, best_is_alone = 1e300, ABSENT, 0, 0, False
    for row in range(roster.counters.n_rows):
        is_idle = days.robots[row].size == 1
        if (is_idle and row >= n_fleets and row != home) or roster.refused[row] == customer:
            continue
        number = homes.fleet[row] if is_idle and row == home else days.robots[row].fleet
        fleet, visits, size = roster.fleets[number], days.visits[number if is_idle else row], days.robots[row].size
        if (is_idle and days.used[number] >= fleet.allowed) or demand > fleet.capacity:
            continue
        of_the_move = heed * cost_of_moving(homes, customer, row, number)
        if of_the_move > best_rise > 0:  # a detour is seldom negative
            continue
        of_the_robot = fleet.price * (is_idle and days.used[number] >= fleet.sunk)
        for position in range(size):
            before = visits[position]
            may_be_alone = before.node >= n and (is_idle or homes.reloads[number])
            for is_alone in range(position == size - 1, 1 + may_be_alone):
                after = before if is_alone else visits[position + 1]
                here, there = before.node, after.node
                detour = incoming[here, COST] + outgoing[there, COST] - data.outgoing[here, there, COST]
                rise = of_the_move + detour + of_the_robot
                if rise >= best_rise or (not is_alone and before.load + demand > fleet.capacity):
                    continue
                if of_the_move + (detour + of_the_robot) * (parameters.opening if is_alone else 1.0) >= of_the_courier:
                    continue
                if not is_blind:
                    metres = incoming[here, METRES] + outgoing[there, METRES]
                    metres += 0 if is_alone else before.metres - data.outgoing[here, there, METRES]
                    rise += heed * _likely_shift_cost(guide, homes.promises, here, customer, there)
                    if metres > fleet.range_m or rise >= best_rise or not _fits(guide, before, after, customer):
                        continue
                if uniform(random) >= parameters.blink_rate:
                    best_rise, best_row, best_fleet = rise, row, number
                    best_position, best_is_alone = position, is_alone == 1
    if best_row == ABSENT:
        return

    if best_row < n_fleets:  # a new robot leaves the homes to their own customers
        best_row = len(homes.fleet)
        while days.robots[best_row].size > 1:
            best_row += 1
    if days.robots[best_row].size == 1:
        claim_row(roster, best_row, best_fleet)
    insert_visit(data, guide.tables, roster, customer, best_row, best_position, best_is_alone)
