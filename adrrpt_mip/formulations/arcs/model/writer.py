"""Writing variables and rows into SCIP from arrays, within a budget."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyscipopt import Expr, ExprCons, Model, Variable

from instances.problem.cost_model import Rates
from instances.runtime.budget import Budget
from instances.runtime.jit import I64

Variables = NDArray[Any]  # of pyscipopt.Variable
Assignment = Iterator[tuple[Variable, float]]  # the variables that are not 0 in a solution, with their values

# In a row with a larger coefficient than this, one unit is within the LP's tolerance, and its bounds can be too high.
# Rows of time and cost that would have one are left out. The handler schedules and charges every route in any case.
LARGEST_EXACT_COEFFICIENT = 1_000_000
_MOST_CENTS_A_SCALED_UNIT = 0.1
_CHECK_EVERY = 2048


def scale_of_a_cost_row(rates: Rates, largest: int) -> int | None:
    """Return what to divide a row of costs by, given its largest coefficient; None if it must be left out.

    Under `money` a unit may be far less than the cent to which a plan is rounded, and the LP need not tell units apart.
    The scale is a power of two, so that the coefficients stay exact.
    """
    if largest <= LARGEST_EXACT_COEFFICIENT:
        return 1
    scale = 1 << (int(largest) // LARGEST_EXACT_COEFFICIENT).bit_length()
    return scale if rates.unit == "cent" and rates.unrounded(scale) <= _MOST_CENTS_A_SCALED_UNIT else None


class Terms(NamedTuple):
    """Each variable, times its coefficient, belongs to the row with its key."""

    keys: I64
    variables: Variables
    coefficients: ArrayLike = 1


class LinearSum(NamedTuple):
    """The sum of the coefficients times their variables."""

    variables: Variables
    coefficients: I64


class ModelWriter:
    """A SCIP model that is being written. Raises OutOfBudgetError when the budget ends."""

    def __init__(self, scip: Model, budget: Budget) -> None:
        self.scip = scip
        self.budget = budget

    def variables(
        self,
        name: str,
        labels: Iterable[I64],
        *,
        cost: ArrayLike = 0,
        most: ArrayLike = 1,
        whole: bool = True,
        priority: int = 0,
    ) -> Variables:
        """Add variables from 0 to `most`, one for each entry of the columns `labels`, which complete their names."""
        columns = [column.tolist() for column in labels]
        size = len(columns[0])
        costs, uppers = (np.broadcast_to(values, size).tolist() for values in (cost, most))
        pattern, added = name + "_%d" * len(columns), np.empty(size, object)
        for place, label in enumerate(zip(*columns, strict=True)):
            if place % _CHECK_EVERY == 0:
                self.budget.check()
            integer_kind = "B" if uppers[place] == 1 else "I"
            kind = integer_kind if whole else "C"
            added[place] = self.scip.addVar(pattern % label, kind, 0, uppers[place], costs[place])
            if priority:
                self.scip.chgVarBranchPriority(added[place], priority)
        return added

    def rows(
        self,
        name: str,
        *terms: Terms,
        least: ArrayLike | None = None,
        most: ArrayLike | None = None,
        keys: I64 | None = None,
    ) -> None:
        """Add the row least <= sum of terms <= most for each of `keys`, or else for each key that has a term.

        A side is a number, an array that is indexed by key, or None if it is open.
        """
        row_of = np.concatenate([part.keys for part in terms])
        order = np.argsort(row_of, kind="stable")
        coefficients = np.concatenate([np.broadcast_to(part.coefficients, len(part.keys)) for part in terms])
        keys = np.unique(row_of) if keys is None else keys
        order = order[coefficients[order] != 0]
        variables, coefficients = np.concatenate([part.variables for part in terms])[order], coefficients[order]
        begins, ends = (np.searchsorted(row_of[order], keys, side).tolist() for side in ("left", "right"))
        lowers, uppers = (_by_key(side, keys) for side in (least, most))
        for key, begin, end, lower, upper in zip(keys.tolist(), begins, ends, lowers, uppers, strict=True):
            self.budget.check()
            row = self.scip.addCons(ExprCons(Expr(), lower, upper), f"{name}_{key}")
            for variable, coefficient in zip(variables[begin:end], coefficients[begin:end].tolist(), strict=True):
                self.scip.addCoefLinear(row, variable, coefficient)


def _by_key(side: ArrayLike | None, keys: I64) -> list[Any]:
    if side is None or np.ndim(side) == 0:
        return [side] * len(keys)
    return list(np.asarray(side)[keys].tolist())
