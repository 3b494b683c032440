"""Reading the TOML files that users write."""

import math
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from instances.problem.files import FORMAT_VERSION, FilePath, read_text
from instances.problem.validation import listed, shown, suggestion
from instances.runtime.errors import InputError


def read_toml(path: FilePath) -> dict[str, Any]:
    """Return a file's tables. Like `read_text`, it leaves the file's name out of its errors."""
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: it is nested too deeply, or a number has too many digits") from None


def _hint(text: str, message: str) -> str:
    if "\N{LEFT DOUBLE QUOTATION MARK}" in text:
        return '; write straight quotes ("), not curly ones'
    if text.lstrip().startswith("```"):
        return "; remove the lines of backticks around it"
    if "\N{NO-BREAK SPACE}" in text:
        return "; the file holds no-break spaces, so retype them as plain ones"
    if "\\" in text and ("Unescaped" in message or "hex" in message):
        return "; write a path with forward slashes, or in single quotes"
    return ""


def without_version(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the data less its optional `version`, once that is known to be ours."""
    if data.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        hint = "; write numbers without quotes" if isinstance(data["version"], str) else ""
        raise InputError(f"version: this release reads version {FORMAT_VERSION}, not {shown(data['version'])}{hint}")
    return {key: value for key, value in data.items() if key != "version"}


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Return one table laid over another: tables merge, and anything else is replaced."""
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, Mapping) and isinstance(below.get(key), Mapping)
        merged[key] = overlaid(below[key], value) if both_tables else value
    return merged


def as_table(value: Any) -> dict[str, Any]:
    """Return a copy of a table, or refuse what is none."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"must be a table with named keys, not {shown(value)}")
    return dict(value)


def as_list(value: Any) -> list[Any]:
    """Return a list, or a single value as a list of one."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def is_no_limit(value: Any) -> bool:
    """Return whether a value lifts a limit. TOML has no null."""
    return value in ("none", math.inf)


def refuse_unknown_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse a key that is none of the known ones, and suggest the closest."""
    for key in table:
        if key not in known:
            hint = suggestion(key, known) or f"; the keys are {listed(sorted(known), len(known))}"
            raise InputError(f"unknown key {shown(key)}{hint}")
