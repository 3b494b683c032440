"""What a user's destroy function sees of the search."""

import functools

import numpy as np

from heuristics.core.progress import Progress
from heuristics.core.search_state import SearchState
from heuristics.core.solution import read_tours
from instances.network.numbering import Numbering
from instances.runtime.jit import F64, I64, Structs


class SolutionView:
    """The routes under search, as they were before one step. They serve everyone once, but may break other rules.

    Customers are given by their numbers, which are their positions in `instance.customers`. The depots are numbered
    after them. Costs are in seconds or, under money, in cents. Nothing that is done to a view reaches the search.

    Attributes
    ----------
    instance
        The instance.
    demands
        The customers' demands, by number.
    step
        The number of steps that were made before.
    cost
        What the search takes the routes to cost, without penalties. It is an estimate until a round has cooled.
    feasible
        Whether they keep every rule, as far as that estimate can tell.
    best_cost
        The true cost of the best plan so far; None while there is none.
    """

    def __init__(self, state: SearchState, progress: Progress, numbering: Numbering) -> None:
        self.instance, self.demands = state.network.instance, numbering.demands
        rounded = state.network.rates.rounded
        self.step, self.cost, self.feasible = progress.steps, rounded(state.cost), state.feasible
        self.best_cost = None if progress.best is None else rounded(progress.best.cost)
        self._numbering, self._n = numbering, state.network.n_customers
        current, n_slots = state.solution.current, state.solution.counters["n_slots"]
        self._visits = _copy(current.visits[: self._n + n_slots])
        self._slots = _copy(current.routes[:n_slots])

    @property
    def link_costs(self) -> F64:
        """The cost of the cheapest link, without service, by [from, to]; infinite where there is no way."""
        return self._numbering.link_costs

    @functools.cached_property
    def routes(self) -> tuple[tuple[int, ...], ...]:
        """The customers of each route, in order. No route is empty."""
        tours = read_tours(self._visits["next"].tolist(), self._slots["fleet"].tolist(), self._n)
        return tuple(tour.customers for tour in tours)

    @functools.cached_property
    def fleets(self) -> tuple[str | None, ...]:
        """The id of each route's fleet. A skipped customer has a route of their own, with None."""
        ids = [*(fleet.id for fleet in self.instance.fleet), None]
        return tuple(ids[k] for k in self._slots["fleet"][self._slots["size"] > 0].tolist())

    @functools.cached_property
    def route_of(self) -> I64:
        """By customer: the position of their route in `routes`."""
        position = np.cumsum(self._slots["size"] > 0) - 1
        return np.asarray(position[self._visits["route"][: self._n]])

    @functools.cached_property
    def predecessors(self) -> I64:
        """By customer: the customer or depot before them."""
        return self._nodes_at("prev")

    @functools.cached_property
    def successors(self) -> I64:
        """By customer: the customer or depot after them."""
        return self._nodes_at("next")

    def __repr__(self) -> str:
        return f"SolutionView(step={self.step}, cost={self.cost}, routes={len(self.routes)})"

    def _nodes_at(self, side: str) -> I64:
        return np.asarray(self._visits["node"][self._visits[side][: self._n]], np.int64)


def _copy(structs: Structs) -> Structs:
    """Return a read-only copy. NumPy's own goes field by field, which takes many times longer."""
    return np.frombuffer(structs.data.tobytes(), structs.dtype)
