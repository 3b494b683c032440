"""What a run returns, and the two exceptions that carry a result. pandas is loaded only when a frame is asked for."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from adrrpt_mip.results.fields import ResultFields
from adrrpt_mip.results.file_writer import write_result
from adrrpt_mip.results.summary import summarise
from adrrpt_mip.results.units import key_in

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Result(ResultFields):
    """A checked plan, a proved lower bound, and how they were found. Printing it gives a summary.

    Attributes
    ----------
    instance
        The instance's name.
    objective
        What the cost and the bound measure: "travel", "duration" or "money".
    status
        "optimal" and "infeasible" are proved. "unknown" means that no plan was found and none was ruled out.
    cost, bound, unit
        The plan's cost and a lower bound on every plan's; None if there is none. `unit` is "s", or "cent" under money.
    cost_s, bound_s, cost_cents, bound_cents
        The same two by the name of their unit. The pair of the other unit is None.
    routes, figures
        The plan, and each route's seconds, load and metres as the checker measured them. A route names its `robot`.
    robots
        The number of robots that drive.
    skipped
        The ids of the customers who are left to a courier.
    bill_cents
        Under money, the cost in its parts "robots", "hours", "kilometres", "rides" and "couriers". They are not
        rounded, and `cost` is their sum rounded up. None without a plan, and under the other objectives.
    names
        What the summary calls the plan's places and trips, and the unit of its loads. Where this is None, as
        without a plan or from an older file, the summary gives ids. `routes` and the frames always have ids.
    stop_reason
        "proved", "gap", "root", "node-limit", "time-limit", "memory", "interrupted", "solver-error" if a solver fails,
        "error" if an exception ended the run, or "finished" for a heuristic that reached its own end. A checkpoint of
        a run that had not ended has "running".
    message
        Why the instance is infeasible.
    notes
        Anything else that the reader should know.
    modified
        Rows or cuts of the user's were added, so the status and the bound are those of that model.
    formulation, formulation_reason
        The model that was solved and, if `auto` picked it, why.
    warm_start
        Its `method`, `cost_s` or `cost_cents`, `time_s`, and whether the solver `accepted` it; None without one.
    root_bounds
        "lp" (the plain LP), "cuts" (the LP with our cuts) and "root" (the root node), each only if `formulation`
        itself took that step to its end. They are in `unit`.
    nodes
        The number of branch-and-bound nodes.
    time_s, phase_s
        Seconds on the run's clock, in all and by phase, without the one-time compiling of kernels.
    trace
        The `cost` and the `bound` at each `time_s` when one of them improved, and the `source` that improved it.
    seed, settings, versions
        What it takes to repeat the run: its arguments, and the versions of the program and its libraries.
    statistics
        Counts and times by topic, such as "heuristic", "cuts" and "model". Under money, the name of each cost ends in
        `_cents` in place of `_s`, here and in the frames.
    bound_source
        What proved `bound`, such as "routes root", "three-index tree" or "two-index relaxation"; None without one.
    wall_s, cpu_s
        The run's wall time and the process's CPU time during it, without compiling; None if a file lacks them.
    """

    def routes_frame(self) -> "DataFrame":
        """Return a row for each route: its fleet, robot, customers, times, load, metres, rides and waiting."""
        from adrrpt_mip.results.frames import routes_frame

        return routes_frame(self)

    def robots_frame(self) -> "DataFrame":
        """Return a row for each robot that drives: its routes, customers, first and last moment, and their sums."""
        from adrrpt_mip.results.frames import robots_frame

        return robots_frame(self)

    def steps_frame(self) -> "DataFrame":
        """Return a row for each walk, ride and service, with the wait before it. Times are seconds after midnight."""
        from adrrpt_mip.results.frames import steps_frame

        return steps_frame(self)

    def trace_frame(self) -> "DataFrame":
        """Return both bounds over time."""
        from adrrpt_mip.results.frames import trace_frame

        return trace_frame(self)

    def root_solution(self) -> "DataFrame":
        """Return the links in the root's fractional solution, with their values; empty if no LP was solved.

        This frame and the next three are of one LP, the root's last with our cuts alone. Their `attrs` have its
        `formulation`, its `value_s`, the `bound_s` that it proves, and any `caveats`. Under money those are
        `value_cents` and `bound_cents`, and duals are in cents too. docs/bounds.md has the details.
        """
        from adrrpt_mip.results.frames import root_frame

        return root_frame(self)

    def root_cuts(self) -> "DataFrame":
        """Return the cuts that have a dual in the root's LP: `family`, `inequality`, `customers`, `rhs` and more.

        Raises InputError, with the reason, if the result has no such LP. So do `root_duals` and `root_columns`.
        """
        from adrrpt_mip.results.frames import cuts_frame

        return cuts_frame(self)

    def root_duals(self) -> "DataFrame":
        """Return the duals of the root's LP, by `kind` and `name`. Each `rhs` times its `dual` adds up to its value."""
        from adrrpt_mip.results.frames import duals_frame

        return duals_frame(self)

    def root_columns(self) -> "DataFrame":
        """Return the routes in the root's LP of `routes`: `fleet`, `customers` in their order, `cost_s` and `value`."""
        from adrrpt_mip.results.frames import columns_frame

        return columns_frame(self)

    def summary(self, *, itineraries: bool = True) -> str:
        """Return the figures as text, followed by each robot's itinerary."""
        return summarise(self, itineraries=itineraries)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the result file. It appears whole or not at all."""
        write_result(self, path)

    def __str__(self) -> str:
        return self.summary(itineraries=False)

    def __repr__(self) -> str:
        cost, bound = key_in(self.unit, "cost"), key_in(self.unit, "bound")
        figures = f"{cost}={self.cost}, {bound}={self.bound}, routes={len(self.routes)}"
        if self.robots < len(self.routes):
            figures += f", robots={self.robots}"
        if self.skipped:
            figures += f", skipped={len(self.skipped)}"
        return f"Result(instance={self.instance!r}, status={self.status!r}, {figures})"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. Like any KeyboardInterrupt it ends a loop of runs; `result` has the best plan and bound."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.result!r} is this exception's `result`; at a prompt, `sys.last_value.result`"


class InternalError(RuntimeError):
    """A bug of ours ended a run. `result` has the last plan that passed the checker, and no bound."""

    result: Result | None = None

    def __str__(self) -> str:
        return f"internal error: {super().__str__()}"
