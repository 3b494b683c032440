"""What goes wrong on a simulated day. The defaults are our own guesses, and none of them is measured."""

import contextlib
import os
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np

from instances.formats.gtfs.modes import MODES, mode_named
from instances.formats.toml_file import as_table, overlaid, read_toml, refuse_unknown_keys, without_version
from instances.problem.files import FilePath, compact
from instances.problem.model import Instance, Trip
from instances.problem.schema import BeforeValidator, Field
from instances.problem.validation import Period, Record, Text, counted, listed, located, no_flag, shown, suggestion
from instances.runtime.errors import InputError
from instances.runtime.warning import warn_user

NOT_MEASURED = "The default assumptions are ours, and are not measured."

_EVERY_MODE = "all"
_MOST_DAYS = 100_000
_DAY_S = 86_400
_Span = Annotated[float, Field(ge=0, le=_DAY_S, strict=True)]
_WholeSpan = Annotated[int, Field(ge=0, le=_DAY_S, strict=True)]
_Share = Annotated[float, Field(ge=0, le=1, strict=True)]


class Sample(Record):
    """Which days are simulated."""

    days: Annotated[int, Field(ge=1, le=_MOST_DAYS), BeforeValidator(no_flag)] = 1000
    seed: Annotated[int, Field(ge=0, le=2**31 - 1), BeforeValidator(no_flag)] = 0


class Punctuality(Record):
    """How the runs of one mode keep their timetable. A delay is a lognormal variable less `most_early_s`."""

    mean_delay_s: Annotated[float, Field(ge=-_DAY_S, le=_DAY_S, strict=True)]
    spread_s: _Span
    most_early_s: _Span
    persistence_s: Period
    cancelled: _Share

    def __init__(self, /, **data: Any) -> None:
        super().__init__(**data)
        if self.mean_delay_s < -self.most_early_s:
            raise InputError(f"mean_delay_s: must be at least -most_early_s, which is {0 - self.most_early_s:g}")
        if self.mean_delay_s == -self.most_early_s and self.spread_s:
            raise InputError("spread_s: must be 0 if every run is most_early_s early; or else raise most_early_s")


class Factor(Record):
    """A lognormal multiple of what the plan allows. `shared` is the part of its variance that a whole day shares."""

    mean: Annotated[float, Field(ge=0.1, le=10, strict=True)]
    spread: Annotated[float, Field(ge=0, le=10, strict=True)]
    shared: _Share


class Battery(Factor):
    """A multiple of the energy that a metre takes. `reserve` is the share of the true range that plans leave unused."""

    reserve: Annotated[float, Field(ge=0, lt=1, strict=True)]


class Assumptions(Record):
    """All that a simulation takes from outside the instance. `modes` has those of the instance's trips."""

    noise: Annotated[float, Field(ge=0, le=10, strict=True)]
    tolerance_s: _WholeSpan
    rescue_s: _WholeSpan
    default_mode: Text
    walking: Factor
    service: Factor
    battery: Battery
    modes: dict[str, Punctuality]

    @property
    def tolerance_in_words(self) -> str:
        """Such as "15 min"."""
        return f"{self.tolerance_s} s" if self.tolerance_s % 60 else f"{self.tolerance_s // 60} min"

    def mode_of(self, trip: Trip) -> str:
        """Return the key in `modes` of a trip."""
        return _usual_name(trip.mode or self.default_mode)


_OURS: dict[str, Any] = {
    "noise": 1.0,
    "tolerance_s": 900,
    "rescue_s": 3600,
    "default_mode": "other",
    "walking": {"mean": 1.05, "spread": 0.08, "shared": 0.5},
    "service": {"mean": 1.1, "spread": 0.3, "shared": 0.0},
    "battery": {"mean": 1.03, "spread": 0.05, "shared": 0.5, "reserve": 0.0},
}
_ON_THE_ROAD = Punctuality(mean_delay_s=90, spread_s=150, most_early_s=90, persistence_s=3600, cancelled=0.01)
_ON_ITS_OWN_TRACK = Punctuality(mean_delay_s=20, spread_s=40, most_early_s=15, persistence_s=3600, cancelled=0.003)
_IN_BETWEEN = Punctuality(mean_delay_s=60, spread_s=90, most_early_s=45, persistence_s=3600, cancelled=0.005)
_OURS_BY_MODE = {
    **dict.fromkeys(("bus", "trolleybus", "coach", "taxi", "on-demand", "school"), _ON_THE_ROAD),
    **dict.fromkeys(("metro", "monorail", "funicular", "aerial-lift"), _ON_ITS_OWN_TRACK),
}


