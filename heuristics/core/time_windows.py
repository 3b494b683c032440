"""How late a route is over links, and how long it must wait for openings.

A robot that comes after a customer's last window is served as if it had come just in time. The seconds that it gains
so are its *time warp*. The depot's window is the day, so a route that outlasts the day has time warp too.

Times here are *shifts*: a time of day less the seconds that the route has spent on legs and service until then. A
robot's shift starts as the time at which it leaves, and only waiting and time warp change it. An insertion moves all
later windows by its detour. So with figures for the route before and after each leg, it is tested in constant time.
"""

from typing import NamedTuple

from heuristics.core.problem_data import ONWARD, Windows
from instances.runtime.jit import Struct, Structs, inline_kernel, inner_kernel, struct_type

# By visit, the figures for the leg from it to the next visit.
#   busy_s                    the seconds on legs and service before the leg
#   earliest, warp_before     the least shift at which the leg can begin, and the time warp until then
#   latest, warp_after        the greatest shift that adds nothing to the time warp after the leg, and that time warp
#   opens_*, closes_*         the greatest shift at which a node first opens, and the least at which one last closes
LEG_TIMES = struct_type(
    i8="busy_s earliest warp_before latest warp_after opens_before closes_before opens_after closes_after"
)


class Insertion(NamedTuple):
    """A customer on the leg after a visit, with the seconds of the way there, and those that the route gains."""

    after: int
    node: int
    leg_in_s: int
    detour_s: int


class _Robot(NamedTuple):
    """A robot that takes the first window that it can at each visit. Of those windows, the shifts that bind."""

    shift: int
    warp: int
    opens: int
    closes: int


@inline_kernel
def _serve(windows: Windows, node: int, busy_s: int, robot: _Robot) -> _Robot:
    """Return the robot once its service at a node has begun, in the first window that is not over, or in the last."""
    window, last = windows.first[node], windows.first[node + 1] - 1
    while window < last and windows.closes[window] - busy_s < robot.shift:
        window += 1
    opens, closes = windows.opens[window] - busy_s, windows.closes[window] - busy_s
    return _Robot(
        shift=min(max(robot.shift, opens), closes),
        warp=robot.warp + max(0, robot.shift - closes),
        opens=max(robot.opens, opens),
        closes=min(robot.closes, closes),
    )


@inline_kernel
def _first_opens(windows: Windows, node: int) -> int:
    return int(windows.opens[windows.first[node]])


@inline_kernel
def _last_closes(windows: Windows, node: int) -> int:
    return int(windows.closes[windows.first[node + 1] - 1])


@inner_kernel
def time_route(windows: Windows, visits: Structs, times: Structs, route: Struct) -> None:
    """Work out the LEG_TIMES of a route, and its time warp, waiting, service and breaks."""
    visit = visits[route.depot_visit]
    robot = _Robot(windows.start, 0, windows.start, windows.end)
    opens, closes = windows.start, windows.end
    busy_s = service_s = breaks = 0
    for _ in range(route.size + 1):
        leg = times[visit.id]
        leg.busy_s, leg.earliest, leg.warp_before = busy_s, robot.shift, robot.warp
        leg.opens_before, leg.closes_before = opens, closes
        busy_s += visit.least_s
        visit = visits[visit.next]
        node = visit.node + 0
        robot = _serve(windows, node, busy_s, robot)
        opens = max(opens, _first_opens(windows, node) - busy_s)
        closes = min(closes, _last_closes(windows, node) - busy_s)
        breaks += count_breaks(windows, node)
        busy_s += visit.service_s
        service_s += visit.service_s
    route.excess_s, route.service_s, route.breaks = robot.warp, service_s, breaks
    route.waiting_s = max(0, robot.opens - robot.closes) if windows.per_second_out else 0
    if route.waiting_s and breaks:
        no_visit = len(visits)
        route.waiting_s = warp_and_waiting(windows, visits, route, Insertion(no_visit, 0, 0, 0))[1]

    # The same backwards, by a robot that takes the last window that it can.
    latest, warp = windows.end, 0
    opens, closes = windows.start, windows.end
    for _ in range(route.size + 1):
        node = visit.node + 0
        busy_s -= visit.service_s
        first, window = windows.first[node], windows.first[node + 1] - 1
        opens = max(opens, windows.opens[first] - busy_s)
        closes = min(closes, windows.closes[window] - busy_s)
        while window > first and windows.opens[window] - busy_s > latest:
            window -= 1
        warp += max(0, windows.opens[window] - busy_s - latest)
        latest = max(min(latest, windows.closes[window] - busy_s), windows.opens[window] - busy_s)
        visit = visits[visit.prev]
        busy_s -= visit.least_s
        leg = times[visit.id]
        leg.latest, leg.warp_after = latest, warp
        leg.opens_after, leg.closes_after = opens, closes


