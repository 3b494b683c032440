"""Numbers as people type them. Where a spelling has two meanings, a ValueError says so."""

import re

from instances.formats.spreadsheet import Cell

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:e[+-]?\d{{1,2}})?", re.IGNORECASE)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DEGREES = re.compile(
    rf"([+-]?)({_DECIMAL})(?:[°º](?:({_DECIMAL})['\u2032\u2019](?:({_DECIMAL})(?:\"|''|\u2033|\u201d))?)?)?"
)
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e", "---.")
_UNIT_S = {"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "h": 3600, "hr": 3600, "hour": 3600, "hours": 3600}
_UNIT_S |= dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60)


def unit_seconds(word: str) -> int | None:
    """Return the seconds in a unit of time, or None if the word is not one."""
    return _UNIT_S.get(word.lower())


def parse_amount(cell: Cell) -> float:
    """Return a number of 0 or more."""
    if isinstance(cell, str):
        text = _plain(cell)
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{cell!r} is not a number")
        if _THOUSANDS_OR_DECIMAL.fullmatch(text):
            raise ValueError(f"{cell!r} may have a decimal mark or a thousands mark; write it without either")
        cell = _decimal(text)
    if not 0 <= cell < 1e100:
        raise ValueError(f"{cell:g} is {'negative' if cell < 0 else 'too large'}")
    return cell


def parse_degrees(cell: Cell, hemispheres: str) -> float:
    """Return a latitude (`hemispheres` "NS") or a longitude ("EW"), from decimal degrees or from 23°33'S."""
    if not isinstance(cell, str):
        return float(cell)
    text = _plain(cell).upper()
    if _NUMBER.fullmatch(text):
        return _decimal(text)
    letters = re.findall("[A-Z]", text)
    match = _DEGREES.fullmatch(text.strip(hemispheres))
    if match is None or len(letters) + bool(match[1]) > 1:
        raise ValueError(f"{cell!r} is not a number of degrees")
    degrees = sum(_decimal(part) / 60**k for k, part in enumerate(match.groups()[1:]) if part)
    return -degrees if match[1] == "-" or letters == [hemispheres[1]] else degrees


def parse_duration(cell: Cell, column_unit_s: int | None) -> int:
    """Return whole seconds, from H:MM:SS or from a number whose unit is in the cell or in the column's header."""
    unit_s = column_unit_s
    if isinstance(cell, str):
        if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", cell):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        if ":" in cell:
            raise ValueError(f"{cell!r} may be hours and minutes or minutes and seconds; write H:MM:SS")
        if (worded := re.fullmatch(r"(.*\d)\s*([A-Za-z]+)\.?", cell)) and unit_seconds(worded[2]):
            cell, unit_s = worded[1], unit_seconds(worded[2])
    amount = parse_amount(cell)
    if unit_s is None and amount:
        raise ValueError(f"{amount:g} has no unit; call the column service_min or service_s")
    return round(amount * (unit_s or 0))


def _plain(text: str) -> str:
    """Return text with plain signs, and without spaces other than those between two numbers."""
    text = text.lstrip("'").translate(_PLAIN_SIGNS)
    return re.sub(r"(?<!\d)\s+|\s+(?!\d)|\s(?=\d{3}\b)", "", text)


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
