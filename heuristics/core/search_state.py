"""One thread's solution and the kernels that change it, as Python sees them.

Code that runs at every step of the paper's methods reads the fields of structs by key, which NumPy does faster.
"""

import math
from collections.abc import Sequence

import numpy as np

from heuristics.core.cost_evaluator import PerRule
from heuristics.core.edits import add_route, end_partial_step
from heuristics.core.insertion import new_repair_state
from heuristics.core.problem_data import ProblemData
from heuristics.core.repair import REJECTED, reinsert
from heuristics.core.solution import empty_solution, read_tours
from heuristics.core.true_costs import new_costing
from instances.network.network import Network
from instances.network.plans import Tour, most_tours
from instances.network.scheduler import Scheduler
from instances.runtime.budget import Budget
from instances.runtime.jit import I32, I64

_PROHIBITIVE = PerRule(*[1e10] * len(PerRule._fields))  # penalty weights that no saving outweighs
_NOBODY = np.empty(0, np.int32)


class SearchState:
    """One thread's solution, with the means to change it. Methods that need the scheduler raise OutOfBudgetError.

    It starts empty, with prohibitive penalty weights, true costs, and insertions that look at every route.
    """

    def __init__(self, network: Network, data: ProblemData, budget: Budget, rng: np.random.Generator) -> None:
        self.network, self.data, self.budget = network, data, budget
        self.scheduler = Scheduler(network)
        self.solution = empty_solution(network, most_tours(network))
        self.repair = new_repair_state(len(self.solution.current.routes), seed=int(rng.integers(2**62)))
        self.costing = new_costing(self.scheduler)
        self._service_cost = int(network.nodes.service_cost.sum())
        self.set_weights(_PROHIBITIVE)

    def set_weights(self, weights: PerRule) -> None:
        """Go on with these penalty weights."""
        for rule, weight in zip(PerRule._fields, weights, strict=True):
            self.repair.weights[rule] = weight

    def load(self, tours: Sequence[Tour], robots: I64 | None = None) -> None:
        """Replace the solution. The tours may leave customers out, and break any rule but the number of `robots`."""
        self.solution = empty_solution(self.network, most_tours(self.network) if robots is None else robots)
        if self.costing.status.timed:
            self.scheduler.costs(tours, self.budget)  # finds all their journeys in one batch
            self.catch_up()
        for tour in tours:
            self.budget.check()
            add_route(self.data, self.solution, tour.fleet, np.array(tour.customers, np.int32))
            # A step that moves nobody gives the new route its cost. Only a pending journey can get it rejected.
            while self._reinsert(_NOBODY, math.inf) == REJECTED:
                self.catch_up()
            end_partial_step(self.solution, True, _NOBODY)

    def reinsert(self, customers: I32, threshold: float = math.inf, keep: bool = True) -> float:
        """Take customers out and put them back in order. Return the rise in penalised cost, or REJECTED.

        A step whose rise is above `threshold` is rejected and undone. Without `keep`, every step is undone.
        """
        while True:
            random_state = self.repair.random["state"]
            rise = self._reinsert(customers, threshold)
            end_partial_step(self.solution, keep and rise != REJECTED, customers)
            if not self.costing.status["pending"]:
                return rise
            self.repair.random["state"] = random_state
            self.catch_up()

    def catch_up(self) -> None:
        """Find the journeys that are pending."""
        self.budget.check()
        self.scheduler.catch_up(self.budget)
        self.costing = self.costing._replace(tables=self.scheduler.tables, work=self.scheduler.work)
        self.costing.status.pending = False

    @property
    def feasible(self) -> bool:
        """Whether the current routes keep every rule. Without true costs, that is only as far as the links can tell."""
        total = self.solution.total
        return not (total["excess_load"] or total["excess_m"] or total["excess_s"] or total["violations"])

    @property
    def cost(self) -> int:
        """The cost of the current routes, with the service of all customers and without penalties."""
        return int(self.solution.total["cost"]) + self._service_cost

    def tours(self) -> list[Tour]:
        """Return the current routes."""
        current = self.solution.current
        fleets = current.routes["fleet"][: self.solution.counters.n_slots]
        return read_tours(current.visits["next"].tolist(), fleets.tolist(), self.network.n_customers)

    def _reinsert(self, customers: I32, threshold: float) -> float:
        return reinsert(self.data, self.solution, self.repair, self.costing, customers, threshold, 0.0)
