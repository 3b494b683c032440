"""From a city's files to an instance."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from instances.city.account import Account, CityImport, couriers_read, demands_read, left_to_couriers, times_read
from instances.city.grouping import OrderGrouping
from instances.city.notes import as_notes
from instances.city.placing import City, with_grouped_orders
from instances.city.positions import check_positions, doubtful_positions
from instances.city.settings import CitySettings
from instances.city.transit import usable_transit
from instances.formats.customer_times import Day
from instances.formats.customers import read_customers
from instances.formats.gtfs.feed import read_service_day
from instances.problem.files import FilePath, bulk_allocation
from instances.problem.records import Unreachable
from instances.problem.validation import counted
from instances.runtime.errors import InputError

Position = tuple[float, float] | str


def import_city(
    gtfs: FilePath,
    date: datetime.date | str,
    customers: FilePath,
    depots: Position | Sequence[Position],
    *,
    osm: FilePath | None = None,
    name: str | None = None,
    encoding: str | None = None,
    sheets: str | Sequence[str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    **settings: Any,
) -> CityImport:
    """Make an instance from a GTFS feed and a sheet of customers.

    Parameters
    ----------
    gtfs
        The feed: a zip or a folder.
    date
        The day of service, as a date or "YYYY-MM-DD".
    customers
        A CSV or xlsx file with the columns id, lat, lon, demand and service_min, or their synonyms. The columns
        opening_hours, window, earliest and latest limit when a service may begin, and deadline when it must end.
        The column skip_price is what a courier takes for the customer. A demand may be a weight with decimals, whose
        unit stands in the title, as in "Weight (kg)", or in the cells.
    depots
        One (latitude, longitude), or several. Each depot gets a fleet of its own.
    osm
        An OpenStreetMap extract, to measure walks along its streets. Any format but XML needs the `osm` extra.
    name
        The instance's name. By default, the feed's name and the date.
    encoding
        That of a CSV file that is neither Unicode nor Windows-1252.
    sheets
        The titles of the sheets to read. They are needed if several sheets of a workbook have positions.
    columns
        The title of the column for any of id, name, address, lat, lon, demand, service, opening_hours, window,
        earliest, latest, deadline and skip_price, as in `{"id": "Order no"}`. The key service_min or service_s also
        gives the unit. None takes no column.

    Other Parameters
    ----------------
    hours : str, default "08:00-18:00"
        When robots may be out.
    robots : int, optional
        The robots at each depot. Unlimited by default.
    capacity : float, default 20
        In the unit of the demands. It may have decimals if they are weights. The instance counts both in whole
        numbers of its `load_unit`, such as tenths of a kilogram.
    range_m : int or None, default 16000
    speed_kmh : float, default 6
    boarding_s : int, default 30
    margin_s : int, default 0
        The seconds to spare at every boarding, on top of `boarding_s`.
    max_access_m : int, default 1500
    max_transfer_m : int, default 400
    detour : float, default 1.3
        A walk's length over the straight line, where there are no streets to measure it on.
    modes, lines : sequence of str, optional
        Ride only these. Lines go by id or name. On-demand buses, school buses and taxis are ridden only if named.
    avoid_lines, avoid_stops : sequence of str, optional
        By id or name. A station stands for its platforms. Robots still ride through a stop that they avoid.
    ride_hours : sequence of str, optional
        Spans such as "09:30-16:00". Each ride lies within one of them.
    step_free : bool, default False
        Leave out the stops and trips that the feed marks as not accessible by wheelchair, and such streets.
    drop_unreachable : bool, default False
        Leave out the customers that no robot can serve alone, and so those who are closed all day. Under
        `money`, those with a courier's price stay: the day's cost includes them.
    group_orders : bool, default False
        Take the rows for orders, and deliver those of one customer at one address in one visit where they fit.
    hour_price, km_price, ride_price, robot_price : float, optional
        The price of an hour out, a kilometre walked, a boarding, and a robot that drives at all.
    skip_price : float, optional
        What a courier takes for each customer who has no price of their own in the sheet.
    turnaround_s : int, optional
        The seconds that a robot needs between two routes. Without it, a robot drives one route.
    objective : {"travel", "duration", "money"}, optional
        By default `money` if any price other than the courier's is given, and otherwise `duration`.

    Returns
    -------
    CityImport
        The `instance`, and the account of what was kept and dropped.

    Raises
    ------
    InputError
        If a file or a setting is wrong or over a limit.
    """
    settings.update(date=date, depots=depots)
    chosen = CitySettings(**settings)
    hours = Day(chosen.date, *chosen.hours)
    sheet = read_customers(
        Path(customers), hours, encoding, sheets, columns, capacity=chosen.capacity, as_orders=chosen.group_orders
    )
    day = read_service_day(Path(gtfs), chosen.date, *chosen.hours)
    check_positions(day, chosen, sheet)
    account = Account(warnings=[*sheet.warnings, *doubtful_positions(sheet)])
    grouping = OrderGrouping(sheet, chosen) if chosen.group_orders else None
    taken = {customer.id for customer in sheet.customers} | (grouping.ids if grouping else set())
    with bulk_allocation():
        stops, trips = usable_transit(day, chosen, taken, account)
    name = name or f"{day.path.resolve().stem}-{chosen.date}"
    del day
    city = City(name, chosen, stops, trips, taken, None if osm is None else Path(osm))

    if grouping is None:
        instance, unreachable, account = city.with_customers(sheet, account)
    else:
        sheet, (instance, unreachable, account) = with_grouped_orders(city, grouping, account)
    out_of_reach = [
        Unreachable(customer=each, reason=unreachable[each.id]) for each in instance.customers if each.id in unreachable
    ]
    hopeless = unreachable.keys() - left_to_couriers(instance)
    if hopeless and chosen.drop_unreachable:
        if len(hopeless) == len(instance.customers):
            first = f"{out_of_reach[0].label}: {out_of_reach[0].reason}"
            raise InputError(f"{customers}: no customer can be served alone, so none would be left; {first}")
        instance = instance.replace(customers=[place for place in instance.customers if place.id not in hopeless])
        account.dropped.append(f"{counted(len(hopeless), 'customer')} that can't be served alone")
    read = [demands_read(sheet, instance), *times_read(sheet, instance), *couriers_read(sheet, instance, chosen)]
    account.kept[:0] = read
    files = [Path(path) for path in (customers, gtfs, osm) if path is not None]
    notes = (*instance.notes, *as_notes(account.warnings, files))
    instance = instance.model_copy(update={"notes": notes, "unreachable": tuple(out_of_reach)})

    return CityImport(
        instance, chosen, tuple(account.kept), tuple(account.dropped), tuple(account.warnings), unreachable
    )
