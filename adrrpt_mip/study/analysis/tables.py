"""The summaries of a study. Each takes the runs that `for_comparison` returns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adrrpt_mip.study.analysis.measures import NODE_SHIFT, TIME_SHIFT_S, holm, shifted_geometric_mean, wilcoxon_p
from adrrpt_mip.study.analysis.reliability import simulated_mean
from adrrpt_mip.study.analysis.units import says_nothing, twins
from adrrpt_mip.study.design.cases import ALL
from adrrpt_mip.study.design.table_options import COLUMNS, PLAN_GAPS, RIVAL, ROOT_GAPS, SIMULATED

Pairs = Sequence[Sequence[str]]

MIXED = "mixed"  # in the column `clock`

_BLOCK = ["change", "class", "group", "instance", "seed"]
_OF_THE_PLAN = (*twins("cost"), "routes", "robots_used", "skipped")
_SEARCH = (*_OF_THE_PLAN, "destroys")


def all_tables(runs: pd.DataFrame, arms: Sequence[str], pairs: Pairs) -> dict[str, pd.DataFrame]:
    """Return the tables by name. A column that no run fills is left out, and so is a table with no rows."""
    if runs.empty:
        return {}
    runs = runs.assign(has_cost=runs["cost"].notna().groupby([runs["instance"], runs["change"]]).transform("any"))
    runs[says_nothing(runs)] = np.nan
    matched = paired(runs, pairs)
    tables = {
        "summary": _summary(runs, arms),
        "bounds": _bounds(runs[runs["run"].isin(["solve", "bound"])], arms),
        "tests": _tests(matched, pairs),
        "deviations": _deviations(matched, pairs),
        "instances": _instances(matched),
        "reliability": _reliability(runs, arms) if "simulated" in runs else pd.DataFrame(),
    }
    return {name: _filled(name, table) for name, table in tables.items() if len(table)}


def _filled(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A root bound that no model reached keeps its blank column, for that is a finding."""
    kept = ROOT_GAPS if "roots" in table and table["roots"].notna().any() else ()
    columns = [column for column in COLUMNS[name] if column in kept or table[column].notna().any()]
    return table[columns]


def clock_of(runs: pd.DataFrame) -> str:
    """Return "wall" or "cpu" if all of the runs, or rows of a table, were timed so, and otherwise "mixed"."""
    return str(runs["clock"].iloc[0]) if runs["clock"].nunique() == 1 else MIXED


