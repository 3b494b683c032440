"""From a feed's calls and series to the trips of an instance, cut to the hours in which robots may ride."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from instances.city.settings import CitySettings
from instances.formats.gtfs.feed import ServiceDay
from instances.formats.times_of_day import merged_spans
from instances.problem.clock import format_clock
from instances.problem.limits import MAX_CALLS, MAX_SECONDS
from instances.problem.model import Repeat, Trip
from instances.runtime.errors import InputError
from instances.runtime.jit import I64

# By 2 * board + alight.
_ONLY: tuple[Literal["board-only", "alight-only"] | None, ...] = (None, "alight-only", "board-only", None)


class Piece(NamedTuple):
    """Evenly spaced runs of a trip over the rows `first` to `last - 1` of the calls."""

    trip: int
    first: int
    last: int
    shift: int
    every: int
    runs: int


def cut_pieces(day: ServiceDay, calls: pd.DataFrame, settings: CitySettings) -> list[Piece]:
    """Return the runs on which a ride within the hours is possible.

    Runs are cut short only at midnight and at the ends of the ride hours: the instance's own hours need no cutting.
    """
    arrival, departure = calls["arrival"].to_numpy(), calls["departure"].to_numpy()
    bounds = np.searchsorted(calls["trip"], np.arange(len(day.trips) + 1)).tolist()
    windows, (start, end) = merged_spans(settings.ride_hours or [(0, MAX_SECONDS)]), settings.hours
    pieces: list[Piece] = []
    size = 0
    for trip, shift, every, runs in day.series.to_numpy().tolist():
        whole = Piece(trip, bounds[trip], bounds[trip + 1], shift, every, runs)
        if whole.last - whole.first < 2:
            continue
        for opens, closes in windows:
            if max(opens, start) > min(closes, end):
                continue
            leaves, arrives = int(departure[whole.first]), int(arrival[whole.last - 1])
            in_hours = _runs_between(whole, max(opens, start) - arrives, min(closes, end) - leaves)
            size += in_hours.runs * (whole.last - whole.first)
            if size > MAX_CALLS:
                raise InputError(
                    f"{day.path}: over the limit of {MAX_CALLS:,} calls; choose fewer hours, modes or lines"
                )
            pieces.extend(_within(in_hours, arrival, departure, opens, closes))
    return pieces


def build_trips(day: ServiceDay, calls: pd.DataFrame, pieces: list[Piece], stop_ids: Sequence[str]) -> list[Trip]:
    """Return a trip for each piece. A trip that is in several pieces has "@" and the first departure after its id."""
    stops = np.array(stop_ids, object)[calls["stop"]].tolist()
    only = np.array(_ONLY, object)[2 * calls["board"] + calls["alight"]].tolist()
    times = calls[["arrival", "departure"]].to_numpy().T
    ids, lines = day.trips.index.tolist(), day.trips["line"].tolist()
    modes = day.trips["mode"].tolist()
    headsigns = [headsign or None for headsign in day.trips["trip_headsign"]]
    n_pieces, taken = np.bincount([piece.trip for piece in pieces]), set(ids)
    trips = []
    for trip, first, last, shift, every, runs in pieces:
        arrivals, departures = np.maximum(times[:, first:last] + shift, 0).tolist()
        name = ids[trip] if n_pieces[trip] == 1 else unused(f"{ids[trip]}@{format_clock(departures[0])}", taken)
        repeat = Repeat(every_s=every, until=departures[0] + runs * every) if runs > 1 else None
        made: Any = zip(stops[first:last], arrivals, departures, only[first:last], strict=True)
        trips.append(
            Trip(id=name, line=lines[trip], mode=modes[trip], headsign=headsigns[trip], calls=made, repeat=repeat)
        )
    return trips


def unused(name: str, taken: set[str], pattern: str = "{}+") -> str:
    """Return `name`, put through `pattern` as often as it takes to make it new, and add it to `taken`."""
    while name in taken:
        name = pattern.format(name)
    taken.add(name)
    return name


def _runs_between(piece: Piece, least_shift: int, most_shift: int) -> Piece:
    skipped = max(0, -((piece.shift - least_shift) // piece.every))
    runs = min(piece.runs, (most_shift - piece.shift) // piece.every + 1) - skipped
    return piece._replace(shift=piece.shift + skipped * piece.every, runs=max(runs, 0))


def _within(piece: Piece, arrival: I64, departure: I64, opens: int, closes: int) -> Iterator[Piece]:
    """Yield the runs that lie within a window as one piece, and what lies within it of each other run."""
    rows = slice(piece.first, piece.last)
    inside = _runs_between(piece, opens - int(departure[piece.first]), closes - int(arrival[piece.last - 1]))
    if inside.runs:
        yield inside
    if inside.runs == piece.runs:
        return
    for shift in range(piece.shift, piece.shift + piece.runs * piece.every, piece.every):
        if not inside.shift <= shift < inside.shift + inside.runs * inside.every:
            first = piece.first + int(np.searchsorted(departure[rows], opens - shift))
            last = piece.first + int(np.searchsorted(arrival[rows], closes - shift, "right"))
            if last - first >= 2:
                yield piece._replace(first=first, last=last, shift=shift, runs=1)
