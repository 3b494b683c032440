"""One thread of drp-plus. It sets the temperature and the penalty weights, and keeps each call of the kernel short."""

import math
import time

import numpy as np

from heuristics.core.insertion import USUAL_OPENING
from heuristics.core.problem_data import COST, ONWARD, ProblemData, restricted_to
from heuristics.core.search_state import SearchState
from heuristics.plus import tuning
from heuristics.plus.anneal import PARAMETERS, anneal
from heuristics.plus.penalties import PenaltyManager, initial_weights
from heuristics.plus.regions import Region
from heuristics.plus.ruin import RuinState
from heuristics.plus.search_log import new_search_log, take_broken_shares
from instances.network.network import Network
from instances.network.plans import Tour
from instances.runtime.jit import F64, I32, new_struct

_CALL_S = 0.02  # a kernel cannot be interrupted, so each call should take about this long
_FIRST_CALL_STEPS = 8


class Annealer:
    """Anneals the solution of a search state. How the steps are split into kernel calls changes nothing that it finds.

    Its methods raise OutOfBudgetError. What it finds is in `log`.
    """

    def __init__(self, state: SearchState, links_are_typical: bool = False) -> None:
        self.state = state
        network, n = state.network, state.network.n_customers
        depots = network.fleets.depot[network.fleets.count > 0]
        depot_cost = state.data.outgoing[depots, :n, COST].min(axis=0).astype(np.float64)
        leg_cost = usual_leg_cost(network, state.data, depot_cost)
        for_size = float(np.interp(n, tuning.LARGE, (1, tuning.LARGE_TEMPERATURE_FACTOR)))
        self._start_temperature = leg_cost * tuning.START_TEMPERATURE * for_size
        broken_share = tuning.WINDOWS_BROKEN_SHARE if network.has_windows else tuning.BROKEN_SHARE
        route_cost = 2 * float(depot_cost.mean()) + leg_cost + _price_of_one_more(network)
        self._penalties = PenaltyManager(initial_weights(network, route_cost), broken_share)
        self._parameters = new_struct(PARAMETERS)
        self._parameters.mean_removed = tuning.MEAN_REMOVED
        end_temperature = tuning.TYPICAL_END_TEMPERATURE if links_are_typical else tuning.END_TEMPERATURE
        self._cooling = end_temperature / tuning.START_TEMPERATURE
        self._guided_heat = tuning.GUIDED_TEMPERATURE / (tuning.START_TEMPERATURE * for_size)
        self._guided_cooling = end_temperature / tuning.GUIDED_TEMPERATURE
        self._is_guided = False
        state.repair.parameters.luck = tuning.LUCK if links_are_typical else 0.0
        if network.has_windows:
            self._start_temperature *= tuning.WINDOWS_TEMPERATURE_FACTOR
            self._parameters.split_rate = tuning.SPLIT_RATE
            self._parameters.most_join_warp = tuning.JOIN_WARP * _usual_leg_seconds(state)
        if network.has_windows or len(network.skippable):
            self._parameters.careless_rate = tuning.CARELESS_RATE * min(1, tuning.CARELESS_CUSTOMERS / n)
        state.repair.parameters.blink_rate = tuning.BLINK_RATE
        self._ruin = RuinState(np.arange(n), depot_cost, removed=np.empty(n, np.int32), sort_keys=np.empty(n))
        self.log = new_search_log(n, len(state.solution.current.routes))
        self.log.summary.steps = state.repair.random.state // 2
        self._rng = np.random.default_rng(state.repair.random.state % 2**62)
        self._whole_data = state.data
        self._steps_a_call = _FIRST_CALL_STEPS

    def begin_round(self, region: Region, timed: bool, timed_insertions: bool) -> None:
        """Load the tours of a region. Steps are judged by true costs if `timed`, and otherwise by links."""
        state, parameters, size = self.state, self._parameters, len(region.customers)
        self._is_guided = False
        is_whole = size == state.network.n_customers
        state.data = self._whole_data if is_whole else restricted_to(self._whole_data, region.customers, state.budget)
        self._ruin = self._ruin._replace(customers=region.customers)
        parameters.longest_string = min(tuning.LONGEST_STRING, size / len(region.tours))
        parameters.breadth = min(size, tuning.BREADTH)
        parameters.all_routes_rate = tuning.ALL_ROUTES_RATE * min(1, tuning.ALL_ROUTES_CUSTOMERS / size)
        if region.plan_cost is None:  # the weights have been rising all along, and would leave no room to move
            self._penalties.reset()
        state.costing.status.timed = timed
        state.load(region.tours, region.robots)
        self._set_costs(region, timed_insertions)

    def restart(self) -> None:
        """Build the region's routes again, in a random order and with lower penalty weights.

        Annealing alone seldom moves the routes that need all their battery.
        """
        self._penalties.soften(self._rng)
        self._insert(self._rng.permutation(self._ruin.customers).astype(np.int32))

    def refine(self, tours: list[Tour], others: I32, region: Region) -> None:
        """Start from these tours with the region's other customers inserted, cool enough to keep their shape."""
        self._is_guided = True
        self.state.load(tours, region.robots)
        self._insert(others)

    def _insert(self, customers: I32) -> None:
        self.state.set_weights(self._penalties.weights)
        self.state.repair.parameters.tries, self.state.repair.parameters.opening = 1, USUAL_OPENING
        self.state.reinsert(customers)

    def switch_to_true_costs(self, region: Region, timed_insertions: bool) -> None:
        """Go on from the current solution, but judge steps by true costs."""
        self.state.costing.status.timed = True
        self.state.load(self.state.tours(), region.robots)
        self._set_costs(region, timed_insertions)

    def run(self, steps: int, round_share: float, most_s: float) -> int:
        """Make steps at the temperature for this share of a round, from 0 to 1. Return how many there was time for."""
        budget = self.state.budget
        deadline = budget.elapsed() + most_s
        self._begin_stage(round_share)
        done = 0
        while done < steps and (done == 0 or budget.elapsed() < deadline):
            budget.check()
            done += self._call_kernel(min(steps - done, self._steps_a_call))
        self._end_stage(done)
        return done

    def _begin_stage(self, round_share: float) -> None:
        heat, cooling = (self._guided_heat, self._guided_cooling) if self._is_guided else (1.0, self._cooling)
        self._parameters.temperature = heat * self._start_temperature * cooling**round_share
        self.state.set_weights(self._penalties.weights)

    def _end_stage(self, steps: int) -> None:
        self._penalties.adapt(take_broken_shares(self.log, steps))

    def _call_kernel(self, steps: int) -> int:
        """Make up to so many steps, and return how many. The time that they take sets the length of the next call."""
        state = self.state
        began = time.perf_counter()
        done = anneal(
            state.data, state.solution, state.repair, state.costing, self._ruin, self._parameters, self.log, steps
        )
        if state.costing.status.pending:
            state.catch_up()
        else:
            fitting = int(done * _CALL_S / (time.perf_counter() - began + 1e-9))
            self._steps_a_call = max(1, min(fitting, 2 * self._steps_a_call))
        return done

    def _set_costs(self, region: Region, timed_insertions: bool) -> None:
        """Set what depends on the kind of costs in use, once the solution has been loaded with them."""
        parameters = self._parameters
        parameters.timed_insertion_rate = tuning.TIMED_INSERTION_RATE if timed_insertions else 0.0
        if region.cost is None or region.plan_cost is None:
            self.log.summary.best_cost = math.inf
            parameters.cost_elsewhere = region.service_cost
            return
        cost_to_beat = region.cost - region.service_cost
        self.log.summary.best_cost = cost_to_beat
        # Links make the region look cheaper than it is, which must not count in favour of its pool entries.
        timed = self.state.costing.status.timed
        cost_in_use = cost_to_beat if timed else min(cost_to_beat, self.state.solution.total.cost)
        parameters.cost_elsewhere = region.plan_cost - cost_in_use


