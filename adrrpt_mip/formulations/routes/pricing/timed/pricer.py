"""Pricing by timed labels. Their reduced costs are the true ones, so no order has to be listed and scheduled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.rows import ALL_FLEETS, FlowRow
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.graph_pricer import FleetPricing, GraphPricer
from adrrpt_mip.formulations.routes.pricing.pricer import MOST_CANDIDATES, OVERLAP, Effort, Enumeration
from adrrpt_mip.formulations.routes.pricing.timed.fleet import TimedFleet
from adrrpt_mip.formulations.routes.pricing.timed.search import TimedSearch
from adrrpt_mip.formulations.routes.pricing.timed_columns import at_best_time
from instances.runtime.jit import I64

_WORK_PER_TIMING = 6000
_CHEAP = 0.6  # of the work of an exact pricing: a heuristic one that takes more is passed over
_COSTLY = WORK_PER_SECOND // 20  # from this much work on, a pricing keeps all its routes in the column pool
_CUSTOMERS_PER_COLUMN = 8  # a careful pricing that finds fewer columns than this misses the best ones
_FAR_HARDER = 3  # times its work: after such an exact pricing, it is tried again all the same
_MARGIN = 0.06  # of what a customer costs on average


@dataclass(frozen=True, eq=False)
class TimedPricer(GraphPricer):
    """Prices the ng-routes of each fleet's graph on the timetable itself, within the windows."""

    fleets: Mapping[int, TimedFleet]

    has_timed_labels = True

    @property
    def heuristic_efforts(self) -> tuple[Effort, ...]:
        """A careful pricing pays if it was last much cheaper than an exact one, or if its table guides it well."""
        if all(fleet.cost_to_go() for fleet in self.fleets.values()):
            careful_pays = not all(fleet.careful_is_spent for fleet in self.fleets.values())
        else:
            work = {effort: sum(fleet.work[effort] for fleet in self.fleets.values()) for effort in Effort}
            careful_pays = not work[Effort.EXACT] or work[Effort.CAREFUL] < _CHEAP * work[Effort.EXACT]
        return (Effort.POOL, Effort.QUICK, Effort.CAREFUL) if careful_pays else (Effort.POOL, Effort.QUICK)

    def price_fleets(self, duals: Duals, tolerance: float, effort: Effort) -> dict[int, FleetPricing]:
        return {graph.fleet: self._price_fleet(graph, duals, tolerance, effort) for graph in self.graphs}

    def _price_fleet(self, graph: PricingGraph, duals: Duals, tolerance: float, effort: Effort) -> FleetPricing:
        fleet, work_limit = self.fleets[graph.fleet], self.state.work_limit
        if effort is Effort.QUICK or fleet.cost_to_go() is None:
            graph = self.thinned(graph, effort)
        # An exact pricing also gathers the routes that are almost negative. Many will be so at the next duals.
        gathers = (
            effort is Effort.EXACT and fleet.work[effort] > _COSTLY and duals.cost_weight > 0 and not duals.moments
        )
        threshold = _MARGIN * abs(duals.value) / graph.depot if gathers else -tolerance
        while True:
            work_before = work_limit.used
            search = TimedSearch(self.state, fleet, graph, duals, threshold=threshold, effort=effort)
            labelling_work = work_limit.used - work_before
            best = search.best_routes(MOST_CANDIDATES)
            is_negative = best.reduced < -tolerance
            chosen = best.columns[is_negative]
            chosen = chosen[chosen.varied(best.reduced[is_negative], graph.depot, OVERLAP)]
            columns = self._costed_at(duals, chosen, below=0.0)
            columns = columns[duals.reduced_costs(columns) < -tolerance]
            # A route with a cycle may well be too long where no real route is, so it counts only as a last resort.
            is_stuck = effort is Effort.EXACT and len(columns) == 0 < len(chosen)
            most_are_spoilt = 2 * np.count_nonzero(columns.elementary) < np.count_nonzero(chosen.elementary)
            if not ((is_stuck or most_are_spoilt) and fleet.count_what_is_broken(chosen, graph)):
                break
        fleet.work[effort] = labelling_work
        if effort is Effort.CAREFUL:
            is_poor = len(columns) < graph.depot / _CUSTOMERS_PER_COLUMN
            fleet.poor_pricings = fleet.poor_pricings + 1 if is_poor else 0
            fleet.careful_is_spent = fleet.poor_pricings >= (len(fleet.metre_shares) if fleet.counts_metres else 1)
            fleet.metre_shares.rotate(-1)
        elif effort is Effort.EXACT and labelling_work > _FAR_HARDER * fleet.work[Effort.CAREFUL]:
            fleet.careful_is_spent = False
        if labelling_work > _COSTLY:
            self.state.column_pool.add(self._costed_at(duals, best.columns[best.columns.elementary], below=threshold))
        return FleetPricing(columns, search.least(), labelling_work)

    def _costed_at(self, duals: Duals, orders: Columns, below: float) -> Columns:
        """Cost some orders of one fleet. If it reloads, the duals choose their times."""
        if not len(orders) or orders.fleet[0] not in duals.moments:
            return self.costed(orders)
        work_limit = self.state.work_limit
        work_limit.used += _WORK_PER_TIMING * len(orders)
        return at_best_time(self.state.scheduler, orders, duals, below, work_limit.budget)

    def fixed_graph(self, graph: PricingGraph, duals: Duals, gap: float) -> PricingGraph:
        search = self._search_within(graph, duals, gap)
        forward = search.forward_labels()
        self.fleets[graph.fleet].enumerator = search.enumerator(forward)
        return search.fixed_graph(forward)

    def enumerate_routes(self, duals: Duals, gap: float, most: int, branching: Sequence[FlowRow]) -> Enumeration | None:
        parts: list[Columns] = []
        for graph in self.graphs:
            enumerator = self.fleets[graph.fleet].enumerator
            if enumerator is None or enumerator.duals is not duals or enumerator.threshold < gap:
                search = self._search_within(graph, duals, gap)
                enumerator = search.enumerator(search.forward_labels())
            routes = enumerator.routes(gap, _signatures(branching, graph), most, self.state.work_limit)
            if routes is None:
                return None
            parts.append(routes)
            most -= len(routes)
        found = Columns.join(parts)
        return Enumeration(len(found), lambda: found)

    def _search_within(self, graph: PricingGraph, duals: Duals, gap: float) -> TimedSearch:
        fleet = self.fleets[graph.fleet]
        return TimedSearch(self.state, fleet, graph, duals, threshold=gap, effort=Effort.EXACT, bounds_only=True)


def _signatures(rows: Sequence[FlowRow], graph: PricingGraph) -> I64:
    """Return by [tail, head] the sum of a random 64-bit number for each row that counts the arc."""
    signatures = np.zeros((graph.depot + 1, graph.depot + 1), np.int64)
    numbers = np.random.default_rng(0).integers(-(2**63), 2**63, len(rows))
    for row, number in zip(rows, numbers, strict=True):
        if row.fleet in (ALL_FLEETS, graph.fleet):
            signatures[np.ix_(row.tails, row.heads)] += number
    return signatures
