"""Customers from a spreadsheet."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from instances.formats.cells import parse_degrees, parse_duration, parse_id, parse_text
from instances.formats.customer_columns import TIME_FIELDS, parse_choices
from instances.formats.customer_demands import DemandColumn, TypedDemand, whole_demands
from instances.formats.customer_sheets import find_tables
from instances.formats.customer_table import Table
from instances.formats.customer_times import Day, Times, read_times
from instances.formats.price_cells import parse_price
from instances.formats.spreadsheet import read_sheets
from instances.formats.spreadsheet.grid import SheetRow, text_of
from instances.problem.limits import MAX_CUSTOMERS, MAX_SECONDS
from instances.problem.model import Customer
from instances.problem.records import LoadUnit
from instances.problem.validation import shown
from instances.runtime.errors import InputError

_LONG_SERVICE_S = 3600  # more than this is likelier a wrong unit than a delivery


@dataclass
class CustomerSheet:
    """The customers of a file, and what was assumed in reading them. The first lists have an item for each customer."""

    customers: list[Customer] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)  # the file and row, for messages
    position_columns: list[str] = field(default_factory=list)  # the titles of latitude and longitude, for messages
    warnings: list[str] = field(default_factory=list)
    time_columns: dict[str, list[str]] = field(default_factory=dict)  # the titles that were read, by field
    price_columns: list[str] = field(default_factory=list)  # the titles that gave the courier's prices
    never_open: dict[str, str] = field(default_factory=dict)  # by id, why no service can begin within the day
    deadlines: dict[str, int] = field(default_factory=dict)  # by id, when the service must end; the windows keep them
    customer_numbers: dict[str, str] = field(default_factory=dict)  # by id, whose order it is, if rows are orders
    demand_columns: list[str] = field(default_factory=list)  # the titles that gave the demands
    load_unit: LoadUnit = field(default_factory=LoadUnit)
    capacity: int = 0  # in that unit


def read_customers(
    path: Path,
    day: Day,
    encoding: str | None = None,
    sheets: str | Iterable[str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    *,
    capacity: float = 0,
    as_orders: bool = False,
) -> CustomerSheet:
    """Read the customers of a CSV or xlsx file. `import_city` documents the arguments.

    With `as_orders`, a column of customer numbers tells whose order a row is, and another gives its id if one can.
    """
    choices = parse_choices(columns)
    titles = sheets if isinstance(sheets, Iterable) and not isinstance(sheets, str) else [sheets]
    picked = [str(title) for title in titles if title is not None]
    tables, warnings = find_tables(path, read_sheets(path, encoding), picked, choices)
    count = sum(len(table.rows) for table in tables)
    if count == 0:
        raise InputError(f"{tables[0].sheet.source}: no customers under the header in row {tables[0].header.number}")
    if count > MAX_CUSTOMERS:
        raise InputError(f"{path}: more than the limit of {MAX_CUSTOMERS:,} customers")
    if as_orders:
        for table in tables:
            _set_customer_numbers_apart(table)
    _choose_id_column(tables)
    _check_currencies(tables)
    positions, typed = _positions_and_demands(tables)
    demands = whole_demands(typed, capacity)

    found = CustomerSheet(warnings=warnings, load_unit=demands.unit, capacity=demands.capacity)
    first_use: dict[str, tuple[Table, SheetRow]] = {}
    for table in tables:
        position_columns = _position_columns(table)
        for row in table.rows:
            k = len(found.customers)
            customer, times = _customer(table, row, day, positions[k], demands.loads[k], number=k + 1)
            if customer.id in first_use:
                raise _used_twice(customer.id, table, row, *first_use[customer.id])
            first_use[customer.id] = table, row
            found.customers.append(customer)
            if times.why_never:
                found.never_open[customer.id] = times.why_never
            if times.deadline is not None:
                found.deadlines[customer.id] = times.deadline
            if _shown_in(table, row, "customer_no"):
                found.customer_numbers[customer.id] = table.value(row, "customer_no", parse_id)
            found.origins.append(table.where(row))
            found.position_columns.append(position_columns)
        _note_titles(table, found)
        _remark_on_hashes(table)
        found.warnings += table.warnings()
    return found


def _positions_and_demands(tables: list[Table]) -> tuple[list[tuple[float, float]], list[TypedDemand]]:
    """Read a row's position before its demand, since a row that is no customer is best told by its lack of one."""
    positions, demands = [], []
    for table in tables:
        column = DemandColumn(table)
        for row in table.rows:
            positions.append(_position(table, row))
            demands.append(column.read(row))
    return positions, demands


def _note_titles(table: Table, found: CustomerSheet) -> None:
    for name in TIME_FIELDS:
        if name in table.header.columns:
            found.time_columns.setdefault(name, []).append(_title(table, name))
    for name, titles in (("skip_price", found.price_columns), ("demand", found.demand_columns)):
        if name in table.header.columns:
            titles.append(_title(table, name))


def _set_customer_numbers_apart(table: Table) -> None:
    """Keep them from being the ids of the orders, even on a day when no customer has two."""
    header = table.header
    if numbers := header.customer_number_columns():
        header.columns["customer_no"] = numbers[0]
        if others := [column for column in header.candidates.get("id", ()) if column not in numbers]:
            header.candidates["id"] = others
            header.columns["id"] = others[0]


