"""The exact check of a point whose arcs are integer: the plan that it describes, and the cuts that it violates."""

import itertools
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.arcs.lazy.cut import Cut, Meaning, unit_cut
from adrrpt_mip.formulations.arcs.lazy.cuts import CutSeparator
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.model.variable_index import VariableIndex
from instances.network.plans import Tour, flatten, has_robots_for, is_complete, serves_everyone_once
from instances.network.resources import Resource
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from instances.runtime.jit import F64, I64
from instances.transit.journey_store import UNKNOWN


class CheckedPoint(NamedTuple):
    """`tours` is a plan, even if the point understates its cost or takes the wrong parallel arcs; or else None."""

    tours: list[Tour] | None
    cuts: list[Cut]

    @property
    def is_feasible(self) -> bool:
        """Whether the point is a plan that costs no more than the objective says."""
        return self.tours is not None and not self.cuts


class Enforcement:
    """Checks each route's order of customers against the timetable, whichever parallel arcs the point chose."""

    def __init__(
        self, graph: Multigraph, index: VariableIndex, separator: CutSeparator, scheduler: Scheduler, budget: Budget
    ) -> None:
        self._graph, self._index, self._separator, self._scheduler = graph, index, separator, scheduler
        self._network, self._budget = graph.network, budget

    def check(self, values: F64) -> CheckedPoint:
        """Check an integer point. One that breaks (2), (3) or (4) is rejected without a cut."""
        arcs = self._graph.arcs
        chosen = np.flatnonzero(values[: arcs.size] > 0.5)
        skipped = np.flatnonzero(self._index.skipped(values) > 0.5)
        paths = self._paths(chosen, skipped)
        if paths is None:
            return CheckedPoint(None, [])
        tours = [Tour(int(arcs.owner[path[0]]), tuple(arcs.head[path[:-1]].tolist())) for path in paths]
        cuts = list(self._separator.separate("components", values.round()))
        # Working out journeys is slow on a city's timetable, so the budget may stop that. It stops no other check.
        needs_journeys = (self._network.journeys.known.slot[arcs.tail[chosen], arcs.head[chosen]] == UNKNOWN).any()
        costs = self._scheduler.costs(tours, self._budget if needs_journeys else None)
        for tour, path, cost in zip(tours, paths, costs, strict=True):
            cuts += self._cuts_on_route(tour, path, cost, values)
        if cuts and self._separator.windows is not None:  # an optimality cut holds for one order, and these for many
            cuts += self._separator.windows.wait_cuts(values)
        tours += [Tour(self._network.courier, (customer,)) for customer in skipped.tolist()]
        is_plan = None not in costs and is_complete(self._network, *flatten(tours))
        return CheckedPoint(tours if is_plan else None, cuts)

    def _paths(self, chosen: I64, skipped: I64) -> list[I64] | None:
        """Return the arcs of each route that starts at a depot, in order; None if (2), (3) or (4) is broken."""
        graph, n = self._graph, self._network.n_customers
        tails, heads = graph.tail[chosen], graph.head[chosen]
        if not all(serves_everyone_once(n, np.append(ends[ends < n], skipped)) for ends in (heads, tails)):
            return None
        first_arcs = chosen[tails == n]
        if not has_robots_for(self._network, graph.arcs.owner[first_arcs]):
            return None
        arc_from = dict(zip(tails.tolist(), chosen.tolist(), strict=True))
        paths = []
        for first in first_arcs:
            path = [first]
            while (node := graph.head[path[-1]]) < n:
                path.append(arc_from[node])
            if (graph.arcs.owner[path] != graph.arcs.owner[first]).any():
                return None
            paths.append(np.array(path))
        return paths

    def _cuts_on_route(self, tour: Tour, path: I64, cost: int | None, values: F64) -> list[Cut]:
        """Return the cuts that one route of the point violates. `cost` is its true cost, or None if it has none."""
        arcs = self._graph.arcs.select(path)
        exceeded = [each for each in self._graph.resources[tour.fleet] if each.use(arcs).sum() > each.limit]
        if exceeded:
            return [self._infeasible_path_cut(tour, path, resource) for resource in exceeded]
        if cost is None:
            windows = self._separator.windows
            late_stretch = None if windows is None else windows.late_stretch_cut(tour)
            return [late_stretch or self._no_good_cut(tour)]
        due = cost - self._graph.cost(path)
        if due > 0 and values[self._index.charge_of(tour)] < due - 0.5:
            return [self._optimality_cut(tour, cost)]
        return []

    def _infeasible_path_cut(self, tour: Tour, path: I64, resource: Resource) -> Cut:
        """Cut off the shortest stretch of arcs that no route can hold, with their parallels that use no less.

        A stretch that keeps to customers gets the tournament form, in which arcs that skip ahead count too. Of all
        these arcs, one fewer than the stretch has nodes can be chosen together only by forming the stretch.
        """
        graph, arcs = self._graph, self._graph.arcs.select(path)
        use = resource.use(arcs)
        used_by_end = np.cumsum(use)
        used_on_stretch = used_by_end - (used_by_end - use)[:, None]  # by [first arc, last arc]
        needed = resource.before[arcs.tail][:, None] + used_on_stretch + resource.after[arcs.head]
        firsts, lasts = np.nonzero(np.triu(needed > resource.limit))
        shortest = np.argmin(lasts - firsts)
        first, last = int(firsts[shortest]), int(lasts[shortest])

        positions: list[int] = []
        for leg, parallel in enumerate(graph.along(tour)[first : last + 1], first):
            options = np.array(parallel)
            positions += options[resource.use(graph.arcs.select(options)) >= use[leg]].tolist()
        nodes = [arcs.tail[first], *arcs.head[first : last + 1]]
        if max(nodes) < self._network.n_customers:
            for (i, tail), (j, head) in itertools.combinations(enumerate(nodes), 2):
                if j > i + 1:
                    positions += graph.between(tour.fleet, tail, head)
        meaning = Meaning("infeasible-path", nodes, fleet=tour.fleet, resource=resource.kind, is_path=True)
        return unit_cut(np.array(positions), last - first, meaning)

    def _no_good_cut(self, tour: Tour) -> Cut:
        """Cut off the whole order for its fleet. A part of it proves nothing: a longer route may be drivable."""
        return unit_cut(np.concatenate(self._graph.along(tour)), len(tour.customers), self._on_order("no-good", tour))

    def _optimality_cut(self, tour: Tour, cost: int) -> Cut:
        """If a fleet drives this order, its arcs and its first customer's charge add up to its true cost.

        With `extra` for the true cost less that of the cheapest arcs, and `premium` for what an arc costs above its
        cheapest parallel: charge + premiums >= extra * (1 - the legs of the order that are not taken).
        """
        legs, costs = self._graph.along(tour), self._graph.arcs.cost
        extra = cost - self._graph.cost(np.array([parallel[0] for parallel in legs]))
        premium = np.concatenate([costs[parallel] - costs[parallel[0]] for parallel in legs])
        coefficients = np.append(np.maximum(extra - premium, 0), -1.0)
        positions = np.append(np.concatenate(legs), self._index.charge_of(tour))
        return Cut(positions, coefficients, extra * (len(legs) - 1), self._on_order("optimality", tour))

    def _on_order(self, inequality: str, tour: Tour) -> Meaning:
        depot = int(self._network.fleets.depot[tour.fleet])
        return Meaning(inequality, (depot, *tour.customers, depot), fleet=tour.fleet, is_path=True)