def read_replaced(given: FilePath | Mapping[str, Any] | None, own_modes: Collection[str] = ()) -> dict[str, Any]:
    """Return the values that a file or a dict replaces, once they are known to be good.

    `own_modes` are the modes that an instance's trips name, which need not be those of GTFS.
    """
    is_a_file = isinstance(given, str | os.PathLike)
    with located(given if is_a_file else "assumptions"):
        data = read_toml(given) if isinstance(given, str | os.PathLike) else as_table({} if given is None else given)
        replaced = _plain(without_version(data))
        refuse_unknown_keys(replaced, Assumptions.model_fields)
        with located("modes"):
            replaced["modes"] = _by_usual_name(as_table(replaced.get("modes", {})), own_modes)
        if (mode := _usual_name(_with_defaults(replaced, ()).default_mode)) not in (known := (*MODES, *own_modes)):
            hint = suggestion(mode, known) or f"; the modes are {listed(known, len(known))}"
            raise InputError(f"default_mode: {shown(mode)} is no mode{hint}")
        _with_defaults(replaced, {*replaced["modes"], *(own_modes or [mode])} - {_EVERY_MODE})
        return replaced


def modes_named_in(instance: Instance) -> set[str]:
    """Return the modes that the trips of an instance name."""
    return {_usual_name(mode) for mode in {trip.mode for trip in instance.trips} if mode}


def assumptions_for(instance: Instance, replaced: Mapping[str, Any]) -> Assumptions:
    """Return the defaults with some values replaced, and warn of a mode whose values play no part."""
    general = _with_defaults(replaced, ())
    modes = {general.mode_of(trip) for trip in {trip.mode: trip for trip in instance.trips}.values()}
    if idle := sorted(replaced["modes"].keys() - modes - {_EVERY_MODE}):
        hint = "; default_mode sets that of trips without one" if any(not trip.mode for trip in instance.trips) else ""
        warn_user(f"assumptions: no trip has the mode {listed(idle)}, so those values play no part{hint}")
    with located("assumptions"):
        return _with_defaults(replaced, modes)


def notes_on_modes(instance: Instance, assumptions: Assumptions) -> list[str]:
    """Return sentences on the trips whose mode had to be assumed."""
    unnamed = Counter(assumptions.mode_of(trip) for trip in instance.trips if not trip.mode)
    return [f"The mode {mode!r} stands in for {counted(n, 'trip')} without one." for mode, n in unnamed.items()]


def as_toml(assumptions: Assumptions, replaced: Mapping[str, Any]) -> str:
    """Return every assumption with its source, as a file that replaces them."""

    def lines(values: Mapping[str, Any], users: Collection[str]) -> list[str]:
        settings = {key: f"{key} = {compact(value)}" for key, value in values.items()}
        return [f"{setting:<26} # {'yours' if key in users else 'our default'}" for key, setting in settings.items()]

    factors = {name: value for name, value in assumptions if isinstance(value, Factor)}
    text = lines({key: value for key, value in assumptions if key not in (*factors, "modes")}, replaced)
    for name, factor in factors.items():
        text += [f"[{name}]", *lines(dict(factor), replaced.get(name, ()))]
    for mode, punctuality in assumptions.modes.items():
        key = mode if mode in MODES else compact(mode)
        text += [f"[modes.{key}]", *lines(dict(punctuality), _replaced_of(mode, replaced))]
    return "\n".join(text)


def _with_defaults(replaced: Mapping[str, Any], modes: Collection[str]) -> Assumptions:
    by_mode = {}
    for mode in sorted(modes):
        with located(f"modes.{mode if mode in replaced['modes'] else _EVERY_MODE}"):
            ours = dict(_OURS_BY_MODE.get(mode, _IN_BETWEEN))
            by_mode[mode] = Punctuality(**(ours | _replaced_of(mode, replaced)))
    values: dict[str, Any] = overlaid(_OURS, replaced) | {"modes": by_mode}
    return Assumptions(**values)


def _replaced_of(mode: str, replaced: Mapping[str, Any]) -> dict[str, Any]:
    modes = replaced.get("modes", {})
    return {**modes.get(_EVERY_MODE, {}), **modes.get(mode, {})}


def _by_usual_name(tables: Mapping[str, Any], own_modes: Collection[str]) -> dict[str, dict[str, Any]]:
    renamed: dict[str, dict[str, Any]] = {}
    for name, table in tables.items():
        if _usual_name(name) in renamed:
            raise InputError(f"the mode {_usual_name(name)!r} stands twice")
        with located(name):
            renamed[_usual_name(name)] = as_table(table)
    refuse_unknown_keys(renamed, {_EVERY_MODE, *MODES, *own_modes})
    return renamed


def _plain(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table with Python's numbers in place of NumPy's, which no file can hold."""
    tables = {key: _plain(value) for key, value in table.items() if isinstance(value, Mapping)}
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in table.items()} | tables


def _usual_name(mode: str) -> str:
    """Return "metro" for "Subway". A mode that GTFS does not have keeps its name."""
    with contextlib.suppress(ValueError):
        return mode_named(mode)
    return mode
