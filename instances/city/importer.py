"""From a city's files to an instance."""

import copy
import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.city.account import Account, CityImport, couriers_read, demands_read, left_to_couriers, times_read
from instances.city.grouping import OrderGrouping
from instances.city.notes import as_notes
from instances.city.positions import check_positions, doubtful_positions
from instances.city.reach import unreachable_alone
from instances.city.settings import CitySettings
from instances.city.transit import usable_transit
from instances.city.trips import unused
from instances.city.walking import list_walks
from instances.formats.customer_times import Day
from instances.formats.customers import CustomerSheet, read_customers
from instances.formats.gtfs.feed import read_service_day
from instances.problem.cost_model import rates_of
from instances.problem.files import FilePath, bulk_allocation
from instances.problem.model import Detour, Fleet, Instance, Place, Trip
from instances.problem.price_settings import doubts_about_prices
from instances.problem.records import Unreachable
from instances.problem.validation import counted, listed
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
    city = _City(name, chosen, stops, trips, taken, None if osm is None else Path(osm))

    if grouping is None:
        instance, unreachable, account = city.with_customers(sheet, account)
    else:
        sheet, (instance, unreachable, account) = _grouped(city, grouping, account)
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


class _Placed(NamedTuple):
    """An instance, the reason by id for each customer whom no robot can serve alone, and the account so far."""

    instance: Instance
    unreachable: dict[str, str]
    account: Account


class _City(NamedTuple):
    """All of an instance but its customers. No depot may get an id that is `taken`."""

    name: str
    settings: CitySettings
    stops: list[Place]
    trips: list[Trip]
    taken: set[str]
    osm: Path | None

    def with_customers(self, sheet: CustomerSheet, account: Account) -> _Placed:
        """The `account` is left as it is, since several groupings of orders may be tried."""
        account = copy.deepcopy(account)
        instance = _instance(self.name, self.settings, sheet, self.stops, self.trips, set(self.taken))
        account.warnings += doubts_about_prices(instance)
        walks = list_walks(instance, self.settings, self.osm, account)
        if self.osm is not None:
            instance = instance.replace(walking=walks)
        for position, depot in enumerate(instance.depots):
            if not np.any(walks.destination[walks.origin == position] < len(instance.depots) + len(self.stops)):
                account.warnings.append(f"no stop is within the access limit of {depot.id}")
        return _Placed(instance, unreachable_alone(instance, walks) | sheet.never_open, account)


def _grouped(city: _City, grouping: OrderGrouping, account: Account) -> tuple[CustomerSheet, _Placed]:
    """Group the orders, but never so that one which a robot could deliver ends up in a visit that none can make."""
    while True:
        visits = grouping.visits(city.taken)
        placed = city.with_customers(visits, account)
        suspects = grouping.orders_narrowed_in(placed.unreachable)
        if not suspects.customers:
            break
        if not grouping.set_apart(suspects, city.with_customers(suspects, account).unreachable):
            break
    placed.account.kept[:0] = grouping.phrases()
    placed.account.warnings += grouping.warnings()
    return visits, placed


def _instance(
    name: str, settings: CitySettings, sheet: CustomerSheet, stops: list[Place], trips: list[Trip], taken: set[str]
) -> Instance:
    depots, fleets = [], []
    for number, (lat, lon) in enumerate(settings.depots, 1):
        suffix = f"-{number}" if len(settings.depots) > 1 else ""
        depots.append(Place(id=unused(f"depot{suffix}", taken), lat=lat, lon=lon))
        robot: dict[str, Any] = {"count": settings.robots, "capacity": sheet.capacity, "range_m": settings.range_m}
        robot |= {"turnaround_s": settings.turnaround_s, "price": settings.robot_price}
        fleets.append(Fleet(id=f"robots{suffix}", depot=depots[-1].id, **robot))
    customers = [
        each.model_copy(update={"skip_price": settings.skip_price}) if each.skip_price is None else each
        for each in sheet.customers
    ]
    prices: dict[str, Any] = {"hour": settings.hour_price, "km": settings.km_price, "ride": settings.ride_price}
    instance = Instance(
        name=name,
        date=settings.date,
        load_unit=sheet.load_unit,
        objective=settings.objective or settings.implied_objective("duration"),
        prices=prices,
        start=settings.hours[0],
        end=settings.hours[1],
        speed_kmh=settings.speed_kmh,
        boarding_s=settings.boarding_s,
        margin_s=settings.margin_s,
        max_transfer_m=settings.max_transfer_m,
        max_access_m=settings.max_access_m,
        depots=depots,
        stops=stops,
        customers=customers,
        fleet=fleets,
        trips=trips,
        walking=Detour(settings.detour),
    )
    rates_of(instance)  # prices that cannot be counted exactly are refused now, and not by the first solve
    staying = left_to_couriers(instance) if settings.drop_unreachable else sheet.never_open
    if closed := [name for name in sheet.never_open if name in staying]:
        note = f"The sheet leaves no time of this day for {listed(closed)}, so their windows lie outside it."
        return instance.model_copy(update={"notes": (note,)})
    return instance
