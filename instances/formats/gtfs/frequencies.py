"""frequencies.txt, and the runs that each trip makes on a day of its service."""

from collections.abc import Set

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instances.formats.gtfs.files import FeedFiles
from instances.formats.gtfs.notes import Notes
from instances.formats.gtfs.values import DAY_S, numbers, seconds

_HOUR_S = 3600
_SHORTEST_LIKELY_HEADWAY_S = 30


def read_series(
    files: FeedFiles, trips: pd.DataFrame, others: Set[str], calls: pd.DataFrame, origins: pd.Series
) -> pd.DataFrame:
    """Return evenly spaced runs: trip, shift (of the first from `calls`), every, runs, and when they begin and end.

    `others` are the ids of the feed's other trips, and `calls` and `origins` come from `read_calls`.
    """
    notes = files.notes
    rows = files.read("frequencies", ["trip_id", "start_time", "end_time", "headway_secs"])
    rows = rows[~rows["trip_id"].isin(others)]
    known = rows["trip_id"].isin(trips.index)
    notes.warn("frequencies", rows["trip_id"][~known], "headway", "dropped {} of a trip that is not in trips.txt")
    rows = rows[known].assign(trip=trips.index.get_indexer(pd.Index(rows["trip_id"][known])))

    spans = calls.groupby("trip").agg(first=("departure", "first"), last=("arrival", "last"))
    windows = _without_overlaps(_windows(rows[rows["trip"].isin(spans.index)], notes), notes)
    # A window times the departures from the trip's first stop, even if the call there was dropped.
    origin = origins.reindex(windows["trip"]).to_numpy()
    adrift = windows["trip_id"][np.isnan(origin)]
    notes.warn("frequencies", adrift, "headway", "dropped {} of a trip without a sound time at its first stop")
    repeated = windows.assign(shift=windows["begins"] - origin).dropna(subset="shift")

    # The times of a trip with headways are only a pattern, so it makes no run at all if none of them is sound.
    runless = rows[rows["trip"].isin(spans.index.difference(pd.Index(repeated["trip"])))].drop_duplicates("trip")
    notes.warn("frequencies", runless["trip_id"], "trip", "dropped {} with no sound headway")
    once = pd.DataFrame({"trip": spans.index.difference(pd.Index(rows["trip"])), "shift": 0, "every": 1, "runs": 1})
    series = pd.concat([repeated[once.columns], once], ignore_index=True).astype(np.int64).join(spans, on="trip")
    last_shift = series["shift"] + (series["runs"] - 1) * series["every"]
    return series.assign(begins=series["first"] + series["shift"], ends=series["last"] + last_shift)


def _windows(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return the rows that make sense, with begins, every and runs."""
    begins, until = seconds(rows["start_time"]), seconds(rows["end_time"])
    every = np.rint(numbers(rows["headway_secs"]))
    # Only the small hours are taken for the next day. Any other end before its start may as well be a slip.
    day_service = (until < 4 * _HOUR_S) & (begins >= 4 * _HOUR_S)
    night_service = (until <= 7 * _HOUR_S) & (begins >= 18 * _HOUR_S)
    wraps = (until >= 0) & (day_service | night_service)
    until = until + DAY_S * wraps

    sound = np.ones(len(rows), np.bool_)
    for column, cause, holds in (
        ("start_time", "with a time that cannot be read", begins >= 0),
        ("end_time", "with a time that cannot be read", until >= 0),
        ("end_time", "with an end before the start", until >= begins),
        ("headway_secs", "without a positive number of seconds", every > 0),
    ):
        notes.warn("frequencies", rows[column][sound & ~holds], "headway", f"dropped {{}} {cause}")
        sound &= holds
    # An end after midnight is a guess, which must not cost the trip's later windows their runs.
    following = _next_start(rows["trip"].to_numpy(), np.where(sound, begins, np.nan))
    cut = sound & wraps & (following < until)
    until = np.where(cut, following, until)
    notes.warn("frequencies", rows["end_time"][sound & wraps & ~cut], "headway", "took {} to end after midnight")
    phrase = "took {} with an end before the start to last until the trip's next window"
    notes.warn("frequencies", rows["end_time"][cut], "headway", phrase)
    phrase = "took {} from midnight to midnight as one run, though a whole day may be meant"
    notes.warn("frequencies", rows["trip_id"][sound & (until == 0)], "headway", phrase)
    brief = rows["headway_secs"][sound & (every < _SHORTEST_LIKELY_HEADWAY_S)]
    notes.warn("frequencies", brief, "headway", "kept {} so short that minutes may be meant, not seconds")

    windows = rows[["trip", "trip_id"]].assign(begins=begins, until=until, every=every)[sound].drop_duplicates()
    # A window that ends as it begins is how some agencies write a single run.
    return windows.assign(runs=np.maximum(np.ceil((windows["until"] - windows["begins"]) / windows["every"]), 1))


def _next_start(trip: NDArray[np.int64], begins: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return for each window the next later start among those of its trip, or NaN."""
    windows = pd.DataFrame({"trip": trip, "begins": begins})
    starts = windows.dropna().drop_duplicates().sort_values("begins")
    starts = starts.assign(following=starts.groupby("trip")["begins"].shift(-1))
    return windows.merge(starts, how="left", on=["trip", "begins"])["following"].to_numpy(np.float64)


def _without_overlaps(windows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Take from each window the runs up to the last run of the trip's earlier windows.

    The reference forbids overlaps, and to keep both windows would make the service more frequent than either says.
    Runs are compared, not ends, because feeds with exact times often put an end a little after the next start.
    """
    windows = windows.iloc[np.lexsort((windows["begins"], windows["trip"]))]
    trip, begins, every, runs = (windows[column] for column in ("trip", "begins", "every", "runs"))
    last_run = begins + (runs - 1) * every
    covered = last_run.groupby(trip).cummax().groupby(trip).shift(fill_value=-1)
    lost = ((covered - begins) // every + 1).clip(lower=0)
    overlapping = windows["trip_id"][lost > 0]
    notes.warn("frequencies", overlapping, "headway", "dropped the runs of {} that overlap an earlier window")
    return windows.assign(begins=begins + lost * every, runs=runs - lost)[lost < runs]
