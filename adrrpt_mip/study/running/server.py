"""A process that starts runs one after another and watches over them.

It loads the libraries and kernels once and forks for each run, so a run starts at once and its time holds no loading.
Where forking is unsafe, each run's process starts afresh and loads them before its clock starts.
"""

import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import psutil

from adrrpt_mip.runs.signals import TERMINATING
from adrrpt_mip.study.running.job import CHECKING, LOG, RECORD, Failure, Job, JobOutcome, failure_record
from adrrpt_mip.study.running.overtime import Overtime
from adrrpt_mip.study.running.perform import perform, record_failure
from adrrpt_mip.study.running.rehearsal import rehearse
from adrrpt_mip.study.running.reports import REPORTS
from adrrpt_mip.study.running.stopwatch import Reading, cpu_of_ended_children, cpu_of_tree
from instances.runtime.budget import compile_clock

_FORKS = sys.platform == "linux"
_WATCH_EVERY_S = 0.1
_MEMORY_MARGIN = 1.25  # a solve stops itself at `memory_mb`, and needs a little more to write its result
_LONGEST_LOG = 1_000_000
_STOPPED = 143  # the exit status of a run that was told to stop, and so is neither finished nor failed


def serve(workspace: str, study_pid: int) -> None:
    """Read pickled jobs from standard input, and answer each with a pickled outcome on standard output."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    compile_clock.announce = lambda: print("Compiling kernels. This happens once.", file=sys.stderr, flush=True)
    study = None
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt, psutil.NoSuchProcess):  # the study is ending
        study = psutil.Process(study_pid)  # not always the parent: on Windows a launcher stands between
        while True:
            job = pickle.load(requests)
            if _FORKS:
                rehearse(job)
            pickle.dump(_run(job, workspace, study, replies.fileno()), replies)
            replies.flush()
    if not _is_alive(study):
        with contextlib.suppress(OSError):  # the last server to go succeeds
            os.rmdir(workspace)


def _run(job: Job, workspace: str, study: psutil.Process | None, replies: int) -> JobOutcome:
    with tempfile.TemporaryDirectory(dir=workspace, ignore_cleanup_errors=True) as folder:
        scratch, began, cpu_before = Path(folder), time.monotonic(), cpu_of_ended_children()
        with _started(functools.partial(_rehearse_and_perform, job, scratch), replies) as child:
            verdict = _watch(child, job, scratch, study)
        if not (scratch / RECORD).exists():
            status, message = verdict or _cause(child.exitcode)
            used = Reading(time.monotonic() - began, cpu_of_ended_children() - cpu_before)
            if (scratch / REPORTS).exists():
                with _started(functools.partial(record_failure, job, scratch, status, message, used), replies) as child:
                    while _goes_on(child, study):
                        pass
                _raise_if_stopped(child.exitcode)
            if not (scratch / RECORD).exists():
                return JobOutcome(failure_record(status, message, used.by(job.clock)), _tail(scratch / LOG))
        return JobOutcome((scratch / RECORD).read_text("utf-8"), _tail(scratch / LOG))


@contextlib.contextmanager
def _started(work: Callable[[], None], replies: int) -> Iterator[Any]:
    """Yield a process that does the work. It is killed if it outlasts the block."""
    context: Any = multiprocessing.get_context("fork" if _FORKS else "spawn")
    child = context.Process(target=_child, args=(work, replies))
    child.start()
    try:
        yield child
    finally:
        if child.is_alive():
            kill_tree(child.pid)
        child.join()


def _child(work: Callable[[], None], replies: int) -> None:
    if _FORKS:
        os.close(replies)  # or the study would not notice the server's death
    try:
        work()
    except KeyboardInterrupt:
        sys.exit(_STOPPED)


def _rehearse_and_perform(job: Job, scratch: Path) -> None:
    rehearse(job)
    perform(job, scratch)


def _goes_on(child: BaseProcess, study: psutil.Process | None) -> bool:
    """Wait a moment, and return whether the child is still at work."""
    child.join(_WATCH_EVERY_S)
    if not _is_alive(study):
        raise EOFError
    return child.is_alive()


def _watch(child: BaseProcess, job: Job, scratch: Path, study: psutil.Process | None) -> tuple[Failure, str] | None:
    """Wait for a run to end, and return None. If it overruns its time or its memory, return why it must be killed."""
    memory_mb, overtime = job.arguments.get("memory_mb"), None
    while _goes_on(child, study):
        if overtime is None and (scratch / LOG).exists():  # until then it was loading
            overtime = Overtime(job, functools.partial(cpu_of_tree, child.pid))
        if overtime is not None and not (scratch / CHECKING).exists() and (cause := overtime.verdict()):
            return "overran", cause
        if memory_mb is not None and (held := _megabytes(child.pid)) > _MEMORY_MARGIN * memory_mb:
            return "out-of-memory", f"it was killed at {held:,.0f} MB, with memory_mb = {memory_mb:g}"
    return None


def _raise_if_stopped(exit_code: int) -> None:
    if exit_code == _STOPPED or -exit_code in TERMINATING:
        raise EOFError  # the machine or the batch job is shutting down, which is not the run's fault


def _cause(exit_code: int) -> tuple[Failure, str]:
    _raise_if_stopped(exit_code)
    if exit_code >= 0:
        return "crashed", f"its process exited with status {exit_code} and no result"
    if -exit_code == signal.SIGKILL:
        return "out-of-memory", "its process got SIGKILL, which the system sends when memory runs out"
    return "crashed", f"its process got signal {-exit_code} ({signal.strsignal(-exit_code)})"


def _is_alive(process: psutil.Process | None) -> bool:
    try:
        return process is not None and process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _megabytes(pid: int | None) -> float:
    try:
        return psutil.Process(pid).memory_info().rss / 2**20
    except psutil.Error:
        return 0.0


def _tail(path: Path) -> str:
    if not path.exists():
        return ""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _LONGEST_LOG))
        return file.read().decode(errors="replace")


def kill_tree(pid: int) -> None:
    """Kill a process and all that it started."""
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()
