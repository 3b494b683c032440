"""Ctrl-C, turned into a request to stop, so that a run keeps what it has found."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from adrrpt_mip.ledger import Ledger

_SECOND_PRESS_S = 1.0  # tools such as `timeout` send one signal twice


class CtrlC:
    """The first press halts the budget. A second one, or a first with nothing to lose, also breaks off the work."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._first_press: float | None = None
        self._breakable = False

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Take SIGINT for a block, unless this is not the main thread or the process was told to ignore it."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
            yield
            return
        signal.signal(signal.SIGINT, self._press)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    @contextmanager
    def breakable(self) -> Iterator[None]:
        """Allow one KeyboardInterrupt in a block. Outside it, the result is being made and must not be lost."""
        self._breakable = True
        try:
            yield
        finally:
            self._breakable = False

    def _press(self, *_: object) -> None:
        now = time.monotonic()
        self._first_press = self._first_press or now
        self._ledger.budget.halt("interrupted")
        nothing_to_lose = self._ledger.cost is None and self._ledger.bound is None
        if self._breakable and (nothing_to_lose or now - self._first_press > _SECOND_PRESS_S):
            self._breakable = False
            raise KeyboardInterrupt
