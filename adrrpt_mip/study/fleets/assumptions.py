"""What each kind of vehicle costs, emits and can do. The defaults are the inputs behind Table 7 of the paper."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

from instances.formats.toml_file import as_table, overlaid, read_toml, refuse_unknown_keys, without_version
from instances.problem.files import FilePath
from instances.problem.model import Instance
from instances.problem.schema import BeforeValidator, Field
from instances.problem.validation import Load, Metres, Period, Record, Seconds, Speed, located

Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]


class EnergyPrices(Record):
    """The price and the CO2 of energy."""

    diesel_eur_per_l: Amount
    electricity_eur_per_kwh: Amount
    electricity_co2_kg_per_kwh: Amount


class VehicleAssumptions(Record):
    """The costs that every vehicle has. `turnaround_s` is the time at the depot between two routes."""

    vehicle_eur_per_day: Amount
    staff_eur_per_day: Amount
    kwh_per_km: Amount = 0.0
    diesel_l_per_100km: Amount = 0.0
    exhaust_co2_kg_per_km: Amount = 0.0
    turnaround_s: Seconds

    def cost_eur(self, vehicles: float, km: float, prices: EnergyPrices) -> float:
        """Return a day's cost, as in Table 9."""
        per_km = (
            self.kwh_per_km * prices.electricity_eur_per_kwh + self.diesel_l_per_100km / 100 * prices.diesel_eur_per_l
        )
        return vehicles * (self.vehicle_eur_per_day + self.staff_eur_per_day) + km * per_km

    def co2_kg(self, km: float, prices: EnergyPrices) -> float:
        """Return a day's emissions, as in Table 9."""
        return km * (self.exhaust_co2_kg_per_km + self.kwh_per_km * prices.electricity_co2_kg_per_kwh)


class RobotAssumptions(VehicleAssumptions):
    """A robot also pays fares. Its speed, capacity and range are the instance's."""

    fare_eur_per_ride: Amount


class VanAssumptions(VehicleAssumptions):
    """A van drives the instance's walking distances. Its range must last the whole shift."""

    speed_kmh: Speed
    capacity: Load
    range_m: Annotated[Metres | None, BeforeValidator(lambda value: None if value == "none" else value)]
    shift_s: Period


class Assumptions(Record):
    """Everything that the comparison takes from outside the instance."""

    prices: EnergyPrices
    robot: RobotAssumptions
    diesel_van: VanAssumptions
    electric_van: VanAssumptions


_VAN_IN_THE_PAPER = {"staff_eur_per_day": 200, "speed_kmh": 30}
PAPER: dict[str, dict[str, Any]] = {
    "prices": {"diesel_eur_per_l": 1.80, "electricity_eur_per_kwh": 0.30, "electricity_co2_kg_per_kwh": 0.047},
    "robot": {"vehicle_eur_per_day": 5, "staff_eur_per_day": 20, "kwh_per_km": 0.0247},
    "diesel_van": {
        "vehicle_eur_per_day": 30,
        "diesel_l_per_100km": 8.2,
        "exhaust_co2_kg_per_km": 0.2,
        **_VAN_IN_THE_PAPER,
    },
    "electric_van": {"vehicle_eur_per_day": 50, "kwh_per_km": 0.215, **_VAN_IN_THE_PAPER},
}

# The paper gives none of these. A capacity of 50 fits its Table 8: 25.7 vans for 500 customers of mean demand 2.5.
_VAN_OF_OURS = {"capacity": 50, "shift_s": 8 * 3600, "turnaround_s": 1800}
OURS: dict[str, dict[str, Any]] = {
    "robot": {"turnaround_s": 900, "fare_eur_per_ride": 0},
    "diesel_van": {"range_m": "none", **_VAN_OF_OURS},
    "electric_van": {"range_m": 150_000, **_VAN_OF_OURS},
}


def read_assumptions(given: FilePath | Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Return the values that a file or a dict replaces, by table, once they are known to be good."""
    if isinstance(given, str | os.PathLike):
        with located(given):
            return _checked(read_toml(given))
    with located("assumptions"):
        return _checked(as_table({} if given is None else given))


def _checked(data: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables = without_version(data)
    refuse_unknown_keys(tables, Assumptions.model_fields)
    for name, kind in (
        ("prices", EnergyPrices),
        ("robot", RobotAssumptions),
        ("diesel_van", VanAssumptions),
        ("electric_van", VanAssumptions),
    ):
        with located(name):
            tables[name] = as_table(tables.get(name, {}))
            kind(**{**PAPER[name], **OURS.get(name, {}), **tables[name]})
    return tables


def of_the_instance(instance: Instance) -> dict[str, dict[str, Any]]:
    """Return the fare and the robots' turnaround, as far as an instance has them. The longest turnaround counts."""
    robot: dict[str, Any] = {}
    if turnarounds := [fleet.turnaround_s for fleet in instance.fleet if fleet.turnaround_s is not None]:
        robot["turnaround_s"] = max(turnarounds)
    if instance.prices.ride:
        robot["fare_eur_per_ride"] = instance.prices.ride
    return {"robot": robot}


def assumptions_with(replaced: Mapping[str, Any]) -> Assumptions:
    """Return the defaults, with some values replaced."""
    return Assumptions(**overlaid(overlaid(PAPER, OURS), replaced))


def as_toml(replaced: Mapping[str, Mapping[str, Any]], known: Mapping[str, Mapping[str, Any]] | None = None) -> str:
    """Return every assumption with its source, as a file that replaces them. `known` is what the instance gives."""
    sources = (("the paper", PAPER), ("our default", OURS), ("the instance", known or {}), ("yours", replaced))
    lines = []
    for name in PAPER:
        values: dict[str, tuple[Any, str]] = {}
        for source, tables in sources:
            values |= {key: (value, source) for key, value in tables.get(name, {}).items()}
        lines.append(f"[{name}]")
        for key, (value, source) in values.items():
            setting = f'{key} = "none"' if value in (None, "none") else f"{key} = {value}"
            lines.append(f"{setting:<36} # {source}")
    return "\n".join(lines)
