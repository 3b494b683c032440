"""Watching over a run's steps, so that it keeps its best plan through limits, signals and errors."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import cast

from adrrpt_mip.results.result import InternalError, Interrupted, Result
from adrrpt_mip.runs.assembly import checkpoint_result, current_result, salvaged_result
from adrrpt_mip.runs.checkpoints import Checkpoints
from adrrpt_mip.runs.conclusion import conclude
from adrrpt_mip.runs.interrupts import CtrlC
from adrrpt_mip.runs.progress import live_progress
from adrrpt_mip.runs.run import FAILURES, Ending, EndReason, Run
from instances.problem.files import FilePath
from instances.problem.validation import shown
from instances.runtime.budget import Budget, OutOfBudgetError, StopReason
from instances.runtime.errors import InputError
from instances.runtime.memory import holding_some_back


def supervise(
    run: Run,
    steps: Callable[[], EndReason],
    *,
    on_plan: Callable[[Result], object] | None,
    checkpoint: FilePath | None,
    progress: bool,
) -> Result:
    """Take the steps and return the result. Raises Interrupted, which holds the result, after Ctrl-C."""
    context = run.context
    if on_plan is not None:
        _report_plans(run, on_plan)
    checkpoints = None if checkpoint is None else Checkpoints(checkpoint, context)
    result_so_far = functools.partial(checkpoint_result, run)
    ctrl_c = CtrlC(context)
    verbose = run.model_settings is not None and run.model_settings.verbose
    with ctrl_c.handled(), live_progress(context, in_place=not verbose) if progress else nullcontext():
        try:
            with nullcontext() if checkpoints is None else checkpoints.following(result_so_far):
                ending = _attempt(steps, context.budget, ctrl_c)
            result = conclude(run, ending)
        except (Exception, SystemExit) as error:  # a callback may raise anything
            _salvage(run, error, checkpoints)
            raise
        if checkpoints is not None:
            checkpoints.save(result)
        context.log.current_phase = "done"
    if context.budget.stop_reason == "interrupted":
        raise Interrupted(result)
    return result


def _report_plans(run: Run, on_plan: Callable[[Result], object]) -> None:
    if not callable(on_plan):
        raise InputError(f"on_plan: must be a function that takes a Result, not {shown(on_plan)}")

    def report(_: object) -> None:
        on_plan(current_result(run, reason=None))

    run.context.bounds.listen(report)


def _attempt(steps: Callable[[], EndReason], budget: Budget, ctrl_c: CtrlC) -> Ending:
    """Take the steps until they end or a limit or a signal cuts them short. Any other exception passes through."""
    try:
        with holding_some_back(), ctrl_c.breakable():
            reason = steps()
    except OutOfBudgetError as error:
        return Ending(cast(StopReason, str(error)), links_more_s=error.more_seconds)
    except (KeyboardInterrupt, MemoryError) as error:
        reason = "memory" if isinstance(error, MemoryError) else "interrupted"
        budget.halt(reason)
    if reason in FAILURES and budget.stop_reason == "time-limit":  # the heuristic has used the time that was left
        return Ending(reason)
    # A step that finds the budget spent may simply return, so the budget's reason comes first.
    return Ending(budget.stop_reason or reason)


def _salvage(run: Run, error: BaseException, checkpoints: Checkpoints | None) -> None:
    """Before an error reaches the caller, leave the best plan in the checkpoint, and in the error as its `result`."""
    if isinstance(error, InputError) and run.context.bounds.cost is None:
        return  # the input was refused, and there is nothing to keep
    result = salvaged_result(run, error)
    if isinstance(error, InternalError):
        error.result = result
    elif result.cost is not None and not hasattr(error, "result"):
        vars(error)["result"] = result
        error.add_note("The best plan so far is this exception's `result`; at a prompt, `sys.last_value.result`.")
    if checkpoints is not None and result.cost is not None:
        checkpoints.save(result)
