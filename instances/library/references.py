"""The cost of each library instance's best plan, and its best proved bound."""

import csv
import functools
from typing import NamedTuple

from instances.library import LIBRARY, REFERENCES
from instances.problem.instance_writer import file_content
from instances.problem.model import Instance

_MOST_STOPS = 20  # of any library instance


class Reference(NamedTuple):
    """The optimum lies between `bound` and `cost`. It is `proved` if they are equal. Under money they are cents."""

    cost: int
    bound: int
    proved: bool


class Entry(NamedTuple):
    """What is known of a library instance under its own objective. `routes` counts those of its best plan."""

    objective: str
    routes: int
    reference: Reference


@functools.cache
def entries() -> dict[str, Entry]:
    """Return the entry of each library instance, by its name."""
    return {
        row["instance"]: _entry(row, ending)
        for ending, path in REFERENCES.items()
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    }


def reference_of(instance: Instance, objective: str | None = None) -> Reference | None:
    """Return the library's values if this is one of its problems, under whatever name and with whatever notes.

    A change to anything else, the objective included, makes it another problem.
    """
    if len(instance.stops) > _MOST_STOPS:  # writing a city's file only to compare it would take seconds
        return None
    unnamed = instance.model_copy(update={"name": "", "notes": (), "objective": objective or instance.objective})
    return _references_by_content().get(file_content(unnamed))


def _entry(row: dict[str, str], ending: str) -> Entry:
    cost, bound = int(row[f"cost_{ending}"]), int(row[f"bound_{ending}"])
    return Entry(row["objective"], int(row["routes"]), Reference(cost, bound, proved=cost == bound))


@functools.cache
def _references_by_content() -> dict[bytes, Reference]:
    return {
        LIBRARY[name].read_bytes().replace(f'"name": "{name}"'.encode(), b'"name": ""'): entry.reference
        for name, entry in entries().items()
    }
