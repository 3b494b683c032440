"""What a run has done, for its result and its progress line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from instances.runtime.budget import Budget


class RunLog:
    """Counts, times and remarks. No proof rests on any of them.

    Attributes
    ----------
    nodes
        Of the branch-and-bound tree.
    root_bounds
        "lp" (the plain LP), "cuts" (the LP with our cuts) and "root" (the solver's root node), as far as reached.
    root_rows
        What `export` needs of the root's last LP: an arc model's cuts, or the route model's master.
    start_accepted
        Whether the solver took the warm start; None if it was never asked.
    statistics
        Plain data for the result, by topic. Costs are in the solvers' unit, as the root's bounds are, and have the
        names that `runs.user_units` converts.
    notes
        Sentences that the user should read.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.nodes = 0
        self.root_bounds: dict[str, float] = {}
        self.root_rows: Any = None
        self.start_accepted: bool | None = None
        self.phase_s: dict[str, float] = {}
        self.current_phase = ""
        self._open_phase: str | None = None
        self._since = 0.0
        self.statistics: dict[str, Any] = {}
        self.notes: list[str] = []

    @contextmanager
    def phase(self, name: str | None) -> Iterator[None]:
        """Add the time of a block to the phase `name`, or to none. A phase around the block stands still meanwhile."""
        outer = self._open_phase
        self._switch_to(name)
        try:
            yield
        finally:
            self._switch_to(outer)

    def _switch_to(self, name: str | None) -> None:
        now, last = self._budget.elapsed(), self._open_phase
        if last is not None:
            self.phase_s[last] = self.phase_s.get(last, 0.0) + now - self._since
        self._open_phase, self._since, self.current_phase = name, now, name or self.current_phase

    def note_start(self, *, accepted: bool) -> None:
        """Record whether the solver took the warm start. The first model to see the start has the say."""
        if self.start_accepted is None:
            self.start_accepted = accepted
