"""VRPLIB instances (.vrp), those in Solomon's text format, and their solutions (.sol)."""

import itertools
import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from instances.formats.rounding import ROUNDINGS, Rounding
from instances.formats.solomon import is_solomon, solomon_entries
from instances.formats.vrplib_distances import read_distances
from instances.formats.vrplib_entries import Entries, Floats, parse_entries
from instances.formats.vrplib_fleets import FLEET_ID, RELOAD_SECTION, Vehicles
from instances.formats.vrplib_prices import KM_PRICE, PRIZE_SECTION, money_note, read_skip_prices
from instances.formats.vrplib_windows import SECTION as WINDOW_SECTION
from instances.formats.vrplib_windows import read_windows
from instances.problem.limits import MAX_CUSTOMERS, MAX_METRES, MAX_SECONDS
from instances.problem.model import Instance, WalkMatrix
from instances.runtime.errors import InputError

_ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)
_TYPES = [
    *("CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW", "HFVRP", "HFVRPTW", "MDVRP", "MDVRPTW"),
    *("PCVRP", "PCVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR"),
]
_PROMISED = {"TW": WINDOW_SECTION, "PC": PRIZE_SECTION, "MT": RELOAD_SECTION}  # by these letters in a TYPE
_MOST_CENTS_A_DAY = 2**29 - 1  # of walking. The cost model counts a leg of two such walks exactly


def parse_vrplib(text: str, default_name: str, rounding: Rounding | None = None) -> Instance:
    """Return a capacitated VRP as an instance with no stops, where a unit of distance is a metre and takes a second.

    Without a `rounding`, a file with time windows is read under `dimacs`. In any other, EUC_2D is rounded to the
    nearest integer, and every other number must be whole as it stands. The objective is `travel`, unless the file
    has costs other than distance.
    """
    entries = solomon_entries(text) if is_solomon(text) else parse_entries(text)
    _check_type(entries)
    if WINDOW_SECTION in entries:
        rounding = rounding or ROUNDINGS["dimacs"]
    order, depots = _depots_first(entries)
    demand = _amounts(entries, "DEMAND_SECTION", len(order))[order]
    if demand[:depots].any():
        place = entries.place_of_node("DEMAND_SECTION", order[demand[:depots].argmax()])
        raise InputError(f"{place}: the depot has a demand")
    service = _service(entries, order, depots, rounding)
    windows = read_windows(entries, order, depots, rounding)
    skip_prices = read_skip_prices(entries, order, depots, rounding)
    vehicles = Vehicles(entries, order[:depots], demand, rounding)
    fleets, cost_of_distance = vehicles.fleets(), vehicles.cost_of_distance()
    in_money = any(skip_prices) or any(fleet["price"] for fleet in fleets) or cost_of_distance != 1

    start, end = windows.day
    customers = len(order) - depots
    most_served = int(np.count_nonzero(np.sort(demand[depots:]).cumsum() <= max(each["capacity"] for each in fleets)))
    reloads = any(fleet["turnaround_s"] is not None for fleet in fleets)

    def last_return(metres: NDArray[np.int32], served: int, routes: int) -> int:
        """Return when a robot is back that leaves each node by its longest edge."""
        seconds = metres.max(axis=1) + service
        longest_first = np.sort(seconds[depots:])[::-1]
        return int(windows.last_opening + routes * seconds[:depots].max() + longest_first[: max(1, served)].sum())

    def needed_end(metres: NDArray[np.int32]) -> int:
        return last_return(metres, customers, customers) if reloads else last_return(metres, most_served, 1)

    def fits(metres: NDArray[np.int32]) -> bool:
        """A day with no end must never bind."""
        return bool(metres.max() <= MAX_METRES) if end < MAX_SECONDS else needed_end(metres) <= MAX_SECONDS

    metres, notes = read_distances(entries, order, rounding, fits)
    scaled = f" once --round {rounding.name} has scaled them" if rounding and rounding.scale > 1 else ""
    if not fits(metres):
        raise InputError(f"the distances are so long{scaled} that a route could pass the limit of {MAX_SECONDS:,}")
    if in_money:
        # The day is cut to what can be counted, but never so that it binds. If it can, it leaves room for any fleet.
        countable = start + _MOST_CENTS_A_DAY // max(1, cost_of_distance)
        if min(end, needed_end(metres)) > countable:
            cause = f"a route could cost more than the {_MOST_CENTS_A_DAY:,} cents that can be counted exactly"
            raise InputError(f"the distances are so long{scaled} that {cause}")
        if end > countable:
            end = min(countable, max(start + 1, last_return(metres, customers, customers)))
        notes.append(money_note(rounding, cost_of_distance))
    if service[:depots].any():
        notes.append("The depot's service time is left out. It would count only under the objective duration.")
    metres.setflags(write=False)
    return Instance(
        name=(entries["NAME"].value if "NAME" in entries else "") or default_name,
        objective="money" if in_money else "travel",
        prices={"km": KM_PRICE * cost_of_distance} if in_money else None,
        start=start,
        end=end,
        speed_kmh=3.6,
        depots=[str(i) for i in range(depots)],
        customers=[
            {
                "id": str(i),
                "demand": int(demand[i]),
                "service_s": int(service[i]),
                "windows": hours,
                "skip_price": price,
            }
            for i, (hours, price) in enumerate(zip(windows.of_customers, skip_prices, strict=True), depots)
        ],
        fleet=fleets,
        walking=WalkMatrix(metres),
        notes=[rounding.note, *notes] if rounding else notes,
    )


