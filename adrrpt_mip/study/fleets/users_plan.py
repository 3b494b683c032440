"""The row of a plan that the user already has."""

import os
from typing import Any

from adrrpt_mip.checking import checked
from adrrpt_mip.results.result import Result
from adrrpt_mip.solve import heuristic
from adrrpt_mip.study.fleets.chaining import chain_routes
from adrrpt_mip.study.fleets.plans import FleetPlan, days_of
from instances.formats import is_json
from instances.problem.files import read_text
from instances.problem.model import Instance
from instances.problem.validation import located
from instances.runtime.errors import BrokenRuleError, InputError


def users_plan(instance: Instance, plan: Any, turnaround_s: int) -> FleetPlan:
    """Return a checked plan with its robots' days. If it gives each robot one route, its routes are chained."""
    result = _as_result(instance, plan)
    days = days_of(result.routes)
    if len(days) == len(result.routes):
        unpriced = instance.replace(objective="duration")
        days = tuple(chain_routes(unpriced, result.routes, turnaround_s, recharges=True))
    return FleetPlan(instance, result, days, ())


def _as_result(instance: Instance, plan: Any) -> Result:
    """A result keeps its steps. Any other form has only orders of customers, which get their cheapest schedules."""
    is_a_file = isinstance(plan, str | os.PathLike)
    with located(plan if is_a_file else "plan"):
        is_a_result = is_json(plan, read_text(plan)) if is_a_file else isinstance(plan, Result)
    if not is_a_result:
        return heuristic(instance, initial=plan, iterations=0)
    label = os.fspath(plan) if is_a_file else "plan"
    try:
        result = checked(instance, plan)
    except BrokenRuleError as error:
        raise InputError(f"{label}: {error}") from None
    if result.cost is None:
        raise InputError(f"{label}: holds no plan: its status is {result.status}")
    return result
