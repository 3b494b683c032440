"""A fleet comparison as plain data: what `compare-fleets` writes as JSON, and what the page shows of it."""

import hashlib
import os
from collections.abc import Mapping
from typing import Annotated, Any, Protocol, runtime_checkable

import numpy as np

from instances.problem.files import FORMAT_VERSION, FilePath, parse_json, read_text
from instances.problem.model import Instance
from instances.problem.schema import Field
from instances.problem.validation import Record, Text, located, shown
from instances.runtime.errors import InputError

_FORMAT = "adrrpt-fleets"

_Count = Annotated[int, Field(ge=0)]
_Amount = Annotated[float, Field(ge=0)]


@runtime_checkable
class Comparison(Protocol):
    """A `FleetComparison`, which lies above the reports in the order of imports."""

    def to_dict(self) -> dict[str, Any]: ...


class FleetRow(Record):
    """A row of `FleetComparison.table`. A figure is None where there is no such plan."""

    fleet: Text
    customers: _Count | None
    vehicles: _Count | None
    chained_vehicles: _Count | None
    km: _Amount | None
    cost_eur: _Amount | None
    chained_cost_eur: _Amount | None
    co2_kg: _Amount | None
    money_vehicles: _Count | None
    money_routes: _Count | None
    money_km: _Amount | None
    money_cost_eur: _Amount | None
    money_co2_kg: _Amount | None


class FleetFigures(Record):
    """The keys of the file. `assumptions` is the text of a file that would replace them all."""

    format: Text = _FORMAT
    version: int = FORMAT_VERSION
    instance: Text
    digests: dict[str, str]
    rows: tuple[FleetRow, ...]
    findings: tuple[Text, ...]
    method: tuple[Text, ...]
    assumptions: Text


def digests_of(instance: Instance) -> dict[str, str]:
    """Return a digest of each part of an instance that a comparison depends on.

    The number of robots is left out, since a comparison has as many as it needs and `--robots` may have changed it.
    """
    rules = ("start", "end", "speed_kmh", "boarding_s", "margin_s", "max_access_m", "max_transfer_m")
    parts = {
        "customers": [(c.id, c.lat, c.lon, c.demand, c.service_s, c.windows) for c in instance.customers],
        "depots or stops": [(place.id, place.lat, place.lon) for place in (*instance.depots, *instance.stops)],
        "robots": [(f.depot, f.count == 0, f.capacity, f.range_m, f.turnaround_s) for f in instance.fleet],
        "trips": [(trip.calls, trip.shifts) for trip in instance.trips],
        "walks": [hashlib.sha256(np.asarray(each).tobytes()).hexdigest() for each in vars(instance.walking).values()],
        "hours, rules or fares": [*(getattr(instance, rule) for rule in rules), float(instance.prices.ride)],
    }
    return {name: hashlib.sha256(ascii(part).encode()).hexdigest()[:16] for name, part in parts.items()}


def fleet_figures_of(instance: Instance, given: Comparison | FilePath) -> FleetFigures:
    """Return the figures of a comparison or of its file, once they are known to be this instance's."""
    with located(given if isinstance(given, str | os.PathLike) else "fleets"):
        figures = FleetFigures.model_validate(_data(given))
        differing = [name for name, digest in digests_of(instance).items() if figures.digests.get(name) != digest]
        if differing:
            raise InputError(
                f"was made for another instance, {shown(figures.instance)}, which has other {differing[0]};"
                " run compare-fleets on this one"
            )
    return figures


def _data(given: object) -> Mapping[str, Any]:
    if isinstance(given, Comparison) and hasattr(given, "least_money"):  # a DataFrame has `to_dict` too
        return given.to_dict()
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"must be a FleetComparison or the path of a file, not {type(given).__name__}")
    if not (text := read_text(given)).lstrip().startswith("{"):
        raise InputError("is not JSON, and a table names no instance; use compare-fleets --out FILE.json")
    return parse_json(text, _FORMAT)
