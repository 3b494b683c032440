"""What pricing over graphs learns as it goes. All the nodes that one worker takes share it."""

import numpy as np

from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND, WorkLimit
from adrrpt_mip.formulations.routes.pricing.bidirectional import BidirectionalSearch
from adrrpt_mip.formulations.routes.pricing.column_pool import ColumnPool
from adrrpt_mip.formulations.routes.pricing.experience import LabellingMemory
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph, visit_weights
from adrrpt_mip.formulations.routes.pricing.near_routes import NearRoutes
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import first_neighbourhoods
from adrrpt_mip.formulations.routes.pricing.sparse_graphs import SparseGraphs
from adrrpt_mip.formulations.routes.pricing.timed_columns import courier_columns
from instances.network.network import Network
from instances.network.scheduler import Scheduler
from instances.network.twins import first_twins
from instances.runtime.jit import I64


class PricingState:
    """None of it can make a bound invalid: it only decides how tight and how quick the pricing is.

    Attributes
    ----------
    ng
        The neighbourhoods, which the cut loop enlarges.
    fixed_by
        The searches that have just fixed some graphs. Their labels serve an enumeration at the same duals.
    patience
        The most work for a pricing with no subset rows. One that needs more is tried again with smaller neighbourhoods.
    counts_seconds
        Whether labels count their seconds. That weakens dominance, so it is switched on, for good, only once a priced
        route has outlasted the day. Where a route's cost does not tell its time, it is on from the start.
    """

    def __init__(self, network: Network, work_limit: WorkLimit) -> None:
        self.network, self.work_limit = network, work_limit
        self.scheduler = Scheduler(network)
        self.weights = visit_weights(network).by_customer
        nearest = _nearest_customers(network)
        self.ng = first_neighbourhoods(_with_twins_last(network, nearest))
        self.sparse_graphs = SparseGraphs(nearest, len(network.fleets.count))
        self.couriers = courier_columns(network)
        self.column_pool = ColumnPool()
        self.near_routes = NearRoutes(network.n_customers)
        self.labelling = LabellingMemory()
        self.fixed_by: dict[PricingGraph, BidirectionalSearch] = {}
        self.patience = WORK_PER_SECOND * (1 + (network.n_customers / 100) ** 2)
        self.counts_seconds = not network.rates.cheaper_is_quicker


def _nearest_customers(network: Network) -> I64:
    """Return for each customer all the others, in order of the cheapest link between the two in either direction."""
    n = network.n_customers
    between = network.least_cost[:n, :n]
    apart = np.minimum(between, between.T)
    np.fill_diagonal(apart, np.iinfo(apart.dtype).max)
    return np.argsort(apart, axis=1, kind="stable")[:, : n - 1]


def _with_twins_last(network: Network, nearest: I64) -> I64:
    """Move each customer's twins to the end of its list. They keep one order, so they cannot cycle among themselves."""
    twin = first_twins(network)
    is_a_twin = twin[nearest] == twin[: network.n_customers, None]
    return np.take_along_axis(nearest, np.argsort(is_a_twin, axis=1, kind="stable"), axis=1)
