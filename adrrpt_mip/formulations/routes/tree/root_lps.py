"""What column generation has reached at the root, kept so that the result can show it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.lp import MasterState
from instances.runtime.jit import F64

_CONVERGED_SHARE = 2e-4  # of the LP's value: column generation itself stops when the bound is so close to it
_CONVERGED_S = 1.0  # costs are whole seconds
_NOISE_S = 1e-6


class PricedLp(NamedTuple):
    """A solved master, and the Lagrangian bound that an exact pricing has proved at its duals.

    Attributes
    ----------
    has_true_costs
        Otherwise its columns have their costs over links.
    is_restricted
        Whether pricing left out routes that reduced-cost fixing or enumeration had ruled out.
    """

    master: MasterState
    primal: F64
    duals: Duals
    value: float
    bound: float
    has_true_costs: bool
    is_restricted: bool

    @property
    def has_converged(self) -> bool:
        """Whether the LP over all routes is solved, for its value lies between `bound` and `value`."""
        return self.has_true_costs and self.value - self.bound <= max(_CONVERGED_S, _CONVERGED_SHARE * self.value)


@dataclass
class RootLps:
    """Only nodes count here that hold every plan which is cheaper than the incumbent.

    Attributes
    ----------
    last
        The LP with which column generation last ended, of those that did not pass the incumbent's cost.
    bound
        The best Lagrangian bound, which owes nothing to any other proof.
    cuts_ran_out
        Whether the last cut loop came to its own end.
    cuts_are_skipped
        Whether the root was split on the number of robots before it had any cuts.
    """

    last: PricedLp | None = None
    bound: float = -math.inf
    cuts_ran_out: bool = False
    cuts_are_skipped: bool = False

    def has_passed(self, cutoff: float) -> bool:
        """Return whether an LP was infeasible or dearer than the incumbent, whose own routes it may lack.

        That proves the incumbent optimal, but such an LP's value is no bound on the optimum.
        """
        return self.bound > cutoff + _NOISE_S
