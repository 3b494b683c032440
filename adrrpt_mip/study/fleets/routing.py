"""Routing the same customers with each kind of vehicle."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from adrrpt_mip.solve import heuristic
from adrrpt_mip.study.fleets.assumptions import (
    Assumptions,
    RobotAssumptions,
    VanAssumptions,
    VehicleAssumptions,
    assumptions_with,
    of_the_instance,
    read_assumptions,
)
from adrrpt_mip.study.fleets.chaining import chain_routes
from adrrpt_mip.study.fleets.comparison import YOURS, FleetComparison
from adrrpt_mip.study.fleets.least_money import plan_for_least_money
from adrrpt_mip.study.fleets.plans import FleetPlan
from adrrpt_mip.study.fleets.remarks import on_small_vans
from adrrpt_mip.study.fleets.users_plan import users_plan
from instances.formats import as_instance
from instances.formats.toml_file import overlaid
from instances.network.alone import unserved_alone
from instances.network.network import build_network
from instances.problem.limits import MAX_DEMAND
from instances.problem.model import Fleet, Instance
from instances.runtime.warning import warn_user

if TYPE_CHECKING:
    from adrrpt_mip.solve import GivenPlan


def compare_fleets(
    instance: Instance | str | os.PathLike[str],
    assumptions: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    turnaround_s: int | None = None,
    method: str = "drp-plus",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    plan: "GivenPlan | None" = None,
) -> FleetComparison:
    """Route the customers by robot and transit, by robot on foot, by diesel van and by electric van.

    Each is planned twice: with one vehicle a route, as in the paper, and for least money with reloading.

    Parameters
    ----------
    instance
        An instance, or the path of its file. Each fleet gets as many robots as it needs.
    assumptions
        A TOML file or a dict that replaces some defaults, such as `{"diesel_van": {"capacity": 80}}`.
    turnaround_s
        The seconds that a robot spends at the depot between two routes, in place of the assumptions' own.
    method, iterations, seed, threads
        As for `heuristic`. The searches for least money are always by "drp-plus".
    time_limit
        Seconds for each search, of which there are usually seven. By default 5, or no limit if `iterations` is given.
    plan
        A plan for the instance's robots, in any form that `solve` takes as a start. It gets the row "your plan".
    """
    instance = as_instance(instance)
    replaced = read_assumptions(assumptions)
    if turnaround_s is not None:
        replaced = read_assumptions(overlaid(replaced, {"robot": {"turnaround_s": turnaround_s}}))
    assumed = assumptions_with(overlaid(of_the_instance(instance), replaced))
    yours = {} if plan is None else {YOURS: users_plan(instance, plan, assumed.robot.turnaround_s)}
    for warning in on_small_vans(instance, assumed, replaced):
        warn_user(warning)
    limit = 5.0 if time_limit is None and iterations is None else time_limit
    search = {"method": method, "time_limit": limit, "iterations": iterations, "seed": seed, "threads": threads}
    robots = _as_in_the_paper(instance)
    diesel = _plan(_with_vans(robots, assumed.diesel_van), assumed.diesel_van, search)
    plans = {
        "robot and transit": _plan(robots, assumed.robot, search),
        "robot on foot": _plan(robots.replace(trips=[]), assumed.robot, search),
        "diesel van": diesel,
        "electric van": _plan(_with_vans(robots, assumed.electric_van), assumed.electric_van, search, like=diesel),
    }
    return FleetComparison(instance, plans | yours, replaced, search, _least_money(plans, assumed, search))


def _as_in_the_paper(instance: Instance) -> Instance:
    """Return the instance with no prices and no couriers, and with a robot for each route."""
    return instance.replace(
        fleet=[{**dict(fleet), "count": None, "turnaround_s": None, "price": 0} for fleet in _in_use(instance)],
        customers=[customer.model_copy(update={"skip_price": None}) for customer in instance.customers],
        prices={},
        objective="duration" if instance.objective == "money" else instance.objective,
    )


def _least_money(plans: dict[str, FleetPlan], assumed: Assumptions, search: dict[str, Any]) -> dict[str, FleetPlan]:
    """A fleet may take the plan of its like with a shorter reach, if that is cheaper than its own."""
    found: dict[str, FleetPlan] = {}
    for name, vehicle, others in (
        ("robot on foot", assumed.robot, []),
        ("robot and transit", assumed.robot, ["robot on foot"]),
        ("electric van", assumed.electric_van, []),
        ("diesel van", assumed.diesel_van, ["electric van"]),
    ):
        found[name] = plan_for_least_money(plans[name], vehicle, assumed.prices, search, map(found.__getitem__, others))
    return {name: found[name] for name in plans}


def _in_use(instance: Instance) -> list[Fleet]:
    return [fleet for fleet in instance.fleet if fleet.count != 0] or list(instance.fleet)


def _with_vans(instance: Instance, van: VanAssumptions) -> Instance:
    depots = dict.fromkeys(fleet.depot for fleet in _in_use(instance))
    capacity = min(van.capacity * 10**instance.load_unit.decimals, MAX_DEMAND)
    fleets = [
        {"id": f"van at {depot}", "depot": depot, "capacity": capacity, "range_m": van.range_m} for depot in depots
    ]
    end = min(instance.end, instance.start + van.shift_s)
    return instance.replace(fleet=fleets, trips=[], speed_kmh=van.speed_kmh, end=end, objective="travel")


def _plan(
    instance: Instance, vehicle: VehicleAssumptions, search: dict[str, Any], like: FleetPlan | None = None
) -> FleetPlan:
    if like is not None and _only_a_slack_range_differs(instance, like):
        result = like.result  # so that chance in the search does not set the two vans apart
    else:
        result = heuristic(instance, **search)
    out_of_reach: list[str] = []
    # Only now are customers given up: one whom no vehicle can serve alone may yet be served by way of another.
    if result.cost_s is None and (out_of_reach := unserved_alone(build_network(instance))):
        left_out = set(out_of_reach)
        instance = instance.replace(customers=[each for each in instance.customers if each.id not in left_out])
        result = heuristic(instance, **search)
    days = chain_routes(instance, result.routes, vehicle.turnaround_s, recharges=isinstance(vehicle, RobotAssumptions))
    return FleetPlan(instance, result, tuple(days), tuple(out_of_reach))


def _only_a_slack_range_differs(instance: Instance, other: FleetPlan) -> bool:
    if other.result.cost_s is None or instance.replace(range_m=None) != other.instance:
        return False
    limit = instance.fleet[0].range_m
    return limit is None or all(route.metres <= limit for route in other.result.figures)
