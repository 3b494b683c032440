"""Saving the best plan and bound while a run goes on, so that a process that is killed loses little."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.result import Result
from adrrpt_mip.runs.pacing import repeating
from instances.problem.files import FilePath
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError


class Checkpoints:
    """A result file that follows a run. Each version of it appears whole or not at all."""

    def __init__(self, path: FilePath, context: RunContext) -> None:
        self._path, self._context = path, context
        self._has_failed = False
        self._saved: tuple[int | None, int | None] = (None, None)  # the cost and the bound in the file

    def save(self, result: Result) -> None:
        """Write a result if that can be done. A full disk must not end the run, and may have room again later."""
        try:
            result.write(self._path)
        except InputError as error:
            if not self._has_failed:
                self._context.log.notes.append(f"The run could not always be saved as it went on: {error}.")
            self._has_failed = True
        else:
            self._saved = (result.cost, result.bound)

    def following(self, result_so_far: Callable[[Budget], Result]) -> AbstractContextManager[None]:
        """Save every few seconds while a block runs, if the plan or the bound has moved."""
        bounds = self._context.bounds

        def save_if_moved(budget: Budget) -> None:
            if bounds.rounded() != self._saved and not bounds.awaits_rows:
                self.save(result_so_far(budget))

        return repeating(save_if_moved, self._context.budget)
