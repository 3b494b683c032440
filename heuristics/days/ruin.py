"""What a step takes out of a roster: strings of customers, or routes that change robots."""

from heuristics.core.problem_data import ProblemData
from heuristics.core.random_numbers import uniform
from heuristics.days.roster import ABSENT, Roster, idle_row, touch, write_row
from instances.runtime.jit import I32, Struct, Structs, inline_kernel, inner_kernel

_SPLIT_RATE = 0.3  # a string keeps some customers in its middle
_OVER_A_RELOAD_RATE = 0.3  # a string goes on into the robot's next or last route
_WHOLE_ROUTE_RATE = 0.1
_FAR_ABSENT = 3  # the time that a step frees may serve absent customers anywhere, so it takes so many at random
_TAILS_RATE = 0.5


@inline_kernel
def _route_start(visits: Structs, position: int, n: int) -> int:
    """Return the depot visit at or before a position."""
    while visits[position].node < n:
        position -= 1
    return position


@inline_kernel
def _route_end(visits: Structs, size: int, position: int, n: int) -> int:
    """Return the depot visit after a position, or the position itself if it is the last."""
    position = min(position + 1, size - 1)
    while visits[position].node < n:
        position += 1
    return position


@inline_kernel
def _is_among(customer: int, customers: I32, count: int) -> bool:
    found = False
    for other in customers[:count]:
        found |= other == customer
    return found


@inner_kernel
def remove_strings(
    data: ProblemData, roster: Roster, random: Struct, seed: int, sizes: tuple[float, float], removed: I32, scratch: I32
) -> int:
    """Take a string from each of a few routes near `seed`. List their customers and some absent ones, and count them.

    `sizes` are the mean number of customers to remove, and the longest string.
    """
    days, n = roster.candidate, len(roster.row_of)
    mean_removed, longest = sizes
    strings_left = 1 + int(uniform(random) * (4 * mean_removed / (1 + longest) - 1))
    absent_left = 1 + int(uniform(random) * mean_removed)
    count = n_ruined = seed - seed
    for customer in data.neighbours[seed]:
        row, position = roster.row_of[customer], roster.position_of[customer] + 0
        if row == ABSENT:
            if absent_left and not _is_among(customer, removed, count):
                removed[count] = customer
                count += 1
                absent_left -= 1
            continue
        visits, size = days.visits[row], days.robots[row].size
        leaves, back = _route_start(visits, position, n), _route_end(visits, size, position, n)
        if _is_among(visits[leaves + 1].node, scratch, n_ruined):
            continue
        scratch[n_ruined] = visits[leaves + 1].node
        n_ruined += 1

        length = 1 + int(uniform(random) * min(back - leaves - 1, longest))
        kept = 1 + int(uniform(random) * length) if length > 1 and uniform(random) < _SPLIT_RATE else 0
        if uniform(random) < _WHOLE_ROUTE_RATE and back - leaves <= 2 * mean_removed:
            length, kept = back - leaves - 1, 0
        elif uniform(random) < _OVER_A_RELOAD_RATE:
            leaves, back = 0, size - 1
        span = min(length + kept, back - leaves - 1)
        first = max(leaves + 1, min(position - int(uniform(random) * span), back - span))
        kept_from = first + 1 + int(uniform(random) * (length - 1))
        touch(roster, row + 0)
        for at in range(first, first + span):
            node = visits[at].node
            if node < n and roster.row_of[node] != ABSENT and not kept_from <= at < kept_from + kept:
                roster.row_of[node], removed[count] = ABSENT, node
                count += 1
        strings_left -= 1
        if strings_left <= 0:
            break

    far_left, start = _FAR_ABSENT, int(uniform(random) * n)
    for k in range(n):
        other = start + k - n * (start + k >= n)
        if roster.row_of[other] == ABSENT and not _is_among(other, removed, count):
            removed[count] = other
            count += 1
            far_left -= 1
            if not far_left:
                break

    for row in roster.touched[: roster.counters.n_touched]:
        size = row - row
        for visit in days.visits[row, : days.robots[row].size]:
            scratch[size] = visit.node
            size += visit.node >= n or roster.row_of[visit.node] != ABSENT
        write_row(roster, row, scratch, size)
    return count


@inline_kernel
def _append(nodes: I32, count: int, visits: Structs, begin: int, end: int) -> int:
    for position in range(begin, end):
        nodes[count + position - begin] = visits[position].node
    return count + end - begin


@inner_kernel
def exchange_routes(roster: Roster, random: Struct, seed: int, scratch: I32) -> None:
    """Exchange the route of `seed` with another robot's route or idle time, or exchange the rests of their days.

    The other robot's part begins at a random reload of those that fit the time. With no other robot, the route changes
    its place in the day.
    """
    days, n, row = roster.candidate, len(roster.row_of), roster.row_of[seed] + 0
    visits, size = days.visits[row], days.robots[row].size
    leaves = _route_start(visits, roster.position_of[seed] + 0, n)
    back = _route_end(visits, size, leaves, n)
    other = int(uniform(random) * roster.counters.n_rows)
    if other < len(roster.fleets):
        if days.used[other] >= roster.fleets[other].allowed:
            return
        other = idle_row(roster, other)
    elif days.robots[other].size == 1:
        return

    theirs, their_size = days.visits[other], days.robots[other].size
    leaves_by = visits[leaves].due + roster.fleets[days.robots[row].fleet].turnaround_s
    begin = seen = 0
    for position in range(their_size):
        is_over_by_then = position < their_size - 1 and theirs[_route_end(theirs, their_size, position, n)].due < (
            visits[leaves].free
        )
        fits = theirs[position].free <= leaves_by and not is_over_by_then
        if theirs[position].node >= n and (fits or other == row):
            seen += 1
            if uniform(random) * seen < 1:  # reservoir sampling
                begin = position

    mine, yours = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :]
    if other == row:
        count = 0
        for position in range(size):
            if not leaves < position <= back:
                count = _append(mine, count, visits, position, position + 1)
            if position == begin:
                count = _append(mine, count, visits, leaves + 1, back + 1)
        write_row(roster, row, mine, count)
        return

    end = _route_end(theirs, their_size, begin, n) if uniform(random) < 0.5 else begin
    if uniform(random) < _TAILS_RATE:
        back, end = size - 1, their_size - 1
    count = _append(mine, _append(mine, 0, visits, 0, leaves), theirs, begin, end)
    count = _append(mine, count, visits, back, size)
    their_count = _append(yours, _append(yours, 0, theirs, 0, begin), visits, leaves, back)
    their_count = _append(yours, their_count, theirs, end, their_size)
    write_row(roster, row, mine, count)
    write_row(roster, other, yours, their_count)


@inner_kernel
def reshape_route(roster: Roster, random: Struct, seed: int, scratch: I32) -> None:
    """Reverse the route of `seed`, reload just before `seed`, or drive on without the reload after that route."""
    days, n, row = roster.candidate, len(roster.row_of), roster.row_of[seed] + 0
    visits, size, position = days.visits[row], days.robots[row].size, roster.position_of[seed] + 0
    leaves, back = _route_start(visits, position, n), _route_end(visits, size, position, n)
    count, draw = _append(scratch, row - row, visits, 0, size), uniform(random)
    if draw < 1 / 3:
        for k in range(leaves + 1, back):
            scratch[k] = visits[leaves + back - k].node
    elif draw < 2 / 3:
        scratch[position] = n
        count = _append(scratch, position + 1, visits, position, size)
    elif back < size - 1:
        count = _append(scratch, back, visits, back + 1, size)
    write_row(roster, row, scratch, count)
