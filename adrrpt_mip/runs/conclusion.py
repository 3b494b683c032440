"""The last steps of a run, which follow however its search ended: diagnose, advise, and assemble the result."""

from adrrpt_mip.results.bounds import Bounds
from adrrpt_mip.results.result import Result
from adrrpt_mip.runs.advice import advise
from adrrpt_mip.runs.assembly import current_result
from adrrpt_mip.runs.diagnosis.causes import explain_infeasible
from adrrpt_mip.runs.run import Ending, EndReason, Run
from adrrpt_mip.runs.suspects import name_suspects
from instances.runtime.budget import Budget

_DIAGNOSIS_S = 10.0
_HINT_S = 0.5  # this may be spent after the time limit


def conclude(run: Run, ending: Ending) -> Result:
    """Return the result of a run whose steps have ended. If it has no plan, the result says why or what would help."""
    bounds, log = run.context.bounds, run.context.log
    if bounds.awaits_rows and bounds.cost is not None:
        bounds.drop_plan()
        log.notes.append("The run ended before on_model could say which plans it allows.")
    may_skip_all = run.objective == "money" and all(each.skip_price is not None for each in run.instance.customers)
    if may_skip_all and run.keeps_start and run.plans.fallback is None:  # however little time there was
        bounds.offer(run.plans.with_everyone_skipped(), "couriers")
    has_a_plan = bounds.cost is not None or run.plans.fallback is not None
    # If the user added rows, those may be why there is no plan, and nothing that we know of the instance applies.
    if not (has_a_plan or bounds.modified):
        _diagnose(run)
        if not (bounds.infeasible or run.as_printed) and (advice := advise(run, ending)):
            log.notes.append(advice)
    return current_result(run, _final_reason(bounds, ending))


def _diagnose(run: Run) -> None:
    """Name the customers to suspect, and find the cause of an infeasibility that the search proved."""
    budget, log, network = run.context.budget, run.context.log, run.findings.network
    with log.phase("diagnosis"):
        if budget.stop_reason in (None, "time-limit"):
            has_time = budget.remaining() > _HINT_S
            log.notes += name_suspects(run, budget.part(_DIAGNOSIS_S) if has_time else Budget(_HINT_S))
        if run.context.bounds.infeasible and network is not None and run.findings.cause is None:
            run.findings.cause = explain_infeasible(network, budget.part(_DIAGNOSIS_S))


def _final_reason(bounds: Bounds, ending: Ending) -> EndReason:
    """A proof counts for more than a limit that was reached at the same time."""
    if bounds.infeasible or bounds.gap == 0:
        return "proved"
    return "gap" if bounds.closed else ending.reason
