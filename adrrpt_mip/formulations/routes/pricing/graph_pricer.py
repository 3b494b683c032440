"""What the pricers that run a labelling over each fleet's graph have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.rows import ALL_FLEETS, FlowRow
from adrrpt_mip.formulations.routes.master.work import TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.lagrangian import LeastReducedCost, lagrangian_bound
from adrrpt_mip.formulations.routes.pricing.neighbourhoods import shrink_to
from adrrpt_mip.formulations.routes.pricing.pricer import (
    Effort,
    Fixing,
    Priced,
    Pricer,
    choose_columns,
    pricing_tolerance,
)
from adrrpt_mip.formulations.routes.pricing.state import PricingState
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_true_cost
from instances.runtime.jit import Flags

WORK_PER_SCHEDULE = 1500

_NEIGHBOURS = {Effort.QUICK: 10, Effort.CAREFUL: 20}
_FEWEST_NEIGHBOURS = 2
_WIDEST_GAP_TO_FIX = 0.12  # of a mean route's cost: a wider gap takes many labels, and rules out few links
_FIX_AGAIN_AT = 0.7  # of the gap at the last attempt


class FleetPricing(NamedTuple):
    """What the pricing of one fleet has found. `least` is a bound only if that pricing was exact."""

    columns: Columns
    least: LeastReducedCost
    labelling_work: int


@dataclass(frozen=True, eq=False)
class GraphPricer(Pricer):
    """Prices the ng-routes of some graphs, one for each fleet that has robots."""

    state: PricingState
    graphs: tuple[PricingGraph, ...]

    needs_limited_memory = True

    @abstractmethod
    def price_fleets(self, duals: Duals, tolerance: float, effort: Effort) -> dict[int, FleetPricing]:
        """Look, fleet by fleet, for the routes whose reduced cost is below minus `tolerance`."""

    @abstractmethod
    def fixed_graph(self, graph: PricingGraph, duals: Duals, gap: float) -> PricingGraph:
        """Return the graph less what lies on no route whose reduced cost is below `gap`."""

    def known_routes(self, duals: Duals, tolerance: float) -> Columns:
        """Return routes that earlier pricings have found, and whose reduced cost is now below minus `tolerance`."""
        return self.state.column_pool.below(duals, -tolerance)

    def price(self, duals: Duals, effort: Effort) -> Priced:
        state, n = self.state, self.state.network.n_customers
        tolerance = pricing_tolerance(duals, n)
        from_the_pool = self.known_routes(duals, tolerance)
        found = {} if effort is Effort.POOL else self._price_in_time(duals, tolerance, effort)
        columns = Columns.join([from_the_pool, state.couriers, *(pricing.columns for pricing in found.values())])
        columns = choose_columns(columns, duals.reduced_costs(columns), tolerance, n)
        if effort is not Effort.EXACT:
            return Priced(columns)
        state.sparse_graphs.admit(columns[columns.fleet != state.network.courier] if len(state.couriers) else columns)
        least = {fleet: pricing.least for fleet, pricing in found.items()}
        of_couriers = duals.reduced_costs(state.couriers)
        bound = lagrangian_bound(state.network, state.weights, duals, least, tolerance, of_couriers)
        return Priced(columns, bound, sum(pricing.labelling_work for pricing in found.values()))

    def without_arcs(self, row: FlowRow) -> Pricer:
        def without(graph: PricingGraph) -> PricingGraph:
            if row.fleet not in (ALL_FLEETS, graph.fleet):
                return graph
            return graph.keep(~(row.tails[graph.tail] & row.heads[graph.head]))

        return replace(self, graphs=tuple(map(without, self.graphs)))

    def fixing_pays(self, gap: float, last_gap: float, mean_route_cost: float) -> bool:
        return gap <= min(_FIX_AGAIN_AT * last_gap, _WIDEST_GAP_TO_FIX * mean_route_cost)

    def fixed(self, duals: Duals, gap: float, columns: Columns) -> Fixing:
        pricer = replace(self, graphs=tuple(self.fixed_graph(graph, duals, gap) for graph in self.graphs))
        return Fixing(pricer, pricer._has_arcs_of(columns))

    def all_routes(self) -> None:
        return None

    def costed(self, columns: Columns) -> Columns:
        """Return the columns at their true cost, less those that cannot be driven."""
        work_limit = self.state.work_limit
        work_limit.used += WORK_PER_SCHEDULE * len(columns)
        return at_true_cost(self.state.scheduler, columns, work_limit.budget)

    def thinned(self, graph: PricingGraph, effort: Effort) -> PricingGraph:
        """Return the part of a graph that a pricing of this effort searches."""
        return graph if effort is Effort.EXACT else self.state.sparse_graphs.thinned(graph, _NEIGHBOURS[effort])

    def _price_in_time(self, duals: Duals, tolerance: float, effort: Effort) -> dict[int, FleetPricing]:
        """Price the fleets, and relax the ng-routes whenever that takes too long. A weaker bound is better than none.

        With subset rows it is those that make a pricing slow, and the cut loop takes them back.
        """
        state = self.state
        while not duals.has_penalties and state.ng.sizes.max() > _FEWEST_NEIGHBOURS:
            try:
                with state.work_limit.at_most(state.patience * len(self.graphs)):
                    return self.price_fleets(duals, tolerance, effort)
            except TooMuchWorkError:
                state.work_limit.spend(0)  # raises if it is the caller's limit that was passed
                shrink_to(state.ng, np.maximum(state.ng.sizes // 2, _FEWEST_NEIGHBOURS))
                state.patience *= 2
        return self.price_fleets(duals, tolerance, effort)

    def _has_arcs_of(self, columns: Columns) -> Flags:
        """Return for each column whether its fleet's graph has a link for each of its legs."""
        n = self.state.network.n_customers
        route, tails, heads = columns.arcs(n)
        missing = np.zeros(len(route), np.bool_)
        for graph in self.graphs:
            missing |= (columns.fleet[route] == graph.fleet) & ~graph.pairs()[tails, heads]
        return np.logical_not(np.bincount(route[missing], minlength=len(columns)))
