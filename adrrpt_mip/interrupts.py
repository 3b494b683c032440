"""Ctrl-C and the signals that act like it, turned into a request to stop, so that a run keeps what it has found."""

import _thread
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from adrrpt_mip import signals
from adrrpt_mip.ledger import Ledger

_SECOND_PRESS_S = 1.0  # tools such as `timeout` send one signal twice
_RETRY_S = 0.01


class CtrlC:
    """The first press halts the budget. A second one, or a first with nothing to lose, also breaks off the work."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._first_press: float | None = None
        self._breakable = False
        self._retry: threading.Timer | None = None

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Take the signals that mean "stop" for a block, unless this is not the main thread."""
        numbers = signals.stop_signals() if threading.current_thread() is threading.main_thread() else []
        previous = {number: signal.signal(number, self._press) for number in numbers}
        try:
            yield
        finally:
            self._cancel_retry()
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """Allow one KeyboardInterrupt in a block. Outside it, the result is being made and must not be lost."""
        self._breakable = True
        try:
            yield
        finally:
            self._breakable = False

    def _press(self, number: int, frame: FrameType | None) -> None:
        signals.received.append(number)
        now = time.monotonic()
        self._first_press = self._first_press or now
        self._ledger.budget.halt("interrupted")
        nothing_to_lose = self._ledger.cost is None and self._ledger.bound is None
        if not (self._breakable and (nothing_to_lose or now - self._first_press > _SECOND_PRESS_S)):
            return
        if _would_swallow_an_exception(frame):
            self._cancel_retry()
            self._retry = threading.Timer(_RETRY_S, _thread.interrupt_main, [signal.Signals(number)])
            self._retry.start()
        else:
            self._breakable = False
            raise KeyboardInterrupt

    def _cancel_retry(self) -> None:
        if (retry := self._retry) is not None:
            self._retry = None
            retry.cancel()
            retry.join()


def _would_swallow_an_exception(frame: FrameType | None) -> bool:
    """Finalizers do, and so do LLVM's calls back into Python. LLVM then goes on without its kernel, and crashes."""
    return frame is not None and any(
        caller.f_code.co_name == "__del__" or caller.f_globals.get("__name__", "").startswith("llvmlite.binding")
        for caller, _ in traceback.walk_stack(frame)
    )
