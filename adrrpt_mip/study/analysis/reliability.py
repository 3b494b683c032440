"""The simulated figures of a study's plans, and the means of cost and reliability that are set against each other."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adrrpt_mip.results.units import key_in
from adrrpt_mip.simulation.figures import SHARES
from adrrpt_mip.simulation.outcome import Simulation
from adrrpt_mip.study.design.table_options import SIMULATED


def with_simulations(
    runs: pd.DataFrame, files: Sequence[str | None], read: Callable[[str], Simulation | None]
) -> pd.DataFrame:
    """Return the runs with the figures of each plan's simulation, as far as there is one."""
    rows = [
        _figures(read(name) if name and has_a_plan else None)
        for name, has_a_plan in zip(files, runs["cost"].notna(), strict=True)
    ]
    figures = pd.DataFrame(rows, runs.index, list(SIMULATED), dtype=float)
    return runs.join(figures).assign(
        simulated=[bool(row) for row in rows], simulation_file=pd.Series(files, runs.index)
    )


def _figures(simulation: Simulation | None) -> dict[str, float]:
    if simulation is None:
        return {}
    (p95,) = (each for each in simulation.cost_quantiles if each.level == 0.95)
    costs = {"mean_cost": simulation.cost_mean.value, "p95_cost": p95.value}
    shares = {key: share.value for key in SHARES if (share := getattr(simulation, key))}
    return {key_in(simulation.unit, stem): cost for stem, cost in costs.items()} | shares


def simulated_mean(runs: pd.DataFrame, column: str) -> float:
    """Return the mean of a figure, or NaN if a run has no simulated plan: a mean of the others would reward failing.

    A plan with no connection has no share of missed ones, and is passed over in that mean.
    """
    return float(runs[column].mean(skipna=column in SHARES)) if runs["simulated"].all() else np.nan


def trade_off(runs: pd.DataFrame, share: str, cost: str, settings: Sequence[str]) -> pd.DataFrame:
    """Return a point for each arm and each combination of the settings: its `line`, `label`, `share` and `cost`.

    A line holds all but the first setting equal.
    """
    points: list[dict[str, Any]] = []
    for values, scope in runs.groupby(list(settings) or ["change"], sort=False, dropna=False):
        held = [f"{name.removeprefix('case_')}={_word(value)}" for name, value in zip(settings, values, strict=False)]
        for arm, own in scope.groupby("arm", sort=False):
            is_whole = own["instance"].nunique() == scope["instance"].nunique()
            names = [str(arm)] * (runs["arm"].nunique() > 1 or len(held) < 2) + held[1:]
            means = {"share": simulated_mean(own, share), "cost": simulated_mean(own, cost)} if is_whole else {}
            points.append({"line": ", ".join(names), "label": _word(values[0]) if settings else "", **means})
    return pd.DataFrame(points, columns=["line", "label", "share", "cost"])


def _word(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:,.10g}"
