"""A result in words."""

from collections.abc import Iterator

from adrrpt_mip.results.fields import ResultFields
from adrrpt_mip.results.names import NO_NAMES, Names
from adrrpt_mip.results.robot_days import RobotDay, robot_days
from adrrpt_mip.results.root_lp import caveats_in_words, recorded_root
from adrrpt_mip.results.units import currency, key_in, with_unit
from instances.problem.checker import RouteFigures
from instances.problem.clock import format_clock
from instances.problem.cost_model import Unit
from instances.problem.notes import in_brief
from instances.problem.plan import Ride, Route, Serve, Step, Walk, count_rides
from instances.problem.validation import counted

_STOPS = {
    "gap": "stopped at the target gap",
    "root": "stopped after the root node",
    "node-limit": "stopped at the node limit",
    "time-limit": "stopped at the time limit",
    "memory": "stopped for lack of memory",
    "interrupted": "interrupted",
    "solver-error": "stopped by an error inside SCIP",
    "error": "stopped by an error",
    "running": "saved before the run ended",
}
_ROOT_BOUNDS = {"lp": "plain LP", "cuts": "with cuts", "root": "root node"}
_ACCEPTED = {True: ", taken by the solver", False: ", not taken by the solver", None: ""}


def summarise(result: ResultFields, *, itineraries: bool) -> str:
    """Return the result's figures and, if asked, what each robot does."""
    lines = [f"{label:<12} {text}" for label, text in _figures(result)]
    if itineraries:
        names = result.names or NO_NAMES
        some_reload = result.robots < len(result.routes)
        for day in robot_days(result.routes):
            if some_reload:
                lines += ["", _day_heading(result, day)]
            for i in day.routes:
                figures = result.figures[i] if result.figures else None
                lines += ["", *_itinerary(i + 1, result.routes[i], figures, names)]
    return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """Return text with its control characters spelt out, so that no name from a file can steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def percent(gap: float) -> str:
    """Return a gap as a percentage that reads as zero only if it is zero."""
    return "<0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.1f} min"


def _amount(cost: int, unit: Unit) -> str:
    return f"{cost} s ({_minutes(cost)})" if unit == "s" else f"{currency(cost)} ({with_unit(cost, unit)})"


def _bill(result: ResultFields) -> Iterator[tuple[str, str]]:
    """Yield the parts of a cost in money, with their decimal points in line."""
    if result.unit != "cent" or not result.bill_cents:
        return
    amounts = {part: currency(cents).partition(".") for part, cents in result.bill_cents.items()}
    width = max(len(whole) for whole, _, _ in amounts.values())
    for part, (whole, point, decimals) in amounts.items():
        yield f"  {part}", f"{whole:>{width}}{point}{decimals}"


def _figures(result: ResultFields) -> Iterator[tuple[str, str]]:
    yield "Instance", f"{result.instance}, objective {result.objective}"
    stop = f" ({_STOPS[result.stop_reason]})" if result.stop_reason in _STOPS else ""
    yield "Status", result.status + (" for the modified model" if result.modified else "") + stop
    if result.message:
        yield "Cause", result.message
    if result.cost is not None:
        yield "Cost", _amount(result.cost, result.unit)
        yield from _bill(result)
    if result.bound is not None:
        source = f", from: {result.bound_source}" if result.bound_source else ""
        yield "Lower bound", f"{_amount(result.bound, result.unit)}{source}"
    if result.gap is not None:
        yield "Gap", percent(result.gap)
    if result.routes:
        rides = count_rides(*result.routes)
        walked = f", {sum(route.metres for route in result.figures) / 1000:.1f} km walked" if result.figures else ""
        robots_count = result.unit == "cent" or result.robots < len(result.routes)
        robots = f"{counted(result.robots, 'robot')}, " if robots_count else ""
        yield "Plan", f"{robots}{counted(len(result.routes), 'route')}, {counted(rides, 'ride')}{walked}"
    elif result.skipped:
        yield "Plan", "no robot drives"
    if result.skipped:
        yield "Skipped", f"{counted(len(result.skipped), 'customer')}, left to a courier: {_couriers_list(result)}"
    yield from _search(result)
    for note in in_brief(result.notes):
        yield "Note", note


def _couriers_list(result: ResultFields) -> str:
    customers = list(map((result.names or NO_NAMES).place, result.skipped))
    separator = "; " if any("," in name for name in customers) else ", "
    return separator.join(customers)


def _search(result: ResultFields) -> Iterator[tuple[str, str]]:
    if result.formulation:
        reason = f" (auto: {result.formulation_reason})" if result.formulation_reason else ""
        yield "Formulation", f"{result.formulation}{reason}, {counted(result.nodes, 'node')}"
    if start := result.warm_start:
        cost = start.get(key_in(result.unit, "cost"))
        found = f"a cost of {_figure(cost, result.unit)}" if isinstance(cost, int | float) else "no plan"
        took = f"after {start.get('time_s', 0):.2f} s{_ACCEPTED.get(start.get('accepted'), '')}"
        yield "Warm start", f"{start.get('method')}: {found} {took}"
    if not _ROOT_BOUNDS.keys().isdisjoint(result.root_bounds):
        figures = {key: _figure(value, result.unit, 1) for key, value in result.root_bounds.items()}
        yield "Root bounds", ", ".join(f"{name} {figures.get(key, '-')}" for key, name in _ROOT_BOUNDS.items())
    if (root := recorded_root(result)) is not None:
        figures_of_lp = f"{_figure(root.value, result.unit, 1)}, held by {counted(len(root.cuts), 'cut')}"
        yield "Root LP", "; ".join([figures_of_lp, *caveats_in_words(root)])
    if result.phase_s:
        phases = ", ".join(f"{name} {seconds:.2f}" for name, seconds in result.phase_s.items())
        yield "Time", f"{result.time_s:.2f} s ({phases})"
    if result.wall_s is not None and result.cpu_s is not None:
        yield "Clocks", f"{result.wall_s:.2f} s of wall time, {result.cpu_s:.2f} s of CPU time"


def _figure(cost: float, unit: Unit, digits: int = 0) -> str:
    return with_unit(cost, unit, digits) if unit == "s" else currency(cost)


def _day_heading(result: ResultFields, day: RobotDay) -> str:
    heading = f"Robot {day.robot} ({day.fleet}): {counted(len(day.routes), 'route')}"
    steps = [step for position in day.routes for step in result.routes[position].steps]
    return f"{heading}, from {format_clock(steps[0].start)} to {format_clock(steps[-1].end)}" if steps else heading


def _itinerary(number: int, route: Route, figures: RouteFigures | None, names: Names) -> Iterator[str]:
    heading = f"Route {number} ({route.fleet}): {counted(len(route.customers), 'customer')}"
    if figures:
        heading += f", load {names.load(figures.load)}, {figures.metres / 1000:.2f} km walked"
        heading += f", {_minutes(figures.travel_s)} in motion, {_minutes(figures.duration_s)} in all"
    yield heading
    for i, step in enumerate(route.steps):
        if i and (free := route.steps[i - 1].end) < step.start:
            yield _line(free, step.start, _between(route.steps[i - 1], step, names))
        goes_nowhere = isinstance(step, Walk) and step.start == step.end
        if not goes_nowhere:
            yield _line(step.start, step.end, _action(step, figures.step_metres[i] if figures else None, names))


def _between(before: Step, after: Step, names: Names) -> str:
    """Return what a robot does in the time between two steps."""
    if isinstance(after, Ride):
        return "wait, board"
    if isinstance(after, Serve):
        return f"wait to serve {names.place(after.at)}"
    return "alight" if isinstance(before, Ride) else "wait"


def _line(start: int, end: int, action: str) -> str:
    length = _minutes(end - start) if end - start >= 60 else f"{end - start} s  "
    return f"  {format_clock(start)}  {length:>9}  {action}"


def _action(step: Step, metres: int | None, names: Names) -> str:
    if isinstance(step, Serve):
        return f"serve {names.place(step.at)}"
    way = f"from {names.place(step.origin)} to {names.place(step.destination)}"
    if isinstance(step, Ride):
        return f"ride {names.service(step.trip)}, {way}"
    return f"walk {way}" if metres is None else f"walk {metres} m {way}"
