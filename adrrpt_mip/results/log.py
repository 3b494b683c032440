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
        Plain data that goes into the result file as it is, by topic.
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
        self.statistics: dict[str, Any] = {}
        self.notes: list[str] = []

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the time of a block to the phase `name`. Phases do not nest."""
        began, self.current_phase = self._budget.elapsed(), name
        try:
            yield
        finally:
            self.phase_s[name] = self.phase_s.get(name, 0.0) + self._budget.elapsed() - began

    def note_start(self, *, accepted: bool) -> None:
        """Record whether the solver took the warm start. The first model to see the start has the say."""
        if self.start_accepted is None:
            self.start_accepted = accepted
