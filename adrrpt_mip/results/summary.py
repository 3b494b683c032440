"""A result in words."""

from collections.abc import Iterator

from adrrpt_mip.results.fields import ResultFields
from adrrpt_mip.results.root_lp import caveats_in_words, recorded_root
from instances.problem.checker import RouteFigures
from instances.problem.clock import format_clock
from instances.problem.plan import Ride, Route, Serve, Step, Walk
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
        for i, route in enumerate(result.routes):
            lines += ["", *_itinerary(i + 1, route, result.figures[i] if result.figures else None)]
    return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """Return text with its control characters spelt out, so that no name from a file can steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def percent(gap: float) -> str:
    """Return a gap as a percentage that reads as zero only if it is zero."""
    return "<0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.1f} min"


def _figures(result: ResultFields) -> Iterator[tuple[str, str]]:
    yield "Instance", f"{result.instance}, objective {result.objective}"
    stop = f" ({_STOPS[result.stop_reason]})" if result.stop_reason in _STOPS else ""
    yield "Status", result.status + (" for the modified model" if result.modified else "") + stop
    if result.message:
        yield "Cause", result.message
    if result.cost_s is not None:
        yield "Cost", f"{result.cost_s} s ({_minutes(result.cost_s)})"
    if result.bound_s is not None:
        source = f", from: {result.bound_source}" if result.bound_source else ""
        yield "Lower bound", f"{result.bound_s} s ({_minutes(result.bound_s)}){source}"
    if result.gap is not None:
        yield "Gap", percent(result.gap)
    if result.routes:
        rides = sum(isinstance(step, Ride) for route in result.routes for step in route.steps)
        walked = f", {sum(route.metres for route in result.figures) / 1000:.1f} km walked" if result.figures else ""
        yield "Plan", f"{counted(len(result.routes), 'route')}, {counted(rides, 'ride')}{walked}"
    yield from _search(result)
    for note in result.notes:
        yield "Note", note


def _search(result: ResultFields) -> Iterator[tuple[str, str]]:
    if result.formulation:
        reason = f" (auto: {result.formulation_reason})" if result.formulation_reason else ""
        yield "Formulation", f"{result.formulation}{reason}, {counted(result.nodes, 'node')}"
    if start := result.warm_start:
        found = "no plan" if start.get("cost_s") is None else f"a cost of {start['cost_s']} s"
        took = f"after {start.get('time_s', 0):.2f} s{_ACCEPTED.get(start.get('accepted'), '')}"
        yield "Warm start", f"{start.get('method')}: {found} {took}"
    if not _ROOT_BOUNDS.keys().isdisjoint(result.root_bounds):
        figures = {key: f"{value:.1f} s" for key, value in result.root_bounds.items()}
        yield "Root bounds", ", ".join(f"{name} {figures.get(key, '-')}" for key, name in _ROOT_BOUNDS.items())
    if (root := recorded_root(result)) is not None:
        figures_of_lp = f"{root.value_s:.1f} s, held by {counted(len(root.cuts), 'cut')}"
        yield "Root LP", "; ".join([figures_of_lp, *caveats_in_words(root)])
    if result.phase_s:
        phases = ", ".join(f"{name} {seconds:.2f}" for name, seconds in result.phase_s.items())
        yield "Time", f"{result.time_s:.2f} s ({phases})"
    if result.wall_s is not None and result.cpu_s is not None:
        yield "Clocks", f"{result.wall_s:.2f} s of wall time, {result.cpu_s:.2f} s of CPU time"


def _itinerary(number: int, route: Route, figures: RouteFigures | None) -> Iterator[str]:
    heading = f"Route {number} ({route.fleet}): {counted(len(route.customers), 'customer')}"
    if figures:
        heading += f", load {figures.load}, {figures.metres / 1000:.2f} km walked"
        heading += f", {_minutes(figures.travel_s)} in motion, {_minutes(figures.duration_s)} in all"
    yield heading
    for i, step in enumerate(route.steps):
        if i and (free := route.steps[i - 1].end) < step.start:
            yield _line(free, step.start, _between(route.steps[i - 1], step))
        yield _line(step.start, step.end, _action(step, figures.step_metres[i] if figures else None))


def _between(before: Step, after: Step) -> str:
    """Return what a robot does in the time between two steps."""
    if isinstance(after, Ride):
        return "wait, board"
    if isinstance(after, Serve):
        return f"wait to serve {after.at}"
    return "alight" if isinstance(before, Ride) else "wait"


def _line(start: int, end: int, action: str) -> str:
    length = _minutes(end - start) if end - start >= 60 else f"{end - start} s  "
    return f"  {format_clock(start)}  {length:>9}  {action}"


def _action(step: Step, metres: int | None) -> str:
    if isinstance(step, Walk):
        return f"walk {'' if metres is None else f'{metres} m '}from {step.origin} to {step.destination}"
    if isinstance(step, Ride):
        return f"ride {step.trip} from {step.origin} to {step.destination}"
    return f"serve {step.at}"
