"""The customers to suspect when a run has no plan: those whom no robot can serve alone. That is never a proof."""

from collections.abc import Sequence

from adrrpt_mip.runs.diagnosis.causes import name_unserved
from adrrpt_mip.runs.run import Run
from instances.problem.model import Instance
from instances.problem.records import Unreachable
from instances.problem.validation import listed
from instances.runtime.budget import Budget, OutOfBudgetError
from instances.runtime.errors import InputError

_MOST_IN_FULL = 5
_SECONDS_A_CALL = 1e-6  # about the least that the test takes; its first steps cannot be cut short
_NO_PROOF = "In company they may still be served."


def name_suspects(run: Run, budget: Budget) -> list[str]:
    """Return notes with their names and reasons. If time is too short to test them, go by what the import found."""
    instance, network = run.instance, run.findings.network
    required = {each.id for each in instance.customers if each.skip_price is None or run.objective != "money"}
    caution = "" if run.context.bounds.infeasible else f" {_NO_PROOF}"
    if (tested := _tested(instance, budget)) is not None:
        return _notes("No robot can serve {} alone.", caution, tested, required)
    if notes := _notes("At the import, no robot could serve {} alone.", caution, instance.unreachable, required):
        return notes
    if network is not None and caution and (unserved := name_unserved(network, budget)):
        return [unserved + caution]
    return []


def _tested(instance: Instance, budget: Budget) -> list[Unreachable] | None:
    """Return those whom no robot can serve alone; None if time or memory is too short to tell."""
    from instances.city.reach import allowed_walks, unreachable_alone

    if all(fleet.count == 0 for fleet in instance.fleet):  # the fault is no customer's
        return []
    calls = sum(len(trip.calls) * len(trip.shifts) for trip in instance.trips)
    if calls * _SECONDS_A_CALL > budget.remaining():
        return None
    try:
        reasons = unreachable_alone(instance, allowed_walks(instance, budget), budget)
    except (OutOfBudgetError, MemoryError, InputError):
        return None
    return [Unreachable(customer=each, reason=reasons[each.id]) for each in instance.customers if each.id in reasons]


def _notes(heading: str, caution: str, unreachable: Sequence[Unreachable], required: set[str]) -> list[str]:
    suspects = [each for each in unreachable if each.customer.id in required]
    if not suspects:
        return []
    in_full = [f"For customer {each.label}, {each.reason}." for each in suspects[:_MOST_IN_FULL]]
    return [heading.format(listed(each.customer.id for each in suspects)) + caution, *in_full]
