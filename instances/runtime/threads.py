"""Work that is shared among threads, within a budget."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from instances.runtime.budget import Budget, OutOfBudgetError

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


def on_threads(
    work: Callable[[_Item], _Answer], items: Sequence[_Item], budget: Budget, threads: int
) -> Iterator[_Answer]:
    """Yield the answer for each item. An OutOfBudgetError is told how much longer the rest would have taken."""
    began, done = budget.elapsed(), 0
    try:
        with ThreadPoolExecutor(threads) as pool:
            answers: Iterable[_Answer] = pool.map(work, items) if threads > 1 else map(work, items)
            for answer in answers:
                done += 1
                yield answer
    except OutOfBudgetError as error:
        error.more_seconds = (budget.elapsed() - began) * (len(items) - done) / max(1, done)
        raise
