"""A valid inequality over the two-index model's variables, and the forms that several families share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.runtime.jit import F64, I64
from separation.resource_flow import ResourceArcs, overdrawn_sets

MOST_FLOW_CUTS = 10  # for each resource in a round; they are dense


class Cut(NamedTuple):
    """The sum of the coefficients times the variables at these positions of the `VariableIndex` is at most `most`."""

    positions: I64
    coefficients: F64
    most: float

    def violation(self, values: F64) -> float:
        """Return by how much a point exceeds the cut."""
        return float(self.coefficients @ values[self.positions] - self.most)


def unit_cut(positions: I64, most: int) -> Cut:
    """Return the cut that lets at most `most` of some variables be 1."""
    return Cut(positions, np.ones(len(positions)), most)


def flow_cuts(first_arc: int, arcs: ResourceArcs, values: F64, n_customers: int) -> Iterator[Cut]:
    """Yield the violated flow cuts of a resource, whose arcs are those of the multigraph from `first_arc` on."""
    on_its_arcs = values[first_arc : first_arc + len(arcs.use)]
    for customers in overdrawn_sets(arcs, on_its_arcs, n_customers)[:MOST_FLOW_CUTS]:
        coefficients = arcs.coefficients(customers)
        terms = np.flatnonzero(coefficients)
        yield Cut(first_arc + terms, coefficients[terms], 0)
