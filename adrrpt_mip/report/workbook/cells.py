"""Values as cells of a workbook: text that stays text, and times, dates and amounts that can be calculated with."""

import datetime
import re
from typing import Any, NamedTuple

from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

from adrrpt_mip.simulation.summary import percent
from instances.formats.times_of_day import DAY_S
from instances.problem.records import LoadUnit

Value = str | float | datetime.date | None

# Number formats. The brackets let hours go past 24, as they do in the timetable.
TEXT, COUNT, NUMBER = "General", "#,##0", "0"
CLOCK, SPAN, DATE = "[hh]:mm:ss", "[h]:mm:ss", "yyyy-mm-dd"
MONEY, SHARE, KILOMETRES, DEGREES = "#,##0.00", "0.0%", "#,##0.0", "0.000000"

_MOST_UTF16_UNITS = 32_767  # in one cell
_CUT = "… [cut here: a cell holds no more]"
_NOT_IN_A_CELL = re.compile("[\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")
_READ_AS_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel shows _x0041_ as A
_FIRST_DATE = datetime.date(1900, 3, 1)  # spreadsheet programs disagree on earlier ones


class Look(NamedTuple):
    """How a cell is shown. Under `CLOCK` and `SPAN`, its value is given in seconds."""

    number_format: str = TEXT
    bold: bool = False
    shaded: bool = False
    ruled: bool = False
    align: str | None = None
    indent: int = 0


class Cells:
    """Makes the cells of one sheet."""

    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        self._styles: dict[tuple[Look, bool], Any] = {}

    def make(self, value: Value, look: Look) -> Cell:
        """Return a cell. No text becomes a formula, a number or an error code, even once it is edited."""
        if isinstance(value, datetime.date) and value < _FIRST_DATE:
            value = value.isoformat()
        if isinstance(value, int | float) and look.number_format in (CLOCK, SPAN):
            value = value / DAY_S
        if isinstance(value, float) and look.number_format == SHARE and percent(value).startswith(("<", ">")):
            look = look._replace(number_format=f'"{percent(value)}"')  # only none and all may read as 0% and 100%
        cell = WriteOnlyCell(self._sheet)
        cell._style = self._style(look, isinstance(value, str))  # type: ignore[attr-defined]
        if isinstance(value, str):
            cell.value = storable(value) or None
            cell.data_type = "s" if value else "n"
        else:
            cell.value = value
        return cell

    def _style(self, look: Look, is_text: bool) -> Any:
        """Cells share their style, since to look one up takes longer than all else that is done with a cell."""
        if (look, is_text) not in self._styles:
            model = WriteOnlyCell(self._sheet)
            model.number_format = look.number_format
            model.quotePrefix = is_text
            model.font = Font(name="Calibri", size=11, bold=look.bold)
            model.alignment = Alignment(look.align, "top", wrap_text=is_text, indent=look.indent)
            if look.shaded:
                model.fill = PatternFill("solid", fgColor="E3E9F0")
            if look.ruled:
                model.border = Border(bottom=Side("thin", color="C8C8C8"))
            self._styles[look, is_text] = model._style  # type: ignore[attr-defined]
        return self._styles[look, is_text]


def storable(text: str) -> str:
    """Return text with the characters that XML cannot hold spelt out, and visibly cut if no cell can hold it."""
    text = text.replace("\r\n", "\n")
    text = _NOT_IN_A_CELL.sub(lambda found: ascii(found[0])[1:-1], text)
    text = _READ_AS_AN_ESCAPE.sub("_x005F_", text)
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _MOST_UTF16_UNITS:
        return text
    kept = units[: 2 * (_MOST_UTF16_UNITS - len(_CUT))]
    return kept.decode("utf-16-le", errors="ignore") + _CUT  # the cut may fall within a pair of units


def load_format(unit: LoadUnit) -> str:
    """Return the number format of loads in the user's unit."""
    return f"{COUNT}.{'0' * unit.decimals}" if unit.decimals else COUNT
