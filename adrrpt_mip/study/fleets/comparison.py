"""What `compare_fleets` returns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from adrrpt_mip.results.result import Result
from adrrpt_mip.results.summary import printable
from adrrpt_mip.study.fleets.assumptions import RobotAssumptions, VehicleAssumptions, as_toml, assumptions_with
from adrrpt_mip.study.text_formats import as_csv, as_latex, as_markdown, as_text
from instances.problem.files import write_text
from instances.problem.model import Instance
from instances.problem.plan import Ride, Route
from instances.problem.validation import counted, listed
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADINGS = {
    "fleet": ("Fleet", ""),
    "customers": ("Customers", ",.0f"),
    "vehicles": ("Vehicles", ",.0f"),
    "chained_vehicles": ("Chained", ",.0f"),
    "km": ("km", ",.1f"),
    "cost_eur": ("Cost (EUR)", ",.2f"),
    "chained_cost_eur": ("Chained (EUR)", ",.2f"),
    "co2_kg": ("CO2 (kg)", ",.2f"),
}
_METHOD = (
    '"Vehicles" counts one for each route, as the paper does. "Chained" puts routes one after another, by first fit.',
    "A robot gets a full battery at each turnaround; a van's range must last its shift, which starts with the day.",
    "Robots have the instance's speed, capacity, range and day, and there are as many as needed.",
    "A robot's km are those that it walks. Riding costs only the fare, and adds no CO2.",
    "Vans drive the instance's walking distances, take the same service times, and need no time to park.",
    "Every vehicle keeps the customers' windows, on a chained route too.",
    "Routes are the best found for the robots' objective and the vans' driving time, not for the cost in euros.",
)


class FleetPlan(NamedTuple):
    """One kind of vehicle's instance and result, each vehicle's chained routes, and the customers left out."""

    instance: Instance
    result: Result
    days: tuple[tuple[Route, ...], ...]
    out_of_reach: tuple[str, ...]


class FleetComparison:
    """Vehicles, kilometres, euros and CO2 for each kind of vehicle. Printing it also gives every assumption.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each of "robot and transit", "robot on foot", "diesel van" and "electric van".
    plans : dict
        For each row: its `instance` and checked `result`; `days`, the chained routes of each vehicle; and
        `out_of_reach`, the ids of the customers that it leaves out.
    """

    def __init__(
        self, instance: Instance, plans: dict[str, FleetPlan], replaced: Mapping[str, Any], search: Mapping[str, Any]
    ) -> None:
        self.plans = plans
        self._instance, self._replaced, self._search = instance, replaced, search
        self._assumed = assumed = assumptions_with(replaced)
        vehicles = (assumed.robot, assumed.robot, assumed.diesel_van, assumed.electric_van)
        rows = [self._row(plan, vehicle) for plan, vehicle in zip(plans.values(), vehicles, strict=True)]
        self.table = pd.DataFrame(rows, pd.Index(list(plans), name="fleet"), list(_HEADINGS)[1:])

    def _row(self, plan: FleetPlan, vehicle: VehicleAssumptions) -> dict[str, float]:
        if plan.result.cost_s is None:
            return {}
        routes, prices = plan.result.routes, self._assumed.prices
        km = sum(route.metres for route in plan.result.figures) / 1000
        rides = sum(isinstance(step, Ride) for route in routes for step in route.steps)
        fares = rides * vehicle.fare_eur_per_ride if isinstance(vehicle, RobotAssumptions) else 0.0
        return {
            "customers": len(plan.instance.customers),
            "vehicles": len(routes),
            "chained_vehicles": len(plan.days),
            "km": km,
            "cost_eur": vehicle.cost_eur(len(routes), km, prices) + fares,
            "chained_cost_eur": vehicle.cost_eur(len(plan.days), km, prices) + fares,
            "co2_kg": vehicle.co2_kg(km, prices),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each fleet's daily cost, with one vehicle a route and chained."""
        from adrrpt_mip.report.style import ACTIVITY_COLOURS, FAINT, axes, quiet_frame

        ax, table = axes(ax, 8, 3.5), self.table.fillna(0)
        kinds = (("", "one vehicle a route", FAINT, -0.2), ("chained_", "chained", ACTIVITY_COLOURS["ride"], 0.2))
        for prefix, label, colour, offset in kinds:
            rows = [row + offset for row in range(len(table))]
            bars = ax.barh(rows, table[f"{prefix}cost_eur"], 0.4, color=colour, label=label)
            ax.bar_label(bars, [counted(int(count), "vehicle") for count in table[f"{prefix}vehicles"]], padding=3)
        names = (f"{name}\n{counted(int(count), 'customer')}" for name, count in table["customers"].items())
        ax.set_yticks(range(len(table)), names)
        ax.invert_yaxis()
        ax.margins(x=0.15)
        ax.set_xlabel("euros a day")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
        quiet_frame(ax)
        return ax

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the table as .csv, .md or .tex."""
        table, suffix = self.table.reset_index(), table_suffix(path)
        formatted = as_markdown if suffix == ".md" else as_latex
        write_text(path, as_csv(table) if suffix == ".csv" else formatted(table, _HEADINGS))

    def _findings(self) -> list[str]:
        lines = []
        by_fleet = self.table.T
        ours = by_fleet["robot and transit"]
        for van in ("diesel van", "electric van"):
            theirs = by_fleet[van]
            if self.plans[van].out_of_reach == self.plans["robot and transit"].out_of_reach:
                change = (ours / theirs.where(theirs > 0) - 1).dropna()
                words = {"cost_eur": "cost", "chained_cost_eur": "chained cost", "co2_kg": "CO2"}
                if parts := [f"{word} {change[key]:+.1%}" for key, word in words.items() if key in change]:
                    lines.append(f"Robot and transit against {van}: {', '.join(parts)}.")
        for name, plan in self.plans.items():
            if plan.result.cost_s is None:
                lines.append(f"No plan was found for {name}: allow more time.")
            if left := plan.out_of_reach:
                lines.append(f"Out of reach for {name}, and left out of its row ({len(left)}): {listed(left)}.")
            if late := self._open_only_after(plan.instance.end):
                lines.append(
                    f"The {name}'s shift ends before {counted(late, 'customer')} can be served: raise its shift_s."
                )
        return lines

    def _open_only_after(self, shift_end: int) -> int:
        """Count the customers who are open within the day, but not before a shift has ended."""
        start, end = self._instance.start, self._instance.end
        openings = (
            [opens for opens, closes in customer.windows or () if start <= closes and opens <= end]
            for customer in self._instance.customers
        )
        return sum(min(times) > shift_end for times in openings if times)

    def __str__(self) -> str:
        search = ", ".join(f"{key} {value}" for key, value in self._search.items() if value is not None)
        parts = [
            [f"{self._instance.name}: {counted(len(self._instance.customers), 'customer')}"],
            as_text(self.table.reset_index(), _HEADINGS).splitlines(),
            self._findings(),
            ["Assumptions", *(f"- {line}" for line in (*_METHOD, f"Each search: {search}."))],
            as_toml(self._replaced).splitlines(),
        ]
        return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)

    def __repr__(self) -> str:
        return f"FleetComparison(instance={self._instance.name!r})"


def table_suffix(path: str | os.PathLike[str]) -> str:
    """Return the suffix of a file for the table, or refuse it."""
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".md", ".tex"):
        raise InputError(f"{path}: the table's file must end in .csv, .md or .tex")
    return suffix
