"""The keys of the result file, and writing it. docs/formats.md describes the format."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from adrrpt_mip.results.fields import ResultFields
from instances.problem.clock import format_clock
from instances.problem.files import FilePath, write_json
from instances.problem.plan import Ride, Route, Serve, Step, Walk

FORMAT = "adrrpt-result"
VERSIONS = (1, 2)

STEP_KEYS: dict[str, tuple[type[Step], tuple[str, ...]]] = {
    "walk": (Walk, ("from", "to")),
    "ride": (Ride, ("trip", "from", "to")),
    "serve": (Serve, ("at",)),
}
CORE_KEYS = ("instance", "objective", "status", "cost_s", "bound_s")
_OF_THE_PLAN = ("routes", "skipped", "cost_cents", "bound_cents")
EXTRA_KEYS = [field.name for field in dataclasses.fields(ResultFields) if field.name not in (*CORE_KEYS, *_OF_THE_PLAN)]


def write_result(result: ResultFields, path: FilePath) -> None:
    """Write a result file, with a line for each route."""
    data: dict[str, Any] = {"format": FORMAT, "version": _oldest_version_for(result)}
    data |= {key: getattr(result, key) for key in (*CORE_KEYS, "unit", "cost", "bound", "gap")}
    data["routes"] = map(_route_data, result.routes)
    data["skipped"] = list(result.skipped)
    data |= {key: plain(getattr(result, key)) for key in EXTRA_KEYS}
    if result.unit == "s":
        del data["bill_cents"]
    data["trace"] = (plain(point._asdict()) for point in result.trace)
    write_json(path, data)


def plain(value: Any) -> Any:
    """Return a copy of a value that JSON can hold. Infinities become None, and a function becomes its name."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    if callable(value):
        function = getattr(value, "func", value)  # of a functools.partial
        return getattr(function, "__qualname__", type(function).__name__)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    return str(value)


def _oldest_version_for(result: ResultFields) -> int:
    robots = [(route.fleet, route.robot) for route in result.routes if route.robot is not None]
    return 2 if result.objective == "money" or len(set(robots)) < len(robots) else 1


def _route_data(route: Route) -> dict[str, Any]:
    robot = {} if route.robot is None else {"robot": route.robot}
    return {"fleet": route.fleet, **robot, "steps": list(map(_step_data, route.steps))}


def _step_data(step: Step) -> dict[str, str]:
    do = type(step).__name__.lower()
    *names, start, end = vars(step).values()
    places = dict(zip(STEP_KEYS[do][1], names, strict=True))
    return {"do": do, **places, "start": format_clock(start), "end": format_clock(end)}
