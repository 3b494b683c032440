"""What a feed runs on one date."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from instances.formats.gtfs.calendar import Calendar
from instances.formats.gtfs.files import FeedFiles
from instances.formats.gtfs.frequencies import read_series
from instances.formats.gtfs.modes import mode_of
from instances.formats.gtfs.notes import Notes
from instances.formats.gtfs.stop_times import read_calls
from instances.formats.gtfs.values import DAY_S, by_value, codes, degrees, numbers

_DAYS_BACK = 3  # so times up to 96:00:00 reach the date
_MAY_LACK_POSITION = (3, 4)  # the location types of a node and of a boarding area within a station


@dataclass(frozen=True)
class ServiceDay:
    """The tables of a feed, cut down to the trips that run on a date or run over into its hours.

    Attributes
    ----------
    stops
        By stop_id: name, lat, lon, station, station_name, and step_free ("1" yes, "2" no, else unmarked).
    lines
        By route_id: name, long_name, mode, and row (in routes.txt).
    trips
        By trip_id: route_id, line, mode, trip_headsign, step_free, and row (in trips.txt). A trip that was dropped
        has no calls.
    calls
        See `read_calls`.
    series
        Evenly spaced runs of the trips: trip (a position), shift (of the first run from `calls`), every, runs.
    notes
        What was dropped or is suspect.
    """

    path: Path
    stops: pd.DataFrame
    lines: pd.DataFrame
    trips: pd.DataFrame
    calls: pd.DataFrame
    series: pd.DataFrame
    notes: Notes


def read_service_day(path: Path, date: datetime.date, start: int, end: int) -> ServiceDay:
    """Read the trips of `date`, and those of the days around it that run between `start` and `end`."""
    files = FeedFiles(path)
    stops, lines = _read_stops(files), _read_lines(files)
    listed = files.read_by_id(
        "trips", ["trip_id", "route_id", "service_id"], ["wheelchair_accessible", "trip_headsign"]
    )
    calendar = Calendar(files, listed["service_id"])
    undated = listed["service_id"][~listed["service_id"].isin(calendar.named)]
    files.notes.warn("trips", undated, "trip", "dropped {} of a service to which no calendar gives days")
    services = {days: calendar.services(date.toordinal() + days) for days in range(-_DAYS_BACK, end // DAY_S + 1)}
    trips = _trips_on_lines(listed[listed["service_id"].isin(set().union(*services.values()))], lines, files.notes)
    others = set(listed["trip_id"]).difference(trips.index)
    calls, origins = read_calls(files, trips, others, stops)
    daily = read_series(files, trips, others, calls, origins)

    parts, relevant = [], trips["service_id"].isin(services[0]).to_numpy(copy=True)
    for days, running in services.items():
        part = daily[trips["service_id"].isin(running).to_numpy()[daily["trip"]]]
        if days:
            part = part[(part["ends"] + days * DAY_S >= start) & (part["begins"] + days * DAY_S <= end)]
        parts.append(part.assign(shift=part["shift"] + days * DAY_S))
    series = pd.concat(parts)[["trip", "shift", "every", "runs"]].sort_values(["trip", "shift"], ignore_index=True)
    relevant[series["trip"]] = True
    if not relevant.any() and not services[0]:
        raise calendar.no_service_error(date.toordinal())

    position = np.cumsum(relevant) - 1
    calls, series = (
        table.assign(trip=position[table["trip"]]).reset_index(drop=True)
        for table in (calls[calls["trip"].isin(series["trip"])], series)
    )
    return ServiceDay(path, stops, lines, trips[relevant], calls, series, files.notes)


def _read_stops(files: FeedFiles) -> pd.DataFrame:
    optional = ["stop_name", "parent_station", "wheelchair_boarding", "location_type"]
    rows = files.read_by_id("stops", ["stop_id", "stop_lat", "stop_lon"], optional)
    ids, parents = rows["stop_id"], rows["parent_station"]
    # A data frame writes the ids in a column with blanks as 100.0.
    parents = parents.where(parents.isin(ids), parents.str.removesuffix(".0"))
    lat, lon = degrees(rows["stop_lat"]), degrees(rows["stop_lon"])
    placed = (abs(lat) <= 90) & (abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    own = pd.DataFrame(
        {
            "name": rows["stop_name"].where(rows["stop_name"] != ""),
            "lat": np.where(placed, lat, np.nan),
            "lon": np.where(placed, lon, np.nan),
            "step_free": _step_free("stops", rows["wheelchair_boarding"], files.notes),
        }
    )
    stations = own.set_axis(ids).reindex(parents).set_axis(rows.index)
    stops = own.where(own.notna(), stations).assign(station=parents, station_name=stations["name"])

    unplaced = ~placed & ~np.isin(codes(rows["location_type"]), _MAY_LACK_POSITION)
    lost = stops["lat"].isna()
    files.notes.warn("stops", ids[unplaced & lost], "stop", "dropped {} without a readable position")
    files.notes.warn("stops", ids[unplaced & ~lost], "stop", "put {} without a readable position at the station")
    strays = parents[(parents != "") & ~parents.isin(ids)]
    files.notes.warn("stops", strays, "stop", "found no station in stops.txt for {}")
    return stops.set_axis(ids).dropna(subset="lat").fillna({"name": "", "station_name": "", "step_free": ""})


def _read_lines(files: FeedFiles) -> pd.DataFrame:
    rows = files.read_by_id("routes", ["route_id"], ["route_type", "route_short_name", "route_long_name"])
    short, long, kind = rows["route_short_name"], rows["route_long_name"], rows["route_type"]
    files.notes.warn("routes", kind[np.isnan(numbers(kind))], "line", "gave the mode 'other' to {} of unreadable type")
    name = short.where(short != "", long.where(long != "", rows["route_id"]))
    lines = pd.DataFrame({"name": name, "long_name": long, "mode": by_value(kind, mode_of, object), "row": rows.index})
    return lines.set_axis(rows["route_id"])


def _trips_on_lines(rows: pd.DataFrame, lines: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return rows of trips.txt by id, with their lines. Without its line, a trip may be one that robots can't ride."""
    known = rows["route_id"].isin(lines.index)
    notes.warn("trips", rows["route_id"][~known], "trip", "dropped {} of a route that is not in routes.txt")
    rows = rows[known]
    return rows.assign(
        line=rows["route_id"].map(lines["name"]),
        mode=rows["route_id"].map(lines["mode"]),
        step_free=_step_free("trips", rows["wheelchair_accessible"], notes).fillna(""),
        row=rows.index,
    ).set_index("trip_id")


def _step_free(table: str, column: pd.Series, notes: Notes) -> pd.Series:
    """Return "1" for yes, "2" for no, and a missing value where the feed does not say."""
    code = codes(column)
    notes.warn(table, column[~np.isin(code, (0, 1, 2))], "unknown code", "took {} as blank")
    return pd.Series(np.where(code == 1, "1", "2"), column.index, object).where(np.isin(code, (1, 2)))
