"""The keywords of an arm, checked before the study starts, so that no typing error waits for its turn to run."""

import dataclasses
import hashlib
import inspect
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from adrrpt_mip.formulations.settings import PRESETS, ModelSettings
from adrrpt_mip.runs.options import RunOptions
from adrrpt_mip.solve import heuristic, solve
from adrrpt_mip.study.design.user_code import UserFunction, names_a_function, user_function
from heuristics.settings import HeuristicSettings, Method
from instances.formats.toml_file import as_table, overlaid
from instances.problem.validation import listed, located, shown
from instances.runtime.errors import InputError

Kind = Literal["solve", "bound", "heuristic", "function"]
KINDS = get_args(Kind)

_SET_BY_THE_STUDY = {"instance", "seed", "on_plan", "checkpoint", "progress", "started", "parameters", "root_only"}
_OF_HEURISTICS = {each.name for each in dataclasses.fields(HeuristicSettings)} - {"method"}
_OF_SOLVE = set(inspect.signature(solve).parameters) - _SET_BY_THE_STUDY | _OF_HEURISTICS
_TAKEN_BY: dict[Kind, set[str]] = {
    "solve": _OF_SOLVE,
    "bound": _OF_SOLVE,
    "heuristic": set(inspect.signature(heuristic).parameters) - _SET_BY_THE_STUDY | _OF_HEURISTICS,
    "function": {"function", "arguments", "time_limit", "clock", "memory_mb"},
}
SETTINGS = set().union(*_TAKEN_BY.values())

_METHODS = get_args(Method)
_NAMED_STARTS = {"warm_start": (*_METHODS, "none"), "initial": ("ci", "si")}
_OF_THE_MODEL = {each.name for each in dataclasses.fields(ModelSettings)} | {"without_cuts"}


