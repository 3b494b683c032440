"""The sets that violate (7) when customers may be skipped. For a set S that needs r robots if all of it is served:

    the flow that leaves S >= r - the sum over S of spared[i] * skip[i]

- If r is 1, it takes one served customer for a robot to leave S. So that one spares 1, and the others nothing.
- If r follows from the load, let `last` be what is left for the r-th robot once the others are full. A customer then
  spares min(1, demand / last). This is the mixed-integer rounding of: capacity * flow >= the demand that is served.
- If r follows from the battery, each spares 1, since a robot of their own could have served them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.network.network import Network
from instances.runtime.jit import F64, I32
from separation.capacity import CapacitySeparator, ViolatedSet
from separation.covering import Battery
from separation.support import ZERO

_LEAST_VIOLATION = 0.02


class ServedSet(NamedTuple):
    """The terms of one inequality. `spared` is by position in `customers`."""

    customers: I32
    robots: int
    spared: F64


class ServedSets:
    """Finds them with a `CapacitySeparator`, which takes everyone to be served. The parameters are as for that."""

    def __init__(self, network: Network, capacity: int, battery: Battery | None) -> None:
        n = network.n_customers
        self._may_skip = np.isin(np.arange(n), network.skippable)
        # Those whom no robot can serve are skipped in every plan, and must not count towards any set's robots.
        too_heavy = self._may_skip & (network.nodes.demand[:n] > capacity)
        self._too_far = np.zeros(n, np.bool_)
        if battery is not None:
            round_trip_m = battery.metres[n, :n].astype(np.int64) + battery.metres[:n, n]
            self._too_far = self._may_skip & (round_trip_m > battery.range_m)
        self._demand, self._capacity = np.where(too_heavy, 0, network.nodes.demand[:n]), max(capacity, 1)
        self._sets = CapacitySeparator(self._demand, capacity, battery, _LEAST_VIOLATION)

    def separate(self, flow: F64, skipped: F64, family: str) -> Iterator[ServedSet]:
        """Yield what a family finds at a point with this flow and these skips, by customer.

        A skip first counts as a robot of the customer's own. Any set that is violated then is violated in truth, and
        at whole points no cycle is missed. The flow of robots alone then proposes more sets, which may not be violated.
        """
        with_couriers = flow.copy()
        with_couriers[:-1, -1] += skipped
        for found in self._sets.separate(with_couriers, [family]):
            if family != "battery":
                yield self._by_load(found, skipped)
            elif not self._too_far[found.customers].any():
                yield ServedSet(found.customers, found.robots, np.ones(len(found.customers)))
        if family != "battery" and skipped.max(initial=0) > ZERO:
            for found in self._sets.separate(flow, [family]):
                served = self._by_load(found, skipped)
                if found.violation - served.spared @ skipped[found.customers] > _LEAST_VIOLATION:
                    yield served

    def _by_load(self, found: ViolatedSet, skipped: F64) -> ServedSet:
        customers, robots = found.customers, found.robots
        if robots > 1:
            demand = self._demand[customers]
            last = demand.sum() - (robots - 1) * self._capacity
            return ServedSet(customers, robots, np.minimum(1, demand / last))
        spared = np.zeros(len(customers))
        spared[np.where(self._may_skip[customers], skipped[customers], -1).argmin()] = 1
        return ServedSet(customers, robots, spared)
