"""A run of a user's function: calling it, and making one result of what it reported and what it returned."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from adrrpt_mip._version import __version__
from adrrpt_mip.checking import check
from adrrpt_mip.results.fields import TRACE_POINTS, AnyTracePoint
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.units import key_in
from adrrpt_mip.study.running.job import CHECKING, Failure, Job
from adrrpt_mip.study.running.reports import Reported, Reporter, check_reports, check_returned
from adrrpt_mip.study.running.stopwatch import Reading, Stopwatch
from instances.problem.checker import Checker
from instances.problem.model import Instance
from instances.problem.validation import counted
from instances.runtime.budget import ClockKind
from instances.runtime.errors import InputError

_STOP_REASONS: dict[Failure, str] = {"overran": "time-limit", "out-of-memory": "memory"}


class FunctionRun:
    """One call of a function. `used` is the time that it took, also if it raised."""

    def __init__(self, instance: Instance, job: Job, scratch: Path) -> None:
        self.used: Reading | None = None
        self._instance, self._job, self._scratch = instance, job, scratch

    def result(self, function: Callable[..., Any]) -> Result:
        """Return the best that the function found, checked, and timed by our clock."""
        instance, job = self._instance, self._job
        stopwatch = Stopwatch()
        reporter = Reporter(instance, job, stopwatch, self._scratch)
        with stopwatch.paused():
            keywords = _keywords(function, job, reporter)
        try:
            answer = function(instance, **keywords)
        finally:
            self.used = used = stopwatch.read()
            (self._scratch / CHECKING).touch()
        result = _checked_answer(instance, answer, job, used)
        if reporter.count and result.stop_reason != "interrupted":
            result = self._with_reports(result, reporter.late, used)
        return result

    def salvaged(self, status: Failure, message: str, used: Reading) -> Result | None:
        """Return the best plan that was reported before a failure; None if there is none."""
        reported = check_reports(self._instance, self._instance.objective, self._scratch)
        if reported.best is None:
            return None
        if reported.refusal is not None:
            status, message = "refused", reported.refusal
        return replace(
            _holding(self._instance, _without_a_plan(self._instance, self._job, used), reported),
            stop_reason=_STOP_REASONS.get(status, "error"),
            notes=(f"The run failed ({status}: {message}). This is the best plan that it had reported in time.",),
            statistics={"failure": {"status": status, "message": message}},
        )

    def _with_reports(self, returned: Result, late: int, used: Reading) -> Result:
        reported = check_reports(self._instance, returned.objective, self._scratch)
        if reported.refusal is not None:
            raise InputError(reported.refusal)
        notes = [f"Left out: {counted(late, 'plan')} reported after the time limit."] if late else []
        reported_cost = math.inf if reported.best is None else reported.best.cost
        returned_cost = math.inf if returned.cost is None else returned.cost
        is_late = returned.time_s > self._job.arguments["time_limit"]
        if returned_cost == reported_cost or (returned_cost < reported_cost and not is_late):
            trace = _merged([*reported.trace, *returned.trace])
            return replace(returned, trace=trace, notes=(*returned.notes, *notes))
        if returned_cost < reported_cost:
            notes.append(f"Left out: the plan of cost {returned_cost} that was returned after the time limit.")
        elif returned.status != "unknown":
            notes.append("Left out: what the function returned, which was worse than a plan that it had reported.")
        blank = replace(_without_a_plan(self._instance, self._job, used), objective=returned.objective)
        return replace(_holding(self._instance, blank, reported), notes=tuple(notes))


def _keywords(function: Callable[..., Any], job: Job, reporter: Reporter) -> dict[str, Any]:
    limit = job.arguments["time_limit"]
    offered: dict[str, Any] = {"seed": job.seed, "time_limit": None if math.isinf(limit) else limit}
    parameters = inspect.signature(function).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        offered = {key: value for key, value in offered.items() if key in parameters}
    # These go only to a parameter that asks for them. `**keywords` are often passed on, and `report=False` is a flag.
    for key, value in (("report", reporter), ("clock", job.clock)):
        if key in parameters and _asks_for(parameters[key].default, value):
            offered[key] = value
    return {**offered, **job.arguments.get("arguments", {})}


def _asks_for(default: Any, value: Any) -> bool:
    """Return whether a parameter with this default is meant for such a value."""
    if default is None or default is inspect.Parameter.empty:
        return True
    return callable(default) if callable(value) else isinstance(default, str)


def _without_a_plan(instance: Instance, job: Job, used: Reading) -> Result:
    blank = Result(instance.name, instance.objective, "unknown", seed=job.seed, versions={"adrrpt-mip": __version__})
    return _timed(blank, job.clock, used)


def _timed(result: Result, clock: ClockKind, used: Reading) -> Result:
    settings = {**result.settings, "clock": clock}
    return replace(result, time_s=used.by(clock), wall_s=used.wall_s, cpu_s=used.cpu_s, settings=settings)


def _holding(instance: Instance, blank: Result, reported: Reported) -> Result:
    if (plan := reported.best) is None:
        return blank
    figures: dict[str, Any] = {"routes": plan.routes, "figures": plan.figures, "skipped": plan.skipped}
    figures[key_in(blank.unit, "cost")] = plan.cost
    if blank.unit == "cent":
        bill = Checker(instance).bill(plan.routes, plan.figures, plan.skipped)
        figures["bill_cents"] = {part: float(cents) for part, cents in bill._asdict().items()}
    return replace(blank, status="feasible", stop_reason="finished", trace=reported.trace, **figures)


def _checked_answer(instance: Instance, answer: Any, job: Job, used: Reading) -> Result:
    seconds = used.by(job.clock)
    if answer is None:
        return _without_a_plan(instance, job, used)
    if not isinstance(answer, Result):
        plan, blank = check_returned(instance, answer), _without_a_plan(instance, job, used)
        trace = (TRACE_POINTS[blank.unit](seconds, plan.cost, None, "function"),)
        return replace(_holding(instance, blank, Reported(plan, trace)), notes=instance.notes)
    check(instance, answer)
    figures = Checker(instance).plan(answer.routes, answer.skipped) if answer.routes else ()
    return _timed(replace(answer, trace=_on_our_clock(answer, job.clock, seconds), figures=figures), job.clock, used)


def _on_our_clock(answer: Result, clock: ClockKind, seconds: float) -> tuple[AnyTracePoint, ...]:
    """Return the trace of a function's last solve. Whatever the function did before it delays every point.

    If that solve went by the other clock, the two are taken to have run in step.
    """
    own_s = (answer.cpu_s if clock == "cpu" else answer.wall_s) or answer.time_s
    scale = own_s / answer.time_s if answer.time_s else 1.0
    delay = max(0.0, seconds - own_s)
    trace = [point._replace(time_s=min(delay + scale * point.time_s, seconds)) for point in answer.trace]
    if answer.cost is not None and all(point.cost != answer.cost for point in trace):
        trace.append(TRACE_POINTS[answer.unit](seconds, answer.cost, answer.bound, "function"))
    return tuple(trace)


def _merged(points: Iterable[AnyTracePoint]) -> tuple[AnyTracePoint, ...]:
    """Return the points in the order of time, each with the best cost and bound so far."""
    trace: list[AnyTracePoint] = []
    for point in sorted(points, key=lambda point: point.time_s):
        both = (*trace[-1:], point)
        cost = min((each.cost for each in both if each.cost is not None), default=None)
        bound = max((each.bound for each in both if each.bound is not None), default=None)
        trace.append(type(point)(point.time_s, cost, bound, point.source))
    return tuple(trace)
