"""The live line on standard error: the phase, both bounds and the gap."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Iterator

from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.summary import percent
from adrrpt_mip.results.units import currency
from instances.runtime.budget import compile_clock

_REDRAW_S = 0.2
_LOG_CHANGE_S = 1.0
_LOG_ANYWAY_S = 30.0
_ERASE_LINE = "\r\x1b[K"


@contextlib.contextmanager
def live_progress(context: RunContext, *, in_place: bool = True) -> Iterator[None]:
    """Show the run's bounds while a block runs: redrawn `in_place` on a terminal, and else as occasional lines."""
    erase = _ERASE_LINE if in_place and sys.stderr.isatty() else ""
    done = threading.Event()
    thread = threading.Thread(target=_redraw if erase else _log, args=(context, done), daemon=True)
    compile_clock.announce = lambda: _write(f"{erase}Compiling kernels. This happens once, outside the time limit.\n")
    thread.start()
    try:
        yield
    finally:
        compile_clock.announce = None
        done.set()
        thread.join()
        _write(erase or _line(context) + "\n")


def _redraw(context: RunContext, done: threading.Event) -> None:
    while not done.wait(_REDRAW_S):
        _write(_ERASE_LINE + _line(context)[: shutil.get_terminal_size().columns - 1])


def _log(context: RunContext, done: threading.Event) -> None:
    logged, logged_at = None, 0.0
    while not done.wait(_LOG_CHANGE_S):
        state = (context.log.current_phase, context.bounds.rounded(), compile_clock.progress)
        now = context.budget.elapsed()
        if state != logged or now - logged_at >= _LOG_ANYWAY_S:
            logged, logged_at = state, now
            _write(_line(context) + "\n")


def _line(context: RunContext) -> str:
    if compiled := compile_clock.progress:
        return f"Compiled {compiled[0]} of {compiled[1]} kernels"
    bounds, log = context.bounds, context.log
    written = str if bounds.rates.unit == "s" else currency
    cost, bound = ("-" if value is None else written(value) for value in bounds.rounded())
    gap = "-" if (share := bounds.gap) is None else percent(share)
    line = f"{context.budget.elapsed():6.1f} s  {log.current_phase:<11} cost {cost}  bound {bound}  gap {gap}"
    return line + (f"  nodes {log.nodes}" if log.nodes else "")


def _write(text: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # a closed terminal must not cost the run
        print(text, end="", file=sys.stderr, flush=True)
