"""What timed pricing knows and learns about one fleet. All nodes of the tree share it."""

import math
import weakref
from collections import deque
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.work import WORK_PER_SECOND
from adrrpt_mip.formulations.routes.pricing.graph import PricingGraph
from adrrpt_mip.formulations.routes.pricing.pricer import Effort
from adrrpt_mip.formulations.routes.pricing.timed.cost_to_go_builder import CostToGoBuilder, table_sizes
from adrrpt_mip.formulations.routes.pricing.timed.enumerator import Enumerator
from adrrpt_mip.formulations.routes.pricing.timed.legs import Arcs, TwoWayLegs, build_legs
from adrrpt_mip.formulations.routes.pricing.timed.one_way import ArraySizes
from adrrpt_mip.formulations.routes.pricing.timed.relaxed_legs import relax_legs
from instances.network.network import Network
from instances.runtime.budget import Budget
from instances.runtime.jit import I64
from instances.transit.rules import NO_WAY, UNLIMITED

_TIME_BUCKETS, _COARSE_LOAD_BUCKETS = 64, 6  # where time is the main resource
_COARSE_TIME_BUCKETS = 24  # where load is
_WINDOWS_SHORTEN = 2.5  # windows make a route's legs about this much longer than the way to a near customer
_NEAR = 3
_MOST_LAPS = 5  # visits that the day alone may allow a cycling path, for each customer of the instance
_SHIFT, _IMBALANCE = 0.02, 1.3
_METRE_SHARES = (0.3, 0.0, 0.8)
_FIRST_TRY_AT = WORK_PER_SECOND // 20


class Adjacency(NamedTuple):
    """The arcs of one direction at duals of 0, and the ends of each as a robot drives it."""

    arcs: Arcs
    tails: I64
    heads: I64


