"""Customers as a user's own heuristic knows them: by their *numbers*, which are their nodes, or by their ids.

Kernels check no index, so whatever such a heuristic hands over passes through here.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from instances.network.network import Network
from instances.problem.cost_model import PARTS_A_CENT, Rates
from instances.problem.validation import located, shown
from instances.runtime.errors import InputError
from instances.runtime.jit import F64, I32, I64
from instances.transit.rules import NO_WAY

PADDING = -1  # fills a row of an array after its route has ended

_USUAL_NAMES = frozenset({int, str, np.int64, np.int32})
_USUAL_ROUTES = frozenset({list, tuple})


def in_cents(costs: NDArray[Any], rates: Rates) -> F64:
    """Return the solvers' costs under money as cents, which are not rounded."""
    return costs.astype(np.float64) * rates.parts_a_unit / PARTS_A_CENT


class Numbering:
    """Reads customers and routes, and gives tables by number. Text is always an id, and an integer always a number."""

    def __init__(self, network: Network) -> None:
        self._network, self._n = network, network.n_customers
        self._number_of: dict[object, int] = {name: k for k, name in enumerate(network.node_ids[: self._n])}
        self._number_of |= {k: k for k in range(self._n)}
        self.demands: I64 = _read_only(network.nodes.demand[: self._n].copy())

    @functools.cached_property
    def link_costs(self) -> F64:
        """The seconds or cents of the cheapest link by [from, to]: 0 to the same node, and infinite with no link."""
        least, rates = self._network.least_cost, self._network.rates
        costs = np.where(least == NO_WAY, np.inf, least if rates.unit == "s" else in_cents(least, rates))
        np.fill_diagonal(costs, 0)
        return _read_only(costs)

    def customers(self, given: Any) -> list[int]:
        """Return the numbers of some customers, none of whom may come twice."""
        names = given if type(given) in _USUAL_ROUTES else _as_list(given, "customers")
        if not _USUAL_NAMES.issuperset(map(type, names)):
            for name in names:
                if isinstance(name, bool) or not isinstance(name, str | int | np.integer):
                    raise InputError(f"{shown(name)} is neither a customer's id nor a customer's number")
        try:
            numbers = [self._number_of[name] for name in names]
        except KeyError as error:
            self._refuse_unknown(error.args[0])
        if len(set(numbers)) < len(numbers):
            twice = Counter(numbers).most_common(1)[0][0]
            raise InputError(f"the customer {shown(self._network.node_ids[twice])}, number {twice}, comes twice")
        return numbers

    def route(self, given: Any, *, may_be_empty: bool = False) -> list[int]:
        """Return the numbers of a route's customers."""
        if type(given) not in _USUAL_ROUTES and isinstance(given, Set):
            raise InputError("a route is a list of customers, and a set has no order")
        numbers = self.customers(given)
        if not (numbers or may_be_empty):
            raise InputError("a route serves at least one customer")
        return numbers

    def routes(self, given: Any, *, may_be_empty: bool = False) -> list[list[int]]:
        """Return the numbers of each route in a list, or in a padded array."""
        if _is_a_table(given):
            given = [row[:size] for row, size in zip(given.tolist(), _sizes(given).tolist(), strict=True)]
        routes = []
        for position, route in enumerate(_as_list(given, "routes")):
            with located(f"routes[{position}]"):
                routes.append(self.route(route, may_be_empty=may_be_empty))
        return routes

    def flat_routes(self, given: Any) -> tuple[I64, I32]:
        """Return where each route starts among the customers, and the customers. This is quick for many routes."""
        if not _is_a_table(given):
            given = _as_list(given, "routes")
        flat = self._from_table(given) if _is_a_table(given) else self._from_lists(given)
        if flat is None or not self._are_routes(*flat):
            flat = _joined(self.routes(given))  # names the fault, if there is one
        sizes, customers = flat
        return np.append(0, np.cumsum(sizes, dtype=np.int64)), customers.astype(np.int32)

    def _from_table(self, table: NDArray[Any]) -> tuple[I64, I64] | None:
        if table.dtype.kind != "i":
            return None
        sizes = _sizes(table)
        return sizes, table[np.arange(table.shape[1]) < sizes[:, None]].astype(np.int64)

    def _from_lists(self, routes: list[Any]) -> tuple[I64, I64] | None:
        if not _USUAL_ROUTES.issuperset(map(type, routes)):
            return None
        names = list(itertools.chain.from_iterable(routes))
        if not _USUAL_NAMES.issuperset(map(type, names)):
            return None
        numbers = map(self._number_of.get, names, itertools.repeat(PADDING))
        return np.fromiter(map(len, routes), np.int64, len(routes)), np.fromiter(numbers, np.int64, len(names))

    def _are_routes(self, sizes: I64, customers: I64) -> bool:
        if not (sizes.all() and (customers >= 0).all() and (customers < self._n).all()):
            return False
        visits = np.sort(np.repeat(np.arange(len(sizes)), sizes) * self._n + customers)
        return bool(np.diff(visits).all())

    def _refuse_unknown(self, name: Any) -> NoReturn:
        if isinstance(name, str):
            raise InputError(f"no customer has the id {shown(str(name))}") from None
        hint = "; give an id as text" if str(name) in self._number_of else ""
        message = f"no customer has the number {name}: there are {self._n}, and they are numbered from 0{hint}"
        raise InputError(message) from None


def _is_a_table(given: Any) -> bool:
    return type(given) is np.ndarray and given.ndim == 2 and given.dtype.kind in "iu"


def _sizes(table: NDArray[Any]) -> I64:
    """Return the length of each row without the padding at its end."""
    positions = np.arange(1, table.shape[1] + 1)
    return np.asarray(((table != PADDING) * positions).max(axis=1, initial=0), np.int64)


def _joined(routes: list[list[int]]) -> tuple[I64, I64]:
    return np.fromiter(map(len, routes), np.int64), np.fromiter(itertools.chain.from_iterable(routes), np.int64)


def _as_list(given: Any, of_what: str) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"must be a list of {of_what}, not {shown(given)}")
    return list(given)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
