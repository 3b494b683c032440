"""Pricing by inspection of an enumerated pool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.rows import FlowRow, coefficients
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.graph import visit_weights
from adrrpt_mip.formulations.routes.pricing.lagrangian import lagrangian_bound, least_reduced_cost
from adrrpt_mip.formulations.routes.pricing.pricer import (
    Effort,
    Fixing,
    Priced,
    Pricer,
    choose_columns,
    pricing_tolerance,
)
from instances.network.network import Network

_WORK_PER_PRICING = 150_000  # outside the kernels


@dataclass(frozen=True, eq=False)
class PoolPricer(Pricer):
    """Holds every route that the node's best plan may need, at its true cost. Pricing is exact at any effort."""

    network: Network
    work_limit: WorkLimit
    routes: Columns

    needs_limited_memory = False

    def price(self, duals: Duals, effort: Effort) -> Priced:
        network, routes = self.network, self.routes
        self.work_limit.spend(_WORK_PER_PRICING + len(routes.customers) * (1 + duals.penalties().members.shape[1]))
        reduced = duals.reduced_costs(routes, exact_below=0)
        weights = visit_weights(network).by_customer
        fleets = np.flatnonzero(np.bincount(routes.fleet)[: network.courier]).tolist()
        by_fleet = {fleet: least_reduced_cost(routes, reduced, fleet, weights) for fleet in fleets}
        tolerance = pricing_tolerance(duals, network.n_customers)
        of_couriers = reduced[routes.fleet == network.courier]
        return Priced(
            duals.at_best_times(choose_columns(routes, reduced, tolerance, network.n_customers)),
            lagrangian_bound(network, weights, duals, by_fleet, 0.0, of_couriers),  # inspection overlooks nothing
        )

    def without_arcs(self, row: FlowRow) -> Pricer:
        arcs_driven = coefficients([row], self.routes)[:, 0]
        return replace(self, routes=self.routes[arcs_driven == 0])

    def fixing_pays(self, gap: float, last_gap: float, mean_route_cost: float) -> bool:
        return True

    def fixed(self, duals: Duals, gap: float, columns: Columns) -> Fixing:
        routes = self.routes[duals.reduced_costs(self.routes, exact_below=gap) < gap]
        return Fixing(replace(self, routes=routes), duals.reduced_costs(columns) < gap)

    def enumerate_routes(self, duals: Duals, gap: float, most: int, branching: Sequence[FlowRow]) -> None:
        return None

    def all_routes(self) -> Columns:
        return self.routes
