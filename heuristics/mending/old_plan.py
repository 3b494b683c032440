"""What is left of an old plan on today's network, and what it costs to depart from it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.network.network import Network
from instances.network.plans import Tour, driven, robots_days
from instances.network.tables import NO_RELOAD
from instances.runtime.jit import I64

NO_HOME = -1  # of a customer who may go anywhere at no price, and of a robot that nobody expects
COURIER = -2  # as a customer's home


class Duty(NamedTuple):
    """A robot's routes in order. `home` is the position of the same robot in `OldPlan.duties`, or NO_HOME."""

    home: int
    fleet: int
    orders: tuple[tuple[int, ...], ...]

    @property
    def customers(self) -> list[int]:
        """Those of all its routes."""
        return [customer for order in self.orders for customer in order]


class Mended(NamedTuple):
    """A plan whose cost includes the prices of change. A courier takes whoever is in no duty."""

    duties: tuple[Duty, ...]
    cost: int


class OldPlan(NamedTuple):
    """The old plan in today's nodes and fleets. Its costs are in the unit of the network's rates.

    Attributes
    ----------
    duties
        Those of the robots that are still there, less the cancelled customers. They may break any rule.
    homes
        By node: a position in `duties`, COURIER or NO_HOME.
    times
        By node: when service began, or NO_TIME.
    """

    duties: tuple[Duty, ...]
    homes: I64
    times: I64
    move_cost: int
    shift_cost: int
    tolerance_s: int

    def moves(self, duties: Sequence[Duty]) -> int:
        """Return how many customers a plan takes from their home."""
        homes = np.full(len(self.homes), COURIER)
        for duty in duties:
            homes[duty.customers] = duty.home
        return int(((self.homes != NO_HOME) & (self.homes != homes)).sum())

    def duties_of(self, network: Network, tours: Sequence[Tour]) -> tuple[Duty, ...]:
        """Return any plan as duties. Its robots are matched to old ones, those with most customers in common first."""
        days = list(robots_days(network, tours).values())
        days += [[tour] for tour in driven(network, tours) if not network.fleets.reloads[tour.fleet]]
        duties = [Duty(NO_HOME, day[0].fleet, tuple(tour.customers for tour in day)) for day in days]
        common = Counter((k, home) for k, duty in enumerate(duties) for home in self.homes[duty.customers].tolist())
        taken = {NO_HOME, COURIER}
        for (k, home), _ in common.most_common():
            if home not in taken and duties[k].home == NO_HOME and duties[k].fleet == self.duties[home].fleet:
                duties[k] = duties[k]._replace(home=home)
                taken.add(home)
        return tuple(duties)


def turnarounds(network: Network) -> list[int]:
    """Return each fleet's turnaround, or NO_RELOAD.

    Unlike the network's, it counts where robots are many and free, because a second route may keep its robot by it.
    """
    return [NO_RELOAD if fleet.turnaround_s is None else fleet.turnaround_s for fleet in network.instance.fleet]
