"""Nodes side by side: the threads beside the first, and how they share the run's threads with drp-plus and pricing."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.open_nodes import OpenNodes
from adrrpt_mip.formulations.routes.tree.worker import Worker
from adrrpt_mip.formulations.turns import Turns, Waypoint
from instances.network.plans import Tour
from instances.runtime.budget import Budget, OutOfBudgetError

POLL_S = 0.02  # a thread that waits looks at the budget so often


class Crew(Turns):
    """The first worker's turns, which it passes on. drp-plus has first claim on a thread, then a node, then pricing.

    Attributes
    ----------
    budget
        That of the other workers, which ends when they are dismissed.
    others
        The workers beside the first.
    """

    def __init__(self, turns: Turns, open_nodes: OpenNodes, threads: int, budget: Budget) -> None:
        self._turns, self._open, self._n_threads = turns, open_nodes, threads
        self.budget = budget.part()
        self.others: list[Worker] = []
        self._threads: list[threading.Thread] = []
        self._errors: list[BaseException] = []
        self._held_by_heuristic = 0
        self._n_working = 0  # of the others: those with a node in hand

    def give_way(self, waypoint: Waypoint) -> int:
        self.raise_errors()
        self._held_by_heuristic = self._turns.give_way(waypoint)
        return self._threads_kept_from_a_worker()

    def new_routes(self) -> dict[Tour, int]:
        return self._turns.new_routes()

    @property
    def has_room(self) -> bool:
        """Whether one more worker could ever get a thread."""
        return 1 + len(self.others) < self._n_threads

    @property
    def has_a_free_thread(self) -> bool:
        """Whether the first worker may begin a node. If not, a paused worker ends its own, whose bound is lower."""
        return not self._open.n_in_hand or self._open.n_in_hand + self._held_by_heuristic < self._n_threads

    def hire(self, new_worker: Callable[[Turns], Worker]) -> None:
        """Start one more worker on a thread of its own."""
        worker = new_worker(_Pausing(self._pause))
        thread = threading.Thread(target=self._work, args=(worker,), name="tree")
        thread.start()
        self.others.append(worker)
        self._threads.append(thread)

    def dismiss(self) -> None:
        """Stop the other workers, and wait for them."""
        self.budget.halt()
        with self._open.changed:
            self._open.changed.notify_all()
        for thread in self._threads:
            thread.join()

    def raise_errors(self) -> None:
        """Raise on this thread what another worker has raised on its own."""
        if self._errors:
            raise self._errors[0]

    def _work(self, worker: Worker) -> None:
        try:
            with suppress(OutOfBudgetError, MemoryError):  # the first worker finds out whether the run can go on
                while True:
                    self._work_on(self._wait_for_a_node(worker), worker)
        except BaseException as error:
            self._errors.append(error)

    def _wait_for_a_node(self, worker: Worker) -> Node:
        """The nodes that stand for the root are left to the first worker, which reports on them. So is one thread."""
        with self._open.changed:
            while True:
                self.budget.check()
                best = self._open.best()
                if best is not None and best.depth and 1 + self._n_working + self._held_by_heuristic < self._n_threads:
                    self._n_working += 1
                    return worker.take()
                self._open.changed.wait(POLL_S)

    def _work_on(self, node: Node, worker: Worker) -> None:
        try:
            worker.work_on(node)
        except (OutOfBudgetError, MemoryError):
            self._open.give_back(node, [replace(node, resumed=True)])
            raise
        finally:
            with self._open.changed:
                self._n_working -= 1

    def _pause(self) -> int:
        """Hold a worker beside the first for as long as its thread is needed elsewhere."""
        with self._open.changed:
            if self._n_idle_threads() < 0:
                with self._open.pausing():
                    while self._n_idle_threads() <= 0:
                        self.budget.check()
                        self._open.changed.wait(POLL_S)
        return self._threads_kept_from_a_worker()

    def _n_idle_threads(self) -> int:
        return self._n_threads - self._held_by_heuristic - self._open.n_in_hand + self._open.n_paused

    def _threads_kept_from_a_worker(self) -> int:
        """The idle threads are shared among the workers, for their pricing."""
        n_busy = max(1, self._open.n_in_hand - self._open.n_paused)
        return self._n_threads - 1 - max(0, self._n_idle_threads()) // n_busy


class _Pausing(Turns):
    """The turns of a worker beside the first."""

    def __init__(self, pause: Callable[[], int]) -> None:
        self._pause = pause

    def give_way(self, waypoint: Waypoint) -> int:
        return self._pause()
