"""Flow cuts: the projection, onto the arc variables, of a flow that carries what a robot has used of a resource.

What robots bring into a set S of customers, and use there, they must carry out of it. With x the values of the arcs:

    sum over arcs into S of (least + use) x + sum over arcs inside S of use x <= sum over arcs out of S of most x
"""

from typing import NamedTuple

import numpy as np

from instances.runtime.jit import F64, I32, Flags
from separation.min_cut import best_sets
from separation.support import ZERO


class ResourceArcs(NamedTuple):
    """Arcs between the customers and one depot (last). Amounts are shares of a robot's limit.

    A robot that starts along an arc has used between `least` and `most`, and the arc takes `use` more.
    """

    tail: I32
    head: I32
    use: F64
    least: F64
    most: F64

    def coefficients(self, customers: Flags) -> F64:
        """Return the coefficients c of the flow cut c.x <= 0 of a set of customers."""
        inside = np.append(customers, False)
        from_set, into_set = inside[self.tail], inside[self.head]
        return np.asarray(np.where(into_set, self.use + self.least * ~from_set, -self.most * from_set))


def overdrawn_sets(
    arcs: ResourceArcs, values: F64, n_customers: int, least_violation: float = 0.01, spare: F64 | float = 0.0
) -> Flags:
    """Return rows of sets whose flow cut `values` violates, the worst first. By Hoffman's theorem this is exact.

    Each customer of a set adds their `spare` to the right-hand side of its cut.
    """
    used = np.flatnonzero(values > ZERO)
    tail, head = arcs.tail[used], arcs.head[used]
    use, least, most = arcs.use[used], arcs.least[used], arcs.most[used]
    x, size = values[used], n_customers + 1
    # A set's violation is the sum of its `gain`, less the `slack` of the arcs from it to other customers.
    slack = np.bincount(tail * size + head, (most - least) * x, size * size).reshape(size, size).astype(np.float64)
    gain = np.bincount(head, (least + use) * x, size) - np.bincount(tail, least * x, size) - slack[:, -1]
    gain[:-1] -= spare
    sets = best_sets(slack[:-1, :-1], gain[:-1])
    each_once = {row.tobytes(): place for place, row in enumerate(sets)}
    sets = sets[list(each_once.values())]
    inside = sets.astype(np.float64)
    violation = inside @ gain[:-1] - ((inside @ slack[:-1, :-1]) * ~sets).sum(axis=1)
    worst_first = np.argsort(-violation, kind="stable")
    return np.asarray(sets[worst_first[violation[worst_first] > least_violation]])
