"""What differs between the old plan and the new one, as plain data. docs/replanning.md lists its keys."""

from collections.abc import Iterator
from typing import Any

from adrrpt_mip.results.names import NO_NAMES
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.robot_days import robot_numbers
from adrrpt_mip.runs.replanning.yesterday import Robot, Visit, Yesterday, visits_in
from adrrpt_mip.runs.run import Run
from instances.problem.clock import format_clock
from instances.problem.gone import Gone, some_of
from instances.problem.plan import Route
from instances.runtime.errors import BrokenRuleError

_MOST_IN_A_REASON = 6


def changes_in(run: Run, yesterday: Yesterday, result: Result, tolerance_s: int) -> dict[str, Any]:
    """Return the changes, read off the two plans themselves."""
    old, new = yesterday.visits, visits_in(result.routes, result.skipped)
    names = _names(run, yesterday)
    unreachable = {each.customer.id for each in run.instance.unreachable}

    def entries(customers: list[str]) -> list[dict[str, Any]]:
        return [_entry(each, names.get(each), old.get(each), new.get(each)) for each in customers]

    gone = [each for each in old if each not in new]
    remaining = [customer.id for customer in run.instance.customers if customer.id in old]
    by_robots = [each for each in remaining if old[each].robot and new[each].robot]
    on_another = [each for each in by_robots if new[each].robot != old[each].robot]
    successions = set(yesterday.successors.items())
    follows = {each: (old[each].robot, new[each].robot) in successions for each in on_another}
    retimed = [each for each in by_robots if abs(new[each].shift_s(old[each])) > tolerance_s]
    return {
        "remaining": len(remaining),
        "kept_robot": len(by_robots) - len(on_another),
        "kept_time": len(by_robots) - len(retimed),
        "kept_robot_and_time": len(set(by_robots) - set(on_another) - set(retimed)),
        "kept_courier": sum(old[each] == new[each] == Visit() for each in remaining),
        "cancelled": entries([each for each in gone if each not in unreachable]),
        "out_of_reach": entries([each for each in gone if each in unreachable]),
        "new": entries([customer.id for customer in run.instance.customers if customer.id not in old]),
        "moved": entries([each for each in on_another if not follows[each]]),
        "handed_over": entries([each for each in on_another if follows[each]]),
        "retimed": entries(retimed),
        "to_courier": entries([each for each in remaining if old[each].robot and not new[each].robot]),
        "from_courier": entries([each for each in remaining if new[each].robot and not old[each].robot]),
        "mended": list(_mended_routes(run, yesterday, names)),
    }


def _names(run: Run, yesterday: Yesterday) -> dict[str, str]:
    """Only the old file can name those who were cancelled."""
    customers = (*(each.customer for each in run.instance.unreachable), *run.instance.customers)
    return (yesterday.result.names or NO_NAMES).places | {each.id: each.name for each in customers if each.name}


def called(customer: str, name: str | None) -> str:
    """Return a customer as "Main Street 3 (c7)", or by their id if they have no name."""
    if not name or name == customer:
        return customer
    return name if name.endswith(f"({customer})") else f"{name} ({customer})"


def _entry(customer: str, name: str | None, old: Visit | None, new: Visit | None) -> dict[str, Any]:
    return {"id": customer, "name": name, "old": _visit(old), "new": _visit(new)}


def _visit(visit: Visit | None) -> dict[str, Any] | str | None:
    if visit is None:
        return None
    if visit.robot is None or visit.time is None:
        return "courier"
    return {"fleet": visit.robot.fleet, "robot": visit.robot.number, "time": format_clock(visit.time)}


def _mended_routes(run: Run, yesterday: Yesterday, names: dict[str, str]) -> Iterator[dict[str, Any]]:
    """Yield each old route that cannot be driven today as it stands, with the reasons."""
    routes, old_names = yesterday.result.routes, yesterday.result.names or NO_NAMES
    gone = Gone(run.instance, old_names.places, old_names.lines)
    for position, (route, number) in enumerate(zip(routes, robot_numbers(routes), strict=True)):
        robot, reasons = Robot(route.fleet, number), []
        if not yesterday.is_still_there(robot):
            reasons.append("its robot is no longer in the fleet")
        if missing := [called(each, names.get(each)) for each in route.customers if each not in yesterday.node_of]:
            reasons.append(f"it no longer serves {some_of(missing, _MOST_IN_A_REASON)}")
        if lacking := gone.on([route]):
            reasons.append(f"the instance no longer has {some_of(lacking, _MOST_IN_A_REASON)}")
        if not reasons and (rule := _broken_rule(run, route, yesterday.days[robot])):
            reasons.append(rule)
        if reasons:
            yield {"route": position + 1, "fleet": robot.fleet, "robot": number, "reasons": reasons}


def _broken_rule(run: Run, route: Route, day: list[Route]) -> str | None:
    try:
        run.checker.route(route)
    except BrokenRuleError as error:
        return f"as it stands it breaks a rule ({error})"
    position = day.index(route)
    try:
        run.checker.robots(day[max(0, position - 1) : position + 1])
    except BrokenRuleError:
        return "its robot cannot turn around for it after the route before"
    return None
