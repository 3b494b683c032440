"""Writing the instance file. `instances.formats` reads it, as it reads the files of other programs."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from instances.problem.clock import format_clock
from instances.problem.fields import InstanceFields
from instances.problem.files import Encoded, FilePath, compact, write_json
from instances.problem.records import Customer, Fleet, Place, Trip
from instances.problem.walking import Detour, WalkMatrix, WalkPairs

FORMAT = "adrrpt-instance"
VERSIONS = (1, 2)
_PAIRS_AT_ONCE = 100_000
_clock = functools.lru_cache(maxsize=2**17)(format_clock)


def write_instance(instance: InstanceFields, path: FilePath) -> None:
    """Write an instance file, with a line for each place, fleet, trip and row of distances."""
    data = {"format": FORMAT, "version": _oldest_version_for(instance), **dict(instance)}
    data.update(
        start=format_clock(instance.start),
        end=format_clock(instance.end),
        depots=map(_place, instance.depots),
        stops=map(_place, instance.stops),
        customers=map(_customer, instance.customers),
        fleet=map(_fleet, instance.fleet),
        trips=map(_trip, instance.trips),
        walking=_walking(instance),
    )
    if notes := data.pop("notes"):  # an empty list would change the fingerprint by which a study knows the instance
        data["notes"] = iter(notes)
    if not instance.margin_s:  # version 1 has no such key
        del data["margin_s"]
    if any((prices := dict(data.pop("prices"))).values()):
        data["prices"] = prices
    if date := data.pop("date"):
        data["date"] = date.isoformat()
    if any((load_unit := dict(data.pop("load_unit"))).values()):
        data["load_unit"] = load_unit
    if unreachable := data.pop("unreachable"):
        data["unreachable"] = ({"customer": _customer(each.customer), "reason": each.reason} for each in unreachable)
    write_json(path, data)


def file_content(instance: InstanceFields) -> bytes:
    """Return the bytes of an instance's file, by which studies and the library tell whether two are the same."""
    with tempfile.TemporaryDirectory() as folder:
        write_instance(instance, path := Path(folder, "instance.json"))
        return path.read_bytes()


def _oldest_version_for(instance: InstanceFields) -> int:
    """Return 1 unless the instance has a rule that came with version 2, so that older releases read what they can."""
    of_the_day = instance.objective == "money" or instance.margin_s or any(dict(instance.prices).values())
    of_customers = any(customer.windows or customer.skip_price is not None for customer in instance.customers)
    of_fleets = any(fleet.price or fleet.turnaround_s is not None for fleet in instance.fleet)
    return 2 if of_the_day or of_customers or of_fleets else 1


def _fleet(fleet: Fleet) -> dict[str, Any]:
    """The keys of version 2 are written only where they say something."""
    row = dict(fleet)
    if fleet.turnaround_s is None:
        del row["turnaround_s"]
    if not fleet.price:
        del row["price"]
    return row


def _place(place: Place) -> dict[str, Any]:
    return {key: value for key, value in place if value is not None}


def _customer(customer: Customer) -> dict[str, Any]:
    row = _place(customer)
    if customer.windows:
        row["windows"] = [(_clock(opens), _clock(closes)) for opens, closes in customer.windows]
    return row


def _trip(trip: Trip) -> dict[str, Any]:
    names = {"id": trip.id, "line": trip.line, "mode": trip.mode, "headsign": trip.headsign}
    row: dict[str, Any] = {key: name for key, name in names.items() if name is not None}
    row["calls"] = [
        (stop, _clock(arrival), _clock(departure), only)[: 4 if only else 3]
        for stop, arrival, departure, only in trip.calls
    ]
    if trip.repeat is not None:
        row["repeat"] = {"every_s": trip.repeat.every_s, "until": format_clock(trip.repeat.until)}
    return row


def _walking(instance: InstanceFields) -> dict[str, Any]:
    walking = instance.walking
    if isinstance(walking, Detour):
        return {"detour": walking.factor}
    if isinstance(walking, WalkMatrix):
        return {"matrix_m": ([None if metres < 0 else metres for metres in row.tolist()] for row in walking.metres)}
    return {"pairs_m": _pairs(walking, [compact(place.id) for place in instance.places])}


def _pairs(walking: WalkPairs, quoted_ids: list[str]) -> Iterator[Encoded]:
    """There may be millions, so many lines go as one row."""
    for first in range(0, len(walking.metres), _PAIRS_AT_ONCE):
        columns = (column[first : first + _PAIRS_AT_ONCE].tolist() for column in vars(walking).values())
        lines = (f"[{quoted_ids[a]}, {quoted_ids[b]}, {metres}]" for a, b, metres in zip(*columns, strict=True))
        yield Encoded(",\n   ".join(lines))
