"""Assembling a `Result` from a run: at its end, while it goes on, or after an error."""

import dataclasses
import functools
import platform
import sys
from typing import Any

import numpy as np

from adrrpt_mip._version import __version__
from adrrpt_mip.results.bounds import Standing
from adrrpt_mip.results.fields import TRACE_POINTS, Status
from adrrpt_mip.results.file_writer import plain
from adrrpt_mip.results.names import names_in
from adrrpt_mip.results.result import Result
from adrrpt_mip.runs.checked_plans import CheckedPlan
from adrrpt_mip.runs.run import EndReason, Run
from adrrpt_mip.runs.user_units import in_users_unit, root_bounds_in_users_unit
from instances.runtime import numba_runtime
from instances.runtime.budget import Budget

_NOTHING_PROVED = Standing(incumbent=None, bound=None, infeasible=False, trace=())


def current_result(run: Run, reason: EndReason | None) -> Result:
    """Return the result as the run stands. The reason is None for `on_plan`, which is called in mid-search."""
    standing = run.context.bounds.standing()
    plan = _best_plan(run, standing)
    return _assemble(run, plan, standing, reason, plain(dict(run.context.log.statistics)))


def checkpoint_result(run: Run, budget: Budget) -> Result:
    """Return a result from another thread. It has no statistics, because the search is still writing them."""
    standing = run.context.bounds.standing()
    return _assemble(run, _best_plan(run, standing, budget), standing, "running", statistics={})


def salvaged_result(run: Run, error: BaseException) -> Result:
    """Return the best plan that passes the checker. It gets no bound, since the same fault may have spoilt that."""
    bounds = run.context.bounds
    if bounds.awaits_rows:
        bounds.drop_plan()
    if bounds.awaits_rows or bounds.modified:
        run.plans.forget_the_best()  # it may be a start that the user's rows forbid
    plan = run.plans.best_that_passes(bounds.recent_plans) or run.plans.fallback
    result = _assemble(run, plan, _NOTHING_PROVED, "error", statistics={})
    note = f"The run ended with an error, so no bound is claimed ({error})."
    return dataclasses.replace(result, notes=(*result.notes, note), root_bounds={}, message=None)


def _best_plan(run: Run, standing: Standing, budget: Budget | None = None) -> CheckedPlan | None:
    if standing.incumbent is None:
        return run.plans.fallback
    return run.plans.checked(standing.incumbent, budget)


def _assemble(
    run: Run, plan: CheckedPlan | None, standing: Standing, stop_reason: str | None, statistics: dict[str, Any]
) -> Result:
    budget, log, model = run.context.budget, run.context.log, run.findings.model
    cost = None if plan is None else plan.cost
    root_bounds = dict(log.root_bounds)  # copied before it is read through, since another thread may add to it
    now = budget.elapsed()
    bound = None if standing.bound is None else run.rates.rounded(standing.bound)
    in_seconds = run.rates.unit == "s"
    last_point = [TRACE_POINTS[run.rates.unit](now, cost, bound, "end")] if stop_reason else []
    return Result(
        instance=run.instance.name,
        objective=run.objective,
        status=_status(cost, bound, standing),
        cost_s=cost if in_seconds else None,
        bound_s=bound if in_seconds else None,
        cost_cents=None if in_seconds else cost,
        bound_cents=None if in_seconds else bound,
        skipped=() if plan is None else plan.skipped,
        bill_cents=None if in_seconds or plan is None else _bill(run, plan),
        routes=() if plan is None else plan.routes,
        figures=() if plan is None else plan.figures,
        names=None if plan is None else names_in(run.instance, plan.routes),
        stop_reason=stop_reason,
        message=run.findings.cause,
        notes=tuple(log.notes),
        modified=run.context.bounds.modified,
        formulation=None if model is None else model.formulation,
        formulation_reason=None if model is None else model.reason,
        warm_start=in_users_unit(plain(_warm_start(run)), run.rates),
        root_bounds=root_bounds_in_users_unit(root_bounds, run.rates),
        nodes=int(log.nodes),
        time_s=now,
        phase_s=dict(log.phase_s),
        trace=(*standing.trace, *last_point),
        seed=run.options.seed,
        settings=plain(_settings(run)),
        versions=dict(_versions(with_scip=model is not None and "pyscipopt" in sys.modules)),
        statistics=in_users_unit(statistics, run.rates),
        bound_source=standing.bound_source,
        wall_s=now if budget.clock == "wall" else budget.wall_elapsed(),
        cpu_s=now if budget.clock == "cpu" else budget.cpu_elapsed(),
    )


def _status(cost: int | None, bound: int | None, standing: Standing) -> Status:
    if cost is None:
        return "infeasible" if standing.infeasible else "unknown"
    return "optimal" if bound == cost else "feasible"


def _bill(run: Run, plan: CheckedPlan) -> dict[str, float]:
    bill = run.checker.bill(plan.routes, plan.figures, plan.skipped)
    return {part: float(cents) for part, cents in bill._asdict().items()}


def _warm_start(run: Run) -> dict[str, Any] | None:
    figures = run.findings.warm_start
    return None if figures is None else {**figures._asdict(), "accepted": run.context.log.start_accepted}


def _settings(run: Run) -> dict[str, Any]:
    settings = dict(run.options)
    if run.model_settings is not None:
        settings["warm_start"] = run.findings.warm_start_method
        settings |= vars(run.model_settings)
    if (heuristic := run.findings.heuristic) is not None:
        settings["heuristic"] = dict(vars(heuristic.settings))
        if heuristic.start is not None:
            settings["heuristic"]["initial"] = heuristic.start.label
    return settings


@functools.cache
def _versions(*, with_scip: bool) -> dict[str, str]:
    found = {"adrrpt-mip": __version__, "numpy": np.__version__, "numba": numba_runtime.release()}
    if with_scip:
        from adrrpt_mip.formulations.scip.model import scip_version

        found |= {"pyscipopt": sys.modules["pyscipopt"].__version__, "scip": scip_version()}
    else:
        from importlib.metadata import version  # slow to load, but less so than SCIP

        found["pyscipopt"] = version("pyscipopt")
    return {**found, "python": platform.python_version()}
