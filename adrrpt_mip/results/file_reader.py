"""Reading a result file, which another program may have written."""

import dataclasses
from typing import Any

from pydantic_core import ValidationError

from adrrpt_mip.results.bound_source import source_in_trace
from adrrpt_mip.results.fields import TRACE_POINTS
from adrrpt_mip.results.file_writer import CORE_KEYS, EXTRA_KEYS, FORMAT, STEP_KEYS, VERSIONS
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.units import key_in, unit_of
from instances.problem.files import FilePath, parse_json, read_text
from instances.problem.plan import Route, Step
from instances.problem.validation import explain, located, shown, to_id, to_seconds
from instances.runtime.errors import InputError


def read_result(path: FilePath) -> Result:
    """Read a result file, ours or another program's. Reading does not check the plan: `check` does.

    Raises
    ------
    InputError
        If the file is bad. The message names the file, the place in it and the cause.
    """
    with located(path):
        data = parse_result(read_text(path))
        result = result_from(data)
        if fault := contradiction(data):
            raise InputError(fault)
        return result


def parse_result(text: str) -> dict[str, Any]:
    """Return the JSON object of a result file of any version."""
    return parse_json(text, FORMAT, VERSIONS)


def contradiction(data: dict[str, Any]) -> str | None:
    """Return how a file that `result_from` has read is at odds with itself about its unit, its cost or its bound."""
    objective = data["objective"]
    unit = unit_of(objective)
    if data.get("unit") not in (None, unit):
        return f"unit is {shown(data['unit'])}, but under {objective} it must be {unit!r}"
    for key in ("cost", "bound"):
        in_seconds = data.get(f"{key}_s")
        if unit != "s" and in_seconds is not None:
            return f"{key}_s is {in_seconds}, but under money it must be null; the cents go in {key}"
        if unit == "s" and key in data and data[key] != in_seconds:
            return f"{key}_s is {in_seconds}, but {key} is {data[key]}"
    return None


def result_from(data: dict[str, Any]) -> Result:
    """Return the result in the JSON object of a result file."""
    routes = tuple(_route(route, number) for number, route in enumerate(_get(data, "routes", list), 1))
    given = {"instance": "", **{key: data[key] for key in (*CORE_KEYS, *EXTRA_KEYS) if key in data}}
    given |= _cost_and_bound(data)
    given["skipped"] = _skipped(data)
    from pydantic import TypeAdapter  # slow to load, and most runs read no result

    adapter = TypeAdapter(Result)
    try:
        result = adapter.validate_python(given)
    except ValidationError as error:
        # Anyone may add keys, so another program's can bear our names and mean something else.
        foreign = {fault["loc"][0] for fault in error.errors()}
        if not foreign.isdisjoint(CORE_KEYS):
            raise InputError(explain(error, given)) from None
        result = adapter.validate_python({key: value for key, value in given.items() if key not in foreign})
    if not all(isinstance(point, TRACE_POINTS[result.unit]) for point in result.trace):
        result = dataclasses.replace(result, trace=())
    if "bound_source" not in data:
        result = dataclasses.replace(result, bound_source=source_in_trace(result.trace, result.bound))
    fits = [len(route.steps) for route in routes] == [len(figures.step_metres) for figures in result.figures]
    return dataclasses.replace(result, routes=routes, figures=result.figures if fits else ())


def _cost_and_bound(data: dict[str, Any]) -> dict[str, Any]:
    """Return the two by their fields' names. Older files have only `cost_s` and `bound_s`."""
    for key in ("cost_s", "bound_s", "cost", "bound"):
        value = data.get(key)
        is_whole = type(value) is int or (isinstance(value, float) and value.is_integer())
        if not (value is None or is_whole):
            raise InputError(f"{key}: must be a whole number, not {shown(value)}")
    if data.get("objective") == "money":
        return {"cost_s": None, "bound_s": None} | {key_in("cent", key): data.get(key) for key in ("cost", "bound")}
    return {key: data.get(key) for key in ("cost_s", "bound_s")}


def _skipped(data: dict[str, Any]) -> list[str]:
    names = [] if data.get("skipped") is None else [to_id(name) for name in _get(data, "skipped", list)]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"skipped: must be a list of customers' ids, but holds {shown(name)}")
    return names


def _route(data: Any, number: int) -> Route:
    with located(f"route {number}"):
        steps = (_step(step, number) for number, step in enumerate(_get(data, "steps", list), 1))
        if (robot := data.get("robot")) is not None and type(robot) is not int:
            raise InputError(f"robot: must be a whole number, not {shown(robot)}")
        return Route(_get(data, "fleet", str), tuple(steps), robot)


def _step(data: Any, number: int) -> Step:
    with located(f"step {number}"):
        if (do := _get(data, "do", str)) not in STEP_KEYS:
            raise InputError(f"do: must be 'walk', 'ride' or 'serve', not {shown(do)}")
        kind, keys = STEP_KEYS[do]
        *names, start, end = (_get(data, key, str) for key in (*keys, "start", "end"))
        try:
            values: list[Any] = [*names, to_seconds(start), to_seconds(end)]
        except ValueError as error:
            raise InputError(str(error)) from None
        return kind(*values)


def _get(data: Any, key: str, kind: type) -> Any:
    if not isinstance(data, dict):
        raise InputError(f"must be an object with named keys, not {shown(data)}")
    if key not in data:
        raise InputError(f"the key {key!r} is missing")
    if not isinstance(value := to_id(data[key]), kind):
        raise InputError(f"{key}: must be {'a list' if kind is list else 'text'}, not {shown(data[key])}")
    return value
