"""Where a study's instances come from: files, globs, the library and the generator."""

import functools
import glob
import inspect
import itertools
import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adrrpt_mip.study.design.settings import LIMITS_THAT_LIFT, NO_LIMIT
from instances.examples.generator import generate
from instances.formats import read_instance
from instances.formats.toml_file import as_list, as_table, is_no_limit, refuse_unknown_keys
from instances.library import EXAMPLES, LIBRARY, class_of, matching
from instances.problem.limits import MAX_CUSTOMERS
from instances.problem.model import Instance
from instances.problem.validation import counted, located, shown, suggestion
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

_ORIGINS = ("files", "library", "generate")
SOURCE_KEYS = (*_ORIGINS, "round")

_MOST_GENERATED = 10_000


@dataclass(frozen=True)
class Source:
    """An instance with its usual class. Generating takes long, so a function stands in for one until then."""

    name: str
    instance_class: str
    instance: Instance | Callable[[], Instance]
    file: Path | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # the values taken from lists under `generate`
    seed: int | None = None


def sources(table: Mapping[str, Any], home: Path) -> Iterator[Source]:
    """Yield the instances of one entry of `instances`. Paths count from `home`."""
    if sum(key in table for key in _ORIGINS) != 1:
        raise InputError("must have one of the keys 'files', 'library' and 'generate'")
    rounding = table.get("round")
    given = as_list(table.get("files", []))
    if rounding is not None and ("files" not in table or any(isinstance(each, Instance) for each in given)):
        raise InputError("round: only VRPLIB files take this")
    if "generate" in table:
        with located("generate"):
            yield from _to_generate(as_table(table["generate"]))
    for pattern in as_list(table.get("library", [])):
        if not isinstance(pattern, str) or not (names := matching(pattern)):
            raise InputError(f"library: no name matches {shown(pattern)}{suggestion(pattern, LIBRARY)}")
        yield from _from_library(names, None)
    for each in given:
        if isinstance(each, Instance):
            yield _source(each.name, each, None)
        else:
            yield from _named(each, home, rounding)


def _source(name: str, instance: Instance, file: Path | None) -> Source:
    return Source(name, f"{len(instance.customers)} customers", instance, file)


def _named(pattern: Any, home: Path, rounding: str | None) -> Iterator[Source]:
    """Yield the files that a name or a glob stands for or, if there are none, the library's instances."""
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(f"must be a file, a glob or a table, not {shown(pattern)}")
    text = os.path.expanduser(pattern)
    paths, names = _files(text, home), matching(text)
    if not paths and not names:
        hint = suggestion(text, LIBRARY) if "/" not in text else ""
        raise InputError(f"no file matches {shown(text)} in {home}, and no name in the library{hint}")
    if not paths:
        yield from _from_library(names, rounding)
        return
    if names and text not in LIBRARY:
        warn_user(
            f"instances: {shown(text)} matches {counted(len(paths), 'file')} and {counted(len(names), 'name')} in the"
            f' library, and only the files are taken. Write "./{text}" for them, or {{ library = "{text}" }}'
        )
    # Files of one name in several folders are told apart by those folders.
    unique = len({path.stem for path in paths}) == len(paths)
    common = os.path.commonpath(paths)
    for path in paths:
        name = path.stem if unique else path.relative_to(common).as_posix()
        yield _source(name, read_instance(path, round=rounding), path)


def _files(pattern: str, home: Path) -> list[Path]:
    if os.path.isfile(home / pattern):
        return [home / pattern]
    if pattern in EXAMPLES:
        return [EXAMPLES[pattern]]
    matches = sorted(glob.glob(pattern.replace("\\", "/"), root_dir=home, recursive=True))
    return [home / match for match in matches if (home / match).is_file()]


def _from_library(names: list[str], rounding: str | None) -> Iterator[Source]:
    for name in names:
        yield Source(name, class_of(name), read_instance(LIBRARY[name], round=rounding), LIBRARY[name])


def _to_generate(arguments: dict[str, Any]) -> Iterator[Source]:
    """Yield an instance for each combination of listed values. Those that differ only in their seed make a class."""
    refuse_unknown_keys(arguments, inspect.signature(generate).parameters)
    if missing := [key for key in ("customers", "capacity") if key not in arguments]:
        raise InputError(f"the key {missing[0]!r} is missing")
    seeds = as_list(arguments.pop("seed", 0))
    choices = {key: as_list(value) for key, value in arguments.items()}
    if not 0 < (count := len(seeds) * math.prod(map(len, choices.values()))) <= _MOST_GENERATED:
        raise InputError(f"asks for {count:,} instances, but must ask for 1 to {_MOST_GENERATED:,}")
    for customers in choices["customers"]:
        if isinstance(customers, int | float) and customers > MAX_CUSTOMERS:
            raise InputError(f"customers: must be at most {MAX_CUSTOMERS:,}, not {shown(customers)}")
    for values in itertools.product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        others = [f" {key}={value}" for key, value in chosen.items() if key not in ("customers", "capacity")]
        instance_class = f"Q{chosen['capacity']}-{chosen['customers']}{''.join(others)}"
        chosen |= {key: None for key in LIMITS_THAT_LIFT if is_no_limit(chosen.get(key))}
        settings = {key: _plain(value) for key, value in chosen.items() if len(choices[key]) > 1}
        for seed in seeds:
            draw = functools.partial(generate, **chosen, seed=seed)
            yield Source(f"{instance_class} s{seed}", instance_class, draw, settings=settings, seed=seed)


def _plain(value: Any) -> Any:
    """Return a listed value as the study's JSON file can hold it."""
    if value is None:
        return NO_LIMIT
    if isinstance(value, numbers.Integral):
        return int(value)
    return value if isinstance(value, str | float) else str(value)
