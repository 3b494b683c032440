"""VRPLIB instances (.vrp) and solutions (.sol).

They are parsed here, and not by the vrplib package, because that package discards node and line numbers: it would
misread rows that are out of order, and could not say where a file is wrong.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.limits import MAX_CUSTOMERS, MAX_SECONDS
from instances.model import Instance, WalkMatrix
from instances.validation import listed, shown

_Floats = NDArray[np.float64]

_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*:?\s*(.*)")
_ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)
_KNOWN = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "SERVICE_TIME_SECTION"),
}
_ROUNDINGS: dict[str, Callable[[_Floats], _Floats]] = {
    "EUC_2D": lambda distance: np.floor(distance + 0.5),
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
}
_TRIANGLES = {  # of a symmetric matrix: whether the numbers fill the lower one by rows, and its offset
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (True, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (True, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (False, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (False, 0)),
}


class _Entry(NamedTuple):
    """A keyword with its value, or a section with its rows by line number."""

    place: str
    value: str
    rows: dict[int, str]


class _Entries(dict[str, _Entry]):
    def __missing__(self, keyword: str) -> _Entry:
        raise InputError(f"{keyword} is missing")

    def choice(self, keyword: str, choices: list[str]) -> str:
        place, value, _ = self[keyword]
        if value.upper() not in choices:
            raise InputError(f"{place}: {shown(value)} is not supported, only {listed(choices)}")
        return value.upper()

    def number(self, keyword: str, *, whole: bool = True) -> int:
        place, value, _ = self[keyword]
        found = _numbers(value, place)
        if len(found) != 1 or found[0] < 0 or (whole and found[0] % 1):
            raise InputError(f"{place}: must be a whole number, 0 or more, not {shown(value)}")
        return int(found[0])

    def stream(self, section: str) -> _Floats:
        rows = (_numbers(text, f"line {line}") for line, text in self[section].rows.items())
        return np.concatenate([np.empty(0), *rows])

    def by_node(self, section: str, nodes: int, columns: int, *, whole: bool = True) -> _Floats:
        table = np.full((nodes, columns), np.nan)
        for line, text in self[section].rows.items():
            row = _numbers(text, place := f"line {line}: {section}")
            if len(row) != columns + 1:
                raise InputError(f"{place}: needs a node's number and {columns} more, not {shown(text)}")
            if row[0] % 1 or not 1 <= row[0] <= nodes or not np.isnan(table[int(row[0]) - 1, 0]):
                raise InputError(f"{place}: node {row[0]:g} stands twice, or is not in 1 to DIMENSION ({nodes})")
            if whole and (row[1] < 0 or row[1] % 1):
                raise InputError(f"{place}: must be a whole number, 0 or more, not {row[1]:g}")
            table[int(row[0]) - 1] = row[1:]
        if (missing := np.flatnonzero(np.isnan(table[:, 0]))).size:
            raise InputError(f"{self[section].place}: has no row for node {missing[0] + 1} of {nodes}")
        return table


def parse_vrplib(text: str, default_name: str) -> Instance:
    """Return a capacitated VRP as an instance with no stops, where a unit of distance is a metre and takes a second."""
    entries = _entries(text)
    if "TYPE" in entries:
        entries.choice("TYPE", ["CVRP", "ACVRP", "DCVRP", "VRP"])
    nodes = entries.number("DIMENSION")
    if not 1 <= nodes <= MAX_CUSTOMERS + 1:
        raise InputError(f"{entries['DIMENSION'].place}: must be from 1 to the limit of {MAX_CUSTOMERS + 1:,} nodes")
    depot = _depot(entries, nodes)
    order = [depot, *(node for node in range(nodes) if node != depot)]
    demand, service = entries.by_node("DEMAND_SECTION", nodes, 1)[order, 0], _service(entries, nodes)[order]
    if demand[0]:
        raise InputError(f"{entries['DEMAND_SECTION'].place}: the depot, node {depot + 1}, has a demand")
    metres = _distances(entries, order)
    if metres.max(axis=1).sum(dtype=np.int64) + service.sum() > MAX_SECONDS:
        raise InputError(f"the distances are so long that a route could pass the limit of {MAX_SECONDS:,}")
    fleet: dict[str, Any] = {"id": "vehicle", "depot": "0", "capacity": entries.number("CAPACITY")}
    if "VEHICLES" in entries:
        fleet["count"] = entries.number("VEHICLES")
    if "DISTANCE" in entries:
        if service.any():
            raise InputError(f"{entries['DISTANCE'].place}: DISTANCE with SERVICE_TIME is a rule that is not modelled")
        fleet["range_m"] = entries.number("DISTANCE", whole=False) or None  # files write 0 for no limit
    return Instance(
        name=(entries["NAME"].value if "NAME" in entries else "") or default_name,
        objective="travel",
        start=0,
        end=MAX_SECONDS,
        speed_kmh=3.6,
        depots=["0"],
        customers=[{"id": str(i), "demand": int(demand[i]), "service_s": int(service[i])} for i in range(1, nodes)],
        fleet=[fleet],
        walking=WalkMatrix(metres),
    )


def parse_sol(text: str) -> list[list[str]]:
    """Return the customers' ids on each route of a solution file."""
    routes = [match[1].split() for line in text.splitlines() if (match := _ROUTE.fullmatch(line.strip()))]
    if not routes:
        raise InputError('is neither a result file nor a VRPLIB solution, with lines such as "Route #1: 4 2 7"')
    return [route for route in routes if route]


