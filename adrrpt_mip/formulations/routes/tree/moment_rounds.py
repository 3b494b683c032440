"""When column generation adds the rows of the moments. Any that it leaves out only relax the LP."""

from adrrpt_mip.formulations.routes.master.lp import MasterLp
from adrrpt_mip.formulations.routes.master.robot_rows import busiest_moments, moment_rows
from adrrpt_mip.formulations.routes.master.rows import MasterRow

_SOLVES_A_ROUGH_ROUND = 3
_ROUGH_EXCESS, _FINE_EXCESS = 0.15, 0.02  # robots
_SLOW_ROUNDS, _SLOW_GAIN = 2, 0.02  # the rounds end once so many together gain less than this share of the gap
_MOST_ROUNDS = 40


def limit_busy_moments(master: MasterLp, excess: float = _FINE_EXCESS) -> bool:
    """Add the rows of the moments at which a solved LP has too many robots out. Return whether there are any."""
    rows: list[MasterRow] = []
    for fleet, robots in master.robots.items() if master.feasible else ():
        rows += moment_rows(fleet, busiest_moments(*master.support(), fleet, robots + excess), master.n_customers)
    master.add_rows(rows)
    return bool(rows)


class MomentRounds:
    """The rounds of one column generation. Where robots have time to spare, routes dodge each new row at no cost."""

    def __init__(self, master: MasterLp) -> None:
        self._master = master
        self._values: list[float] = []  # of the LP, each time that it was priced out
        self._has_stalled = False

    def separate_roughly(self, n_solves: int, cutoff: float) -> bool:
        """Now and then, add the rows that are much violated. Return whether the LP must be solved again."""
        is_due = n_solves % _SOLVES_A_ROUGH_ROUND == 0 and not self._values
        return is_due and self._master.value < cutoff and limit_busy_moments(self._master, _ROUGH_EXCESS)

    def separate_if_it_pays(self, cutoff: float) -> bool:
        """The same for an LP that the heuristics have priced out, for as long as that raises its value."""
        master, values = self._master, self._values
        if self._has_stalled or not master.robots or master.value >= cutoff:
            return False
        values.append(master.value)
        gap = min(cutoff - master.value, master.value)
        is_slow = len(values) > _SLOW_ROUNDS and values[-1] - values[-1 - _SLOW_ROUNDS] < _SLOW_GAIN * gap
        self._has_stalled = is_slow or len(values) > _MOST_ROUNDS
        return not self._has_stalled and limit_busy_moments(master)
