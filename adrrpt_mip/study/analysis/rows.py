"""The tidy table of a study: a row for each run."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from adrrpt_mip.results.bound_source import source_in_trace
from adrrpt_mip.results.fields import TracePoint
from adrrpt_mip.results.units import key_in, unit_of
from adrrpt_mip.study.analysis.best_known import GAP_OF, Trace, compare_with_the_best
from adrrpt_mip.study.analysis.units import COSTS, IN_OWN_UNIT, spread_by_unit, twins
from adrrpt_mip.study.design.references import REFERENCE
from adrrpt_mip.study.design.table_options import PLAN_GAPS
from adrrpt_mip.study.running.job import FAILURE_FORMAT

CASE_AND_SEED = ["instance", "change", "seed"]

_LABELS = ("instance", "class", "group", "change", "arm", "seed", "run", "customers", "objective", "robots")
_FLAGS = ("solved", "failed", "modified")
_WHOLE = (
    *("cost_s", "bound_s", "routes", "nodes", "first_cost_s", "first_routes", "warm_start_cost_s"),
    *("destroys", "diversifications"),
)
_REAL = (
    *("gap", "time_s", "time_limit_s", "wall_s", "cpu_s", "warm_start_s", "first_plan_s"),
    *("lp_bound_s", "cuts_bound_s", "root_bound_s"),
)
_DERIVED = ("best_cost_s", "best_bound_s", "optimum_known", *PLAN_GAPS, *GAP_OF, "primal_integral_s")
_SOURCES = ("bound_source", "borrowed_bound", "best_cost_from", "best_bound_from", "alarm")
_TEXTS = ("formulation", "message", "host", "release", "result_file", "instance_file")
_OF_THE_PLAN = ("robots_used", "skipped")
_COLUMNS = (
    *_LABELS,
    "status",
    "stop_reason",
    *_FLAGS,
    *_WHOLE,
    *_REAL,
    *_DERIVED,
    *_SOURCES,
    "clock",
    "threads",
    *_TEXTS,
    "unit",
    *IN_OWN_UNIT,
    *_OF_THE_PLAN,
    *(key_in("cent", stem) for stem in COSTS),
)
_IF_ABSENT = {**dict.fromkeys((*_FLAGS, "borrowed_bound"), False), "clock": "wall", "threads": 1}


def tidy(
    runs: Iterable[tuple[Mapping[str, Any], Mapping[str, Any] | None]], references: Iterable[Mapping[str, Any]]
) -> tuple[pd.DataFrame, list[Trace]]:
    """Return the table and the traces of runs, each given as its entry in the manifest and its record if it has one."""
    rows, traces = [], []
    settings: dict[str, None] = {}
    for entry, record in runs:
        unit = unit_of((record or {}).get("objective", entry["objective"]))
        cost, bound = key_in(unit, "cost"), key_in(unit, "bound")
        trace = [(point["time_s"], point[cost], point[bound]) for point in (record or {}).get("trace", ())]
        own_settings = {column_of_setting(name): value for name, value in entry.get("settings", {}).items()}
        settings |= dict.fromkeys(own_settings)
        rows.append({**_IF_ABSENT, **entry, **own_settings, "unit": unit, **_figures(entry, record, trace)})
        traces.append(trace)
    frame = pd.DataFrame(rows, columns=list(dict.fromkeys([*_COLUMNS, *settings, *COSTS])))
    frame = frame.astype(dict.fromkeys((*_WHOLE, *_REAL, *COSTS, *_OF_THE_PLAN, "robots"), float))
    compare_with_the_best(frame, traces, references)
    spread_by_unit(frame)
    return frame.drop(columns=[stem for stem in COSTS if stem not in IN_OWN_UNIT]), traces


def column_of_setting(name: str) -> str:
    """Return the column for a setting that the study varies. `robots`, for one, is already an arm's own count."""
    return f"case_{name}" if name in _COLUMNS else name


def overruled(runs: pd.DataFrame, setting: str) -> "pd.Series[bool]":
    """Return the runs whose arm sets a value of its own in place of that in a setting's column."""
    own = setting.removeprefix("case_")
    if own == setting or own not in ("objective", "robots") or setting not in runs:
        return pd.Series(False, runs.index)
    return runs[own].notna() & runs[setting].notna() & (runs[own] != runs[setting])


