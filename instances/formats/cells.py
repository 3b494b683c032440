"""Numbers and ids as people type them. Where a spelling has two meanings, a ValueError says so."""

import contextlib
import re

from instances.formats.spreadsheet.grid import Cell, Number, Time, Unreadable
from instances.problem.validation import shown

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:e[+-]?\d{{1,2}})?", re.IGNORECASE)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DEGREES = re.compile(
    rf"([+-]?)({_DECIMAL})(?:[°º](?:({_DECIMAL})['\u2032\u2019](?:({_DECIMAL})(?:\"|''|\u2033|\u201d))?)?)?"
)
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e", "---.")
_UNIT_S = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "h": 3600, "hr": 3600, "hour": 3600, "hours": 3600}
_UNIT_S |= dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60)
# #N/A, #DIV/0! and #NAME?, their translations, LibreOffice's Err:502, and a column too narrow for its number.
_ERROR = re.compile(r"#(?:N/[ADB]|NV|[¿¡]?[^\W\d][\w/]*[!?])|Err:\d{3}|#{3,}")
_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")  # how Excel saves a long number to CSV
_EXCEL_DIGITS = 15


class NoUnitError(ValueError):
    """A length of time has a unit neither in its cell nor in its header."""


def unit_seconds(word: str) -> int | None:
    """Return the seconds in a unit of time, or None if the word is not one."""
    return _UNIT_S.get(word.lower())


def is_error(cell: Cell) -> bool:
    """Tell whether a cell is what a spreadsheet shows for a formula that failed, such as #N/A."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell) is not None


def parse_text(cell: Cell) -> str:
    """Return a cell as it shows, unless that is an error, a date or the like."""
    readable = _readable(cell)
    return readable if isinstance(readable, str) else readable.text


def parse_id(cell: Cell) -> str:
    """Return a cell as it shows, unless a spreadsheet has taken it for a number and dropped digits."""
    text = parse_text(cell)
    if _ROUNDED_ID.fullmatch(text) or (isinstance(cell, Number) and abs(cell.value) >= 10**_EXCEL_DIGITS):
        raise ValueError(f"{text} may have lost its last digits in a spreadsheet; format the ids as text")
    return text


def has_doubtful_mark(digits: str) -> bool:
    """Tell whether a number's one mark may be a decimal mark or a thousands mark, as in "1.250"."""
    return _THOUSANDS_OR_DECIMAL.fullmatch(digits) is not None


def without_thousands_marks(digits: str) -> str:
    """Return "1250,5" for "1.250,5". A doubtful mark is taken for one of thousands."""
    grouped = _GROUPED.fullmatch(digits)
    return digits.replace(grouped[1], "") if grouped else digits


def parse_amount(cell: Cell) -> float:
    """Return a number of 0 or more."""
    readable = _readable(cell)
    if isinstance(readable, Number):
        amount = float(f"{readable.value:.{_EXCEL_DIGITS}g}")  # so that =0.1*30 is 3
    else:
        text = _plain(readable)
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{shown(cell)} is not a number")
        if has_doubtful_mark(text):
            raise ValueError(f"{shown(cell)} may have a decimal mark or a thousands mark; write it without either")
        amount = _decimal(text)
    if not 0 <= amount < 1e100:
        raise ValueError(f"{amount:g} is {'negative' if amount < 0 else 'too large'}")
    return amount


def parse_degrees(cell: Cell, hemispheres: str) -> float:
    """Return a latitude (`hemispheres` "NS") or a longitude ("EW"), from decimal degrees or from 23°33'S."""
    readable = _readable(cell)
    if isinstance(readable, Number):
        return float(readable.value)
    text = _plain(readable).upper()
    if _NUMBER.fullmatch(text):
        return _decimal(text)
    letters = re.findall("[A-Z]", text)
    match = _DEGREES.fullmatch(text.strip(hemispheres))
    if match is None or len(letters) + bool(match[1]) > 1:
        raise ValueError(f"{shown(cell)} is not a number of degrees")
    whole, minutes, seconds = (_decimal(part or "0") for part in match.groups()[1:])
    if minutes > 60 or seconds > 60:  # 60 itself comes of rounding
        raise ValueError(f"{shown(cell)} has more than 60 minutes or seconds")
    degrees = whole + minutes / 60 + seconds / 3600
    return -degrees if match[1] == "-" or letters == [hemispheres[1]] else degrees


def as_degrees(cell: Cell) -> float | None:
    """Return a latitude or a longitude, or None if the cell is neither."""
    for hemispheres in ("NS", "EW"):
        with contextlib.suppress(ValueError):
            return parse_degrees(cell, hemispheres)
    return None


def parse_duration(cell: Cell, column_unit_s: int | None) -> int:
    """Return whole seconds, from H:MM:SS or from a number whose unit is in the cell or in the column's header."""
    if isinstance(cell, Time) and cell.seconds is not None:
        return cell.seconds
    text = cell.text if isinstance(cell, Time) else parse_text(cell)
    if clock := re.fullmatch(r"(\d{1,9}):([0-5]\d):([0-5]\d)", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    if ":" in text:
        raise ValueError(f"{shown(text)} may be hours and minutes or minutes and seconds; write H:MM:SS")
    unit_s = column_unit_s
    if (worded := re.fullmatch(r"(.*\d)\s*([A-Za-z]+)\.?", text)) and unit_seconds(worded[2]):
        unit_s = unit_seconds(worded[2])
        cell = cell if isinstance(cell, Number) else worded[1]
    amount = parse_amount(cell)
    if amount == 0:
        return 0
    if unit_s is None:
        raise NoUnitError(f"{amount:g} has no unit")
    if round(amount * unit_s) == 0:
        raise ValueError(f"{amount:g} comes to less than a second; is it a time that has lost its format?")
    return round(amount * unit_s)


def _readable(cell: Cell) -> str | Number:
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if isinstance(cell, Time):
        raise ValueError(f"the cell holds a time, {cell.text}; format it as text or a number, and type it again")
    if cell == "":
        raise ValueError("the cell is empty")
    if is_error(cell):
        raise ValueError(f"the cell holds the error {cell}")
    return cell


def _plain(text: str) -> str:
    """Return text with plain signs, and without spaces other than those between two numbers."""
    text = text.lstrip("'").translate(_PLAIN_SIGNS)
    return re.sub(r"(?<!\d)\s+|\s+(?!\d)|\s(?=\d{3}\b)", "", text)


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
