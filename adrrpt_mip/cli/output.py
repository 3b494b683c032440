"""What commands print, and the statuses that they exit with."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from adrrpt_mip.result import Result

DONE, BROKEN_RULE, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 0, 1, 2, 3, 4, 130


def say(text: str) -> None:
    """Print on standard output. A reader that has gone, such as `head`, changes no exit status."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def warn(text: str) -> None:
    """Print on standard error."""
    print(text, file=sys.stderr, flush=True)


def announce_compiling() -> None:
    """Have a message printed if kernels turn out to need compiling."""
    from instances.budget import compile_clock

    compile_clock.announce = lambda: warn("Compiling kernels. This happens once.")


def conclude(run: Callable[[], "Result"], out: Path | None, *, brief: bool, bound_is_enough: bool = False) -> None:
    """Make a run, write and print its result however it ended, and exit with the status that fits."""
    from adrrpt_mip.result import Interrupted
    from adrrpt_mip.summary import printable

    try:
        result, status = run(), DONE
    except Interrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    with _uninterruptible():
        try:
            if out is not None:
                result.write(out)
        finally:  # if the disk has filled up meanwhile, the plan is still printed
            say(result.summary(itineraries=not brief))
    if status == DONE and result.status == "infeasible":
        warn(f"infeasible: {printable(result.message or '')}")
        status = INFEASIBLE
    elif status == DONE and (result.bound_s if bound_is_enough else result.cost_s) is None:
        warn(f"no {'bound' if bound_is_enough else 'plan'} was found within the limits")
        status = NO_PLAN
    raise typer.Exit(status)


@contextlib.contextmanager
def _uninterruptible() -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
