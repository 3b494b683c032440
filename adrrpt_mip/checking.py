"""Checking a result against its instance: the plan, and what the result claims about it."""

import os

from adrrpt_mip.results.file_reader import contradiction, parse_result, result_from
from adrrpt_mip.results.names import NO_NAMES
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.units import with_unit
from instances.formats import as_instance
from instances.formats.rounding import stated_rounding
from instances.formats.vrplib import is_from_vrplib
from instances.problem.checker import check_plan
from instances.problem.files import read_text
from instances.problem.gone import Gone, some_of
from instances.problem.model import Instance, WalkMatrix
from instances.problem.plan import Walk
from instances.problem.validation import located, shown
from instances.runtime.errors import BrokenRuleError, InputError

_MOST_GONE = 10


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
        The plan's cost in seconds or, under money, in cents; None if the result has no plan.

    Raises
    ------
    BrokenRuleError
        With the first rule that is broken, and the route and step that break it.
    """
    return checked(instance, result).cost


def checked(instance: Instance | str | os.PathLike[str], result: Result | str | os.PathLike[str]) -> Result:
    """Return the result, read if need be, once it has passed `check`."""
    instance = as_instance(instance)
    stated_gap = at_odds = None
    if not isinstance(result, Result | str | os.PathLike):
        raise InputError(f"result: must be a Result or the path of a file, not {shown(result)}")
    if not isinstance(result, Result):
        with located(result):
            data = parse_result(read_text(result))
            result, stated_gap, at_odds = result_from(data), data.get("gap"), contradiction(data)
    cost = _cost_of_the_plan(instance, result)
    if cost is not None:
        _check_claims(result, cost, stated_gap)
    if at_odds:
        raise BrokenRuleError(at_odds)
    return result


def fitting_result(instance: Instance, result: Result | str | os.PathLike[str]) -> Result:
    """Return a result that is an input to other work, for which a broken rule makes it bad input."""
    try:
        return checked(instance, result)
    except BrokenRuleError as error:
        raise InputError(f"the result does not fit the instance {shown(instance.name)}: {error}") from None


def _cost_of_the_plan(instance: Instance, result: Result) -> int | None:
    if result.status in ("infeasible", "unknown"):
        if result.routes or result.skipped or result.cost is not None:
            raise BrokenRuleError(f"the status is {result.status}, but there is a plan or a cost")
        return None
    try:
        return check_plan(instance, result.routes, result.objective, result.skipped)
    except BrokenRuleError as error:
        raise BrokenRuleError(f"{error}{_what_has_gone(instance, result)}{_other_rounding(instance, result)}") from None


def _check_claims(result: Result, cost: int, stated_gap: object) -> None:
    cost_key, bound_key = ("cost_s", "bound_s") if result.unit == "s" else ("cost", "bound")
    in_words = with_unit(cost, result.unit)
    if result.cost != cost:
        raise BrokenRuleError(f"{cost_key} is {result.cost}, but the plan costs {in_words} under {result.objective}")
    if result.bound is not None and result.bound > cost:
        raise BrokenRuleError(f"{bound_key} is {result.bound}, above the plan's cost of {in_words}")
    if result.status == "optimal" and result.bound != cost:
        raise BrokenRuleError(f"the status is optimal, but {bound_key} is {result.bound} and the cost {cost}")
    if stated_gap is not None and not _agree(stated_gap, result.gap):
        formula = f"({cost_key} - {bound_key}) / {cost_key}"
        raise BrokenRuleError(f"gap is {shown(stated_gap)}, but {formula} is {result.gap}")


def _what_has_gone(instance: Instance, result: Result) -> str:
    """Return what to add to a broken rule if the plan rides by way of lines or stops that the instance lacks."""
    names = result.names or NO_NAMES
    if not (gone := Gone(instance, names.places, names.lines).on(result.routes)):
        return ""
    return f". The instance does not have {some_of(gone, _MOST_GONE)}, which the plan uses; `replan` can mend it"


def _other_rounding(instance: Instance, result: Result) -> str:
    """Return what to add to a broken rule if the plan was timed with other distances than a VRPLIB file now gives."""
    if not is_from_vrplib(instance):
        return ""
    made, read = stated_rounding(result.notes), stated_rounding(instance.notes)
    how_read = f"with --round {read.name}" if read else "without --round"
    if made is None and not _walks_fit(instance, result):
        advice = "leave the flag out, or give the one that it was made with" if read else "if it had one, give --round"
        return f". The instance was read {how_read}, and the result states no rounding: {advice}"
    if made is not None and made != read:
        return f". The result was made with --round {made.name}, but the instance was read {how_read}"
    return ""


def _walks_fit(instance: Instance, result: Result) -> bool:
    """Return whether each walk between known places takes a second for each of its metres, as in a VRPLIB file."""
    if not isinstance(instance.walking, WalkMatrix):
        return True
    position = {place.id: i for i, place in enumerate(instance.places)}
    walks = (step for route in result.routes for step in route.steps if isinstance(step, Walk))
    return all(
        instance.walking.metres[position[walk.origin], position[walk.destination]] in (-1, walk.end - walk.start)
        for walk in walks
        if walk.origin in position and walk.destination in position
    )


def _agree(stated: object, gap: float | None) -> bool:
    return gap is not None and isinstance(stated, int | float) and gap - 1e-6 < stated < gap + 1e-6
