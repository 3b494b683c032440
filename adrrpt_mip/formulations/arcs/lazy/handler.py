"""The one constraint handler. It enforces, checks and separates whatever lazy rows it is given."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, ExprCons, Model, Variable, quicksum

from adrrpt_mip.formulations.arcs.lazy.added_rows import AddedRows
from adrrpt_mip.formulations.arcs.lazy.callback_errors import CallbackErrors
from adrrpt_mip.formulations.arcs.lazy.interface import LazyRows, LinearConstraint, Point

_Reply = dict[str, Any]

_SEPARATION_PRIORITY = 1000
_BEFORE_BRANCHING = 1  # the integrality handler, which branches, enforces at priority 0
_AFTER_THE_LINEAR_ROWS = -3_000_000


def include_lazy_handler(scip: Model, rows: LazyRows, errors: CallbackErrors, added: AddedRows | None = None) -> None:
    """Make SCIP keep the lazy rows. They are enforced before it branches, as soon as a point's arcs are integer."""
    handler = _LazyHandler(scip, rows, errors, added or AddedRows())
    scip.includeConshdlr(
        handler,
        "adrrpt",
        "lazy rows of F-ADRRPT",
        sepapriority=_SEPARATION_PRIORITY,
        enfopriority=_BEFORE_BRANCHING,
        chckpriority=_AFTER_THE_LINEAR_ROWS,
        sepafreq=1,
    )
    # Without a constraint SCIP would never ask the handler, and would look for symmetry blind to it.
    scip.addPyCons(scip.createCons(handler, "lazy", propagate=False))


class _LazyHandler(Conshdlr):
    """After an exception it calls every point infeasible, since any other answer could end in a false proof."""

    def __init__(self, scip: Model, rows: LazyRows, errors: CallbackErrors, added: AddedRows) -> None:
        self._scip, self._rows, self._errors, self._added = scip, rows, errors, added

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for variable in self._rows.variables:
            self._scip.addVarLocksType(variable, locktype, locks, locks)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> _Reply:
        return {"result": self._errors.call(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)}

    def consenfops(self, *_: Any) -> _Reply:
        return {"result": self._errors.call(self._enforce_without_lp, SCIP_RESULT.INFEASIBLE)}

    def consenfolp(self, *_: Any) -> _Reply:
        return {"result": self._errors.call(self._enforce, SCIP_RESULT.INFEASIBLE)}

    def conssepalp(self, *_: Any) -> _Reply:
        return {"result": self._errors.call(self._separate, SCIP_RESULT.DIDNOTRUN)}

    def _check(self, solution: Any) -> int:
        point = self._read(functools.partial(self._scip.getSolVal, solution))
        return _as_result(is_feasible=self._is_integer(point) and self._rows.enforce(point).is_feasible)

    def _enforce(self) -> int:
        point = self._read(Variable.getLPSol)
        if not self._is_integer(point):
            return int(SCIP_RESULT.FEASIBLE)  # the integrality handler comes next, and branches
        is_feasible, violated = self._rows.enforce(point)
        return self._add_cuts(violated, force=True, if_none=_as_result(is_feasible=is_feasible))

    def _enforce_without_lp(self) -> int:
        """With no LP to hold rows, they become constraints."""
        point = self._read(functools.partial(self._scip.getSolVal, None))
        is_feasible, violated = self._rows.enforce(point)
        for variables, coefficients, least, most, *_ in violated:
            terms = quicksum(factor * variable for variable, factor in zip(variables, coefficients, strict=True))
            self._scip.addCons(ExprCons(terms, least, most), "lazy")
        return int(SCIP_RESULT.CONSADDED) if violated else _as_result(is_feasible=is_feasible)

    def _separate(self) -> int:
        point = self._read(Variable.getLPSol)
        is_integer = self._is_integer(point)
        violated = self._rows.enforce(point).violated if is_integer else self._rows.separate(point)
        return self._add_cuts(violated, force=is_integer, if_none=SCIP_RESULT.DIDNOTFIND)

    def _read(self, value_of: Callable[[Variable], float]) -> Point:
        variables = self._rows.variables
        return Point(np.fromiter(map(value_of, variables), np.float64, len(variables)), value_of)

    def _is_integer(self, point: Point) -> bool:
        """Never stricter than SCIP, which would otherwise accept a point that nobody checked."""
        on_arcs = point.values[: self._rows.n_arcs]
        return bool(np.abs(on_arcs - on_arcs.round()).max(initial=0) <= 2 * self._scip.feastol())

    def _add_cuts(self, violated: list[LinearConstraint], *, force: bool, if_none: int) -> int:
        scip = self._scip
        result = SCIP_RESULT.SEPARATED if violated else if_none
        for constraint in violated:
            variables, coefficients, least, most, *_ = constraint
            row = scip.createEmptyRowUnspec(self._added.name(constraint), lhs=least, rhs=most, local=False)
            scip.cacheRowExtensions(row)
            for variable, coefficient in zip(variables, coefficients, strict=True):
                scip.addVarToRow(row, variable, coefficient)
            scip.flushRowExtensions(row)
            node_is_infeasible = scip.addCut(row, forcecut=force)
            if node_is_infeasible:
                result = SCIP_RESULT.CUTOFF
            else:
                scip.addPoolCut(row)
            scip.releaseRow(row)
        self._rows.submit_solutions()
        return int(result)


def _as_result(*, is_feasible: bool) -> int:
    return int(SCIP_RESULT.FEASIBLE if is_feasible else SCIP_RESULT.INFEASIBLE)
