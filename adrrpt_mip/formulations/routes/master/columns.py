"""The master's columns: routes with their costs, held as flat arrays."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.network.plans import Tour, flatten
from instances.problem.limits import MAX_CUSTOMERS
from instances.runtime.jit import F64, I32, I64, U64, Flags, kernel, lean_kernel


def _customer_keys() -> U64:
    keys = np.random.default_rng(0).integers(0, 2**64, (MAX_CUSTOMERS + 1, 2), np.uint64)
    keys[:128] = 0
    for customer in range(128):
        word, bit = divmod(customer, 64)
        keys[customer, word] = 1 << bit
    return keys


# A set of customers is known by the XOR of their 128-bit keys: exactly up to 128 customers, and as a hash beyond.
CUSTOMER_KEYS = _customer_keys()
_MIXERS = np.random.default_rng(1).integers(0, 2**64, MAX_CUSTOMERS + 1, np.uint64)


LEAVE, READY, SLACK = range(3)  # the columns of `spans`


class Groups(NamedTuple):
    """The group of each route, and the cheapest route of each group."""

    group: I64
    cheapest: I64


@dataclass(frozen=True, eq=False)
class Columns:
    """Route r belongs to `fleet[r]`, costs `cost[r]` and visits `customers[first[r]:first[r + 1]]` in that order.

    A route from a relaxed pricing problem may visit a customer twice. One that does not is *elementary*.

    In a fleet that reloads, `spans[r]` is when the route leaves, when its robot is ready again, and how much later both
    may be. The master holds only columns with no such slack. Other routes have zeros there, or None if all do.
    """

    fleet: I64
    first: I64
    customers: I32
    cost: I64
    spans: I64 | None = None

    @staticmethod
    def of(tours: Sequence[Tour] = (), costs: Sequence[int] = ()) -> "Columns":
        """Return tours as columns."""
        return Columns(*flatten(tours), np.array(costs, np.int64))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        """Return the routes of all parts, in order."""
        parts = [part for part in parts if len(part)] or [Columns.of()]
        if len(parts) == 1:
            return parts[0]
        spans = None
        if any(part.spans is not None for part in parts):
            spans = np.concatenate([np.zeros((len(p), 3), np.int64) if p.spans is None else p.spans for p in parts])
        return Columns(
            np.concatenate([part.fleet for part in parts]),
            _boundaries(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.customers for part in parts]),
            np.concatenate([part.cost for part in parts]),
            spans,
        )

    def __len__(self) -> int:
        return len(self.fleet)

    def __getitem__(self, which: I64 | Flags) -> "Columns":
        which = which.nonzero()[0] if which.dtype == np.bool_ else which
        first = _boundaries(self.lengths[which])
        customers = np.empty(first[-1], np.int32)
        _gather(self.customers, self.first[:-1][which], first, customers)
        spans = None if self.spans is None else self.spans[which]
        return Columns(self.fleet[which], first, customers, self.cost[which], spans)

    @property
    def flat(self) -> tuple[I64, I64, I32]:
        """The routes as kernels and the scheduler take them."""
        return self.fleet, self.first, self.customers

    @functools.cached_property
    def lengths(self) -> I64:
        """The number of visits of each route."""
        return self.first[1:] - self.first[:-1]

    @functools.cached_property
    def owner(self) -> I64:
        """The route of each entry of `customers`."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @functools.cached_property
    def fingerprint(self) -> U64:
        """A hash of each route's fleet, order and times. No proof rests on it: a clash only hides a new column."""
        place = (np.arange(len(self.customers)) - self.first[self.owner]).astype(np.uint64)
        mixed = (_MIXERS[self.customers] + place) * (_MIXERS[self.customers] >> np.uint64(7) | np.uint64(1))
        of_the_order = self.total(mixed ^ (mixed >> np.uint64(29))) + self.fleet.astype(np.uint64)
        return np.asarray(
            of_the_order if self.spans is None else of_the_order + self.spans.view(np.uint64) @ _MIXERS[-3:]
        )

    @property
    def elementary(self) -> Flags:
        """Whether each route visits nobody twice."""
        visits = np.sort(self.owner * (MAX_CUSTOMERS + 1) + self.customers)
        repeated = visits[1:][visits[1:] == visits[:-1]] // (MAX_CUSTOMERS + 1)
        return np.logical_not(np.bincount(repeated, minlength=len(self)))

    def total(self, by_visit: np.ndarray) -> np.ndarray:
        """Return the sum over each route of values that are given for each entry of `customers`."""
        return np.add.reduceat(by_visit, self.first[:-1]) if len(self) else by_visit[:0]

    def arcs(self, depot: int) -> tuple[I64, I64, I64]:
        """Return (route, tail, head) of every arc, with `depot` for each route's depot."""
        tails = np.insert(self.customers.astype(np.int64), self.first[:-1], depot)
        heads = np.insert(self.customers.astype(np.int64), self.first[1:], depot)
        return np.repeat(np.arange(len(self)), self.lengths + 1), tails, heads

    def flow(self, values: F64, n_customers: int) -> F64:
        """Return the flow by [tail, head] of the routes at these values, with all depots merged last."""
        route, tails, heads = self.arcs(n_customers)
        size = n_customers + 1
        return np.bincount(tails * size + heads, values[route], size * size).astype(np.float64).reshape(size, size)

    def tours(self) -> list[Tour]:
        """Return the routes as tours."""
        customers, first = self.customers.tolist(), self.first.tolist()
        return [Tour(fleet, tuple(customers[first[r] : first[r + 1]])) for r, fleet in enumerate(self.fleet.tolist())]

    def at_cost(self, cost: I64) -> "Columns":
        """Return the same routes with other costs."""
        return replace(self, cost=cost)

    def delayed(self, delays: I64 | int) -> "Columns":
        """Return the routes put off by so much of their slack, and with none left."""
        if self.spans is None:
            return self
        spans = self.spans + np.reshape(delays, (-1, 1))
        spans[:, SLACK] = 0
        return replace(self, spans=spans)

    def cheapest_of_each_set(self, kinds: np.ndarray | None = None) -> "Columns":
        """Keep only the cheapest of routes that differ in nothing but their order. They must all be elementary.

        `kinds` has a row for each route, and routes whose rows differ are kept apart too.
        """
        return self[self.by_set(kinds).cheapest]

    def by_set(self, kinds: np.ndarray | None = None) -> "Groups":
        """Return the groups of routes of which `cheapest_of_each_set` keeps one."""
        if self.spans is not None:
            kinds = self.spans if kinds is None else np.hstack([kinds, self.spans])
        keys = np.empty((len(self), 3 if kinds is None else 3 + kinds.shape[1]), np.int64)
        keys[:, :2] = np.bitwise_xor.reduceat(CUSTOMER_KEYS[self.customers], self.first[:-1]).view(np.int64)
        keys[:, 2] = self.fleet
        if kinds is not None:
            keys[:, 3:] = kinds
        table = np.full(1 << (2 * len(self)).bit_length(), -1)
        group, cheapest = np.empty((2, len(self)), np.int64)
        return Groups(group, cheapest[: _group(keys, self.cost, table, group, cheapest)])

    def varied(self, reduced: F64, n_customers: int, overlap: int) -> I64:
        """Return the positions of routes of low reduced cost that visit each customer about `overlap` times."""
        order = np.argsort(reduced, kind="stable")
        return order[_spread(self.first, self.customers, order, np.zeros(n_customers, np.int64), overlap)]


