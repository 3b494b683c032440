"""Calling a separator that the user added with `ArcModel.add_separator`."""

import functools
from collections.abc import Callable, Iterable, Iterator

from pyscipopt import ExprCons, Model, Variable

from adrrpt_mip.formulations.arcs.lazy.interface import LinearConstraint, Point
from adrrpt_mip.formulations.arcs.model.formulation import UserSeparator
from instances.runtime.errors import InputError

_MOST_TERMS_KEPT = 1_000_000  # they take some 40 MB


class AddedByTheUser:
    """The rows that the user's separators have had added, from the first on and as far as a little memory holds."""

    def __init__(self) -> None:
        self._rows: list[LinearConstraint] = []
        self._terms = 0

    def keep(self, rows: Iterable[LinearConstraint]) -> None:
        """Note rows that were violated at some point."""
        for row in rows:
            self._terms += len(row.variables)
            if self._terms <= _MOST_TERMS_KEPT:
                self._rows.append(row)

    def notes_on_the_best_solution(self, scip: Model) -> list[str]:
        """Name the separators that have accepted SCIP's best solution, though one of their own rows cuts it off."""
        if not (self._rows and scip.getNSols()):
            return []
        value_of = functools.partial(scip.getSolVal, scip.getBestSol())
        return [
            f"The separator {name!r} accepted the best solution, but at another point returned a row that cuts it off."
            " The status and the bound hold only if its rows leave an optimal plan."
            for name in sorted({row.family for row in self._rows if is_violated(scip, row, value_of)})
        ]


def returned_constraints(
    name: str, separator: UserSeparator, value_of: Callable[[Variable], float]
) -> Iterator[LinearConstraint]:
    """Yield the constraints that a separator returns at a point."""
    returned = separator(value_of)
    if returned is None:
        return
    for constraint in [returned] if isinstance(returned, ExprCons) else returned:
        if not isinstance(constraint, ExprCons) or constraint.expr.degree() > 1:
            raise InputError(f"separator {name!r}: returned {constraint!r}, which is not a linear constraint")
        terms = [(term[0], coefficient) for term, coefficient in constraint.expr.terms.items() if len(term)]
        variables, coefficients = [variable for variable, _ in terms], [factor for _, factor in terms]
        yield LinearConstraint(variables, coefficients, constraint._lhs, constraint._rhs, family=name)


def violated_constraints(scip: Model, name: str, separator: UserSeparator, point: Point) -> Iterator[LinearConstraint]:
    """Yield those of them that the point violates."""
    for row in returned_constraints(name, separator, point.value_of):
        if is_violated(scip, row, point.value_of):
            yield row


def is_violated(scip: Model, row: LinearConstraint, value_of: Callable[[Variable], float], plus: float = 0.0) -> bool:
    """Return whether a row's terms, and `plus`, add up to something outside its sides."""
    terms = zip(row.variables, row.coefficients, strict=True)
    activity = plus + sum(coefficient * value_of(variable) for variable, coefficient in terms)
    too_low = row.least is not None and scip.isFeasLT(activity, row.least)
    too_high = row.most is not None and scip.isFeasGT(activity, row.most)
    return bool(too_low or too_high)
