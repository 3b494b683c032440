"""What a reader must know beside the table: whom a row leaves out, and which assumptions may mislead."""

from collections.abc import Iterator, Mapping
from typing import Any

from adrrpt_mip.study.fleets.assumptions import Assumptions
from adrrpt_mip.study.fleets.plans import FleetPlan
from instances.problem.model import Instance
from instances.problem.validation import counted, listed


def on_small_vans(instance: Instance, assumed: Assumptions, replaced: Mapping[str, Any]) -> Iterator[str]:
    """Warn of a van that carries less than a robot or, by our default, no more. The units then probably differ.

    Our default counts parcels, so it is always in doubt where the demands are weights.
    """
    unit, robot = instance.load_unit, max(fleet.capacity for fleet in instance.fleet)
    for name, van in (("diesel_van", assumed.diesel_van), ("electric_van", assumed.electric_van)):
        is_ours = "capacity" not in replaced.get(name, {})
        load = van.capacity * 10**unit.decimals
        if load < robot or (is_ours and (load == robot or unit.name)):
            yield (
                f"The {name.replace('_', ' ')} carries {unit.spell(load)}{' by default' * is_ours} and a robot"
                f" {unit.spell(robot)}, so its row may have far too many vans. Set capacity under [{name}] in the"
                f" assumptions, in {unit.name or 'the unit of the demands'}."
            )


def on_the_instances_prices(instance: Instance) -> Iterator[str]:
    """Name the prices of the instance that the assumptions take the place of."""
    unused = {
        "price by the hour": instance.prices.hour,
        "price by the km": instance.prices.km,
        "price of a robot": any(fleet.price for fleet in instance.fleet),
    }
    if names := [name for name, is_given in unused.items() if is_given]:
        yield f"Every row is costed by the assumptions below, and not by the instance's {' or '.join(names)}."
    if any(customer.skip_price is not None for customer in instance.customers):
        yield "The four fleets use no courier, whatever a customer's skip_price."


def on_the_left_out(instance: Instance, name: str, plan: FleetPlan) -> Iterator[str]:
    """Say whom a row leaves out, and why."""
    capacity = max(fleet.capacity for fleet in plan.instance.fleet)
    demand = {customer.id: customer.demand for customer in instance.customers}
    if heavy := [each for each in plan.out_of_reach if demand[each] > capacity]:
        yield (
            f"Too heavy for {name}, whose capacity is {instance.load_unit.spell(capacity)}, and left out of its row"
            f" ({len(heavy)}): {listed(heavy)}."
        )
    if far := [each for each in plan.out_of_reach if demand[each] <= capacity]:
        yield f"Out of reach for {name}, and left out of its row ({len(far)}): {listed(far)}."
    if late := _open_only_after(instance, plan.instance.end):
        yield f"The {name}'s shift ends before {counted(late, 'customer')} can be served: raise its shift_s."
    if skipped := plan.result.skipped:
        yield f"The costs of {name} include {couriers_eur(plan):,.2f} EUR of couriers for {listed(skipped)}."


def couriers_eur(plan: FleetPlan) -> float:
    """Return the price of the customers whom a plan skips. Only the user's own may skip any."""
    skipped = set(plan.result.skipped)
    return sum(customer.skip_price or 0 for customer in plan.instance.customers if customer.id in skipped)


def _open_only_after(instance: Instance, shift_end: int) -> int:
    """Count the customers who are open within the day, but not before a shift has ended."""
    openings = (
        [opens for opens, closes in customer.windows or () if instance.start <= closes and opens <= instance.end]
        for customer in instance.customers
    )
    return sum(min(times) > shift_end for times in openings if times)
