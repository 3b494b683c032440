"""The tidy table of a study: a row for each run."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from adrrpt_mip.study.analysis.measures import primal_integral
from adrrpt_mip.study.running.job import FAILURE_FORMAT

PROBLEM = ["instance", "change", "objective", "robots"]  # runs that agree in these solve the same problem
Trace = list[tuple[float, int | None, int | None]]

_LABELS = ("instance", "class", "group", "change", "arm", "seed", "run", "customers", "objective", "robots")
_FLAGS = ("solved", "failed", "modified")
_WHOLE = (
    *("cost_s", "bound_s", "routes", "nodes", "first_cost_s", "first_routes", "warm_start_cost_s"),
    *("destroys", "diversifications"),
)
_REAL = (
    *("gap", "time_s", "time_limit_s", "cpu_s", "warm_start_s", "first_plan_s"),
    *("lp_bound_s", "cuts_bound_s", "root_bound_s"),
)
_GAP_OF = {"lp_gap": "lp_bound_s", "cuts_gap": "cuts_bound_s", "root_gap": "root_bound_s", "bound_gap": "bound_s"}
_DERIVED = ("best_cost_s", "best_bound_s", "true_gap", *_GAP_OF, "primal_integral_s")
_TEXTS = ("formulation", "message", "host", "release", "result_file", "instance_file")
_COLUMNS = (*_LABELS, "status", "stop_reason", *_FLAGS, *_WHOLE, *_REAL, *_DERIVED, *_TEXTS)


def tidy(runs: Iterable[tuple[Mapping[str, Any], Mapping[str, Any] | None]]) -> tuple[pd.DataFrame, list[Trace]]:
    """Return the table and the traces of runs, each given as its entry in the manifest and its record if it has one."""
    rows, traces = [], []
    for entry, record in runs:
        trace = [(point["time_s"], point["cost_s"], point["bound_s"]) for point in (record or {}).get("trace", ())]
        rows.append({**entry, **dict.fromkeys(_FLAGS, False), **_figures(entry["run"], record, trace)})
        traces.append(trace)
    frame = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys((*_WHOLE, *_REAL, "robots"), float))
    _compare_with_the_best(frame, traces)
    return frame, traces


def _figures(kind: str, record: Mapping[str, Any] | None, trace: Trace) -> dict[str, Any]:
    if record is None:
        return {"status": "pending"}
    if record["format"] == FAILURE_FORMAT:
        return {"failed": True, **{key: record[key] for key in ("status", "message", "time_s", "host")}}
    start, roots, statistics = record["warm_start"] or {}, record["root_bounds"], record["statistics"]
    search, process = statistics.get("heuristic", {}), statistics.get("process", {})
    has_model = kind in ("solve", "bound") or record["formulation"] is not None
    return {
        **{key: record[key] for key in ("objective", "status", "stop_reason", "cost_s", "bound_s", "gap", "time_s")},
        **{key: record[key] for key in ("formulation", "message", "modified")},
        **{key: search.get(key) for key in ("first_cost_s", "first_routes", "destroys", "diversifications")},
        **{key: process.get(key) for key in ("host", "cpu_s")},
        "solved": record["status"] in ("optimal", "infeasible") or record["stop_reason"] == "gap",
        "routes": None if record["cost_s"] is None else len(record["routes"]),
        "nodes": record["nodes"] if has_model else None,
        "warm_start_s": start.get("time_s", 0.0) if has_model else None,
        "warm_start_cost_s": start.get("cost_s"),
        "first_plan_s": next((time for time, cost, _ in trace if cost is not None), None),
        "lp_bound_s": roots.get("lp"),
        "cuts_bound_s": roots.get("cuts"),
        # A run that ended at or before its root had no better root bound than its last one.
        "root_bound_s": record["bound_s"] if record["nodes"] <= 1 else roots.get("root"),
        "release": record["versions"].get("adrrpt-mip"),
    }


def _compare_with_the_best(frame: pd.DataFrame, traces: list[Trace]) -> None:
    """Measure each run against the best plan and the best bound that any run has for its problem."""
    problem = frame.groupby(PROBLEM, dropna=False, sort=False).ngroup()
    # Every plan has passed the checker, but only our own unchanged models prove bounds on the problem itself.
    proved = frame["bound_s"].where(~frame["modified"] & (frame["run"] != "function"))
    frame["best_cost_s"] = best = frame["cost_s"].groupby(problem).transform("min")
    frame["best_bound_s"] = proved.groupby(problem).transform("max")
    frame["true_gap"] = (frame["cost_s"] - frame["best_bound_s"]) / frame["cost_s"].clip(lower=1)
    for gap, bound in _GAP_OF.items():
        frame[gap] = (best - frame[bound]) / best.clip(lower=1)
    longest = frame["time_s"].groupby(problem).transform("max")
    frame["primal_integral_s"] = [
        primal_integral([(time, cost) for time, cost, _ in trace if cost is not None], least, horizon)
        for trace, least, horizon in zip(traces, best, frame["time_limit_s"].fillna(longest), strict=True)
    ]
    frame["primal_integral_s"] = frame["primal_integral_s"].where(best.notna() & (frame["status"] != "pending"))


def for_comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of each case and seed that all arms have finished, with what is missing counted as the worst.

    No arm may look better for having failed: a run that failed or ran short of memory takes its whole time limit, and
    so does the first plan of one that found none. A gap that lacks a plan or a bound is 100%.
    """
    waiting = (runs["status"] == "pending").groupby([runs["instance"], runs["change"], runs["seed"]]).transform("any")
    runs = runs[~waiting].copy()
    whole_limit = runs[["time_s", "time_limit_s"]].max(axis=1)
    runs["time_s"] = runs["time_s"].mask(runs["failed"] | (runs["stop_reason"] == "memory"), whole_limit)
    has_model = runs["run"].isin(["solve", "bound"]) | runs["bound_s"].notna()
    has_plans = (runs["status"] != "infeasible") & runs["best_cost_s"].notna()
    runs["first_plan_s"] = runs["first_plan_s"].fillna(whole_limit.where(has_plans))
    runs["gap"] = runs["gap"].mask(runs["gap"].isna() & has_model, (runs["status"] != "infeasible").astype(float))
    for gap in ("root_gap", "bound_gap"):
        runs[gap] = runs[gap].mask(runs[gap].isna() & has_model & has_plans, 1.0)
    runs["true_gap"] = runs["true_gap"].mask(runs["cost_s"].isna() & runs["best_bound_s"].notna(), 1.0)
    return runs
