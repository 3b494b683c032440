"""Sheets, rows and cells, with what a person who looks at them would see."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

MAX_SHEET_BYTES = 50_000_000  # unpacked
MAX_SHEET_ROWS = 1_048_576  # empty ones included: all that Excel has
MAX_SHEET_COLUMNS = 500  # further columns of a workbook are not read

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"  # they come along when files are joined or text is pasted


@dataclass(frozen=True)
class Number:
    """A workbook's number, and its text under the cell's format, such as 7 and "C-007"."""

    value: float
    text: str


@dataclass(frozen=True)
class Time:
    """A workbook's time. It has no `seconds` if it shows as "5:00", which Excel takes for hours whatever was meant."""

    seconds: int | None
    text: str
    as_moment: str = ""  # as one would type it, if it may be a time of day


@dataclass(frozen=True)
class Unreadable:
    """A cell that is neither text nor a number, such as a date. The `cause` is a message for whoever needs it."""

    cause: str
    text: str
    as_moment: str = ""  # as one would type it, if it is a date or a time of day


Cell = str | Number | Time | Unreadable


@dataclass
class SheetRow:
    """A row that is not empty, numbered as a spreadsheet would show it."""

    number: int
    cells: list[Cell]
    hidden: bool = False
    struck_through: bool = False
    stray_quote: bool = False
    spans_lines: bool = False  # of a CSV file
    merged: dict[int, str] = field(default_factory=dict)  # the columns that repeat a merged cell above, and its range

    def cell(self, column: int) -> Cell:
        """Return a cell, which is empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def texts(self) -> list[str]:
        """The cells as they show."""
        return [text_of(cell) for cell in self.cells]


@dataclass
class Sheet:
    """Rows that can be gone through once. Text has a `separator`, and a workbook's sheet has a `title`."""

    source: str  # for messages
    rows: Iterator[SheetRow]
    separator: str | None = None
    title: str = ""
    hidden: bool = False
    hidden_columns: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    """Return a cell as it shows."""
    return cell if isinstance(cell, str) else cell.text


def clean(text: str) -> str:
    """Return text without the differences that nobody can see."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip().strip(_INVISIBLE).strip()


def column_letters(column: int) -> str:
    """Return "A" for column 0, and "AA" for column 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
