"""The limits that an instance has, each with the change that lifts it and the words that blame it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from instances.problem.clock import format_clock
from instances.problem.limits import MAX_DEMAND, MAX_METRES, MAX_SECONDS
from instances.problem.model import Customer, Instance
from instances.problem.records import listed_windows
from instances.problem.validation import listed, shown
from instances.runtime.budget import Budget

WINDOWS, TURNAROUND = "time windows", "turnaround"  # the names of limits

_STOPS_FOR_ALL_TRANSFERS = 500
_LONGER_TRANSFER_M = 1000
_CUSTOMERS_IN_FULL = 3


class Relaxation(NamedTuple):
    """One limit, lifted.

    Attributes
    ----------
    changes
        Arguments of `Instance.replace`.
    remedy
        Ends the sentence "a plan exists ...".
    breach
        Says that the customers put in for {} are out of reach under the limit.
    customers
        Those whose windows it lifts, if it lifts windows.
    """

    limit: str
    changes: dict[str, Any]
    remedy: str
    breach: str = ""
    customers: tuple[Customer, ...] = ()


def relaxations(instance: Instance) -> list[Relaxation]:
    """Return a relaxation for each limit that could bind.

    The battery comes last: with no range a robot can often walk all the way, which hides what keeps it from riding.
    """
    kinds = (_of_the_fleets, _of_stops, _of_the_day, of_the_margin, _of_the_windows, _of_the_battery)
    return [each for of_a_kind in kinds for each in of_a_kind(instance)]


def relax(instance: Instance, lifted: Iterable[Relaxation]) -> Instance:
    """Return the instance with these limits lifted together."""
    return instance.replace(**{key: value for each in lifted for key, value in each.changes.items()})


def narrowed(
    instance: Instance, lifted: Sequence[Relaxation], suffices: Callable[[list[Relaxation]], bool], budget: Budget
) -> list[Relaxation]:
    """Return the same limits, with as many customers' windows put back as can be for the rest to suffice.

    Few windows are usually at fault, so they are put back by halves, then by quarters, and so on while time allows.
    """
    others = [each for each in lifted if not each.customers]
    needed = [customer for each in lifted for customer in each.customers]
    if not needed:
        return others
    size = len(needed)
    while size > 1:
        size = (size + 1) // 2
        for block in [needed[first : first + size] for first in range(0, len(needed), size)]:
            if budget.spent():
                break
            put_back = {customer.id for customer in block}
            rest = [customer for customer in needed if customer.id not in put_back]
            if rest and suffices([_without_windows(instance, rest), *others]):
                needed = rest
    return [_without_windows(instance, needed), *others]


def _of_the_windows(instance: Instance) -> Iterator[Relaxation]:
    if customers := [customer for customer in instance.customers if customer.windows]:
        yield _without_windows(instance, customers)


def _without_windows(instance: Instance, customers: Sequence[Customer]) -> Relaxation:
    ids = {customer.id for customer in customers}
    rows = [each.model_copy(update={"windows": None}) if each.id in ids else each for each in instance.customers]
    windows = named_windows(customers)
    breach = "no round trip to {} keeps " + windows.replace("{", "{{").replace("}", "}}")
    return Relaxation(WINDOWS, {"customers": rows}, f"without {windows}", breach, tuple(customers))


def named_windows(customers: Sequence[Customer]) -> str:
    """Return "the window of 'a' (09:00:00 to 12:00:00)", or the same of several customers."""
    noun = "windows" if sum(len(customer.windows or ()) for customer in customers) > 1 else "window"
    if len(customers) > _CUSTOMERS_IN_FULL:
        return f"the {noun} of {listed(customer.id for customer in customers)}"
    named = (f"{shown(customer.id)} ({listed_windows(customer.windows or ())})" for customer in customers)
    return f"the {noun} of {' and '.join(named)}"


def of_the_margin(instance: Instance) -> Iterator[Relaxation]:
    """Yield the relaxation of the margin, if there is one and anything to board."""
    if instance.margin_s and instance.trips:
        limit = f"margin_s, {instance.margin_s} s"
        breach = f"no round trip to {{}} is in time if it keeps {limit}, at every boarding"
        yield Relaxation("margin", {"margin_s": 0}, f"without {limit}", breach)


def _of_the_fleets(instance: Instance) -> Iterator[Relaxation]:
    fleets = instance.fleet
    if any(fleet.count is not None for fleet in fleets):
        unlimited = [{**dict(fleet), "count": None} for fleet in fleets]
        yield Relaxation("fleet size", {"fleet": unlimited}, "with more robots", "no fleet with robots can reach {}")
    if min(fleet.capacity for fleet in fleets) < sum(customer.demand for customer in instance.customers):
        breach = "no robot that can reach {} has the capacity for the trip"
        yield Relaxation("load", {"capacity": MAX_DEMAND}, "with a larger capacity", breach)


def of_reloading(instance: Instance) -> Iterator[Relaxation]:
    """Yield the relaxation that lets every robot leave again at once, if that could help. It extends nobody's reach."""
    few = [fleet for fleet in instance.fleet if 0 < (fleet.count or 0) < len(instance.customers)]
    turnarounds = {fleet.turnaround_s for fleet in few}
    if None in turnarounds:
        remedy = "if a robot may drive several routes, with a turnaround_s of 0"
        yield Relaxation("one route a robot", {"turnaround_s": 0}, remedy)
    elif any(turnarounds):
        given = f" in place of {few[0].turnaround_s} s" if len(turnarounds) == 1 else ""
        yield Relaxation(TURNAROUND, {"turnaround_s": 0}, f"with a turnaround_s of 0{given}")


