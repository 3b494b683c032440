"""A study's arms: the ways of solving that it compares."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adrrpt_mip.study.design.arguments import KINDS, SETTINGS, Kind, arguments_for
from adrrpt_mip.study.design.misplaced import refuse_lists, refuse_misplaced
from instances.formats.toml_file import as_list, as_table, overlaid, refuse_unknown_keys
from instances.problem.validation import listed, located, shown, suggestion
from instances.runtime.errors import InputError

_OF_THE_ARM = ("run", "vary", "by_class", "only", "against")
_SWITCHES = ("heuristics", "relaxation", "verbose")  # in a name, "no-heuristics" says more than "False"
_MOST_ARMS = 1000
_MOST_ARMS_IN_ALL_PAIRS = 6


@dataclass(frozen=True)
class Arm:
    """One way of solving. `arguments` are its checked keywords, for each class of instances that it runs on."""

    name: str
    kind: Kind
    arguments: dict[str, dict[str, Any]]
    against: tuple[str, ...]


def read_arms(
    tables: Mapping[str, Any], defaults: Mapping[str, Any], classes: Collection[str], home: Path
) -> list[Arm]:
    """Return the arms, with each `vary` multiplied out."""
    with located("defaults"):
        refuse_misplaced(defaults, SETTINGS)
        refuse_unknown_keys(defaults, {*SETTINGS, "run", "by_class"})
    arms: dict[str, Arm] = {}
    for title, given in tables.items():
        with located(f"arms.{title}"):
            table = as_table(given)
            if "seed" in table:
                raise InputError("seed: list the `seeds` at the top of the study instead")
            refuse_misplaced(table, SETTINGS)
            refuse_unknown_keys(table, {*SETTINGS, *_OF_THE_ARM})
            refuse_lists(table)
            for varied in _variations(table.pop("vary", {})):
                name = _filled(title, varied) + "".join(
                    f" {_word(k, v)}" for k, v in varied.items() if k not in _slots(title)
                )
                if name in arms or not name.strip():
                    raise InputError(f"each arm needs a name of its own, and {shown(name)} is none")
                against = tuple(_filled(str(other), varied) for other in as_list(table.get("against", [])))
                kind, arguments = _resolve({**table, **varied}, defaults, classes, home)
                arms[name] = Arm(name, kind, arguments, tuple(other for other in against if other != name))
    for arm in arms.values():
        for other in set(arm.against) - arms.keys():
            raise InputError(f"arms.{arm.name}: against: there is no arm {shown(other)}{suggestion(other, arms)}")
    return list(arms.values())


def count_runs(tables: Mapping[str, Any], cases_per_class: Mapping[str, int]) -> int:
    """Return the number of runs for each seed. Unlike `read_arms`, this is quick however many there are."""
    count = 0
    for title, given in tables.items():
        with located(f"arms.{title}"):
            table = as_table(given)
            only = set(map(str, as_list(table.get("only", list(cases_per_class)))))
            cases = sum(cases_per_class.get(name, 0) for name in only)
            count += cases * len(list(_variations(table.get("vary", {}))))
    return count


def compared_pairs(arms: list[Arm]) -> list[tuple[str, str]]:
    """Return each pair of an arm and the rival that its `against` names.

    If no arm names a rival, all pairs are compared or, when there are many arms, each arm is compared with the first.
    """
    if named := [(arm.name, other) for arm in arms for other in arm.against]:
        return named
    if len(arms) > _MOST_ARMS_IN_ALL_PAIRS:
        return [(arm.name, arms[0].name) for arm in arms[1:]]
    return [(later.name, earlier.name) for earlier, later in itertools.combinations(arms, 2)]


def _variations(given: Any) -> Iterator[dict[str, Any]]:
    with located("vary"):
        choices = {key: as_list(values) for key, values in as_table(given).items()}
        refuse_misplaced(choices, SETTINGS)
        refuse_unknown_keys(choices, SETTINGS)
        if not 0 < (count := math.prod(map(len, choices.values()))) <= _MOST_ARMS:
            raise InputError(f"makes {count:,} arms, but must make 1 to {_MOST_ARMS:,}")
    for values in itertools.product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def _slots(name: str) -> list[str]:
    return [key for key in SETTINGS if f"{{{key}}}" in name]


def _filled(name: str, varied: Mapping[str, Any]) -> str:
    for key, value in varied.items():
        name = name.replace(f"{{{key}}}", _word(key, value))
    return name


def _word(key: str, value: Any) -> str:
    if key in _SWITCHES and isinstance(value, bool):
        return key if value else f"no-{key}"
    if isinstance(value, list | tuple):
        return "+".join(map(str, value)) or "none"
    return str(getattr(value, "__name__", value))


def _resolve(
    table: dict[str, Any], defaults: Mapping[str, Any], classes: Collection[str], home: Path
) -> tuple[Kind, dict[str, dict[str, Any]]]:
    implied = "function" if "function" in table else "heuristic" if "method" in table else None
    usual = "function" if "function" in defaults else "heuristic" if "method" in defaults else "solve"
    kind: Any = table.get("run") or implied or defaults.get("run", usual)
    if kind not in KINDS:
        raise InputError(f"run: must be one of {listed(KINDS)}, not {shown(kind)}")
    with located("only"):
        only = _known_classes(as_list(table.get("only", list(classes))), classes)
    arguments = {}
    for name in only:
        own, shared = (_for_class(each, name, classes) for each in (table, defaults))
        arguments[name] = arguments_for(kind, own, shared, home)
    return kind, arguments


def _for_class(table: Mapping[str, Any], name: str, classes: Collection[str]) -> dict[str, Any]:
    special = {}
    with located("by_class"):
        by_class = as_table(table.get("by_class", {}))
        refuse_unknown_keys(by_class, SETTINGS)
        for key, values in by_class.items():
            with located(key):
                # It may name more classes than this size has. A misspelt one shows as a class without a value.
                if name in as_table(values):
                    special[key] = values[name]
                elif key not in table or not any(each in classes for each in values):
                    raise InputError(f"there is no value for the class {shown(name)}{suggestion(name, values)}")
    return overlaid({key: value for key, value in table.items() if key not in _OF_THE_ARM}, special)


def _known_classes(names: list[Any], classes: Collection[str]) -> list[str]:
    for name in names:
        if not isinstance(name, str) or name not in classes:
            raise InputError(f"there is no class {shown(name)}, only {listed(classes)}")
    return names
