"""The change from pricing over links to pricing with timed labels. It is made once, for all nodes of the tree.

Many runs never make it, so the other modules of this folder are imported only when they are needed.
"""

import functools
from typing import TYPE_CHECKING

from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from instances.network.network import Network
from instances.runtime.budget import Budget

if TYPE_CHECKING:
    from adrrpt_mip.formulations.routes.pricing.timed.fleet import TimedFleet

_MOST_JOURNEYS = 30_000_000  # over all fleets
_BYTES_PER_JOURNEY = 100  # in the network's store, and in the legs of both directions


def most_journeys(budget: Budget) -> int:
    """Return how many journeys timed labels can be given."""
    return min(max(budget.memory_left(), 2**25) // _BYTES_PER_JOURNEY, _MOST_JOURNEYS)


class Clock:
    """Holds the root's graphs, of which those of every node are parts.

    Attributes
    ----------
    is_wanted
        Whether links have proved too weak, and the journeys are few enough to price over them instead.
    """

    def __init__(self, network: Network, graphs: tuple[PricingGraph, ...], budget: Budget) -> None:
        self._network, self._graphs, self._budget = network, graphs, budget
        self.is_wanted = False

    @functools.cached_property
    def n_journeys(self) -> int:
        """About how many journeys timed labels would need."""
        from adrrpt_mip.formulations.routes.pricing.timed.legs import expected_journeys

        return sum(expected_journeys(self._network, graph.fleet, graph.pairs()) for graph in self._graphs)

    @functools.cached_property
    def is_affordable(self) -> bool:
        """Whether there is room for those journeys."""
        return self.n_journeys <= most_journeys(self._budget)

    @functools.cached_property
    def fleets(self) -> dict[int, "TimedFleet"]:
        """What the timed pricers of all nodes share."""
        from adrrpt_mip.formulations.routes.pricing.timed.fleet import TimedFleet

        return {graph.fleet: TimedFleet(self._network, graph, self._budget) for graph in self._graphs}

    def ask_for(self) -> bool:
        """Have every node priced with timed labels from now on, if that can be afforded. Return whether it can."""
        self.is_wanted = self.is_affordable
        return self.is_wanted
