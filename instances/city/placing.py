"""Puts customers into a city: the instance, its walks, and who is out of reach."""

import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.city.account import Account, left_to_couriers
from instances.city.grouping import OrderGrouping
from instances.city.reach import unreachable_alone
from instances.city.settings import CitySettings
from instances.city.trips import unused
from instances.city.walking import list_walks
from instances.formats.customers import CustomerSheet
from instances.problem.cost_model import rates_of
from instances.problem.model import Detour, Fleet, Instance, Place, Trip
from instances.problem.price_settings import doubts_about_prices
from instances.problem.validation import listed


class Placed(NamedTuple):
    """An instance, the reason by id for each customer whom no robot can serve alone, and the account so far."""

    instance: Instance
    unreachable: dict[str, str]
    account: Account


class City(NamedTuple):
    """All of an instance but its customers. No depot may get an id that is `taken`."""

    name: str
    settings: CitySettings
    stops: list[Place]
    trips: list[Trip]
    taken: set[str]
    osm: Path | None

    def with_customers(self, sheet: CustomerSheet, account: Account) -> Placed:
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
        return Placed(instance, unreachable_alone(instance, walks) | sheet.never_open, account)


def with_grouped_orders(city: City, grouping: OrderGrouping, account: Account) -> tuple[CustomerSheet, Placed]:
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
