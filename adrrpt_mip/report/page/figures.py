"""The figures of a plan that the page sets apart: its headlines and the parts of its cost."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from adrrpt_mip.report.itinerary import Activity, Itinerary, bill_of
from adrrpt_mip.report.page.wording import distance, money, span
from adrrpt_mip.report.style import ACTIVITY_COLOURS
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.summary import percent
from adrrpt_mip.results.units import currency
from instances.problem.model import Instance
from instances.problem.notes import left_out
from instances.problem.validation import counted


class Headline(NamedTuple):
    """A figure in large type."""

    title: str
    value: str
    detail: str


class Part(NamedTuple):
    """A part of the cost. `amount` is in the result's unit; `rounded` and `exact` are the same as text."""

    title: str
    quantity: str
    amount: float
    rounded: str
    exact: str


def of_the_day(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> Iterator[Headline]:
    """Yield what the page opens with."""
    dropped = len(left_out(instance))
    everyone = counted(len(instance.customers) + dropped, "customer")
    if result.cost is not None:
        routes = sum(len(robot.outings) for robot in robots)
        work = "a courier takes every customer" if result.skipped and not robots else f"on {counted(routes, 'route')}"
        yield Headline("Robots", f"{len(robots):,}", work)
        yield _cost("Cost of the day" if result.unit == "cent" else f"Total {result.objective}", result.cost, result)
        yield Headline("Delivered by robot", f"{len(instance.customers) - len(result.skipped):,}", f"of {everyone}")
        yield Headline("Left to a courier", f"{len(result.skipped):,}", f"of {everyone}")
    if dropped:
        yield Headline("Left out, out of reach", f"{dropped:,}", f"of {everyone}")


def of_the_routes(robots: Sequence[Itinerary]) -> Iterator[Headline]:
    """Yield how the robots get about."""
    if not (outings := [outing for robot in robots for outing in robot.outings]):
        return
    rides = [sum(stage.activity == "ride" for stage in outing.stages) for outing in outings]
    riders = sum(count > 0 for count in rides)
    detail = f"{riders} of {len(outings)}, {counted(sum(rides), 'ride')}"
    yield Headline("Routes that ride", f"{riders / len(outings):.0%}", detail)
    metres = [outing.figures.metres for outing in outings]
    yield Headline("Walked", distance(sum(metres)), f"at most {distance(max(metres))} a route")


def of_the_search(result: Result) -> Iterator[Headline]:
    """Yield how much cheaper a plan could be."""
    if result.bound is not None:
        yield _cost("Lower bound", result.bound, result)
    if result.gap is not None:
        yield Headline("Gap", percent(result.gap), "proved optimal" if result.status == "optimal" else "proved")


def time_spent(robots: Sequence[Itinerary]) -> dict[Activity, int]:
    """Return the seconds of all robots in each activity."""
    return {
        activity: sum(stage.end - stage.start for robot in robots for stage in robot.doing(activity))
        for activity in ACTIVITY_COLOURS
    }


def parts_of_the_cost(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> list[Part]:
    """Return parts that add up to the cost, before its rounding. Without a plan there are none."""
    if result.cost is None:
        return []
    figures = [outing.figures for robot in robots for outing in robot.outings]
    walked = distance(sum(route.metres for route in figures))
    rides = counted(sum(len(robot.doing("ride")) for robot in robots), "ride")
    if (bill := bill_of(instance, result)) is not None:
        paid = (
            ("Robots", counted(len(robots), "robot"), bill.robots),
            ("Hours", span(sum(route.duration_s for route in figures)), float(bill.hours)),
            ("Kilometres", walked, float(bill.kilometres)),
            ("Rides", rides, bill.rides),
            ("Couriers", counted(len(result.skipped), "customer"), bill.couriers),
        )
        return [Part(title, quantity, cents, money(cents), currency(cents)) for title, quantity, cents in paid]
    spent = time_spent(robots)
    times = [("Walking", walked, spent["walk"])]
    if result.objective == "travel":
        times.append(("Riding", f"{rides}, less halts", result.cost - spent["walk"]))
    else:
        times.append(("Riding", rides, spent["ride"]))
        times.append(("Waiting", "with boarding", spent["wait"]))
        times.append(("Serving", counted(len(instance.customers), "customer"), spent["serve"]))
    return [Part(title, quantity, seconds, span(seconds), f"{seconds:,} s") for title, quantity, seconds in times]


def _cost(title: str, cost: int, result: Result) -> Headline:
    if result.unit == "cent":
        return Headline(title, money(cost), "in the currency of the prices")
    return Headline(title, span(cost), f"{cost:,} s, over all robots")
