"""Saving the best plan and bound while a run goes on, so that a process that is killed loses little."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from adrrpt_mip.ledger import Ledger
from adrrpt_mip.pacing import repeating
from adrrpt_mip.result import Result
from instances.budget import Budget
from instances.errors import InputError
from instances.formats.files import FilePath


class Checkpoints:
    """A result file that follows a run. Each version of it appears whole or not at all."""

    def __init__(self, path: FilePath, ledger: Ledger) -> None:
        self._path, self._ledger = path, ledger
        self._has_failed = False
        self._saved: tuple[int | None, int | None] = (None, None)  # the cost and the bound in the file

    def save(self, result: Result) -> None:
        """Write a result if that can be done. A full disk must not end the run, and may clear."""
        try:
            result.write(self._path)
        except InputError as error:
            if not self._has_failed:
                self._ledger.notes.append(f"The run could not always be saved as it went on: {error}.")
            self._has_failed = True
        else:
            self._saved = (result.cost_s, result.bound_s)

    def following(self, result_so_far: Callable[[Budget], Result]) -> AbstractContextManager[None]:
        """Save every few seconds while a block runs, if the plan or the bound has moved."""

        def save_if_moved(budget: Budget) -> None:
            ledger = self._ledger
            if (ledger.cost, ledger.bound) != self._saved and not ledger.awaits_rows:
                self.save(result_so_far(budget))

        return repeating(save_if_moved, self._ledger.budget)
