"""stop_times.txt as calls: in order, with every time filled in, and without the broken trips."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instances.clock import parse_clock
from instances.formats.gtfs.files import FeedFiles, by_value, numbers
from instances.sphere import great_circle_m

UNREADABLE = -1.0
_LATEST_S = 30 * 86_400
_REQUIRED = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
_OPTIONAL = ("pickup_type", "drop_off_type", "shape_dist_traveled")


def read_calls(files: FeedFiles, trips: pd.Index, stops: pd.DataFrame) -> tuple[pd.DataFrame, NDArray[np.object_]]:
    """Return the calls of the sound trips, and for each of `trips` what is wrong with it ("" if nothing).

    The calls have the columns trip and stop (positions), arrival, departure, board, alight, on_request and estimated.
    """
    rows = files.read("stop_times", _REQUIRED, _OPTIONAL, trips.tolist())
    arrival, departure = seconds(rows["arrival_time"]), seconds(rows["departure_time"])
    calls = pd.DataFrame(
        {
            "trip": trips.get_indexer(pd.Index(rows["trip_id"])),
            "sequence": numbers(rows["stop_sequence"]),
            "stop": stops.index.get_indexer(pd.Index(rows["stop_id"])),
            "arrival": np.where(np.isnan(arrival), departure, arrival),
            "departure": np.where(np.isnan(departure), arrival, departure),
            # A robot can neither phone the agency (2) nor hail the driver (3).
            "board": ~rows["pickup_type"].isin(["1", "2", "3"]),
            "alight": ~rows["drop_off_type"].isin(["1", "2", "3"]),
            "on_request": rows["pickup_type"].isin(["2", "3"]) | rows["drop_off_type"].isin(["2", "3"]),
            "along": numbers(rows["shape_dist_traveled"]),
        }
    )
    del rows
    calls = calls.drop_duplicates(["trip", "sequence", "stop", "arrival", "departure"])
    calls = calls.sort_values(["trip", "sequence"], ignore_index=True)
    faults = _faults(calls, len(trips))
    calls = calls[(faults == "")[calls["trip"]]].reset_index(drop=True)
    return _interpolated(calls, stops).drop(columns=["sequence", "along"]), faults


def seconds(column: pd.Series) -> NDArray[np.float64]:
    """Return a column of times as seconds: NaN where blank, UNREADABLE where it is no time."""

    def parse(text: str) -> float:
        try:
            value = parse_clock(text) if text else np.nan
        except ValueError:
            return UNREADABLE
        return UNREADABLE if value > _LATEST_S else value

    return by_value(column, parse, float)


def _faults(calls: pd.DataFrame, n_trips: int) -> NDArray[np.object_]:
    trip = calls["trip"]
    first, last = trip != trip.shift(), trip != trip.shift(-1)
    goes_back = (calls["departure"] < calls["arrival"]) | (
        ~first & (calls["arrival"] < calls["departure"].ffill().shift())
    )
    checks = {
        "a time that cannot be read": (calls["arrival"] == UNREADABLE) | (calls["departure"] == UNREADABLE),
        "a stop that is unknown or has no position": calls["stop"] < 0,
        "a missing or repeated stop_sequence": calls["sequence"].isna() | (~first & (calls["sequence"].diff() == 0)),
        "no time at its first or last stop": (first | last) & calls["arrival"].isna(),
        "times that go back": goes_back,
    }
    faults = np.full(n_trips, "", object)
    for fault, rows in reversed(checks.items()):
        faults[trip[rows]] = fault
    faults[np.bincount(trip, minlength=n_trips) < 2] = "fewer than two stops"
    return faults


def _interpolated(calls: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Fill blank times at constant speed between the timed calls. Every trip starts and ends with a timed one."""
    arrival, departure = calls["arrival"].to_numpy(copy=True), calls["departure"].to_numpy(copy=True)
    estimated = np.isnan(arrival)
    blank, timed = np.flatnonzero(estimated), np.flatnonzero(~estimated)
    if len(blank):
        following = np.searchsorted(timed, blank)
        before, after = timed[following - 1], timed[following]
        lat, lon = (stops[column].to_numpy()[calls["stop"]] for column in ("lat", "lon"))
        shape_hops = np.diff(calls["along"].to_numpy())
        unusable = np.cumsum(np.r_[0, ~(shape_hops >= 0)])
        # From the worst measure of progress to the best: stops passed, straight lines, the feed's own distances.
        share = (blank - before) / (after - before)
        for hops, usable in (
            (great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]), np.True_),
            (np.where(shape_hops >= 0, shape_hops, 0), unusable[before] == unusable[after]),
        ):
            # Whole numbers sum exactly, so that a trip's times do not depend on the trips before it.
            along = np.cumsum(np.r_[0, np.rint(hops * 1e4).astype(np.int64)])
            span = along[after] - along[before]
            share = np.where(usable & (span > 0), (along[blank] - along[before]) / np.maximum(span, 1), share)
        arrival[blank] = departure[blank] = departure[before] + np.rint(share * (arrival[after] - departure[before]))
    return calls.assign(arrival=arrival.astype(np.int64), departure=departure.astype(np.int64), estimated=estimated)
