"""The HTML page. It is drawn here, in full; its script only picks out a robot and moves the map."""

import base64
import io
import re
from collections.abc import Iterable, Iterator, Sequence

import jinja2
import numpy as np
from matplotlib.figure import Figure

from adrrpt_mip.report import style
from adrrpt_mip.report.itinerary import Itinerary, Stage, label, opening_hours
from adrrpt_mip.report.lettering import one_line
from adrrpt_mip.report.projection import Projection
from adrrpt_mip.report.time_plots import plot_bounds
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.summary import percent
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Instance, Place
from instances.problem.validation import counted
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
    environment.filters |= {"hours": opening_hours, "within": _within}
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
    if result.cost_s is not None:
        yield f"Total {result.objective}", _span(result.cost_s), f"{result.cost_s:,} s"
    if result.bound_s is not None:
        yield "Lower bound", _span(result.bound_s), f"{result.bound_s:,} s"
    if result.gap is not None:
        yield "Gap", percent(result.gap), "proved optimal" if result.status == "optimal" else "proved"
    if robots:
        served = sum(len(robot.doing("serve")) for robot in robots)
        rides = [len(robot.doing("ride")) for robot in robots]
        riders, metres = int(np.count_nonzero(rides)), [robot.figures.metres for robot in robots]
        yield "Robots", f"{len(robots):,}", f"for {counted(served, 'customer')}"
        yield (
            "Routes that ride",
            f"{riders / len(robots):.0%}",
            f"{riders} of {len(robots)}, {counted(sum(rides), 'ride')}",
        )
        yield "Walked", _distance(sum(metres)), f"at most {_distance(max(metres))} each"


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
