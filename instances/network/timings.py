"""The times at which an order of customers can be driven, for robots that drive several routes.

A route's cheapest schedule may not fit between a robot's other routes. A *timing* is a way to drive the order: when it
leaves, when it is back, and what it costs. It is *dominated* if another leaves no earlier, is back no later and costs
no more. A route that neither rides nor waits can be put off, so one timing stands for all its delays up to `slack`.
"""

from instances.network.costing import want_unknown_journeys
from instances.network.leg_times import earliest_return, fill_latest_departures
from instances.network.link_costing import build_completions, leg_ends, link_cost
from instances.network.sweep import Aim, label_by_rank, leaves_by, sort_by_time, sweep
from instances.network.tables import Tables
from instances.network.workspace import PENDING, UNDRIVABLE, Workspace
from instances.problem.cost_model import total_cost
from instances.runtime.jit import I32, I64, Struct, Structs, inline_kernel, inner_kernel, lean_kernel
from instances.transit.journey_store import UNKNOWN
from instances.transit.rules import UNLIMITED

OUT_OF_RANGE = -2  # in place of a count


@inline_kernel
def _dominates(timing: Struct, robot: Struct, cost: int) -> bool:
    """Return whether a timing dominates every delay of a label that is back no sooner."""
    last_leave = timing.leave + timing.slack
    leaves = min(robot.free - (timing.back - timing.leave), last_leave)
    return bool(timing.cost <= cost and last_leave >= robot.last_leave and leaves >= leaves_by(robot, robot.free))


@inline_kernel
def keep_undominated(tables: Tables, work: Workspace, aim: Aim, range_m: int) -> int:
    """Turn the sweep's last labels into timings. Return their count, or OUT_OF_RANGE if one walks too far."""
    state, timings = work.state, work.timings
    last_leave_so_far = work.ready  # by timing: the latest of it and those before it
    sort_by_time(work, state.first_label, state.n_labels)
    count = 0
    for rank in range(state.n_labels - state.first_label):
        robot = label_by_rank(work, rank)
        cost = total_cost(tables.rates, robot.out_s, robot.path_cost)
        if cost > aim.cutoff or robot.metres > aim.range_m:
            continue
        rival, is_dominated = count - 1, False
        while rival >= 0 and last_leave_so_far[rival] >= robot.last_leave and not is_dominated:
            is_dominated = _dominates(timings[rival], robot, cost)
            rival -= 1
        if is_dominated:
            continue
        if robot.metres > range_m:
            return OUT_OF_RANGE
        new = timings[count]
        new.leave, new.back, new.cost = robot.free - robot.out_s, robot.free, cost
        new.slack = robot.last_leave - new.leave
        last_leave_so_far[count] = max(robot.last_leave, last_leave_so_far[count - 1]) if count else robot.last_leave
        count += 1
    return count


@inline_kernel
def prepare_sweep(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int) -> int:
    """Put into the workspace what a sweep needs. Return the route's cost over links, UNDRIVABLE or PENDING."""
    least = link_cost(tables, work, fleet, customers)
    if least == PENDING:
        return PENDING
    depot = tables.fleets.depot[fleet]
    if least == UNDRIVABLE or least > cutoff:
        return UNDRIVABLE
    work.state.earliest_return = earliest_return(tables, depot, customers)
    if work.state.earliest_return > tables.rules.end:
        return UNDRIVABLE
    for leg in range(len(customers) + 1):
        if tables.journeys.slot[leg_ends(depot, customers, leg)] == UNKNOWN:
            return want_unknown_journeys(tables, work, depot, customers)
    if build_completions(tables, work, fleet, customers) == PENDING:
        return PENDING
    fill_latest_departures(tables, depot, customers, work.latest_departures)
    return least


@inner_kernel
def list_timings(tables: Tables, work: Workspace, fleet: int, customers: I32, cutoff: int) -> int:
    """Write into `work.timings` those that cost `cutoff` at most, the first to be back first.

    Return their count, or PENDING. Each such schedule of the order is dominated by one of them.
    """
    least = prepare_sweep(tables, work, fleet, customers, cutoff)
    if least in (PENDING, UNDRIVABLE):
        return PENDING if least == PENDING else 0
    range_m = tables.fleets.range_m[fleet]

    # Metres make the labels many, so they count only once a timing has turned out to walk too far.
    count = OUT_OF_RANGE
    for counts_metres in range(2):
        if count == OUT_OF_RANGE:
            aim = Aim(cutoff, work.latest_departures[0], range_m if counts_metres else UNLIMITED, True)
            if sweep(tables, work, fleet, customers, aim) == PENDING:
                return PENDING
            count = keep_undominated(tables, work, aim, range_m)
    return count


@lean_kernel
def fill_timings(
    tables: Tables, work: Workspace, tours: tuple[I64, I64, I32], cutoffs: I64, done: int, first: I64, out: Structs
) -> int:
    """Go on from tour `done`, so that tour r has `out[first[r] : first[r + 1]]`. Return how many are done then.

    It stops short where `out` is full, or where the scheduler must catch up.
    """
    fleets, first_visit, customers = tours
    for k in range(done, len(fleets)):
        count = list_timings(tables, work, fleets[k], customers[first_visit[k] : first_visit[k + 1]], cutoffs[k])
        if count == PENDING or first[k] + count > len(out):
            return k
        for timing in range(count):
            out[first[k] + timing] = work.timings[timing]
        first[k + 1] = first[k] + count
    return len(fleets)
