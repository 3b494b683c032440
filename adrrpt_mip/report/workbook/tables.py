"""The tables of the workbook: the deliveries, the robots and their days, and the customers whom no robot serves."""

from collections.abc import Iterator, Sequence

from adrrpt_mip.report.caveats import reasons_out_of_reach
from adrrpt_mip.report.itinerary import Itinerary, Outing, Stage, label, opening_hours, order_numbers, skipped_customers
from adrrpt_mip.report.workbook.cells import (
    CLOCK,
    COUNT,
    DATE,
    DEGREES,
    KILOMETRES,
    MONEY,
    NUMBER,
    SHARE,
    SPAN,
    Value,
    load_format,
)
from adrrpt_mip.report.workbook.layout import Column, Table
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.outcome import Simulation
from instances.problem.model import Customer, Instance
from instances.problem.notes import left_out

Row = dict[str, Value]

_SHORTEST_WAIT_S = 60  # boarding and alighting would otherwise double the rows of a day
_WHO = {"robot": Column("Robot", NUMBER), "in_fleet": Column("In its fleet"), "route": Column("Route", NUMBER)}
_DATE = {"date": Column("Date", DATE, printed=False)}
_WHERE = {"lat": Column("Latitude", DEGREES, printed=False), "lon": Column("Longitude", DEGREES, printed=False)}
_WHY = {"reason": Column("Why out of reach", widest=50)}


def deliveries(instance: Instance, robots: Sequence[Itinerary], simulation: Simulation | None) -> Table:
    """Return a row for each customer whom a robot serves, by robot and then by time."""
    customers = {customer.id: customer for customer in instance.customers}
    simulated = {} if simulation is None else {each.customer: each for each in simulation.deliveries}
    rows = []
    for robot in robots:
        for outing in robot.outings:
            for stage in outing.stages:
                if stage.activity == "serve":
                    row = _customer_row(instance, customers[stage.path[0].id])
                    row |= _who(instance, robot) | {"route": outing.number, "start": stage.start}
                    if window := stage.window:
                        row |= {"opens": window.opens, "closes": window.closes}
                    if figures := simulated.get(stage.path[0].id):
                        row |= {"in_window": figures.in_window if window else None, "punctual": figures.punctual}
                    rows.append(row)
    columns = _WHO | {"start": Column("Service begins", CLOCK)} | _customer_columns(instance)
    behind = "on time" if simulation is None else f"at most {simulation.assumptions.tolerance_in_words} behind plan"
    columns["in_window"] = Column("Simulated days in window", SHARE)
    columns["punctual"] = Column(f"Simulated days {behind}", SHARE)
    columns |= {"opens": Column("Window opens", CLOCK, False), "closes": Column("Window closes", CLOCK, False)}
    return Table("Deliveries", columns | _DATE | _WHERE, rows)


def robots_at_a_glance(instance: Instance, robots: Sequence[Itinerary]) -> Table:
    """Return a row for each robot that drives."""
    depots = {depot.id: label(depot) for depot in instance.depots}
    rows = []
    for robot in robots:
        figures = [outing.figures for outing in robot.outings]
        row: Row = {"robot": robot.number, "fleet": robot.fleet.id, "depot": depots[robot.fleet.depot]}
        row |= {"start": robot.start, "end": robot.end, "out": sum(route.duration_s for route in figures)}
        row |= {"routes": len(figures), "deliveries": len(robot.doing("serve")), "rides": len(robot.doing("ride"))}
        row["load"] = instance.load_unit.amount(sum(route.load for route in figures))
        row["km"] = sum(route.metres for route in figures) / 1000
        rows.append(row | {"number_in_fleet": robot.number_in_fleet, "date": instance.date})
    columns = {
        "robot": _WHO["robot"],
        "fleet": Column("Fleet"),
        "depot": Column("Depot"),
        "start": Column("First leaves", CLOCK),
        "end": Column("Last back", CLOCK),
        "out": Column("Time out", SPAN),
        "routes": Column("Routes", COUNT),
        "deliveries": Column("Deliveries", COUNT),
        "load": _load_column(instance, "Delivered"),
        "rides": Column("Rides", COUNT),
        "km": Column("Walked (km)", KILOMETRES),
        "number_in_fleet": Column("Number in fleet", NUMBER, printed=False),
    }
    return Table("Robots", columns | _DATE, rows)


