"""A network with the legs of some given tours and no others. It can cost and schedule them, and proves nothing."""

import itertools
from collections.abc import Sequence

import numpy as np

from instances.network.links import links_from_rows, list_links
from instances.network.network import Network
from instances.network.plans import Tour
from instances.network.tables import fleets_of
from instances.problem.model import Instance
from instances.runtime.budget import Budget
from instances.runtime.jit import I64
from instances.transit.journey_store import PairJourneys, ScannedJourneys, scanned_journeys
from instances.transit.transit import Transit


def tour_network(
    instance: Instance, transit: Transit, tours: Sequence[Tour], budget: Budget, *, rides_between_customers: bool
) -> Network:
    """Return the network of some tours that share no customer. Raises OutOfBudgetError.

    A leg that may ride takes a scan. Without `rides_between_customers` that is one for each tour and not for each
    customer, and a tour may cost more than its true cost.
    """
    n, depots = len(instance.customers), fleets_of(instance, transit.rules, transit.rates).depot.tolist()
    tours = [tour for tour in tours if tour.fleet < len(depots)]  # the others are the courier's
    paths = ([depots[tour.fleet], *tour.customers, depots[tour.fleet]] for tour in tours)
    legs = np.array([leg for path in paths for leg in itertools.pairwise(path)], np.int64).reshape(-1, 2)
    may_ride = (rides_between_customers | (legs.max(axis=1) >= n)) & (len(transit.timetable.stop) > 0)

    store = ScannedJourneys(transit, n)
    parts = [_on_foot(legs[~may_ride], store)]
    ridden = legs[may_ride]
    for origin in np.unique(ridden[:, 0]).tolist():
        store.scanner().scan_the_day(origin, budget)
        journeys = scanned_journeys(store.scanner(), origin, ridden[ridden[:, 0] == origin, 1])
        store.keep(journeys.of(np.diff(journeys.first) > 0))
        parts.append(journeys)
    return Network(instance, transit, store, links_from_rows(transit, [list_links(transit, each) for each in parts]))


def _on_foot(legs: I64, store: ScannedJourneys) -> PairJourneys:
    return PairJourneys(legs, np.zeros(len(legs) + 1, np.int64), store.known.rows[:0])
