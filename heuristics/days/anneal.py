"""The inner loop: steps on a roster under simulated annealing."""

import math
from typing import NamedTuple

from heuristics.core.insertion import draw_opening
from heuristics.core.problem_data import ProblemData
from heuristics.core.random_numbers import uniform
from heuristics.days import tuning
from heuristics.days.day_costs import DayCosting, day_cost
from heuristics.days.insertion import insert_cheapest
from heuristics.days.roster import ABSENT, Roster, end_step, idle_row, is_in_time, measure, write_row
from heuristics.days.ruin import exchange_routes, remove_strings, reshape_route
from heuristics.plus.ruin import RuinState, sort_for_repair
from instances.network.tables import MUST_SERVE, Tables
from instances.network.workspace import UNDRIVABLE
from instances.runtime.jit import I32, I64, Struct, Structs, inline_kernel, inner_kernel, lean_kernel, struct_type

#   careless_rate  the share of steps whose insertions blink much and may be blind
#   time_price     the most that an insertion charges for a second of a robot's day
#   given          if not 0, each step only inserts one customer: the next of `ruin.customers`, counted from their end
SETTINGS = struct_type(f8="temperature longest_string careless_rate time_price", i8="given")

#   cost       of the current roster, with all absent customers and the robots that drive
#   best_cost  the cost to beat, and `best_size` the nodes of a roster that has beaten it since Python last looked
SUMMARY = struct_type(i8="cost best_cost best_size")


class Guide(NamedTuple):
    """What insertions go by. Its journeys are those known at the start, so a search does not depend on later ones."""

    data: ProblemData
    tables: Tables
    seconds: I32  # of the links, by [from, to]
    customers: Structs  # with their `demand`


class DayState(NamedTuple):
    """What one thread's steps change, besides the roster."""

    settings: Struct
    insertion: Struct
    random: Struct
    ruin: RuinState
    absence_cost: I64  # by customer: the courier's price, or a penalty for one who must be served
    scratch: I32
    summary: Struct
    best: I32  # the rows of the best roster. Each begins with minus its fleet, less 1


@inline_kernel
def is_unchanged(roster: Roster, row: int) -> bool:
    new, old = roster.candidate.robots[row], roster.current.robots[row]
    is_the_same = new.size == old.size and new.fleet == old.fleet
    for position in range(new.size if is_the_same else 0):
        is_the_same &= roster.candidate.visits[row, position].node == roster.current.visits[row, position].node
    return bool(is_the_same)


@inner_kernel
def _judge(guide: Guide, costing: DayCosting, roster: Roster, most_rise: float, pessimism: float) -> int:
    """Return what the touched rows add to the cost, or UNDRIVABLE if that is over `most_rise` or a day does not fit.

    As in `core.repair`, the links judge first, and expect the share `pessimism` of what the old rows cost beyond them.
    """
    rows = roster.touched[: roster.counters.n_touched]
    rise, old_cost_above_links = 0, 0
    for row in rows:
        new, old = roster.candidate.robots[row], roster.current.robots[row]
        if not is_in_time(guide.tables, roster, row):
            return UNDRIVABLE
        new.cost = old.cost if is_unchanged(roster, row) else UNDRIVABLE
        if new.cost == UNDRIVABLE:
            rise += new.link_cost - old.cost
            old_cost_above_links += old.cost - old.link_cost
    if rise + pessimism * old_cost_above_links > most_rise:
        return UNDRIVABLE
    for row in rows:
        new = roster.candidate.robots[row]
        if new.cost == UNDRIVABLE:
            new.cost = day_cost(costing, roster, row)
            rise += new.cost - new.link_cost
            if new.cost == UNDRIVABLE or rise > most_rise:
                return UNDRIVABLE
    return rise


@inline_kernel
def take_out(guide: Guide, roster: Roster, state: DayState, seed: int, draw: float) -> int:
    """Ruin the roster near `seed`, and return how many customers that lists. A low `draw` first moves its route."""
    data, random, n_removed = guide.data, state.random, seed - seed
    if draw < tuning.EXCHANGE_RATE:
        exchange_routes(roster, random, seed, state.scratch)
    elif draw < tuning.EXCHANGE_RATE + tuning.RESHAPE_RATE:
        reshape_route(roster, random, seed, state.scratch)
    for row in roster.touched[: roster.counters.n_touched]:
        measure(data, guide.tables, roster, row, row - row, roster.candidate.robots[row].size)
    if not roster.counters.n_touched or uniform(random) < tuning.RUIN_AFTER_A_MOVE_RATE:
        sizes = float(tuning.MEAN_REMOVED), state.settings.longest_string
        n_removed = remove_strings(data, roster, random, seed, sizes, state.ruin.removed, state.scratch)
        for row in roster.touched[: roster.counters.n_touched]:
            measure(data, guide.tables, roster, row, row - row, roster.candidate.robots[row].size)
    return n_removed


