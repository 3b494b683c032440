"""What the duals of the moments charge for the times at which a route leaves and is back.

A route is out at a moment m if it leaves by m and is ready again after m. Every moment meets one of those two
conditions, and those at which the route is out meet both. So with the price p[m] of each, it pays

    (sum of p[m] from its leaving on) + (sum of p[m] before it is ready) - (sum of all p[m]).

The first *toll* falls as the route leaves later, and the second rises as it is back later, just as its time out does.
Labels pay one on their first leg and the other on their last, and in between dominate each other as they always do.
"""

import numpy as np

from instances.runtime.jit import F64, I64, Structs, inline_kernel, struct_type

# From the time `since` until that of the next period. The first begins with the day.
PERIOD = struct_type(i8="since", f8="toll")


def no_periods() -> Structs:
    """Return the periods of a fleet that does not reload."""
    return np.empty(0, PERIOD)


def periods(times: I64, prices: F64, day_s: int, turnaround_s: int, *, mirrored: bool) -> tuple[Structs, Structs]:
    """Return those of leaving and those of returning, for the labels of one direction. Times count from the start."""
    last_leave, first_return = times, times - turnaround_s + 1
    if mirrored:
        last_leave, first_return = day_s - first_return, day_s - last_leave
    leaving = _steps(last_leave + 1, -prices, day_s)
    leaving["toll"] = np.maximum(0, leaving["toll"] + prices.sum())
    return leaving, _steps(first_return, prices, day_s)


def _steps(times: I64, changes: F64, day_s: int) -> Structs:
    in_the_day = times <= day_s
    since, step = np.unique(np.append(0, np.maximum(times[in_the_day], 0)), return_inverse=True)
    steps = np.empty(len(since), PERIOD)
    steps["since"], steps["toll"] = since, np.bincount(step, np.append(0.0, changes[in_the_day])).cumsum()
    return steps


@inline_kernel
def period_at(of_one_end: Structs, time: int) -> int:
    """Return the period in which a time of the day lies."""
    low, high = 0, len(of_one_end) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if of_one_end[middle].since <= time:
            low = middle
        else:
            high = middle - 1
    return low
