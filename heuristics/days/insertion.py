"""The cheapest place in any robot's day for an absent customer: on a route, on a new route, or on a new robot.

The timetable's quickest journeys say whether the day still fits, and links say what the detour costs.
"""

from heuristics.core.problem_data import COST, METRES, ProblemData
from heuristics.core.random_numbers import uniform
from heuristics.days.roster import ABSENT, Roster, idle_row, insert_visit
from instances.network.leg_times import earliest_arrival
from instances.network.tables import MUST_SERVE, Tables, free_after_service
from instances.runtime.jit import I32, Struct, inner_kernel, struct_type

#   blink_rate   the probability that a place is overlooked
#   blind_rate   the probability that an insertion heeds only the load, for a later one may mend what it breaks
#   opening      as in `core.insertion`
#   time_price   what a second of a robot's day counts for, beyond what the objective charges for it
PARAMETERS = struct_type(f8="blink_rate blind_rate opening time_price")


@inner_kernel
def insert_cheapest(
    data: ProblemData, tables: Tables, seconds: I32, roster: Roster, parameters: Struct, random: Struct, customer: int
) -> None:
    """Put a customer where that costs least, unless no place fits or the courier is cheaper.

    `seconds` are those of the links, by [from, to].
    """
    days, nodes, n = roster.candidate, tables.nodes, len(roster.row_of)
    outgoing, incoming = data.outgoing[customer], data.incoming[customer]
    demand, service_s, time_price = nodes.demand[customer], nodes.service_s[customer], parameters.time_price
    if nodes.first_window[customer] == nodes.first_window[customer + 1]:
        return
    opens, closes = nodes.opens[nodes.first_window[customer]], nodes.closes[nodes.first_window[customer + 1] - 1]
    is_blind = parameters.blind_rate > 0 and uniform(random) < parameters.blind_rate
    skip_cost = data.skip_cost[customer] if data.skip_cost[customer] != MUST_SERVE and not is_blind else 1e300

    best_rise, best_row, best_position, best_is_alone = 1e300, ABSENT, 0, False
    for row in range(roster.counters.n_rows):
        robot, visits = days.robots[row], days.visits[row]
        fleet, used = roster.fleets[robot.fleet], days.used[robot.fleet]
        is_new = row < len(roster.fleets)
        if (used >= fleet.allowed if is_new else robot.size == 1) or demand > fleet.capacity:
            continue
        if roster.refused[row] == customer:
            continue
        for position in range(robot.size):
            before = visits[position]
            if before.free > closes and not is_blind:
                break
            # After a depot the customer may be alone on a new route. That comes second.
            for is_alone in range(position == robot.size - 1, 1 + (before.node >= n)):
                after = before if is_alone else visits[position + 1]
                if not is_alone and before.load + demand > fleet.capacity:
                    continue
                here, there = before.node, after.node
                detour = incoming[here, COST] + outgoing[there, COST] - data.outgoing[here, there, COST]
                if is_new and used >= fleet.sunk:
                    detour += fleet.price
                to_s, onward_s = seconds[here, customer] + 0, seconds[customer, there] + 0
                added_s = to_s + onward_s - seconds[here, there] + (min(fleet.turnaround_s, to_s) if is_alone else 0)
                rise = detour + time_price * added_s
                if rise >= best_rise or detour * (parameters.opening if is_alone else 1.0) >= skip_cost:
                    continue

                if not is_blind:
                    metres = incoming[here, METRES] + outgoing[there, METRES]
                    metres += 0 if is_alone else before.metres - data.outgoing[here, there, METRES]
                    if metres > fleet.range_m or max(before.free + to_s, opens) + service_s + onward_s > after.due:
                        continue
                    free = free_after_service(nodes, customer, earliest_arrival(tables, here, customer, before.free))
                    if free + onward_s > after.due:
                        continue
                    arrival = earliest_arrival(tables, customer, there, free)
                    if arrival > after.due:
                        continue
                    # However late the route leaves, it waits if the neighbours' times lie outside the windows.
                    wait_s = (here < n) * max(0, free - service_s - to_s - before.due - nodes.service_s[here])
                    latest_arrival = closes + service_s + onward_s
                    wait_s += (there < n) * max(0, after.free - nodes.service_s[there] - max(arrival, latest_arrival))
                    rise += (tables.rates.per_second_out + time_price) * wait_s

                if rise < best_rise and uniform(random) >= parameters.blink_rate:
                    best_rise, best_row, best_position, best_is_alone = rise, row, position, is_alone == 1
    if best_row == ABSENT:
        return

    row = idle_row(roster, best_row) if best_row < len(roster.fleets) else best_row
    insert_visit(data, tables, roster, customer, row, best_position, best_is_alone)
