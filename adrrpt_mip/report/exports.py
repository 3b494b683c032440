"""A plan for other programs: GeoJSON, and itineraries as CSV."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from adrrpt_mip.report.caveats import caveats, reasons_out_of_reach
from adrrpt_mip.report.itinerary import Itinerary, Stage, bill_of, opening_hours, order_numbers, skipped_customers
from adrrpt_mip.results.result import Result
from instances.problem.checker import Bill
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Customer, Instance, Place
from instances.problem.notes import left_out
from instances.problem.records import Unreachable
from instances.problem.validation import cents, shown
from instances.runtime.errors import InputError

_COLUMNS = (
    *("robot", "fleet", "activity", "start", "end", "seconds", "from_id", "from_name", "to_id", "to_name"),
    *("line", "trip", "metres", "delivered", "load_left", "metres_so_far"),
)
_LATER_COLUMNS = ("format_version", "windows", "route", "robot_in_fleet")  # new ones go last, so that no other moves
_COST_COLUMNS = tuple(f"cost_{part}" for part in Bill._fields)
_HAND_OVER_COLUMNS = (
    *("date", "from_lat", "from_lon", "to_lat", "to_lon", "to_address", "order_ids"),
    *("mode", "direction", "slack_s", "next_departure", "next_line"),
    *("load_unit", "delivered_in_unit", "load_left_in_unit", "undelivered_in_unit", "out_of_reach", "plan_caveats"),
)
# A reader that adds these up over all rows must get the same sums with the rows of customers who were left out.
_AMOUNTS = ("seconds", "metres", "delivered", "load_left", "metres_so_far")


def itineraries_csv(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> str:
    """Return a row for each stage and unserved customer. The byte order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    cost_columns = _COST_COLUMNS if result.unit == "cent" else ()
    columns = (*_COLUMNS, *_LATER_COLUMNS, *cost_columns, *_HAND_OVER_COLUMNS)
    writer = csv.DictWriter(text, columns, restval=None, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    rows = [
        row | {"windows": opening_hours(stage.path[0]) if stage.windows else None}
        for robot in robots
        for stage, row in _rows(instance, result, robot)
    ]
    reasons = reasons_out_of_reach(instance)
    for customer in skipped_customers(instance, result):
        costs = dict.fromkeys(cost_columns, 0.0) | {"cost_couriers": customer.skip_price}
        rows.append(_unserved_row(instance, customer, "skip", reasons.get(customer.id)) | costs)
    for each in left_out(instance):
        zeros = dict.fromkeys(_AMOUNTS, 0) | dict.fromkeys(cost_columns, 0.0)
        rows.append(_unserved_row(instance, each.customer, "left-out", each.reason) | zeros)
    if rows:  # a row of their own would be taken for a stage
        rows[0]["plan_caveats"] = " | ".join(caveats(instance, result, robots))
    for row in rows:
        writer.writerow({key: inert(value) for key, value in row.items()} | {"format_version": FORMAT_VERSION})
    # JSON can hold half of a surrogate pair, as when a name was cut in the middle of an emoji. UTF-8 cannot.
    return "\ufeff" + text.getvalue().encode(errors="backslashreplace").decode()


def geojson(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> dict[str, Any]:
    """Return points for the depots, all customers and the stops used, and a line for each walk and ride."""
    rows = [pair for robot in robots for pair in _rows(instance, result, robot)]
    fates = {
        row["to_id"]: {key: row[key] for key in ("robot", "start", "route")}
        for stage, row in rows
        if stage.activity == "serve"
    }
    fates |= {each.id: {"skipped": True, "skip_price": each.skip_price} for each in skipped_customers(instance, result)}
    used = {stage.path[end].id for robot in robots for stage in robot.doing("ride") for end in (0, -1)}
    stops = [stop for stop in instance.stops if stop.id in used]
    reasons = reasons_out_of_reach(instance)
    features = []
    for kind, places in (("depot", instance.depots), ("stop", stops), ("customer", instance.customers)):
        for place in places:
            properties: dict[str, Any] = {"kind": kind, "id": place.id, "name": place.name}
            if isinstance(place, Customer):
                properties["demand"] = place.demand
                properties |= _customer_properties(instance, place, reasons.get(place.id))
            features.append(_feature("Point", _position(place), properties | fates.get(place.id, {})))
    for stage, row in rows:
        if len(stage.path) > 1:
            kind = row.pop("activity")
            features.append(_feature("LineString", list(map(_position, stage.path)), {"kind": kind, **row}))
    features += (_left_out_feature(instance, each) for each in left_out(instance))
    head: dict[str, Any] = {
        "type": "FeatureCollection",
        "format": "adrrpt-geojson",
        "version": FORMAT_VERSION,
        "name": instance.name,
        "date": _date(instance),
        "caveats": caveats(instance, result, robots),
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
            row |= _hand_over(instance, stage)
            row["load_left_in_unit"] = instance.load_unit.amount(load)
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


def _hand_over(instance: Instance, stage: Stage) -> dict[str, Any]:
    """Return what a stage's row needs to be acted on without the instance."""
    origin, place = stage.path[0], stage.path[-1]
    row = _destination(instance, place) | {"from_lat": origin.lat, "from_lon": origin.lon}
    row["delivered_in_unit"] = instance.load_unit.amount(stage.delivered)
    if stage.activity == "serve" and isinstance(place, Customer):
        row["order_ids"] = order_numbers(place)
    if connection := stage.connection:
        row |= {"mode": connection.trip.mode, "direction": connection.direction, "slack_s": connection.slack_s}
        next_departure = None if connection.next_departure is None else format_clock(connection.next_departure)
        row |= {"next_departure": next_departure, "next_line": connection.next_line}
    return row


def _unserved_row(instance: Instance, customer: Customer, activity: str, reason: str | None) -> dict[str, Any]:
    row = _destination(instance, customer) | {"activity": activity, "to_id": customer.id, "to_name": customer.name}
    row |= {"windows": opening_hours(customer), "order_ids": order_numbers(customer), "out_of_reach": reason}
    return row | {"delivered_in_unit": 0, "undelivered_in_unit": instance.load_unit.amount(customer.demand)}


def _destination(instance: Instance, place: Place) -> dict[str, Any]:
    """Return the columns that every row has."""
    address = place.address if isinstance(place, Customer) else None
    row = {"date": _date(instance), "to_lat": place.lat, "to_lon": place.lon, "to_address": address}
    return row | {"load_unit": instance.load_unit.name or None}


def _date(instance: Instance) -> str | None:
    return None if instance.date is None else instance.date.isoformat()


def _customer_properties(instance: Instance, customer: Customer, reason: str | None) -> dict[str, Any]:
    """Return those of the optional properties that a customer has."""
    properties = {
        "windows": opening_hours(customer) or None,
        "address": customer.address,
        "order_ids": customer.order_ids,
        "demand_in_unit": instance.load_unit.amount(customer.demand),
        "load_unit": instance.load_unit.name or None,
        "date": _date(instance),
        "out_of_reach": reason,
    }
    return {key: value for key, value in properties.items() if value is not None}


def _left_out_feature(instance: Instance, unreachable: Unreachable) -> dict[str, Any]:
    """It has no `demand`, so that the sum of those stays the plan's. Nor does it need a position."""
    customer = unreachable.customer
    properties = {"kind": "left-out", "id": customer.id, "name": customer.name}
    properties |= _customer_properties(instance, customer, unreachable.reason)
    if customer.lat is None or customer.lon is None:
        return {"type": "Feature", "geometry": None, "properties": properties}
    return _feature("Point", _position(customer), properties)


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}


def _position(place: Place) -> list[float]:
    if place.lat is None or place.lon is None:
        raise InputError(f"GeoJSON needs coordinates, and {shown(place.id)} has none; the other reports do without")
    return [place.lon, place.lat]
