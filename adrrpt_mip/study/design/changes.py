"""A study's changes: the named ones, each crossed with every point of its sweep."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from adrrpt_mip.study.design.misplaced import refuse_misplaced
from adrrpt_mip.study.design.settings import SETTINGS, read_settings
from instances.formats.toml_file import as_list, as_table, refuse_unknown_keys
from instances.problem.validation import located, shown
from instances.runtime.errors import InputError

UNCHANGED = "as given"

_MOST_POINTS = 1000

Changes = dict[str, dict[str, Any]]


def read_changes(tables: Mapping[str, Any], sweep: Mapping[str, Any]) -> Changes:
    """Return the settings of each change, by its name."""
    named = {name: _change(name, given, sweep) for name, given in tables.items()}
    with located("sweep"):
        points = _points(sweep)
    if named and points:
        changes = {f"{a}, {b}": named[a] | points[b] for a, b in itertools.product(named, points)}
    else:
        changes = named or points or {UNCHANGED: {}}
    with_length = [values for values in changes.values() if "slot_s" in values]
    if with_length and not any(values.get("windows") in ("slots", "mixed") for values in with_length):
        raise InputError('slot_s: is the length of the slots that windows = "slots" or "mixed" draws, so set that too')
    return changes


def _change(name: str, given: Any, sweep: Mapping[str, Any]) -> dict[str, Any]:
    with located(f"changes.{name}"):
        table = as_table(given)
        refuse_misplaced(table, SETTINGS)
        refuse_unknown_keys(table, SETTINGS)
        for key, value in table.items():
            if key in sweep:
                raise InputError(f"{key}: is set by the sweep too")
            if isinstance(value, list | tuple | range):
                raise InputError(f"{key}: a change takes one value; put a list in the table `sweep`")
        return read_settings(table)


def _points(sweep: Mapping[str, Any]) -> Changes:
    """Return each combination of the listed values, under a name such as "headway_s=600, stops=10"."""
    refuse_misplaced(sweep, SETTINGS)
    refuse_unknown_keys(sweep, SETTINGS)
    if not sweep:
        return {}
    choices = {key: as_list(values) for key, values in sweep.items()}
    if not 0 < (count := math.prod(map(len, choices.values()))) <= _MOST_POINTS:
        raise InputError(f"has {count:,} combinations, but must have 1 to {_MOST_POINTS:,}")
    for key, values in choices.items():
        if twice := [value for k, value in enumerate(values) if str(value) in map(str, values[:k])]:
            raise InputError(f"{key}: {shown(twice[0])} stands twice")
    in_the_name = [key for key, values in choices.items() if len(values) > 1] or list(choices)
    points = {}
    for combination in itertools.product(*choices.values()):
        point = dict(zip(choices, combination, strict=True))
        name = ", ".join(f"{key}={point[key]}" for key in in_the_name)
        points[name] = read_settings({key: value for key, value in point.items() if value != UNCHANGED})
    return points
