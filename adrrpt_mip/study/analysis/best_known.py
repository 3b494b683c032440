"""The best plan and bound that are known for each problem, the runs that contradict them, and the gaps to them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from adrrpt_mip.results.units import key_in, unit_of
from adrrpt_mip.study.analysis.measures import primal_integral
from adrrpt_mip.study.design.references import FROM_THE_LIBRARY, REFERENCE, Problem

Trace = list[tuple[float, int | None, int | None]]

GAP_OF = {"lp_gap": "lp_bound", "cuts_gap": "cuts_bound", "root_gap": "root_bound", "bound_gap": "bound"}


class _Claim(NamedTuple):
    """What a run or a reference says of a problem. No plan is a cost of infinity, and "infeasible" such a bound."""

    source: str
    cost: float
    bound: float


class _Run(NamedTuple):
    """A run's claim. Every plan has passed the checker, but only our unchanged models `prove` bounds on the problem."""

    row: int
    arm: str
    claim: _Claim
    proves: bool
    modified: bool
    is_function: bool


_NOTHING = _Claim("", math.inf, -math.inf)


def compare_with_the_best(frame: pd.DataFrame, traces: list[Trace], references: Iterable[Mapping[str, Any]]) -> None:
    """Fill in the columns that measure each run against all that is known of its problem."""
    known: defaultdict[Problem, list[_Claim]] = defaultdict(list)
    for each in references:
        problem = Problem(*(each[name] for name in Problem._fields))
        cost, bound = (each[key_in(unit_of(each["objective"]), stem)] for stem in ("cost", "bound"))
        known[problem].append(_claim(each["source"], cost, bound))
    by_problem = _runs_by_problem(frame)
    # An arm whose bound a checked plan has refuted once is not to be believed elsewhere.
    refuted: set[str] = set()
    for problem, runs in by_problem.items():
        shipped = (each for each in known[problem] if each.source == FROM_THE_LIBRARY)
        cheapest = _cheapest([*shipped, *(run.claim for run in runs)])
        refuted.update(run.arm for run in runs if run.claim.bound > cheapest.cost)
    judged: dict[int, dict[str, Any]] = {}
    for problem, runs in by_problem.items():
        judged |= _judge([run._replace(proves=False) if run.arm in refuted else run for run in runs], known[problem])
    for name, column in pd.DataFrame.from_dict(judged, orient="index").items():
        frame[name] = column
    frame["solved"] &= frame["alarm"].isna()
    _measure_gaps(frame, traces)


def _claim(source: str, cost: Any, bound: Any) -> _Claim:
    return _Claim(source, math.inf if pd.isna(cost) else cost, -math.inf if pd.isna(bound) else bound)


def _runs_by_problem(frame: pd.DataFrame) -> dict[Problem, list[_Run]]:
    by_problem = defaultdict(list)
    needed = [*Problem._fields, "arm", "run", "status", "cost", "bound", "modified"]
    for row, run in enumerate(frame[needed].to_dict("records")):
        robots = None if pd.isna(run["robots"]) else int(run["robots"])
        source = f"the {run['arm']}" if run["run"] == REFERENCE else f"the arm '{run['arm']}'"
        claim = _claim(source, run["cost"], math.inf if run["status"] == "infeasible" else run["bound"])
        is_function = run["run"] == "function"
        proves = not run["modified"] and not is_function
        problem = Problem(run["instance"], run["change"], run["objective"], robots)
        by_problem[problem].append(_Run(row, run["arm"], claim, proves, run["modified"], is_function))
    return by_problem


def _cheapest(claims: Iterable[_Claim]) -> _Claim:
    return min(claims, key=lambda claim: claim.cost, default=_NOTHING)


def _strongest(claims: Iterable[_Claim]) -> _Claim:
    return max(claims, key=lambda claim: claim.bound, default=_NOTHING)


def _judge(runs: Sequence[_Run], references: Sequence[_Claim]) -> dict[int, dict[str, Any]]:
    """Return, for each run on one problem, its alarm if it raises one, and the best values that stand."""
    checked = _cheapest(run.claim for run in runs)
    plan = _cheapest([*references, checked])
    alarms = {run.row: _alarm(run, checked, plan, _strongest(references)) for run in runs}
    # A reference's bound falls with its plan: both may be those of another problem.
    proved = _strongest(run.claim for run in runs if run.proves)
    standing = [each for each in references if each.bound <= checked.cost and each.cost >= proved.bound]
    bound = _strongest([*standing, *(run.claim for run in runs if run.proves and alarms[run.row] is None)])
    best = {
        "best_cost": plan.cost if math.isfinite(plan.cost) else math.nan,
        "best_bound": bound.bound if math.isfinite(bound.bound) else math.nan,
        "optimum_known": bool(bound.bound == plan.cost),  # both are infinite if there is no plan
        "best_cost_from": plan.source if plan.cost < math.inf else None,
        "best_bound_from": bound.source if bound.bound > -math.inf else None,
    }
    return {row: {**best, "alarm": alarm} for row, alarm in alarms.items()}


def _alarm(run: _Run, checked: _Claim, plan: _Claim, reference: _Claim) -> str | None:
    """Say how a run contradicts the cheapest checked plan, the cheapest of all, or the references' bound."""
    own = run.claim
    if own.bound > plan.cost:
        other = checked if own.bound > checked.cost else plan
        is_checked = other is checked or other.source == FROM_THE_LIBRARY
        said = "it says infeasible" if own.bound == math.inf else f"its bound is {own.bound:,.0f}"
        if run.modified:
            cause = "Its added rows cut off that plan, by mistake or on purpose, so its proof is for another problem"
        elif run.is_function and is_checked:
            cause = "Its proof is wrong, or the function solved another problem"
        else:
            cause = "Its proof is wrong" if is_checked else "Its proof or the reference is wrong"
        return f"{said}, but {other.source} has a {'checked ' * is_checked}plan of {other.cost:,.0f}. {cause}."
    if own.cost < reference.bound:
        found = f"its checked plan costs {own.cost:,.0f}, but {reference.source} has a bound of {reference.bound:,.0f}"
        return f"{found}. That bound is wrong, or is for another problem."
    return None


def _measure_gaps(frame: pd.DataFrame, traces: list[Trace]) -> None:
    cost, best = frame["cost"], frame["best_cost"]
    frame["gap_to_best_plan"] = (cost - best) / cost.clip(lower=1)
    frame["gap_to_best_bound"] = (cost - frame["best_bound"]) / cost.clip(lower=1)
    frame["true_gap"] = frame["gap_to_best_plan"].where(frame["optimum_known"])
    for gap, bound in GAP_OF.items():
        frame[gap] = ((best - frame[bound]) / best.clip(lower=1)).where(frame["alarm"].isna())
    arms_times = frame["time_s"].where(frame["run"] != REFERENCE)
    longest = arms_times.groupby([frame[name] for name in Problem._fields], dropna=False).transform("max")
    frame["primal_integral_s"] = [
        primal_integral([(time, cost) for time, cost, _ in trace if cost is not None], least, horizon)
        for trace, least, horizon in zip(traces, best, frame["time_limit_s"].fillna(longest), strict=True)
    ]
    frame["primal_integral_s"] = frame["primal_integral_s"].where(best.notna() & (frame["status"] != "pending"))
