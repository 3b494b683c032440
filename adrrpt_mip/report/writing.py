"""Writes a report in the format that its file name asks for."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

from matplotlib.figure import Figure

from adrrpt_mip.report.atlas.tiles import tiles_at
from adrrpt_mip.report.exports import geojson, itineraries_csv
from adrrpt_mip.report.fleet_figures import Comparison, fleet_figures_of
from adrrpt_mip.report.inputs import as_result
from adrrpt_mip.report.itinerary import itineraries
from adrrpt_mip.report.map_plot import plot_map
from adrrpt_mip.report.page.rendering import Extras, render_page
from adrrpt_mip.report.time_plots import plot_bounds, plot_timeline, timeline_height
from adrrpt_mip.report.workbook.writing import write_workbook
from adrrpt_mip.results.result import Result
from adrrpt_mip.simulation.matching import simulation_of
from adrrpt_mip.simulation.outcome import Simulation
from instances.formats import as_instance
from instances.problem.files import FORMAT_VERSION, FilePath, atomic_path, check_writable, write_json, write_text
from instances.problem.model import Instance
from instances.problem.validation import shown
from instances.runtime.errors import InputError

Plot = Literal["all", "map", "timeline", "bounds"]

_SUFFIXES = (".html", ".htm", ".png", ".svg", ".geojson", ".csv", ".xlsx")
_PAGE = (".html", ".htm")
_SHOWN_BY = {"osm": _PAGE, "simulation": (*_PAGE, ".xlsx"), "fleets": _PAGE, "tiles": _PAGE, "tiles_credit": _PAGE}


def write_report(
    instance: Instance | FilePath,
    result: Result | FilePath,
    path: FilePath,
    *,
    plot: Plot = "all",
    osm: FilePath | None = None,
    simulation: Simulation | FilePath | None = None,
    fleets: Comparison | FilePath | None = None,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Check a result, and write a report of it. The file appears whole or not at all.

    Parameters
    ----------
    instance, result
        The objects, or their files.
    path
        Its suffix picks the report: .html is a page that works offline, .png and .svg are plots, .geojson has the
        places, walks and rides, .csv has the itineraries, and .xlsx is a workbook for the dispatcher.
    plot
        What a .png or .svg shows.
    osm
        An OpenStreetMap extract. The page draws its streets, water and names, and the walks along the streets.
    simulation
        What `simulate` returned for this plan, or the file that it wrote, for the page or the workbook.
    fleets
        What `compare_fleets` returned for this instance, or the .json file that it wrote, for the page.
    tiles, tiles_credit
        The address from which the page's button loads map tiles, with {z}, {x} and {y}, and the credit that their
        provider asks for. By default they are OpenStreetMap's, and "none" leaves the button out.

    Raises
    ------
    InputError
        If the result does not hold for the instance, something given was made for another or has no place in this
        kind of report, or the file cannot be written.
    """
    suffix = report_suffix(path)
    if plot not in get_args(Plot):
        raise InputError(f"plot: must be one of {', '.join(get_args(Plot))}, not {plot!r}")
    given = {"osm": osm, "simulation": simulation, "fleets": fleets, "tiles": tiles, "tiles_credit": tiles_credit}
    refuse_unshown([path], given)
    if not isinstance(osm, str | os.PathLike | None):
        raise InputError(f"osm: must be the path of a file, not {shown(osm)}")
    check_writable(path, instance, result, osm, simulation, fleets)
    instance = as_instance(instance)
    result = as_result(result)
    robots = itineraries(instance, result)
    simulated = None if simulation is None else simulation_of(instance, result, simulation)
    if suffix == ".xlsx":
        write_workbook(path, instance, result, robots, simulated)
    elif suffix == ".geojson":
        write_json(path, geojson(instance, result, robots))
    elif suffix == ".csv":
        write_text(path, itineraries_csv(instance, result, robots))
    elif suffix in (".png", ".svg"):
        metadata = {"Description": f"adrrpt-plot, version {FORMAT_VERSION}"}
        with atomic_path(path) as draft:
            _figure(instance, result, plot).savefig(draft, dpi=150, metadata=metadata)
    else:
        extras = Extras(
            osm=None if osm is None else Path(osm),
            tiles=tiles_at(tiles, tiles_credit),
            fleets=None if fleets is None else fleet_figures_of(instance, fleets),
            simulation=simulated,
        )
        write_text(path, render_page(instance, result, robots, extras))


def shown_by(path: FilePath, extras: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some keywords of `write_report` that a report of this name has a use for."""
    return {name: value for name, value in extras.items() if report_suffix(path) in _SHOWN_BY[name]}


def refuse_unshown(paths: Sequence[FilePath], extras: Mapping[str, Any]) -> None:
    """Raise InputError for a keyword that is given, but that none of these reports has a use for."""
    for name, value in extras.items():
        if value is not None and not any(name in shown_by(path, extras) for path in paths):
            suffixes = " or ".join(suffix for suffix in _SHOWN_BY[name] if suffix != ".htm")
            raise InputError(f"{name}: only a report that ends in {suffixes} shows it, and {paths[0]} does not")


def report_suffix(path: FilePath) -> str:
    """Return a path's suffix, or raise InputError if no report goes by it."""
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    return suffix


def _figure(instance: Instance, result: Result, plot: Plot) -> Figure:
    sizes = {"all": (14, 7.5), "map": (9, 8), "timeline": (8, timeline_height(instance, result.robots))}
    figure = Figure(figsize=sizes.get(plot, (7, 3.8)), layout="constrained")
    panels = figure.subplot_mosaic([["map", "timeline"], ["map", "bounds"]] if plot == "all" else [[plot]])
    if "map" in panels:
        extent = plot_map(instance, result, panels["map"]).dataLim
        if plot == "map":
            figure.set_figheight(1.2 + 8 * min(max(extent.height / extent.width, 0.4), 1.1))
    if "timeline" in panels:
        plot_timeline(instance, result, panels["timeline"])
    if "bounds" in panels:
        plot_bounds(result, panels["bounds"])
    return figure
