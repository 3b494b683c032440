"""A study as a whole: instances x changes x arms x seeds."""

import hashlib
import json
import os
import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from adrrpt_mip.study.design.arguments import Kind, PlanFile, that_decide, with_plan_files
from adrrpt_mip.study.design.arms import Arm, compared_pairs, count_runs, read_arms
from adrrpt_mip.study.design.cases import Case, Cases
from adrrpt_mip.study.design.changes import read_changes
from adrrpt_mip.study.design.misplaced import refuse_misplaced
from adrrpt_mip.study.design.references import REFERENCE_SOLVE, Problem, References, reference_arguments
from adrrpt_mip.study.design.simulating import Simulating, read_simulating
from adrrpt_mip.study.design.table_options import TableOptions, read_table_options
from adrrpt_mip.study.design.user_code import UserFunction
from adrrpt_mip.study.ready import study_file
from instances.formats.toml_file import as_list, as_table, overlaid, read_toml, without_version
from instances.problem.files import FilePath
from instances.problem.schema import BeforeValidator, Field
from instances.problem.validation import Record, Text, listed, located, no_flag, shown
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

_MOST_RUNS = 200_000
_Listed = BeforeValidator(as_list)


class _Tables(Record):
    # ruff: noqa: RUF012
    # Each record gets its own copy of a default.
    name: Text
    instances: Annotated[list[Any], _Listed]
    arms: Annotated[dict[str, Any], BeforeValidator(as_table)]
    changes: Annotated[dict[str, Any], BeforeValidator(as_table)] = {}
    sweep: Annotated[dict[str, Any], BeforeValidator(as_table)] = {}
    defaults: Annotated[dict[str, Any], BeforeValidator(as_table)] = {}
    seeds: Annotated[list[Annotated[int, Field(ge=0, le=2**31 - 1, strict=True)]], _Listed] = [0]
    references: Annotated[list[Any], _Listed] = []
    reference_solve: Any = False
    simulate: Any = False
    tables: Annotated[dict[str, Any], BeforeValidator(as_table)] = {}
    plots: Annotated[list[Literal["png", "pdf", "svg"]], _Listed] = ["png", "pdf"]
    grace_s: Annotated[float, Field(ge=0), BeforeValidator(lambda value: no_flag(value, "a number of seconds"))] = 120.0


@dataclass(frozen=True)
class PlannedRun:
    """One run. Its `key` stands for all that decides its result, and for none of its labels."""

    key: str
    case: Case
    arm: str
    kind: Kind
    arguments: dict[str, Any]
    seed: int
    is_reference: bool = False

    @property
    def time_limit(self) -> float:
        return float(self.arguments["time_limit"])


@dataclass(frozen=True)
class Study:
    """A checked study. The runs go seed by seed and case by case, so a study that is cut short compares the arms."""

    name: str
    size: str | None
    home: Path
    runs: list[PlannedRun]
    arms: list[str]
    pairs: list[tuple[str, str]]
    plots: list[str]
    grace_s: float
    inputs: set[Path]  # every file that it was read from
    references: References
    tables: dict[str, TableOptions]
    simulating: Simulating | None


def plan_study(given: FilePath | Mapping[str, Any], size: str | None = None) -> Study:
    """Return the study in a file, a ready-made one by name, or one given as the tables of such a file."""
    if isinstance(given, Mapping):
        return _plan({"name": "study", **given}, size, None)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"study: must be a file, the name of a ready-made study or a dict, not {shown(given)}")
    with located(given):
        path = study_file(given)
        return _plan({"name": path.stem, **read_toml(path)}, size, path.absolute())


