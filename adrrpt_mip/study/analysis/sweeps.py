"""A measure against a setting that the study varies, with everything else held equal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from adrrpt_mip.study.analysis.measures import NODE_SHIFT, TIME_SHIFT_S, shifted_geometric_mean
from adrrpt_mip.study.analysis.rows import overruled

SHIFTS = {"time_s": TIME_SHIFT_S, "warm_start_s": TIME_SHIFT_S, "first_plan_s": TIME_SHIFT_S, "nodes": NODE_SHIFT}


class Sweep(NamedTuple):
    """`means` has a row for each value, in order, and a column for each arm. `runs` are those behind them.

    `pooled` are the other settings, if a mean takes in several of their values. `left_out` counts the cases that
    are behind no mean and lack the figure in every run.
    """

    means: pd.DataFrame
    runs: pd.DataFrame
    pooled: list[str]
    left_out: int


def sweep(runs: pd.DataFrame, setting: str, measure: str, settings: Sequence[str]) -> Sweep:
    """Return each arm's mean at each value of a setting, as the tables take it.

    An arm has no mean where one of its runs lacks the figure, or where it skips some of the cases: a setting that makes
    the dearest instance infeasible would otherwise seem to save money.
    """
    others = [name for name in settings if name != setting]
    given = runs[runs[setting].notna()]
    runs = _comparable(given, setting, measure, others)
    left_out = int((given.drop(runs.index).groupby(["instance", "change"])[measure].count() == 0).sum())
    means: dict[str, dict[Any, float]] = {}
    for value, part in runs.groupby(setting, sort=False):
        cases = len(part.drop_duplicates(["instance", "change", "seed"]))
        for arm, own in part[~overruled(part, setting)].groupby("arm", sort=False)[measure]:
            if own.count() == cases:
                mean = shifted_geometric_mean(own, SHIFTS[measure]) if measure in SHIFTS else own.mean()
                means.setdefault(str(arm), {})[value] = mean
    values = sorted(runs[setting].unique(), key=lambda value: (value == "none", isinstance(value, str), value))
    pooled = [name.removeprefix("case_") for name in others if runs[name].nunique() > 1]
    return Sweep(pd.DataFrame(means, index=pd.Index(values, dtype=object), dtype=float), runs, pooled, left_out)


def _comparable(runs: pd.DataFrame, setting: str, measure: str, others: list[str]) -> pd.DataFrame:
    """Return the runs at those values that every series has. A series is the runs that differ in this setting alone."""
    if runs.empty:
        return runs
    is_a_change = runs.groupby("instance")[setting].nunique().max() > 1  # or else each value has its own instances
    same = [runs[name].map(str) for name in (["instance", *others] if is_a_change else others)]
    series = runs.groupby(same, sort=False).ngroup() if same else pd.Series(0, runs.index)
    varies = runs[setting].groupby(series).transform("nunique") > 1
    runs = runs[varies & runs[measure].notna().groupby(series).transform("any")]
    series = series[runs.index]
    shared = runs[series.groupby(runs[setting], sort=False).transform("nunique") == series.nunique()]
    return shared if shared[setting].nunique() > 1 else shared.head(0)