def _price_of_one_more(network: Network) -> float:
    """Return what a customer for whom no route has room usually costs: a robot, or a courier if that is cheaper."""
    robot = network.fleets.route_cost[network.fleets.count > 0].min()
    return float(np.minimum(network.nodes.skip_cost[: network.n_customers], robot).mean())


def usual_leg_cost(network: Network, data: ProblemData, depot_cost: F64) -> float:
    """Return the unit of temperatures: the mean cost from a customer to its five nearest neighbours.

    Those may all be free, as at one address. So it is at least a hundredth of the way from the depot, and at least the
    smallest amount by which two costs can differ.
    """
    n = network.n_customers
    to_neighbours = data.outgoing[np.arange(n)[:, None], data.neighbours[:, 1:6], COST]
    mean_to_neighbours = float(to_neighbours.mean()) if n > 1 else 0.0
    smallest_difference = max(1, math.gcd(*network.rates[:4]))
    return max(mean_to_neighbours, float(depot_cost.mean()) / 100, float(smallest_difference))


def _usual_leg_seconds(state: SearchState) -> float:
    """Return the mean of the least seconds from a customer to its five nearest neighbours, under windows."""
    data, n = state.data, state.network.n_customers
    to_neighbours = data.windows.leg_s[np.arange(n)[:, None], data.neighbours[:, 1:6], ONWARD]
    return float(to_neighbours.mean()) if n > 1 else 0.0
