"""Reading text as people save it, and writing files that appear whole or not at all."""

import codecs
import gc
import itertools
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from instances.problem.limits import MAX_FILE_BYTES
from instances.problem.validation import shown
from instances.runtime.errors import InputError

FilePath = str | os.PathLike[str]

FORMAT_VERSION = 1

_FEED_SUFFIXES = (".txt", ".csv", ".geojson")


def read_text(path: FilePath) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252, without its byte order mark.

    Raises InputError without the file's name: callers wrap all their reading in `located(path)`.
    """
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            raw = b"" if too_large else file.read() if Path(path).is_file() else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large or len(raw) > MAX_FILE_BYTES:
        raise InputError(f"is over the limit of {MAX_FILE_BYTES // 2**20:,} MiB")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    if "\0" in text[:4096]:
        raise InputError("is not a text file")
    if not text or text.isspace():
        raise InputError("is empty")
    return text


def parse_json(text: str, kind: str, versions: tuple[int, ...] = (FORMAT_VERSION,)) -> dict[str, Any]:
    """Return the JSON object in a text, once its `format` is known to be `kind`, in one of these versions."""
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = "the file ends too soon" if error.pos >= len(text.rstrip()) else error.msg.removesuffix(" at").lower()
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f'must be a JSON object with "format": "{kind}"')
    if data["format"] != kind:
        raise InputError(f"format: must be {kind!r}, not {shown(data['format'])}")
    if data.get("version") not in versions:
        ours = " or ".join(map(str, versions))
        raise InputError(f"version: this release reads version {ours}, not {shown(data.get('version'))}")
    return data


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            owner = f" in the object with id {shown(found['id'])}" if "id" in found else ""
            raise InputError(f"the key {shown(key)} stands twice{owner}")
        found[key] = value
    return found


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """Pause the garbage collector, which would scan millions of new lists over and over and find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Encoded(str):
    """A row for `json_lines` that is JSON already."""


def json_lines(value: Any, indent: str = "") -> Iterator[str]:
    """Yield JSON in pieces: a line for each key of a mapping and for each row of an iterator, the rest compact."""
    rows: Iterable[Iterable[str]]
    if isinstance(value, Iterator):
        brackets, rows = "[]", ((row if isinstance(row, Encoded) else compact(row),) for row in value)
    elif isinstance(value, Mapping) and (not indent or any(isinstance(item, Iterator) for item in value.values())):
        brackets, rows = "{}", (_member(key, item, indent + " ") for key, item in value.items())
    else:
        yield compact(value)
        return
    separator = ""
    yield brackets[0]
    for row in rows:
        yield f"{separator}\n {indent}"
        yield from row
        separator = ","
    yield f"\n{indent}{brackets[1]}" if separator else brackets[1]


def _member(key: str, value: Any, indent: str) -> Iterator[str]:
    yield f"{compact(key)}: "
    yield from json_lines(value, indent)


compact = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def write_json(path: FilePath, data: Mapping[str, Any]) -> None:
    """Write a mapping atomically, laid out by `json_lines`."""
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.writelines(json_lines(data))
        file.write("\n")


def write_text(path: FilePath, text: str) -> None:
    """Write text atomically, as UTF-8."""
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a path with the same suffix to write to. It takes the place of `path` if the block succeeds."""
    draft, target = _draft(path)
    try:
        with _refusing(path):
            yield draft
            if target is None:
                with draft.open("rb") as source, open(path, "wb") as stream:
                    shutil.copyfileobj(source, stream)
                return
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: FilePath, *inputs: object) -> None:
    """Refuse, before any long work, an output that cannot be written or that would overwrite one of the inputs.

    An input is a file or a feed's folder. One that is no path, such as an instance in memory, is passed over.
    """
    _draft(path)[0].unlink()
    if not Path(path).is_file():
        return
    for given in (Path(other) for other in inputs if isinstance(other, str | os.PathLike)):
        if given.is_file() and given.samefile(path):
            raise InputError(f"{path}: is an input too, and would be overwritten")
        if given.is_dir() and any(table.samefile(path) for table in _tables_in(given)):
            raise InputError(f"{path}: is a file of the input {given}, and would be overwritten")


def _tables_in(feed: Path) -> Iterator[Path]:
    """Yield the files of a feed's folder, or of a folder in it. An instance that was written there is not one."""
    files = itertools.chain(feed.glob("*"), feed.glob("*/*"))
    return (file for file in files if file.suffix.lower() in _FEED_SUFFIXES and file.is_file())


def _draft(path: FilePath) -> tuple[Path, Path | None]:
    """Create an empty file beside the target. A device or a pipe has no target: it is written to, not replaced."""
    with _refusing(path):
        given = Path(path)
        if given.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if given.exists() and not os.access(given, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        target = None if given.exists() and not given.is_file() else given.resolve()
        folder = Path(tempfile.gettempdir()) if target is None else target.parent
        if not folder.is_dir():
            raise InputError(f"{path}: cannot be written: there is no folder {folder}")
        draft = folder / f".{secrets.token_hex(6)}.part{given.suffix}"
        draft.touch(exist_ok=False)
    return draft, target


@contextmanager
def _refusing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
