"""Saving the best plan and bound while a run goes on, so that a process that is killed loses little."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from adrrpt_mip.ledger import Ledger
from adrrpt_mip.result import Result
from instances.budget import Budget, OutOfBudgetError
from instances.errors import InputError
from instances.formats.files import FilePath

EVERY_S = 2.0
_MOST_SHARE = 0.05  # of the processor's time: spelling out a plan on a large timetable takes seconds


class Checkpoints:
    """A result file that follows a run. Each version of it appears whole or not at all."""

    def __init__(self, path: FilePath, ledger: Ledger) -> None:
        self._path, self._ledger = path, ledger
        self._has_failed = False

    def save(self, result: Result) -> bool:
        """Write a result, and return whether that worked. A full disk must not end the run, and may clear."""
        try:
            result.write(self._path)
        except InputError as error:
            if not self._has_failed:
                self._ledger.notes.append(f"The run could not always be saved as it went on: {error}.")
            self._has_failed = True
            return False
        return True

    @contextlib.contextmanager
    def following(self, result_so_far: Callable[[Budget], Result]) -> Iterator[None]:
        """Save on a thread of its own while a block runs. An error there stops the run, and is raised here."""
        budget, done, errors = self._ledger.budget.part(), threading.Event(), list[Exception]()

        def follow() -> None:
            try:
                self._save_until(done, lambda: result_so_far(budget))
            except (OutOfBudgetError, MemoryError):
                return  # the run is ending, and will save its result itself
            except Exception as error:
                errors.append(error)
                self._ledger.budget.halt("error")

        thread = threading.Thread(target=follow, name="checkpoints", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            budget.halt()
            thread.join()
        if errors:
            raise errors[0]

    def _save_until(self, done: threading.Event, result_so_far: Callable[[], Result]) -> None:
        saved: tuple[int | None, int | None] = (None, None)
        pause = EVERY_S
        while not done.wait(pause):
            pause = EVERY_S
            if (self._ledger.cost, self._ledger.bound) != saved:
                began = time.thread_time()
                result = result_so_far()
                if self.save(result):
                    saved = (result.cost_s, result.bound_s)
                pause = min(max(EVERY_S, (time.thread_time() - began) / _MOST_SHARE), 15 * EVERY_S)
