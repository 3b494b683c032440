"""Section 4.3: DESTROYANDREPAIR, with the single-start and multi-start repairs of section 5.2."""

import numpy as np

from heuristics.core.insertion import MOST_TRIES, draw_opening
from heuristics.core.progress import Progress
from heuristics.core.search_state import SearchState
from heuristics.core.solution import RouteSet
from heuristics.settings import HeuristicSettings
from instances.runtime.jit import I32, I64, lean_kernel


class DestroyAndRepair:
    """The step that DRP and RDR share. The state's current solution is the paper's x*, and its candidate is x."""

    def __init__(
        self, state: SearchState, progress: Progress, settings: HeuristicSettings, rng: np.random.Generator
    ) -> None:
        self._state, self._progress, self._settings, self._rng = state, progress, settings, rng
        n = state.network.n_customers
        repairs = settings.m if settings.repair == "multi" else 1
        self._stall = max(30, 20 * n // repairs) if settings.stall == "auto" else settings.stall
        self._removed = np.empty(n, np.int32)

    def limit_reached(self) -> str | None:
        """Return the name of the limit that ends the search, or None while it may go on."""
        return self._progress.limit_reached(self._settings.iterations, self._stall)

    def destroy_and_repair(self, customers: I64) -> bool:
        """Destroy the routes that visit these customers, and repair. Keep x, and return True, if z(x) <= z(x*)."""
        state, progress = self._state, self._progress
        if state.costing.status["underestimates"]:  # the links have been wrong, so true costs judge insertions too
            state.repair.parameters["tries"] = MOST_TRIES
        if len(state.network.skippable):
            state.repair.parameters["opening"] = draw_opening(state.repair.random)
        count = customers_on_routes(state.solution.current, customers, self._removed)
        order = self._removed[:count]
        if self._settings.repair == "multi":
            order = self._best_order(order)
        rise = state.reinsert(order, threshold=0.0)
        progress.steps += 1
        if rise < 0 and state.feasible and progress.would_improve(state.cost):
            progress.offer(state.tours())
        return rise <= 0

    def _best_order(self, removed: I32) -> I32:
        """Return the best of m random orders. Only one that is no worse than x* can be kept, so only those compete."""
        best, least_rise = removed, 0.0
        for _ in range(self._settings.m):
            self._state.budget.check()
            order = self._rng.permutation(removed)
            rise = self._state.reinsert(order, threshold=least_rise, keep=False)
            if rise <= least_rise:
                best, least_rise = order, rise
        return best


@lean_kernel
def customers_on_routes(route_set: RouteSet, customers: I64, found: I32) -> int:
    """List, route by route, everyone who shares a route with one of `customers`. Return their number."""
    visits = route_set.visits
    count = 0
    for k, customer in enumerate(customers):
        route = route_set.routes[visits[customer].route]
        first_on_route = 0
        while visits[customers[first_on_route]].route != route.id:
            first_on_route += 1
        if first_on_route == k:  # otherwise the route is listed already
            visit = visits[route.depot_visit]
            for _ in range(route.size):
                visit = visits[visit.next]
                found[count] = visit.id
                count += 1
    return count
