"""The old plan as kernels see it. Each old robot has a row of the roster, which is the *home* of its customers."""

from typing import NamedTuple

import numpy as np

from heuristics.days.roster import Roster
from heuristics.mending.old_plan import NO_HOME, OldPlan
from instances.network.promises import Promises
from instances.runtime.jit import I64, Flags, inline_kernel


class Homes(NamedTuple):
    """A row stands for an old robot only while it has that robot's fleet."""

    row: I64  # by node; or COURIER, or NO_HOME
    fleet: I64  # by row, up to the last home; NO_HOME for the first rows, which stay idle
    reloads: Flags  # by fleet
    move_cost: int
    promises: Promises


def homes_of(old: OldPlan, reloads: Flags, promises: Promises) -> Homes:
    """Return the homes. They follow the roster's idle rows, in the order of the old duties."""
    n_idle = len(reloads)
    fleet = np.array([NO_HOME] * n_idle + [duty.fleet for duty in old.duties], np.int64)
    return Homes(np.where(old.homes >= 0, old.homes + n_idle, old.homes), fleet, reloads, old.move_cost, promises)


@inline_kernel
def cost_of_moving(homes: Homes, node: int, row: int, fleet: int) -> int:
    """Return the price of change for a node in a row that has some fleet."""
    is_at_home = homes.row[node] == row and homes.fleet[row] == fleet
    return 0 if is_at_home or homes.row[node] == NO_HOME else homes.move_cost


@inline_kernel
def cost_of_moves(homes: Homes, roster: Roster, row: int) -> int:
    """Return the price of all who are away from home in a candidate's row."""
    robot, cost = roster.candidate.robots[row], 0
    for visit in roster.candidate.visits[row, : robot.size]:
        cost += cost_of_moving(homes, visit.node, row, robot.fleet)
    return cost
