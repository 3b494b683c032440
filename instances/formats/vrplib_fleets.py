"""The vehicles of a VRPLIB file, as fleets. The keywords mean what they do in PyVRP.

A keyword such as VEHICLES_FIXED_COST holds for every vehicle, and its section has a row for each.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from instances.formats.rounding import Rounding
from instances.formats.vrplib_entries import Entries, Floats, parse_numbers
from instances.formats.vrplib_prices import price_of
from instances.problem.limits import MAX_DEMAND, MAX_FLEETS, MAX_METRES
from instances.runtime.errors import InputError

FLEET_ID = "vehicle"
RELOAD_SECTION = "VEHICLES_RELOAD_DEPOT_SECTION"


class _Value(NamedTuple):
    """A number of one vehicle, and where it stands."""

    number: float
    place: str


class _Kind(NamedTuple):
    """What makes vehicles alike, by the keys of a fleet."""

    depot: str
    capacity: int
    range_m: int | None
    turnaround_s: int | None
    price: float


class Vehicles:
    """The entries on vehicles. Where no section tells them apart, one stands for them all."""

    def __init__(self, entries: Entries, depots: list[int], demand: Floats, rounding: Rounding | None) -> None:
        self._entries, self._depots, self._demand, self._rounding = entries, depots, demand, rounding
        sections = [key for key in entries if key.startswith(("VEHICLES_", "CAPACITY_")) and key.endswith("_SECTION")]
        if sections and "VEHICLES" not in entries:
            raise InputError(f"{entries[sections[0]].place}: has a row for each vehicle, but VEHICLES is missing")
        self._rows = {section: self._read_rows(section) for section in sections}
        self._vehicles = range(len(self._rows[sections[0]]) if sections else 1)

    def fleets(self) -> list[dict[str, Any]]:
        """Return a fleet for each kind of vehicle. Of several, each is named after its first vehicle."""
        kinds = [self._kind(vehicle) for vehicle in self._vehicles]
        counts = Counter(kinds)
        if len(counts) > MAX_FLEETS:
            cause = f"{len(counts):,} kinds of vehicle are over the limit of {MAX_FLEETS}"
            raise InputError(f"{self._entries['VEHICLES'].place}: {cause}")
        if len(counts) > 1:
            return [
                {"id": f"{FLEET_ID}-{kinds.index(kind) + 1}", "count": count, **kind._asdict()}
                for kind, count in counts.items()
            ]
        count = self._entries.number("VEHICLES") if "VEHICLES" in self._entries else math.inf
        return [{"id": FLEET_ID, "count": int(count) if count <= MAX_DEMAND else None, **kinds[0]._asdict()}]

    def cost_of_distance(self) -> int:
        """Return what a unit of distance costs. An instance has one price by the kilometre, for all of its fleets."""
        values = [self._value("VEHICLES_UNIT_DISTANCE_COST", vehicle) for vehicle in self._vehicles]
        costs = [value for value in values if value]
        for cost in costs:
            if cost.number != costs[0].number:
                raise InputError(f"{cost.place}: a cost of distance that differs by vehicle is not modelled")
            if not cost.number.is_integer():
                raise InputError(f"{cost.place}: must be a whole number, not {cost.number:g}")
        return int(costs[0].number) if costs else 1

    def _kind(self, vehicle: int) -> _Kind:
        depot = self._depot(vehicle)
        reloads = self._reloads(vehicle, depot)
        fixed_cost = self._value("VEHICLES_FIXED_COST", vehicle)
        return _Kind(
            depot=str(self._depots.index(depot)),
            capacity=self._capacity(vehicle),
            range_m=self._range_m(vehicle, reloads=reloads),
            turnaround_s=0 if reloads else None,
            price=price_of(fixed_cost.number, self._rounding, fixed_cost.place) if fixed_cost else 0.0,
        )

    def _depot(self, vehicle: int) -> int:
        """Return the node, counted from 0."""
        depot = self._value("VEHICLES_DEPOT", vehicle)
        if depot is None:
            return self._depots[0]
        if depot.number - 1 not in self._depots:
            raise InputError(f"{depot.place}: node {depot.number:g} is not in DEPOT_SECTION")
        return int(depot.number) - 1

    def _reloads(self, vehicle: int, depot: int) -> bool:
        if RELOAD_SECTION not in self._rows:
            return False
        place, nodes = self._rows[RELOAD_SECTION][vehicle]
        most = self._value("VEHICLES_MAX_RELOADS", vehicle)
        if not nodes.size or (most and most.number == 0):
            return False
        if (others := nodes[nodes != depot + 1]).size:
            cause = f"reloading at node {others[0]:g}, which is not the vehicle's own depot, is not modelled"
            raise InputError(f"{place}: {cause}")
        customers = len(self._demand) - len(self._depots)
        if most and most.number < customers - 1:
            raise InputError(f"{most.place}: a limit on the number of reloads is a rule that is not modelled")
        return True

    def _capacity(self, vehicle: int) -> int:
        """Files write a huge number for a limit that never binds."""
        capacity = self._value("CAPACITY", vehicle)
        if capacity is None:
            raise InputError("CAPACITY is missing")
        if capacity.number != np.floor(capacity.number):
            raise InputError(f"{capacity.place}: must be a whole number, 0 or more, not {capacity.number:g}")
        if min(capacity.number, self._demand.sum()) > MAX_DEMAND:
            raise InputError(f"{capacity.place}: is over the limit of {MAX_DEMAND:,}")
        return int(min(capacity.number, MAX_DEMAND))

    def _range_m(self, vehicle: int, *, reloads: bool) -> int | None:
        """Files write a huge number for no limit, and for DISTANCE also 0."""
        scale = self._rounding.scale if self._rounding else 1
        limits = []
        if (distance := self._value("DISTANCE", vehicle)) and 0 < scale * distance.number <= MAX_METRES:
            # It is never rounded up, but for the float's own error: 1000 * 1.001 is just under 1001.
            limits.append(_Value(math.floor(round(scale * distance.number, 6)), distance.place))
        if (most := self._value("VEHICLES_MAX_DISTANCE", vehicle)) and scale * most.number <= MAX_METRES:
            rounded = self._rounding(np.array(most.number)) if self._rounding else math.floor(most.number)
            limits.append(_Value(float(rounded), most.place))
        if limits and reloads:
            cause = "a limit on the distance of a vehicle that reloads is not modelled: here a reload renews the range"
            raise InputError(f"{limits[0].place}: {cause}")
        return int(min(limits).number) if limits else None

    def _value(self, keyword: str, vehicle: int) -> _Value | None:
        """Return a vehicle's number of 0 or more, from the keyword or its section."""
        entries, section = self._entries, f"{keyword}_SECTION"
        if section not in entries:
            return _Value(entries.number(keyword, whole=False), entries[keyword].place) if keyword in entries else None
        if keyword in entries:
            raise InputError(f"{entries[section].place}: {keyword} is given too; leave one of them out")
        place, numbers = self._rows[section][vehicle]
        if len(numbers) > 1 and keyword == "CAPACITY":
            raise InputError(f"{place}: several kinds of load are a rule that is not modelled")
        if len(numbers) != 1 or numbers[0] < 0:
            raise InputError(f"{place}: needs a vehicle's number and 1 more, which is 0 or more")
        return _Value(float(numbers[0]), place)

    def _read_rows(self, section: str) -> list[tuple[str, Floats]]:
        """Return the place and the numbers of each vehicle's row."""
        count = self._entries.number("VEHICLES")
        rows: dict[int, tuple[str, Floats]] = {}
        for line, text in self._entries[section].rows.items():
            row = parse_numbers(text, place := f"line {line}: {section}")
            if not row[0].is_integer() or not 1 <= row[0] <= count or row[0] in rows:
                raise InputError(f"{place}: vehicle {row[0]:g} stands twice, or is not in 1 to VEHICLES ({count:g})")
            rows[int(row[0])] = (place, row[1:])
        if len(rows) < count or not rows:
            missing = min(set(range(1, len(rows) + 2)) - rows.keys())
            raise InputError(f"{self._entries[section].place}: has no row for vehicle {missing} of {count:g}")
        return [rows[vehicle] for vehicle in sorted(rows)]
