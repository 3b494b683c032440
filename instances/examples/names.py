"""The names of generated instances, such as "rome-c50-q4-s1-slots-headway600"."""

import re
from collections.abc import Mapping
from typing import Any

from instances.problem.clock import format_clock

_IN_THE_STEM = ("customers", "capacity", "seed", "windows")
_STEM = re.compile(r"rome-c\d+-q\d+-s\d+(?:-hours|-slots|-mixed)?")
# The words that earlier releases left out of a name. An argument that is added later does not belong here.
_LEFT_OUT_AT_FIRST = re.compile(
    r"(-stops\d+)?(-headway\d+)?(-range\d+|-norange)?(-depots\d+)?(-start\d+)?(-end\d+)?(-maxdemand\d+)?"
    r"(-duration)?(-slot\d+)?(-margin\d+)?"
)


def name_of(given: Mapping[str, Any], usual: Mapping[str, Any]) -> str:
    """Return the name for the generator's arguments. Each one that is not at its usual value adds a word."""
    words = ["rome", f"c{given['customers']}", f"q{given['capacity']}", f"s{given['seed']}"]
    if given["windows"] != "none":
        words.append(given["windows"])
    words += [_word(key, value) for key, value in given.items() if key not in _IN_THE_STEM and value != usual[key]]
    return "-".join(words)


def _word(key: str, value: Any) -> str:
    noun = key.removesuffix("_s").removesuffix("_m").replace("_", "")
    if key in ("start", "end"):
        return noun + format_clock(value).removesuffix(":00").replace(":", "")
    if value is None:
        return f"no{noun}"
    if key.endswith("_price"):
        return noun.removesuffix("price") + f"{value:.2f}".removesuffix(".00")
    return value if isinstance(value, str) else f"{noun}{value}"


def short_name(name: str) -> str:
    """Return a generated instance's name as earlier releases gave it, and any other name as it is."""
    stem = _STEM.match(name)
    return stem[0] if stem and _LEFT_OUT_AT_FIRST.fullmatch(name, stem.end()) else name
