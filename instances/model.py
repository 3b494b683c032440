"""The data of one problem, validated and immutable. Times are whole seconds, distances whole metres."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from instances.clock import parse_clock
from instances.limits import MAX_DEMAND, MAX_METRES, MAX_SECONDS

Objective = Literal["travel", "duration"]
Seconds = Annotated[int, Field(ge=0, le=MAX_SECONDS)]
Metres = Annotated[int, Field(ge=0, le=MAX_METRES)]
Load = Annotated[int, Field(ge=0, le=MAX_DEMAND)]
Clock = Annotated[Seconds, BeforeValidator(lambda value: parse_clock(value) if isinstance(value, str) else value)]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)


class Place(_Record):
    """A depot or a stop."""

    id: str
    name: str | None = None
    lat: float | None = None
    lon: float | None = None


class Customer(Place):
    """A place to be served once."""

    demand: Load
    service_s: Seconds = 0


class Fleet(_Record):
    """Identical robots at one depot. A `count` or `range_m` of None is no limit."""

    id: str
    depot: str
    count: int | None = None
    capacity: Load
    range_m: Metres | None = None


class Call(NamedTuple):
    """A vehicle's halt at a stop."""

    stop: str
    arrival: Clock
    departure: Clock
    only: Literal["board-only", "alight-only"] | None = None


class Repeat(_Record):
    """Runs every `every_s` seconds, for as long as a run's first departure is before `until`."""

    every_s: Seconds
    until: Clock


class Trip(_Record):
    """A sequence of calls, run once or repeated."""

    id: str
    line: str | None = None
    calls: tuple[Call, ...]
    repeat: Repeat | None = None

    @property
    def shifts(self) -> range:
        """The seconds by which each run follows the times in `calls`."""
        if self.repeat is None:
            return range(1)
        return range(0, self.repeat.until - self.calls[0].departure, self.repeat.every_s)


@dataclass(frozen=True)
class Detour:
    """Walks are `factor` times the great-circle distance."""

    factor: float


@dataclass(frozen=True, eq=False)
class WalkMatrix:
    """Metres between all of `Instance.places`; -1 where there is no way."""

    metres: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class WalkPairs:
    """One-way walks between positions in `Instance.places`, each pair once; any other pair has no way."""

    origin: NDArray[np.int32]
    destination: NDArray[np.int32]
    metres: NDArray[np.int32]


def _walking(value: dict[str, Any], ids: list[str]) -> Detour | WalkMatrix | WalkPairs:
    if "detour" in value:
        return Detour(value["detour"])
    if "matrix_m" in value:
        return WalkMatrix(np.array([[-1 if m is None else m for m in row] for row in value["matrix_m"]], np.int32))
    position = {name: i for i, name in enumerate(ids)}
    rows = np.array([(position[a], position[b], m) for a, b, m in value["pairs_m"]], np.int32).reshape(-1, 3)
    return WalkPairs(*rows.T.copy())


class Instance(_Record):
    """One ADRRPT problem. The arguments are the keys of the instance file."""

    name: str = "instance"
    objective: Objective = "duration"
    start: Clock
    end: Clock
    speed_kmh: float
    boarding_s: Seconds = 0
    max_transfer_m: Metres = 0
    max_access_m: Metres | None = None
    depots: tuple[Place, ...]
    stops: tuple[Place, ...] = ()
    customers: tuple[Customer, ...]
    fleet: tuple[Fleet, ...]
    trips: tuple[Trip, ...] = ()
    walking: Detour | WalkMatrix | WalkPairs

    def __init__(self, **data: Any) -> None:
        if isinstance(data["walking"], dict):
            places = [*data["depots"], *data.get("stops", ()), *data["customers"]]
            data["walking"] = _walking(data["walking"], [p["id"] if isinstance(p, dict) else p.id for p in places])
        super().__init__(**{key: value for key, value in data.items() if key not in ("format", "version")})

    @property
    def places(self) -> tuple[Place, ...]:
        """Depots, stops and customers, in that order."""
        return (*self.depots, *self.stops, *self.customers)

    @property
    def metres_per_hour(self) -> int:
        """The speed, as the rules round it."""
        return round(1000 * self.speed_kmh)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed."""
        return type(self)(**{**dict(self), **changes})
