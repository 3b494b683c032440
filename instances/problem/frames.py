"""DataFrames and lists of bare ids, turned into the plain rows that an instance file would hold."""

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from instances.problem.validation import listed, shown, suggestion, to_id
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

_CALL_COLUMNS = ("trip", "stop", "arrival", "departure")
_OPTIONAL_CALL_COLUMNS = ("only", "line", "mode", "headsign", "every_s", "until")
_PAIR_COLUMNS = ("from", "to", "metres")

# The names that other tools give our keys. They are compared in lower case, and without `_` and spaces.
_ALSO_CALLED = {
    "windows": (
        *("tw", "twstart", "twend", "twearly", "twlate", "twopen", "twclose", "timewindow", "timewindows"),
        *("windowstart", "windowend", "earliest", "latest", "readytime", "duedate", "duetime", "opens", "closes"),
    ),
    "service_s": ("servicetime", "serviceduration", "servicemin", "duration"),
    "demand": ("delivery", "load", "quantity", "weight", "parcels"),
    "lat": ("latitude", "stoplat"),
    "lon": ("longitude", "lng", "stoplon"),
    "count": ("numavailable", "robots", "vehicles", "number"),
    "range_m": ("maxdistance", "battery", "rangekm"),
    "skip_price": ("prize", "penalty", "courier", "courierprice", "couriercost", "courierfee", "outsourcingcost"),
    "price": ("fixedcost", "cost", "robotprice", "dailycost"),
    "turnaround_s": ("reload", "reloadtime", "reloads", "turnaroundtime", "turnaroundmin"),
    "every_s": ("headway", "headways", "headwaysecs", "frequency"),
    "line": ("route", "routeid"),
    "only": ("pickuptype", "dropofftype"),
}

# Tables have many prices that are not ours, such as "unit_price". A likeness to these is only a warning.
_LIKE_OTHER_COLUMNS = ("skip_price", "price", "turnaround_s", "address", "order_ids")


def is_frame(value: object) -> bool:
    """Return whether a value is a DataFrame, without paying for the import of pandas."""
    frame_type = getattr(sys.modules.get("pandas"), "DataFrame", None)
    return frame_type is not None and isinstance(value, frame_type)


def plain_rows(table: str, value: Any, keys: Collection[str]) -> Any:
    """Return the rows of a list or DataFrame as mappings. A bare id stands for a row that holds nothing else."""
    if is_frame(value):
        return _trips(value) if "calls" in keys and "calls" not in value.columns else _rows(table, value, keys)
    if isinstance(value, list | tuple) and "lat" in keys:
        return [{"id": row} if isinstance(row, str) else row for row in value]
    return value


def plain_walking(value: Any, ids: Sequence[str]) -> Any:
    """Return `walking` with a DataFrame in it replaced by rows."""
    given: Mapping[str, Any] = value if isinstance(value, Mapping) else {}
    if is_frame(frame := given.get("pairs_m", ())):
        _require(frame, _PAIR_COLUMNS)
        _warn_of_others("pairs_m", frame, _PAIR_COLUMNS)
        metres = frame["metres"].astype(object).where(frame["metres"].notna(), None)
        return {**value, "pairs_m": list(zip(frame["from"].tolist(), frame["to"].tolist(), metres, strict=True))}
    if is_frame(frame := given.get("matrix_m", ())):
        frame = frame.rename(index=to_id, columns=to_id)
        for labels in (frame.index, frame.columns):
            if missing := [name for name in ids if name not in labels]:
                raise InputError(f"matrix_m: label the rows and columns by id; missing are {listed(missing)}")
        known = set(ids)
        if others := [label for label in dict.fromkeys([*frame.columns, *frame.index]) if label not in known]:
            warn_user(f"matrix_m: the rows and columns {listed(others)} are ignored, for no place has such an id")
        frame = frame.loc[list(ids), list(ids)]
        numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
        rows = frame.to_numpy(float, na_value=float("nan")) if numeric else frame.to_numpy(object, na_value=None)
        return {**value, "matrix_m": rows}
    return value


def _rows(table: str, frame: Any, keys: Collection[str]) -> list[dict[str, Any]]:
    """Empty cells count as absent. Other columns get a warning, or an error if one looks like a misspelt key."""
    if frame.index.name in keys and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        raise InputError(f"the column {shown(frame.columns[frame.columns.duplicated()][0])} stands twice")
    absent = [key for key in keys if key not in frame.columns and key not in _LIKE_OTHER_COLUMNS]
    for column in frame.columns:
        if column not in keys and (hint := suggestion(column, absent)):
            raise InputError(f"unknown column {shown(column)}{hint}")
    _warn_of_others(table, frame, keys)
    known = frame[[key for key in keys if key in frame.columns]]
    rows = known.astype(object).where(known.notna(), None).to_dict("records")
    return [{key: cell for key, cell in row.items() if cell is not None} for row in rows]


def _warn_of_others(table: str, frame: Any, keys: Collection[str]) -> None:
    others = [column for column in frame.columns if column not in keys]
    if not others:
        return
    named = ", ".join(shown(column) + _hint(column, keys) for column in others)
    subject = f"the column {named} is" if len(others) == 1 else f"the columns {named} are"
    how = ". A cell of 'windows' holds a list of (opens, closes)" if "mean 'windows'" in named else ""
    warn_user(f"{table}: {subject} ignored; those that count are {listed(keys, len(keys))}{how}")


def _hint(column: object, keys: Collection[str]) -> str:
    word = "".join(filter(str.isalnum, str(column).lower()))
    meant = [key for key in keys if word in _ALSO_CALLED.get(key, ())]
    question = f"did you mean {meant[0]!r}?" if meant else suggestion(column, keys).removeprefix("; ")
    return f" ({question})" if question else ""


def _trips(frame: Any) -> list[dict[str, Any]]:
    """Group a table with one row for each call into trips."""
    _require(frame, _CALL_COLUMNS)
    trips: dict[Any, dict[str, Any]] = {}
    for row in _rows("trips", frame, _CALL_COLUMNS + _OPTIONAL_CALL_COLUMNS):
        trip = trips.setdefault(row.get("trip"), {"id": row.get("trip"), "calls": []})
        trip["calls"].append([row.get(key) for key in ("stop", "arrival", "departure", "only")])
        for key in row.keys() & {"line", "mode", "headsign", "every_s", "until"}:
            holder = trip.setdefault("repeat", {}) if key in ("every_s", "until") else trip
            if holder.setdefault(key, row[key]) != row[key]:
                raise InputError(f"the rows of trip {shown(trip['id'])} disagree on {key!r}")
    return list(trips.values())


def _require(frame: Any, columns: Sequence[str]) -> None:
    if missing := [column for column in columns if column not in frame.columns]:
        raise InputError(f"the table needs the columns {listed(columns)}; it lacks {listed(missing)}")
