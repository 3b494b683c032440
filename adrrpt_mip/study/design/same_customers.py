"""The warning that a list under `generate` has drawn other customers, which confounds the setting with the draw."""

from collections import defaultdict
from typing import Any

from adrrpt_mip.study.design.settings import SETTINGS
from adrrpt_mip.study.design.sources import Source
from instances.problem.model import Instance
from instances.runtime.warning import warn_user

# What each of these arguments is meant to change in a customer.
_MEANT = {"max_demand": "demand", "windows": "windows", "slot_s": "windows", "skip_price": "skip_price"}


class CustomerWatch:
    """Compares the generated instances of an entry that differ in one listed argument, and warns once of each."""

    def __init__(self) -> None:
        self._seen: defaultdict[tuple[str, str, str], set[int]] = defaultdict(set)
        self._warned: set[tuple[str, str]] = set()

    def add(self, place: str, source: Source, instance: Instance) -> None:
        for key in (key for key in source.settings if key != "customers"):
            others = repr([source.seed, *(value for name, value in source.settings.items() if name != key)])
            seen = self._seen[place, key, others]
            seen.add(_fingerprint(instance, _MEANT.get(key)))
            if len(seen) > 1 and (place, key) not in self._warned:
                self._warned.add((place, key))
                warn_user(_message(place, key))


def _fingerprint(instance: Instance, without: str | None) -> int:
    rows: list[Any] = [[value for name, value in customer if name != without] for customer in instance.customers]
    return hash(tuple(map(tuple, rows)))


def _message(place: str, key: str) -> str:
    cause = f"{place}: generate: the values of {key} give different customers, so their classes are not comparable"
    return cause + (f". To keep the customers, list {key} in the table `sweep` instead" if key in SETTINGS else "")
