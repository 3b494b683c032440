"""Running a study, and reading one back."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adrrpt_mip.study import folder
from adrrpt_mip.study.design.study import PlannedRun, Study, plan_study
from adrrpt_mip.study.running.executors import Cluster, Executor, ThisMachine, outcomes
from adrrpt_mip.study.running.job import Job
from adrrpt_mip.study.running.progress import StudyProgress
from adrrpt_mip.study.simulations import simulate_plans
from instances.problem.validation import shown
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from adrrpt_mip.study.results import StudyResults

_MOST_JOBS = 1024


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    size: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    retry_failed: bool = False,
    dry_run: bool = False,
    progress: bool = False,
) -> "StudyResults":
    """Make every run of a study that its folder does not yet hold, and write the tables and plots.

    Parameters
    ----------
    study
        A TOML file, the name of a ready-made study, or a dict with the keys of such a file; see docs/studies.md. In a
        dict, an instance may also be an `Instance`, and "module:function" may also be the function itself.
    out
        The study's folder.
    size
        One of the study's `sizes`; by default the first.
    jobs
        How many runs to make at a time on this machine; by default 1.
    scheduler
        Make the runs on Dask instead: a scheduler's address, a cluster or a client.
    retry_failed
        Make again the runs that left no result.
    dry_run
        Run and write nothing. In the answer, the runs that would be made have the status "pending".
    progress
        Show each finished run, and the time left, on standard error.

    Raises
    ------
    InputError
        If the study is bad, before any run is made. A run that fails raises nothing: its row says what happened.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("give either jobs or a scheduler, not both")
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs: must be a whole number from 1 to {_MOST_JOBS:,}, not {shown(jobs)}")
    folder.refuse_foreign(out := Path(out))
    planned = plan_study(study, size)
    folder.refuse_overwriting_inputs(out, planned, retry_failed)
    if dry_run:
        return _results(out, folder.manifest_of(planned), retry_failed)
    with folder.opened(out, planned):
        pending = [run for run in planned.runs if not folder.is_done(out, run, retry_failed)]
        if pending:
            executor = ThisMachine(jobs or 1) if scheduler is None else Cluster(scheduler)
            try:
                with contextlib.closing(executor):
                    _make(planned, pending, out, executor, StudyProgress(pending, len(planned.runs), shown=progress))
            except KeyboardInterrupt:
                executor.close()  # tools such as `timeout` signal twice, which can break off the first closing
                raise
        simulate_plans(planned, out, progress=progress)
        results = read_study(out)
        results.write(plots=planned.plots)
    return results


def read_study(out: str | os.PathLike[str]) -> "StudyResults":
    """Return the results in a study's folder, as far as the study has come."""
    return _results(Path(out), folder.read_manifest(Path(out)), False)


def _results(out: Path, manifest: dict[str, Any], failed_is_pending: bool) -> "StudyResults":
    from adrrpt_mip.study.results import StudyResults  # pandas loads after the runs, not before the first

    return StudyResults(out, manifest, failed_is_pending=failed_is_pending)


def _make(study: Study, pending: list[PlannedRun], out: Path, executor: Executor, progress: StudyProgress) -> None:
    jobs = (
        (run, Job(run.kind, run.arguments, run.seed, run.case.packed, study.home, study.grace_s)) for run in pending
    )
    progress.begin(executor.slots())
    for run, outcome in outcomes(executor, jobs):
        folder.store(out, run, outcome)
        record = json.loads(outcome.record)
        ending = record.get("statistics", {}).get("failure", record)  # a function may fail after it has reported
        progress.finish(run, ending["status"], record["time_s"], executor.slots())