def paired(runs: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """Return each run beside its rival's on the same case and seed, with the paper's DEV_z and DEV_R."""
    rivals = pd.DataFrame(list(pairs), columns=["arm", f"arm{RIVAL}"], dtype=runs["arm"].dtype)
    others = runs.rename(columns={name: f"{name}{RIVAL}" for name in runs.columns if name not in _BLOCK})
    matched = runs.merge(rivals, on="arm").merge(others, on=[*_BLOCK, f"arm{RIVAL}"])
    matched = matched.rename(columns={f"arm{RIVAL}": "against"})
    for name, column in (("dev_z", "cost"), ("dev_r", "routes")):
        matched[name] = (matched[column] - matched[column + RIVAL]) / matched[column + RIVAL].clip(lower=1)
    matched["dev_z"] = matched["dev_z"].where(_agree(matched, "objective"))
    return matched


def _agree(matched: pd.DataFrame, column: str) -> "pd.Series[bool]":
    own, rivals = matched[column], matched[column + RIVAL]
    return (own == rivals) | (own.isna() & rivals.isna())


def _scopes(runs: pd.DataFrame, *, classes: bool = True) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield, for each change, each class, each group of several classes, and all of them together."""
    for change, part in runs.groupby("change", sort=False):
        several = part["class"].nunique() > 1
        scopes = list(part.groupby("class", sort=False)) if classes or not several else []
        for name, rows in part.groupby("group", sort=False):
            if len(rows) < len(part) and not (classes and rows["class"].nunique() == 1):
                scopes.append((name, rows))
        for name, rows in [*scopes, (ALL, part)] if several else scopes:
            yield {"change": change, "class": name}, rows


def _by_arm(runs: pd.DataFrame, arms: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """An arm that skips some of a scope's classes has no row there: its means would not be comparable."""
    for labels, scope in _scopes(runs):
        for arm in arms:
            if (rows := scope[scope["arm"] == arm])["class"].nunique() == scope["class"].nunique():
                yield {**labels, "arm": arm, "runs": len(rows)}, rows


def _by_pair(matched: pd.DataFrame, pairs: Pairs, *, classes: bool) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    for labels, scope in _scopes(matched, classes=classes):
        for arm, against in pairs:
            if len(rows := scope[(scope["arm"] == arm) & (scope["against"] == against)]):
                yield {**labels, "arm": arm, "against": against}, rows


def _summary(runs: pd.DataFrame, arms: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **labels,
            "solved": rows["solved"].sum() if rows["gap"].notna().any() else None,
            "failed": rows["failed"].sum() if runs["failed"].any() else None,
            "time_s": shifted_geometric_mean(rows["time_s"], TIME_SHIFT_S),
            "warm_start_s": _whole_geometric_mean(rows["warm_start_s"], TIME_SHIFT_S),
            "first_plan_s": shifted_geometric_mean(rows["first_plan_s"], TIME_SHIFT_S),
            "nodes": _whole_geometric_mean(rows["nodes"], NODE_SHIFT),
            **{name: rows[name].mean() for name in ("gap", "primal_integral_s")},
            **_whole_means(rows[rows["has_root"]], ["root_gap"]),
            **_whole_means(rows[~rows["has_no_solution"]], PLAN_GAPS),
            # Over the cases in which any arm has a plan, so that the arms' means are over the same ones.
            **_whole_means(rows[rows["has_cost"]], _OF_THE_PLAN),
            "plans": rows["cost"].count(),
            **_provenance(rows),
        }
        for labels, rows in _by_arm(runs, arms)
    )


def _whole_means(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, float]:
    """Return each column's mean, or NaN if a run lacks the figure: a mean of the others would reward failing.

    So runs in seconds and runs in cents have no mean cost together.
    """
    return {name: rows[name].mean(skipna=False) for name in names}


def _whole_geometric_mean(values: "pd.Series[float]", shift: float) -> float:
    return shifted_geometric_mean(values, shift) if values.notna().all() else np.nan


def _provenance(rows: pd.DataFrame) -> dict[str, Any]:
    """Return what an arm's figures rest on."""
    return {
        "roots": rows["root_gap"].count() if rows["has_root"].any() else None,
        "optima": rows["optimum_known"].sum(),
        "borrowed_bounds": rows["borrowed_bound"].sum(),
        "alarms": rows["alarm"].count(),
        "clock": clock_of(rows),
    }


def _alarms(matched: pd.DataFrame) -> dict[str, int]:
    return {f"alarms{side}": matched[f"alarm{side}"].count() for side in ("", RIVAL)}


def _bounds(runs: pd.DataFrame, arms: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **labels,
            "cut_short": (rows["failed"] | rows["stop_reason"].isin(["time-limit", "memory"])).sum(),
            **_whole_means(rows[rows["has_root"]], [*ROOT_GAPS, "bound_gap"]),
            "time_s": shifted_geometric_mean(rows["time_s"], TIME_SHIFT_S),
            **_provenance(rows),
        }
        for labels, rows in _by_arm(runs, arms)
    )


def _reliability(runs: pd.DataFrame, arms: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **labels,
            **_whole_means(rows, _OF_THE_PLAN),
            **{name: simulated_mean(rows, name) for name in SIMULATED},
            "plans": rows["cost"].count(),
            "alarms": rows["alarm"].count(),
        }
        for labels, rows in _by_arm(runs, arms)
    )