def _figures(entry: Mapping[str, Any], record: Mapping[str, Any] | None, trace: Trace) -> dict[str, Any]:
    if record is None:
        return {"status": "pending"}
    if record["format"] == FAILURE_FORMAT:
        return {"failed": True, **{key: record[key] for key in ("status", "message", "time_s", "host")}}
    start, statistics = record["warm_start"] or {}, record["statistics"]
    search, process = statistics.get("heuristic", {}), statistics.get("process", {})
    has_model = entry["run"] in ("solve", "bound", REFERENCE) or record["formulation"] is not None
    unit = unit_of(record["objective"])
    cost, bound = (record[key if unit == "cent" else key_in(unit, key)] for key in ("cost", "bound"))
    return {
        **{key: record[key] for key in ("objective", "status", "stop_reason", "gap", "time_s")},
        "cost": cost,
        "bound": bound,
        "first_cost": search.get(key_in(unit, "first_cost")),
        **{key: record[key] for key in ("formulation", "message", "modified")},
        **{key: search.get(key) for key in ("first_routes", "destroys", "diversifications")},
        **_bounds(record, bound, trace),
        **({} if cost is None else _of_the_plan(record)),
        "host": process.get("host"),
        "wall_s": record.get("wall_s") if entry.get("clock") == "cpu" else record["time_s"],
        "cpu_s": record.get("cpu_s") or process.get("cpu_s"),
        "solved": record["status"] in ("optimal", "infeasible") or record["stop_reason"] == "gap",
        "nodes": record["nodes"] if has_model else None,
        "warm_start_s": start.get("time_s", 0.0) if has_model else None,
        "warm_start_cost": start.get(key_in(unit, "cost")),
        "first_plan_s": next((time for time, cost, _ in trace if cost is not None), None),
        "release": record["versions"].get("adrrpt-mip"),
        # A function that fails keeps the plans that it has reported.
        **({"failed": True, "solved": False, **statistics["failure"]} if "failure" in statistics else {}),
    }


def _of_the_plan(record: Mapping[str, Any]) -> dict[str, int]:
    """A route that names no robot has one of its own."""
    robots = {(route["fleet"], route.get("robot", -number)) for number, route in enumerate(record["routes"], 1)}
    return {"routes": len(record["routes"]), "robots_used": len(robots), "skipped": len(record.get("skipped", ()))}


def _bounds(record: Mapping[str, Any], bound: int | None, trace: Trace) -> dict[str, Any]:
    """Return the root bounds that the run's own model reached, and where its last bound came from."""
    roots, source, model = record["root_bounds"], record.get("bound_source"), record["formulation"]
    is_older_file = source is None
    if is_older_file:
        sources = (point["source"] for point in record["trace"])
        source = source_in_trace([TracePoint(*point, name) for point, name in zip(trace, sources, strict=True)], bound)
        if "relaxation" in record["statistics"] or "relaxation" in record["phase_s"]:
            roots = {}  # each is the larger of two models' values, and nothing tells whose
    borrowed = source is not None and model is not None and not source.startswith((model, "printed model"))
    root = roots.get("root")
    if record["nodes"] <= 1 and bound is not None:
        if not borrowed and (root is not None or record["status"] == "optimal"):
            root = bound  # the run ended with its root, and this is that bound rounded up
        elif borrowed and is_older_file and root == bound:
            root = None  # the route model noted the run's bound, whatever had proved it
    found = {"lp_bound": roots.get("lp"), "cuts_bound": roots.get("cuts"), "root_bound": root}
    return {**found, "bound_source": source, "borrowed_bound": borrowed}


def for_comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the arms' runs of each case and seed that all have finished, with what is missing counted as the worst.

    No arm may look better for having failed: a run that failed, ran short of memory or raised an alarm takes its whole
    time limit, and so does the first plan of one that found none. Without a limit, it takes as long as the slowest
    arm. A gap that lacks a plan or a sound last bound is 100%. A root bound that was not reached stays blank.
    """
    runs = runs[runs["run"] != REFERENCE]
    waiting = (runs["status"] == "pending").groupby([runs[name] for name in CASE_AND_SEED]).transform("any")
    runs = runs[~waiting].copy()
    alarmed = runs["alarm"].notna()
    slowest = runs.groupby([*CASE_AND_SEED, "clock"])["time_s"].transform("max")
    whole_limit = runs["time_limit_s"].fillna(slowest).clip(lower=runs["time_s"])
    runs["time_s"] = runs["time_s"].mask(runs["failed"] | alarmed | (runs["stop_reason"] == "memory"), whole_limit)
    # A function that claims a bound in one run answers for a bound in all of them.
    is_refuted = alarmed & (runs["status"] == "infeasible")
    proves = runs["run"].isin(["solve", "bound"]) | runs["bound"].notna() | is_refuted
    has_model = proves.groupby(runs["arm"]).transform("any")
    has_plans = runs["best_cost"].notna()
    runs["has_root"] = has_model & has_plans  # whether the root gaps apply to the run
    runs["has_no_solution"] = runs["optimum_known"] & ~has_plans
    for name in ("bound", *twins("bound")):
        runs[name] = runs[name].mask(alarmed)
    runs["borrowed_bound"] &= ~alarmed
    runs["first_plan_s"] = runs["first_plan_s"].fillna(whole_limit.where(has_plans))
    runs["gap"] = runs["gap"].mask(runs["gap"].isna() & has_model, (runs["status"] != "infeasible").astype(float))
    runs["gap"] = runs["gap"].mask(alarmed & has_model, 1.0)
    runs["bound_gap"] = runs["bound_gap"].mask(runs["bound_gap"].isna() & runs["has_root"], 1.0)
    planless = runs["cost"].isna() & ~runs["has_no_solution"]
    runs["true_gap"] = runs["true_gap"].mask(planless & runs["optimum_known"], 1.0)
    runs["gap_to_best_bound"] = runs["gap_to_best_bound"].mask(planless & runs["best_bound"].notna(), 1.0)
    runs["gap_to_best_plan"] = runs["gap_to_best_plan"].mask(planless, 1.0)
    return runs
