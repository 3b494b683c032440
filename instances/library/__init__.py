"""The instances that come with the package, by name: a frozen benchmark library, and two small examples.

docs/library.md describes the sets. Their files never change, for published results rest on them.
"""

import os
import re
from fnmatch import fnmatchcase
from pathlib import Path

_HERE = Path(__file__).parent
FROZEN = _HERE / "frozen"
BEST = _HERE / "best"
REFERENCES = {"s": _HERE / "references.csv", "cents": _HERE / "references-in-cents.csv"}  # by their columns' ending


def _natural_order(path: Path) -> list[int | str]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.stem)]


def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.json"), key=_natural_order)}


LIBRARY = _files_in(FROZEN)
EXAMPLES = _files_in(_HERE / "examples")
BUNDLED = EXAMPLES | LIBRARY


def matching(pattern: str) -> list[str]:
    """Return the library's names that fit a glob such as "paper-q20-100-*", by set, capacity, size and number."""
    return [name for name in LIBRARY if fnmatchcase(name, pattern)]


def class_of(name: str) -> str:
    """Return a library name without its number, such as "paper-q20-100"."""
    return name.rpartition("-")[0]


def file_or_bundled(given: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """Return the path itself or, if there is no such file, the file of the bundled instance of that name."""
    return given if os.path.isfile(given) else BUNDLED.get(os.fspath(given), given)
