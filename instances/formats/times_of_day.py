"""Times of day, spans and dates as people type them. Where a spelling has two meanings, a ValueError says so."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from instances.formats.cells import parse_text
from instances.formats.spreadsheet.grid import Cell, Number, Time, Unreadable, text_of
from instances.problem.clock import format_clock
from instances.problem.validation import shown

HOUR_S, HALF_DAY_S, DAY_S = 3600, 43_200, 86_400

# In "9 h - 12 h 14 h - 18 h", the 14 is no minutes.
TIME = (
    r"\d{1,4}(?::\d\d:\d\d(?:\.0+)?|[:.h]\d\d| h \d\d(?! ?[h:.]))?(?!\d)"
    r"(?: ?h\b)?(?: ?[ap]\.? ?m\b\.?|[ap]\b)?"
)
FROM = r"(?:from|after|ab|von|de|desde|das|dalle|van|vanaf) "
UNTIL = r"(?:until|till|before|bis|hasta|ate|avant|tot) "

_PARTS = re.compile(r"(\d+)(?:(?:[:.h]| h )(\d\d)(?::(\d\d))?)?[^ap]*([ap]?).*")
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212~\u301c"), "-")
_FILLER = re.compile(r"(?<![a-z])(?:uhr|klo|o'?clock|hrs?|hs|horas|ore|uur)\b\.?")
_DATE = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{4}|\d\d?)(?!\d)[t, ]*")
_LAST_SMALL_HOUR = 5  # whoever writes "3" is likelier to mean the afternoon than the night
_LATEST_HOUR = 47
_EPOCH_YEARS = (1899, 1900, 1904)  # the date that a program gives to a time that has none


class Clock(NamedTuple):
    """A time of day, and how its spelling tells morning from afternoon."""

    seconds: int
    has_am_pm: bool
    is_of_24_hours: bool  # as 03:00 and 15 are

    @property
    def is_doubtful(self) -> bool:
        """Whether it is read as a small hour of the night, though its spelling does not say so."""
        return 1 <= self.seconds // HOUR_S <= _LAST_SMALL_HOUR and not self.has_am_pm and not self.is_of_24_hours


class Moment(NamedTuple):
    """A time of day, a date, or both."""

    clock: Clock | None
    date: datetime.date | None


def plain(text: str) -> str:
    """Return text in small letters with plain dashes and single spaces, without accents and words such as "Uhr"."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_DASHES))
    text = " ".join("".join(c for c in letters if not unicodedata.combining(c)).lstrip("'").split())
    text = re.sub(r"\b(?:12(?::00)? ?)?(?:noon|midday)\b", "12pm", text)
    text = re.sub(r"\b(?:12(?::00)? ?)?midnight\b", "12am", text)
    return " ".join(_FILLER.sub(" ", text).split())


def parse_time(text: str) -> Clock:
    """Return the time in plain text that matches TIME."""
    parts = _PARTS.fullmatch(text)
    assert parts is not None, "TIME begins with a digit"
    hour, minute, second, half = parts.groups()
    if len(hour) > 2 and minute is None:  # as in 0930
        hour, minute = hour[:-2], hour[-2:]
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    latest_hour = 12 if half == "a" else 23 if half else 24 if minute is None else _LATEST_HOUR
    if hours > latest_hour or minutes > 59 or seconds > 59:
        raise ValueError(f"{shown(text)} is not a time of day")
    if half:
        hours = hours % 12 + 12 * (half == "p")
    is_of_24_hours = not half and (hour.startswith("0") or hours > 12)
    return Clock(HOUR_S * hours + 60 * minutes + seconds, bool(half), is_of_24_hours)


def alone(clock: Clock) -> int:
    """Return the seconds of a time that has no other beside it to tell night from afternoon."""
    if clock.is_doubtful:
        night, afternoon = spell(clock.seconds), spell(clock.seconds + HALF_DAY_S)
        raise ValueError(f"{night.lstrip('0')} may be at night or in the afternoon; write {night} or {afternoon}")
    return clock.seconds