def _entries(text: str) -> _Entries:
    entries = _Entries()
    rows: dict[int, str] | None = None
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.upper() == "EOF":
            break
        if not line or line.startswith("#"):
            continue
        if match := _KEYWORD.fullmatch(line):
            keyword = match[1].upper()
            if keyword not in _KNOWN:
                what = "time windows are" if "TIME_WINDOW" in keyword else "this is unknown, or a rule that is"
                raise InputError(f"line {number}: {shown(keyword)}: {what} not modelled")
            if keyword in entries and keyword != "COMMENT":
                raise InputError(f"line {number}: {keyword} stands twice")
            entries[keyword] = _Entry(f"line {number}: {keyword}", match[2].strip('"'), {})
            rows = entries[keyword].rows if keyword.endswith("_SECTION") else None
            if rows is not None and match[2]:
                rows[number] = match[2]
        elif rows is None:
            raise InputError(f"line {number}: {shown(line)} is neither a VRPLIB keyword nor in a section")
        else:
            rows[number] = line
    return entries


def _numbers(text: str, place: str) -> _Floats:
    try:
        numbers = np.array(text.split(), np.float64)
    except ValueError:
        numbers = np.array([np.nan])
    if not np.all(np.abs(numbers) < 1e15):
        raise InputError(f"{place}: expected numbers, not {shown(text)}")
    return numbers


def _depot(entries: _Entries, nodes: int) -> int:
    if "DEPOT_SECTION" not in entries:
        return 0
    depots = [node for node in entries.stream("DEPOT_SECTION") if node != -1]
    if len(depots) != 1 or depots[0] % 1 or not 1 <= depots[0] <= nodes:
        raise InputError(f"{entries['DEPOT_SECTION'].place}: must name one node; for several depots use JSON")
    return int(depots[0]) - 1


def _service(entries: _Entries, nodes: int) -> _Floats:
    if "SERVICE_TIME_SECTION" in entries:
        return entries.by_node("SERVICE_TIME_SECTION", nodes, 1)[:, 0]
    return np.full(nodes, float(entries.number("SERVICE_TIME")) if "SERVICE_TIME" in entries else 0.0)


def _distances(entries: _Entries, order: list[int]) -> NDArray[np.int32]:
    kind = entries.choice("EDGE_WEIGHT_TYPE", [*_ROUNDINGS, "EXPLICIT"])
    metres = np.empty((len(order), len(order)), np.int32)
    if kind == "EXPLICIT":
        metres[:] = np.minimum(_explicit(entries, len(order))[np.ix_(order, order)], MAX_SECONDS + 1)
    else:
        x, y = entries.by_node("NODE_COORD_SECTION", len(order), 2, whole=False)[order].T
        for i in range(len(order)):
            metres[i] = np.minimum(_ROUNDINGS[kind](np.sqrt((x - x[i]) ** 2 + (y - y[i]) ** 2)), MAX_SECONDS + 1)
    np.fill_diagonal(metres, 0)
    metres.setflags(write=False)
    return metres


def _explicit(entries: _Entries, nodes: int) -> _Floats:
    layout = entries.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    weights, place = entries.stream("EDGE_WEIGHT_SECTION"), entries["EDGE_WEIGHT_SECTION"].place
    if (bad := weights[(weights < 0) | (weights % 1 != 0)]).size:
        raise InputError(f"{place}: weights must be whole numbers, 0 or more, not {bad[0]:g}")
    given = np.ones((nodes, nodes), bool)
    if layout in _TRIANGLES:
        lower, offset = _TRIANGLES[layout]
        given = np.tril(given, offset) if lower else np.triu(given, offset)
    if len(weights) != given.sum():
        raise InputError(f"{place}: has {len(weights):,} weights, but {layout} of {nodes} nodes has {given.sum():,}")
    matrix = np.zeros((nodes, nodes))
    matrix[given] = weights
    return np.where(given, matrix, matrix.T)
