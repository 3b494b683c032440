"""One robot on one leg, on every simulated day. It follows its plan until it misses a ride."""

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


@inline_kernel
def _walk(conditions: Conditions, robot: Struct, metres: int) -> None:
    """A battery that goes flat is replaced where the robot stands."""
    seconds = round(robot.pace * walk_seconds(conditions.rules, metres))
    robot.clock += seconds
    robot.motion_s += seconds
    robot.walked_m += metres
    robot.battery_m -= metres
    if robot.battery_m < 0:
        robot.flats += 1
        robot.clock += conditions.rescue_s
        robot.battery_m = max(0.0, robot.battery_m + robot.full_battery_m)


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
    """Return the quickest way that leaves enough battery for the rest of the route, or else the quickest of all."""
    quickest = way = best_way(graph, target, later_m - later_m, where)
    while way.key < UNREACHED and metres_of(way) > robot.battery_m - later_m:
        if way.level + 1 == len(KEY_OF_A_METRE) or robot.battery_m < later_m:
            return quickest
        if way.level + 1 == target.levels:
            robot.lacks_a_level = True
            return quickest
        way = best_way(graph, target, way.level + 1, where)
    return way


@inner_kernel
def _go_on_anew(
    conditions: Conditions,
    graph: Graph,
    vehicles: Vehicles,
    target: Target,
    robot: Struct,
    day: int,
    where: Whereabouts,
    later_m: int,
) -> None:
    """Take a robot to the target. It chooses again after each ride and each miss, and is fetched if no way is left."""
    while True:
        way = _choose(graph, target, robot, where, later_m)
        if way.key >= UNREACHED:
            robot.strandings += 1
            robot.clock += conditions.rescue_s
            robot.motion_s += conditions.rescue_s
            return
        _walk(conditions, robot, way.first_walk_m)
        if way.departure == ON_FOOT:
            return
        board, alight = first_ride(graph, target, way)
        is_caught = _ride(conditions, robot, passage_of(vehicles, day, board, alight))
        stop = graph.transit.timetable.stop[alight if is_caught else board]
        where = Whereabouts(stop + 0, robot.clock, graph.departure_of_call[board] + 0)


@lean_kernel
def drive_leg(
    conditions: Conditions, graph: Graph, vehicles: Vehicles, target: Target, robots: Structs, hops: I64, later_m: int
) -> None:
    """Play the hops of a leg that end in a ride. `robots` has the robot on each day."""
    stop_of = graph.transit.timetable.stop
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
                where = Whereabouts(place, robot.clock, graph.departure_of_call[board] + 0)
                _go_on_anew(conditions, graph, vehicles, target, robot, day, where, later_m)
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
