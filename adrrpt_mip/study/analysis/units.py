"""The columns of a study that hold costs. Each has a twin for each unit, so that no mean or heading mixes the two."""

from typing import get_args

import pandas as pd

from adrrpt_mip.results.units import key_in
from instances.problem.cost_model import Unit
from instances.runtime.errors import InputError

UNITS: tuple[Unit, ...] = get_args(Unit)

# These are in the run's `unit`. They serve to compare runs on one problem, and never enter a mean.
IN_OWN_UNIT = ("cost", "bound", "best_cost", "best_bound")
COSTS = (*IN_OWN_UNIT, "first_cost", "warm_start_cost", "lp_bound", "cuts_bound", "root_bound")


def twins(*stems: str) -> tuple[str, ...]:
    """Return the columns of these costs in every unit, such as `cost_s` and `cost_cents`."""
    return tuple(key_in(unit, stem) for stem in stems for unit in UNITS)


def spread_by_unit(runs: pd.DataFrame) -> None:
    """Fill each cost's column of the run's own unit, and leave the other empty."""
    for stem in COSTS:
        for unit in UNITS:
            runs[key_in(unit, stem)] = runs[stem].where(runs["unit"] == unit).astype(float)


def in_one_unit(measure: str, runs: pd.DataFrame) -> str:
    """Return the column to plot for a measure. One such as "cost" stands for its twin in the unit of all the runs."""
    if measure not in IN_OWN_UNIT:
        return measure
    units = [unit for unit in UNITS if (runs["unit"] == unit).any()] or [UNITS[0]]
    if len(units) > 1:
        choices = " or ".join(map(repr, twins(measure)))
        raise InputError(f"measure: {measure!r} is in seconds in some runs and in cents in others; take {choices}")
    return key_in(units[0], measure)


def says_nothing(runs: pd.DataFrame) -> list[str]:
    """Return the columns that tables and plots do without: outside `money`, nobody is skipped."""
    if (runs["unit"] == "cent").any():
        return []
    return ["skipped"] if (runs["robots_used"] < runs["routes"]).any() else ["skipped", "robots_used"]
