"""The time windows of a VRPLIB file. The depot's is the day."""

from typing import NamedTuple

import numpy as np

from instances.formats.rounding import Rounding
from instances.formats.vrplib_entries import Entries
from instances.problem.limits import MAX_SECONDS
from instances.runtime.errors import InputError

SECTION = "TIME_WINDOW_SECTION"


class Windows(NamedTuple):
    """The day, and each customer's windows as `Customer` takes them. A day that ends at MAX_SECONDS has no end."""

    day: tuple[int, int]
    of_customers: list[list[tuple[int, int]] | None]

    @property
    def last_opening(self) -> int:
        """The moment after which no robot needs to wait."""
        return max([self.day[0], *(windows[0][0] for windows in self.of_customers if windows)])


def read_windows(entries: Entries, order: list[int], depots: int, rounding: Rounding | None) -> Windows:
    """Return the windows of the nodes in this order. Files write a huge number for a window that never closes."""
    if SECTION not in entries:
        return Windows((0, MAX_SECONDS), [None] * (len(order) - depots))
    assert rounding is not None, "a file with windows has a default"
    given = entries.by_node(SECTION, len(order), 2, allow_huge=True)
    opens, closes = rounding(np.clip(given, -1, 2 * MAX_SECONDS)).T
    is_depot = np.isin(np.arange(len(order)), order[:depots])
    closes = np.minimum(closes, MAX_SECONDS)
    is_not_the_day = (opens != opens[order[0]]) | (closes != closes[order[0]])
    faults = {
        "opens before 0": given[:, 0] < 0,
        "closes before it opens": given[:, 1] < given[:, 0],
        f"opens past the limit of {MAX_SECONDS:,} under --round {rounding.name}": opens >= MAX_SECONDS,
        "is the depot's, and leaves a day of no length": is_depot & (opens == closes),
        "is not the first depot's, and depots with hours of their own are not modelled": is_depot & is_not_the_day,
    }
    for cause, is_bad in faults.items():
        if is_bad.any():
            node = int(is_bad.argmax())
            window = f"the window from {given[node, 0]:.15g} to {given[node, 1]:.15g}"
            raise InputError(f"{entries.place_of_node(SECTION, node)}: {window} {cause}")
    windows = [(int(opens[node]), int(closes[node])) for node in order]
    return Windows(windows[0], [[window] for window in windows[depots:]])
