"""The inner loop: steps on a roster under simulated annealing, with the prices of change in each robot's cost."""

import math
from typing import NamedTuple

from heuristics.core.insertion import draw_opening
from heuristics.core.random_numbers import uniform
from heuristics.days import tuning
from heuristics.days.anneal import DayState, Guide, is_a_plan, is_unchanged, rise_in_prices, take_out
from heuristics.days.day_costs import DayCosting
from heuristics.days.roster import ABSENT, Roster, end_step, is_in_time, measure, write_row
from heuristics.mending.day_costs import promised_day_cost
from heuristics.mending.homes import Homes, cost_of_moves
from heuristics.mending.insertion import claim_row, insert_near_home
from heuristics.mending.tuning import HEEDLESS_RATE
from heuristics.plus.ruin import sort_for_repair
from instances.network.workspace import UNDRIVABLE
from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.rules import UNLIMITED


class Best(NamedTuple):
    """The best roster of a round. A gap between two positions of a row is a reload."""

    row_of: I32
    position_of: I32
    fleet_of: I64  # by row


class Mending(NamedTuple):
    """What the kernels need besides those of `days`."""

    homes: Homes
    usual_slack: int  # about what a day costs beyond its links
    best: Best


@inline_kernel
def _judge(guide: Guide, costing: DayCosting, mending: Mending, roster: Roster, most_rise: int, doubt: float) -> int:
    """Return what the touched rows add to the cost, or UNDRIVABLE if that is over `most_rise` or a day does not fit.

    Links and moves judge first, and expect the share `doubt` of what the old rows cost beyond those.
    """
    rows, homes = roster.touched[: roster.counters.n_touched], mending.homes
    rise = beyond_links = 0
    for row in rows:
        new, old = roster.candidate.robots[row], roster.current.robots[row]
        if not is_in_time(guide.tables, roster, row):
            return UNDRIVABLE
        if is_unchanged(roster, row):
            new.cost, new.link_cost = old.cost, old.link_cost
            continue
        new.cost = UNDRIVABLE
        new.link_cost += cost_of_moves(homes, roster, row)
        rise += new.link_cost - old.cost
        beyond_links += old.cost - old.link_cost
    if rise + doubt * beyond_links > most_rise:
        return UNDRIVABLE
    for row in rows:
        new = roster.candidate.robots[row]
        if new.cost != UNDRIVABLE:
            continue
        of_routes = promised_day_cost(costing, homes, roster, row, most_rise - rise, mending.usual_slack)
        new.cost = of_routes + cost_of_moves(homes, roster, row)
        rise += new.cost - new.link_cost
        if of_routes == UNDRIVABLE or rise > most_rise:
            return UNDRIVABLE
    return rise


@lean_kernel
def log_if_best(guide: Guide, best: Best, roster: Roster, state: DayState) -> None:
    """Copy the roster between two steps, if it is a plan and the best of its round."""
    summary = state.summary
    if summary.cost >= summary.best_cost or not is_a_plan(guide, roster):
        return
    for customer in range(len(roster.row_of)):
        best.row_of[customer], best.position_of[customer] = roster.row_of[customer], roster.position_of[customer]
    for row in range(roster.counters.n_rows):
        best.fleet_of[row] = roster.current.robots[row].fleet
    summary.best_cost, summary.best_size = summary.cost, roster.counters.n_rows


@lean_kernel
def propose_day(guide: Guide, roster: Roster, row: int, fleet: int, nodes: I32) -> None:
    """Write a day into a candidate's row. It has all who are there already, and others who are absent."""
    if roster.candidate.robots[row].size == 1:
        claim_row(roster, row, fleet)
    write_row(roster, row, nodes, len(nodes))
    measure(guide.data, guide.tables, roster, row, row - row, roster.candidate.robots[row].size)


@lean_kernel
def settle(
    guide: Guide, costing: DayCosting, mending: Mending, roster: Roster, state: DayState, taken: I32, threshold: int
) -> bool:
    """Accept the candidate if it can be driven and is dearer by `threshold` at most, and else undo it.

    `taken` are the customers who were absent during the step. Return whether it was accepted.
    """
    rise, sunk = rise_in_prices(roster, state.absence_cost)
    of_routes = _judge(guide, costing, mending, roster, min(threshold + sunk - rise, UNLIMITED), uniform(state.random))
    is_accepted = of_routes != UNDRIVABLE
    end_step(roster, is_accepted, taken)
    if is_accepted:
        state.summary.cost += rise + of_routes
    return is_accepted


@lean_kernel
def anneal_near_home(
    guide: Guide, costing: DayCosting, mending: Mending, roster: Roster, state: DayState, steps: int
) -> int:
    """Make up to `steps` steps at one temperature. Return how many, which is fewer only if a journey is pending."""
    settings, insertion, random, ruin = state.settings, state.insertion, state.random, state.ruin
    for done in range(steps):
        random_state = random.state
        seed = ruin.customers[int(uniform(random) * len(ruin.customers))]
        draw = uniform(random) if roster.row_of[seed] != ABSENT else 1.0
        removed = ruin.removed[: take_out(guide, roster, state, seed, draw)]

        sort_for_repair(random, guide.customers, ruin.depot_cost, removed, ruin.sort_keys)
        insertion.blink_rate, insertion.blind_rate, insertion.opening = tuning.BLINK_RATE, 0.0, draw_opening(random)
        if uniform(random) < settings.careless_rate:
            insertion.blink_rate, insertion.blind_rate = tuning.CARELESS_BLINK_RATE, uniform(random) ** 2
        heed = uniform(random) if uniform(random) < HEEDLESS_RATE else 1.0
        for customer in removed:
            insert_near_home(guide, mending.homes, roster, state, customer + 0, heed)

        threshold = int(-settings.temperature * math.log(1 - uniform(random)))
        if settle(guide, costing, mending, roster, state, removed, threshold):
            log_if_best(guide, mending.best, roster, state)
        if costing.status.pending:  # the next call makes this step again
            random.state = random_state
            return done
    return steps
