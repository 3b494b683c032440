"""The penalty weights of one thread, which adapt so that each rule is broken now and then, but not most of the time."""

import numpy as np

from heuristics.core.cost_evaluator import PerRule
from heuristics.core.problem_data import hourly_walking_cost
from heuristics.plus import tuning
from instances.network.network import Network

_NEARLY_ALWAYS = 0.95
_STEEP_RISE, _RISE, _FALL = 1.5, 1.15, 0.9
_MOST_FALL, _MOST_RISE = 100, 1e5  # in all, from the initial weight


def initial_weights(network: Network, round_trip_cost: float) -> PerRule:
    """Return weights in the units of the network's costs, given the cost of a usual route to one customer.

    One customer too many, and one violation, weigh as much as that route, which is what it takes to mend them.
    """
    mean_demand = float(network.nodes.demand[: network.n_customers].mean())
    hourly_cost = hourly_walking_cost(network) or round_trip_cost  # a weight must be positive, even if walking is free
    return PerRule(
        load=round_trip_cost / max(1.0, mean_demand),
        metres=tuning.WALKING_MULTIPLE * hourly_cost / network.rules.metres_per_hour,
        seconds=tuning.WALKING_MULTIPLE * hourly_cost / 3600,
        violations=round_trip_cost,
    )


class PenaltyManager:
    """Holds the weights, and treats every rule alike."""

    def __init__(self, initial: PerRule, wanted_share: float = tuning.BROKEN_SHARE) -> None:
        self._initial, self._wanted_share = initial, wanted_share
        self.weights = initial

    def reset(self) -> None:
        """Go back to the initial weights."""
        self.weights = self._initial

    def soften(self, rng: np.random.Generator) -> None:
        """Cut each weight to a random share of itself."""
        least_root = tuning.RESTART_WEIGHT**0.5
        self.weights = PerRule(*(weight * rng.uniform(least_root, 1) ** 2 for weight in self.weights))

    def adapt(self, broken_shares: PerRule) -> None:
        """Raise the weight of each rule that was broken in too large a share of the steps, and lower the others."""
        self.weights = PerRule(*map(self._adapted, self.weights, self._initial, broken_shares))

    def _adapted(self, weight: float, initial: float, broken_share: float) -> float:
        if broken_share > _NEARLY_ALWAYS:
            weight *= _STEEP_RISE
        elif broken_share > self._wanted_share:
            weight *= _RISE
        else:
            weight *= _FALL
        return min(max(weight, initial / _MOST_FALL), initial * _MOST_RISE)
