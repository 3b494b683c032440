"""Customers from a spreadsheet."""

import itertools
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from instances.errors import InputError
from instances.formats.cells import parse_amount, parse_degrees, parse_duration, unit_seconds
from instances.formats.spreadsheet import Cell, Rows, readings
from instances.limits import MAX_CUSTOMERS, MAX_DEMAND, MAX_SECONDS
from instances.model import Customer

MAX_TITLE_ROWS = 50

# Headers without case, accents, spaces, punctuation or units. Of two for one field, the earlier here counts.
_HEADERS = {
    "id": "id customerid clientid customerno customernumber orderid orderno code ref reference",
    "name": "name customername clientname customer client label address",
    "lat": "lat latitude latitud latitudine breitengrad y",
    "lon": "lon lng long longitude longitud longitudine langengrad x",
    "demand": "demand demanda quantity qty parcels packages load units",
    "service": "service servicetime serviceduration stoptime dwell dwelltime duration",
}
_FIELD = {word: (name, rank) for name, words in _HEADERS.items() for rank, word in enumerate(words.split())}

Value = TypeVar("Value")


@dataclass
class CustomerSheet:
    """The customers of a sheet, the file and row of each for messages, and what was assumed in reading them."""

    customers: list[Customer] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_customers(path: Path, encoding: str | None = None) -> CustomerSheet:
    """Read the first table of a CSV or xlsx file that has a latitude and a longitude column."""
    for source, rows in readings(path, encoding):
        for number, header in enumerate(itertools.islice(rows, MAX_TITLE_ROWS + 1), 1):
            if {"lat", "lon"} <= {_meaning(str(title))[0] for title in header}:
                return _Table(source, number, list(map(str, header))).read(rows)
    raise InputError(
        f"{path}: no header with a latitude and a longitude column in the first {MAX_TITLE_ROWS + 1} rows. "
        "Name the columns id, lat, lon, demand and service_min"
    )


def _meaning(title: str) -> tuple[str | None, int, int | None]:
    """Return a header's field, its rank among that field's headers, and the seconds in its unit of time."""
    plain = unicodedata.normalize("NFKD", title[:200]).encode("ascii", "ignore").decode().lower()
    bare, *remarks = re.split(r"[(\[]", plain)
    name = "".join(re.findall("[a-z0-9]+", bare))
    if name in _FIELD:
        units = map(unit_seconds, re.findall("[a-z]+", " ".join(remarks)))
        return *_FIELD[name], next(filter(None, units), None)
    for stem, (meaning, rank) in _FIELD.items():
        rest = name.removeprefix(stem)
        if meaning == "service" and rest != name and (unit_s := unit_seconds(rest.removeprefix("in"))):
            return meaning, rank, unit_s
        if meaning in ("lat", "lon") and rest != name and rest in ("deg", "degrees", "dd", "wgs84"):
            return meaning, rank, None
    return None, 0, None


class _Table:
    """The rows under one header."""

    def __init__(self, source: str, header_row: int, titles: list[str]) -> None:
        self.source, self.header_row, self.titles = source, header_row, titles
        self.columns: dict[str, int] = {}
        meanings = list(map(_meaning, titles))
        for column in sorted(range(len(titles)), key=lambda column: meanings[column][1]):
            if (name := meanings[column][0]) is None:
                continue
            first = self.columns.setdefault(name, column)
            if first != column and meanings[first][1] == meanings[column][1]:
                raise InputError(
                    f"{source}, row {header_row}: both {titles[first]!r} and {titles[column]!r} give the {name}"
                )
        self.unit_s = meanings[self.columns["service"]][2] if "service" in self.columns else None

    def read(self, rows: Rows) -> CustomerSheet:
        sheet = CustomerSheet(warnings=self._assumptions())
        row_of: dict[str, int] = {}
        for number, row in enumerate(rows, self.header_row + 1):
            filled = [cell for cell in row if cell != ""]
            if not filled or filled == [title for title in self.titles if title]:
                continue
            where = f"{self.source}, row {number}"
            cells = {name: row[column] if column < len(row) else "" for name, column in self.columns.items()}
            if cells["lat"] == cells["lon"] == "" and re.match(
                r"(?i)#|(sub|grand )?totals?\W*$|sum\W*$", str(filled[0])
            ):
                sheet.warnings.append(f"{where}: skipped {filled[0]!r}, which is not a customer")
                continue
            if any(cell != "" for cell in row[len(self.titles) :]):
                raise InputError(f"{where}: more cells than the header has; put quotes round values with a separator")
            if len(sheet.customers) == MAX_CUSTOMERS:
                raise InputError(f"{self.source}: more than the limit of {MAX_CUSTOMERS:,} customers")
            customer = self._customer(cells, where, len(sheet.customers) + 1)
            if row_of.setdefault(customer.id, number) != number:
                raise InputError(f"{where}: the id {customer.id!r} is already used in row {row_of[customer.id]}")
            sheet.customers.append(customer)
            sheet.origins.append(where)
        if not sheet.customers:
            raise InputError(f"{self.source}: no customers under the header in row {self.header_row}")
        return sheet

    def _assumptions(self) -> list[str]:
        notes = []
        if ignored := [repr(title) for k, title in enumerate(self.titles) if title and k not in self.columns.values()]:
            notes.append(f"ignored the columns {', '.join(ignored)}")
        defaults = {"id": "customers are numbered from 1", "demand": "each demand is 1", "service": "serving takes 0 s"}
        notes += [f"no {name} column, so {what}" for name, what in defaults.items() if name not in self.columns]
        return [f"{self.source}: {note}" for note in notes]

    def _customer(self, cells: dict[str, Cell], where: str, position: int) -> Customer:
        def value(name: str, parse: Callable[[Cell], Value], default: Cell = "") -> Value:
            cell = cells.get(name, default)
            try:
                if cell == "":
                    raise ValueError("the cell is empty")
                return parse(cell)
            except ValueError as error:
                raise InputError(f"{where}, column {self.titles[self.columns[name]]!r}: {error}") from None

        lat = value("lat", lambda cell: parse_degrees(cell, "NS"))
        lon = value("lon", lambda cell: parse_degrees(cell, "EW"))
        if abs(lat) > 90 or abs(lon) > 180:
            swapped = abs(lat) <= 180 and abs(lon) <= 90
            hint = "they look swapped" if swapped else "they must be in degrees; is a decimal mark lost?"
            raise InputError(f"{where}: latitude {lat:.10g} and longitude {lon:.10g} are not on Earth: {hint}")
        return Customer(
            id=value("id", _text, position),
            name=_text(cells.get("name", "")) or None,
            lat=lat,
            lon=lon,
            demand=value("demand", lambda cell: _whole(parse_amount(cell), MAX_DEMAND), 1),
            service_s=value("service", lambda cell: _whole(parse_duration(cell, self.unit_s), MAX_SECONDS), 0),
        )


def _text(cell: Cell) -> str:
    return (
        unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        if isinstance(cell, str)
        else str(cell).removesuffix(".0")
    )


def _whole(amount: float, limit: int) -> int:
    if amount > limit:
        raise ValueError(f"{amount:g} is over the limit of {limit:,}")
    if amount != int(amount):
        raise ValueError(f"{amount:g} is not a whole number; count in a smaller unit")
    return int(amount)
