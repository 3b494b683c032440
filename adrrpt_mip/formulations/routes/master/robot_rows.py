"""The rows and variables of the fleets that reload.

Such a fleet needs as many robots as it has routes out at once, each lengthened by the turnaround. The master has a
variable K for its robots, at their price, and the columns of the fleet have times:

    sum of x[r] over the routes r that are out at moment t  <=  K      for each t                (`MomentRow`)
    K <= the fleet's count, and any limits from branching                                         (`RobotsRow`)

There is a moment for each second of the day, so their rows are added only where too many routes are out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import LEAVE, READY, Columns
from adrrpt_mip.formulations.routes.master.rows import MasterRow, MomentRow, RobotsRow, node_set
from instances.runtime.jit import F64, I32, I64


class RobotColumns(NamedTuple):
    """The variables K, in the order of their fleets."""

    rows: list[RobotsRow]  # for each, the first that limits it
    cost: I64

    def coefficients(self, rows: Sequence[MasterRow]) -> I32:
        """Return the coefficients by [variable, row]."""
        out = np.zeros((len(self.rows), len(rows)), np.int32)
        for variable, own in enumerate(self.rows):
            out[variable] = [
                (row.fleet == own.fleet) * (isinstance(row, RobotsRow) - isinstance(row, MomentRow)) for row in rows
            ]
        return out


def robot_columns(rows: Sequence[MasterRow]) -> RobotColumns:
    """Return the variables of a master with these rows. The fleets' own rows come first, and are never dropped."""
    first: dict[int, RobotsRow] = {}
    for row in rows:
        if not isinstance(row, RobotsRow):
            break
        first.setdefault(row.fleet, row)
    return RobotColumns(list(first.values()), np.array([row.cost for row in first.values()], np.int64))


def moment_rows(fleet: int, times: Sequence[int], n_customers: int) -> list[MasterRow]:
    """Return the rows of some moments."""
    no_nodes = node_set(np.empty(0, np.int64), n_customers)
    return [MomentRow(no_nodes, no_nodes, upper=0, fleet=fleet, time=time) for time in times]


def busiest_moments(columns: Columns, values: F64, fleet: int, robots: float) -> list[int]:
    """Return a moment of each peak at which more than so many of a fleet's routes are out.

    It is in the middle of the peak, so that no route avoids its row by a second's delay.
    """
    own = columns.fleet == fleet
    if columns.spans is None or not own.any():
        return []
    times, event = np.unique(columns.spans[own][:, [LEAVE, READY]].T, return_inverse=True)
    out = np.bincount(event.ravel(), np.append(values[own], -values[own])).cumsum()  # from each time to the next
    rises = np.diff(out, prepend=0, append=0) > 0
    peaks = np.flatnonzero(rises[:-1] & ~rises[1:] & (out > robots))
    return list(((times[peaks] + times[peaks + 1] - 1) // 2).tolist())
