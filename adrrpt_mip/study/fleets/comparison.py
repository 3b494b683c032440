"""What `compare_fleets` returns."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from adrrpt_mip.report.fleet_figures import FleetFigures, digests_of
from adrrpt_mip.results.summary import printable
from adrrpt_mip.study.fleets.assumptions import VehicleAssumptions, as_toml, assumptions_with, of_the_instance
from adrrpt_mip.study.fleets.plans import FleetPlan, usage_of
from adrrpt_mip.study.fleets.remarks import couriers_eur, on_small_vans, on_the_instances_prices, on_the_left_out
from adrrpt_mip.study.text_formats import as_csv, as_latex, as_markdown, as_text
from instances.formats.toml_file import overlaid
from instances.problem.files import write_json, write_text
from instances.problem.model import Instance
from instances.problem.validation import counted
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

YOURS = "your plan"
_RIDING = "robot and transit"

_AS_IN_THE_PAPER = {
    "fleet": ("Fleet", ""),
    "customers": ("Customers", ",.0f"),
    "vehicles": ("Vehicles", ",.0f"),
    "chained_vehicles": ("Chained", ",.0f"),
    "km": ("km", ",.1f"),
    "cost_eur": ("Cost (EUR)", ",.2f"),
    "chained_cost_eur": ("Chained (EUR)", ",.2f"),
    "co2_kg": ("CO2 (kg)", ",.2f"),
}
_FOR_LEAST_MONEY = {
    "money_vehicles": ("Vehicles", ",.0f"),
    "money_routes": ("Routes", ",.0f"),
    "money_km": ("km", ",.1f"),
    "money_cost_eur": ("Cost (EUR)", ",.2f"),
    "money_co2_kg": ("CO2 (kg)", ",.2f"),
}
_HEADINGS = _AS_IN_THE_PAPER | {key: (f"Least money: {name}", form) for key, (name, form) in _FOR_LEAST_MONEY.items()}
_METHOD = (
    "The first table has routes that are the best found for time, not for the cost in euros.",
    'Its "Vehicles" counts one for each route, as the paper does. "Chained" puts them one after another, by first fit.',
    "The second has the cheapest plan found when routes and vehicles are searched together. It is not proved least.",
    "A robot gets a full battery at each turnaround; a van's range must last its shift, which starts with the day.",
    "Robots have the instance's speed, capacity, range and day, and there are as many as needed.",
    "A robot's km are those that it walks. Riding costs only the fare, and adds no CO2.",
    "Vans drive the instance's walking distances, take the same service times, and need no time to park.",
    "Every vehicle keeps the customers' windows, on a chained route too.",
)
_BAR = 0.28  # of the height of a fleet's row


class FleetComparison:
    """Vehicles, kilometres, euros and CO2 for each kind of vehicle. Printing it also gives every assumption.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each of "robot and transit", "robot on foot", "diesel van" and "electric van", and "your plan" if one
        was given. The columns that begin with `money_` are those of the plans for least money.
    plans : dict
        For each row: its `instance` and checked `result`; `days`, the chained routes of each vehicle; and
        `out_of_reach`, the ids of the customers that it leaves out, those who are too heavy included.
    least_money : dict
        The same for each of the four fleets' plans for least money. `result` is the search's, and `days` has the routes
        that the table counts, which differ if a cheaper plan was known or a van's range does not last.
    """

    def __init__(
        self,
        instance: Instance,
        plans: dict[str, FleetPlan],
        replaced: Mapping[str, Any],
        search: Mapping[str, Any],
        least_money: dict[str, FleetPlan] | None = None,
    ) -> None:
        self.plans, self.least_money = plans, least_money or {}
        self._instance, self._replaced, self._search = instance, replaced, search
        self._assumed = assumed = assumptions_with(overlaid(of_the_instance(instance), replaced))
        vans = {"diesel van": assumed.diesel_van, "electric van": assumed.electric_van}
        rows = [self._row(name, vans.get(name, assumed.robot)) for name in plans]
        self.table = pd.DataFrame(rows, pd.Index(list(plans), name="fleet"), list(_HEADINGS)[1:])

    def _row(self, name: str, vehicle: VehicleAssumptions) -> dict[str, float]:
        plan, prices = self.plans[name], self._assumed.prices
        if plan.result.cost is None:
            return {}
        alone = usage_of(plan.instance, [[route] for route in plan.result.routes])
        row = {
            "customers": len(plan.instance.customers) - len(plan.result.skipped),
            "vehicles": alone.vehicles,
            "chained_vehicles": len(plan.days),
            "km": alone.km,
            "cost_eur": alone.cost_eur(vehicle, prices) + couriers_eur(plan),
            "chained_cost_eur": alone._replace(vehicles=len(plan.days)).cost_eur(vehicle, prices) + couriers_eur(plan),
            "co2_kg": vehicle.co2_kg(alone.km, prices),
        }
        if (cheapest := self.least_money.get(name)) is None:
            return row
        used = usage_of(cheapest.instance, cheapest.days)
        return row | {
            "money_vehicles": used.vehicles,
            "money_routes": sum(map(len, cheapest.days)),
            "money_km": used.km,
            "money_cost_eur": used.cost_eur(vehicle, prices),
            "money_co2_kg": vehicle.co2_kg(used.km, prices),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each fleet's daily cost: with one vehicle a route, chained, and for least money.

        A fleet that has no plan, or serves nobody, has words in place of bars.
        """
        from adrrpt_mip.report.style import ACTIVITY_COLOURS, FAINT, MUTED, axes, quiet_frame

        ax, table = axes(ax, 8, 1.1 * len(self.table)), self.table.reset_index()
        is_drawn = (table["customers"] > 0) | (table["cost_eur"] > 0)
        kinds = (
            ("", "one vehicle a route", FAINT, -_BAR),
            ("chained_", "chained", ACTIVITY_COLOURS["ride"], 0),
            ("money_", "least money", ACTIVITY_COLOURS["serve"], _BAR),
        )
        for prefix, label, colour, offset in kinds:
            drawn = table[is_drawn & table[f"{prefix}cost_eur"].notna()]
            bars = ax.barh(drawn.index + offset, drawn[f"{prefix}cost_eur"], _BAR, color=colour, label=label)
            ax.bar_label(bars, [counted(int(count), "vehicle") for count in drawn[f"{prefix}vehicles"]], padding=3)
        for row, served in zip(table.index[~is_drawn], table["customers"][~is_drawn], strict=True):
            words = "no plan was found" if pd.isna(served) else "can serve nobody"
            ax.text(0.01, row, words, color=MUTED, va="center", transform=ax.get_yaxis_transform())
        ax.set_yticks(range(len(table)), map(self._label, table["fleet"], table["customers"]))
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.margins(x=0.15)
        ax.set_xlabel("euros a day")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        quiet_frame(ax)
        return ax

    def _label(self, name: str, served: float) -> str:
        if pd.isna(served):
            return name
        everyone = len(self._instance.customers)
        return f"{name}\n{'' if served == everyone else f'{int(served)} of '}{counted(everyone, 'customer')}"

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the table as .csv, .md or .tex, or all of `to_dict` as .json, which a report can show."""
        table, suffix = self.table.reset_index(), table_suffix(path)
        if suffix == ".json":
            data = self.to_dict()
            write_json(path, {key: iter(value) if isinstance(value, list) else value for key, value in data.items()})
            return
        formatted = as_markdown if suffix == ".md" else as_latex
        write_text(path, as_csv(table) if suffix == ".csv" else formatted(table, _HEADINGS))

    def to_dict(self) -> dict[str, Any]:
        """Return the table, the findings and the assumptions as plain data, with what identifies the instance."""
        table = self.table.reset_index()
        figures = FleetFigures(
            instance=self._instance.name,
            digests=digests_of(self._instance),
            rows=table.astype(object).where(table.notna(), None).to_dict("records"),
            findings=tuple(self._findings()),
            method=self._method(),
            assumptions=as_toml(self._replaced, of_the_instance(self._instance)),
        )
        lists = {"rows": list(map(dict, figures.rows)), "findings": [*figures.findings], "method": [*figures.method]}
        return dict(figures) | lists

    def _method(self) -> tuple[str, ...]:
        search = ", ".join(f"{key} {value}" for key, value in self._search.items() if value is not None)
        return (*_METHOD, f"Each search: {search}.")

    def _findings(self) -> Iterator[str]:
        yield from (f"Warning: {each}" for each in on_small_vans(self._instance, self._assumed, self._replaced))
        by_fleet, riding = self.table.T, self.plans[_RIDING]
        words = {
            "cost_eur": "cost",
            "chained_cost_eur": "chained cost",
            "co2_kg": "CO2",
            "money_cost_eur": "least money",
        }
        for van in ("diesel van", "electric van"):
            theirs = by_fleet[van]
            if self.plans[van].out_of_reach == riding.out_of_reach:
                change = (by_fleet[_RIDING] / theirs.where(theirs > 0) - 1).dropna()
                if parts := [f"{word} {change[key]:+.1%}" for key, word in words.items() if key in change]:
                    yield f"Robot and transit against {van}: {', '.join(parts)}."
        if self._instance.trips and not self._assumed.robot.fare_eur_per_ride:
            rides = counted(usage_of(riding.instance, riding.days).rides, "ride")
            yield f"Fares are 0, so robots ride free ({rides} in the first table). Set fare_eur_per_ride if they pay."
        yield from on_the_instances_prices(self._instance)
        for name, plan in self.plans.items():
            if plan.result.cost is None:
                yield f"No plan was found for {name}: allow more time."
            yield from on_the_left_out(self._instance, name, plan)

    def __str__(self) -> str:
        table = self.table.reset_index()
        of_the_fleets = table.loc[table["fleet"] != YOURS, ["fleet", *_FOR_LEAST_MONEY]]
        parts = [
            [f"{self._instance.name}: {counted(len(self._instance.customers), 'customer')}"],
            as_text(table[list(_AS_IN_THE_PAPER)], _AS_IN_THE_PAPER).splitlines(),
            ["For least money, with reloading", *as_text(of_the_fleets, _HEADINGS | _FOR_LEAST_MONEY).splitlines()],
            list(self._findings()),
            ["Assumptions", *(f"- {line}" for line in self._method())],
            as_toml(self._replaced, of_the_instance(self._instance)).splitlines(),
        ]
        return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)

    def __repr__(self) -> str:
        return f"FleetComparison(instance={self._instance.name!r})"


def table_suffix(path: str | os.PathLike[str]) -> str:
    """Return the suffix of a file for the table, or refuse it."""
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".md", ".tex", ".json"):
        raise InputError(f"{path}: the table's file must end in .csv, .md or .tex, or in .json for a report")
    return suffix