def _boundaries(lengths: I64) -> I64:
    first = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=first[1:])
    return first


@lean_kernel
def _group(keys: I64, cost: I64, table: I64, group: I64, cheapest: I64) -> int:
    """Group the routes with equal keys by an open hash table, which is given as -1. Return the number of groups."""
    n_groups = 0
    for route in range(len(keys)):
        mixed = 0
        for key in keys[route]:
            mixed = (mixed ^ key) * 0x2545F4914F6CDD1D
            mixed ^= mixed >> 32
        while True:
            mixed &= len(table) - 1
            if table[mixed] < 0:
                table[mixed], cheapest[n_groups] = n_groups, route
                n_groups += 1
            rival, is_same = cheapest[table[mixed]], True
            for place in range(keys.shape[1]):
                is_same &= keys[rival, place] == keys[route, place]
            if is_same:
                break
            mixed += 1
        group[route] = table[mixed]
        if cost[route] < cost[rival]:
            cheapest[group[route]] = route
    return n_groups


@lean_kernel
def _gather(customers: I32, begins: I64, first: I64, gathered: I32) -> None:
    for route in range(len(begins)):
        for place in range(first[route + 1] - first[route]):
            gathered[first[route] + place] = customers[begins[route] + place]


@kernel
def _spread(first: I64, customers: I32, order: I64, uses: I64, overlap: int) -> Flags:
    """Go through the routes in order, and take each whose customers have on average been used under `overlap` times."""
    taken = np.empty(len(order), np.bool_)
    for k, route in enumerate(order):
        excess = 0
        for visit in range(first[route], first[route + 1]):
            excess += min(uses[customers[visit]], 2 * overlap) - overlap
        taken[k] = excess < 0
        for visit in range(first[route], first[route + 1]):
            uses[customers[visit]] += taken[k]
    return taken