def span(first: Clock, last: Clock) -> tuple[int, int]:
    """Return the seconds of two times. If the span runs past midnight, its end is over 24 hours."""
    opens, closes = _with_am_pm(first, last) if first.has_am_pm != last.has_am_pm else (first.seconds, last.seconds)
    closes = closes or DAY_S
    if first.is_doubtful and not last.has_am_pm and not last.is_of_24_hours:
        alone(first)
    if opens <= closes:
        return opens, closes
    is_of_24_hours = first.is_of_24_hours and last.is_of_24_hours and opens >= HALF_DAY_S + HOUR_S
    if HOUR_S <= closes < HALF_DAY_S and opens < closes + HALF_DAY_S and not (last.has_am_pm or is_of_24_hours):
        ends = f"{spell(closes + HALF_DAY_S)}, or {spell(closes + DAY_S)} for the next morning"
        raise ValueError(f"it may end in the afternoon or after midnight; write the end as {ends}")
    is_a_night = closes <= 6 * HOUR_S or closes + DAY_S - opens <= HALF_DAY_S
    if opens >= DAY_S or not is_a_night:
        raise ValueError(f"it ends before it begins; if it ends on the next day, write {spell(closes + DAY_S)}")
    return opens, closes + DAY_S


def merged_spans(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the union of the spans that are not empty, in order."""
    merged: list[tuple[int, int]] = []
    for opens, closes in sorted((a, b) for a, b in spans if a <= b):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
        else:
            merged.append((opens, closes))
    return merged


def _with_am_pm(first: Clock, last: Clock) -> tuple[int, int]:
    """Return the times of a span such as 9-5pm or 9am-5, where only one end says which half of the day it is in."""
    bare = last if first.has_am_pm else first
    if not HOUR_S <= bare.seconds < HALF_DAY_S:
        return first.seconds, last.seconds
    readings = [bare.seconds, bare.seconds + HALF_DAY_S]
    if bare is last:
        readings = [closes for closes in readings if first.seconds < closes] or [last.seconds]  # or past midnight
    else:
        readings = [opens for opens in readings if opens < (last.seconds or DAY_S)]
        if len(readings) == 2 and first.seconds // HOUR_S <= _LAST_SMALL_HOUR:
            del readings[0]
    if len(readings) != 1:
        raise ValueError(f"{spell(bare.seconds).lstrip('0')} may be am or pm; say which at both ends")
    return (first.seconds, readings[0]) if bare is last else (readings[0], last.seconds)


def parse_moment(cell: Cell, prefix: str, today: datetime.date) -> Moment:
    """Return the one time or date in a cell. `prefix` is a pattern for the words that may stand before it."""
    text = re.sub(f"^(?:{prefix})", "", plain(_typed(cell)))
    date = None
    if dated := _DATE.match(text):
        date, text = _date(dated, today), text[dated.end() :]
        if not text:
            return Moment(None, date)
    if re.fullmatch(r"[1-9]\d{2,3}", text) and int(text) <= DAY_S // 60:
        raise ValueError(f"{text} may be a time of day or minutes after midnight; write HH:MM")
    if not re.fullmatch(TIME, text):
        has_zone = re.fullmatch(rf"{TIME} ?(?:z|utc|gmt|\+[\d:]+)", text)
        advice = "write the local time, without a time zone" if has_zone else "write 09:30, or 2024-05-15 09:30"
        raise ValueError(f"{shown(text_of(cell))} is not one time of day; {advice}")
    return Moment(parse_time(text), None if date and date.year in _EPOCH_YEARS else date)


def _typed(cell: Cell) -> str:
    """Return a cell as one would type it."""
    if isinstance(cell, Time | Unreadable) and cell.as_moment:
        return cell.as_moment
    if isinstance(cell, Time):
        raise ValueError("the cell's format shows no hours, so it is no time of day; format it as hh:mm")
    if isinstance(cell, Number) and cell.value % 1:
        kinds = "hours and minutes, decimal hours, or a time that has lost its format"
        raise ValueError(f"the number {cell.text} may be {kinds}; write HH:MM")
    return parse_text(cell)


def _date(match: re.Match[str], today: datetime.date) -> datetime.date:
    """Return a date. With slashes or dashes the day may stand first or second, and only today's date settles that."""
    first, mark, second, third = match.groups()
    if len(first) == 4:
        orders = [(int(first), int(second), int(third))]
    else:
        year = int(third) + (2000 if len(third) == 2 else 0)
        day_first, month_first = (year, int(second), int(first)), (year, int(first), int(second))
        orders = [] if len(third) == 1 else [day_first] if mark == "." else [day_first, month_first]
    dates = set()
    for order in orders:
        with contextlib.suppress(ValueError):
            dates.add(datetime.date(*order))
    if today in dates:
        return today
    if len(dates) != 1:
        cause = "may have the day or the month first" if dates else "is not a date"
        raise ValueError(f"{shown(mark.join((first, second, third)))} {cause}; write YYYY-MM-DD")
    return dates.pop()


def spell(seconds: int) -> str:
    """Return a time as HH:MM, with its seconds only if it has any."""
    return format_clock(seconds).removesuffix(":00")
