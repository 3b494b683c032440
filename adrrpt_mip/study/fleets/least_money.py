"""Planning one kind of vehicle for least money, with several routes a vehicle."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from adrrpt_mip.solve import heuristic
from adrrpt_mip.study.fleets.assumptions import EnergyPrices, RobotAssumptions, VehicleAssumptions
from adrrpt_mip.study.fleets.plans import Days, FleetPlan, days_of, usage_of
from instances.problem.checker import Checker
from instances.problem.cost_model import rates_of
from instances.problem.model import Instance
from instances.problem.plan import Route
from instances.runtime.errors import BrokenRuleError, InputError
from instances.runtime.warning import warn_user


def plan_for_least_money(
    chained: FleetPlan,
    vehicle: VehicleAssumptions,
    prices: EnergyPrices,
    search: Mapping[str, Any],
    others: Iterable[FleetPlan] = (),
) -> FleetPlan:
    """Search with drp-plus from a chained plan, which is returned itself if it has no routes.

    The days returned are the cheapest of the search's, the chained ones and those of the `others` that this vehicle
    can drive. So a short search never loses a cheaper plan that is already known.
    """
    if not chained.days:
        return chained
    try:
        instance = _priced(chained.instance, vehicle, prices)
    except InputError as error:
        warn_user(f"assumptions: a fleet's costs are too high to search in money, so its chained plan stands ({error})")
        return chained
    start = [route for day in _numbered(chained.days) for route in day]
    result = heuristic(instance, initial=start, **{**search, "method": "drp-plus"})
    candidates = [days_of(result.routes), chained.days, *(plan.days for plan in others)]
    if not isinstance(vehicle, RobotAssumptions):
        candidates = [_on_one_charge(instance, days) for days in candidates if _is_a_plan(instance, days)]
    plans = [_numbered(days) for days in candidates if _is_a_plan(instance, days)]
    cheapest = min(plans, key=lambda days: usage_of(instance, days).cost_eur(vehicle, prices))
    return FleetPlan(instance, result, cheapest, chained.out_of_reach)


def _priced(instance: Instance, vehicle: VehicleAssumptions, prices: EnergyPrices) -> Instance:
    """Return the instance with the assumptions as its prices, each to the nearest cent. Raises InputError."""
    fare = vehicle.fare_eur_per_ride if isinstance(vehicle, RobotAssumptions) else 0
    priced = instance.replace(
        objective="money",
        prices={"km": round(vehicle.cost_eur(0, 1, prices), 2), "ride": round(fare, 2)},
        robot_price=round(vehicle.cost_eur(1, 0, prices), 2),
        turnaround_s=vehicle.turnaround_s,
    )
    rates_of(priced)
    return priced


def _numbered(days: Days) -> Days:
    """Return the same days with each route's vehicle, from 1 within its fleet."""
    counts: dict[str, int] = {}
    numbered = []
    for day in days:
        counts[day[0].fleet] = robot = counts.get(day[0].fleet, 0) + 1
        numbered.append(tuple(dataclasses.replace(route, robot=robot) for route in day))
    return tuple(numbered)


def _is_a_plan(instance: Instance, days: Days) -> bool:
    try:
        Checker(instance).plan([route for day in _numbered(days) for route in day])
    except BrokenRuleError:
        return False
    return True


def _on_one_charge(instance: Instance, days: Days) -> Days:
    """A turnaround does not charge a van. So a route for which its range does not last takes another van."""
    checker, ranges = Checker(instance), {fleet.id: fleet.range_m for fleet in instance.fleet}
    split: list[tuple[Route, ...]] = []
    for day in days:
        range_m, metres = ranges[day[0].fleet], 0
        split.append(())
        for route in day:
            length = checker.route(route).metres
            if range_m is not None and metres + length > range_m:
                split.append(())
                metres = 0
            split[-1] += (route,)
            metres += length
    return tuple(split)