def _of_stops(instance: Instance) -> Iterator[Relaxation]:
    if not instance.trips:
        return
    if instance.max_access_m is not None:
        limit = f"max_access_m, {instance.max_access_m} m"
        breach = f"no round trip to {{}} keeps its walks to and from stops within {limit}"
        yield Relaxation("access limit", {"max_access_m": None}, f"with walks to and from stops beyond {limit}", breach)
    # All pairs of a city's stops would be too many to scan.
    few = len(instance.stops) <= _STOPS_FOR_ALL_TRANSFERS
    longer_m = min(MAX_METRES, instance.max_transfer_m + (MAX_METRES if few else _LONGER_TRANSFER_M))
    limit = f"max_transfer_m, {instance.max_transfer_m} m"
    breach = f"no round trip to {{}} keeps its walks between stops within {limit}"
    yield Relaxation("transfer limit", {"max_transfer_m": longer_m}, f"with walks between stops beyond {limit}", breach)


def _of_the_day(instance: Instance) -> Iterator[Relaxation]:
    day = f"between {format_clock(instance.start)} and {format_clock(instance.end)}"
    if instance.trips:
        limit, breach = "day and timetable", f"no walks and rides take a robot with the load to {{}} and back {day}"
    else:
        limit, breach = "length of the day", f"no round trip to {{}}, with its service, fits {day}"
    if instance.end < MAX_SECONDS:
        yield Relaxation(limit, {"end": MAX_SECONDS}, "if the day ends later", breach)
    if instance.start > 0 and (instance.trips or any(customer.windows for customer in instance.customers)):
        yield Relaxation(limit, {"start": 0}, "if the day starts earlier", breach)


def _of_the_battery(instance: Instance) -> Iterator[Relaxation]:
    ranges = {fleet.range_m for fleet in instance.fleet}
    if ranges != {None}:
        limit = f"the range of {instance.fleet[0].range_m} m" if len(ranges) == 1 else "the robots' range"
        breach = f"no round trip to {{}} in the day, even by way of other customers, is within {limit}"
        yield Relaxation("battery", {"range_m": None}, "with a longer range", breach)
