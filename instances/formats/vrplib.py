"""VRPLIB instances (.vrp), those in Solomon's text format, and their solutions (.sol)."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.formats.rounding import ROUNDINGS, Rounding
from instances.formats.solomon import is_solomon, solomon_entries
from instances.formats.vrplib_distances import read_distances
from instances.formats.vrplib_entries import Entries, Floats, parse_entries
from instances.formats.vrplib_windows import SECTION as WINDOW_SECTION
from instances.formats.vrplib_windows import read_windows
from instances.problem.limits import MAX_CUSTOMERS, MAX_DEMAND, MAX_METRES, MAX_SECONDS
from instances.problem.model import Instance, WalkMatrix
from instances.runtime.errors import InputError

_ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)
_TYPES = ["CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW"]
_FLEET_ID = "vehicle"


def parse_vrplib(text: str, default_name: str, rounding: Rounding | None = None) -> Instance:
    """Return a capacitated VRP as an instance with no stops, where a unit of distance is a metre and takes a second.

    Without a `rounding`, a file with time windows is read under `dimacs`. In any other, EUC_2D is rounded to the
    nearest integer, and every other number must be whole as it stands.
    """
    entries = solomon_entries(text) if is_solomon(text) else parse_entries(text)
    kind = entries.choice("TYPE", _TYPES) if "TYPE" in entries else ""
    if WINDOW_SECTION in entries:
        rounding = rounding or ROUNDINGS["dimacs"]
    elif kind.endswith("TW"):
        raise InputError(f"{entries['TYPE'].place}: is {kind}, but {WINDOW_SECTION} is missing")
    order = _depot_first(entries)
    demand = _amounts(entries, "DEMAND_SECTION", len(order))[order]
    if demand[0]:
        raise InputError(f"{entries.place_of_node('DEMAND_SECTION', order[0])}: the depot has a demand")
    service = _service(entries, order, rounding)
    windows = read_windows(entries, order, rounding)
    start, end = windows.day
    fleet = _fleet(entries, demand, rounding)
    most_served = int(np.count_nonzero(np.sort(demand[1:]).cumsum() <= fleet["capacity"]))

    def fits(metres: NDArray[np.int32]) -> bool:
        """A day with no end must never bind, not even for a route that leaves each node by its longest edge."""
        if end < MAX_SECONDS:
            return bool(metres.max() <= MAX_METRES)
        seconds = metres.max(axis=1) + service
        longest_first = np.sort(seconds[1:])[::-1]
        return bool(windows.last_opening + seconds[0] + longest_first[: max(1, most_served)].sum() <= MAX_SECONDS)

    metres, notes = read_distances(entries, order, rounding, fits)
    if not fits(metres):
        scaled = f" once --round {rounding.name} has scaled them" if rounding and rounding.scale > 1 else ""
        raise InputError(f"the distances are so long{scaled} that a route could pass the limit of {MAX_SECONDS:,}")
    if service[0]:
        notes.append("The depot's service time is left out. It would count only under the objective duration.")
    metres.setflags(write=False)
    return Instance(
        name=(entries["NAME"].value if "NAME" in entries else "") or default_name,
        objective="travel",
        start=start,
        end=end,
        speed_kmh=3.6,
        depots=["0"],
        customers=[
            {"id": str(i), "demand": int(demand[i]), "service_s": int(service[i]), "windows": open_hours}
            for i, open_hours in enumerate(windows.of_customers, 1)
        ],
        fleet=[fleet],
        walking=WalkMatrix(metres),
        notes=[rounding.note, *notes] if rounding else notes,
    )


def is_from_vrplib(instance: Instance) -> bool:
    """Return whether an instance bears the marks of `parse_vrplib`."""
    return (instance.depots[0].id, instance.stops, [fleet.id for fleet in instance.fleet]) == ("0", (), [_FLEET_ID])


def parse_sol(text: str) -> list[list[str]]:
    """Return the customers' ids on each route of a solution file."""
    routes = [match[1].split() for line in text.splitlines() if (match := _ROUTE.fullmatch(line.strip()))]
    if not routes:
        raise InputError('is neither a result file nor a VRPLIB solution, with lines such as "Route #1: 4 2 7"')
    return [route for route in routes if route]


