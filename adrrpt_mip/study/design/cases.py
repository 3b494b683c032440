"""A study's cases: each of its instances under each change."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from adrrpt_mip.study.design.changes import Changes
from adrrpt_mip.study.design.same_customers import CustomerWatch
from adrrpt_mip.study.design.settings import Variants, values_of
from adrrpt_mip.study.design.sources import SOURCE_KEYS, Source, sources
from instances.examples.names import short_name
from instances.formats.toml_file import as_table, refuse_unknown_keys
from instances.problem.instance_writer import file_content
from instances.problem.model import Instance
from instances.problem.validation import listed, located, shown
from instances.runtime.errors import InputError

ALL = "all"


@dataclass(frozen=True)
class Case:
    """One instance under one change. `packed` is its file, compressed, and `digest` stands for that content.

    `settings` has the value of each setting that the study varies: a number, or text such as "none" for no limit.
    `changed` names the settings in which the case may differ from its instance as given.
    """

    instance: str
    instance_class: str
    group: str | None
    change: str
    customers: int
    objective: str
    has_windows: bool
    digest: str
    packed: bytes = field(repr=False)
    settings: dict[str, Any] = field(default_factory=dict)
    changed: tuple[str, ...] = ()


class _Postponed(NamedTuple):
    """An instance that is still to be generated, and its entry's place in the study."""

    source: Source
    generate: Callable[[], Instance]
    group: str | None
    place: str


class Cases:
    """A study's cases. They are counted before any instance is generated, so that too many are refused at once.

    Attributes
    ----------
    per_class
        The number of cases in each class.
    files
        The files that instances were read from. Their paths count from `home`.
    """

    def __init__(self, entries: list[Any], changes: Changes, home: Path) -> None:
        self.per_class: Counter[str] = Counter()
        self.files: list[Path] = []
        self._changes = changes
        self._varied = list(dict.fromkeys(key for values in changes.values() for key in values))
        self._by_instance: dict[str, list[Case] | _Postponed] = {}
        groups = set()
        for number, entry in enumerate(entries):
            with located(place := f"instances[{number}]"):
                table = as_table(entry) if isinstance(entry, Mapping) else {"files": entry}
                refuse_unknown_keys(table, (*SOURCE_KEYS, "class", "group"))
                instance_class, group = _label(table, "class"), _label(table, "group")
                groups.add(group)
                for source in sources(table, home):
                    self._add(replace(source, instance_class=instance_class or source.instance_class), group, place)
        if both := groups & self.per_class.keys():
            raise InputError(f"instances: {listed(map(str, both))} names both a class and a group")

    def make(self) -> list[Case]:
        """Generate the instances that are missing, and return every case."""
        cases: list[Case] = []
        watch = CustomerWatch()
        for each in self._by_instance.values():
            if isinstance(each, _Postponed):
                with located(each.place):
                    with located("generate"):
                        instance = each.generate()
                    watch.add(each.place, each.source, instance)
                    cases += self._under_each_change(each.source, instance, each.group)
            else:
                cases += each
        return cases

    def _add(self, source: Source, group: str | None, place: str) -> None:
        if source.name in self._by_instance:
            raise InputError(f"the instance {shown(source.name)} is in the study twice")
        if isinstance(source.instance, Instance):  # packed at once, for a study's cities may not fit in memory together
            self._by_instance[source.name] = list(self._under_each_change(source, source.instance, group))
        else:
            self._by_instance[source.name] = _Postponed(source, source.instance, group, place)
        self.per_class[source.instance_class] += len(self._changes)
        if source.file is not None:
            self.files.append(source.file)

    def _under_each_change(self, source: Source, unchanged: Instance, group: str | None) -> Iterator[Case]:
        variants = Variants(unchanged)
        # Runs are stored under the names that the generator gave at first. A file's own name has never changed.
        stored_name = unchanged.name if source.file else short_name(unchanged.name)
        for change, values in self._changes.items():
            with located(f"{source.name}: changes.{change}"):
                instance = variants.under(values)
            labels = (source.name, source.instance_class, group, change)
            has_windows = any(customer.windows for customer in instance.customers)
            settings = source.settings | values_of(instance, self._varied, values)
            changed = variants.changed_by(values)
            content = _pack(instance, stored_name)
            yield Case(*labels, len(instance.customers), instance.objective, has_windows, *content, settings, changed)


def _label(table: Mapping[str, Any], key: str) -> str | None:
    label = table.get(key)
    if label is not None and (not isinstance(label, str) or label in ("", ALL)):
        raise InputError(f"{key}: must be some text other than {ALL!r}, not {shown(label)}")
    return label


def _pack(instance: Instance, stored_name: str) -> tuple[str, bytes]:
    content = rules = file_content(instance)
    # Notes decide no result, so one that is added or reworded must not make finished runs count as others.
    if instance.notes or instance.name != stored_name:
        rules = file_content(instance.model_copy(update={"notes": (), "name": stored_name}))
    return hashlib.sha256(rules).hexdigest(), zlib.compress(content, 1)
