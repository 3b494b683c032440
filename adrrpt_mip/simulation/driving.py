"""One robot on one leg, on every simulated day. It follows its plan until it misses a ride."""

import math
from typing import NamedTuple

from adrrpt_mip.simulation.profiles import KEY_OF_A_METRE, Graph, Target
from adrrpt_mip.simulation.vehicles import Passage, Vehicles, passage_of
from adrrpt_mip.simulation.ways import ON_FOOT, Way, Whereabouts, best_way, first_ride, metres_of
from instances.runtime.jit import I64, Struct, Structs, inline_kernel, inner_kernel, lean_kernel, struct_type
from instances.transit.rules import Rules, earliest_departure, free_after_ride, walk_seconds
from instances.transit.weights import UNREACHED

# A robot on one day. The counts are those of its route. `pace` and `missed_hop` are those of its leg.
ROBOT = struct_type(
    i8="clock motion_s walked_m rides flats strandings missed_hop lacks_a_level", f8="pace battery_m full_battery_m"
)
NONE_MISSED = -1

NOT_BEFORE, WALK_M, BOARD, ALIGHT = 0, 1, 2, 3  # the columns of a hop


class Conditions(NamedTuple):
    """What holds for every robot on every leg."""

    rules: Rules  # with no margin, which is for planning
    rescue_s: int


class PlannedLeg(NamedTuple):
    """The hops of a leg that end in a ride, what the whole leg takes, and what its route walks afterwards."""

    hops: I64
    seconds: int
    metres: int
    later_m: int


@inline_kernel
def _walk(conditions: Conditions, robot: Struct, metres: int) -> None:
    """A battery that goes flat is replaced where the robot stands."""
    seconds = round(robot.pace * walk_seconds(conditions.rules, metres))
    robot.clock += seconds
    robot.motion_s += seconds
    robot.walked_m += metres
    robot.battery_m -= metres
    if robot.battery_m < 0:
        fresh_m = max(robot.full_battery_m, 1.0)
        batteries = math.ceil(-robot.battery_m / fresh_m)
        robot.flats += batteries
        robot.clock += batteries * conditions.rescue_s
        robot.battery_m += batteries * fresh_m


@inline_kernel
def _ride(conditions: Conditions, robot: Struct, passage: Passage) -> bool:
    """Return whether a robot at the stop catches a run. It learns that one is cancelled when that is due."""
    if passage.cancelled:
        robot.clock = max(robot.clock, passage.departure)
        return False
    if passage.departure < earliest_departure(conditions.rules, robot.clock):
        return False
    robot.clock = free_after_ride(conditions.rules, passage.arrival)
    robot.motion_s += passage.motion_s
    robot.rides += 1
    return True


@inline_kernel
def _choose(graph: Graph, target: Target, robot: Struct, where: Whereabouts, later_m: int) -> Way:
    """Return the quickest way that leaves enough battery for the rest of the route, or else the thriftiest."""
    spare_m = robot.battery_m - later_m
    if spare_m < 0:  # it will need a fresh battery whatever it does
        spare_m += robot.full_battery_m
    way = best_way(graph, target, later_m - later_m, where)
    while way.key < UNREACHED and metres_of(way) > spare_m and way.level + 1 < len(KEY_OF_A_METRE):
        if way.level + 1 == target.levels:
            robot.lacks_a_level = True
            break
        way = best_way(graph, target, way.level + 1, where)
    return way


@inline_kernel
def _remember(graph: Graph, call: int, passage: Passage, stamp: int) -> None:
    """Stamp a departure as gone and, if its run is cancelled, all the later ones of that run."""
    departure = graph.departure_of_call[call] + 0
    graph.stamps[departure] = stamp
    while passage.cancelled and departure < len(graph.stamps):
        graph.stamps[departure] = stamp
        departure = graph.departures.onward[departure] + 0


@inline_kernel
def _fetch(conditions: Conditions, robot: Struct, leg: PlannedLeg) -> None:
    """Being carried takes and costs what the whole leg was to, so that no robot gains by it."""
    robot.strandings += 1
    robot.clock += conditions.rescue_s + leg.seconds
    robot.motion_s += leg.seconds
    robot.walked_m += leg.metres
    robot.rides += len(leg.hops)


@inner_kernel
def _go_on_anew(
    conditions: Conditions,
    graph: Graph,
    vehicles: Vehicles,
    target: Target,
    leg: PlannedLeg,
    robot: Struct,
    day: int,
    where: Whereabouts,
) -> None:
    """Take a robot to the target. It chooses again after each ride and each miss, and tries no departure twice."""
    while True:
        way = _choose(graph, target, robot, where, leg.later_m)
        if way.key >= UNREACHED:
            _fetch(conditions, robot, leg)
            return
        _walk(conditions, robot, way.first_walk_m)
        if way.departure == ON_FOOT:
            return
        board, alight = first_ride(graph, target, way, where.stamp)
        passage = passage_of(vehicles, day, board, alight)
        _remember(graph, board, passage, where.stamp)
        stop = graph.transit.timetable.stop[alight if _ride(conditions, robot, passage) else board]
        where = Whereabouts(stop + 0, robot.clock, where.stamp)


@lean_kernel
def drive_leg(
    conditions: Conditions,
    graph: Graph,
    vehicles: Vehicles,
    target: Target,
    leg: PlannedLeg,
    robots: Structs,
    first_stamp: int,
) -> None:
    """Play the hops of a leg that end in a ride. `robots` has the robot on each day, and each takes a new stamp."""
    stop_of, hops = graph.transit.timetable.stop, leg.hops
    for day in range(len(robots)):
        robot, place = robots[day], len(target.egress_m)
        for hop in range(len(hops)):
            board, alight = hops[hop, BOARD], hops[hop, ALIGHT]
            passage = passage_of(vehicles, day, board, alight)
            robot.clock = max(robot.clock, hops[hop, NOT_BEFORE])
            if robot.clock <= passage.departure:  # a robot does not set out for a ride that has left
                _walk(conditions, robot, hops[hop, WALK_M])
                place = stop_of[board] + 0
            if not _ride(conditions, robot, passage):
                robot.missed_hop = hop
                where = Whereabouts(place, robot.clock, first_stamp + day)
                _remember(graph, board, passage, where.stamp)
                _go_on_anew(conditions, graph, vehicles, target, leg, robot, day, where)
                break
            place = stop_of[alight] + 0


@lean_kernel
def walk_to_target(conditions: Conditions, robots: Structs, not_before: int, metres: int) -> None:
    """Play the last walk of a leg, on the days on which the robot has kept to its plan."""
    for day in range(len(robots)):
        robot = robots[day]
        if robot.missed_hop == NONE_MISSED:
            robot.clock = max(robot.clock, not_before)
            _walk(conditions, robot, metres)
