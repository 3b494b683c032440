"""A plan for other programs: GeoJSON, and itineraries as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from adrrpt_mip.report.itinerary import Itinerary, Stage, bill_of, opening_hours, skipped_customers
from adrrpt_mip.results.result import Result
from instances.problem.checker import Bill
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Customer, Instance, Place
from instances.problem.validation import cents, shown
from instances.runtime.errors import InputError

_COLUMNS = (
    *("robot", "fleet", "activity", "start", "end", "seconds", "from_id", "from_name", "to_id", "to_name"),
    *("line", "trip", "metres", "delivered", "load_left", "metres_so_far"),
)
_LATER_COLUMNS = ("format_version", "windows", "route", "robot_in_fleet")  # new ones go last, so that no other moves
_COST_COLUMNS = tuple(f"cost_{part}" for part in Bill._fields)


def itineraries_csv(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> str:
    """Return a row for each stage and skipped customer. The byte order mark makes Excel read the file as UTF-8."""
    text = io.StringIO()
    columns = (*_COLUMNS, *_LATER_COLUMNS, *(_COST_COLUMNS if result.unit == "cent" else ()))
    writer = csv.DictWriter(text, columns, restval=None, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    rows = [
        row | {"windows": opening_hours(stage.path[0]) if stage.windows else None}
        for robot in robots
        for stage, row in _rows(instance, result, robot)
    ]
    rows += map(_skip_row, skipped_customers(instance, result))
    for row in rows:
        writer.writerow({key: inert(value) for key, value in row.items()} | {"format_version": FORMAT_VERSION})
    # JSON can hold half of a surrogate pair, as when a name was cut in the middle of an emoji. UTF-8 cannot.
    return "\ufeff" + text.getvalue().encode(errors="backslashreplace").decode()


def geojson(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> dict[str, Any]:
    """Return points for the depots, the customers and the stops used, and a line for each walk and ride."""
    rows = [pair for robot in robots for pair in _rows(instance, result, robot)]
    fates = {
        row["to_id"]: {key: row[key] for key in ("robot", "start", "route")}
        for stage, row in rows
        if stage.activity == "serve"
    }
    fates |= {each.id: {"skipped": True, "skip_price": each.skip_price} for each in skipped_customers(instance, result)}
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
            features.append(_feature("Point", _position(place), properties | fates.get(place.id, {})))
    for stage, row in rows:
        if len(stage.path) > 1:
            kind = row.pop("activity")
            features.append(_feature("LineString", list(map(_position, stage.path)), {"kind": kind, **row}))
    head: dict[str, Any] = {
        "type": "FeatureCollection",
        "format": "adrrpt-geojson",
        "version": FORMAT_VERSION,
        "name": instance.name,
    }
    if (bill := bill_of(instance, result)) is not None:
        head["cost"] = {part: float(amount / 100) for part, amount in {"total": bill.total, **bill._asdict()}.items()}
    return {**head, "features": iter(features)}


def _rows(instance: Instance, result: Result, robot: Itinerary) -> Iterator[tuple[Stage, dict[str, Any]]]:
    """Yield each stage with its row. The load and the metres so far are those of its route."""
    for outing in robot.outings:
        load, walked = outing.figures.load, 0
        for stage in outing.stages:
            load, walked = load - stage.delivered, walked + stage.metres
            who = (robot.number, robot.fleet.id)
            when = (format_clock(stage.start), format_clock(stage.end), stage.end - stage.start)
            where = (stage.path[0].id, stage.path[0].name, stage.path[-1].id, stage.path[-1].name)
            ridden = (stage.trip.line, stage.trip.id) if stage.trip else (None, None)
            values = (*who, stage.activity, *when, *where, *ridden, stage.metres, stage.delivered, load, walked)
            row = dict(zip(_COLUMNS, values, strict=True))
            row |= {"route": outing.number, "robot_in_fleet": robot.number_in_fleet}
            yield stage, (row | _costs(instance, robot, stage) if result.unit == "cent" else row)


def _costs(instance: Instance, robot: Itinerary, stage: Stage) -> dict[str, float]:
    """Return a stage's share of each part of the bill, in currency. A robot's price goes with its first stage."""
    prices = instance.prices
    return {
        "cost_robots": cents(robot.fleet.price) * (stage is robot.stages[0]) / 100,
        "cost_hours": cents(prices.hour) * (stage.end - stage.start) / 360_000,
        "cost_kilometres": cents(prices.km) * stage.metres / 100_000,
        "cost_rides": cents(prices.ride) * (stage.activity == "ride") / 100,
        "cost_couriers": 0.0,
    }


def _skip_row(customer: Customer) -> dict[str, Any]:
    row = {"activity": "skip", "to_id": customer.id, "to_name": customer.name, "windows": opening_hours(customer)}
    return {**row, **dict.fromkeys(_COST_COLUMNS, 0.0), "cost_couriers": customer.skip_price}


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}


def _position(place: Place) -> list[float]:
    if place.lat is None or place.lon is None:
        raise InputError(f"GeoJSON needs coordinates, and {shown(place.id)} has none; the other reports do without")
    return [place.lon, place.lat]
