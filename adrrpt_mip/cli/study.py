"""`adrrpt study`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from click.exceptions import Exit

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import INTERRUPTED, say, warn
from adrrpt_mip.cli.parameters import Argument, Option
from adrrpt_mip.study.ready import READY_MADE, study_file
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from adrrpt_mip.study.results import StudyResults


def command(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help=f"A study file, or one of {', '.join(READY_MADE)}.")],
    out: Annotated[Path | None, Option(metavar="FOLDER", help="Where runs, tables and plots go.")] = None,
    size: Annotated[str | None, Option(metavar="NAME", help="One of the study's sizes, such as quick or full.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Runs at a time on this machine. [default: 1]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Make the runs on this Dask scheduler.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Make failed runs again.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List the runs and the longest that they can take.")] = False,
    show: Annotated[bool, Option("--show", help="Print the study's file, to copy and change.")] = False,
    quiet: options.Quiet = False,
) -> None:
    """Compare methods over many instances, in tables and plots. A study that was stopped goes on where it was."""
    from instances.problem.files import read_text
    from instances.problem.validation import listed, located

    if show:
        with located(study):
            say(read_text(study_file(study)).rstrip())
        return
    if out is None and not dry_run:
        raise InputError("--out: name a folder for the study")
    try:
        with tempfile.TemporaryDirectory() as nowhere:
            results = ad.run_study(
                study,
                out or nowhere,
                size=size,
                jobs=jobs,
                scheduler=scheduler,
                retry_failed=retry_failed,
                dry_run=dry_run,
                progress=not quiet,
            )
    except KeyboardInterrupt:
        warn("interrupted: the finished runs are kept, and the same command goes on from there")
        raise Exit(INTERRUPTED) from None
    say(_listing(results, jobs or 1) if dry_run else str(results))
    if len(results.alarms):  # on standard error too, for the summary may have gone to a file
        arms = listed(results.alarms["arm"].unique())
        warn(f"alarm: runs of {arms} contradict a checked plan or a reference; see the column alarm of runs.csv")


def _listing(results: "StudyResults", jobs: int) -> str:
    from adrrpt_mip.study.analysis.headings import HEADINGS
    from adrrpt_mip.study.running.progress import duration, longest_wall_time
    from adrrpt_mip.study.text_formats import as_text

    runs = results.runs
    limits = runs.loc[runs["status"] == "pending", "time_limit_s"]
    longest = duration(longest_wall_time(limits.dropna().tolist(), jobs))
    if limits.empty:
        ending = ""
    elif limits.isna().all():
        ending = " None of them has a time limit."
    elif unlimited := limits.isna().sum():
        ending = f" {unlimited} of them have no time limit. The others take at most {longest}, {jobs} at a time."
    else:
        ending = f" By their time limits they take at most {longest}, {jobs} at a time."
    table = as_text(runs[["instance", "change", "arm", "seed", "time_limit_s", "status"]], HEADINGS)
    return f"{table}\n\n{len(limits)} of {len(runs)} runs are still to be made.{ending}"
