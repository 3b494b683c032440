"""The demands of a file's rows, as exact whole numbers of one unit."""

import math
from decimal import Decimal
from typing import NamedTuple

from instances.formats.customer_table import Table
from instances.formats.spreadsheet.grid import SheetRow
from instances.formats.weight_cells import GRAMS, decimal_mark, parse_weight
from instances.problem.limits import MAX_DEMAND
from instances.problem.records import LoadUnit
from instances.runtime.errors import InputError

_MOST_DECIMALS = 3  # a gram, where the unit is the kilogram
_STEP = Decimal(10) ** -_MOST_DECIMALS


class Demands(NamedTuple):
    """A demand for each row of the tables, and a robot's capacity, all in the `unit`."""

    loads: list[int]
    capacity: int
    unit: LoadUnit


class TypedDemand(NamedTuple):
    """A row's demand as it was typed. Its unit is the cell's, or else the title's."""

    table: Table
    row: SheetRow
    amount: Decimal
    unit: str | None

    def fault(self, cause: str) -> InputError:
        """Return an error that names the cell."""
        column = self.table.header.columns.get("demand")
        place = "" if column is None else f", column {self.table.header.name(column)}"
        return InputError(f"{self.table.where(self.row)}{place}: {cause}")


class DemandColumn:
    """Reads the demands of a table. Other cells may tell what the mark in a weight such as "1.250" is."""

    def __init__(self, table: Table) -> None:
        self._table, header = table, table.header
        cells = [row.cell(header.columns["demand"]) for row in table.rows] if "demand" in header.columns else []
        marks = {mark for cell in cells if (mark := decimal_mark(cell))}
        are_weights = header.has_weights or any(unit for unit, _ in marks)
        has_one_mark = len({mark for _, mark in marks}) == 1
        self._decimal_marks = marks if are_weights and has_one_mark else set()

    def read(self, row: SheetRow) -> TypedDemand:
        """Return a row's demand, which is 1 if there is no column."""
        table = self._table
        if "demand" not in table.header.columns:
            return TypedDemand(table, row, Decimal(1), None)
        weight = table.value(row, "demand", lambda cell: parse_weight(cell, self._decimal_marks))
        return TypedDemand(table, row, weight.amount, weight.unit or table.header.weight_unit)


def whole_demands(entries: list[TypedDemand], capacity: float) -> Demands:
    """Return the demands, with the fewest decimals that hold them and the `capacity`, which is in their unit."""
    name, tables = _common_unit(entries), dict.fromkeys(entry.table for entry in entries)
    are_weights = bool(name) or all(table.header.has_weights for table in tables)
    for table in tables:
        if table.header.has_weights and not name:
            title = table.header.name(table.header.columns["demand"])
            table.sheet.warnings.append(f"found no unit of weight in column {title}, so --capacity counts as it does")
    for entry in entries:
        if entry.amount > MAX_DEMAND:
            raise entry.fault(f"{float(entry.amount):g} is over the limit of {MAX_DEMAND:,}")
        if entry.amount % 1 and not are_weights:
            advice = "count in a smaller unit or, if it is a weight, put its unit in the title, such as (kg)"
            raise entry.fault(f"{float(entry.amount):.15g} is not a whole number; {advice}")
    amounts = [_in_unit(entry, name) for entry in entries]
    room = _capacity(capacity, are_weights)
    unit = LoadUnit(name=name, decimals=max(map(_decimals, [*amounts, room])))
    scale = 10**unit.decimals
    for entry, amount in zip(entries, amounts, strict=True):
        if amount * scale > MAX_DEMAND:
            raise entry.fault(f"{float(amount):g} is over the limit of {unit.spell(MAX_DEMAND)}")
    if room * scale > MAX_DEMAND:
        raise InputError(f"capacity: must be at most {unit.spell(MAX_DEMAND)}, not {capacity:,}")
    return Demands([int(amount * scale) for amount in amounts], int(room * scale), unit)


def _common_unit(entries: list[TypedDemand]) -> str:
    """Return the first unit that a title states. Else it is that of the cells, and kilograms if they have several."""
    with_unit = [entry for entry in entries if entry.unit]
    if not with_unit:
        return ""
    first = with_unit[0]
    for entry in entries:
        if entry.amount and not entry.unit:
            other = f"{first.table.where(first.row)} is in {first.unit}"
            raise entry.fault(f"the demand has no unit, but {other}; give the unit in the title, or in every cell")
    titled = [unit for entry in entries if (unit := entry.table.header.weight_unit)]
    if titled:
        return titled[0]
    return "kg" if any(entry.unit != first.unit for entry in with_unit) else str(first.unit)


def _in_unit(entry: TypedDemand, unit: str) -> Decimal:
    """Convert a weight. It is only ever rounded up, so that no robot is given more than it can carry."""
    amount = entry.amount
    if entry.unit and entry.unit != unit:
        amount = amount * GRAMS[entry.unit] / GRAMS[unit]
        entry.table.remark(entry.row, f"converted the weight from {entry.unit} to {unit} in {{}}")
    rounded = math.ceil(amount / _STEP) * _STEP
    if rounded != amount:
        entry.table.remark(entry.row, f"rounded the weight up to {_MOST_DECIMALS} decimals in {{}}")
    return rounded


def _capacity(capacity: float, are_weights: bool) -> Decimal:
    room = Decimal(repr(capacity))
    if room % 1 and not are_weights:
        raise InputError(f"capacity: must be a whole number, since the demands are not weights, not {capacity}")
    if _decimals(room) > _MOST_DECIMALS:
        raise InputError(f"capacity: must have at most {_MOST_DECIMALS} decimals, not {capacity}")
    return room


def _decimals(amount: Decimal) -> int:
    return max(0, -int(amount.normalize().as_tuple().exponent))
