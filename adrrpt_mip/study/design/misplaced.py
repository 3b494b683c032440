"""Keys that a study knows, but in another of its tables. The error says which."""

from collections.abc import Collection, Mapping
from typing import Any

from adrrpt_mip.study.design import arguments, settings
from instances.runtime.errors import InputError

_HOLD_SEVERAL = ("cuts", "without_cuts", "n_h", "scip_params", "arguments")


def refuse_misplaced(table: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse a key that is not `known` here, and that an arm or a change would take."""
    for key in table:
        if key in known:
            continue
        if key in arguments.SETTINGS:
            raise InputError(f"{key}: is a setting of a run; put it in an arm or in `defaults`")
        if key in settings.SETTINGS:
            raise InputError(f"{key}: is a setting of the instance; put it in `sweep` or in one of `changes`")


def refuse_lists(table: Mapping[str, Any]) -> None:
    """Refuse a list of values for a setting of which a run has only one."""
    for key, value in table.items():
        if key in arguments.SETTINGS and key not in _HOLD_SEVERAL and isinstance(value, list | tuple | range):
            raise InputError(f"{key}: takes one value; for an arm with each of several, write vary.{key}")
