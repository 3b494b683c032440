"""What commands print, and the statuses that they exit with."""

import contextlib
import errno
import os
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from click.exceptions import Exit

from adrrpt_mip.runs.signals import stop_signals
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from adrrpt_mip.results.result import Result

DONE, BROKEN_RULE, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 0, 1, 2, 3, 4, 130
INTERNAL_ERROR = 1

# Those of `adrrpt report`, which is too slow to import for this.
_PAGE_AND_WORKBOOK = (".html", ".xlsx")


def say(text: str) -> None:
    """Print on standard output. A reader that has gone, such as `head`, changes no exit status."""
    _print(text, sys.stdout)


def warn(text: str) -> None:
    """Print on standard error."""
    _print(text, sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):  # a closed pipe, a closed terminal
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def announce_compiling() -> None:
    """Have a message and the progress printed if kernels turn out to need compiling."""
    from instances.runtime.budget import compile_clock

    compile_clock.announce = lambda: warn("Compiling kernels. This happens once.")
    compile_clock.on_progress = lambda done, total: warn(f"Compiled {done} of {total} kernels")


def refuse_report_name(out: Path | None, command: str, instance: Path, *others: Path, **flags: object) -> None:
    """Refuse to write a result, which is JSON, under the name of a page or a workbook.

    `others` are the command's further arguments, and `flags` those that the report needs too.
    """
    if out is None or out.suffix.lower() not in _PAGE_AND_WORKBOOK:
        return
    result = out.with_suffix(".json")
    while os.path.exists(result):  # it may be the instance
        result = result.with_stem(f"{result.stem}-result")
    shared = [word for flag, value in flags.items() if value is not None for word in (f"--{flag}", value)]
    first = shlex.join(map(str, ["adrrpt", command, instance, *others, *shared, "--out", result]))
    second = shlex.join(map(str, ["adrrpt", "report", instance, result, *shared, "--out", out]))
    raise InputError(
        f"--out {out}: {command} writes a result as JSON, and a report is made from that."
        f" Run `{first}` with your other flags, and then `{second}`"
    )


def checkpoint_at(out: Path | None) -> Path | None:
    """Return where to save while the run goes on: a pipe or a device can take only the last result."""
    return None if out is None or (out.exists() and not out.is_file()) else out


def conclude(run: Callable[[], "Result"], out: Path | None, *, brief: bool, bound_is_enough: bool = False) -> None:
    """Make a run, write and print its result however it ended, and exit with the status that fits."""
    from adrrpt_mip.results.result import InternalError, Interrupted
    from adrrpt_mip.results.summary import printable

    try:
        result, status = run(), DONE
    except Interrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    except InternalError as error:
        if error.result is None:
            raise
        warn(f"error: {printable(str(error))}")
        result, status = error.result, INTERNAL_ERROR
    with _uninterruptible():
        try:
            if out is not None:
                result.write(out)
        finally:  # if the disk has filled up meanwhile, the plan is still printed
            say(result.summary(itineraries=not brief))
    if status == DONE and result.status == "infeasible":
        warn(f"infeasible: {printable(result.message or '')}")
        status = INFEASIBLE
    elif status == DONE and (result.bound if bound_is_enough else result.cost) is None:
        warn(_nothing_found(result, "bound" if bound_is_enough else "plan"))
        status = NO_PLAN
    raise Exit(status)


def _nothing_found(result: "Result", wanted: str) -> str:
    from adrrpt_mip.runs.advice import OPENING

    advice = [note for note in result.notes if note.startswith(OPENING)]
    return ". ".join([f"no {wanted} was found within the limits", *advice])


@contextlib.contextmanager
def _uninterruptible() -> Iterator[None]:
    previous = {number: signal.signal(number, signal.SIG_IGN) for number in stop_signals()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
