"""The choices of an import."""

import datetime
import re
from typing import Annotated, Any

from instances.formats.gtfs.modes import BY_REQUEST, mode_named
from instances.formats.times_of_day import spell
from instances.problem.clock import parse_clock
from instances.problem.fields import Objective
from instances.problem.limits import MAX_DEMAND, MAX_DEPOTS
from instances.problem.price_settings import PriceSettings
from instances.problem.schema import AfterValidator, BeforeValidator, Field
from instances.problem.validation import Metres, Seconds, Text, no_flag

MAX_END_S = 7 * 86_400


def _hours(value: Any) -> Any:
    parts = re.split("[-\u2013]", value) if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError(f"{value!r} is not a span of time: write it as 08:00-18:00")
    return [parse_clock(part) if isinstance(part, str) else part for part in parts]


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] >= span[1]:
        raise ValueError(f"{_spell(span)} does not end after it starts; past midnight, write 02:00 as 26:00")
    if span[1] > MAX_END_S:
        raise ValueError(f"{_spell(span)} ends after the limit of {MAX_END_S // 3600}:00")
    return span


def _point(value: Any) -> Any:
    try:
        lat, lon = map(float, value.strip("() ").replace("\u2212", "-").split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a position: write LAT,LON in degrees, such as 41.9,12.5") from None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        hint = "; latitude and longitude look swapped" if abs(lat) <= 180 and abs(lon) <= 90 else ""
        raise ValueError(f"{lat},{lon} is not on Earth{hint}")
    return lat, lon


def _several(value: Any) -> Any:
    """Take one name, point or span for a list of one."""
    is_pair = isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(x, int | float) for x in value)
    return [value] if isinstance(value, str) or is_pair else value


def _split(value: Any) -> Any:
    """Take "a,b" for "a" and "b"."""
    if not isinstance(value := _several(value), list | tuple):
        return value
    return [part for item in value for part in (item.split(",") if isinstance(item, str) else [item])]


def _date(value: Any) -> Any:
    try:
        return datetime.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"{value!r} is not a date: write YYYY-MM-DD") from None


def _int_if_whole(value: float) -> float:
    return int(value) if value.is_integer() else value


Span = Annotated[tuple[Seconds, Seconds], BeforeValidator(_hours), AfterValidator(_in_order)]
Point = Annotated[tuple[float, float], BeforeValidator(_point)]
Capacity = Annotated[float, Field(ge=0, le=MAX_DEMAND), BeforeValidator(no_flag), AfterValidator(_int_if_whole)]
Names = Annotated[tuple[Text, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value)]


class CitySettings(PriceSettings):
    """The settings of `import_city`, which documents them."""

    date: Annotated[datetime.date, BeforeValidator(_date)]
    depots: Annotated[tuple[Point, ...], BeforeValidator(_several), Field(min_length=1, max_length=MAX_DEPOTS)]
    hours: Span = (8 * 3600, 18 * 3600)
    robots: Annotated[int, Field(ge=1)] | None = None
    capacity: Capacity = 20
    range_m: Metres | None = 16_000
    speed_kmh: Annotated[float, Field(ge=0.1, le=100)] = 6.0
    boarding_s: Seconds = 30
    margin_s: Seconds = 0
    max_access_m: Metres = 1_500
    max_transfer_m: Metres = 400
    detour: Annotated[float, Field(ge=1, le=10)] = 1.3
    modes: Annotated[Names, BeforeValidator(_split), AfterValidator(lambda names: tuple(map(mode_named, names)))] = ()
    lines: Names = ()
    avoid_lines: Names = ()
    avoid_stops: Names = ()
    ride_hours: Annotated[tuple[Span, ...], BeforeValidator(_split)] = ()
    step_free: bool = False
    drop_unreachable: bool = False
    objective: Objective | None = None
    group_orders: bool = False

    def describe(self, load_unit: str = "") -> dict[str, str]:
        """Return the values in words, by name."""
        return {
            "date": f"{self.date} ({self.date:%A})",
            "hours": _spell(self.hours),
            "depots": "; ".join(f"{lat},{lon}" for lat, lon in self.depots),
            "robots": "unlimited" if self.robots is None else f"{self.robots} at each depot",
            "capacity": f"{self.capacity} {load_unit}".rstrip(),
            "range": "unlimited" if self.range_m is None else f"{self.range_m / 1000:g} km",
            "speed": f"{self.speed_kmh:g} km/h",
            "boarding": f"{self.boarding_s} s",
            "margin": f"{self.margin_s} s",
            "access limit": f"{self.max_access_m:,} m",
            "transfer limit": f"{self.max_transfer_m:,} m",
            "detour": f"{self.detour:g}",
            "modes": ", ".join(self.modes) or "all" + _but(BY_REQUEST),
            "lines": (", ".join(self.lines) or "all") + _but(self.avoid_lines),
            "stops": "all" + _but(self.avoid_stops),
            "ride hours": ", ".join(map(_spell, self.ride_hours)) or "all",
            "step-free only": "yes" if self.step_free else "no",
            "turnaround": "none: one route a robot" if self.turnaround_s is None else f"{self.turnaround_s:,} s",
            "prices": self._prices_in_words(),
            "objective": self._objective_in_words(),
        }

    def _prices_in_words(self) -> str:
        prices = {
            "an hour": self.hour_price,
            "a kilometre": self.km_price,
            "a ride": self.ride_price,
            "a robot": self.robot_price,
        }
        if all(price is None for price in prices.values()):
            return "none"
        return ", ".join(f"{price or 0:,.2f} {unit}" for unit, price in prices.items())

    def _objective_in_words(self) -> str:
        implied = self.implied_objective("duration")
        return self.objective or implied + ", since prices are given" * (implied == "money")


def _spell(span: tuple[int, int]) -> str:
    return "-".join(map(spell, span))


def _but(names: tuple[str, ...]) -> str:
    return f" but {', '.join(names)}" if names else ""
