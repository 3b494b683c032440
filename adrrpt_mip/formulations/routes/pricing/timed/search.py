"""Runs the timed kernels over one fleet's graph at given duals."""

import contextlib
import copy
import functools
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.work import TooMuchWorkError
from adrrpt_mip.formulations.routes.pricing.bidirectional import BidirectionalSearch
from adrrpt_mip.formulations.routes.pricing.enumerator import RouteBatch
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.labels import AT_DEPOT, new_probe, routes_along
from adrrpt_mip.formulations.routes.pricing.lagrangian import LeastReducedCost, least_sum
from adrrpt_mip.formulations.routes.pricing.one_way import WORK_PER_CALL
from adrrpt_mip.formulations.routes.pricing.pricer import Effort
from adrrpt_mip.formulations.routes.pricing.side_by_side import LEAST_WORK_FOR_A_THREAD, side_by_side
from adrrpt_mip.formulations.routes.pricing.state import PricingState
from adrrpt_mip.formulations.routes.pricing.timed import labelling, queue
from adrrpt_mip.formulations.routes.pricing.timed.arc_fixing import find_earliest_arrivals
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go import CostToGo, bounds_by_load, no_cost_to_go
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go_builder import CostToGoBuilder
from adrrpt_mip.formulations.routes.pricing.timed.enumerator import Enumerator
from adrrpt_mip.formulations.routes.pricing.timed.fleet import TimedFleet
from adrrpt_mip.formulations.routes.pricing.timed.labels import Direction, Limits, TimedLabels, new_labels
from adrrpt_mip.formulations.routes.pricing.timed.legs import Legs
from adrrpt_mip.formulations.routes.pricing.timed.one_way import TimedLabelling
from adrrpt_mip.formulations.routes.pricing.timed.tolls import periods
from instances.runtime.jit import F64, I64, new_struct, struct_type
from instances.transit.rules import NO_WAY

_FIXING_PROGRESS = struct_type(i8="n_labels work")
_WORK_PER_SEARCH = 100_000  # of the Python around the kernels
_MOSTLY_USELESS = 4  # backward labels for each forward one: from so many, it pays to sift them before fixing
_CHEAP_LINKS = 0.1  # of an exact pricing: up to this, links are used beside a table, for they see every cycle
_TRIAL_SHARE, _NEXT_TRIAL = 0.5, 4  # of a labelling's work: what a guided one may take, and when to try that again


class _Side(NamedTuple):
    """One direction, with the ends of each of its arcs as a robot drives it."""

    direction: Direction
    tails: I64
    heads: I64

    def with_bounds(self, bounds: F64, to_go: CostToGo | None = None) -> "_Side":
        return self._replace(direction=self.direction._replace(bounds=bounds, to_go=to_go or self.direction.to_go))

    def over(self, legs: Legs) -> "_Side":
        own = self.direction.legs
        legs = legs._replace(per_second=own.per_second, leaving=own.leaving, returning=own.returning)
        return self._replace(direction=self.direction._replace(legs=legs))


