"""Weights as people type them and as spreadsheets save them. They are decimals throughout, so that sums are exact."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from instances.formats.cells import has_doubtful_mark, parse_amount, parse_text, without_thousands_marks
from instances.formats.spreadsheet.grid import Cell, Number
from instances.problem.validation import shown

GRAMS = {"g": Decimal(1), "kg": Decimal(1000), "lb": Decimal("453.59237"), "oz": Decimal("28.349523125")}
_SPELLINGS = (
    "g gr gram grams gramm gramme grammes gramos grammi г",  # noqa: RUF001
    "kg kgs kilo kilos kilogram kilograms kilogramm kilogramme kilogrammes кг",
    "lb lbs pound pounds",
    "oz ounce ounces",
)
UNITS = {spelling: spellings.split()[0] for spellings in _SPELLINGS for spelling in spellings.split()}
_NUMBER_AND_WORD = re.compile(r"(.*[\d.,])\s*([^\W\d_]+)\.?", re.DOTALL)
_TRUSTED_DIGITS = 15
_WITH_ONE_MARK = re.compile(r"\d*([.,])\d+")


class TypedWeight(NamedTuple):
    """An amount, and its unit if the cell has one."""

    amount: Decimal
    unit: str | None


def parse_weight(cell: Cell, decimal_marks: Collection[tuple[str | None, str]] = ()) -> TypedWeight:
    """Return the amount in a cell such as 5.5, "5,5 kg" or "750g".

    The mark in "1.250" may be one of thousands. It is read only if `decimal_marks` has it, with the cell's unit.
    """
    number, unit = _split(cell)
    if isinstance(number, str) and has_doubtful_mark(number):
        if (unit, number[-4]) not in decimal_marks:
            choice = f"write {without_thousands_marks(number)} or {number}0"
            raise ValueError(f"{shown(cell)} may have a decimal mark or a thousands mark; {choice}")
        return TypedWeight(Decimal(number.replace(",", ".")), unit)
    if isinstance(number, str):
        number = without_thousands_marks(number)
    # A program that saves 0.1 + 0.2 as 0.30000000000000004 means no more than 0.3.
    return TypedWeight(Decimal(f"{parse_amount(number):.{_TRUSTED_DIGITS}g}"), unit)


def decimal_mark(cell: Cell) -> tuple[str | None, str] | None:
    """Return a cell's unit and its mark, if that can only be a decimal mark, as in "5,5" and "0.750"."""
    if not isinstance(cell, str):
        return None
    worded = _NUMBER_AND_WORD.fullmatch(cell)
    number, unit = (worded[1], UNITS.get(worded[2].lower())) if worded else (cell, None)
    marked = _WITH_ONE_MARK.fullmatch(number)
    return (unit, marked[1]) if marked and not has_doubtful_mark(number) else None


def _split(cell: Cell) -> tuple[Cell, str | None]:
    """Return a cell without its unit, and the unit. That of a workbook's number is in its format."""
    worded = _NUMBER_AND_WORD.fullmatch(parse_text(cell))
    if worded is None:
        return cell, None
    unit = UNITS.get(worded[2].lower())
    if isinstance(cell, Number):
        return cell, unit
    if unit is None:
        raise ValueError(f"{shown(cell)} is not a number, nor a weight in {', '.join(GRAMS)}")
    return worded[1], unit
