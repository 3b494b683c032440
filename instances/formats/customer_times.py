"""A row's opening hours, time window, earliest and latest time and deadline, as the customer's windows.

Every one of them holds, so the windows are their intersection. A deadline is for the end of the service, and the others
are for its beginning.
"""

import datetime
from typing import NamedTuple

from instances.formats.customer_columns import TIME_FIELDS
from instances.formats.customer_table import Table
from instances.formats.opening_hours import Span, Week, parse_opening_hours
from instances.formats.spreadsheet.grid import Cell, SheetRow, text_of
from instances.formats.times_of_day import DAY_S, FROM, UNTIL, Moment, alone, merged_spans, parse_moment, span, spell
from instances.problem.limits import MAX_SECONDS, MAX_WINDOWS
from instances.problem.records import Window
from instances.runtime.errors import InputError

_PLACEHOLDERS = ("-", "--", "\u2013", "\u2014", "n/a", "none", "null")
_BY = rf"{UNTIL}|by |<=? ?"
_PREFIXES = {"earliest": rf"{FROM}|>=? ?", "latest": _BY, "deadline": _BY}


class Day(NamedTuple):
    """The date that is planned, and the seconds after its midnight between which robots may be out."""

    date: datetime.date
    start: int
    end: int


class Times(NamedTuple):
    """A customer's windows as `Customer` takes them, and why no service can begin within the day, if none can.

    The windows allow for the `deadline`, by which the service must end.
    """

    windows: tuple[Window, ...] | None
    deadline: int | None = None
    why_never: str | None = None


def read_times(table: Table, row: SheetRow, service_s: int, day: Day) -> Times:
    """Return what the columns of times say of a row."""
    cells = _RowTimes(table, row, day)
    last = max(day.end, DAY_S)
    spans = [(0, MAX_SECONDS)]
    for allowed in cells.limits(service_s):
        spans = merged_spans((max(a, c), min(b, d)) for a, b in spans for c, d in allowed)
    if spans and spans[0][0] == 0 and spans[0][1] >= last:
        return Times(None, cells.deadline)
    if len(spans) > MAX_WINDOWS:
        raise InputError(f"{table.where(row)}: more than the limit of {MAX_WINDOWS} windows for one customer")
    windows = tuple(Window(opens, max(opens, last) if closes == MAX_SECONDS else closes) for opens, closes in spans)
    if any(opens <= day.end and day.start <= closes for opens, closes in windows):
        return Times(windows, cells.deadline)
    # An instance has no way to say "never" but a window outside the day.
    outside = 0 if day.start > 0 else day.end + 1
    why = f"no service can begin from {spell(day.start)} to {spell(day.end)} on {day.date:%A}, given {cells.quoted()}"
    return Times(windows or (Window(outside, outside),), cells.deadline, why)


class _RowTimes:
    """The filled cells of times in one row."""

    def __init__(self, table: Table, row: SheetRow, day: Day) -> None:
        self._table, self._row, self._day = table, row, day
        self.deadline: int | None = None  # known once `limits` has read it
        self._filled: dict[str, Cell] = {}
        for field in TIME_FIELDS:
            cell = row.cell(table.header.columns[field]) if field in table.header.columns else ""
            if text_of(cell).casefold() in _PLACEHOLDERS:
                self._remark(field, "took a dash or the like for no limit")
            elif cell:
                self._filled[field] = cell

    def limits(self, service_s: int) -> list[list[Span]]:
        """Return, for each limit, the spans in which it lets a service begin."""
        weeks = [field for field in ("opening_hours", "window") if field in self._filled]
        limits = [self._each_day(field, self._table.value(self._row, field, parse_opening_hours)) for field in weeks]
        moments = {field: self._moment(field) for field in _PREFIXES if field in self._filled}
        if "deadline" in moments:
            self.deadline = self._seconds("deadline", moments["deadline"])
            limits.append([(0, self.deadline - service_s)])
        return [*limits, self._between(moments.get("earliest"), moments.get("latest"))]

    def quoted(self) -> str:
        """Return the cells with their titles."""
        return " and ".join(
            f"{self._title(field)}: {' '.join(text_of(cell).split())[:60]}" for field, cell in self._filled.items()
        )

    def _between(self, earliest: Moment | None, latest: Moment | None) -> list[Span]:
        try:
            if earliest and latest and earliest.clock and latest.clock and not (earliest.date or latest.date):
                return self._each_day("latest", [[span(earliest.clock, latest.clock)]] * 7)
            opens = self._seconds("earliest", earliest) if earliest else -MAX_SECONDS
            closes = self._seconds("latest", latest) if latest else MAX_SECONDS
            if closes < opens and earliest and latest and bool(earliest.date) == bool(latest.date):
                raise ValueError("it ends before it begins")
        except InputError:
            raise
        except ValueError as error:
            columns = f"columns {self._title('earliest')} and {self._title('latest')}"
            times = f"from {text_of(self._filled['earliest'])} to {text_of(self._filled['latest'])}"
            raise InputError(f"{self._table.where(self._row)}, {columns}: {times}: {error}") from None
        return [(opens, closes)]

    def _each_day(self, field: str, week: Week) -> list[Span]:
        """Return the planned date's spans, and those of the days around it that reach into the robots' day."""
        day, spans = self._day, []
        for offset in range(-1, day.end // DAY_S + 1):
            for opens, closes in week[(day.date.weekday() + offset) % 7]:
                shifted = (opens + offset * DAY_S, closes + offset * DAY_S)
                if offset == 0 or (shifted[0] < day.end and day.start < shifted[1]):
                    spans.append(shifted)
        if any(closes > DAY_S for _, closes in week[day.date.weekday()]):
            self._remark(field, "read hours that go on past midnight")
        return spans

    def _moment(self, field: str) -> Moment:
        return self._table.value(self._row, field, lambda cell: parse_moment(cell, _PREFIXES[field], self._day.date))

    def _seconds(self, field: str, moment: Moment) -> int:
        """Return a moment that stands alone, counted from the midnight at which the planned date begins."""
        day, clock = self._day, moment.clock
        seconds = self._table.value(self._row, field, lambda _: alone(clock)) if clock else 0
        if field != "earliest":  # such a limit at midnight, or on a date, is the end of the day
            seconds = seconds or DAY_S
        if moment.date is None:
            if seconds < day.start and seconds + DAY_S <= day.end:
                self._remark(field, "took a time before the robots' day for the next morning's")
                return seconds + DAY_S
            return seconds
        if moment.date != day.date:
            self._remark(field, f"read another date than {day.date}")
        return min(seconds + (moment.date - day.date).days * DAY_S, MAX_SECONDS)

    def _title(self, field: str) -> str:
        return self._table.header.name(self._table.header.columns[field])

    def _remark(self, field: str, phrase: str) -> None:
        self._table.remark(self._row, f"{phrase} in {{}} of column {self._title(field)}")
