"""Readers and writers of files."""

import os
from pathlib import Path

from instances.formats.instance_json import parse_instance
from instances.formats.rounding import rounding_named
from instances.formats.vrplib import parse_sol, parse_vrplib
from instances.library import file_or_bundled, matching
from instances.problem.files import FilePath, read_text
from instances.problem.model import Instance
from instances.problem.validation import located, shown
from instances.runtime.errors import InputError


def read_instance(path: FilePath, *, round: str | None = None) -> Instance:
    """Read an instance file: JSON, or a VRP with capacities and any time windows, in VRPLIB or Solomon's format.

    What there is to know about the reading, such as the scale of costs, is in the instance's `notes`.

    Parameters
    ----------
    path
        The file or, if there is none, the name of a bundled instance: "rome-50", or "paper-q20-100-1" of the library.
    round
        How the distances and times of a VRPLIB file become whole numbers: "round", "trunc", "dimacs" (times 10,
        truncated) or "exact" (times 1,000, rounded). Demands and capacities stay as they are. A file with time
        windows defaults to "dimacs". In any other, EUC_2D distances are rounded to the nearest integer by default,
        and explicit weights must be whole.

    Raises
    ------
    InputError
        If the file is bad or over a limit. The message names the file, the place in it and the cause.
    """
    rounding = None if round is None else rounding_named(round)
    with located(path):
        text = read_text(_existing(path))
        if not is_json(path, text):
            return parse_vrplib(text, Path(path).stem, rounding)
        if rounding:
            raise InputError("--round is for VRPLIB files; a JSON instance is in whole metres and seconds already")
        return parse_instance(text, Path(path).stem)


def _existing(path: FilePath) -> FilePath:
    """Return the file that a path or a name stands for. A near miss of the library's names gets its own message."""
    if not isinstance(path, str | os.PathLike):
        return path
    found = file_or_bundled(path)
    if not os.path.exists(found) and matching(os.fspath(path).partition("-")[0] + "-*") and not Path(path).suffix:
        raise InputError("is neither a file nor one instance of the library; `adrrpt library` lists their names")
    return found


def as_instance(given: Instance | FilePath) -> Instance:
    """Return an instance itself, the one in a file, or the bundled one of that name."""
    if isinstance(given, Instance):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"instance: must be an Instance or the path of a file, not {shown(given)}")
    return read_instance(given)


def read_sol(path: FilePath) -> list[list[str]]:
    """Read a VRPLIB solution file: the customers' ids on each route."""
    with located(path):
        return parse_sol(read_text(path))


def is_json(path: FilePath, text: str) -> bool:
    """Return whether a file is meant as JSON, by its name or its first character."""
    return Path(path).suffix.lower() == ".json" or text[:4096].lstrip().startswith(("{", "["))
