"""Dual smoothing, for an LP whose duals swing from one solve to the next.

With long routes the master is so degenerate that a thousand solves barely move its value. Pricing at a running mean of
the duals finds the routes that the optimal ones need much sooner.
"""

from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.rows import Duals
from instances.runtime.jit import F64

_PLAIN_SOLVES = 30  # an LP that converges within so many is priced at its own duals
_LONG_ROUTE = 10  # customers
_OF_THE_MEAN = 0.9


class Smoothing:
    """The running mean of the duals of one master, whose rows stay as they are."""

    def __init__(self) -> None:
        self._solves = 0
        self._mean: F64 | None = None

    def smoothed(self, master: MasterLp, duals: Duals) -> Duals | None:
        """Take in the duals of a solve. Return those to price at first, or None if that is just these."""
        if not master.feasible:
            return None
        self._solves += 1
        mean = duals.duals if self._mean is None else self._mean
        self._mean = _OF_THE_MEAN * mean + (1 - _OF_THE_MEAN) * duals.duals
        is_long = master.n_customers >= _LONG_ROUTE * master.primal.sum()
        return Duals(self._mean, master.rows, len(duals.arc)) if self._solves > _PLAIN_SOLVES and is_long else None
