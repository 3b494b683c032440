"""The first sheet of the workbook: what a plan takes and delivers, then its caveats, and then how good it is."""

from collections.abc import Iterator, Sequence

from adrrpt_mip.report.caveats import caveats
from adrrpt_mip.report.itinerary import Itinerary, bill_of, skipped_customers
from adrrpt_mip.report.workbook.cells import COUNT, DATE, MONEY, NUMBER, SHARE, SPAN
from adrrpt_mip.report.workbook.layout import Figure, Heading, Line
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.assumptions import NOT_MEASURED
from adrrpt_mip.simulation.outcome import Simulation
from adrrpt_mip.simulation.summary import labelled_costs, labelled_shares, share_rows
from instances.formats.times_of_day import DAY_S
from instances.problem.clock import format_clock
from instances.problem.cost_model import Unit
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Customer, Instance
from instances.problem.notes import left_out
from instances.problem.validation import counted

_STATUSES = {
    "optimal": "It is proved that no plan costs less.",
    "feasible": "The plan keeps every rule. A cheaper one may exist.",
    "infeasible": "It is proved that no plan exists.",
    "unknown": "No plan was found, and none was ruled out.",
}
_TIME_COSTS = {
    "travel": ("Cost, as time in motion", "Walking and riding on all routes, as h:mm:ss."),
    "duration": ("Cost, as time out", "Away from the depot on all routes, as h:mm:ss."),
}


def summary_lines(
    instance: Instance, result: Result, robots: Sequence[Itinerary], simulation: Simulation | None
) -> Iterator[Line]:
    """Yield the lines of the summary."""
    yield Heading("Delivery plan")
    yield instance.name
    if instance.date is not None:
        yield Figure("Date", instance.date, DATE)
    if result.cost is None:
        yield f"{_STATUSES[result.status]} {result.message or ''}"
    else:
        yield Figure("Robots", len(robots), COUNT, f"They drive {counted(len(result.routes), 'route')}.")
        yield from _cost(instance, result, result.cost)
    yield from _customers(instance, result)
    sentences = caveats(instance, result, robots)
    if any(robot.end >= DAY_S for robot in robots):
        sentences.append("Hours go past 24: 25:10 is 01:10 on the next day.")
    if sentences:
        yield Heading("Caveats")
        yield from sentences
    if simulation is not None:
        yield from _simulated(simulation)
    yield from _proof(result)
    yield Heading("This file")
    yield Figure("Format version", FORMAT_VERSION, NUMBER, "adrrpt-workbook")


def _cost(instance: Instance, result: Result, cost: int) -> Iterator[Line]:
    if (bill := bill_of(instance, result)) is None:
        title, meaning = _TIME_COSTS[result.objective]
        yield _cost_figure(title, cost, "s", meaning)
        return
    yield _cost_figure("Cost", cost, "cent", "In the currency of the prices, rounded up to a cent.")
    titles = ("For robots", "For hours out", "For kilometres walked", "For rides", "For couriers")
    for title, cents in zip(titles, bill._asdict().values(), strict=True):
        yield Figure(title, float(cents / 100), MONEY, part=True)


def _cost_figure(title: str, cost: float, unit: Unit, remark: str) -> Figure:
    return Figure(title, cost, SPAN, remark) if unit == "s" else Figure(title, cost / 100, MONEY, remark)


def _customers(instance: Instance, result: Result) -> Iterator[Line]:
    def figure(title: str, customers: Sequence[Customer], sheet: str) -> Figure:
        return Figure(title, len(customers), COUNT, _goods(instance, customers, sheet))

    if result.cost is not None:
        skipped = set(result.skipped)
        served = [customer for customer in instance.customers if customer.id not in skipped]
        yield figure("Deliveries by robot", served, "Deliveries")
        yield figure("Deliveries left to a courier", skipped_customers(instance, result), "Courier")
    yield figure("Left out as out of reach", [each.customer for each in left_out(instance)], "Left out")


def _goods(instance: Instance, customers: Sequence[Customer], sheet: str) -> str:
    if not customers:
        return ""
    load = instance.load_unit.spell(sum(customer.demand for customer in customers))
    goods = f"A load of {load}"
    if all(customer.order_ids for customer in customers):
        goods += f" in {counted(sum(len(customer.order_ids or ()) for customer in customers), 'order')}"
    return f"{goods}. See the sheet {sheet}."


def _simulated(simulation: Simulation) -> Iterator[Line]:
    yield Heading(f"On {counted(simulation.days, 'simulated day')}, with the seed {simulation.seed}")
    shares = [share for _, share, _ in labelled_shares(simulation)]
    for share, (title, _, interval, a_day) in zip(shares, share_rows(simulation), strict=True):
        yield Figure(title, share.value, SHARE, f"{a_day} a day; 95% interval {interval}.")
    for title, cost in labelled_costs(simulation):
        interval = "The days are too few for an interval."
        if cost.low is not None and cost.high is not None:
            interval = f"95% interval {_spelt(cost.low, simulation.unit)} to {_spelt(cost.high, simulation.unit)}."
        yield _cost_figure(title, cost.value, simulation.unit, interval)
    yield NOT_MEASURED + (" Some were replaced for this simulation." if simulation.replaced else "")
    yield from simulation.notes


def _spelt(cost: float, unit: Unit) -> str:
    """The interval of a mean may reach below zero, which no cost does."""
    cost = max(cost, 0)
    return format_clock(round(cost)) if unit == "s" else f"{cost / 100:,.2f}"


def _proof(result: Result) -> Iterator[Line]:
    yield Heading("How good the plan is")
    of_the_model = " That holds for the model with the user's rows." if result.modified else ""
    yield Figure("Status", result.status, remark=_STATUSES[result.status] + of_the_model)
    yield Figure("Objective", result.objective)
    if result.bound is None:
        yield Figure("Lower bound", "none", remark="The run proved no bound.")
    else:
        yield _cost_figure("Lower bound", result.bound, result.unit, "No plan costs less." + of_the_model)
    if result.gap is not None:
        number_format = "0.000000%" if 0 < result.gap < 1e-4 else "0.00%"  # so that a tiny gap does not read as none
        yield Figure("Gap", result.gap, number_format, "The most that a better plan could save.")