def robots_days(instance: Instance, robots: Sequence[Itinerary]) -> Table:
    """Return what each robot does, step by step. All are on one sheet, and each begins a page."""
    rows = [
        row | _who(instance, robot) | {"route": outing.number, "date": instance.date}
        for robot in robots
        for outing in robot.outings
        for row in _route_rows(instance, outing)
    ]
    columns = {
        "start": Column("Start", CLOCK),
        "end": Column("End", CLOCK),
        "activity": Column("Step"),
        "where": Column("Where", widest=40),
        "line": Column("Line", widest=12),
        "direction": Column("Towards", widest=18),
        "slack": Column("Slack (s)", COUNT),
        "next": Column("Next run", CLOCK),
        "next_line": Column("Its line", widest=12),
        "metres": Column("Walk (m)", COUNT),
        "delivered": _load_column(instance, "Delivered"),
        "on_board": _load_column(instance, "On board"),
        "orders": Column("Orders", widest=15),
        "from_id": Column("From id", printed=False),
        "to_id": Column("To id", printed=False),
        "trip": Column("Trip id", printed=False),
    }
    return Table("Robot days", _WHO | columns | _DATE, rows, page_by="robot")


def _who(instance: Instance, robot: Itinerary) -> Row:
    """With several fleets, only a robot's fleet and its number in it are the same from one plan to the next."""
    in_fleet = f"{robot.fleet.id} no. {robot.number_in_fleet}"
    return {"robot": robot.number, "in_fleet": in_fleet if len(instance.fleet) > 1 else None}


def _route_rows(instance: Instance, outing: Outing) -> Iterator[Row]:
    amount, load = instance.load_unit.amount, outing.figures.load
    depot = outing.stages[0].path[0]
    at_the_depot: Row = {"where": label(depot), "from_id": depot.id, "to_id": depot.id}
    yield at_the_depot | {"activity": "Leave", "start": outing.start, "on_board": amount(load)}
    for stage in outing.stages:
        goes_nowhere = stage.activity == "walk" and not stage.metres
        is_a_short_wait = stage.activity == "wait" and stage.end - stage.start < _SHORTEST_WAIT_S
        if stage.activity == "serve":
            load -= stage.delivered
            yield _stage_row(stage) | {"delivered": amount(stage.delivered), "on_board": amount(load)}
        elif not (goes_nowhere or is_a_short_wait):
            yield _stage_row(stage)
    yield at_the_depot | {"activity": "Back", "start": outing.end}


def _stage_row(stage: Stage) -> Row:
    origin, place = stage.path[0], stage.path[-1]
    row: Row = {"activity": stage.activity.title(), "start": stage.start, "end": stage.end}
    row |= {"where": label(place), "from_id": origin.id, "to_id": place.id}
    if stage.activity == "walk":
        row |= {"where": f"to {label(place)}", "metres": stage.metres}
    elif connection := stage.connection:
        row |= {"where": f"{label(origin)} → {label(place)}", "line": stage.line, "direction": stage.direction}
        row |= {"slack": connection.slack_s, "trip": connection.trip.id, "next_line": connection.next_line}
        row["next"] = "none" if connection.next_departure is None else connection.next_departure
    elif stage.activity == "serve" and isinstance(place, Customer):
        row |= {"activity": "Deliver", "orders": order_numbers(place)}
        if place.address not in (None, "", label(place)):
            row["where"] = f"{label(place)}, {place.address}"
    return row


def couriers_list(instance: Instance, result: Result) -> Table:
    """Return a row for each customer who is left to a courier."""
    reasons = reasons_out_of_reach(instance)
    rows = [
        _customer_row(instance, customer) | {"price": customer.skip_price, "reason": reasons.get(customer.id)}
        for customer in skipped_customers(instance, result)
    ]
    columns = _customer_columns(instance) | {"price": Column("Courier's price", MONEY)}
    return Table("Courier", columns | _WHY | _DATE | _WHERE, rows)


def out_of_reach(instance: Instance) -> Table:
    """Return a row for each customer whom the import left out."""
    rows = [_customer_row(instance, each.customer) | {"reason": each.reason} for each in left_out(instance)]
    return Table("Left out", _customer_columns(instance) | _WHY | _DATE | _WHERE, rows)


def _customer_columns(instance: Instance) -> dict[str, Column]:
    return {
        "id": Column("Customer id", widest=24),
        "name": Column("Name"),
        "address": Column("Address"),
        "orders": Column("Orders", widest=23),
        "load": _load_column(instance, "Load"),
        "windows": Column("Windows", widest=25),
    }


def _customer_row(instance: Instance, customer: Customer) -> Row:
    return {
        "id": customer.id,
        "name": customer.name,
        "address": customer.address,
        "orders": order_numbers(customer),
        "load": instance.load_unit.amount(customer.demand),
        "windows": opening_hours(customer),
        "date": instance.date,
        "lat": customer.lat,
        "lon": customer.lon,
    }


def _load_column(instance: Instance, title: str) -> Column:
    unit = instance.load_unit
    return Column(f"{title} ({unit.name})" if unit.name else title, load_format(unit))
