"""True costs on any timetable, for routes that nobody knows in advance."""

import numpy as np

from instances.network.cheapest import cheapest_costs
from instances.network.network import Network
from instances.network.networks import Networks
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.network.workspace import PENDING
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64
from instances.transit.journey_store import UNKNOWN, WALK_ONLY

_FEW_JOURNEYS = 10_000_000  # they take 160 MB
_FEW_TOURS = 4  # for so few, the short cut saves less than its call takes


class RefiningCosts:
    """Costs each tour on the real network and on the relaxed one, and refines them until they agree.

    The true cost lies between the two, so it is then known. Not for two threads at once.
    """

    def __init__(self, networks: Networks, threads: int = 1) -> None:
        self._threads = threads
        _find_all_if_few(networks.real)
        self._adopt(networks)

    def flat_costs(self, fleets: I64, first: I64, customers: I32) -> I64:
        """Return the true costs of the tours `customers[first[r]:first[r + 1]]`, or UNDRIVABLE."""
        while True:
            costs = _costs_on(self.real, fleets, first, customers)
            if self._networks.are_exact:
                return costs
            in_doubt = np.flatnonzero(costs != _costs_on(self._relaxed, fleets, first, customers))
            if not len(in_doubt):
                return costs
            tours = [Tour(int(fleets[r]), tuple(customers[first[r] : first[r + 1]].tolist())) for r in in_doubt]
            origins = self._networks.origins_at_fault(tours)
            assert len(origins), "the networks agree wherever both have the exact journeys"
            self._adopt(self._networks.refined(origins, Budget(), self._threads))

    def _adopt(self, networks: Networks) -> None:
        self._networks, self.real, self._relaxed = networks, Scheduler(networks.real), Scheduler(networks.relaxed)


def _find_all_if_few(network: Network) -> None:
    """One scan from each node is much quicker than a scan for every few pairs that routes come to need."""
    known = network.journeys.known
    unknown = known.slot == UNKNOWN
    sizes = np.diff(known.first)[known.slot[known.slot > WALK_ONLY]]
    if len(sizes) and np.count_nonzero(unknown) * sizes.mean() <= _FEW_JOURNEYS:
        network.journeys.find(np.argwhere(unknown).astype(np.int32))


def _costs_on(scheduler: Scheduler, fleets: I64, first: I64, customers: I32) -> I64:
    costs = np.full(len(fleets), PENDING, np.int64)
    if len(fleets) > _FEW_TOURS:
        cheapest_costs(scheduler.tables, (fleets, first, customers), costs)
    return scheduler.complete_costs(fleets, first, customers, costs)
