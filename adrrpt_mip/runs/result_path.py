"""Refusing to save a result where it would overwrite one of the user's inputs."""

import os
from collections.abc import Iterable
from typing import Any

from adrrpt_mip.results.file_reader import read_result
from adrrpt_mip.runs.run import Run
from instances.problem.files import check_writable
from instances.problem.validation import shown
from instances.runtime.errors import BrokenRuleError, InputError


def check_result_path(path: Any, instance: Any, starts: Iterable[Any], run: Run) -> None:
    """Refuse a result file that cannot be written, or that is the file of the instance or of a start.

    A run may go on in the file that it starts from, if that is a result of the same problem: what takes its place is
    then a plan that is no dearer. That does not hold for a run that may set its start aside.
    """
    if path is None:
        return
    if not _is_path(path):
        raise InputError(f"checkpoint: must be the path of a file, not {shown(path)}")
    check_writable(path, instance)
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"checkpoint: {path} is a pipe or a device, and cannot be written again and again")
    for start in starts:
        in_place = _is_path(start) and os.path.isfile(start) and os.path.isfile(path) and os.path.samefile(start, path)
        if in_place and not (run.keeps_start and _solves_the_same_problem(start, run)):
            raise InputError(
                f"{path}: is the start too, and would be overwritten by the result of another problem or in another"
                " format; write to a new file"
            )


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _solves_the_same_problem(start: Any, run: Run) -> bool:
    try:
        earlier = read_result(start)
        plan = run.plans.of_the_user(earlier.routes, earlier.skipped)
    except (InputError, BrokenRuleError):
        return False
    return (earlier.objective, earlier.cost) == (run.objective, plan.cost)
