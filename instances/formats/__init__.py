"""Readers and writers of files."""

import os
from pathlib import Path

from instances.errors import InputError
from instances.formats.files import FilePath, read_text
from instances.formats.instance_json import parse_instance
from instances.formats.vrplib import parse_sol, parse_vrplib
from instances.model import Instance
from instances.validation import located, shown


def read_instance(path: FilePath) -> Instance:
    """Read an instance file: JSON, or a capacitated VRP in VRPLIB format.

    Raises
    ------
    InputError
        If the file is bad or over a limit. The message names the file, the place in it and the cause.
    """
    with located(path):
        text = read_text(path)
        parse = parse_instance if is_json(path, text) else parse_vrplib
        return parse(text, Path(path).stem)


def as_instance(given: Instance | FilePath) -> Instance:
    """Return an instance itself, or the one in a file."""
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