def _plan(data: Mapping[str, Any], size: str | None, file: Path | None) -> Study:
    home = Path.cwd() if file is None else file.parent
    data, size = _at_size(without_version(data), size)
    refuse_misplaced(data, _Tables.model_fields)
    tables = _Tables(**data)
    if len(set(tables.seeds)) < len(tables.seeds):
        raise InputError("seeds: a seed stands twice")
    with located("tables"):
        table_options = read_table_options(tables.tables)
    with located("reference_solve"):
        of_reference = reference_arguments(tables.reference_solve, home)
    with located("simulate"):
        simulating = read_simulating(tables.simulate, home)
    cases = Cases(tables.instances, read_changes(tables.changes, tables.sweep), home)
    for key, found in (("instances", cases.per_class), ("arms", tables.arms), ("seeds", tables.seeds)):
        if not found:
            raise InputError(f"{key}: a study needs at least one")
    count = len(tables.seeds) * count_runs(tables.arms, cases.per_class)
    if count > _MOST_RUNS:
        raise InputError(f"the study has {count:,} runs, but must have 1 to {_MOST_RUNS:,}")
    arms = read_arms(tables.arms, tables.defaults, cases.per_class, home)
    if not count:
        raise InputError("the study has no runs, for `only` is empty in every arm")
    runs = list(_runs(cases.make(), arms, tables.seeds, home))
    _warn_of_idle_prices(runs)
    problems = {Problem.of(run.case, run.arguments): run.case for run in runs}
    with located("references"):
        reference_files = [_path(each, home) for each in tables.references]
        references = References(problems, reference_files)
    if of_reference is not None:
        if any(arm.name == REFERENCE_SOLVE for arm in arms):
            raise InputError(f"arms: the name {REFERENCE_SOLVE!r} is taken by the key reference_solve")
        unproved = {problem: case for problem, case in problems.items() if not references.is_proved(problem)}
        with located("reference_solve"):
            runs += _reference_runs(unproved, of_reference, home)
    inputs = {
        *filter(None, [file, simulating.file if simulating else None]),
        *cases.files,
        *reference_files,
        *_files_in_arguments(runs),
    }
    names, pairs = [arm.name for arm in arms], compared_pairs(arms)
    plots: list[str] = list(tables.plots)
    return Study(
        tables.name,
        size,
        home,
        runs,
        names,
        pairs,
        plots,
        tables.grace_s,
        inputs,
        references,
        table_options,
        simulating,
    )


def _warn_of_idle_prices(runs: list[PlannedRun]) -> None:
    prices = dict.fromkeys(key for run in runs for key in run.case.changed if key.endswith("_price"))
    if prices and all(Problem.of(run.case, run.arguments).objective != "money" for run in runs):
        warn_user(f'the study sets {listed(prices)}, but prices play no part in any run: set objective = "money" too')


def _path(given: Any, home: Path) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"must be a file or a list of files, not {shown(given)}")
    return home / os.path.expanduser(given)


def _files_in_arguments(runs: list[PlannedRun]) -> Iterator[Path]:
    for run in runs:
        if run.seed != runs[0].seed and not run.is_reference:  # every seed has the same arguments
            continue
        for value in run.arguments.values():
            if isinstance(value, PlanFile):
                yield value.path
            elif isinstance(value, UserFunction):
                yield from (value.home / name for name in value.sources)


def _at_size(data: dict[str, Any], size: str | None) -> tuple[dict[str, Any], str | None]:
    with located("sizes"):
        sizes = as_table(data.pop("sizes", {}))
        if size is None and not sizes:
            return data, None
        size = next(iter(sizes)) if size is None else size
        if size not in sizes:
            raise InputError(f"there is no size {shown(size)}" + (f", only {listed(sizes)}" if sizes else ""))
        with located(size):
            return overlaid(data, as_table(sizes[size])), size


def _runs(cases: list[Case], arms: list[Arm], seeds: list[int], home: Path) -> Iterator[PlannedRun]:
    cells = []
    for case in cases:
        for arm in (arm for arm in arms if case.instance_class in arm.arguments):
            with located(f"arms.{arm.name}"):
                cells.append((case, arm, with_plan_files(arm.arguments[case.instance_class], case.instance, home)))
    seen: Counter[str] = Counter()
    for seed in seeds:
        for case, arm, arguments in cells:
            content = json.dumps(
                [case.digest, arm.kind, that_decide(arguments, case.has_windows), seed], sort_keys=True, default=_digest
            )
            yield PlannedRun(_key(content, seen), case, arm.name, arm.kind, arguments, seed)


def _reference_runs(problems: Mapping[Problem, Case], given: dict[str, Any], home: Path) -> Iterator[PlannedRun]:
    """Yield one solve for each problem. Its key is no arm's, so adding it to a study repeats none of their runs."""
    seen: Counter[str] = Counter()
    for problem, case in problems.items():
        arguments = with_plan_files(given, case.instance, home)
        arguments |= {"objective": problem.objective, "robots": problem.robots}
        content = json.dumps([case.digest, REFERENCE_SOLVE, arguments], sort_keys=True, default=_digest)
        yield PlannedRun(_key(content, seen), case, REFERENCE_SOLVE, "solve", arguments, 0, is_reference=True)


def _key(content: str, seen: Counter[str]) -> str:
    seen[content] += 1  # twin arms, which show the noise, each get a run of their own
    return hashlib.sha256(f"{content} {seen[content]}".encode()).hexdigest()[:16]


def _digest(value: Any) -> str:
    if isinstance(value, UserFunction | PlanFile):
        return value.digest
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        raise InputError(f"{shown(value)} cannot be sent to another process") from None