class TimedSearch:
    """The timed labels for all ng-routes whose reduced cost is below `threshold`. Making one runs the labelling.

    The backward labels run all the way, and dominate the end of every route below the threshold. They are kept few in
    one of two ways. Either a table of costs to go rules most of them out. Or, as in `BidirectionalSearch`, forward
    labels are first extended half of the way, and past the half a backward label is kept only if one completes it.
    Beside a table, forward labels over relaxed legs may serve in that way too.

    With `bounds_only`, the labels serve fixing and enumeration alone, and so may all be over relaxed legs.
    """

    def __init__(
        self,
        state: PricingState,
        fleet: TimedFleet,
        graph: PricingGraph,
        duals: Duals,
        *,
        threshold: float,
        effort: Effort,
        bounds_only: bool = False,
    ) -> None:
        self._state, self._fleet, self._graph, self._duals = state, fleet, graph, duals
        self._of_all_moments = float(duals.moments[graph.fleet].prices.sum()) if graph.fleet in duals.moments else 0.0
        to_go = None if effort is Effort.QUICK else fleet.cost_to_go()
        exact = effort is Effort.EXACT or (effort is Effort.CAREFUL and to_go is None)
        self._threshold, self._exact = float(threshold), exact
        self._effort = effort
        self._counts_load = fleet.counts_load or effort is not Effort.EXACT  # it costs a heuristic nothing
        # Where the clock ends routes, a heuristic's dominance can do without the load.
        self._compares_load = fleet.counts_load and (effort is Effort.EXACT or not fleet.time_is_main)
        n_by_load = graph.forward.capacity // fleet.load_width + 1 if self._compares_load else 1
        state.work_limit.used += _WORK_PER_SEARCH
        self._cells = (graph.depot + 1, n_by_load, fleet.day_s // fleet.time_width + 1)
        self._whole = fleet.day_s if fleet.time_is_main else graph.forward.capacity  # of the main resource
        self._n_stages = self._cells[2] if fleet.time_is_main else n_by_load

        links_are_cheap = exact and fleet.link_work < _CHEAP_LINKS * fleet.work[Effort.EXACT]
        links_add_to_the_table = (fleet.counts_metres or links_are_cheap) and not self._of_all_moments
        self._has_link_bounds = not fleet.time_is_main and (to_go is None or links_add_to_the_table)
        self._forwards, self._backwards = self._side(backward=False), self._side(backward=True)
        if self._has_link_bounds:
            self._link_bounds()
        self._forward: TimedLabels | None = None
        if bounds_only and fleet.relaxes_first:
            self._forward = self._relaxed_forward_labels()
            self._backward = self._completable(self._backwards.over(fleet.relaxed_legs().backward), self._forward)
        else:
            self._backward = self._label_from_both_ends() if to_go is None else self._label_by_table(to_go)

    def least(self) -> LeastReducedCost:
        """Return the least reduced cost of the routes below the threshold."""
        closed = self._backward.closed[AT_DEPOT + 1 :]
        if self._counts_load:
            load = self._backward.states["load"][AT_DEPOT + 1 :]
        else:  # a label may stand for a lighter route, but that one too serves the label's customer
            load = self._graph.forward.weight[self._backward.trail["node"][AT_DEPOT + 1 :]]
        first_customers, whole_load = self._backward.trail["node"][AT_DEPOT + 1 :], int(self._state.weights.sum())
        in_all = least_sum(first_customers, closed, load, whole_load)
        return LeastReducedCost(float(closed.min(initial=0.0)), float((closed / load).min(initial=0.0)), in_all)

    def best_routes(self, most: int) -> RouteBatch:
        """Return the routes of the best labels below the threshold. They may have cycles, and are not yet costed."""
        labels = self._backward
        at = np.flatnonzero(labels.closed < self._threshold)
        if len(at) > most:
            at = at[np.argpartition(labels.closed[at], most)[:most]]
        at = at[np.argsort(labels.closed[at], kind="stable")]
        columns = routes_along(labels.trail, at, self._graph.fleet)
        distinct = np.unique(columns.fingerprint, return_index=True)[1]  # an order has a label for each departure
        return RouteBatch(columns[distinct], labels.closed[at[distinct]])

    def forward_labels(self) -> TimedLabels:
        """Return forward labels that dominate the beginning of every route below the threshold."""
        return self._forward or self._completable(self._forwards, self._backward)

    def fixed_graph(self, forward: TimedLabels) -> PricingGraph:
        """Return the graph less the pairs on no route below the threshold, with the times at which the rest can be."""
        backward = self._backward
        if self._forward is None and len(backward.states) > _MOSTLY_USELESS * len(forward.states):
            backward = self._completable(self._backwards, forward)
        earliest_at_head = self._earliest_arrivals(self._forwards, forward, backward)
        latest_at_tail = self._fleet.day_s - self._earliest_arrivals(self._backwards, backward, forward)
        return self._graph.within(earliest_at_head, latest_at_tail)

    def enumerator(self, forward: TimedLabels) -> Enumerator:
        """Return what enumerates the routes below the threshold. It always counts load and metres."""
        graph, side = self._graph, self._backwards
        direction = self._bounded_by(forward, side).over(self._fleet.legs(with_metres=True).backward).direction
        limits = direction.limits._replace(
            weight=graph.backward.weight,
            capacity=graph.backward.capacity,
            most_metres=graph.backward.most_metres,
            range_m=graph.backward.range_m,
        )
        direction = direction._replace(
            limits=limits,
            ng=copy.deepcopy(direction.ng),  # those that the labels' memories refer to
            to_go=no_cost_to_go(),
        )
        network = self._state.network
        of_the_fleet = (
            int(network.fleets.route_cost[graph.fleet]),
            network.rules.end,
            int(network.fleets.turnaround_s[graph.fleet]),
        )
        return Enumerator(
            graph.fleet, self._duals, self._threshold, direction, side.tails, side.heads, forward, *of_the_fleet
        )

    def _label_by_table(self, builder: CostToGoBuilder) -> TimedLabels:
        direction = self._backwards.direction
        table = builder.filled(
            direction.arcs, direction.legs.returning, direction.ng, direction.cost_weight, self._state.work_limit
        )
        of_the_rest = bounds_by_load(table, direction.limits.capacity, self._fleet.load_width)
        bounds = np.minimum(direction.bounds, self._threshold - of_the_rest[:, :, None])
        self._backwards = self._backwards.with_bounds(bounds, to_go=table)
        fleet, work_before = self._fleet, self._state.work_limit.used
        if self._exact and fleet.relaxes_first:
            labels = self._completable(self._backwards, self._relaxed_forward_labels())
        else:
            labels = self._label(self._backwards, self._whole, self._no_labels(), completed_from=self._n_stages)
        work = self._state.work_limit.used - work_before
        if self._exact:
            builder.refine_if_it_pays(work)
            if not fleet.relaxes_first and work >= fleet.try_relaxing_at:
                self._try_relaxing(work)
        return labels

    def _try_relaxing(self, plain_work: int) -> None:
        """Label again with relaxed labels as a guide, and keep to that from now on if it takes much less work."""
        self._fleet.try_relaxing_at = _NEXT_TRIAL * plain_work
        with contextlib.suppress(TooMuchWorkError), self._state.work_limit.at_most(_TRIAL_SHARE * plain_work):
            self._completable(self._backwards, self._relaxed_forward_labels())
            self._fleet.relaxes_first = True

    def _relaxed_forward_labels(self) -> TimedLabels:
        side = self._forwards.over(self._fleet.relaxed_legs().forward)
        return self._label(side, self._whole, self._no_labels(), completed_from=self._n_stages)

    def _label_from_both_ends(self) -> TimedLabels:
        fleet = self._fleet
        width = fleet.time_width if fleet.time_is_main else fleet.load_width
        half = min(round(fleet.backward_share * self._whole / width), self._n_stages - 1)
        nothing, n_stages = self._no_labels(), self._n_stages
        forwards, backwards = self._labelling(self._forwards), self._labelling(self._backwards)
        up_to_the_half = self._goal(self._forwards, self._whole - half * width, n_stages)
        goal = self._goal(self._backwards, self._whole, half)
        halves = [
            functools.partial(forwards.run, up_to_the_half, nothing),
            functools.partial(backwards.run, goal._replace(completed_from=n_stages, end_stage=half), nothing),
        ]
        is_long = fleet.work[self._effort] > 4 * LEAST_WORK_FOR_A_THREAD
        forward, _ = side_by_side(halves, self._state.work_limit.threads if is_long else 1)
        if self._exact and fleet.time_is_main:
            fleet.balance(forwards.work, backwards.work)
        return backwards.run(goal, forward)

    def _completable(self, side: _Side, opposite: TimedLabels) -> TimedLabels:
        """Return the labels that an opposite one completes below the threshold. They are few, so quick to search."""
        return self._label(self._bounded_by(opposite, side), self._whole, opposite, completed_from=0)

    def _bounded_by(self, opposite: TimedLabels, side: _Side) -> _Side:
        """Return the direction with the completion bounds that these labels give."""
        direction, states, nodes = side.direction, opposite.states, opposite.trail["node"]
        limits = direction.limits
        most_load = limits.capacity + limits.weight[nodes] - states["load"]  # of a label that this one can complete
        bounds = np.full(self._cells[:2], -np.inf)
        reduced = states["key"] + direction.legs.per_second * states["latest"]
        np.maximum.at(
            bounds, (nodes, ((most_load + 0.5) * limits.per_load).astype(np.int64)), self._threshold - reduced
        )
        bounds = np.maximum.accumulate(bounds[:, ::-1], axis=1)[:, ::-1]
        return side.with_bounds(np.minimum(direction.bounds, bounds[:, :, None]))

    def _no_labels(self) -> TimedLabels:
        return new_labels(1, self._cells, self._forwards.direction)

    def _link_bounds(self) -> None:
        """Give both directions their completion bounds over links."""
        state, graph = self._state, self._graph
        work_before = state.work_limit.used
        over_links = BidirectionalSearch(
            graph if self._fleet.counts_metres else graph.without_range,
            self._duals.without_penalties(),
            state.ng,
            state.work_limit,
            state.labelling,
            threshold=self._threshold,
            exact=self._exact,
            timed=False,
            both_ways=True,
        )
        for_forward, for_backward = over_links.completion_bounds()
        if self._exact:
            self._fleet.link_work = state.work_limit.used - work_before
        # A link pays for the service at its head, and a leg for that at its tail.
        service = self._duals.cost_weight * self._fleet.service_cost[:, None, None]
        for_forward, for_backward = for_forward - service, for_backward + service
        # Links know no moments. A backward label has paid for all those before its return, and may get them back.
        for_backward = for_backward + self._of_all_moments
        for_forward[graph.depot] = for_backward[graph.depot] = self._threshold
        self._forwards = self._forwards.with_bounds(for_forward)
        self._backwards = self._backwards.with_bounds(for_backward)

    def _side(self, *, backward: bool) -> _Side:
        """Return a direction with no completion bounds yet."""
        fleet, graph, duals = self._fleet, self._graph, self._duals
        both = fleet.legs(with_metres=fleet.counts_metres)
        legs = both.backward if backward else both.forward
        if not duals.cost_weight:
            legs = legs._replace(per_second=0)

        arcs, tails, heads = fleet.adjacency(graph, backward=backward)
        network = self._state.network
        if (moments := duals.moments.get(graph.fleet)) is not None:
            times, turnaround_s = moments.times - network.rules.start, int(network.fleets.turnaround_s[graph.fleet])
            leaving, returning = periods(times, moments.prices, fleet.day_s, turnaround_s, mirrored=backward)
            legs = legs._replace(leaving=leaving, returning=returning)
        dual = duals.arc[graph.fleet][tails, heads]
        dual[tails == graph.depot] += self._of_all_moments - duals.cost_weight * network.fleets.route_cost[graph.fleet]
        arcs = arcs._replace(
            dual=dual,
            least_reduced=duals.cost_weight * arcs.least_reduced - dual,
            least_key=duals.cost_weight * arcs.least_key - dual,
        )

        of_links = graph.backward if backward else graph.forward
        limits = Limits(
            weight=of_links.weight * self._counts_load,
            capacity=of_links.capacity * self._counts_load,
            most_metres=np.maximum(of_links.most_metres, 0) * fleet.counts_metres,
            range_m=of_links.range_m * fleet.counts_metres,
            most_visits=graph.depot * graph.always_timed,
            time_is_main=fleet.time_is_main,
            per_load=1 / fleet.load_width if self._compares_load else 0.0,
            per_time=1 / fleet.time_width,
            per_metre=1 / of_links.metres_width if fleet.counts_metres and self._has_link_bounds else 0.0,
        )
        penalties = duals.penalties(backward=backward)
        direction = Direction(
            legs=legs,
            arcs=arcs,
            limits=limits,
            ng=self._state.ng,
            penalties=penalties,
            cost_weight=float(duals.cost_weight),
            bounds=np.full((*self._cells[:2], 1), np.inf),
            to_go=no_cost_to_go(),
            probe=new_probe(penalties.members.shape[1]),
        )
        return _Side(direction, tails, heads)

    def _label(self, side: _Side, extend_up_to: int, opposite: TimedLabels, *, completed_from: int) -> TimedLabels:
        return self._labelling(side).run(self._goal(side, extend_up_to, completed_from), opposite)

    def _labelling(self, side: _Side) -> TimedLabelling:
        return TimedLabelling(side.direction, self._cells, self._fleet.array_sizes, self._state.work_limit)

    def _goal(self, side: _Side, extend_up_to: int, completed_from: int) -> labelling.Goal:
        heuristic = queue.GUIDED if side.direction.to_go.entries.size else queue.GREEDY
        method = queue.EXACT if self._exact else heuristic
        return labelling.Goal(
            extend_up_to, completed_from, self._n_stages, self._threshold, method, self._price_of_a_metre()
        )

    def _price_of_a_metre(self) -> float:
        """Return a share of the duals that a full robot collects, for each metre of its range."""
        limits, n = self._graph.forward, self._graph.depot
        of_a_route = self._duals.duals[:n].clip(min=0).sum() * limits.capacity / limits.weight.sum()
        return float(self._fleet.metre_shares[0] * of_a_route / max(1, limits.range_m))

    def _earliest_arrivals(self, side: _Side, labels: TimedLabels, opposite: TimedLabels) -> I64:
        """Return by [tail, head] the result of `find_earliest_arrivals`; NO_WAY for a pair that no route needs."""
        direction, graph = self._bounded_by(opposite, side).direction, self._graph
        earliest = np.full(len(side.tails), NO_WAY)
        scratch = new_labels(1, (1, 1, 1), direction), direction.legs.new_arrivals()
        progress = new_struct(_FIXING_PROGRESS)
        while progress["n_labels"] < len(labels.states):
            progress["work"] = 0
            find_earliest_arrivals(
                direction, labels, opposite, self._threshold, earliest, scratch, progress, WORK_PER_CALL
            )
            self._state.work_limit.spend(int(progress["work"]))
        by_pair = np.full((graph.depot + 1, graph.depot + 1), NO_WAY)
        by_pair[side.tails, side.heads] = earliest
        return by_pair
