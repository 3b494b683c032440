"""The fields of an instance, each with its own validation. `Instance` adds the checks between them."""

import datetime
from typing import Annotated, Any, Literal

from instances.problem.frames import plain_walking
from instances.problem.records import Customer, Fleet, LoadUnit, Place, Prices, Trip, Unreachable
from instances.problem.schema import BeforeValidator, DependentValidator, Field
from instances.problem.validation import Clock, Metres, Record, Seconds, Speed, Text, zero_if_null
from instances.problem.walking import Walking, parse_walking

Objective = Literal["travel", "duration", "money"]

PLACE_TABLES = ("depots", "stops", "customers")
_FAIL_FAST = Field(fail_fast=True)


def _walking(value: Any, earlier: dict[str, Any]) -> Any:
    if not all(key in earlier for key in PLACE_TABLES):
        return None  # the fault in the places comes first, and is the one reported
    ids = [place.id for key in PLACE_TABLES for place in earlier[key]]
    return parse_walking(plain_walking(value, ids), ids) if len(set(ids)) == len(ids) > 0 else None


def _free_if_null(value: Any) -> Any:
    return Prices() if value is None else value


class InstanceFields(Record):
    """The keys of the instance file, which docs/formats.md describes."""

    name: Text = "instance"
    objective: Objective = "duration"
    start: Clock
    end: Clock
    speed_kmh: Speed
    boarding_s: Seconds = 0
    margin_s: Annotated[Seconds, BeforeValidator(zero_if_null)] = 0
    max_transfer_m: Metres = 0
    max_access_m: Metres | None = None
    depots: Annotated[tuple[Place, ...], _FAIL_FAST]
    stops: Annotated[tuple[Place, ...], _FAIL_FAST] = ()
    customers: Annotated[tuple[Customer, ...], _FAIL_FAST]
    fleet: Annotated[tuple[Fleet, ...], _FAIL_FAST]
    trips: Annotated[tuple[Trip, ...], _FAIL_FAST] = ()
    walking: Annotated[Walking, DependentValidator(_walking)]
    notes: Annotated[tuple[Text, ...], _FAIL_FAST] = ()
    prices: Annotated[Prices, BeforeValidator(_free_if_null)] = Prices()
    date: datetime.date | None = None
    load_unit: LoadUnit = LoadUnit()
    unreachable: Annotated[tuple[Unreachable, ...], _FAIL_FAST] = ()

    @property
    def places(self) -> tuple[Place, ...]:
        """Depots, stops and customers, in that order."""
        return (*self.depots, *self.stops, *self.customers)

    @property
    def metres_per_hour(self) -> int:
        """The speed, as the rules round it."""
        return round(1000 * self.speed_kmh)
