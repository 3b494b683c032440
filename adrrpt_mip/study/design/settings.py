"""The settings of an instance that a study can change: how each is set, and what it is when it is left alone."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from instances.examples.added_windows import Draw, draw_for_each, with_windows
from instances.examples.generator import generate
from instances.examples.metro import with_more_stations
from instances.examples.windows import WindowKind
from instances.formats.toml_file import is_no_limit
from instances.problem.clock import format_clock
from instances.problem.model import FLEET_SETTINGS, PRICE_SETTINGS, Customer, Fleet, Instance
from instances.problem.schema import BeforeValidator, Field
from instances.problem.timetable_edits import with_first_stops, with_headway
from instances.problem.validation import Period, Record, Seconds, located, no_flag, to_seconds
from instances.runtime.errors import InputError

NO_LIMIT = "none"


class _Derived(Record):
    """The settings that are no key of an instance, but stand for an edit to one of its tables."""

    stops: Annotated[int, Field(ge=0), BeforeValidator(no_flag)] | None = None
    headway_s: Period | None = None
    windows: WindowKind | None = None
    slot_s: Seconds = inspect.signature(generate).parameters["slot_s"].default
    range_reserve: Annotated[float, Field(ge=0, lt=1), BeforeValidator(no_flag)] = 0.0


_NO_SETTINGS = ("name", "walking", "prices", "date", "load_unit")
_OF_THE_INSTANCE = {
    key: kind
    for key, kind in get_type_hints(Instance).items()
    if key in Instance.model_fields and key not in _NO_SETTINGS and get_origin(kind) is not tuple
}
_FIELDS = _OF_THE_INSTANCE | {key: get_type_hints(Fleet)[name] for key, name in FLEET_SETTINGS.items()}
_FIELDS |= dict.fromkeys(PRICE_SETTINGS, float) | {"skip_price": float | None}
LIMITS_THAT_LIFT = {key for key, kind in _FIELDS.items() if type(None) in get_args(kind)}
SETTINGS = (*_FIELDS, *_Derived.model_fields)


def read_settings(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values as `Variants` takes them. Those of an instance's own keys are checked when they are set."""
    values = {key: None if key in LIMITS_THAT_LIFT and is_no_limit(value) else value for key, value in table.items()}
    if is_no_limit(values.get("windows")):
        values["windows"] = "none"
    derived: dict[str, Any] = {key: value for key, value in values.items() if key in _Derived.model_fields}
    return values | {key: value for key, value in _Derived(**derived) if key in derived}


class Variants:
    """Makes the variants of one instance. They all have its customers, and those with windows have the same draws."""

    def __init__(self, instance: Instance) -> None:
        self._given = instance
        self._draws: dict[WindowKind, list[Draw]] = {}

    def under(self, values: Mapping[str, Any]) -> Instance:
        """Return the instance with these settings."""
        instance = self._given
        derived = _Derived(**{key: value for key, value in values.items() if key not in _FIELDS})
        if derived.stops is not None and derived.stops != len(instance.stops):
            with located("stops"):
                edit = with_first_stops if derived.stops < len(instance.stops) else with_more_stations
                instance = edit(instance, derived.stops)
        # With too few stops no trip is left, and any headway is as good as another.
        if derived.headway_s is not None and (instance.trips or not self._given.trips):
            with located("headway_s"):
                instance = with_headway(instance, derived.headway_s)
        own = {key: value for key, value in values.items() if key in _FIELDS}
        if derived.windows is not None:
            own["customers"] = self._customers(derived.windows, derived.slot_s)
        instance = instance.replace(**own) if own else instance
        return _with_reserve(instance, derived.range_reserve) if derived.range_reserve else instance

    def changed_by(self, values: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the keys whose value is not known to be the instance's own."""
        own, asked = values_of(self._given, values, {}), {key: _plain(key, value) for key, value in values.items()}
        return tuple(key for key in values if key not in own or own[key] != asked[key])

    def _customers(self, kind: WindowKind, slot_s: int) -> list[Customer]:
        customers = self._given.customers
        if kind == "none":
            return [customer.model_copy(update={"windows": None}) for customer in customers]
        if kind not in self._draws:
            self._draws[kind] = draw_for_each(self._given, kind)
        return [with_windows(*pair, slot_s) for pair in zip(customers, self._draws[kind], strict=True)]


def _with_reserve(instance: Instance, reserve: float) -> Instance:
    """Return the instance in which plans may use all but a share of each range."""
    if all(fleet.range_m is None for fleet in instance.fleet):
        raise InputError("range_reserve: no robot has a range, so set range_m too")
    ranges = (fleet.range_m and round(fleet.range_m * (1 - reserve)) for fleet in instance.fleet)
    return instance.replace(
        fleet=[dict(fleet, range_m=range_m) for fleet, range_m in zip(instance.fleet, ranges, strict=True)]
    )


def values_of(instance: Instance, keys: Iterable[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each setting in an instance that was made with the `given` ones.

    A setting that has no one value, such as the range of unlike fleets, is left out.
    """
    found = {key: _values(instance, key, given) for key in keys}
    return {key: _plain(key, values.pop()) for key, values in found.items() if len(values) == 1}


def _values(instance: Instance, key: str, given: Mapping[str, Any]) -> set[Any]:
    if key in _OF_THE_INSTANCE:
        return {getattr(instance, key)}
    if key in FLEET_SETTINGS:
        return {getattr(fleet, FLEET_SETTINGS[key]) for fleet in instance.fleet}
    if key in PRICE_SETTINGS:
        return {getattr(instance.prices, PRICE_SETTINGS[key])}
    if key == "skip_price":
        return {customer.skip_price for customer in instance.customers}
    if key in given:
        return {given[key]}
    if key == "range_reserve":
        return {0.0}
    if key == "stops":
        return {len(instance.stops)}
    if key == "headway_s":
        return {trip.repeat.every_s for trip in instance.trips if trip.repeat}
    if key == "windows" and not any(customer.windows for customer in instance.customers):
        return {"none"}
    return set()


def _plain(key: str, value: Any) -> Any:
    if key in ("start", "end"):
        return format_clock(to_seconds(value))
    return NO_LIMIT if value is None else value
