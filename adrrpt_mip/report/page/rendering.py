"""Fills the page's templates."""

import base64
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from adrrpt_mip.report import style
from adrrpt_mip.report.atlas.drawing import Drawing
from adrrpt_mip.report.atlas.tiles import Tiles
from adrrpt_mip.report.caveats import TIGHT_S, caveats, reasons_out_of_reach
from adrrpt_mip.report.fleet_figures import FleetFigures
from adrrpt_mip.report.itinerary import Itinerary, label, opening_hours, order_numbers, skipped_customers
from adrrpt_mip.report.lettering import one_line
from adrrpt_mip.report.page import figures, wording
from adrrpt_mip.report.page.entries import entries
from adrrpt_mip.report.page.reliability import Reliability
from adrrpt_mip.report.time_plots import plot_bounds
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.outcome import Simulation
from adrrpt_mip.simulation.summary import percent
from instances.problem.clock import format_clock
from instances.problem.files import FORMAT_VERSION
from instances.problem.model import Instance
from instances.problem.notes import left_out
from instances.problem.validation import cents, counted

_NOT_IN_HTML = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")
_FILTERS = {
    "cents": cents,
    "clock": style.clock,
    "colour": style.robot_colour,
    "counted": counted,
    "distance": wording.distance,
    "entries": entries,
    "exact_clock": format_clock,
    "exact_span": wording.exact_span,
    "hours": opening_hours,
    "label": label,
    "money": wording.money,
    "orders": order_numbers,
    "percent": percent,
    "share": wording.share,
    "span": wording.span,
    "within": wording.within,
}


class Extras(NamedTuple):
    """What a page may show besides the plan."""

    osm: Path | None
    tiles: Tiles | None
    fleets: FleetFigures | None
    simulation: Simulation | None


def render_page(instance: Instance, result: Result, robots: Sequence[Itinerary], extras: Extras) -> str:
    """Return the page. Every name from a file passes through Jinja's escaping, and none reaches a script."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("adrrpt_mip.report"),
        autoescape=True,
        finalize=_without_controls,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(_FILTERS)
    drawing = Drawing(instance, robots, extras.osm)
    start, end = min((robot.start for robot in robots), default=0), max((robot.end for robot in robots), default=0)
    longest = max((robot.end - robot.start for robot in robots), default=0)
    return environment.get_template("page.html").render(
        version=FORMAT_VERSION,
        instance=instance,
        result=result,
        robots=robots,
        caveats=caveats(instance, result, robots),
        skipped=skipped_customers(instance, result),
        left_out=left_out(instance),
        reasons=reasons_out_of_reach(instance),
        of_the_day=list(figures.of_the_day(instance, result, robots)),
        of_the_routes=list(figures.of_the_routes(robots)),
        of_the_search=list(figures.of_the_search(result)),
        parts=figures.parts_of_the_cost(instance, result, robots),
        time_spent=figures.time_spent(robots),
        tight_s=TIGHT_S,
        drawing=drawing,
        tiles=None if drawing.projection.schematic else extras.tiles,
        fleets=extras.fleets,
        reliability=None if extras.simulation is None else Reliability(extras.simulation, robots),
        has_windows=any(customer.windows for customer in instance.customers),
        axis={"start": start, "seconds": end - start, "ticks": style.clock_ticks(start, end)},
        aligned_axis={"start": 0, "seconds": longest, "ticks": style.clock_ticks(0, longest)},
        colours=style.ACTIVITY_COLOURS,
        bounds_image=_bounds_image(result) if result.trace else None,
    )


def _without_controls(value: object) -> object:
    """Other text is left as it is: the browser has fonts for it, and macros return markup."""
    return one_line(value) if type(value) is str and _NOT_IN_HTML.search(value) else value


def _bounds_image(result: Result) -> str:
    figure, image = Figure(figsize=(8, 3.2), layout="constrained"), io.BytesIO()
    plot_bounds(result, figure.subplots())
    figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()