def _depot_first(entries: Entries) -> list[int]:
    """Return the nodes, counted from 0, in the order of their ids."""
    if not 1 <= entries.number("DIMENSION") <= MAX_CUSTOMERS + 1:
        raise InputError(f"{entries['DIMENSION'].place}: must be from 1 to the limit of {MAX_CUSTOMERS + 1:,} nodes")
    nodes = int(entries.number("DIMENSION"))
    depots = [node for node in entries.stream("DEPOT_SECTION") if node != -1] if "DEPOT_SECTION" in entries else [1]
    if len(depots) != 1 or not 1 <= depots[0] <= nodes or depots[0] % 1:
        raise InputError(f"{entries['DEPOT_SECTION'].place}: must name one node; for several depots use JSON")
    depot = int(depots[0]) - 1
    return [depot, *(node for node in range(nodes) if node != depot)]


def _amounts(entries: Entries, section: str, nodes: int, *, whole: bool = True, advice: str = "") -> Floats:
    """Return a number for each node, of 0 or more."""
    amounts = entries.by_node(section, nodes, 1)[:, 0]
    if (bad := np.flatnonzero((amounts < 0) | (whole & (amounts % 1 != 0)))).size:
        cause = f"must be a {'whole ' * whole}number, 0 or more, not {amounts[bad[0]]:g}"
        raise InputError(f"{entries.place_of_node(section, bad[0])}: {cause}{advice * bool(amounts[bad[0]] > 0)}")
    return amounts


def _service(entries: Entries, order: list[int], rounding: Rounding | None) -> Floats:
    """Return the seconds of service at each node."""
    advice = "; say how to round, as with --round exact"
    service = np.zeros(len(order))
    if "SERVICE_TIME_SECTION" in entries:
        service = _amounts(entries, "SERVICE_TIME_SECTION", len(order), whole=not rounding, advice=advice)[order]
    elif "SERVICE_TIME" in entries:
        service[1:] = each = entries.number("SERVICE_TIME", whole=False)
        if not rounding and not each.is_integer():
            raise InputError(f"{entries['SERVICE_TIME'].place}: must be a whole number, not {each:g}{advice}")
    if service[0] and WINDOW_SECTION in entries:  # it would delay every route, and so decide which windows are met
        cause = "a service time at the depot, together with time windows, is a rule that is not modelled"
        raise InputError(f"{entries.place_of_node('SERVICE_TIME_SECTION', order[0])}: {cause}")
    if "DISTANCE" in entries and entries.number("DISTANCE", whole=False) and service.any():
        raise InputError(f"{entries['DISTANCE'].place}: DISTANCE with SERVICE_TIME is a rule that is not modelled")
    return rounding(service) if rounding else service


def _fleet(entries: Entries, demand: Floats, rounding: Rounding | None) -> dict[str, Any]:
    """Files write a huge number for a limit that never binds, and for DISTANCE also 0."""
    capacity = entries.number("CAPACITY")
    if min(capacity, demand.sum()) > MAX_DEMAND:
        raise InputError(f"{entries['CAPACITY'].place}: is over the limit of {MAX_DEMAND:,}")
    fleet: dict[str, Any] = {"id": _FLEET_ID, "depot": "0", "capacity": int(min(capacity, MAX_DEMAND))}
    if "VEHICLES" in entries and (count := entries.number("VEHICLES")) <= MAX_DEMAND:
        fleet["count"] = int(count)
    if "DISTANCE" in entries:
        range_m = entries.number("DISTANCE", whole=False) * (rounding.scale if rounding else 1)
        if 0 < range_m <= MAX_METRES:
            # A limit is never rounded up, but for the float's own error: 1000 * 1.001 is just under 1001.
            fleet["range_m"] = math.floor(round(range_m, 6))
    return fleet
