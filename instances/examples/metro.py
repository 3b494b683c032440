"""The stops and trips of generated instances."""

import itertools
import math
import random
from collections.abc import Collection, Iterator
from typing import Any

from instances.examples import rome
from instances.problem.model import Call, Detour, Instance, Place, Repeat, Trip
from instances.runtime.errors import InputError

Point = tuple[float, float]

METRES_PER_DEGREE = (111_195, 82_770)  # north and east, at Rome's latitude
_TRAIN_METRES_PER_S = 9  # over the straight line, halts included


def place(name: str, point: Point) -> dict[str, Any]:
    """Return the row of a place."""
    return {"id": name, "lat": point[0], "lon": point[1]}


def trips(stops: Collection[str], start: int, end: int, headway_s: int) -> Iterator[Trip]:
    """Yield the trains. They take the time of the whole line, and are all along it when the day begins."""
    for number, (line, stations) in enumerate(rome.LINES.items()):
        first = max(0, start - 3600) + number * headway_s // len(rome.LINES)
        for direction, names in (("out", list(stations)), ("back", list(stations)[::-1])):
            hops = (_train_seconds(stations[a], stations[b]) for a, b in itertools.pairwise(names))
            times = itertools.accumulate(hops, initial=first)
            calls = tuple(Call(name, time, time) for name, time in zip(names, times, strict=True) if name in stops)
            if len(calls) > 1:
                repeat = Repeat(every_s=headway_s, until=end)
                yield Trip(id=f"{line}-{direction}", line=line, calls=calls, repeat=repeat)


def _train_seconds(a: Point, b: Point) -> int:
    metres = math.hypot(*((x - y) * scale for x, y, scale in zip(a, b, METRES_PER_DEGREE, strict=True)))
    return 10 * round(metres / _TRAIN_METRES_PER_S / 10)


def with_more_stations(instance: Instance, count: int) -> Instance:
    """Return a generated instance with stations added, up to `count`. Its own stops decide their order."""
    own = [stop.id for stop in instance.stops]
    headway_s = _generated_headway(instance)
    if headway_s is None:
        raise InputError(f"the instance has only {len(own):,}, and more can be added only to the generator's timetable")
    if count > len(rome.STATIONS):
        raise InputError(f"Rome's metro has {len(rome.STATIONS)} stations, not {count:,}")
    others = [name for name in rome.STATIONS if name not in own]
    random.Random(f"more stops {own}").shuffle(others)
    others.sort(key=lambda name: name not in rome.INTERCHANGES)
    names = [*own, *others][:count]
    stops = [place(name, rome.STATIONS[name]) for name in names]
    return instance.replace(stops=stops, trips=list(trips(names, instance.start, instance.end, headway_s)))


def _generated_headway(instance: Instance) -> int | None:
    """Return the headway at which the generator makes exactly these stops and trips; None if there is none."""
    if not instance.trips or instance.trips[0].repeat is None or not isinstance(instance.walking, Detour):
        return None
    headway_s = instance.trips[0].repeat.every_s
    names = [stop.id for stop in instance.stops if stop.id in rome.STATIONS]
    same_stops = instance.stops == tuple(Place(**place(name, rome.STATIONS[name])) for name in names)
    same_trips = instance.trips == tuple(trips(names, instance.start, instance.end, headway_s))
    return headway_s if same_stops and same_trips else None
