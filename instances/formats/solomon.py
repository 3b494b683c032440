"""Solomon's text format for the VRP with time windows, which Gehring and Homberger's sets use too.

A file is turned into the entries that a VRPLIB file with the same data would have, so the two are read by one code.
"""

import re

from instances.formats.vrplib_entries import Entries, Entry, parse_numbers
from instances.problem.validation import shown
from instances.runtime.errors import InputError

_TITLES = ("CUST NO.", "XCOORD.", "YCOORD.", "DEMAND", "READY TIME", "DUE DATE", "SERVICE TIME")
_SECTIONS = {  # the columns of each
    "NODE_COORD_SECTION": slice(1, 3),
    "DEMAND_SECTION": slice(3, 4),
    "TIME_WINDOW_SECTION": slice(4, 6),
    "SERVICE_TIME_SECTION": slice(6, 7),
}
_HEADER = re.compile(r"\s*CUST[\s.]*NO\b", re.IGNORECASE)
_FLEET = re.compile(r"VEHICLES? NUMBER (?:CAPACITY (\S+)|(\S+) CAPACITY) (\S+)(?: CUSTOMERS?)?", re.IGNORECASE)
_HEAD_CHARACTERS = 10_000

_Line = tuple[int, str]  # its number and its text


def is_solomon(text: str) -> bool:
    """Tell whether a file has the header of Solomon's table of customers."""
    return any(map(_HEADER.match, text[:_HEAD_CHARACTERS].splitlines()))


def solomon_entries(text: str) -> Entries:
    """Return the entries of a file that `is_solomon`."""
    lines = [(number, line) for number, line in enumerate(map(str.strip, text.splitlines()), 1) if line]
    header = next(k for k, (_, line) in enumerate(lines) if _HEADER.match(line))
    entries = _head(lines[:header])
    number, titles = lines[header]
    if _letters(titles) != _letters("".join(_TITLES)):
        cause = f"the columns must be {', '.join(_TITLES)}; any other may be a rule that is not modelled"
        raise InputError(f"line {number}: {cause}. They are {' '.join(titles.split())[:200]!r}")
    rows = _rows(lines[header + 1 :])
    place = f"line {number}: CUSTOMER"
    entries["DIMENSION"] = Entry(place, str(len(rows)), {})
    entries["EDGE_WEIGHT_TYPE"] = Entry(place, "EUC_2D", {})
    for section, columns in _SECTIONS.items():
        # VRPLIB counts its nodes from 1.
        cells = {line: " ".join([str(int(float(row[0])) + 1), *row[columns]]) for line, row in rows.items()}
        entries[section] = Entry(place, "", cells, title=" and ".join(_TITLES[columns]))
    return entries


def _head(lines: list[_Line]) -> Entries:
    """Return the name and the fleet, from the lines above the table."""
    entries = Entries()
    first = next((k for k, (_, line) in enumerate(lines) if line.upper().startswith("VEHICLE")), None)
    if first is None:
        raise InputError("the VEHICLE block is missing, which gives the NUMBER of vehicles and their CAPACITY")
    if first > 1:
        raise InputError(f"line {lines[1][0]}: only a name may stand above VEHICLE, not {shown(lines[1][1])}")
    if first == 1:
        entries["NAME"] = Entry(f"line {lines[0][0]}", lines[0][1], {})
    place = f"line {lines[first][0]}: VEHICLE"
    block = " ".join(word for _, line in lines[first:] for word in line.split())
    fleet = _FLEET.fullmatch(block)
    if fleet is None:
        cause = "needs a NUMBER and a CAPACITY, and anything else may be a rule that is not modelled"
        raise InputError(f"{place}: {cause}. It has {block[:200]!r}")
    entries["VEHICLES"] = Entry(f"{place} NUMBER", fleet[1] or fleet[2], {})
    entries["CAPACITY"] = Entry(f"{place} CAPACITY", fleet[3], {})
    return entries


def _rows(lines: list[_Line]) -> dict[int, list[str]]:
    """Return the cells of the table, by line number."""
    if lines and lines[-1][1].upper() == "EOF":
        lines = lines[:-1]
    unseen = set(range(len(lines)))
    for number, line in lines:
        row = parse_numbers(line, f"line {number}")
        if len(row) != len(_TITLES):
            raise InputError(f"line {number}: has {len(row)} numbers, but there are {len(_TITLES)} columns")
        if row[0] not in unseen:
            cause = f"{row[0]:g} stands twice, or is not in 0 (the depot) to {len(lines) - 1}"
            raise InputError(f"line {number}: CUST NO.: {cause}")
        unseen.remove(row[0])
    return {number: line.split() for number, line in lines}


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.upper()))
