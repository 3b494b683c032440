"""A plan that comes with its walks and rides, because a user's rows forbid the schedule that its tours would get."""

from instances.network.plans import Plan
from instances.problem.plan import Route


class ScheduledPlan(Plan):
    """`routes` has the schedule of each driven tour, and `cost` follows them. It is checked and returned as it is."""

    routes: tuple[Route, ...]


def with_routes(plan: Plan, routes: tuple[Route, ...]) -> ScheduledPlan:
    """Return the plan with these routes, one for each of its tours but the courier's."""
    scheduled = ScheduledPlan(*plan)
    scheduled.routes = routes
    return scheduled
