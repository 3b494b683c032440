"""From the profiles of some pairs under several weights to their real journeys, and to their relaxed ones."""

import itertools
from collections.abc import Sequence

import numpy as np

from instances.problem.cost_model import path_cost
from instances.runtime.jit import I32, I64, inline_kernel, lean_kernel
from instances.transit.bags import (
    ARRIVE,
    DOMINATED,
    ENTRY_COLUMNS,
    LEAVE,
    METRES,
    PATH_COST,
    PLACE,
    Bags,
    admit,
    dominated_from,
)
from instances.transit.journey_store import PairJourneys
from instances.transit.rules import NO_WAY, walk_seconds
from instances.transit.transit import Transit

_NONE_LEFT = -1  # in place of a profile, or of a time of leaving


def undominated(transit: Transit, profiles: Sequence[PairJourneys]) -> PairJourneys:
    """Return the journeys within the range that neither another nor the direct walk dominates, by departure.

    The profiles are of the same pairs, and each has its latest journey first.
    """
    pairs, rows = profiles[0].pairs, np.concatenate([profile.rows for profile in profiles])
    offsets = np.cumsum([0, *(len(profile.rows) for profile in profiles[:-1])])
    first = np.stack([profile.first for profile in profiles], axis=1) + offsets
    most = int(np.diff(first.sum(axis=1)).max(initial=0))
    bag = Bags(np.empty((1, most, ENTRY_COLUMNS), np.int32), np.zeros(1, np.int32))
    merged = PairJourneys(pairs, np.zeros(len(pairs) + 1, np.int64), np.empty_like(rows))
    _merge(transit, (first, first.copy(), rows), bag, np.empty((most, PLACE + 1), np.int32), merged)
    return merged._replace(rows=merged.rows[: merged.first[-1]])


@inline_kernel
def _left(heads: I64, ends: I64) -> int:
    """Return how many journeys the profiles have left."""
    count = 0
    for profile in range(len(heads)):
        count += ends[profile] - heads[profile]
    return count


@inline_kernel
def _next_to_leave(heads: I64, ends: I64, rows: I32) -> int:
    """Return the profile whose next journey leaves latest."""
    chosen = latest = _NONE_LEFT
    for profile in range(len(heads)):
        if heads[profile] < ends[profile] and rows[heads[profile], LEAVE] > latest:
            chosen, latest = profile, rows[heads[profile], LEAVE]
    return chosen


@lean_kernel
def _merge(transit: Transit, profiles: tuple[I64, I64, I32], bag: Bags, kept: I32, merged: PairJourneys) -> None:
    """`profiles` has where each starts by [pair, profile], a copy of that to work in, and their rows."""
    rules, (first, heads, rows) = transit.rules, profiles
    total = place = len(rows) - len(rows)  # no literals: see jit.py
    for pair in range(len(merged.pairs)):
        direct_m = transit.walks.direct_m[merged.pairs[pair, 0], merged.pairs[pair, 1]] + 0
        direct_s = walk_seconds(rules, direct_m)
        direct_cost = path_cost(transit.rates, direct_s, direct_m, 0)
        count = bag.sizes[place] = place
        for _ in range(_left(heads[pair], first[pair + 1])):
            profile = _next_to_leave(heads[pair], first[pair + 1], rows)
            row = rows[heads[pair, profile]]
            heads[pair, profile] += 1
            leave, arrive, metres, cost = row[LEAVE] + 0, row[ARRIVE] + 0, row[METRES] + 0, row[PATH_COST] + 0
            walk_dominates = direct_m <= metres and direct_s <= arrive - leave and direct_cost <= cost
            if walk_dominates or metres > rules.longest_range_m:
                continue
            if dominated_from(bag, place, arrive, metres, cost) > arrive:
                new = kept[count]
                new[LEAVE], new[ARRIVE], new[METRES], new[PATH_COST], new[PLACE] = leave, arrive, metres, cost, place
                admit(bag, place, (arrive, metres, cost, count), kept)
                count += 1
        for k in range(count - 1, -1, -1):
            if kept[k, PLACE] != DOMINATED:
                for column in range(PLACE):
                    merged.rows[total, column] = kept[k, column]
                total += 1
        merged.first[pair + 1] = total


def least_of(profile: PairJourneys, column: int) -> I32:
    """Return for each pair a figure of its earliest journey; NO_WAY if it has none.

    If the profile's weights charge that figure alone, this is its least over the day.
    """
    least = np.full(len(profile.pairs), NO_WAY, np.int32)
    has_any = np.diff(profile.first) > 0
    least[has_any] = profile.rows[profile.first[1:][has_any] - 1, column]
    return least


def corners(
    chain: Sequence[PairJourneys], traded: int, least: dict[int, I32], *, is_coarse: bool
) -> list[PairJourneys]:
    """Return profiles of journeys that need not exist, such that one of them dominates each that does.

    Of the journeys that leave at some time or later, let profile k of the chain hold (arrival A[k], figure X[k]). One
    that arrives before A[k + 1] has an X of X[k + 1] at least, or else it would beat that profile's. None arrives
    before A[0], and none has an X below the last. So the *corners* (A[k], X[k + 1]) dominate them all.

    Parameters
    ----------
    chain
        Profiles whose weights trade the arrival for the column `traded`. The first charges the arrival alone, and the
        last that column alone. Or only the first, if `least` has both columns.
    least
        For METRES and PATH_COST, unless traded: the least of each pair.
    is_coarse
        Whether one unit of X matters, as one ride does. To arrive before A[k + 1] in fact takes more than X[k + 1]. So
        the corners (A[k], X[k + 1] + 1) and the last profile's own journeys dominate all too, and are much closer.
    """
    found = [_corners(quick, slow, traded) for quick, slow in itertools.pairwise(chain)]
    for profile in found if is_coarse else ():
        profile.rows[:, traded] += 1
    if is_coarse or not found:
        found.append(chain[-1]._replace(rows=chain[-1].rows.copy()))
    for profile, (column, by_pair) in itertools.product(found, least.items()):
        profile.rows[:, column] = np.repeat(by_pair, np.diff(profile.first))
    return found


def _corners(quick: PairJourneys, slow: PairJourneys, traded: int) -> PairJourneys:
    rows = np.empty((len(quick.rows) + len(slow.rows), PLACE), np.int32)
    corners = PairJourneys(quick.pairs, np.zeros_like(quick.first), rows)
    _fill_corners(quick, slow, traded, corners)
    return corners._replace(rows=rows[: corners.first[-1]])


@lean_kernel
def _fill_corners(quick: PairJourneys, slow: PairJourneys, traded: int, corners: PairJourneys) -> None:
    """Write a corner for each time at which either profile changes. Both begin with the day's last journey."""
    count = 0
    for pair in range(len(quick.pairs)):
        i, j = quick.first[pair], slow.first[pair]
        while i < quick.first[pair + 1] or j < slow.first[pair + 1]:
            quick_leaves = quick.rows[i, LEAVE] if i < quick.first[pair + 1] else _NONE_LEFT
            slow_leaves = slow.rows[j, LEAVE] if j < slow.first[pair + 1] else _NONE_LEFT
            leave = max(quick_leaves, slow_leaves)
            i += quick_leaves == leave
            j += slow_leaves == leave
            corner = corners.rows[count]
            corner[LEAVE], corner[ARRIVE], corner[traded] = leave, quick.rows[i - 1, ARRIVE], slow.rows[j - 1, traded]
            count += 1
        corners.first[pair + 1] = count
