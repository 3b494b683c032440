"""The prices and the turnaround as single settings, which the import and the generator share."""

from typing import Any

from instances.problem.fields import InstanceFields, Objective
from instances.problem.validation import Price, Record, Seconds

_OF_ROBOTS = ("hour_price", "km_price", "ride_price", "robot_price")


class PriceSettings(Record):
    """Each is None unless it was given. `Instance.replace` takes them by the same names."""

    hour_price: Price | None = None
    km_price: Price | None = None
    ride_price: Price | None = None
    robot_price: Price | None = None
    skip_price: Price | None = None
    turnaround_s: Seconds | None = None

    def implied_objective(self, otherwise: Objective) -> Objective:
        """Return `money` if the robots' work has a price. Beside free robots, a courier's price would mean nothing."""
        return "money" if any(getattr(self, key) is not None for key in _OF_ROBOTS) else otherwise

    def price_changes(self) -> dict[str, Any]:
        """Return those that were given."""
        return {key: value for key in PriceSettings.model_fields if (value := getattr(self, key)) is not None}


def doubts_about_prices(instance: InstanceFields) -> list[str]:
    """Return a phrase if the prices and the objective of a new instance do not go together."""
    robots_cost = any(dict(instance.prices).values()) or any(fleet.price for fleet in instance.fleet)
    has_couriers = any(customer.skip_price is not None for customer in instance.customers)
    if instance.objective == "money" and not robots_cost:
        return ["the objective is money, but robots, hours, kilometres and rides are all free, so any route will do"]
    if instance.objective != "money" and (robots_cost or has_couriers):
        remedy = "" if robots_cost else "; a price for robots, hours, kilometres or rides makes it money"
        return [
            f"prices play no part and nobody is left to a courier, as the objective is {instance.objective}{remedy}"
        ]
    return []
