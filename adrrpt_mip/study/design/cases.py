"""A study's instances, from files, globs and the generator, each under each change."""

import glob
import hashlib
import inspect
import itertools
import math
import os
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adrrpt_mip.study.toml_file import as_list, as_table, refuse_unknown_keys
from instances.errors import InputError
from instances.examples import EXAMPLES
from instances.formats import read_instance
from instances.generator import generate
from instances.model import Instance
from instances.validation import listed, located, shown

ALL = "all"
UNCHANGED = "as given"

_MOST_GENERATED = 10_000
_LIMITS_THAT_LIFT = ("range_m", "robots", "max_access_m")
_CHANGEABLE = ("boarding_s", "capacity", "speed_kmh", "max_transfer_m", "start", "end", "objective", *_LIMITS_THAT_LIFT)


@dataclass(frozen=True)
class Case:
    """One instance under one change. `packed` is its file, compressed, and `digest` stands for that content."""

    instance: str
    instance_class: str
    group: str | None
    change: str
    customers: int
    objective: str
    digest: str
    packed: bytes = field(repr=False)


@dataclass(frozen=True)
class _Source:
    name: str
    instance_class: str
    instance: Instance


def read_cases(entries: list[Any], changes: Mapping[str, Any], home: Path) -> list[Case]:
    """Return every case. Paths count from `home`."""
    settings = {name: _change(name, given) for name, given in (changes or {UNCHANGED: {}}).items()}
    cases: list[Case] = []
    names: set[str] = set()
    for number, entry in enumerate(entries):
        with located(f"instances[{number}]"):
            table = as_table(entry) if isinstance(entry, Mapping) else {"files": entry}
            refuse_unknown_keys(table, ("files", "generate", "class", "group"))
            instance_class, group = _label(table, "class"), _label(table, "group")
            for source in _sources(table, home):
                if source.name in names:
                    raise InputError(f"the instance {shown(source.name)} is in the study twice")
                names.add(source.name)
                for change, values in settings.items():
                    with located(f"{source.name}: changes.{change}"):
                        instance = source.instance.replace(**values) if values else source.instance
                    labels = (source.name, instance_class or source.instance_class, group, change)
                    cases.append(Case(*labels, len(instance.customers), instance.objective, *_pack(instance)))
    if both := {case.group for case in cases} & {case.instance_class for case in cases}:
        raise InputError(f"instances: {listed(map(str, both))} names both a class and a group")
    return cases


def _label(table: Mapping[str, Any], key: str) -> str | None:
    label = table.get(key)
    if label is not None and (not isinstance(label, str) or label in ("", ALL)):
        raise InputError(f"{key}: must be some text other than {ALL!r}, not {shown(label)}")
    return label


def _change(name: str, given: Any) -> dict[str, Any]:
    with located(f"changes.{name}"):
        table = as_table(given)
        refuse_unknown_keys(table, _CHANGEABLE)
    return {key: None if key in _LIMITS_THAT_LIFT and _is_no_limit(value) else value for key, value in table.items()}


def _is_no_limit(value: Any) -> bool:
    return value in ("none", math.inf)  # TOML has no null


def _sources(table: Mapping[str, Any], home: Path) -> Iterator[_Source]:
    if ("files" in table) == ("generate" in table):
        raise InputError("must have one of the keys 'files' and 'generate'")
    if "generate" in table:
        with located("generate"):
            yield from _generated(as_table(table["generate"]))
        return
    for given in as_list(table["files"]):
        found = [(given.name, given)] if isinstance(given, Instance) else _read_files(given, home)
        for name, instance in found:
            yield _Source(name, f"{len(instance.customers)} customers", instance)


def _read_files(pattern: Any, home: Path) -> Iterator[tuple[str, Instance]]:
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(f"must be a file, a glob or a table, not {shown(pattern)}")
    text = os.path.expanduser(pattern)
    if os.path.isfile(home / text):
        paths = [home / text]
    elif text in EXAMPLES:
        paths = [EXAMPLES[text]]
    else:
        matches = sorted(glob.glob(text.replace("\\", "/"), root_dir=home, recursive=True))
        paths = [home / match for match in matches if (home / match).is_file()]
    if not paths:
        raise InputError(f"no file matches {shown(text)} in {home}")
    # Files of one name in several folders are told apart by those folders.
    unique = len({path.stem for path in paths}) == len(paths)
    for path in paths:
        name = path.stem if unique else path.relative_to(os.path.commonpath(paths)).as_posix()
        yield name, read_instance(path)


def _generated(arguments: dict[str, Any]) -> Iterator[_Source]:
    """A list stands for each of its values. Instances that differ only in their seed make a class."""
    refuse_unknown_keys(arguments, inspect.signature(generate).parameters)
    if missing := [key for key in ("customers", "capacity") if key not in arguments]:
        raise InputError(f"the key {missing[0]!r} is missing")
    seeds = as_list(arguments.pop("seed", 0))
    choices = {key: as_list(value) for key, value in arguments.items()}
    if not 0 < (count := len(seeds) * math.prod(map(len, choices.values()))) <= _MOST_GENERATED:
        raise InputError(f"asks for {count:,} instances, but must ask for 1 to {_MOST_GENERATED:,}")
    for values in itertools.product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        others = [f" {key}={value}" for key, value in chosen.items() if key not in ("customers", "capacity")]
        instance_class = f"Q{chosen['capacity']}-{chosen['customers']}{''.join(others)}"
        if _is_no_limit(chosen.get("range_m")):
            chosen["range_m"] = None
        for seed in seeds:
            yield _Source(f"{instance_class} s{seed}", instance_class, generate(**chosen, seed=seed))


def _pack(instance: Instance) -> tuple[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        instance.write(path := Path(folder, "instance.json"))
        content = path.read_bytes()
    return hashlib.sha256(content).hexdigest(), zlib.compress(content, 1)