@inline_kernel
def count_breaks(windows: Windows, node: int) -> int:
    """Return how often a node closes and opens again."""
    return int(windows.first[node + 1] - windows.first[node] - 1)


@inline_kernel
def quick_warp_and_waiting(windows: Windows, leg: Struct, insertion: Insertion) -> tuple[int, int]:
    """Return in constant time the time warp and the waiting that a route would have after an insertion on a leg.

    Both are exact if nobody has a break. Otherwise the time warp is 0 exactly when the route is in time, and the
    waiting is a lower bound.
    """
    node, busy_s, detour_s = insertion.node, leg.busy_s + insertion.leg_in_s, insertion.detour_s
    robot = _serve(windows, node, busy_s, _Robot(leg.earliest, leg.warp_before, 0, 0))
    warp = robot.warp + max(0, robot.shift - (leg.latest - detour_s)) + leg.warp_after
    opens = max(leg.opens_before, _first_opens(windows, node) - busy_s, leg.opens_after - detour_s)
    closes = min(leg.closes_before, _last_closes(windows, node) - busy_s, leg.closes_after - detour_s)
    return warp, max(0, opens - closes)


@inner_kernel
def warp_and_waiting(windows: Windows, visits: Structs, route: Struct, insertion: Insertion) -> tuple[int, int]:
    """Return the time warp of a route with an insertion, and its least waiting over all times of leaving.

    A robot keeps its windows if it leaves as late as their least closing shift, and then waits until their greatest
    opening shift. One second later it needs another window, so those few times of leaving are all that must be tried.
    """
    robot = _drive(windows, visits, route, insertion, windows.start)
    warp, waiting_s = robot.warp, max(0, robot.opens - robot.closes)
    while waiting_s and not robot.warp and windows.per_second_out:
        robot = _drive(windows, visits, route, insertion, robot.closes + 1)
        if not robot.warp:
            waiting_s = min(waiting_s, max(0, robot.opens - robot.closes))
    return warp, waiting_s


@inline_kernel
def _drive(windows: Windows, visits: Structs, route: Struct, insertion: Insertion, leaves: int) -> _Robot:
    """Return the robot that leaves at a given time, once it is back."""
    robot = _Robot(leaves, 0, leaves, windows.end)
    visit = visits[route.depot_visit]
    busy_s = 0
    for _ in range(route.size + 1):
        if visit.id == insertion.after:
            robot = _serve(windows, insertion.node, busy_s + insertion.leg_in_s, robot)
            busy_s += insertion.detour_s
        busy_s += visit.least_s
        visit = visits[visit.next]
        robot = _serve(windows, visit.node + 0, busy_s, robot)
        busy_s += visit.service_s
    return robot


@inline_kernel
def warp_of_joining(windows: Windows, times: Structs, visits: Structs, head: Struct, tail: Struct) -> int:
    """Return the time warp that it adds if a route up to visit `head` goes on as another does from visit `tail`."""
    before_tail = visits[tail.prev]
    free = times[head.id].earliest + times[head.id].busy_s
    due = times[before_tail.id].latest + times[before_tail.id].busy_s + before_tail.least_s
    return int(max(0, free + windows.leg_s[head.node, tail.node, ONWARD] - due))


@inline_kernel
def cost_of_being_out(windows: Windows, seconds_on_legs: int, waiting_s: int) -> int:
    """Return what the rates charge for these seconds out. No route costs less, whichever links it takes.

    This and the cost of the links are two lower bounds, and do not add up: a slower link may replace some waiting.
    """
    return windows.per_second_out * (seconds_on_legs + waiting_s)
