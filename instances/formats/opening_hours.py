"""Opening hours as people type them: spans of time, for every day or by weekday."""

import re

from instances.formats.cells import parse_text
from instances.formats.spreadsheet.grid import Cell, Time, Unreadable
from instances.formats.times_of_day import DAY_S, FROM, HOUR_S, TIME, UNTIL, Clock, alone, parse_time, plain, span
from instances.problem.validation import shown

Span = tuple[int, int]
Week = list[list[Span]]  # from Monday on

_CLOSED = re.compile("closed|off|geschlossen|cerrado|chiuso|fechado|ferme|gesloten|suljettu|stangt")
_ALWAYS = re.compile(r"(?:open )?(?:24 ?[/x] ?7|24 ?h(?:ours)?|24|always(?: open)?|all day|any ?time|any)")
_TO = r" ?(?:--?|\.\.|to|until|till|bis|as?|alle|ate|hasta|tot) ?"
_SPAN = re.compile(rf"(?:{FROM})?({TIME}){_TO}({TIME})(?:(?:[,;/|&+ ]|\b(?:and|und|et|en|ja|[ey])\b)+|\.?$)")
_OPEN_ENDED = re.compile(rf"{FROM}(?P<opens>{TIME})|{UNTIL}(?P<closes>{TIME})")

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKDAY_NAMED = {name[:length]: k for k, name in enumerate(_WEEKDAYS) for length in range(2, len(name) + 1)}
_WEEKDAY = rf"\b(?:{'|'.join(_WEEKDAY_NAMED)})\b\.?"
_DAY_RANGE = re.compile(rf"{_WEEKDAY}(?: ?(?:-|to) ?{_WEEKDAY})?")
_DAYS = re.compile(rf"({_DAY_RANGE.pattern}(?:(?:[,/&+ ]|and)+{_DAY_RANGE.pattern})*)")
_MOST_CHARACTERS = 2000


def parse_opening_hours(cell: Cell) -> Week:
    """Return the spans that begin on each day of the week. A day that is left out among named ones is closed."""
    if isinstance(cell, Time | Unreadable) and cell.as_moment:
        raise ValueError(
            f"the cell holds a date or one time, {cell.as_moment}, as a spreadsheet makes of 9-12; "
            "format it as text, and type the hours again"
        )
    typed = parse_text(cell)
    if len(typed) > _MOST_CHARACTERS:
        raise ValueError(f"the cell is over the limit of {_MOST_CHARACTERS:,} characters")
    text = re.sub(r"^(?:daily|every day)\b", "mo-su", plain(typed))
    try:
        return _week(text)
    except ValueError as error:
        raise ValueError(f"{shown(typed)}: {error}") from None


def _week(text: str) -> Week:
    before_days, *groups = _DAYS.split(text)
    if not groups:
        return [_spans(text)] * len(_WEEKDAYS)
    if before_days or not all(hours.strip(" :,;|") for hours in groups[1::2]):
        raise ValueError("write the days before their hours, as in Mo-Fr 09:00-17:00; Sa 10:00-14:00")
    named: dict[int, list[Span]] = {}
    for days, hours in zip(groups[::2], groups[1::2], strict=True):
        spans = _spans(hours)
        for weekday in _weekdays(days):
            if named.setdefault(weekday, spans) != spans:
                raise ValueError(
                    f"{_WEEKDAYS[weekday].title()} has hours twice, which may add up or replace each other"
                )
    return [named.get(weekday, []) for weekday in range(len(_WEEKDAYS))]


def _weekdays(text: str) -> list[int]:
    weekdays = []
    for day_range in _DAY_RANGE.findall(text):
        ends = [_WEEKDAY_NAMED[name.rstrip(".")] for name in re.findall(_WEEKDAY, day_range)]
        weekdays += [(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)]
    return weekdays


def _spans(text: str) -> list[Span]:
    """Return the spans of one day."""
    text = re.sub(rf"between ({TIME}) and ", r"\1-", text.strip(" :,;|"))
    if _CLOSED.fullmatch(text):
        return []
    if _ALWAYS.fullmatch(text):
        return [(0, DAY_S)]
    if end := _OPEN_ENDED.fullmatch(text):
        time = alone(parse_time(end["opens"] or end["closes"]))
        return [(time, max(time, DAY_S))] if end["opens"] else [(0, time or DAY_S)]
    ends: list[tuple[Clock, Clock]] = []
    while text or not ends:
        match = _SPAN.match(text)
        if match is None:
            what = f"cannot read it from {shown(text)} on" if ends else "these are no opening hours"
            raise ValueError(f"{what}; write them as 09:00-12:00, 13:00-17:00, or closed, or 24/7")
        ends.append((parse_time(match[1]), parse_time(match[2])))
        text = text[match.end() :]
    return _checked(ends)


def _checked(ends: list[tuple[Clock, Clock]]) -> list[Span]:
    spans: list[Span] = []
    counts_past_12 = any(not clock.has_am_pm and clock.seconds >= 13 * HOUR_S for pair in ends for clock in pair)
    for first, last in ends:
        opens, closes = span(first, last)
        if opens == closes or first.seconds == last.seconds == 0:
            raise ValueError("a span that ends when it begins may mean closed or always open; write closed, or 24/7")
        if spans and opens < spans[-1][0] and not (counts_past_12 or first.has_am_pm or last.has_am_pm):
            raise ValueError("a later span is earlier in the day, so it may be meant as pm; use the 24-hour clock")
        if spans and spans[-1][0] < opens < spans[-1][1] == DAY_S:
            raise ValueError("a span lies within one that ends at midnight; if that was meant as noon, write 12:00")
        spans.append((opens, closes))
    return spans
