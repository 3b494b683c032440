"""A study's folder: study.json lists the runs, runs/ holds a file for each, and instances/ what they solved.

If the study simulates, simulations/ holds a file for each plan.
"""

import contextlib
import json
import math
import os
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from adrrpt_mip.simulation.outcome import Simulation, read_simulation
from adrrpt_mip.study.design.cases import Case
from adrrpt_mip.study.design.references import REFERENCE, Problem
from adrrpt_mip.study.design.simulating import Simulating
from adrrpt_mip.study.design.study import PlannedRun, Study
from adrrpt_mip.study.running.job import FAILURE_FORMAT, JobOutcome
from instances.problem.files import FORMAT_VERSION, atomic_path, parse_json, read_text, write_json, write_text
from instances.problem.validation import located
from instances.runtime.errors import InputError

FORMAT = "adrrpt-study"
MANIFEST = "study.json"

_LOCK = ".lock"
_TABLE_AND_PLOT_SUFFIXES = (".csv", ".md", ".tex", ".png", ".pdf", ".svg")
_OURS = ("runs", "runs.csv", "instances", "simulations", "tables", "plots")


def manifest_of(study: Study) -> dict[str, Any]:
    """Return all that the analysis needs to know of a study."""
    head = {"format": FORMAT, "version": FORMAT_VERSION, "name": study.name, "size": study.size}
    tables = {name: options._asdict() for name, options in study.tables.items()}
    design = {"arms": study.arms, "pairs": study.pairs, "tables": tables}
    runs = [_entry(run) for run in study.runs]
    if study.simulating:
        for entry, run in zip(runs, study.runs, strict=True):
            entry["simulation_file"] = simulation_file(run, study.simulating)
    return {**head, **design, "references": study.references.as_rows(), "runs": runs}


def _entry(run: PlannedRun) -> dict[str, Any]:
    case, problem = run.case, Problem.of(run.case, run.arguments)
    return {
        "instance": case.instance,
        "class": case.instance_class,
        "group": case.group,
        "change": case.change,
        "arm": run.arm,
        "seed": run.seed,
        "run": REFERENCE if run.is_reference else run.kind,
        "customers": case.customers,
        "objective": problem.objective,
        "robots": problem.robots,
        "settings": case.settings,
        "clock": run.arguments.get("clock", "wall"),
        "threads": run.arguments.get("threads", 1),
        "time_limit_s": None if math.isinf(run.time_limit) else run.time_limit,
        "result_file": result_file(run),
        "instance_file": instance_file(case),
    }


def result_file(run: PlannedRun) -> str:
    """Return the place of a run's file in the folder."""
    return f"runs/{run.key}.json"


def simulation_file(run: PlannedRun, simulating: Simulating) -> str | None:
    """Return the place of the simulation of a run's plan. A reference solve is no arm's run, and has none."""
    return None if run.is_reference else f"simulations/{run.key}-{simulating.digest_for(run.case)}.json"


def instance_file(case: Case) -> str:
    """Return the place of a case's instance."""
    return f"instances/{re.sub(r'[^A-Za-z0-9]+', '-', case.instance).strip('-')[:60] or 'x'}-{case.digest[:12]}.json"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of the study in a folder."""
    with located(folder / MANIFEST):
        return parse_json(read_text(folder / MANIFEST), FORMAT)


def read_record(path: Path) -> dict[str, Any] | None:
    """Return a run's result or failure; None if it is missing or damaged, and so still to be made."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and "status" in record else None


def read_simulated(path: Path) -> Simulation | None:
    """Return the simulation of a run's plan; None if it is missing or damaged, and so still to be made."""
    with contextlib.suppress(InputError):
        return read_simulation(path)
    return None


def is_done(folder: Path, run: PlannedRun, retry_failed: bool) -> bool:
    """Return whether the folder holds a record of the run that is to be kept."""
    record = read_record(folder / result_file(run))
    return record is not None and not (retry_failed and has_failed(record))


def has_failed(record: dict[str, Any]) -> bool:
    """Return whether a record is a failure's, or the result of a function that failed after it had reported a plan."""
    return record.get("format") == FAILURE_FORMAT or "failure" in record.get("statistics", {})


def refuse_foreign(folder: Path) -> None:
    """Refuse a folder in which the study would overwrite what is not its own."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif taken := [name for name in _OURS if (folder / name).exists()]:
        raise InputError(f"{folder}: holds {taken[0]} but no {MANIFEST}, so it is not a study's folder; choose another")


def refuse_overwriting_inputs(folder: Path, study: Study, retry_failed: bool) -> None:
    """Refuse a study that would write over one of its own inputs, under whatever name or link.

    The result of a finished run is not written again, so it may be another arm's plan.
    """
    inputs = {identity: path for path in study.inputs if (identity := _identity(path))}
    outputs = [folder / MANIFEST, folder / "runs.csv"]
    for name in ("tables", "plots"):
        outputs += [path for path in (folder / name).glob("*") if path.suffix in _TABLE_AND_PLOT_SUFFIXES]
    for run in study.runs:
        record = folder / result_file(run)
        clashes = [path for path in (record, record.with_suffix(".log")) if _identity(path) in inputs]
        if clashes and not is_done(folder, run, retry_failed):
            outputs += clashes
    for output in outputs:
        if (identity := _identity(output)) in inputs:
            raise InputError(f"{inputs[identity]}: is an input, but the study writes to {output}; move one of them")


def _identity(path: Path) -> tuple[int, int] | str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)  # some shares number no files


@contextlib.contextmanager
def opened(folder: Path, study: Study) -> Iterator[None]:
    """Lock the folder, and write the manifest and the instances."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _lock(stack.enter_context((folder / _LOCK).open("ab")), folder)
            manifest = manifest_of(study)
            write_json(folder / MANIFEST, manifest | {key: iter(manifest[key]) for key in ("references", "runs")})
            for name in ("runs", "instances"):
                (folder / name).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        for name, case in {instance_file(run.case): run.case for run in study.runs}.items():
            if not (folder / name).exists():
                with atomic_path(folder / name) as draft:
                    draft.write_bytes(zlib.decompress(case.packed))
        yield


def _lock(file: BinaryIO, folder: Path) -> None:
    """The system lifts the lock when its holder dies, so a killed study leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)  # a byte past the end of a file can be locked too
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # the second is Windows' way to say so
        raise InputError(f"{folder}: another study is running in this folder") from None
    except OSError:  # some network file systems have no locks
        return


def store(folder: Path, run: PlannedRun, outcome: JobOutcome) -> None:
    """Keep a run's log, if it printed anything, and then its record, which marks it as done."""
    path = folder / result_file(run)
    if outcome.log:
        write_text(path.with_suffix(".log"), outcome.log)
    else:
        path.with_suffix(".log").unlink(missing_ok=True)
    for of_an_earlier_plan in (folder / "simulations").glob(f"{run.key}-*.json"):
        of_an_earlier_plan.unlink()
    write_text(path, outcome.record)
