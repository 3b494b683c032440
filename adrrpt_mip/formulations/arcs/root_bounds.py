"""The root of a branch-and-cut search in two parts: first our cuts alone, and then all that SCIP can do.

In the first part SCIP fixes no variable, and stops no LP at the incumbent's cost. So each LP there is the model as it
is exported plus cuts that every plan keeps, and its value owes nothing to the start.
"""

from typing import Any

from pyscipopt import Model

from adrrpt_mip.formulations.arcs.lazy.added_rows import AddedRows
from adrrpt_mip.formulations.arcs.root_reader import RootReader, SolvedLp
from adrrpt_mip.results.bounds import round_bound
from instances.runtime.jit import F64

_FIRST_PART = {"propagating/maxroundsroot": 0, "lp/disablecutoff": 1}
_DIGITS = 6  # of a unit of cost; the rest is the LP's noise


class RootBounds:
    """Follows the root, and says which of `lp`, `cuts` and `root` it has reached.

    Attributes
    ----------
    added
        The lazy rows of the first part.
    last_lp
        The last LP of the first part; None if it solved none.
    """

    def __init__(self, scip: Model) -> None:
        self._scip = scip
        self.added = AddedRows()
        self.last_lp: SolvedLp | None = None
        self._reader: RootReader | None = None
        self._parameters_for_later: dict[str, Any] = {}
        self._plain_lp: float | None = None
        self._dual_bound: float | None = None
        self._last_read: tuple[int, float] | None = None  # SCIP's count of LPs, and the value
        self._cuts_ran_out = self._has_ended = False

    def begin(self) -> None:
        """Begin the first part. A model that is presolved has none, since its LP is no longer the model's."""
        scip = self._scip
        if scip.getParam("presolving/maxrounds") == 0:
            self._parameters_for_later = {name: scip.getParam(name) for name in _FIRST_PART}
            scip.setParams(_FIRST_PART)
            self.added.is_listing = True

    def note_lp(self, point: F64) -> None:
        """Record the root's LP in hand, which is solved to optimality."""
        in_hand = self._scip.getNLPs(), self._scip.getLPObjVal()
        if not self.added.is_listing or in_hand == self._last_read:
            return
        self._last_read = in_hand
        self._reader = self._reader or RootReader(self._scip, self.added)
        solved = self._reader.read(point)
        if solved is None:
            self.end_first_part(cuts_ran_out=False)
            return
        if self.last_lp is None and not self.added.by_name:
            self._plain_lp = solved.value
        self.last_lp = solved

    def end_first_part(self, *, cuts_ran_out: bool) -> None:
        """Let SCIP fix variables and add its own cuts from here on."""
        if self.added.is_listing:
            self.added.is_listing, self._cuts_ran_out = False, cuts_ran_out
            self._scip.setParams(self._parameters_for_later)

    def note_dual_bound(self, value: float, *, root_has_ended: bool) -> None:
        """Record a bound that SCIP has proved, if that was at the root."""
        if not self._has_ended:
            self._dual_bound = max(value, self._dual_bound or 0.0)
            self._has_ended = root_has_ended

    def reached(self, incumbent_cost: int | None, cutoff: float) -> dict[str, float]:
        """Return the bounds that were reached. A step that has proved the incumbent optimal counts as ended."""

        def is_a_proof(value: float) -> bool:
            return round_bound(value) >= cutoff

        values = {}
        if self._plain_lp is not None:
            values["lp"] = self._plain_lp
        if self.last_lp is not None and (self._cuts_ran_out or is_a_proof(self.last_lp.value)):
            values["cuts"] = self.last_lp.value
        if self._dual_bound is not None and (self._has_ended or is_a_proof(self._dual_bound)):
            root = max([self._dual_bound, *values.values()])
            values["root"] = root if incumbent_cost is None else min(root, incumbent_cost)
        return {name: round(float(value), _DIGITS) for name, value in values.items()}
