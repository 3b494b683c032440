"""The syntax of a VRPLIB file: keywords with values, and sections with rows of numbers.

It is parsed here, and not by the vrplib package, because that package discards node and line numbers: it would misread
rows that are out of order, and could not say where a file is wrong.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.problem.validation import listed, shown
from instances.runtime.errors import InputError

Floats = NDArray[np.float64]

# A row of weights may begin with "inf" or "nan", which are no keywords.
_KEYWORD = re.compile(r"(?!(?:inf|infinity|nan)\b)([a-z]\w*)\s*:?\s*(.*)", re.IGNORECASE)
_KNOWN = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "SERVICE_TIME_SECTION"),
    *("TIME_WINDOW_SECTION", "PRIZE_SECTION", "CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION"),
    *("VEHICLES_RELOAD_DEPOT_SECTION", "VEHICLES_MAX_RELOADS", "VEHICLES_MAX_RELOADS_SECTION"),
    *("VEHICLES_FIXED_COST", "VEHICLES_FIXED_COST_SECTION", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DISTANCE_SECTION"),
    *("VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_UNIT_DISTANCE_COST_SECTION"),
}
_LARGEST = 1e15  # a float holds every whole number up to here


class Entry(NamedTuple):
    """A keyword with its value, or a section with its rows by line number."""

    place: str
    value: str
    rows: dict[int, str]
    title: str = ""  # what the file calls a section, if not by its keyword


class Entries(dict[str, Entry]):
    """The entries of a file, by keyword. Whatever is missing or malformed raises InputError."""

    def __missing__(self, keyword: str) -> Entry:
        raise InputError(f"{keyword} is missing")

    def choice(self, keyword: str, choices: list[str]) -> str:
        """Return a value that is one of the choices, in capitals."""
        place, value = self[keyword].place, self[keyword].value
        if value.upper() not in choices:
            raise InputError(f"{place}: {shown(value)} is not supported, only {listed(choices, len(choices))}")
        return value.upper()

    def number(self, keyword: str, *, whole: bool = True) -> float:
        """Return a value of 0 or more. It may be huge or infinite, which is how files say that there is no limit."""
        place, value = self[keyword].place, self[keyword].value
        found = parse_numbers(value, place)
        if len(found) != 1 or found[0] < 0 or (whole and found[0] != np.floor(found[0])):
            raise InputError(f"{place}: must be a {'whole ' * whole}number, 0 or more, not {shown(value)}")
        return float(found[0])

    def stream(self, section: str) -> Floats:
        """Return the numbers of a section, however they are broken into lines."""
        rows = (parse_numbers(text, f"line {line}: {section}") for line, text in self[section].rows.items())
        return np.concatenate([np.empty(0), *rows])

    def place_in_stream(self, section: str, position: int) -> str:
        """Return where the number at this position of `stream` stands."""
        rows = self[section].rows
        ends = np.cumsum([len(text.split()) for text in rows.values()])
        return f"line {list(rows)[np.searchsorted(ends, position, side='right')]}: {section}"

    def by_node(self, section: str, nodes: int, columns: int, *, allow_huge: bool = False) -> Floats:
        """Return a table with a row for each node, from rows that begin with a node's number."""
        table = np.full((nodes, columns), np.nan)
        for line, text in self[section].rows.items():
            row = parse_numbers(text, place := self._place_of_line(section, line))
            if len(row) != columns + 1:
                raise InputError(f"{place}: needs a node's number and {columns} more, not {shown(text)}")
            if np.abs(row[:1] if allow_huge else row).max() >= _LARGEST:
                raise InputError(f"{place}: a number in {shown(text)} is too large")
            if row[0] % 1 or not 1 <= row[0] <= nodes or not np.isnan(table[int(row[0]) - 1, 0]):
                raise InputError(f"{place}: node {row[0]:g} stands twice, or is not in 1 to DIMENSION ({nodes})")
            table[int(row[0]) - 1] = row[1:]
        if (missing := np.flatnonzero(np.isnan(table[:, 0]))).size:
            raise InputError(f"{self[section].place}: has no row for node {missing[0] + 1} of {nodes}")
        return table

    def place_of_node(self, section: str, node: int) -> str:
        """Return where the row stands that `by_node` puts at this index."""
        return self.places_of_nodes(section)[node]

    def places_of_nodes(self, section: str) -> dict[int, str]:
        """Return `place_of_node` for every node."""
        rows = self[section].rows.items()
        return {int(float(text.split()[0])) - 1: self._place_of_line(section, line) for line, text in rows}

    def _place_of_line(self, section: str, line: int) -> str:
        return f"line {line}: {self[section].title or section}"


def parse_entries(text: str) -> Entries:
    """Return the entries of a file. A keyword that we do not know may be a rule, and so is refused."""
    entries = Entries()
    rows: dict[int, str] | None = None
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.upper() == "EOF":
            break
        if not line or line.startswith("#"):
            continue
        if match := _KEYWORD.fullmatch(line):
            keyword = match[1].upper()
            if keyword not in _KNOWN:
                raise InputError(f"line {number}: {shown(keyword)}: this is unknown, or a rule that is not modelled")
            if keyword in entries and keyword != "COMMENT":
                raise InputError(f"line {number}: {keyword} stands twice")
            entries[keyword] = Entry(f"line {number}: {keyword}", match[2].strip('"'), {})
            rows = entries[keyword].rows if keyword.endswith("_SECTION") else None
            if rows is not None and match[2]:
                rows[number] = match[2]
        elif rows is None:
            raise InputError(f"line {number}: {shown(line)} is neither a VRPLIB keyword nor in a section")
        else:
            rows[number] = line
    return entries


def parse_numbers(text: str, place: str) -> Floats:
    """Return the numbers on a line."""
    try:
        numbers = np.array(text.split(), np.float64)
    except ValueError:
        numbers = np.array([np.nan])
    if np.isnan(numbers).any():
        raise InputError(f"{place}: expected numbers, not {shown(text)}")
    return numbers
