"""Writes a report in the format that its file name asks for."""

from pathlib import Path
from typing import Literal, get_args

from matplotlib.figure import Figure

from adrrpt_mip.report.exports import geojson, itineraries_csv
from adrrpt_mip.report.inputs import as_result
from adrrpt_mip.report.itinerary import itineraries
from adrrpt_mip.report.map_plot import plot_map
from adrrpt_mip.report.page import render_page
from adrrpt_mip.report.time_plots import plot_bounds, plot_timeline, timeline_height
from adrrpt_mip.results.result import Result
from instances.formats import as_instance
from instances.problem.files import FORMAT_VERSION, FilePath, atomic_path, check_writable, write_json, write_text
from instances.problem.model import Instance
from instances.runtime.errors import InputError

Plot = Literal["all", "map", "timeline", "bounds"]

_SUFFIXES = (".html", ".htm", ".png", ".svg", ".geojson", ".csv")


def write_report(
    instance: Instance | FilePath, result: Result | FilePath, path: FilePath, *, plot: Plot = "all"
) -> None:
    """Check a result, and write a report of it. The file appears whole or not at all.

    Parameters
    ----------
    instance, result
        The objects, or their files.
    path
        Its suffix picks the report: .html is a page that works offline, .png and .svg are plots, .geojson has the
        places, walks and rides, and .csv has the itineraries.
    plot
        What a .png or .svg shows.

    Raises
    ------
    InputError
        If the result does not hold for the instance, or the file cannot be written.
    """
    suffix = report_suffix(path)
    if plot not in get_args(Plot):
        raise InputError(f"plot: must be one of {', '.join(get_args(Plot))}, not {plot!r}")
    check_writable(path, instance, result)
    instance = as_instance(instance)
    result = as_result(result)
    robots = itineraries(instance, result)
    if suffix == ".geojson":
        write_json(path, geojson(instance, result, robots))
    elif suffix == ".csv":
        write_text(path, itineraries_csv(instance, result, robots))
    elif suffix in (".png", ".svg"):
        metadata = {"Description": f"adrrpt-plot, version {FORMAT_VERSION}"}
        with atomic_path(path) as draft:
            _figure(instance, result, plot).savefig(draft, dpi=150, metadata=metadata)
    else:
        write_text(path, render_page(instance, result, robots))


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
