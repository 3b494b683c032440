"""What is known of a study's problems before it runs: from the library, and from the user's files."""

import functools
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

from adrrpt_mip.results.units import key_in, unit_of
from adrrpt_mip.study.design.arguments import SETTINGS, arguments_for
from adrrpt_mip.study.design.cases import Case
from adrrpt_mip.study.design.changes import UNCHANGED
from adrrpt_mip.study.design.reference_file import KnownValues, RowKey, plain_name, read_reference_file
from instances.formats.instance_json import parse_instance
from instances.formats.toml_file import as_table, refuse_unknown_keys
from instances.library import LIBRARY
from instances.library.references import reference_of
from instances.problem.cost_model import Unit
from instances.problem.validation import shown
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

REFERENCE, REFERENCE_SOLVE = "reference", "reference solve"  # in the columns `run` and `arm`
FROM_THE_LIBRARY = "the library"

_CHANGE_THE_PROBLEM = ("objective", "robots", "on_model", "as_printed")


class Problem(NamedTuple):
    """Runs that agree in these have the same optimum. `robots` is an arm's own count, if it sets one."""

    instance: str
    change: str
    objective: str
    robots: int | None

    @classmethod
    def of(cls, case: Case, arguments: Mapping[str, Any]) -> "Problem":
        """Return the problem that a run with these arguments solves."""
        return cls(case.instance, case.change, arguments.get("objective") or case.objective, arguments.get("robots"))

    @property
    def unit(self) -> Unit:
        """What its costs count."""
        return unit_of(cast("Any", self.objective))


class References:
    """The best known cost and bound of each problem, with their sources.

    Attributes
    ----------
    known
        The values of each problem that has any, by their source.
    """

    def __init__(self, problems: Mapping[Problem, Case], files: Sequence[Path]) -> None:
        self.known: dict[Problem, dict[str, KnownValues]] = {}
        # Neither the library nor a file says what an instance costs with another number of robots.
        problems_as_given = {problem: case for problem, case in problems.items() if problem.robots is None}
        for problem, case in problems_as_given.items():
            if values := _in_the_library(problem, case):
                self._add(problem, FROM_THE_LIBRARY, values)
        for path in files:
            in_unit = {unit: read_reference_file(path, unit) for unit in {problem.unit for problem in problems}}
            named = {unit: {key.instance for key in rows} for unit, rows in in_unit.items()}
            if not any(plain_name(problem.instance) in named[problem.unit] for problem in problems):
                example = next(iter(problems))
                in_cents = ", in cents" * (example.unit == "cent")
                raise InputError(
                    f"{path}: has values for none of the study's instances, such as {shown(example.instance)}{in_cents}"
                )
            source = path.name if [file.name for file in files].count(path.name) == 1 else str(path)
            for problem, case in problems_as_given.items():
                rows = in_unit[problem.unit]
                if found := [rows[key] for key in _keys(problem, case) if key in rows]:
                    self._add(problem, source, found[0])
            if not any(source in known for known in self.known.values()):
                warn_user(
                    f"references: no row of {path} applies, for the study changes each instance that it names, or "
                    "solves it under another objective. A row for a change names it in the column `change`"
                )

    def is_proved(self, problem: Problem) -> bool:
        """Return whether a known bound meets a known cost."""
        known = self.known.get(problem, {}).values()
        return bool({values.cost for values in known} & {values.bound for values in known} - {None})

    def as_rows(self) -> list[dict[str, Any]]:
        """Return the values as the study's folder keeps them."""
        return [
            {**problem._asdict(), "source": source}
            | {key_in(problem.unit, stem): value for stem, value in values._asdict().items()}
            for problem, by_source in self.known.items()
            for source, values in by_source.items()
        ]

    def _add(self, problem: Problem, source: str, values: KnownValues) -> None:
        for other_source, other in self.known.setdefault(problem, {}).items():
            for bound, cost in ((values.bound, other.cost), (other.bound, values.cost)):
                if bound is not None and cost is not None and bound > cost:
                    raise InputError(
                        f"{source} and {other_source} contradict each other on {shown(problem.instance)}: "
                        f"one has a bound of {bound:,}, and the other a plan of {cost:,}"
                    )
        self.known[problem][source] = values


def _in_the_library(problem: Problem, case: Case) -> KnownValues | None:
    if len(case.packed) > _largest_library_file():  # a city takes seconds to read
        return None
    instance = parse_instance(zlib.decompress(case.packed).decode(), case.instance)
    reference = reference_of(instance, problem.objective)
    return None if reference is None else KnownValues(reference.cost, reference.bound)


@functools.cache
def _largest_library_file() -> int:
    return max(path.stat().st_size for path in LIBRARY.values())


def _keys(problem: Problem, case: Case) -> Iterator[RowKey]:
    """Yield the keys of the rows that speak of a problem, the most exact first."""
    name = plain_name(problem.instance)
    if problem.change != UNCHANGED:
        yield RowKey(name, problem.objective, problem.change)
        if problem.objective == case.objective:
            yield RowKey(name, None, problem.change)
    if set(case.changed) <= {"objective"}:
        for change in (None, UNCHANGED):
            yield RowKey(name, problem.objective, change)
            if problem.objective == case.objective and not case.changed:
                yield RowKey(name, None, change)


def reference_arguments(given: Any, home: Path) -> dict[str, Any] | None:
    """Return the arguments of the reference solve, or None if there is to be none. It takes no arm's defaults."""
    if given is False:
        return None
    table = {} if given is True else as_table(given)
    refuse_unknown_keys(table, SETTINGS)
    if refused := [key for key in _CHANGE_THE_PROBLEM if key in table]:
        raise InputError(f"{refused[0]}: a reference solve takes each problem as the arms have it")
    return arguments_for("solve", table, {}, home)
