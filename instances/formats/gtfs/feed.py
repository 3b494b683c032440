"""What a feed runs on one date."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from instances.formats.gtfs.calendar import Calendar
from instances.formats.gtfs.files import FeedFiles, by_value, numbers
from instances.formats.gtfs.modes import mode_of
from instances.formats.gtfs.stop_times import read_calls, seconds

DAY_S = 86_400
_DAYS_BACK = 3  # so times up to 96:00:00 reach the date


@dataclass(frozen=True)
class ServiceDay:
    """The tables of a feed, cut down to the trips that run on a date or run over into its hours.

    Attributes
    ----------
    stops
        By stop_id: name, lat, lon, station, station_name, and step_free ("1" yes, "2" no, else unmarked).
    lines
        By route_id: name, long_name, mode.
    trips
        By trip_id: route_id, line, mode, step_free, and fault ("" if the trip is sound).
    calls
        See `read_calls`.
    series
        Evenly spaced runs of the sound trips: trip (a position), shift (of the first run from `calls`), every, runs.
    unlisted
        The ids of trips that have times but no row in trips.txt.
    """

    path: Path
    stops: pd.DataFrame
    lines: pd.DataFrame
    trips: pd.DataFrame
    calls: pd.DataFrame
    series: pd.DataFrame
    unlisted: list[str]


def read_service_day(path: Path, date: datetime.date, start: int, end: int) -> ServiceDay:
    """Read the trips of `date`, and those of the days around it that run between `start` and `end`."""
    files = FeedFiles(path)
    stops, lines = _read_stops(files), _read_lines(files)
    trips = _by_id(files.read("trips", ["trip_id", "route_id", "service_id"], ["wheelchair_accessible"]))
    calendar = Calendar(files, trips["service_id"])
    services = {days: calendar.services(date.toordinal() + days) for days in range(-_DAYS_BACK, end // DAY_S + 1)}
    listed = set(trips.index)
    trips = trips[trips["service_id"].isin(set().union(*services.values()))]
    calls, faults = read_calls(files, trips.index, stops)
    faults[~trips["route_id"].isin(lines.index)] = "a route that is not in routes.txt"
    daily = _read_series(files, trips.index, calls, faults)

    parts, relevant = [], trips["service_id"].isin(services[0]).to_numpy(copy=True)
    for days, running in services.items():
        part = daily[trips["service_id"].isin(running).to_numpy()[daily["trip"]]]
        if days:
            part = part[(part["ends"] + days * DAY_S >= start) & (part["begins"] + days * DAY_S <= end)]
        parts.append(part.assign(shift=part["shift"] + days * DAY_S))
    series = pd.concat(parts)[["trip", "shift", "every", "runs"]].sort_values(["trip", "shift"], ignore_index=True)
    relevant[series["trip"]] = True
    if not relevant.any():
        raise calendar.no_service_error(date.toordinal())

    trips = trips.assign(
        line=trips["route_id"].map(lines["name"]), mode=trips["route_id"].map(lines["mode"]), fault=faults
    ).rename(columns={"wheelchair_accessible": "step_free"})
    position = np.cumsum(relevant) - 1
    calls, series = (
        table.assign(trip=position[table["trip"]])[relevant[table["trip"]]].reset_index(drop=True)
        for table in (calls, series)
    )
    return ServiceDay(path, stops, lines, trips[relevant], calls, series, sorted(files.trips_named - listed))


def _by_id(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table by its first column. Of rows with the same id, the first counts."""
    return table.drop_duplicates(table.columns[0]).set_index(table.columns[0])


def _read_stops(files: FeedFiles) -> pd.DataFrame:
    optional = ["stop_name", "parent_station", "wheelchair_boarding"]
    rows = _by_id(files.read("stops", ["stop_id", "stop_lat", "stop_lon"], optional))
    lat, lon = numbers(rows["stop_lat"]), numbers(rows["stop_lon"])
    placed = (abs(lat) <= 90) & (abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    own = pd.DataFrame(
        {
            "name": rows["stop_name"].where(rows["stop_name"] != ""),
            "lat": np.where(placed, lat, np.nan),
            "lon": np.where(placed, lon, np.nan),
            "step_free": rows["wheelchair_boarding"].where(rows["wheelchair_boarding"].isin(["1", "2"])),
        }
    )
    stations = own.reindex(rows["parent_station"]).set_axis(rows.index)
    stops = own.where(own.notna(), stations).assign(station=rows["parent_station"], station_name=stations["name"])
    return stops.dropna(subset="lat").fillna({"name": "", "station_name": "", "step_free": ""})


def _read_lines(files: FeedFiles) -> pd.DataFrame:
    rows = _by_id(files.read("routes", ["route_id"], ["route_type", "route_short_name", "route_long_name"]))
    short, long = rows["route_short_name"], rows["route_long_name"]
    name = short.where(short != "", long.where(long != "", rows.index.to_series()))
    return pd.DataFrame({"name": name, "long_name": long, "mode": by_value(rows["route_type"], mode_of, object)})


def _read_series(files: FeedFiles, trips: pd.Index, calls: pd.DataFrame, faults: np.ndarray) -> pd.DataFrame:
    """Return the series of each sound trip on its own day, with when they begin and end. Adds to `faults`."""
    rows = files.read("frequencies", ["trip_id", "start_time", "end_time", "headway_secs"], trips=trips.tolist())
    windows = pd.DataFrame(
        {
            "trip": trips.get_indexer(pd.Index(rows["trip_id"])),
            "begins": seconds(rows["start_time"]),
            "until": seconds(rows["end_time"]),
            "every": np.rint(numbers(rows["headway_secs"])),
        }
    ).drop_duplicates()
    readable = (windows["begins"] >= 0) & (windows["until"] >= windows["begins"]) & (windows["every"] > 0)
    faults[windows["trip"][~readable]] = "a row of frequencies.txt that makes no sense"
    spans = calls.groupby("trip").agg(first=("departure", "first"), last=("arrival", "last"))
    once = spans.index.difference(pd.Index(windows["trip"]))
    plain = pd.DataFrame({"trip": once, "begins": spans["first"][once].to_numpy(), "every": 1})
    every_trip = pd.concat([windows[readable], plain.assign(until=plain["begins"] + 1)]).astype(np.int64)
    series: pd.DataFrame = every_trip.loc[(faults == "")[every_trip["trip"]]].join(spans, on="trip")
    # A window that ends as it begins is how some agencies write a single run.
    series["runs"] = (-((series["begins"] - series["until"]) // series["every"])).clip(lower=1)
    series["shift"] = series["begins"] - series["first"]
    series["ends"] = series["last"] + series["shift"] + (series["runs"] - 1) * series["every"]
    return series
