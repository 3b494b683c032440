"""A plan for other programs: GeoJSON, and itineraries as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from adrrpt_mip.report.itinerary import Itinerary, opening_hours
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Customer, Instance, Place
from instances.problem.validation import shown
from instances.runtime.errors import InputError

_COLUMNS = (
    *("robot", "fleet", "activity", "start", "end", "seconds", "from_id", "from_name", "to_id", "to_name"),
    *("line", "trip", "metres", "delivered", "load_left", "metres_so_far"),
)


def itineraries_csv(robots: Sequence[Itinerary]) -> str:
    """Return a row for each stage. The byte order mark makes Excel read the file as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow((*_COLUMNS, "format_version", "windows"))  # a new column goes last, so that no other moves
    for robot in robots:
        for stage, row in zip(robot.stages, _rows(robot), strict=True):
            windows = opening_hours(stage.path[0]) if stage.windows else None
            writer.writerow([*map(inert, row.values()), FORMAT_VERSION, windows])
    # JSON can hold half of a surrogate pair, as when a name was cut in the middle of an emoji. UTF-8 cannot.
    return "\ufeff" + text.getvalue().encode(errors="backslashreplace").decode()


def geojson(instance: Instance, robots: Sequence[Itinerary]) -> dict[str, Any]:
    """Return points for the depots, the customers and the stops used, and a line for each walk and ride."""
    served = {stage.path[0].id: (robot.number, stage.start) for robot in robots for stage in robot.doing("serve")}
    used = {stage.path[end].id for robot in robots for stage in robot.doing("ride") for end in (0, -1)}
    stops = [stop for stop in instance.stops if stop.id in used]
    features = []
    for kind, places in (("depot", instance.depots), ("stop", stops), ("customer", instance.customers)):
        for place in places:
            properties: dict[str, Any] = {"kind": kind, "id": place.id, "name": place.name}
            if isinstance(place, Customer):
                properties["demand"] = place.demand
            if windows := opening_hours(place):
                properties["windows"] = windows
            if place.id in served:
                properties |= {"robot": served[place.id][0], "start": format_clock(served[place.id][1])}
            features.append(_feature("Point", _position(place), properties))
    for robot in robots:
        for stage, row in zip(robot.stages, _rows(robot), strict=True):
            if len(stage.path) > 1:
                features.append(
                    _feature("LineString", list(map(_position, stage.path)), {"kind": row.pop("activity"), **row})
                )
    head = {"type": "FeatureCollection", "format": "adrrpt-geojson", "version": FORMAT_VERSION, "name": instance.name}
    return {**head, "features": iter(features)}


def _rows(robot: Itinerary) -> Iterator[dict[str, Any]]:
    load, walked = robot.figures.load, 0
    for stage in robot.stages:
        load, walked = load - stage.delivered, walked + stage.metres
        when = (format_clock(stage.start), format_clock(stage.end), stage.end - stage.start)
        where = (stage.path[0].id, stage.path[0].name, stage.path[-1].id, stage.path[-1].name)
        ridden = (stage.trip.line, stage.trip.id) if stage.trip else (None, None)
        values = (robot.number, robot.fleet.id, stage.activity, *when, *where, *ridden, stage.metres, stage.delivered)
        yield dict(zip(_COLUMNS, (*values, load, walked), strict=True))


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}


def _position(place: Place) -> list[float]:
    if place.lat is None or place.lon is None:
        raise InputError(f"GeoJSON needs coordinates, and {shown(place.id)} has none; the other reports do without")
    return [place.lon, place.lat]
