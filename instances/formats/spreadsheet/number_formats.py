"""What a workbook's numbers, times and dates mean under their formats (ECMA-376, part 1, 18.8.31)."""

import datetime
import functools
import math
import re

from instances.formats.spreadsheet.grid import Cell, Number, Time, Unreadable
from instances.problem.clock import format_clock

# Quoted text, an escaped or a padding character, a remark in brackets, the word General, or any one character.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_DIGITS = ("0", "#", "?")
_GENERAL = ("general", "@")


def number_cell(value: float, number_format: str) -> Cell:
    """Return a number with its text. The text has the format's zeros and words, but is never rounded."""
    if not abs(value) < 1e300:
        return Unreadable("the number is too large", "#NUM!")
    plain = str(value).removesuffix(".0")
    if number_format == "General":
        return Number(value, plain)
    tokens = _tokens(number_format)
    if "%" in tokens:
        text = f"{100 * value:g}%"
        return Unreadable(f"{text} is a percentage; format the cell as a plain number", text)
    slots = [k for k, token in enumerate(tokens) if token in _DIGITS or token.lower() in _GENERAL]
    is_conditional = any(token.startswith(("[<", "[>", "[=")) for token in tokens)
    if not slots or value < 0 or is_conditional:
        return Number(value, plain)
    before, mask, after = tokens[: slots[0]], tokens[slots[0] : slots[-1] + 1], tokens[slots[-1] + 1 :]
    digits = _fill(mask, value) or plain
    return Number(value, "".join([*map(_literal, before), digits, *map(_literal, after)]).strip())


def time_cell(value: datetime.date | datetime.time | datetime.timedelta, number_format: str) -> Cell:
    """Return a length of time, or else why the cell is not one."""
    if isinstance(value, datetime.date):
        text = f"{value:%Y-%m-%d}"
        cause = f"the cell holds a date, {text}; format it as text or a number, and type it again"
        return Unreadable(cause, text, _with_time(value))
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    seconds = round(value.total_seconds())
    text = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    codes = "".join(token for token in _tokens(number_format) if re.fullmatch(r"(?i).|\[(h+|m+|s+)\]", token)).lower()
    if seconds < 0:
        return Unreadable("the cell holds a negative time", "#####")
    padded = text.zfill(len("HH:MM:SS"))  # the leading zero says that 03:00 is at night
    if "am/pm" in codes or "a/p" in codes:
        cause = f"the cell holds a time of day, {text}; format it as a number, and type it again"
        return Unreadable(cause, text, padded)
    as_moment = padded if "hh" in codes else text if "h" in codes else ""
    if "h" in codes and "s" not in codes:
        return Time(None, text[:-3], as_moment)
    if seconds >= 3600 and "h" not in codes and "[" not in codes:
        return Unreadable(f"the cell holds {text}, but its format hides the hours; write H:MM:SS", text)
    return Time(seconds, text, as_moment)


def _with_time(date: datetime.date) -> str:
    """Return a date with its time of day, to the nearest second. A workbook keeps both in one float."""
    if not isinstance(date, datetime.datetime):
        return date.isoformat()
    seconds = round((date - datetime.datetime.combine(date, datetime.time.min)).total_seconds())
    return f"{date:%Y-%m-%d} {format_clock(seconds)}"


@functools.lru_cache(maxsize=256)
def _tokens(number_format: str) -> tuple[str, ...]:
    """Return the format's first section, which is the one for positive numbers."""
    tokens = _TOKEN.findall(number_format)
    return tuple(tokens[: tokens.index(";")] if ";" in tokens else tokens)


def _literal(token: str) -> str:
    """Return the text that a token prints."""
    if token.startswith("[$"):  # a currency and a locale, as in [$€-407]
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*,.":  # a colour, padding, or a mark that goes with the digits
        return ""
    return token.strip('"').removeprefix("\\")


def _fill(mask: tuple[str, ...], value: float) -> str | None:
    """Return the value under a mask such as 000-000 or 0.00, or None if the mask does not show it exactly."""
    if any(token.lower() in (*_GENERAL, "e", "/") for token in mask):
        return None
    if "." in mask:
        point = mask.index(".")
        whole, decimals = mask[:point].count("0"), mask[point:].count("0")
        text = f"{value:0{whole + 1 + decimals}.{decimals}f}"
        return text if decimals and float(text) == value else None
    if value != math.floor(value):
        return None
    digits = list(str(int(value)))
    backwards = []
    for token in reversed(mask):
        if token not in _DIGITS:
            backwards.append(_literal(token))
        elif digits:
            backwards.append(digits.pop())
        elif token == "0":
            backwards.append("0")
    return "".join([*digits, *reversed(backwards)])