def is_from_vrplib(instance: Instance) -> bool:
    """Return whether an instance bears the marks of `parse_vrplib`."""
    names = {fleet.id.partition("-")[0] for fleet in instance.fleet}
    return (instance.depots[0].id, instance.stops, names) == ("0", (), {FLEET_ID})


def parse_sol(text: str, depots: Collection[str] = ("0",)) -> list[list[str]]:
    """Return the customers' ids on each route of a solution file. A reload begins a new route."""
    return [route for day in parse_sol_by_vehicle(text, depots) for route in day]


def parse_sol_by_vehicle(text: str, depots: Collection[str] = ("0",)) -> list[list[list[str]]]:
    """Return each driving vehicle's routes in their order. A line is a vehicle, and a depot in it a reload."""
    lines = [match[1].split() for line in text.splitlines() if (match := _ROUTE.fullmatch(line.strip()))]
    if not lines:
        raise InputError('is neither a result file nor a VRPLIB solution, with lines such as "Route #1: 4 2 7"')
    days = (
        [list(route) for is_depot, route in itertools.groupby(visits, depots.__contains__) if not is_depot]
        for visits in lines
    )
    return [day for day in days if day]


def _check_type(entries: Entries) -> None:
    kind = entries.choice("TYPE", _TYPES) if "TYPE" in entries else ""
    for letters, section in _PROMISED.items():
        if letters in kind and section not in entries:
            raise InputError(f"{entries['TYPE'].place}: is {kind}, but {section} is missing")


def _depots_first(entries: Entries) -> tuple[list[int], int]:
    """Return the nodes, counted from 0, in the order of their ids; and how many of them are depots."""
    if not 1 <= entries.number("DIMENSION") <= MAX_CUSTOMERS + 1:
        raise InputError(f"{entries['DIMENSION'].place}: must be from 1 to the limit of {MAX_CUSTOMERS + 1:,} nodes")
    nodes = int(entries.number("DIMENSION"))
    named = [node for node in entries.stream("DEPOT_SECTION") if node != -1] if "DEPOT_SECTION" in entries else [1]
    if len(named) > 1 and "VEHICLES_DEPOT_SECTION" in entries:
        if sorted(named) != list(range(1, len(named) + 1)) or len(named) > nodes:
            cause = "several depots must be the first nodes, each named once, for a solution file to number the others"
            raise InputError(f"{entries['DEPOT_SECTION'].place}: {cause}")
        return list(range(nodes)), len(named)
    if len(named) != 1 or not 1 <= named[0] <= nodes or named[0] % 1:
        cause = "must name one node, or several with a VEHICLES_DEPOT_SECTION that gives each vehicle's depot"
        raise InputError(f"{entries['DEPOT_SECTION'].place}: {cause}")
    depot = int(named[0]) - 1
    return [depot, *(node for node in range(nodes) if node != depot)], 1


def _amounts(entries: Entries, section: str, nodes: int, *, whole: bool = True, advice: str = "") -> Floats:
    """Return a number for each node, of 0 or more."""
    amounts = entries.by_node(section, nodes, 1)[:, 0]
    if (bad := np.flatnonzero((amounts < 0) | (whole & (amounts % 1 != 0)))).size:
        cause = f"must be a {'whole ' * whole}number, 0 or more, not {amounts[bad[0]]:g}"
        raise InputError(f"{entries.place_of_node(section, bad[0])}: {cause}{advice * bool(amounts[bad[0]] > 0)}")
    return amounts


def _service(entries: Entries, order: list[int], depots: int, rounding: Rounding | None) -> Floats:
    """Return the seconds of service at each node."""
    advice = "; say how to round, as with --round exact"
    service = np.zeros(len(order))
    if "SERVICE_TIME_SECTION" in entries:
        service = _amounts(entries, "SERVICE_TIME_SECTION", len(order), whole=not rounding, advice=advice)[order]
    elif "SERVICE_TIME" in entries:
        service[depots:] = each = entries.number("SERVICE_TIME", whole=False)
        if not rounding and not each.is_integer():
            raise InputError(f"{entries['SERVICE_TIME'].place}: must be a whole number, not {each:g}{advice}")
    if service[:depots].any() and WINDOW_SECTION in entries:  # it would delay routes, and decide which windows are met
        cause = "a service time at the depot, together with time windows, is a rule that is not modelled"
        raise InputError(f"{entries.place_of_node('SERVICE_TIME_SECTION', order[service[:depots].argmax()])}: {cause}")
    if "DISTANCE" in entries and entries.number("DISTANCE", whole=False) and service.any():
        raise InputError(f"{entries['DISTANCE'].place}: DISTANCE with SERVICE_TIME is a rule that is not modelled")
    return rounding(service) if rounding else service