class TimedFleet:
    """None of it can make a bound invalid: it only decides how tight and how quick the pricing is.

    Attributes
    ----------
    time_is_main
        Whether the clock, and not the load, is what ends a route. Labels are then taken in order of time.
    counts_load, counts_metres
        Whether labels keep the capacity and the range. Each weakens dominance, so it is switched on, for good, only
        once priced routes break it. Until then the pricing is a relaxation.
    backward_share
        The share of the main resource that backward labels cover alone.
    relaxes_first, try_relaxing_at
        Whether an exact labelling is guided by one over relaxed legs. Until it is, that is tried after a labelling of
        so much work. Without windows, relaxed legs know no more than links, and with
        tolls they have a label for each period.
    careful_is_spent
        Whether the careful pricing has lately found so little that the exact one had better take its place.
    metre_shares, poor_pricings
        Careful pricings take turns with these prices on the metres. They are spent once each has found little in a row.
    enumerator
        That of the last arc fixing. The enumeration that follows at the same duals needs no labelling of its own.
    work, link_work
        That of the last pricing of each effort, and that of the last exact completion bounds over links.
    """

    def __init__(self, network: Network, graph: PricingGraph, budget: Budget) -> None:
        self._network, self._budget = network, budget
        self._graph = graph
        self._legs: dict[bool, TwoWayLegs] = {}
        self._relaxed_legs: dict[bool, TwoWayLegs] = {}
        self._adjacencies: weakref.WeakKeyDictionary[PricingGraph, list[Adjacency]] = weakref.WeakKeyDictionary()
        nodes = np.append(np.arange(graph.depot), network.fleets.depot[graph.fleet])
        self.day_s = int(network.fleets.day_s[graph.fleet])
        self.service_cost = network.nodes.service_cost[nodes]
        self.least_seconds = network.least_seconds[np.ix_(nodes, nodes)] + network.nodes.service_s[nodes, None]

        limits = graph.forward
        self.time_is_main = self._clock_ends_routes(graph)
        self.time_width = self.day_s // (_TIME_BUCKETS if self.time_is_main else _COARSE_TIME_BUCKETS) + 1
        self.load_width = limits.capacity // _COARSE_LOAD_BUCKETS + 1 if self.time_is_main else limits.load_width
        clock_ends_cycles = _MOST_LAPS * graph.depot * self.least_seconds[:-1, :-1].min() >= self.day_s
        self.counts_load = not (self.time_is_main and clock_ends_cycles)
        self.counts_metres = False
        self.backward_share = (
            0.5 if self.time_is_main else 0.5 + limits.weight[:-1].mean() / 2 / max(1, limits.capacity)
        )
        self.array_sizes = ArraySizes()
        self.work = dict.fromkeys(Effort, 0)
        self.link_work = 0
        self.careful_is_spent = False
        self.metre_shares = deque(_METRE_SHARES if network.fleets.reloads[graph.fleet] else (0.0,))
        self.poor_pricings = 0
        self.relaxes_first = False
        self.try_relaxing_at = (
            _FIRST_TRY_AT if network.has_windows and not network.fleets.reloads[graph.fleet] else math.inf
        )
        self.enumerator: Enumerator | None = None
        self._cost_to_go: CostToGoBuilder | None = None
        n_fleets = int(np.count_nonzero(network.fleets.count))
        self._table_sizes = [] if self.time_is_main else table_sizes(limits, self.day_s, n_fleets, budget.memory_left())

    def cost_to_go(self) -> CostToGoBuilder | None:
        """Return the builder of the backward labels' completion bounds, if the fleet has one."""
        if self._cost_to_go is None and self._table_sizes:
            self._cost_to_go = CostToGoBuilder(self.legs(with_metres=False).backward, self._table_sizes)
        return self._cost_to_go

    def legs(self, *, with_metres: bool) -> TwoWayLegs:
        """Return the legs of the first graph, which cover every part of it. They are built when first needed."""
        graph = self._graph
        with_metres = with_metres and bool(self._network.fleets.range_m[graph.fleet] < UNLIMITED)
        if with_metres not in self._legs:
            self._legs[with_metres] = build_legs(
                self._network, graph.fleet, graph.pairs(), self._budget, with_metres=with_metres
            )
        return self._legs[with_metres]

    def adjacency(self, graph: PricingGraph, *, backward: bool) -> Adjacency:
        """Return the arcs of a part of the first graph."""
        if graph not in self._adjacencies:
            self._adjacencies[graph] = [self._adjacency(graph, backward=False), self._adjacency(graph, backward=True)]
        return self._adjacencies[graph][backward]

    def _adjacency(self, graph: PricingGraph, *, backward: bool) -> Adjacency:
        links, legs = graph.cheapest_by_tail, self.legs(with_metres=self.counts_metres)[backward]
        tails, heads = graph.tail[links], graph.head[links]
        source, target = (heads, tails) if backward else (tails, heads)
        earliest, latest = graph.earliest_at_head[links].astype(np.int64), graph.latest_at_tail[links].astype(np.int64)
        first_time, last_time = (self.day_s - latest, self.day_s - earliest) if backward else (earliest, latest)
        least_seconds = self.least_seconds[tails, heads].astype(np.int64)
        last_time = np.minimum(last_time, legs.last_closing[target] - least_seconds)
        least_cost = (graph.cost[links] - self.service_cost[heads] + self.service_cost[tails]).astype(np.float64)
        least_cost -= self._network.fleets.route_cost[graph.fleet] * (tails == graph.depot)  # it counts as a dual
        order = np.lexsort((-last_time, source))
        arcs = Arcs(
            first=np.searchsorted(source[order], np.arange(graph.depot + 2)),
            target=target[order],
            first_time=first_time[order],
            last_time=last_time[order],
            least_seconds=least_seconds[order],
            dual=np.zeros(len(order)),
            least_reduced=least_cost[order],
            least_key=np.zeros(len(order)) if legs.per_second else least_cost[order],
        )
        return Adjacency(arcs, tails[order], heads[order])

    def relaxed_legs(self) -> TwoWayLegs:
        """Return the relaxation of the legs that the labels now use."""
        if self.counts_metres not in self._relaxed_legs:
            forward, backward = self.legs(with_metres=self.counts_metres)
            self._relaxed_legs[self.counts_metres] = TwoWayLegs(relax_legs(forward), relax_legs(backward))
        return self._relaxed_legs[self.counts_metres]

    def count_what_is_broken(self, routes: Columns, graph: PricingGraph) -> bool:
        """Switch on the resource for which these routes are dearer than their labels. Return whether one was off."""
        limits = graph.forward
        if not self.counts_load and (routes.total(limits.weight[routes.customers]) > limits.capacity).any():
            self.counts_load = True
            return True
        was_off = not self.counts_metres
        self.counts_metres = True
        return was_off

    def balance(self, forward_work: int, backward_work: int) -> None:
        """Move the point at which the directions meet, so that the next labelling has as much work in each."""
        if forward_work > _IMBALANCE * backward_work:
            self.backward_share = min(self.backward_share + _SHIFT, 0.9)
        elif backward_work > _IMBALANCE * forward_work:
            self.backward_share = max(self.backward_share - _SHIFT, 0.1)

    def _clock_ends_routes(self, graph: PricingGraph) -> bool:
        """Return whether fewer visits fit into the day than into a robot, or the load sets no limit at all."""
        limits, n = graph.forward, graph.depot
        if n < 2:
            return False
        to_near = np.sort(self.least_seconds[:n, :n], axis=1)[:, min(_NEAR, n - 2)]
        visit_s = np.minimum(to_near, NO_WAY).mean() * (_WINDOWS_SHORTEN if self._network.has_windows else 1)
        return bool(self.day_s * limits.weight[:n].mean() < visit_s * limits.capacity)
