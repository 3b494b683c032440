"""Pricing by labelling over each fleet's graph of links.

Links know nothing of the clock, so labels give only a lower bound on a route's reduced cost. The scheduler then gives
the true cost of the routes that they find.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.rows import FlowRow, coefficients
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.bidirectional import NO_LIMIT, BidirectionalSearch
from adrrpt_mip.formulations.routes.pricing.column_pool import POOL_SIZE
from adrrpt_mip.formulations.routes.pricing.enumerator import RouteBatch
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.graph_pricer import WORK_PER_SCHEDULE, FleetPricing, GraphPricer
from adrrpt_mip.formulations.routes.pricing.lagrangian import LeastReducedCost, least_reduced_cost
from adrrpt_mip.formulations.routes.pricing.pricer import MOST_CANDIDATES, OVERLAP, Effort, Enumeration, Pricer
from adrrpt_mip.formulations.routes.pricing.side_by_side import side_by_side
from adrrpt_mip.formulations.routes.pricing.timed.clock import Clock
from instances.network.links import seconds_at_least
from instances.network.workspace import UNDRIVABLE
from instances.runtime.jit import F64, I64

_CAREFUL_RUN = 6  # labels of a node and bucket of load
_FEW_COLUMNS = 20  # if the labels' own routes give fewer, all routes that are negative over links are scheduled
_MOST_NEGATIVE_ROUTES = POOL_SIZE // 4  # after so many, that scheduling stops
_LONG_LISTING = WORK_PER_SECOND // 10  # one that takes longer than a timed pricing would gives way to those
_WORK_PER_JOURNEY = 100
_WORK_PER_INSPECTION, _WORK_PER_KNOWN_ROUTE = 50_000, 15
_ANY_SLACK = 2.0**40


@dataclass(frozen=True, eq=False)
class LinkPricer(GraphPricer):
    """Prices the ng-routes of each fleet's graph over its links.

    Attributes
    ----------
    true_costs
        Whether columns get their timetabled cost. Otherwise they get their cost over links, which is a relaxation.
    """

    clock: Clock
    true_costs: bool

    @property
    def heuristic_efforts(self) -> tuple[Effort, ...]:
        return Effort.POOL, Effort.QUICK, Effort.CAREFUL

    def known_routes(self, duals: Duals, tolerance: float) -> Columns:
        state = self.state
        state.work_limit.used += _WORK_PER_INSPECTION + _WORK_PER_KNOWN_ROUTE * len(state.near_routes.pool)
        near = state.near_routes.pool.below(duals, -tolerance)
        if len(near):
            near = self.costed(near[near.varied(duals.reduced_costs(near), state.network.n_customers, 2 * OVERLAP)])
        return Columns.join([super().known_routes(duals, tolerance), near])

    def renewed(self) -> Pricer:
        return self.with_the_clock() if self.clock.is_wanted else self

    def with_the_clock(self) -> GraphPricer:
        """Return the pricer of the same routes that has timed labels."""
        from adrrpt_mip.formulations.routes.pricing.timed.pricer import TimedPricer

        return TimedPricer(self.state, self.graphs, self.clock.fleets)

    def price_fleets(self, duals: Duals, tolerance: float, effort: Effort) -> dict[int, FleetPricing]:
        """Label as many fleets side by side as there are threads. Those that are left over share the threads."""
        threads, found = self.state.work_limit.threads, {}
        threshold = self.state.near_routes.margin(duals) - tolerance if effort is Effort.EXACT else -tolerance
        for begin in range(0, len(self.graphs), threads):
            graphs = self.graphs[begin : begin + threads]
            tasks = [self._labelling(graph, duals, threshold, effort, threads // len(graphs)) for graph in graphs]
            is_long = all(self.state.labelling.is_long(graph.fleet) for graph in graphs)
            for search in side_by_side(tasks, threads if is_long else 1):
                found[search.fleet] = self._priced_by(search, tolerance, effort)
        return found

    def _priced_by(self, search: BidirectionalSearch, tolerance: float, effort: Effort) -> FleetPricing:
        duals = search.duals
        if search.threshold > 0:
            near = search.best_routes(self.state.near_routes.most // len(self.graphs), search.threshold)
            self.state.near_routes.add(_at_cost_over_links(near, duals))
        found = FleetPricing(self._routes_of_labels(search, tolerance), search.least(), search.work)
        links_promise_more = found.least.per_route < -tolerance and len(found.columns) < _FEW_COLUMNS
        if effort is Effort.EXACT and self._must_schedule and links_promise_more:
            return self._schedule_negative_routes(search, tolerance, found)
        return found

    def fixed_graph(self, graph: PricingGraph, duals: Duals, gap: float) -> PricingGraph:
        search = self._labelling(graph, duals, gap, Effort.EXACT, self.state.work_limit.threads)(both_ways=True)
        fixed = search.fixed_graph()
        self.state.fixed_by[fixed] = search
        return fixed

    def enumerate_routes(self, duals: Duals, gap: float, most: int, branching: Sequence[FlowRow]) -> Enumeration | None:
        batches: list[RouteBatch] = []
        n_routes = 0
        for graph in self.graphs:
            search = self.state.fixed_by.get(graph)
            if search is None or search.duals is not duals or search.threshold < gap:
                search = self._search(graph, duals, gap, Effort.EXACT)
            for batch in search.elementary_routes(gap, graph):
                batches.append(batch)
                n_routes += len(batch.columns)
                if n_routes > most:
                    return None

        def at_true_cost() -> Columns:
            routes = Columns.join([batch.columns for batch in batches])
            if self.state.network.links_are_exact or not n_routes:
                return routes
            slack = gap - np.concatenate([batch.reduced for batch in batches])
            return self._best_orders_within(routes, slack, branching)

        return Enumeration(n_routes, at_true_cost)

    def costed(self, columns: Columns) -> Columns:
        """Return the columns at this pricer's kind of cost, less those that cannot be driven."""
        if self._must_schedule:
            return super().costed(columns)
        costs = self.state.scheduler.flat_link_costs(*columns.flat)
        return columns.at_cost(costs)[costs < UNDRIVABLE]

    @property
    def _must_schedule(self) -> bool:
        """Whether a column's cost may differ from its cost over links."""
        return self.true_costs and not self.state.network.links_are_exact

    def _search(self, graph: PricingGraph, duals: Duals, threshold: float, effort: Effort) -> BidirectionalSearch:
        return self._labelling(graph, duals, threshold, effort, self.state.work_limit.threads)()

    def _labelling(
        self, graph: PricingGraph, duals: Duals, threshold: float, effort: Effort, threads: int
    ) -> "functools.partial[BidirectionalSearch]":
        """Return a labelling that any thread may run."""
        state = self.state
        state.fixed_by = {fixed: search for fixed, search in state.fixed_by.items() if search.duals is duals}
        return functools.partial(
            BidirectionalSearch,
            self.thinned(graph, effort),
            duals,
            state.ng,
            state.work_limit,
            state.labelling,
            threshold=threshold,
            exact=effort is not Effort.QUICK,
            timed=state.counts_seconds,
            longest_run=_CAREFUL_RUN if effort is Effort.CAREFUL else NO_LIMIT,
            threads=threads,
        )

    def _routes_of_labels(self, search: BidirectionalSearch, tolerance: float) -> Columns:
        """Return a varied choice of the labels' own routes, if they are still negative once they are costed."""
        state, network, duals = self.state, self.state.network, search.duals
        best = search.best_routes(MOST_CANDIDATES, -tolerance)
        if not len(best.columns):
            return best.columns
        # Where waiting is charged, few of the routes stay negative under the timetable, so more are tried.
        overlap = 4 * OVERLAP if self._must_schedule and network.rates.per_second_out else OVERLAP
        columns = best.columns[best.columns.varied(best.reduced, network.n_customers, overlap)]
        if not state.counts_seconds and self._any_outlasts_the_day(columns):
            state.counts_seconds = True
        columns = self.costed(columns)
        return columns[duals.reduced_costs(columns) < -1e-6]

    def _any_outlasts_the_day(self, columns: Columns) -> bool:
        """Return whether a route is out too long even over links."""
        network = self.state.network
        if not len(columns):
            return False
        service_cost = columns.total(network.nodes.service_cost[columns.customers])
        service_s = columns.total(network.nodes.service_s[columns.customers])
        cost_on_the_way = self.state.scheduler.flat_link_costs(*columns.flat) - service_cost
        cost_on_the_way -= network.fleets.route_cost[columns.fleet]
        seconds = seconds_at_least(network.transit, cost_on_the_way) + service_s
        return bool((seconds > network.fleets.day_s[columns.fleet]).any())

    def _schedule_negative_routes(
        self, search: BidirectionalSearch, tolerance: float, of_labels: FleetPricing
    ) -> FleetPricing:
        """Schedule every elementary route that is negative over links. Only those can be negative in truth."""
        duals, fleet = search.duals, search.fleet
        parts, least, n_negative = [of_labels.columns], LeastReducedCost(), 0
        margin = -0.2 * of_labels.least.per_route  # routes this close to 0 may turn negative at the next duals
        slow_from = self.state.work_limit.used + _LONG_LISTING + _WORK_PER_JOURNEY * self.clock.n_journeys
        for batch in search.elementary_routes(-tolerance):
            # At a Farkas ray costs do not count, and any route that can be driven will do.
            slack = margin - batch.reduced if duals.cost_weight else np.full(len(batch.columns), _ANY_SLACK)
            scheduled = self._scheduled_within(batch.columns, slack)
            parts.append(scheduled)
            reduced = duals.reduced_costs(scheduled)
            least = least.merged(least_reduced_cost(scheduled, reduced, fleet, self.state.weights))
            n_negative += int(np.count_nonzero(reduced < -1e-3))
            is_slow = self.state.work_limit.used > slow_from
            if (is_slow and self.clock.ask_for()) or n_negative > _MOST_NEGATIVE_ROUTES:
                least = of_labels.least  # not all routes were seen, so only the bound over links holds
                break
        columns = Columns.join(parts)
        self.state.column_pool.add(columns)
        return FleetPricing(columns, least, of_labels.labelling_work)

    def _best_orders_within(self, routes: Columns, slack: F64, branching: Sequence[FlowRow]) -> Columns:
        """Return `_scheduled_within`, less orders that cannot be cheaper than the one that is cheapest over links."""
        group, cheapest = routes.by_set(coefficients(branching, routes))
        costs = np.full(len(routes), UNDRIVABLE, np.int64)
        costs[cheapest] = self._true_costs(routes[cheapest], slack[cheapest])
        may_be_cheaper = routes.cost < costs[cheapest][group]
        may_be_cheaper[cheapest] = False
        costs[may_be_cheaper] = self._true_costs(routes[may_be_cheaper], slack[may_be_cheaper])
        return routes.at_cost(costs)[costs < UNDRIVABLE]

    def _scheduled_within(self, columns: Columns, slack: F64) -> Columns:
        """Return, at their true cost, the columns for which that is at most `slack` above their cost over links."""
        costs = self._true_costs(columns, slack)
        return columns.at_cost(costs)[costs < UNDRIVABLE]

    def _true_costs(self, columns: Columns, slack: F64) -> I64:
        work_limit = self.state.work_limit
        work_limit.spend(WORK_PER_SCHEDULE * len(columns))
        cutoffs = columns.cost + np.ceil(slack).astype(np.int64)
        return self.state.scheduler.flat_costs(*columns.flat, cutoffs=cutoffs, budget=work_limit.budget)


def _at_cost_over_links(batch: RouteBatch, duals: Duals) -> Columns:
    """Return routes that are not yet costed at the costs which their reduced costs imply."""
    return batch.columns.at_cost(np.rint(batch.reduced - duals.reduced_costs(batch.columns)).astype(np.int64))
