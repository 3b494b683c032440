"""Checking a result against its instance: the plan, and what the result claims about it."""

import os

from adrrpt_mip.result import Result
from adrrpt_mip.result_file import FORMAT, result_from
from instances.checker import check_plan
from instances.errors import BrokenRuleError
from instances.formats import as_instance
from instances.formats.files import parse_json, read_text
from instances.model import Instance
from instances.validation import located, shown


def check(instance: Instance | str | os.PathLike[str], result: Result | str | os.PathLike[str]) -> int | None:
    """Check a plan against every rule, and the result's status, cost, bound and gap against the plan.

    A bound or a claim of infeasibility is checked only for being consistent: verifying it takes a solve.

    Parameters
    ----------
    instance, result
        The objects, or their files.

    Returns
    -------
    int or None
        The plan's cost in seconds; None if the result has no plan.

    Raises
    ------
    BrokenRuleError
        With the first rule that is broken, and the route and step that break it.
    """
    instance = as_instance(instance)
    stated_gap = None
    if not isinstance(result, Result):
        with located(result):
            data = parse_json(read_text(result), FORMAT)
            result, stated_gap = result_from(data), data.get("gap")
    if result.status in ("infeasible", "unknown"):
        if result.routes or result.cost_s is not None:
            raise BrokenRuleError(f"the status is {result.status}, but there is a plan or a cost")
        return None
    cost = check_plan(instance, result.routes, result.objective)
    if result.cost_s != cost:
        raise BrokenRuleError(f"cost_s is {result.cost_s}, but the plan costs {cost} s under {result.objective}")
    if result.bound_s is not None and result.bound_s > cost:
        raise BrokenRuleError(f"bound_s is {result.bound_s}, above the plan's cost of {cost} s")
    if result.status == "optimal" and result.bound_s != cost:
        raise BrokenRuleError(f"the status is optimal, but bound_s is {result.bound_s} and the cost {cost}")
    if stated_gap is not None and not _agree(stated_gap, result.gap):
        raise BrokenRuleError(f"gap is {shown(stated_gap)}, but (cost_s - bound_s) / cost_s is {result.gap}")
    return cost


def _agree(stated: object, gap: float | None) -> bool:
    return gap is not None and isinstance(stated, int | float) and gap - 1e-6 < stated < gap + 1e-6
