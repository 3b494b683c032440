"""The figures of a run's log as a result has them.

The log holds every cost in the solvers' unit, under a name that ends in `_s`. Under `money` that unit is some part or
multiple of a cent, so each cost is converted here and its name then ends in `_cents`.
"""

import math
from collections.abc import Mapping
from typing import Any

from adrrpt_mip.results.bounds import round_bound
from adrrpt_mip.results.root_lp import ROOT_LP
from adrrpt_mip.results.units import key_in
from instances.problem.cost_model import Rates

_COSTS = ("cost_s", "first_cost_s", "final_cost_s", "bound_s", "value_s")
_OF_AN_LP = (ROOT_LP, "root_solution")  # their figures must add up, and so are not rounded
_NAMED_BY_THE_USER = "terms"


def in_users_unit(data: Any, rates: Rates, *, rounded: bool = True) -> Any:
    """Return plain data from the log with its costs in seconds or cents. A plan's cost or a bound is `rounded` up."""
    if rates.unit == "s":
        return data
    if isinstance(data, list):
        return [in_users_unit(item, rates, rounded=rounded) for item in data]
    if not isinstance(data, dict):
        return data
    converted: dict[str, Any] = {}
    for key, value in data.items():
        if key in _COSTS:
            convert = rates.rounded if rounded else rates.unrounded
            converted[key_in(rates.unit, key.removesuffix("_s"))] = None if value is None else convert(value)
        elif key == "dual" and value is not None:
            converted[key] = rates.unrounded(value)
        elif key == "root_bounds":
            converted[key] = root_bounds_in_users_unit(value, rates)
        elif key == _NAMED_BY_THE_USER:
            converted[key] = value
        else:
            converted[key] = in_users_unit(value, rates, rounded=rounded and key not in _OF_AN_LP)
    return converted


def root_bounds_in_users_unit(bounds: Mapping[str, float | None], rates: Rates) -> dict[str, float]:
    """Return the finite ones of the root's bounds. That of the root node is rounded up to cents, as a result's is."""
    finite = {name: float(value) for name, value in bounds.items() if value is not None and math.isfinite(value)}
    converted = {name: rates.unrounded(value) for name, value in finite.items()}
    if rates.unit == "cent" and "root" in finite:
        converted["root"] = float(rates.rounded(round_bound(finite["root"])))
    return converted
