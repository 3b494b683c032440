"""The HTML page. It is drawn here, in full; its script only picks out a robot and moves the map."""

import base64
import io
import re
from collections.abc import Iterable, Iterator, Sequence

import jinja2
import numpy as np
from matplotlib.figure import Figure

from adrrpt_mip.report import style
from adrrpt_mip.report.itinerary import Itinerary, Stage, bill_of, label, opening_hours, skipped_customers
from adrrpt_mip.report.lettering import one_line
from adrrpt_mip.report.projection import Projection
from adrrpt_mip.report.time_plots import plot_bounds
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.summary import percent
from adrrpt_mip.results.units import currency
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Instance, Place
from instances.problem.validation import cents, counted
from instances.runtime.jit import F64

_MAP_UNITS = 10_000  # across the first view, so that whole numbers are fine enough at any scale
_NOT_IN_HTML = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")


class _Canvas:
    """Places as SVG coordinates, with y running down."""

    def __init__(self, projection: Projection, in_view: Iterable[Place]) -> None:
        self._projection = projection
        low, high = projection.frame(in_view)
        self._corner = np.array([low[0], high[1]])
        self.metres_per_unit = float((high - low).max()) / _MAP_UNITS
        self.width, self.height = np.ceil((high - low) / self.metres_per_unit).astype(int).tolist()

    def _spelt(self, points: F64) -> list[str]:
        units = np.rint((points - self._corner) * [1, -1] / self.metres_per_unit).astype(np.int64)
        return [f"{x} {y}" for x, y in units.reshape(-1, 2).tolist()]

    def point(self, place: Place) -> str:
        return self._spelt(self._projection.points([place]))[0]

    def dots(self, places: Sequence[Place]) -> str:
        """Strokes of no length: with round caps they are dots that keep their size under zoom."""
        return "".join(f"M{point}h0" for point in self._spelt(self._projection.points(places)))

    def paths(self, stages: Iterable[Stage]) -> str:
        return "".join("M" + "L".join(self._spelt(self._projection.stroke(stage.path))) for stage in stages)

    def hops(self, hops: F64) -> str:
        ends = self._spelt(hops)
        return "".join(f"M{a}L{b}" for a, b in zip(ends[::2], ends[1::2], strict=True))


def render_page(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> str:
    """Return the page. Every name from a file passes through Jinja's escaping, and none reaches the script."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("adrrpt_mip.report"),
        autoescape=True,
        finalize=_without_controls,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": style.clock, "exact_clock": format_clock, "colour": style.robot_colour}
    environment.filters |= {"label": label, "span": _span, "distance": _distance, "counted": counted, "share": _share}
    environment.filters |= {"hours": opening_hours, "within": _within, "currency": currency, "cents": cents}
    projection = Projection(instance)
    passed = [place for robot in robots for stage in robot.stages for place in stage.path]
    start, end = min((robot.start for robot in robots), default=0), max((robot.end for robot in robots), default=0)
    longest = max((robot.end - robot.start for robot in robots), default=0)
    return environment.get_template("page.html").render(
        version=FORMAT_VERSION,
        instance=instance,
        result=result,
        notes=list(dict.fromkeys([*instance.notes, *result.notes])),
        robots=robots,
        skipped=skipped_customers(instance, result),
        bill=list(_bill(instance, result, robots)),
        tiles=list(_tiles(result, robots)),
        projection=projection,
        canvas=_Canvas(projection, passed),
        axis={"start": start, "seconds": end - start, "ticks": style.clock_ticks(start, end)},
        aligned_axis={"start": 0, "seconds": longest, "ticks": style.clock_ticks(0, longest)},
        time_spent={
            activity: sum(stage.end - stage.start for robot in robots for stage in robot.doing(activity))
            for activity in style.ACTIVITY_COLOURS
        },
        colours=style.ACTIVITY_COLOURS,
        bounds_image=_bounds_image(result) if result.trace else None,
    )


def _without_controls(value: object) -> object:
    """Other text is left as it is: the browser has fonts for it, and macros return markup."""
    return one_line(value) if type(value) is str and _NOT_IN_HTML.search(value) else value


def _tiles(result: Result, robots: Sequence[Itinerary]) -> Iterator[tuple[str, str, str]]:
    """Yield the headline figures as (title, value, detail)."""
    total = f"Total {result.objective}" if result.unit == "s" else "Total cost"
    for title, cost in ((total, result.cost), ("Lower bound", result.bound)):
        if cost is not None and result.unit == "s":
            yield title, _span(cost), f"{cost:,} s"
        elif cost is not None:
            yield title, currency(cost), "in the currency of the prices"
    if result.gap is not None:
        yield "Gap", percent(result.gap), "proved optimal" if result.status == "optimal" else "proved"
    if robots:
        served = sum(len(robot.doing("serve")) for robot in robots)
        outings = [outing for robot in robots for outing in robot.outings]
        rides = [sum(stage.activity == "ride" for stage in outing.stages) for outing in outings]
        riders, metres = int(np.count_nonzero(rides)), [outing.figures.metres for outing in outings]
        routes, each = (f", on {len(outings):,} routes", "a route") if len(outings) > len(robots) else ("", "each")
        yield "Robots", f"{len(robots):,}", f"for {counted(served, 'customer')}{routes}"
        yield (
            "Routes that ride",
            f"{riders / len(outings):.0%}",
            f"{riders} of {len(outings)}, {counted(sum(rides), 'ride')}",
        )
        yield "Walked", _distance(sum(metres)), f"at most {_distance(max(metres))} {each}"
    elif result.skipped:
        yield "Robots", "0", "a courier takes every customer"


def _bill(instance: Instance, result: Result, robots: Sequence[Itinerary]) -> Iterator[tuple[str, str, float]]:
    """Yield the parts of a cost in money as (title, what is paid for, cents)."""
    if (bill := bill_of(instance, result)) is None:
        return
    figures = [outing.figures for robot in robots for outing in robot.outings]
    yield "Robots", counted(len(robots), "robot"), bill.robots
    yield "Hours", _span(sum(route.duration_s for route in figures)), float(bill.hours)
    yield "Kilometres", _distance(sum(route.metres for route in figures)), float(bill.kilometres)
    yield "Rides", counted(sum(len(robot.doing("ride")) for robot in robots), "ride"), bill.rides
    yield "Couriers", counted(len(result.skipped), "customer"), bill.couriers


def _bounds_image(result: Result) -> str:
    figure, image = Figure(figsize=(8, 3.2), layout="constrained"), io.BytesIO()
    plot_bounds(result, figure.subplots())
    figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def _span(seconds: int) -> str:
    minutes = round(seconds / 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60:02d} min"
    return f"{seconds} s" if seconds < 60 else f"{seconds / 60:.1f} min".replace(".0", "")


def _distance(metres: int) -> str:
    return f"{metres} m" if metres < 1000 else f"{metres / 1000:,.1f} km"


def _within(span: tuple[int, int], axis: dict[str, int]) -> str:
    """Return the CSS that places a span of time on an axis, cut off at the axis's ends."""
    first, last = (min(max(time - axis["start"], 0), axis["seconds"]) for time in span)
    return f"left: {_share(first, axis['seconds'])}; width: {_share(last - first, axis['seconds'])}"


def _share(part: float, whole: float, digits: int = 3) -> str:
    return f"{100 * part / (whole or 1):.{digits}f}%"
