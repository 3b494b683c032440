"""The solution under search: for each robot, its day as one row of visits.

A row begins and ends at the depot, and a depot visit within it is a reload. The first rows, one for each fleet, stay
idle: to insert a customer there means to take a new robot. A customer in no row is *absent*. Unlike the solution of
`core`, a roster keeps every rule, but it may leave out customers who must be served.
"""

import itertools
from typing import NamedTuple

import numpy as np

from heuristics.core.problem_data import COST, METRES, ProblemData
from instances.network.leg_times import earliest_arrival, latest_departure
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.tables import NEVER, Tables, free_after_service, last_arrival
from instances.runtime.jit import I32, I64, Struct, Structs, inline_kernel, inner_kernel, new_struct, struct_type
from instances.runtime.sparse_zeros import sparse_zeros
from instances.transit.rules import UNLIMITED

ABSENT = -1  # as a customer's row
_NO_SECOND_ROUTE = 2**40  # the turnaround of a fleet that does not reload

#   free          the earliest that the robot can go on, by the quickest journeys; after a depot, its turnaround is over
#   due           the latest that it may arrive, for the rest of its day to fit
#   load, metres  the least of the route that the next leg belongs to
VISIT = struct_type(i8="node free due load metres")

#   size             its visits; 1 if it is idle
#   cost, link_cost  of its routes, in truth and over links. Both have the service, and not the robot's price
#   touched          the last step that edited it
ROBOT = struct_type(i8="fleet size cost link_cost touched")

#   price          of a robot that drives
#   allowed, sunk  the most robots in this round, and how many are paid for whether they drive or not
FLEET = struct_type(i8="depot capacity range_m turnaround_s price allowed sunk")

#   step, n_touched  as in `core.solution`
#   n_rows           no row from this one on has ever been used
COUNTERS = struct_type(i8="step n_touched n_rows")


class Days(NamedTuple):
    """The robots with their visits, and by fleet how many drive."""

    robots: Structs
    visits: Structs  # by [row, position]
    used: I64


class Roster(NamedTuple):
    """The current days, and a candidate that a step edits. `row_of` and `position_of` are the candidate's."""

    candidate: Days
    current: Days
    fleets: Structs
    row_of: I32
    position_of: I32
    touched: I64
    refused: I64  # by row: a customer whom insertions must not offer it again, or ABSENT
    counters: Struct


def empty_roster(network: Network, more_rows: int = 0) -> Roster:
    """Return a roster in which everyone is absent, and all robots are allowed."""
    n, given, rules = network.n_customers, network.fleets, network.rules
    fleets = np.zeros(network.courier, FLEET)
    fleets["depot"], fleets["capacity"], fleets["range_m"] = given.depot, given.capacity, given.range_m
    fleets["turnaround_s"] = np.where(given.reloads, given.turnaround_s, _NO_SECOND_ROUTE)
    fleets["price"], fleets["allowed"] = given.route_cost + given.robot_cost, given.count
    n_rows = len(fleets) + min(n, int(given.count.sum())) + 1 + more_rows

    def idle_days() -> Days:
        robots, visits = np.zeros(n_rows, ROBOT), sparse_zeros((n_rows, 2 * n + 1), VISIT)
        robots["fleet"][: len(fleets)], robots["size"] = np.arange(len(fleets)), 1
        at_home = visits[:, 0]
        at_home["node"], at_home["free"], at_home["due"] = given.depot[robots["fleet"]], rules.start, rules.end
        return Days(robots, visits, np.zeros(len(fleets), np.int64))

    counters = new_struct(COUNTERS)
    counters.step, counters.n_rows = 1, len(fleets)
    row_of, touched = np.full(n, ABSENT, np.int32), np.empty(n_rows, np.int64)
    position_of, refused = np.zeros(n, np.int32), np.full(n_rows, ABSENT, np.int64)
    return Roster(idle_days(), idle_days(), fleets, row_of, position_of, touched, refused, counters)


def tours_of(network: Network, fleets: list[int], rows: list[list[int]]) -> list[Tour]:
    """Return the tours of some rows of nodes, and a courier's tour for everyone else, whether allowed or not."""
    n, tours = network.n_customers, []
    for robot, (fleet, row) in enumerate(zip(fleets, rows, strict=True)):
        reloads = [position for position, node in enumerate(row) if node >= n]
        orders = (tuple(row[leaves + 1 : back]) for leaves, back in itertools.pairwise(reloads))
        tours += [
            Tour(fleet, order, robot) if network.fleets.reloads[fleet] else Tour(fleet, order) for order in orders
        ]
    served = {customer for tour in tours for customer in tour.customers}
    return tours + [Tour(network.courier, (customer,)) for customer in range(n) if customer not in served]


@inline_kernel
def touch(roster: Roster, row: int) -> None:
    """Note that a candidate's row may differ from the current one."""
    counters, robot = roster.counters, roster.candidate.robots[row]
    if robot.touched != counters.step:
        robot.touched = counters.step
        roster.touched[counters.n_touched] = row
        counters.n_touched += 1


