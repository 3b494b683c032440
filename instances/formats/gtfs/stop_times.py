"""stop_times.txt as calls: in order, with every time filled in, and without the rows that cannot be trusted."""

from collections.abc import Set

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instances.formats.gtfs.call_times import in_time_order, interpolated, past_midnight, too_fast
from instances.formats.gtfs.files import FeedFiles
from instances.formats.gtfs.notes import Notes, cited
from instances.formats.gtfs.values import UNREADABLE, codes, numbers, seconds

_REQUIRED = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
_ZONE = ("location_id", "location_group_id")
_WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
_OPTIONAL = ("pickup_type", "drop_off_type", "shape_dist_traveled", *_ZONE, *_WINDOW)
_ON_REQUEST = (2, 3)  # a robot can neither phone the agency nor hail the driver
_RESULT = ["trip", "stop", "arrival", "departure", "board", "alight", "on_request", "estimated"]


def read_calls(
    files: FeedFiles, trips: pd.DataFrame, others: Set[str], stops: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the sound calls of `trips`, and by trip the departure from its first stop, where that is known.

    `others` are the ids of the feed's other trips. The calls have the columns trip and stop (positions), arrival,
    departure, board, alight, on_request, estimated and row. A trip has two or more calls, or none.
    """
    table = _StopTimes(files.read("stop_times", _REQUIRED, _OPTIONAL, others), files.notes)
    listed = table.parsed(trips.index, stops)
    calls = table.readable(listed)
    calls = table.in_sequence(calls)
    calls = table.in_time_order(calls)
    origins = _origins(listed, calls)
    del listed
    calls = table.timed_and_placed(calls)

    short = np.bincount(calls["trip"], minlength=len(trips)) < 2
    ids = trips.reset_index().set_index("row")["trip_id"]
    files.notes.warn("trips", ids[short], "trip", "dropped {} with fewer than two sound calls")
    calls = calls.loc[~short[calls["trip"]], _RESULT]
    return calls.astype({"arrival": np.int64, "departure": np.int64}).reset_index(names="row"), origins


class _StopTimes:
    """The steps from rows to calls. Calls are indexed by row, so that each step can cite what it drops."""

    def __init__(self, rows: pd.DataFrame, notes: Notes) -> None:
        self._rows, self._notes = rows, notes

    def parsed(self, trips: pd.Index, stops: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of known trips as numbers, by trip and sequence."""
        rows = self._rows
        arrival, departure = seconds(rows["arrival_time"]), seconds(rows["departure_time"])
        pickup, drop_off = codes(rows["pickup_type"]), codes(rows["drop_off_type"])
        for column, code in (("pickup_type", pickup), ("drop_off_type", drop_off)):
            unknown = rows[column][~np.isin(code, (0, 1, *_ON_REQUEST))]
            self._notes.warn("stop_times", unknown, "unknown code", "took {} to mean no stopping")
        along, distances = numbers(rows["shape_dist_traveled"]), rows["shape_dist_traveled"]
        unread = distances[np.isnan(along) & (distances.to_numpy() != "")]
        self._notes.warn("stop_times", unread, "unreadable distance", "took {} as blank")
        stop = stops.index.get_indexer(pd.Index(rows["stop_id"], dtype=object))
        unscheduled = (np.isnan(arrival) & np.isnan(departure)) | (stop < 0)
        calls = pd.DataFrame(
            {
                "trip": trips.get_indexer(pd.Index(rows["trip_id"], dtype=object)),
                "sequence": numbers(rows["stop_sequence"]),
                "stop": stop,
                "lat": np.append(stops["lat"].to_numpy(float), np.nan)[stop],
                "lon": np.append(stops["lon"].to_numpy(float), np.nan)[stop],
                "arrival": np.where(np.isnan(arrival), departure, arrival),
                "departure": np.where(np.isnan(departure), arrival, departure),
                "board": pickup == 0,
                "alight": drop_off == 0,
                "on_request": np.isin(pickup, _ON_REQUEST) | np.isin(drop_off, _ON_REQUEST),
                "on_demand": unscheduled & np.any([rows[name].to_numpy() != "" for name in _ZONE + _WINDOW], axis=0),
                "along": along,
            },
            rows.index,
            copy=False,
        )
        calls = self._drop(calls, calls["trip"] < 0, "of a trip that is not in trips.txt")
        return calls.iloc[np.lexsort((calls["sequence"], calls["trip"]))]

    def readable(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Drop the rows that are no scheduled calls, or whose place in the trip or time cannot be read."""
        if calls["on_demand"].any():
            # The reference tells those who route a scheduled ride to pass over these rows.
            ids = self._cells(calls, calls["on_demand"], "trip_id")
            self._notes.dropped.append(cited("stop_times", ids, "on-demand call", "{}"))
            calls = calls[~calls["on_demand"]]
        calls = self._drop(calls, calls["sequence"].isna(), "with no readable place in the trip", "stop_sequence")
        for time in ("arrival", "departure"):
            column = f"{time}_time"
            unreadable = calls[time].to_numpy() == UNREADABLE
            # A blank took the other time's value, and is not the cell to cite.
            unreadable[unreadable] = self._cells(calls, unreadable, column).to_numpy() != ""
            calls = self._drop(calls, unreadable, "with a time that cannot be read", column)
        return calls

    def in_sequence(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Leave one call for each stop_sequence of a trip."""
        place = ["trip", "sequence"]
        if not (calls[place].diff() == 0).all(axis=1).any():
            return calls
        calls = calls.drop_duplicates([*place, "stop", "arrival", "departure", "board", "alight"])
        repeated = calls.duplicated(place)
        # One repeat is a slip. More may be two trips under one id, and a pick from both would be a ride on neither.
        mingled = repeated.groupby(calls["trip"]).transform("sum") > 1
        doubtful = repeated | (mingled & calls.duplicated(place, keep=False))
        return self._drop(calls, doubtful, "with a stop_sequence that the trip has twice")

    def in_time_order(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Mend the times that start again at midnight, and drop the calls whose times still go back."""
        calls, mended = past_midnight(calls)
        ids = self._cells(calls, mended, "trip_id")
        self._notes.warn("stop_times", ids, "call", "moved {} to the next day, since the clock goes back at midnight")
        return self._drop(calls, ~in_time_order(calls), "with a time that is out of order")

    def timed_and_placed(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Fill in blank times, then drop the calls at unknown stops, whose times have served for that."""
        timed = calls["arrival"].notna()
        so_far = timed.groupby(calls["trip"]).cumsum()
        outside = ~timed & ((so_far == 0) | (so_far == timed.groupby(calls["trip"]).transform("sum")))
        calls = interpolated(self._drop(calls, outside, "with no time, at the start or end of a trip"))
        calls = self._drop(calls, calls["stop"] < 0, "at a stop that is unknown or has no position", "stop_id")
        far = self._cells(calls, too_fast(calls), "stop_id")
        self._notes.warn("stop_times", far, "call", "kept {} too far from the call before to be reached in time")
        return calls

    def _drop(
        self, calls: pd.DataFrame, bad: pd.Series | NDArray[np.bool_], cause: str, column: str = "trip_id"
    ) -> pd.DataFrame:
        if not bad.any():
            return calls
        self._notes.warn("stop_times", self._cells(calls, bad, column), "call", f"dropped {{}} {cause}")
        return calls[~bad]

    def _cells(self, calls: pd.DataFrame, which: pd.Series | NDArray[np.bool_], column: str) -> pd.Series:
        return self._rows[column].loc[calls.index[which]]


def _origins(listed: pd.DataFrame, sound: pd.DataFrame) -> pd.Series:
    """Return by trip the departure from its first stop, unless a row that was dropped may be that stop's."""
    first = sound.drop_duplicates("trip").set_index("trip")
    dropped = listed[~listed.index.isin(sound.index)]
    # The arrival at the first stop plays no part in it, so a call that was dropped for that alone still tells.
    opening = listed.drop_duplicates("trip")
    opening = opening[opening["arrival"] == UNREADABLE]
    after = first.reindex(opening["trip"]).set_axis(opening.index)
    tells = opening["departure"].between(0, after["arrival"]) & (opening["sequence"] < after["sequence"])
    first.update(opening[tells].set_index("trip")[["sequence", "departure"]])
    rival = first.reindex(dropped["trip"]).set_axis(dropped.index)
    may_be_first = ~(dropped["sequence"] > rival["sequence"]) & ~(dropped["departure"] >= rival["departure"])
    is_first = dropped["sequence"] < rival["sequence"]
    return first["departure"].drop(dropped["trip"][may_be_first | is_first], errors="ignore").dropna()
