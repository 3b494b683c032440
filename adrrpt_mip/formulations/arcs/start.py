"""Handing the run's incumbent to a model as its first solution."""

from adrrpt_mip.formulations.arcs.lazy.callback_errors import CallbackErrors
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.users_rows.binding import Binding
from adrrpt_mip.formulations.scip.lost_exceptions import raising_lost_exceptions
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.result import InternalError
from instances.network.plans import Plan
from instances.network.scheduler import Scheduler


def give_start(
    built: Formulation, binding: Binding | None, errors: CallbackErrors, scheduler: Scheduler, context: RunContext
) -> Plan | None:
    """Check the incumbent against every row, the lazy ones included, and store it in the model. Return it if it passed.

    There is a `binding` if the user has added rows, and a start that they forbid is dropped from the run. That our own
    rows reject a plan is an InternalError.
    """
    scip, start = built.scip, context.bounds.incumbent
    if start is None:
        return None
    with raising_lost_exceptions():
        if binding is None:
            solution = built.solution(start.tours, scheduler)
            passed = scip.checkSol(solution, printreason=False, original=True)
        else:
            solution = binding.solution_of(start)
            passed = solution is not None
        errors.reraise()
        if passed:
            scip.addSol(solution)
            return start
    if binding is None:
        raise InternalError(f"the {built.name} model rejects the plan {start.tours}")
    context.bounds.drop_plan()
    context.log.note_start(accepted=False)
    cause = "at its cheapest schedule it breaks a row that on_model added"
    if scip.getNVars() > built.n_variables:  # values that fit may exist, and not have been found in time
        cause += ", with the values that were found for its variables"
    context.log.notes.append(f"The start was dropped, for {cause}.")
    return None
