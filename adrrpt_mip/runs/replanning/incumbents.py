"""Making a mended plan the run's incumbent, with its robots numbered and its walks and rides."""

import dataclasses
from collections.abc import Sequence

from adrrpt_mip.runs.checked_plans import CheckedPlan, route_cost
from adrrpt_mip.runs.replanning.prices import ChangePrices
from adrrpt_mip.runs.replanning.yesterday import Robot, Yesterday, free_numbers, visits_in
from adrrpt_mip.runs.run import Run
from heuristics.mending.old_plan import NO_HOME, Duty, Mended
from heuristics.mending.timetabler import Timetabler
from instances.network.plans import Tour
from instances.problem.plan import Route
from instances.runtime.errors import BrokenRuleError


def still_a_plan(run: Run, yesterday: Yesterday) -> CheckedPlan | None:
    """Return the old plan as it is, if it keeps today's rules."""
    routes = [dataclasses.replace(route, robot=robot.number) for robot, day in yesterday.days.items() for route in day]
    try:
        return run.plans.of_the_user(routes, yesterday.result.skipped)
    except BrokenRuleError:
        return None


class Incumbents:
    """The best plan under the prices of change need not be the cheapest, so each replaces the last."""

    def __init__(self, run: Run, yesterday: Yesterday, prices: ChangePrices, timetabler: Timetabler) -> None:
        self._run, self._yesterday, self._prices, self._timetabler = run, yesterday, prices, timetabler
        self._unchanged = still_a_plan(run, yesterday)
        self._homes = list(yesterday.successors.items())
        self._last: Mended | None = None

    def adopt(self, mended: Mended) -> None:
        """Make a plan the incumbent, unless the old one still holds and is no dearer."""
        if mended is self._last:
            return
        run, bounds = self._run, self._run.context.bounds
        if self._unchanged is not None and self._unchanged.cost <= run.rates.rounded(mended.cost):
            routes = self._unchanged.routes
        else:
            routes = self._routes(mended.duties)
        plan = run.plans.admit(self._tours(routes), routes)
        run.plans.fallback = run.plans.checked(plan)  # a signal may come between the next two lines
        bounds.drop_plan()
        bounds.offer(plan, "replan")
        self._last = mended

    def _tours(self, routes: Sequence[Route]) -> list[Tour]:
        node_of, fleet_ids = self._yesterday.node_of, [fleet.id for fleet in self._run.instance.fleet]
        tours = [
            Tour(fleet_ids.index(route.fleet), tuple(map(node_of.__getitem__, route.customers))) for route in routes
        ]
        served = {customer for tour in tours for customer in tour.customers}
        return tours + [Tour(len(fleet_ids), (node,)) for node in node_of.values() if node not in served]

    def _routes(self, duties: Sequence[Duty]) -> tuple[Route, ...]:
        taken = {self._homes[duty.home][1] for duty in duties if duty.home != NO_HOME}
        free = [free_numbers(fleet, taken) for fleet in self._run.instance.fleet]
        routes = []
        for duty in duties:
            day = list(self._timetabler.routes(duty))
            if duty.home == NO_HOME:
                number = next(free[duty.fleet])
            else:
                robot, successor = self._homes[duty.home]
                day, number = self._old_unless_dearer(robot, day), successor.number
            routes += [dataclasses.replace(route, robot=number) for route in day]
        return tuple(routes)

    def _old_unless_dearer(self, robot: Robot, new: list[Route]) -> list[Route]:
        """Return a robot's old routes to the second if they are as good, though the scheduler might pick others."""
        run, fleet = self._run, new[0].fleet
        old = [Route(fleet, route.steps, robot=1) for route in self._yesterday.days[robot]]
        if visits_in(old, ()).keys() != visits_in(new, ()).keys():
            return new
        try:
            old_cost = self._cost(old)
            run.checker.robots(old)
        except BrokenRuleError:
            return new
        return old if old_cost <= self._cost(new) else new

    def _cost(self, day: list[Route]) -> int:
        """Return what some routes cost with their shifts. Raises BrokenRuleError."""
        run, prices, old_visits = self._run, self._prices, self._yesterday.visits
        of_routes = sum(route_cost(run.rates, route, run.checker.route(route)) for route in day)
        shifts = (visit.shift_s(old_visits[customer]) for customer, visit in visits_in(day, ()).items())
        return of_routes + prices.shift_cost * sum(abs(shift_s) > prices.tolerance_s for shift_s in shifts)
