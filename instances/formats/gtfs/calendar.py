"""Which services run on a date."""

import datetime

import numpy as np
import pandas as pd

from instances.errors import InputError
from instances.formats.gtfs.files import FeedFiles, by_value

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Calendar:
    """calendar.txt and calendar_dates.txt, for the services that have trips. Days are proleptic ordinals."""

    def __init__(self, files: FeedFiles, services: pd.Series) -> None:
        self._path = files.path
        weekly = files.read("calendar", ["service_id", *_WEEKDAYS, "start_date", "end_date"])
        dated = files.read("calendar_dates", ["service_id", "date", "exception_type"])
        weekly, dated = (table[table["service_id"].isin(services)] for table in (weekly, dated))
        self._weekly = weekly.assign(
            first=self._days(weekly["start_date"], "calendar"), last=self._days(weekly["end_date"], "calendar")
        )
        dated = dated.assign(day=self._days(dated["date"], "calendar_dates"))
        self._added, self._removed = (dated[dated["exception_type"] == kind] for kind in ("1", "2"))

    def services(self, day: int) -> set[str]:
        """Return the ids of the services that run on a day."""
        weekly, added, removed = self._weekly, self._added, self._removed
        regular = weekly[(weekly["first"] <= day) & (day <= weekly["last"]) & (weekly[_WEEKDAYS[(day - 1) % 7]] == "1")]
        cancelled = set(removed["service_id"][removed["day"] == day])
        return (set(regular["service_id"]) - cancelled) | set(added["service_id"][added["day"] == day])

    def no_service_error(self, day: int) -> InputError:
        """Return the error for a day without service. It names the nearest days that have some."""
        # The nearest day with service is within a week of `day`, of a period's end, or of an exception.
        anchors = np.unique([day, *self._weekly["first"], *self._weekly["last"], *self._removed["day"].unique()])
        candidates = np.union1d(anchors[:, None] + np.arange(-7, 8), self._added["day"].to_numpy(np.int64))
        nearest: list[int] = []
        for candidate in candidates[np.argsort(abs(candidates - day), kind="stable")].tolist():
            if self.services(candidate):
                nearest.append(candidate)
            if len(nearest) == 3:
                break
        if not nearest:
            return InputError(f"{self._path}: calendar.txt and calendar_dates.txt give no trip a day of service")
        dates = ", ".join(map(_spell, sorted(nearest)))
        return InputError(f"{self._path}: no service on {_spell(day)}. The nearest dates with service: {dates}")

    def _days(self, column: pd.Series, table: str) -> np.ndarray:
        def parse(text: str) -> int:
            try:
                return datetime.date.fromisoformat(text).toordinal()
            except ValueError:
                raise InputError(f"{self._path}: {table}.txt, {column.name}: {text!r} is not a YYYYMMDD date") from None

        return by_value(column, parse, np.int64)


def _spell(day: int) -> str:
    return f"{datetime.date.fromordinal(day)} ({_WEEKDAYS[(day - 1) % 7].title()})"
