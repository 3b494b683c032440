"""What the constraint handler asks of a model's lazy rows, and what they hand back."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from pyscipopt import Variable

from adrrpt_mip.formulations.arcs.lazy.cut import Cut
from adrrpt_mip.formulations.arcs.model.writer import Variables
from instances.runtime.jit import F64


class LinearConstraint(NamedTuple):
    """least <= the sum of coefficients times variables <= most, everywhere in the tree. A side of None is open.

    Attributes
    ----------
    family, cut
        What found it and, if it is one of ours, the cut that it spells out.
    """

    variables: Sequence[Variable] | Variables
    coefficients: Sequence[float]
    least: float | None
    most: float | None
    family: str = "lazy"
    cut: Cut | None = None


class Point(NamedTuple):
    """The values of `LazyRows.variables`, and a way to read any other variable."""

    values: F64
    value_of: Callable[[Variable], float]


class Feasibility(NamedTuple):
    """Whether an integer point is a solution. One that is not may come with no constraint; SCIP then branches."""

    is_feasible: bool
    violated: list[LinearConstraint]


class LazyRows(Protocol):
    """Rows that are too many to write down.

    Attributes
    ----------
    variables
        All that these rows may hold. The arcs' variables come first.
    n_arcs
        A point counts as integer once so many of the first variables are.
    """

    variables: Variables
    n_arcs: int

    def enforce(self, point: Point) -> Feasibility:
        """Check an integer point. This must be exact."""

    def separate(self, point: Point) -> list[LinearConstraint]:
        """Return constraints that a fractional point violates. No proof depends on finding any."""

    def submit_solutions(self) -> None:
        """Give SCIP the solutions that were met on the way."""
