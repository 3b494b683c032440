"""What an import tells its user."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from instances.city.settings import CitySettings
from instances.formats.customers import CustomerSheet
from instances.problem.model import Instance
from instances.problem.records import LoadUnit
from instances.problem.validation import counted

_MEANINGS = {
    "opening_hours": "the opening hours in {}: a service begins within them",
    "window": "the time windows in {}: a service begins within them",
    "earliest": "the earliest times in {}: a service begins then or later",
    "latest": "the latest times in {}: a service begins by then",
    "deadline": "the deadlines in {}: a service ends by then",
}


@dataclass
class Account:
    """Phrases that the stages of an import add to."""

    kept: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def demands_read(sheet: CustomerSheet, instance: Instance) -> str:
    """Return a phrase on the customers kept and their demand."""
    unit = instance.load_unit
    demand = sum(customer.demand for customer in instance.customers)
    source = f", from {', '.join(dict.fromkeys(sheet.demand_columns))}" if unit != LoadUnit() else ""
    return f"{counted(len(instance.customers), 'customer')}, with a demand of {unit.spell(demand)} in all{source}"


def times_read(sheet: CustomerSheet, instance: Instance) -> list[str]:
    """Return phrases on the columns of times that were read, and on what they come to for the customers kept."""
    phrases = [_MEANINGS[name].format(", ".join(dict.fromkeys(titles))) for name, titles in sheet.time_columns.items()]
    if not phrases:
        return []
    limited = [
        customer
        for customer in instance.customers
        if customer.windows and not any(a <= instance.start and instance.end <= b for a, b in customer.windows)
    ]
    always = len(instance.customers) - len(limited)
    return [*phrases, f"windows for {counted(len(limited), 'customer')}, and {always:,} open all through the day"]


def couriers_read(sheet: CustomerSheet, instance: Instance, settings: CitySettings) -> list[str]:
    """Return phrases on where the courier's prices came from, for the customers kept."""
    if not sheet.price_columns and settings.skip_price is None:
        return []
    kept = {customer.id for customer in instance.customers}
    own = [each.skip_price for each in sheet.customers if each.id in kept and each.skip_price is not None]
    phrases = []
    if sheet.price_columns:
        span = f", from {min(own):,.2f} to {max(own):,.2f}" if own else ""
        titles = ", ".join(dict.fromkeys(sheet.price_columns))
        phrases.append(f"the courier's prices in {titles} for {counted(len(own), 'customer')}{span}")
    if others := len(kept) - len(own):
        price = "no courier" if settings.skip_price is None else f"a courier's price of {settings.skip_price:,.2f}"
        phrases.append(f"{price} for {counted(others, 'other customer' if own else 'customer')}")
    return phrases


def left_to_couriers(instance: Instance) -> set[str]:
    """Return the ids of the customers whom a plan may skip under the instance's own objective."""
    return {each.id for each in instance.customers if each.skip_price is not None and instance.objective == "money"}


@dataclass(frozen=True, repr=False)
class CityImport:
    """An imported instance, with the account of how it was made. Print it to read the account.

    Attributes
    ----------
    instance
        The problem, ready to solve or to write.
    settings
        The values used, defaults included.
    kept, dropped, warnings
        The account, as phrases for people.
    unreachable
        The ids of the customers that no robot can serve alone, each with the reason. Those with a courier are
        among them.
    """

    instance: Instance
    settings: CitySettings
    kept: tuple[str, ...]
    dropped: tuple[str, ...]
    warnings: tuple[str, ...]
    unreachable: dict[str, str]

    def __repr__(self) -> str:
        fate = "left out" if self.settings.drop_unreachable else "kept; --drop-unreachable leaves them out"
        skippable = left_to_couriers(self.instance)
        reasons: dict[bool, list[str]] = {False: [], True: []}
        for each in self.instance.unreachable:
            reasons[each.customer.id in skippable].append(f"{each.label}: {each.reason}")
        must_be_served, may_be_skipped = reasons.values()
        settings = self.settings.describe(self.instance.load_unit.name)
        sections: dict[str, Sequence[str]] = {
            "Settings": [f"{name:<15}{value}" for name, value in settings.items()],
            "Kept": self.kept,
            "Dropped": self.dropped,
            "Warnings": self.warnings,
            f"{counted(len(must_be_served), 'customer')} can't be served alone ({fate})": must_be_served,
            f"{counted(len(may_be_skipped), 'customer')} can't be served alone (kept, for a courier)": may_be_skipped,
        }
        return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)