def _tests(matched: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    found = []
    for labels, rows in _by_pair(matched, pairs, classes=False):
        for measure, differences in _differences(rows).items():
            # Seeds of one instance are not independent of each other, so an instance counts once.
            is_whole = differences.notna().groupby(rows["instance"]).all()
            means = differences.groupby(rows["instance"]).mean()[is_whole].round(12)
            counts = {"instances": len(means), "better": (means < 0).sum(), "worse": (means > 0).sum()}
            if len(means):
                borrowed = rows["borrowed_bound"].sum() + rows[f"borrowed_bound{RIVAL}"].sum()
                provenance = {"borrowed_bounds": borrowed if measure in ("time", "gap") else 0, **_alarms(rows)}
                found.append({**labels, "measure": measure, **counts, "p": wilcoxon_p(means), **provenance})
    table = pd.DataFrame(found)
    if found:
        table["p_holm"] = table.groupby(["change", "class", "measure"])["p"].transform(holm)
    return table


def _differences(rows: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """Return, for each measure, the arm less its rival. Times on one clock, and like costs, are ratios."""

    def log_ratio(column: str, shift: float) -> "pd.Series[float]":
        return ((rows[column] + shift) / (rows[column + RIVAL] + shift)).map(np.log)

    both_at_limit = (rows["stop_reason"] == "time-limit") & (rows[f"stop_reason{RIVAL}"] == "time-limit")
    same_limit = rows["time_limit_s"] == rows[f"time_limit_s{RIVAL}"]
    same_clock = rows["clock"] == rows[f"clock{RIVAL}"]
    # A search that a limit ended has fewer nodes if they are slow, so only whole trees of one model compare.
    like_trees = rows["solved"].eq(True) & rows[f"solved{RIVAL}"].eq(True) & _agree(rows, "formulation")
    # Having no plan is worse than having any.
    planless = rows["cost"].isna().astype(float) - rows[f"cost{RIVAL}"].isna()
    integrals = rows["primal_integral_s"] - rows[f"primal_integral_s{RIVAL}"]
    return {
        "time": log_ratio("time_s", TIME_SHIFT_S).mask(both_at_limit & same_limit, 0.0).where(same_clock),
        "nodes": log_ratio("nodes", NODE_SHIFT).where(like_trees),
        "cost": log_ratio("cost", 1).fillna(100 * planless).where(_agree(rows, "objective")),
        "gap": rows["gap"] - rows[f"gap{RIVAL}"],
        "root gap": rows["root_gap"] - rows[f"root_gap{RIVAL}"],
        "primal integral": integrals.where(same_limit & same_clock),
    }


def _deviations(matched: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """The paper's Tables 2 to 4, over the runs in which both arms have a plan."""
    means = (*twins("first_cost"), "first_routes", *_SEARCH, "diversifications", *(name + RIVAL for name in _SEARCH))
    return pd.DataFrame(
        {
            **labels,
            "runs": len(rows),
            **_whole_means(rows, [*means, "dev_z", "dev_r"]),
            **{f"{name}_at_most_0": _share_at_most_0(rows[name]) for name in ("dev_z", "dev_r")},
            **_whole_means(rows, [*PLAN_GAPS, *(name + RIVAL for name in PLAN_GAPS)]),
            "optima": (rows["optimum_known"] & rows[f"optimum_known{RIVAL}"]).sum(),
            **_alarms(rows),
        }
        for labels, rows in _by_pair(matched[matched["dev_r"].notna()], pairs, classes=True)
    )


def _share_at_most_0(values: "pd.Series[float]") -> float:
    return float((values <= 0).mean()) if values.notna().all() else np.nan


def _instances(matched: pd.DataFrame) -> pd.DataFrame:
    """The paper's Tables 5 and 6: each run against its rival's plan and bound, and against the best that is known."""
    bound = matched[f"bound{RIVAL}"].where(_agree(matched, "objective") & _agree(matched, "robots"))
    return matched.assign(
        gap_to_its_bound=(matched["cost"] - bound) / matched["cost"].clip(lower=1),
        borrowed_bounds=matched[f"borrowed_bound{RIVAL}"].astype(int),
        alarms=matched["alarm"].notna().astype(int),
        alarms_against=matched[f"alarm{RIVAL}"].notna().astype(int),
    )
