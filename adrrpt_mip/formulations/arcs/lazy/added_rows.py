"""The lazy rows that were handed to SCIP at the root, so that its LP's duals can be traced back to them."""

from typing import NamedTuple

from pyscipopt import Variable

from adrrpt_mip.formulations.arcs.lazy.cut import Cut
from adrrpt_mip.formulations.arcs.lazy.interface import LinearConstraint

_UNLISTED = "lazy"


class AddedRow(NamedTuple):
    """One of our cuts, or else a constraint from a separator of the user's."""

    family: str
    row: Cut | LinearConstraint


class SingleTerm(NamedTuple):
    """A row with one variable. SCIP makes it a bound of that variable, so its dual is a reduced cost."""

    name: str
    variable: Variable
    coefficient: float
    least: float | None
    most: float | None


class AddedRows:
    """Gives each row a name of its own for as long as `is_listing`."""

    def __init__(self) -> None:
        self.is_listing = False
        self.by_name: dict[str, AddedRow] = {}
        self.single_terms: list[SingleTerm] = []

    def name(self, constraint: LinearConstraint) -> str:
        """Return the name for a new row."""
        if not self.is_listing:
            return _UNLISTED
        name = f"{_UNLISTED}_{len(self.by_name)}"
        # A cut's arrays take a fraction of the memory of its constraint's lists.
        self.by_name[name] = AddedRow(constraint.family, constraint.cut or constraint)
        if len(constraint.variables) == 1:
            variables, coefficients, least, most, *_ = constraint
            self.single_terms.append(SingleTerm(name, variables[0], coefficients[0], least, most))
        return name
