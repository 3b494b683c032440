"""The nodes that are not settled, whether they wait or a worker has them in hand."""

import contextlib
import heapq
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.results.log import RunLog


class _Entry(NamedTuple):
    """Of the heap: least bound first, and of those the newest."""

    bound: float
    age: int
    node: Node


class OpenNodes:
    """Hands out nodes best first, and counts them in the log up to a limit. Thread-safe.

    Attributes
    ----------
    changed
        The lock, which is notified whenever a node is given back.
    """

    def __init__(self, log: RunLog, node_limit: float) -> None:
        self._log, self._node_limit = log, node_limit
        self.changed = threading.Condition()
        self._waiting: list[_Entry] = []
        self._in_hand: dict[int, Node] = {}  # by identity
        self._paused: set[int] = set()  # the threads that have a node in hand and wait
        self._last_taken: dict[int, Node] = {}  # by thread
        self._ages = itertools.count(0, -1)
        self._of_those_left = math.inf

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def n_in_hand(self) -> int:
        """How many nodes the workers have."""
        return len(self._in_hand)

    @property
    def n_paused(self) -> int:
        """How many of those workers wait for a thread."""
        return len(self._paused)

    @property
    def nodes_left(self) -> float:
        """How many more the limit allows."""
        return self._node_limit - self._log.nodes

    def least_bound(self) -> float:
        """Return a lower bound on every plan that is cheaper than the incumbent."""
        with self.changed:
            in_hand = [min(node.bound, node.cost_limit) for node in self._in_hand.values()]
            return min(self._waiting[0].bound if self._waiting else math.inf, self._of_those_left, *in_hand)

    def push(self, nodes: Sequence[Node]) -> None:
        """Let some nodes wait."""
        with self.changed:
            for node in nodes:
                heapq.heappush(self._waiting, _Entry(node.bound, next(self._ages), node))
            self.changed.notify_all()

    def best(self) -> Node | None:
        """Return the node that is next, if there is one and the limit allows it."""
        with self.changed:
            node = self._waiting[0].node if self._waiting else None
            return node if node is not None and (self.nodes_left > 0 or node.resumed) else None

    def best_without_a_thread(self) -> Node | None:
        """Return the one of least bound among the node that is next and those whose workers are paused."""
        with self.changed:
            nodes = [node for node in (self.best(), *map(self._last_taken.get, self._paused)) if node is not None]
            return min(nodes, key=lambda node: node.bound, default=None)

    @contextlib.contextmanager
    def pausing(self) -> Iterator[None]:
        """Count the calling thread's node as paused. The caller must hold the lock."""
        self._paused.add(threading.get_ident())
        try:
            yield
        finally:
            self._paused.remove(threading.get_ident())

    def take(self) -> Node:
        """Put the node that is next into the caller's hand. Its bound still counts until it is given back."""
        with self.changed:
            node = heapq.heappop(self._waiting).node
            self._in_hand[id(node)] = self._last_taken[threading.get_ident()] = node
            return node

    def count(self, nodes: int) -> None:
        """Count nodes against the limit."""
        with self.changed:
            self._log.nodes += nodes

    def give_back(self, node: Node, successors: Sequence[Node], *, is_left_open: bool = False) -> None:
        """Replace a node in hand at one stroke. One that is left open keeps its bound for good."""
        with self.changed:
            del self._in_hand[id(node)]
            self._last_taken.pop(threading.get_ident(), None)
            if is_left_open:
                self._of_those_left = min(self._of_those_left, node.bound)
            self.push(successors)
