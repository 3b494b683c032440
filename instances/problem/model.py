"""The data of one problem, validated and immutable. Times are whole seconds, distances whole metres."""

import os
from collections.abc import Iterator
from typing import Any, Self

from instances.problem.consistency import check_consistency, check_ids, check_sizes
from instances.problem.fields import PLACE_TABLES, InstanceFields, Objective
from instances.problem.frames import plain_rows
from instances.problem.instance_writer import write_instance
from instances.problem.price_settings import PriceSettings
from instances.problem.records import Call, Customer, Fleet, Place, Prices, Repeat, Trip
from instances.problem.validation import Record, listed, located
from instances.problem.walking import Detour, Walking, WalkMatrix, WalkPairs, restrict
from instances.runtime.errors import InputError

__all__ = [
    "FLEET_SETTINGS",
    "PRICE_SETTINGS",
    "Call",
    "Customer",
    "Detour",
    "Fleet",
    "Instance",
    "Objective",
    "Place",
    "Prices",
    "Repeat",
    "Trip",
    "WalkMatrix",
    "WalkPairs",
]

# The short cuts of `Instance.replace`, each with the field of a fleet that it sets.
FLEET_SETTINGS = {
    "robots": "count",
    "capacity": "capacity",
    "range_m": "range_m",
    "turnaround_s": "turnaround_s",
    "robot_price": "price",
}
# Those that each set one of `prices`.
PRICE_SETTINGS = {"hour_price": "hour", "km_price": "km", "ride_price": "ride"}
_TABLES: dict[str, type[Record]] = {
    "depots": Place,
    "stops": Place,
    "customers": Customer,
    "fleet": Fleet,
    "trips": Trip,
}


class Instance(InstanceFields):
    """One problem: places, fleets, a timetable and walking distances.

    The arguments are the keys of the instance file, described in docs/formats.md. Each table (`depots`, `stops`,
    `customers`, `fleet`, `trips`) may be a list of dicts or a DataFrame, and times may be "HH:MM:SS" or seconds after
    midnight. As attributes, tables are tuples of immutable records and times are seconds. `notes` are sentences on
    how the instance was read or made. They change no rule, and every result repeats them. Nor do `date`,
    `load_unit` and `unreachable`, which are for reports.

    Raises
    ------
    InputError
        If the data is bad or over a limit. The message names the place and the cause.
    """

    def __init__(self, /, **data: Any) -> None:
        data = {key: value for key, value in data.items() if key not in ("format", "version")}
        check_sizes(data)
        for key in (key for key in _TABLES if key in data):
            with located(key):
                data[key] = plain_rows(key, data[key], _TABLES[key].model_fields)
        super().__init__(**data)
        check_ids({key: getattr(self, key) for key in PLACE_TABLES})
        check_consistency(self)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed.

        Parameters
        ----------
        **changes
            Any argument of `Instance`; `capacity`, `range_m`, `turnaround_s` or `robot_price`, which are set for every
            fleet; `robots`, the count of the only fleet; `hour_price`, `km_price` or `ride_price`, which each change
            one of `prices`; or `skip_price`, which is set for every customer. Prices count only if the `objective`
            is "money", and they do not change it. If places are dropped or reordered, their walking distances follow.
        """
        if given := {key: changes.pop(key) for key in (*PRICE_SETTINGS, "skip_price") if key in changes}:
            return (self.replace(**changes) if changes else self)._with_prices(given)
        of_fleets: dict[str, Any] = {field: changes.pop(key) for key, field in FLEET_SETTINGS.items() if key in changes}
        PriceSettings(robot_price=of_fleets.get("price"))  # so that a fault bears the name that the user wrote
        data = {**dict(self), **changes}
        if changes.keys() & PLACE_TABLES and "walking" not in changes and not isinstance(self.walking, Detour):
            data = dict(type(self)(**{**data, "walking": {"pairs_m": []}}))
            data["walking"] = self._walks_among([place.id for key in PLACE_TABLES for place in data[key]], self.walking)
        if of_fleets:
            fleets = type(self)(**data).fleet if "fleet" in changes else self.fleet
            if "count" in of_fleets and len(fleets) > 1:
                raise InputError(f"robots: there are {len(fleets)} fleets, so set the 'count' of each instead")
            data["fleet"] = [Fleet(**{**dict(fleet), **of_fleets}) for fleet in fleets]
        return type(self)(**data)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the instance as JSON. The file appears whole or not at all."""
        write_instance(self, path)

    def _with_prices(self, given: dict[str, Any]) -> Self:
        valid = PriceSettings(**given)
        prices = {field: getattr(valid, key) for key, field in PRICE_SETTINGS.items() if key in given}
        data = {**dict(self), "prices": {**dict(self.prices), **prices}}
        if "skip_price" in given:
            data["customers"] = [each.model_copy(update={"skip_price": valid.skip_price}) for each in self.customers]
        return type(self)(**data)

    def _walks_among(self, ids: list[str], walking: WalkMatrix | WalkPairs) -> Walking:
        position = {place.id: i for i, place in enumerate(self.places)}
        if new := [name for name in ids if name not in position]:
            raise InputError(f"walking: there are no distances for {listed(new)}; replace `walking` as well")
        return restrict(walking, [position[name] for name in ids], len(position))

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        yield from (("name", self.name), ("objective", self.objective))
        yield from ((key, len(getattr(self, key))) for key in _TABLES)
