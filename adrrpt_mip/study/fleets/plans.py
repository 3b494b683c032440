"""One fleet's plan for the day, and what it comes to under the assumptions."""

from collections.abc import Sequence
from typing import NamedTuple

from adrrpt_mip.results.result import Result
from adrrpt_mip.study.fleets.assumptions import EnergyPrices, RobotAssumptions, VehicleAssumptions
from instances.problem.checker import Checker
from instances.problem.model import Instance
from instances.problem.plan import Route, count_rides

Days = tuple[tuple[Route, ...], ...]  # each vehicle's routes, in the order driven


class FleetPlan(NamedTuple):
    """One kind of vehicle's instance and result, each vehicle's routes for the day, and the customers left out."""

    instance: Instance
    result: Result
    days: Days
    out_of_reach: tuple[str, ...]


class Usage(NamedTuple):
    """What a plan is charged for."""

    vehicles: int
    km: float
    rides: int

    def cost_eur(self, vehicle: VehicleAssumptions, prices: EnergyPrices) -> float:
        """Return the day's cost, with the fares."""
        fares = self.rides * vehicle.fare_eur_per_ride if isinstance(vehicle, RobotAssumptions) else 0.0
        return vehicle.cost_eur(self.vehicles, self.km, prices) + fares


def usage_of(instance: Instance, days: Sequence[Sequence[Route]]) -> Usage:
    """Return the usage of some vehicles, as the checker measures it."""
    checker, routes = Checker(instance), [route for day in days for route in day]
    rides = count_rides(*routes)
    return Usage(len(days), sum(checker.route(route).metres for route in routes) / 1000, rides)


def days_of(routes: Sequence[Route]) -> Days:
    """Return the routes of each vehicle that a plan names. A route that names none has a vehicle of its own."""
    days: dict[object, list[Route]] = {}
    for position, route in enumerate(sorted(routes, key=lambda route: (route.steps[0].start, route.steps[-1].end))):
        days.setdefault(position if route.robot is None else (route.fleet, route.robot), []).append(route)
    return tuple(map(tuple, days.values()))