@dataclass(frozen=True)
class PlanFile:
    """The content of a file with a plan to start from."""

    path: Path
    content: bytes = field(repr=False)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def arguments_for(kind: Kind, own: Mapping[str, Any], defaults: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Return an arm's own settings over those defaults that its kind takes, with the time limit spelt out."""
    taken = _TAKEN_BY[kind]
    if kind in ("solve", "bound") and own.get("warm_start", defaults.get("warm_start", "drp-plus")) not in _METHODS:
        taken = taken - _OF_HEURISTICS
    if extra := [key for key in own if key not in taken]:
        if extra[0] in _TAKEN_BY[kind]:
            raise InputError(f"{extra[0]}: only a heuristic warm start takes this")
        hint = "; put a function's own keywords in the table `arguments`" if kind == "function" else ""
        raise InputError(f"{extra[0]}: an arm that runs {kind} does not take this{hint}")
    shared = {key: value for key, value in defaults.items() if key in taken and key not in _decided_by_preset(own)}
    arguments = _without_the_usual(overlaid(shared, own))
    arguments["time_limit"] = _time_limit(kind, arguments)
    for key in ("function", "on_model", "warm_start", "destroy"):
        if key in arguments and (key in ("function", "on_model") or names_a_function(arguments[key])):
            with located(key):
                arguments[key] = user_function(arguments[key], home)
    _check(kind, arguments)
    return _with_cuts_listed(arguments) if "cuts" in arguments else arguments


def _decided_by_preset(own: Mapping[str, Any]) -> set[str]:
    """Return the settings for which an arm's own preset stands. Like its other keys, they go before the defaults."""
    decided = set(PRESETS.get(str(own.get("preset")), ()))
    return decided | {"without_cuts"} if "cuts" in decided else decided


def _without_the_usual(arguments: dict[str, Any]) -> dict[str, Any]:
    """Leave out the switches that are set as they would be anyway, so that spelling one out repeats no run."""
    preset = PRESETS.get(str(arguments.get("preset")), {})
    usual = {"preset": "none", "clock": "wall"}
    usual |= {key: preset.get(key, True) for key in ("heuristics", "relaxation")}
    idle = [key for key, value in usual.items() if repr(arguments.get(key)) in ("None", repr(value))]
    return {key: value for key, value in arguments.items() if key not in idle}


def that_decide(arguments: dict[str, Any], has_windows: bool) -> dict[str, Any]:
    """Return the arguments as a run's key holds them.

    The log decides nothing. The cuts of windows are left out where there are none, so that runs of releases without
    that family still count.
    """
    arguments = _with_cuts_listed({key: value for key, value in arguments.items() if key != "verbose"})
    cuts = arguments.get("cuts")
    if has_windows or not isinstance(cuts, list):
        return arguments
    return {**arguments, "cuts": [family for family in cuts if family != "windows"]}


def _with_cuts_listed(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments with the families that are left in place of `without_cuts`."""
    if "without_cuts" not in arguments:
        return arguments
    left = ModelSettings.with_preset(
        arguments.get("preset"), cuts=arguments.get("cuts"), without_cuts=arguments["without_cuts"]
    ).cuts
    return {**{key: value for key, value in arguments.items() if key != "without_cuts"}, "cuts": list(left)}


def with_plan_files(arguments: Mapping[str, Any], instance: str, home: Path) -> dict[str, Any]:
    """Return the arguments with each plan's file read. In its path, "{instance}" stands for the instance's name."""
    plans = {}
    for key, names in _NAMED_STARTS.items():
        given = arguments.get(key)
        if given is None or given in names or isinstance(given, UserFunction):
            continue
        is_path = isinstance(given, str | os.PathLike)
        if not is_path or not (path := home / os.fspath(given).replace("{instance}", instance)).is_file():
            raise InputError(
                f"{key}: {shown(given)} is neither a file for {shown(instance)} nor one of {listed(names)}"
            )
        plans[key] = PlanFile(path, path.read_bytes())
    return {**arguments, **plans}


def _time_limit(kind: Kind, arguments: Mapping[str, Any]) -> float:
    usual = 300.0 if kind != "heuristic" else 10.0 if arguments.get("iterations") is None else math.inf
    limit = arguments.get("time_limit", usual)
    if limit is None or limit == "none":
        return math.inf
    if isinstance(limit, bool) or not isinstance(limit, int | float) or not limit >= 0:
        raise InputError(f"time_limit: must be a number of seconds, not {shown(limit)}")
    return float(limit)


def _check(kind: Kind, arguments: dict[str, Any]) -> None:
    def among(names: Any) -> dict[str, Any]:
        return {key: value for key, value in arguments.items() if key in names}

    usual: dict[str, Any] = {"objective": None, "robots": None, "seed": 0, "threads": 1, "memory_mb": None}
    options = RunOptions(**{**usual, **among(RunOptions.model_fields)})
    arguments |= {key: getattr(options, key) for key in among(RunOptions.model_fields)}
    if kind == "function":
        if "function" not in arguments:
            raise InputError("the key 'function' is missing")
        with located("arguments"):
            as_table(arguments.get("arguments", {}))
        return
    method = arguments.get("method" if kind == "heuristic" else "warm_start", "drp-plus")
    if kind == "heuristic" or method in _METHODS:
        parameters = among(_OF_HEURISTICS - {"initial"})
        if isinstance(parameters.get("destroy"), UserFunction):
            parameters["destroy"] = parameters["destroy"].load
        HeuristicSettings(method, **parameters)
    if kind != "heuristic":
        model = among(_OF_THE_MODEL)
        if "on_model" in model:
            model["on_model"] = model["on_model"].load
        if not isinstance(model.get("as_printed", False), bool):
            raise InputError(f"as_printed: must be true or false, not {shown(model['as_printed'])}")
        _check_scip_params(ModelSettings.with_preset(model.pop("preset", None), **model))


def _check_scip_params(settings: ModelSettings) -> None:
    if settings.scip_params:
        from adrrpt_mip.formulations.scip.parameters import check_users_parameters

        check_users_parameters(settings)
