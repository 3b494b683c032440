"""Runs the kernel of timed enumeration. One labelling serves it for every gap up to that labelling's threshold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adrrpt_mip.formulations.routes.master.columns import Columns
from adrrpt_mip.formulations.routes.master.duals import Duals
from adrrpt_mip.formulations.routes.master.work import WorkLimit
from adrrpt_mip.formulations.routes.pricing.labelling import DONE, PAUSED
from adrrpt_mip.formulations.routes.pricing.labels import routes_along
from adrrpt_mip.formulations.routes.pricing.one_way import WORK_PER_CALL
from adrrpt_mip.formulations.routes.pricing.timed.enumeration import bytes_per_path, new_paths, run_timed_enumeration
from adrrpt_mip.formulations.routes.pricing.timed.labels import Direction, TimedLabels
from instances.runtime.jit import I64

_PATHS_PER_ROUTE = 30
_FEWEST_PATHS, _MOST_PATHS = 100_000, 6_000_000


class Enumerator(NamedTuple):
    """Paths grow backwards from the depot, and `forward` dominates the beginning of every route below `threshold`."""

    fleet: int
    duals: Duals
    threshold: float
    backwards: Direction
    tails: I64  # by arc
    heads: I64
    forward: TimedLabels
    route_cost: int
    end: int  # of the day, by the clock
    turnaround_s: int

    def routes(self, gap: float, signatures: I64, most: int, work_limit: WorkLimit) -> Columns | None:
        """Return the undominated elementary routes whose reduced cost is below `gap`, or None if they are too many.

        `signatures` is by [tail, head], as `run_timed_enumeration` describes.
        """
        by_arc = signatures[self.tails, self.heads]
        direction = self.backwards._replace(bounds=self.backwards.bounds - (self.threshold - gap))
        affordable = max(0, work_limit.budget.memory_left()) // 2 // bytes_per_path(self.forward.unpaired.shape[1])
        room = _FEWEST_PATHS + min(_PATHS_PER_ROUTE * most, _MOST_PATHS, affordable)  # unused pages take no memory
        paths = new_paths(room, direction)
        status = PAUSED
        while status == PAUSED and paths.progress["n_routes"] <= most:
            paths.progress["work"] = 0
            status = run_timed_enumeration(direction, self.forward, float(gap), by_arc, paths, WORK_PER_CALL)
            work_limit.spend(int(paths.progress["work"]))
        if status != DONE or paths.progress["n_routes"] > most:
            return None
        at = paths.routes()
        routes = routes_along(paths.trail, paths.trail["parent"][at], self.fleet)
        routes = routes.at_cost(paths.paths["cost"][at] + self.route_cost)
        if not len(direction.legs.leaving):
            return routes
        # The paths' times are in the mirror, where a route's latest return is its earliest leaving.
        time, latest, leaves = (
            each[at].astype(np.int64) for each in (paths.states["time"], paths.states["latest"], paths.paths["leaves"])
        )
        spans = np.column_stack([self.end - latest, self.end - leaves + self.turnaround_s, latest - time])
        return replace(routes, spans=spans)
