"""A run of `replan` from its arguments to its result."""

import functools
from typing import Any

from adrrpt_mip.results.result import Interrupted, Result
from adrrpt_mip.runs.checkpoints import Checkpoints
from adrrpt_mip.runs.replanning.account import with_account
from adrrpt_mip.runs.replanning.prices import ChangePrices
from adrrpt_mip.runs.replanning.steps import mend_the_plan
from adrrpt_mip.runs.replanning.yesterday import Yesterday, read_old_result
from adrrpt_mip.runs.run import HeuristicChoice, Run
from adrrpt_mip.runs.supervision import supervise
from heuristics.settings import HeuristicSettings
from instances.problem.files import FilePath


def supervise_replanning(
    run: Run, old_result: Any, prices: ChangePrices, iterations: int | None, checkpoint: FilePath | None, progress: bool
) -> Result:
    """Do as `supervise` does, and add the account of the changes to the result."""
    run.findings.heuristic = HeuristicChoice(HeuristicSettings(iterations=iterations))  # of the fresh search
    yesterday = Yesterday(run.instance, read_old_result(old_result))
    steps = functools.partial(mend_the_plan, run, yesterday, prices, iterations)

    def finished(result: Result) -> Result:
        result = with_account(result, run, yesterday, prices, iterations)
        if checkpoint is not None:
            Checkpoints(checkpoint, run.context).save(result)
        return result

    try:
        return finished(supervise(run, steps, on_plan=None, checkpoint=checkpoint, progress=progress))
    except Interrupted as interruption:
        raise Interrupted(finished(interruption.result)) from None
