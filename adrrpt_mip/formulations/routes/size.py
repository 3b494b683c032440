"""The limits of the route formulation."""

import numpy as np

from adrrpt_mip.formulations.routes.pricing.timed.clock import most_journeys
from instances.network.network import Network
from instances.runtime.budget import Budget

MOST_LINKS = 6_000_000  # over all fleets: about 2,000 customers of one fleet
_BYTES_PER_LINK = 300


def too_large(network: Network, budget: Budget) -> str | None:
    """Return why the routes of this network cannot be priced, or None if they can."""
    links = len(network.links.cost) * int(np.count_nonzero(network.fleets.count))
    if links > MOST_LINKS:
        return f"pricing takes up to {MOST_LINKS:,} links over all fleets, and this instance has {links:,}"
    needed, left = links * _BYTES_PER_LINK / 2**30, max(0, budget.memory_left()) / 2**30
    if needed > max(left, 0.05):
        return f"pricing over {links:,} links needs {needed:.2f} GB, and {left:.2f} GB are free"
    if network.reloads:  # links cannot price the moments, so there is nothing to fall back on
        from adrrpt_mip.formulations.routes.pricing.timed.legs import expected_journeys

        pairs = np.ones((network.n_customers + 1,) * 2, np.bool_)
        fleets = np.flatnonzero(network.fleets.count).tolist()
        journeys, most = sum(expected_journeys(network, fleet, pairs) for fleet in fleets), most_journeys(budget)
        if journeys > most:
            return (
                f"robots that reload are priced over up to {most:,} timed journeys, and this instance has {journeys:,}"
            )
    return None
