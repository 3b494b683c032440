"""A valid inequality over the two-index model's variables, and the forms that several families share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from instances.runtime.jit import F64, I32, I64
from separation.resource_flow import ResourceArcs, overdrawn_sets

MOST_FLOW_CUTS = 10  # for each resource in a round; they are dense


class Meaning(NamedTuple):
    """Which inequality a cut is, as a result shows it. docs/bounds.md states each.

    Attributes
    ----------
    nodes
        A set of customers or, if `is_path`, a path in its order, which may begin or end at a depot.
    """

    inequality: str
    nodes: Sequence[int] | I32 | I64 = ()
    robots: int | None = None
    fleet: int | None = None
    resource: str | None = None
    is_path: bool = False


class Cut(NamedTuple):
    """The sum of the coefficients times the variables at these positions of the `VariableIndex` is at most `most`.

    Attributes
    ----------
    family
        What found it. "lazy" is the check of an integer point.
    """

    positions: I64
    coefficients: F64
    most: float
    meaning: Meaning
    family: str = "lazy"

    def violation(self, values: F64) -> float:
        """Return by how much a point exceeds the cut."""
        return float(self.coefficients @ values[self.positions] - self.most)


def unit_cut(positions: I64, most: int, meaning: Meaning) -> Cut:
    """Return the cut that lets at most `most` of some variables be 1."""
    return Cut(positions, np.ones(len(positions)), most, meaning)


def flow_cuts(first_arc: int, arcs: ResourceArcs, values: F64, n_customers: int, kind: Meaning) -> Iterator[Cut]:
    """Yield the violated flow cuts of a resource, whose arcs are those of the multigraph from `first_arc` on."""
    on_its_arcs = values[first_arc : first_arc + len(arcs.use)]
    for customers in overdrawn_sets(arcs, on_its_arcs, n_customers)[:MOST_FLOW_CUTS]:
        coefficients = arcs.coefficients(customers)
        terms = np.flatnonzero(coefficients)
        yield Cut(first_arc + terms, coefficients[terms], 0, kind._replace(nodes=np.flatnonzero(customers)))
