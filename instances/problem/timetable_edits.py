"""An instance with another headway or fewer stops. Its customers stay as they are."""

from collections.abc import Set

from instances.problem.model import Instance, Repeat, Trip
from instances.problem.validation import counted
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user


def with_headway(instance: Instance, headway_s: int) -> Instance:
    """Return the instance with each repeating trip run every `headway_s` seconds, from the same first run."""
    once = sum(trip.repeat is None for trip in instance.trips)
    if once == len(instance.trips):
        raise InputError("no trip has a `repeat`, so the timetable has no headway to change")
    if once:
        warn_user(
            f"{instance.name}: headway_s leaves {once:,} of the {len(instance.trips):,} trips as they are,"
            " for they do not repeat"
        )
    return instance.replace(trips=[_every(trip, headway_s) for trip in instance.trips])


def _every(trip: Trip, headway_s: int) -> Trip:
    if trip.repeat is None:
        return trip
    return trip.model_copy(update={"repeat": Repeat(every_s=headway_s, until=trip.repeat.until)})


def with_first_stops(instance: Instance, count: int) -> Instance:
    """Return the instance with its first `count` stops. Every run passes the others, at its old times."""
    stops = instance.stops[:count]
    kept = {stop.id for stop in stops}
    if halting := sum(_passes_a_halt(trip, kept) for trip in instance.trips):
        warn_user(
            f"{instance.name}: with {counted(count, 'stop')}, the halts of {counted(halting, 'trip')} at the stops"
            " that are left out count as time in motion under `travel`"
        )
    trips = (_calling_at(trip, kept) for trip in instance.trips)
    return instance.replace(stops=stops, trips=[trip for trip in trips if trip is not None])


def _passes_a_halt(trip: Trip, stops: Set[str]) -> bool:
    kept = [k for k, call in enumerate(trip.calls) if call.stop in stops]
    on_the_way = trip.calls[kept[0] : kept[-1]] if kept else ()
    return any(call.stop not in stops and call.arrival < call.departure for call in on_the_way)


def _calling_at(trip: Trip, stops: Set[str]) -> Trip | None:
    calls = tuple(call for call in trip.calls if call.stop in stops)
    if len(calls) < 2:
        return None
    repeat = trip.repeat
    if repeat is not None:  # `until` is about the first call, which may now be a later one
        later_s = calls[0].departure - trip.calls[0].departure
        repeat = Repeat(every_s=repeat.every_s, until=repeat.until + later_s)
    return trip.model_copy(update={"calls": calls, "repeat": repeat})
