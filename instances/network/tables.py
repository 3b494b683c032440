"""The flat arrays that kernels read.

A *node* is a customer (0 to n - 1, in the instance's order) or a depot (n and up).
"""

from typing import NamedTuple

from instances.jit import I32, I64

NO_WAY = 2**30  # in 32-bit tables of seconds or metres: above every real value
BEYOND_RANGE = NO_WAY - 1  # the metres of a journey stop counting here: only a robot with no range can make it
UNLIMITED = 2**50  # a range that never binds, or a cutoff that cuts nothing
UNDRIVABLE = 2**52  # in place of a route's cost: no schedule keeps the rules and the cutoff
PENDING = -1  # in place of a route's cost: ask again after `Scheduler.catch_up()`


class Tour(NamedTuple):
    """A route before it is scheduled: a position in `Instance.fleet`, and customer nodes in order."""

    fleet: int
    customers: tuple[int, ...]


class Nodes(NamedTuple):
    """By node; all zero at a depot."""

    demand: I64
    service_s: I64
    service_cost: I64  # what the objective charges for the service: nothing under `travel`


class Fleets(NamedTuple):
    """By position in `Instance.fleet`."""

    depot: I64  # a node
    count: I64  # type: ignore[assignment]  # at most the number of customers; may be 0
    capacity: I64
    range_m: I64  # UNLIMITED if there is none


class Links(NamedTuple):
    """The journeys between nodes that are undominated in (cost, metres), at whatever time of day is best.

    Those from i to j are `first[p]` to `first[p + 1] - 1` with p = i * nodes + j, cheapest first and so fewest metres
    last. Every timed journey costs and walks at least as much as some link, so a bound over links holds for the
    problem. Costs leave out service. No link joins a node to itself, or two depots.
    """

    first: I32
    cost: I32
    metres: I32


class Rules(NamedTuple):
    """The instance's scalars."""

    start: int
    end: int
    boarding_s: int
    metres_per_hour: int
    longest_range_m: int
    travel: bool  # the objective is `travel`, not `duration`
    slack_m: int = 0  # a scan ignores gains up to these two. With any slack, its links bound nothing
    slack_motion_s: int = 0


class Journeys(NamedTuple):
    """The undominated timed journeys by transit between the pairs of nodes that were asked for so far.

    `slot[i, j]` is UNKNOWN, WALK_ONLY, or s, where the journeys are `rows[first[s]:first[s + 1]]`, by departure.
    """

    slot: I32
    first: I64
    rows: I32  # columns LEAVE, ARRIVE, METRES, MOTION


UNKNOWN, WALK_ONLY = 0, 1
LEAVE, ARRIVE, METRES, MOTION = 0, 1, 2, 3


class Tables(NamedTuple):
    """All that it takes to cost a route."""

    rules: Rules
    nodes: Nodes
    fleets: Fleets
    links: Links
    walk_m: I32  # [from, to]; NO_WAY where no robot can make the direct walk
    journeys: Journeys


class Workspace(NamedTuple):
    """One thread's scratch space for costing routes."""

    fronts: I64  # rows of (cost, metres) still to come, for each leg
    legs: I64  # by leg: where its front starts and ends
    labels: I64
    order: I64
    ready: I64
    wanted: I32  # rows of (from, to) whose journeys were missed
    state: I64  # see the indices below


WANTED_COUNT, TOO_SMALL, LAST_LABEL = 0, 1, 2