def _choose_id_column(tables: list[Table]) -> None:
    """Take the first column that tells all rows apart: where a customer has two orders, it is the order's."""
    options = [table.header.id_columns() for table in tables]
    for title in options[0]:
        if any(title not in columns for columns in options):
            continue
        chosen = [(table, columns[title]) for table, columns in zip(tables, options, strict=True)]
        ids = [text_of(row.cell(column)) for table, column in chosen for row in table.rows]
        if all(ids) and len(set(ids)) == len(ids):
            for table, column in chosen:
                table.header.columns["id"] = column
            return


def _check_currencies(tables: list[Table]) -> None:
    """Refuse prices in two currencies, which could not be added up."""
    first_in: dict[str, str] = {}
    for table in (table for table in tables if "skip_price" in table.header.columns):
        for row in table.rows:
            price = table.value(row, "skip_price", parse_price)
            if price and price.currency:
                first_in.setdefault(price.currency, f"{shown(_shown_in(table, row, 'skip_price'))} of row {row.number}")
            if len(first_in) > 1:
                cause = "{} and {} are in different currencies; give all prices in one".format(*first_in.values())
                raise InputError(f"{table.where(row)}, column {_title(table, 'skip_price')}: {cause}")


def _used_twice(customer_id: str, table: Table, row: SheetRow, first_table: Table, first_row: SheetRow) -> InputError:
    sheet = "" if first_table is table else f" of sheet {first_table.sheet.title!r}"
    column = table.header.columns.get("id")
    origin = "from numbering the rows" if column is None else f"from column {table.header.name(column)}"
    return InputError(
        f"{table.where(row)}: the id {shown(customer_id)} is already used in row {first_row.number}{sheet}. "
        f"The ids come {origin}; --column id=TITLE takes another, and --column id= numbers the rows"
    )


def _customer(
    table: Table, row: SheetRow, day: Day, position: tuple[float, float], demand: int, number: int
) -> tuple[Customer, Times]:
    """Return a row's customer, and what its columns of times say."""
    columns, unit_s = table.header.columns, table.header.service_unit_s
    lat, lon = position
    customer_id, service_s = str(number), 0
    if "id" in columns:
        customer_id = table.value(row, "id", parse_id)
    if "service" in columns:
        service_s = table.value(row, "service", lambda cell: _within_limit(parse_duration(cell, unit_s)))
    if service_s > _LONG_SERVICE_S:
        table.remark(
            row, f"serving takes over an hour in {{}} of column {_title(table, 'service')}; is the unit right?"
        )
    if any(columns.get(name) in row.merged for name in ("name", "address", "lat", "lon")):
        table.remark(row, "gave {} the name or position of a merged cell above")
    if any(columns.get(name) in row.merged for name in TIME_FIELDS):
        table.remark(row, "gave {} the times of a merged cell above")
    times = read_times(table, row, service_s, day)
    price = table.value(row, "skip_price", parse_price) if "skip_price" in columns else None
    customer = Customer(
        id=customer_id,
        name=_label(table, row, "name"),
        lat=lat,
        lon=lon,
        demand=demand,
        service_s=service_s,
        windows=times.windows,
        skip_price=price.amount if price else None,
        address=_label(table, row, "address"),
    )
    return customer, times


def _position(table: Table, row: SheetRow) -> tuple[float, float]:
    try:
        lat = table.value(row, "lat", lambda cell: parse_degrees(cell, "NS"))
        lon = table.value(row, "lon", lambda cell: parse_degrees(cell, "EW"))
    except InputError as error:
        who = _shown_in(table, row, "id") or _shown_in(table, row, "name")
        has_numbers = any(re.search(r"\d", _shown_in(table, row, name)) for name in ("lat", "lon", "demand"))
        advice = "" if has_numbers else "; if the row holds a note or units, delete it"
        raise InputError(f"{error}. So {shown(who) if who else 'the row'} has no position{advice}") from None
    if abs(lat) > 90 or abs(lon) > 180:
        swapped = abs(lat) <= 180 and abs(lon) <= 90
        hint = "they look swapped" if swapped else "they must be in degrees, not metres; or is a decimal mark lost?"
        position = f"latitude {lat:.10g} and longitude {lon:.10g}, in {_position_columns(table)},"
        raise InputError(f"{table.where(row)}: {position} are not on Earth: {hint}")
    return lat, lon


def _label(table: Table, row: SheetRow, name: str) -> str | None:
    """Return the name or the address, if any. No plan depends on it, so a bad one is a warning."""
    if not _shown_in(table, row, name):
        return None
    try:
        return parse_text(row.cell(table.header.columns[name]))
    except ValueError:
        lacking = "a name" if name == "name" else "an address"
        cause = f"column {_title(table, name)} holds an error, a date or the like"
        table.remark(row, f"left {{}} without {lacking}, as {cause}")
        return None


def _remark_on_hashes(table: Table) -> None:
    """Point out the ids that start with # among others that don't: they may be rows that were commented out."""
    marked = [row for row in table.rows if text_of(row.cell(0)).startswith("#")]
    if len(marked) < len(table.rows):
        for row in marked:
            table.remark(row, "read {} starting with # like any other; to leave such rows out, delete them")


def _shown_in(table: Table, row: SheetRow, name: str) -> str:
    return text_of(row.cell(table.header.columns[name])) if name in table.header.columns else ""


def _title(table: Table, name: str) -> str:
    return table.header.name(table.header.columns[name])


def _position_columns(table: Table) -> str:
    return f"columns {_title(table, 'lat')} and {_title(table, 'lon')}"


def _within_limit(seconds: int) -> int:
    if seconds > MAX_SECONDS:
        raise ValueError(f"{seconds:g} is over the limit of {MAX_SECONDS:,}")
    return seconds