@inner_kernel
def idle_row(roster: Roster, fleet: int) -> int:
    """Return a row for a new robot of a fleet."""
    robots, visits, row = roster.candidate.robots, roster.candidate.visits, len(roster.fleets)
    while robots[row].size > 1:
        row += 1
    roster.counters.n_rows = max(roster.counters.n_rows, row + 1)
    touch(roster, row)
    robots[row].fleet, visits[row, 0] = fleet, visits[fleet, 0]
    return row


@inner_kernel
def write_row(roster: Roster, row: int, nodes: I32, count: int) -> None:
    """Give a robot the first `count` of these nodes. Any depot stands for its own, and empty routes are left out."""
    robot, visits, n = roster.candidate.robots[row], roster.candidate.visits[row], len(roster.row_of)
    touch(roster, row)
    roster.candidate.used[robot.fleet] -= robot.size > 1
    size = 1
    for node in nodes[:count]:
        if node < n or visits[size - 1].node < n:
            visits[size].node = node if node < n else visits[0].node
            size += 1
    robot.size = size
    roster.candidate.used[robot.fleet] += size > 1


@inner_kernel
def measure(data: ProblemData, tables: Tables, roster: Roster, row: int, first: int, last: int) -> None:
    """Work out the figures of a row whose visits from position `first` to `last` are new."""
    robot, visits, n = roster.candidate.robots[row], roster.candidate.visits[row], len(roster.row_of)
    nodes, end, turnaround_s = tables.nodes, tables.rules.end, roster.fleets[robot.fleet].turnaround_s
    leaves = link_cost = load = metres = 0
    for position in range(1, robot.size):
        here, there = visits[position - 1].node, visits[position].node
        link_cost += data.outgoing[here, there, COST] + nodes.service_cost[there]
        metres += data.outgoing[here, there, METRES]
        load += nodes.demand[there]
        if there < n:
            roster.row_of[there], roster.position_of[there] = row, position
            continue
        for on_route in range(leaves, position):
            visits[on_route].load, visits[on_route].metres = load, metres
        leaves, load, metres = position, 0, 0
    robot.link_cost = link_cost

    # Past the new visits, a time that has not changed leaves all the further ones as they are.
    for position in range(max(first, 1), robot.size):
        before, visit = visits[position - 1], visits[position]
        arrival = earliest_arrival(tables, before.node, visit.node, before.free) if before.free <= end else UNLIMITED
        free = free_after_service(nodes, visit.node, arrival) + (turnaround_s if visit.node >= n else 0)
        if position > last and free == visit.free:
            break
        visit.free = free
    visits[robot.size - 1].due = end
    for position in range(min(last, robot.size - 2), -1, -1):
        visit, after = visits[position], visits[position + 1]
        leaves_by = latest_departure(tables, visit.node, after.node, after.due) if after.due >= 0 else NEVER
        due = leaves_by - turnaround_s if visit.node >= n else last_arrival(nodes, visit.node, leaves_by)
        if position < first and due == visit.due:
            break
        visit.due = due


@inline_kernel
def insert_visit(
    data: ProblemData, tables: Tables, roster: Roster, customer: int, row: int, after: int, is_alone: bool
) -> None:
    """Put a customer after a position of a row. If `is_alone`, that is a depot, and they get a route of their own."""
    touch(roster, row)
    robot, visits, added = roster.candidate.robots[row], roster.candidate.visits[row], 1 + is_alone
    roster.candidate.used[robot.fleet] += robot.size == 1
    for position in range(robot.size - 1, after - is_alone, -1):
        visits[position + added] = visits[position]
    visits[after + 1].node = customer
    robot.size += added
    measure(data, tables, roster, row, after, after + added)


@inline_kernel
def is_in_time(tables: Tables, roster: Roster, row: int) -> bool:
    """Return whether a robot that takes the quickest journeys can drive its day."""
    robot = roster.candidate.robots[row]
    back = roster.candidate.visits[row, robot.size - 1].free - roster.fleets[robot.fleet].turnaround_s
    return bool(back <= tables.rules.end)


@inner_kernel
def end_step(roster: Roster, accept: bool, customers: I32) -> None:
    """Make the candidate current if `accept`, and otherwise undo its edits. `customers` are those it took out."""
    counters, n = roster.counters, len(roster.row_of)
    source = roster.candidate if accept else roster.current
    target = roster.current if accept else roster.candidate
    for customer in customers[: 0 if accept else len(customers)]:
        roster.row_of[customer] = ABSENT
    for row in roster.touched[: counters.n_touched]:
        target.robots[row] = source.robots[row]
        for position in range(source.robots[row].size):
            visit = source.visits[row, position]
            target.visits[row, position] = visit
            if visit.node < n:
                roster.row_of[visit.node], roster.position_of[visit.node] = row, position
    for fleet in range(len(source.used)):
        target.used[fleet] = source.used[fleet]
    counters.n_touched = 0
    counters.step += 1