@inline_kernel
def rise_in_prices(roster: Roster, absence_cost: I64) -> tuple[int, int]:
    """Return what the candidate adds for absent customers and for robots, and the part of that which is sunk.

    A customer who was absent before is in no current row that was touched.
    """
    rise = sunk = 0
    for row in roster.touched[: roster.counters.n_touched]:
        for visit in roster.current.visits[row, : roster.current.robots[row].size]:
            rise += absence_cost[visit.node]
        for visit in roster.candidate.visits[row, : roster.candidate.robots[row].size]:
            rise -= absence_cost[visit.node]
    for number, fleet in enumerate(roster.fleets):
        new, old = roster.candidate.used[number], roster.current.used[number]
        rise += fleet.price * (new - old)
        sunk += fleet.price * (min(new, fleet.sunk) - min(old, fleet.sunk))
    return rise, sunk


@inline_kernel
def is_a_plan(guide: Guide, roster: Roster) -> bool:
    """Return whether everyone who is absent may be left to a courier."""
    for customer in range(len(roster.row_of)):
        if roster.row_of[customer] == ABSENT and guide.data.skip_cost[customer] == MUST_SERVE:
            return False
    return True


@inline_kernel
def _log_if_best(guide: Guide, roster: Roster, state: DayState) -> None:
    summary, days = state.summary, roster.current
    if summary.cost >= summary.best_cost or not is_a_plan(guide, roster):
        return
    size = 0
    for row in range(roster.counters.n_rows):
        if days.robots[row].size > 1:
            state.best[size] = -1 - days.robots[row].fleet
            for position in range(days.robots[row].size):
                state.best[size + 1 + position] = days.visits[row, position].node
            size += 1 + days.robots[row].size
    summary.best_cost, summary.best_size = summary.cost, size


@lean_kernel
def load_row(guide: Guide, costing: DayCosting, roster: Roster, fleet: int, nodes: I32) -> bool:
    """Give a new robot a day of absent customers, if it can be driven. Return False if a journey is pending."""
    row, count = idle_row(roster, fleet), 0
    write_row(roster, row, nodes, len(nodes))
    robot = roster.candidate.robots[row]
    measure(guide.data, guide.tables, roster, row, row - row, robot.size)
    robot.cost = day_cost(costing, roster, row)
    for node in nodes:
        if node < len(roster.row_of):
            costing.order[count] = node
            count += 1
    end_step(roster, robot.cost != UNDRIVABLE, costing.order[:count])
    return not costing.status.pending


@lean_kernel
def anneal_days(guide: Guide, costing: DayCosting, roster: Roster, state: DayState, steps: int) -> int:
    """Make up to `steps` steps at one temperature. Return how many, which is fewer only if a journey is pending."""
    data, settings, insertion, random, ruin = guide.data, state.settings, state.insertion, state.random, state.ruin
    for done in range(steps):
        random_state = random.state

        # Ruin.
        seed, n_removed = ruin.customers[int(uniform(random) * len(ruin.customers))], done - done
        threshold = -settings.temperature * math.log(1 - uniform(random))
        draw = uniform(random) if roster.row_of[seed] != ABSENT else 1.0
        if settings.given:
            ruin.removed[0], n_removed = ruin.customers[settings.given - 1], n_removed + 1
        else:
            n_removed = take_out(guide, roster, state, seed, draw)
        removed = ruin.removed[:n_removed]

        # Recreate.
        sort_for_repair(random, guide.customers, ruin.depot_cost, removed, ruin.sort_keys)
        is_careless = not settings.given and uniform(random) < settings.careless_rate
        insertion.blink_rate = tuning.CARELESS_BLINK_RATE if is_careless else tuning.BLINK_RATE
        insertion.blind_rate = uniform(random) ** 2 if is_careless else 0.0
        insertion.time_price = settings.time_price * (0.5 if settings.given else uniform(random))
        insertion.opening = tuning.FIRST_OPENING if settings.given else draw_opening(random)
        for customer in removed:
            insert_cheapest(data, guide.tables, guide.seconds, roster, insertion, random, customer + 0)

        # Accept or reject.
        rise, sunk = rise_in_prices(roster, state.absence_cost)
        most_rise = 1e300 if settings.given else threshold + sunk - rise
        of_routes = _judge(guide, costing, roster, most_rise, uniform(random))
        # A day may fit by the quickest journeys, and yet not within the battery. It would then draw every given
        # customer, so each tries the other robots too.
        tries_again = False
        if settings.given and of_routes == UNDRIVABLE and not costing.status.pending:
            tries_again = roster.current.robots[roster.touched[0]].size > 1
            roster.refused[roster.touched[0]] = removed[0]
        end_step(roster, of_routes != UNDRIVABLE, removed)
        if costing.status.pending:  # the next call makes this step again
            random.state = random_state
            return done
        settings.given -= settings.given > 0 and not tries_again
        if of_routes != UNDRIVABLE:
            state.summary.cost += rise + of_routes
            _log_if_best(guide, roster, state)
    return steps
