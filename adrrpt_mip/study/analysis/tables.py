"""The summaries of a study. Each takes the runs that `for_comparison` returns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adrrpt_mip.study.analysis.measures import NODE_SHIFT, TIME_SHIFT_S, holm, shifted_geometric_mean, wilcoxon_p
from adrrpt_mip.study.design.cases import ALL

Pairs = Sequence[Sequence[str]]

_RIVAL = "_against"
_BLOCK = ["change", "class", "group", "instance", "seed"]
_SEARCH = ("cost_s", "routes", "destroys")


def all_tables(runs: pd.DataFrame, arms: Sequence[str], pairs: Pairs) -> dict[str, pd.DataFrame]:
    """Return the tables by name. A column that no run fills is left out, and so is a table with no rows."""
    if runs.empty:
        return {}
    matched = paired(runs, pairs)
    tables = {
        "summary": _summary(runs, arms),
        "bounds": _bounds(runs[runs["run"].isin(["solve", "bound"])], arms),
        "tests": _tests(matched, pairs),
        "deviations": _deviations(matched, pairs),
        "instances": _instances(matched),
    }
    return {name: table.dropna(axis=1, how="all") for name, table in tables.items() if len(table)}


def paired(runs: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """Return each run beside its rival's on the same case and seed, with the paper's DEV_z and DEV_R."""
    rivals = pd.DataFrame(list(pairs), columns=["arm", f"arm{_RIVAL}"], dtype=runs["arm"].dtype)
    others = runs.rename(columns={name: f"{name}{_RIVAL}" for name in runs.columns if name not in _BLOCK})
    matched = runs.merge(rivals, on="arm").merge(others, on=[*_BLOCK, f"arm{_RIVAL}"])
    matched = matched.rename(columns={f"arm{_RIVAL}": "against"})
    for name, column in (("dev_z", "cost_s"), ("dev_r", "routes")):
        matched[name] = (matched[column] - matched[column + _RIVAL]) / matched[column + _RIVAL].clip(lower=1)
    return matched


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
            "warm_start_s": shifted_geometric_mean(rows["warm_start_s"], TIME_SHIFT_S),
            "first_plan_s": shifted_geometric_mean(rows["first_plan_s"], TIME_SHIFT_S),
            "nodes": shifted_geometric_mean(rows["nodes"], NODE_SHIFT),
            **{name: rows[name].mean() for name in ("root_gap", "gap", "true_gap", "primal_integral_s")},
        }
        for labels, rows in _by_arm(runs, arms)
    )


def _bounds(runs: pd.DataFrame, arms: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **labels,
            "cut_short": (rows["failed"] | rows["stop_reason"].isin(["time-limit", "memory"])).sum(),
            **{name: rows[name].mean(skipna=False) for name in ("lp_gap", "cuts_gap")},
            **{name: rows[name].mean() for name in ("root_gap", "bound_gap")},
            "time_s": shifted_geometric_mean(rows["time_s"], TIME_SHIFT_S),
        }
        for labels, rows in _by_arm(runs, arms)
    )


def _tests(matched: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    found = []
    for labels, rows in _by_pair(matched, pairs, classes=False):
        for measure, differences in _differences(rows).items():
            # Seeds of one instance are not independent of each other, so an instance counts once.
            means = differences.groupby(rows["instance"]).mean().dropna().round(12)
            counts = {"instances": len(means), "better": (means < 0).sum(), "worse": (means > 0).sum()}
            if len(means):
                found.append({**labels, "measure": measure, **counts, "p": wilcoxon_p(means)})
    table = pd.DataFrame(found)
    if found:
        table["p_holm"] = table.groupby(["change", "class", "measure"])["p"].transform(holm)
    return table


def _differences(rows: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """Return, for each measure, the arm less its rival. Times and costs are compared as ratios."""

    def log_ratio(column: str, shift: float) -> "pd.Series[float]":
        return ((rows[column] + shift) / (rows[column + _RIVAL] + shift)).map(np.log)

    both_at_limit = (rows["stop_reason"] == "time-limit") & (rows[f"stop_reason{_RIVAL}"] == "time-limit")
    same_limit = rows["time_limit_s"] == rows[f"time_limit_s{_RIVAL}"]
    # Having no plan is worse than having any.
    planless = rows["cost_s"].isna().astype(float) - rows[f"cost_s{_RIVAL}"].isna()
    return {
        "time": log_ratio("time_s", TIME_SHIFT_S).mask(both_at_limit & same_limit, 0.0),
        "cost": log_ratio("cost_s", 1).fillna(100 * planless),
        "gap": rows["gap"] - rows[f"gap{_RIVAL}"],
        "root gap": rows["root_gap"] - rows[f"root_gap{_RIVAL}"],
        "primal integral": (rows["primal_integral_s"] - rows[f"primal_integral_s{_RIVAL}"]).where(same_limit),
    }


def _deviations(matched: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """The paper's Tables 2 to 4, over the runs in which both arms have a plan."""
    means = ("first_cost_s", "first_routes", *_SEARCH, "diversifications", *(name + _RIVAL for name in _SEARCH))
    return pd.DataFrame(
        {
            **labels,
            "runs": len(rows),
            **{name: rows[name].mean() for name in (*means, "dev_z", "dev_r")},
            **{f"{name}_at_most_0": (rows[name] <= 0).mean() for name in ("dev_z", "dev_r")},
            **{name: rows[name].mean() for name in ("true_gap", f"true_gap{_RIVAL}")},
        }
        for labels, rows in _by_pair(matched[matched["dev_z"].notna()], pairs, classes=True)
    )


def _instances(matched: pd.DataFrame) -> pd.DataFrame:
    """The paper's Tables 5 and 6: each run against its rival's plan and bound, and against the best bound of all."""
    matched = matched.assign(
        gap_to_its_bound=(matched["cost_s"] - matched[f"bound_s{_RIVAL}"]) / matched["cost_s"].clip(lower=1)
    )
    labels = ["change", "instance", "seed", "arm", "against"]
    figures = ["first_cost_s", f"cost_s{_RIVAL}", f"gap{_RIVAL}", "cost_s", "dev_z", "gap_to_its_bound"]
    return matched[[*labels, *figures, f"true_gap{_RIVAL}", "true_gap"]]
