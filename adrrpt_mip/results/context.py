"""What every step of a run is handed."""

from typing import NamedTuple

from adrrpt_mip.results.bounds import Bounds
from adrrpt_mip.results.log import RunLog
from instances.network.network import Network
from instances.problem.cost_model import Rates
from instances.runtime.budget import Budget


class RealProblem(NamedTuple):
    """The network whose journeys can be made, and the run's own bounds. A search for plans belongs here."""

    network: Network
    bounds: Bounds


class RunContext(NamedTuple):
    """The limits of a run, its incumbent and lower bound, and its log.

    If the step is handed a relaxed network, `bounds` are those of the relaxed problem, and `real` is not None.
    """

    budget: Budget
    bounds: Bounds
    log: RunLog
    real: RealProblem | None = None

    @staticmethod
    def under(budget: Budget, target_gap: float = 0.0, rates: Rates | None = None) -> "RunContext":
        """Return the context of a run that has found nothing yet."""
        log = RunLog(budget)
        return RunContext(budget, Bounds(budget, target_gap, log, rates), log)
