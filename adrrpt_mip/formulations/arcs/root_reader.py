"""Reading one of the root's LPs out of SCIP, with the proof that it is the model's own LP with our cuts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_ROWORIGINTYPE, Model, Variable
from pyscipopt.scip import Column, Row

from adrrpt_mip.formulations.arcs.lazy.added_rows import AddedRow, AddedRows, SingleTerm
from instances.runtime.jit import F64

_DUAL_NOISE = 1e-9
_COST_NOISE = 1e-6  # a reduced cost up to this is within the LP's tolerance
_TOLERANCE = 1e-6  # relative, between the LP's value and that of its duals
# A row whose side is 0 adds nothing to the value, and there is one for each edge or arc. Of those only (4) is kept.
_FLOW_ROWS = "f4_flow_"


class Priced(NamedTuple):
    """A row or a bound that has a dual, and the side at which it binds."""

    name: str
    side: float
    dual: float


class SolvedLp(NamedTuple):
    """An optimal solution of the model's LP with some cuts, and its dual. Each side times its dual adds up to `value`.

    Attributes
    ----------
    point
        The values of `LazyRows.variables`.
    rows, bounds, cuts
        The model's rows, the variables' bounds and the lazy rows that have a dual.
    """

    value: float
    point: F64
    rows: list[Priced]
    bounds: list[Priced]
    cuts: list[tuple[AddedRow, Priced]]


class RootReader:
    """Reads the LPs of a model that was not presolved. It can be made once the first LP is solved."""

    def __init__(self, scip: Model, added: AddedRows) -> None:
        self._scip, self._added = scip, added
        columns = scip.getLPColsData()
        self._variables = sorted(scip.getVars(), key=self._position)
        self._lower = _read(Variable.getLbOriginal, self._variables)
        self._upper = _read(Variable.getUbOriginal, self._variables)
        self._single_terms = list(_single_terms(scip))
        # SCIP divides the objective by a common factor, and its duals are those of the result.
        largest = np.abs(_read(Column.getObjCoeff, columns)).max(initial=0)
        self._scale = float(np.abs(_read(Variable.getObj, self._variables)).max() / largest) if largest else 1.0

    def read(self, point: F64) -> SolvedLp | None:
        """Return the optimal LP in hand, or None if its value rests on a row or a bound that is not ours."""
        of_rows, of_bounds = self._read_rows(), self._read_bounds()
        if of_rows is None or of_bounds is None:
            return None
        (rows, cuts), (bounds, rows_as_bounds, cuts_as_bounds) = of_rows, of_bounds
        rows, cuts = rows + rows_as_bounds, cuts + cuts_as_bounds
        value = self._scip.getSolObjVal(None)
        of_the_duals = math.fsum(each.side * each.dual for each in (*rows, *bounds, *cuts))
        if not math.isclose(value, of_the_duals, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            return None
        return SolvedLp(value, point, rows, bounds, [(self._added.by_name[cut.name], cut) for cut in cuts])

    def _read_rows(self) -> tuple[list[Priced], list[Priced]] | None:
        """Return the model's rows and the lazy ones."""
        in_the_lp = self._scip.getLPRowsData()
        duals = self._scale * _read(Row.getDualsol, in_the_lp)
        has_dual = np.flatnonzero(np.abs(duals) > _DUAL_NOISE)
        rows, duals = [in_the_lp[position] for position in has_dual.tolist()], duals[has_dual]
        sides = np.where(duals > 0, _read(Row.getLhs, rows), _read(Row.getRhs, rows)) - _read(Row.getConstant, rows)
        is_of_the_model = _read(Row.getOrigintype, rows) == SCIP_ROWORIGINTYPE.CONS
        is_real = np.abs(sides) < self._scip.infinity() / 2  # a dual of the wrong sign is noise

        def priced(positions: Any) -> list[Priced]:
            return [Priced(rows[k].name, float(sides[k]), float(duals[k])) for k in np.flatnonzero(positions).tolist()]

        cuts = priced(is_real & ~is_of_the_model)
        if any(cut.name not in self._added.by_name for cut in cuts):
            return None
        is_flow = np.fromiter((row.name.startswith(_FLOW_ROWS) for row in rows), np.bool_, len(rows))
        return priced(is_real & is_of_the_model & ((sides != 0) | is_flow)), cuts

    def _read_bounds(self) -> tuple[list[Priced], list[Priced], list[Priced]] | None:
        """Return the model's bounds, but for those at 0, and the model's and the lazy rows that SCIP made bounds of."""
        scip = self._scip
        columns = scip.getLPColsData()
        if len(columns) != len(self._variables):
            return None
        values, reduced = _read(Column.getPrimsol, columns), self._scale * _read(scip.getColRedCost, columns)
        own_bound = np.where(reduced > 0, self._lower, self._upper)
        is_at_own_bound = np.isclose(values, own_bound)
        is_unexplained = ~is_at_own_bound & (np.abs(reduced) > _DUAL_NOISE)

        def explained_by(single_terms: list[SingleTerm]) -> Iterator[Priced]:
            for name, variable, coefficient, least, most in single_terms:
                position = self._position(variable)
                if is_unexplained[position] and coefficient:
                    dual = float(reduced[position] / coefficient)
                    side = least if dual > 0 else most
                    if side is not None and math.isclose(coefficient * values[position], side, abs_tol=_TOLERANCE):
                        is_unexplained[position] = False
                        yield Priced(name, float(side), dual)

        rows, cuts = list(explained_by(self._single_terms)), list(explained_by(self._added.single_terms))
        noise = max(_COST_NOISE, float(scip.getParam("numerics/dualfeastol")))
        if (np.abs(reduced[is_unexplained]) > noise * self._scale).any():
            return None
        counts = np.flatnonzero(is_at_own_bound & (own_bound != 0) & (np.abs(reduced) > _DUAL_NOISE)).tolist()
        names = (self._variables[position].name for position in counts)
        return list(map(Priced, names, own_bound[counts].tolist(), reduced[counts].tolist())), rows, cuts

    def _position(self, variable: Variable) -> int:
        return int(self._scip.getTransformedVar(variable).getCol().getLPPos())


def _single_terms(scip: Model) -> Iterator[SingleTerm]:
    """Yield the model's rows that have one variable, such as (2) for a customer whom only one arc reaches."""
    for row in scip.getConss(transformed=False):
        if row.isLinear() and scip.getConsNVars(row) == 1:
            for variable, coefficient in zip(scip.getConsVars(row) or (), scip.getConsVals(row) or (), strict=True):
                yield SingleTerm(row.name, variable, coefficient, scip.getLhs(row), scip.getRhs(row))


def _read(getter: Callable[[Any], float], items: Sequence[Any]) -> F64:
    return np.fromiter(map(getter, items), np.float64, len(items))
