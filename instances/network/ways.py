"""What a scan reads: the rules, the timetable and the walks of an instance."""

from typing import NamedTuple

import numpy as np

from instances.budget import Budget, OutOfBudgetError
from instances.model import Instance, Objective
from instances.network.scanner import Scanner
from instances.network.tables import UNLIMITED, Rules
from instances.network.timetable import Timetable, build_timetable
from instances.network.walks import Walks, build_walks

_SLACK_M, _SLACK_MOTION_S = 1000, 900
_SLACKS_IN_A_RANGE = 16
_MOST_SAMPLES, _NODES_A_SAMPLE = 4, 50


class Ways(NamedTuple):
    """The ways to get about, before any journey is worked out."""

    rules: Rules
    timetable: Timetable
    walks: Walks

    def rough(self) -> "Ways":
        """Return the ways for a fast scan that overlooks small gains. It finds real journeys, but bounds nothing."""
        slack_m = min(_SLACK_M, self.rules.longest_range_m // _SLACKS_IN_A_RANGE)
        return self._replace(rules=self.rules._replace(slack_m=slack_m, slack_motion_s=_SLACK_MOTION_S))

    def scans_within(self, seconds: float, budget: Budget) -> bool:
        """Return whether a few scans take no more than `seconds` each, on average. Raises OutOfBudgetError."""
        nodes, scanner = len(self.walks.direct_m), Scanner(*self)
        count = min(_MOST_SAMPLES, 1 + nodes // _NODES_A_SAMPLE)
        scanner.scan(0, (self.rules.end, self.rules.end))  # loads the kernel
        trial = budget.part(count * seconds)
        try:
            for origin in np.linspace(0, nodes, count, endpoint=False, dtype=int).tolist():
                scanner.scan(origin, budget=trial)
        except OutOfBudgetError:
            budget.check()
        return not trial.spent()


def build_ways(instance: Instance, objective: Objective, budget: Budget) -> Ways:
    """Return the ways of an instance. Raises OutOfBudgetError."""
    ranges = [UNLIMITED if fleet.range_m is None else fleet.range_m for fleet in instance.fleet if fleet.count != 0]
    rules = Rules(
        instance.start,
        instance.end,
        instance.boarding_s,
        instance.metres_per_hour,
        max(ranges, default=0),
        objective == "travel",
    )
    timetable = build_timetable(instance)
    return Ways(rules, timetable, build_walks(instance, rules, timetable.stops, budget))
