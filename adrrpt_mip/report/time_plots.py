"""Plots against time: the robots' day, and the solver's bounds."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, StrMethodFormatter

from adrrpt_mip.report.inputs import as_result
from adrrpt_mip.report.itinerary import Itinerary, itineraries
from adrrpt_mip.report.style import ACTIVITY_COLOURS, FAINT, INK, axes, clock, clock_ticks, quiet_frame, remark
from adrrpt_mip.results.result import Result
from instances.formats import as_instance
from instances.problem.files import FilePath
from instances.problem.model import Instance
from instances.problem.validation import counted

_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5, "frameon": False}
_PLAN_PEN: dict[str, Any] = {"color": "#d55e00", "marker": "o"}
_BOUND_PEN: dict[str, Any] = {"color": "#0072b2", "marker": "^", "linestyle": "--"}


def plot_timeline(instance: Instance | FilePath, result: Result | FilePath, ax: Axes | None = None) -> Axes:
    """Draw a bar for each robot that shows when it walks, waits, rides and serves. Boarding counts as waiting.

    A robot's routes are on one row, and a thin line joins them while it is at the depot.

    Under the bar, each customer who has windows gets a line that shows them, with a dot where the service begins.

    Parameters
    ----------
    instance, result
        The objects, their files, or a name of the library. The result is checked against the instance.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    instance = as_instance(instance)
    result = as_result(result)
    robots = itineraries(instance, result)
    ax = axes(ax, 8, timeline_height(instance, len(robots)))
    quiet_frame(ax)
    if not robots:
        return remark(
            ax, "No robot drives: a courier takes every customer" if result.skipped else "There are no routes"
        )
    has_windows = any(customer.windows for customer in instance.customers)
    top, bottom = -0.35, 0 if has_windows else 0.35
    for activity, colour in ACTIVITY_COLOURS.items():
        boxes = [
            [(stage.start, row + top), (stage.end, row + top), (stage.end, row + bottom), (stage.start, row + bottom)]
            for row, robot in enumerate(robots, 1)
            for stage in robot.doing(activity)
        ]
        hatch = "////" if activity == "ride" else None  # in grey, riding is as dark as serving
        style: dict[str, Any] = {"facecolors": colour, "edgecolors": "white", "linewidths": 0, "hatch": hatch}
        ax.add_collection(PolyCollection(boxes, label=activity, **style))
    middle = (top + bottom) / 2
    pauses = [
        [(earlier.end, row + middle), (later.start, row + middle)]
        for row, robot in enumerate(robots, 1)
        for earlier, later in itertools.pairwise(robot.outings)
    ]
    if pauses:
        ax.add_collection(LineCollection(pauses, colors=INK, linewidths=0.8, label="at the depot"))
    if has_windows:
        _draw_windows(ax, robots)
    start, end = min(robot.start for robot in robots), max(robot.end for robot in robots)
    ticks = clock_ticks(start, end)
    ax.set_xticks(ticks, map(clock, ticks))
    ax.yaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
    numbers = {row: str(robot.number) for row, robot in enumerate(robots, 1)}
    ax.yaxis.set_major_formatter(FuncFormatter(lambda row, _: numbers.get(round(row), "")))
    ax.set(xlim=(start, max(end, start + 60)), ylim=(len(robots) + 0.6, 0.4), xlabel="time of day", ylabel="robot")
    ax.grid(axis="x", color=FAINT, linewidth=0.5)
    ax.legend(**_ABOVE | ({"ncols": 6, "columnspacing": 1.2} if pauses else {}))
    if result.skipped:
        ax.set_xlabel(f"time of day; a courier takes {counted(len(result.skipped), 'customer')}")
    return ax


def timeline_height(instance: Instance, robots: int) -> float:
    """Return the inches that a timeline needs. Windows take as much room again as the bars."""
    row = 0.5 if any(customer.windows for customer in instance.customers) else 0.25
    return min(10, 1.6 + row * robots)


def _draw_windows(ax: Axes, robots: list[Itinerary]) -> None:
    lines, dots = [], []
    for row, robot in enumerate(robots, 1):
        services = [stage for stage in robot.doing("serve") if stage.windows]
        for number, stage in enumerate(services, 1):
            level = row + 0.55 * number / (len(services) + 1)
            lines += [[(opens, level), (closes, level)] for opens, closes in stage.windows]
            dots.append((stage.start, level))
    if not dots:  # a courier takes everyone who has windows
        return
    colour = ACTIVITY_COLOURS["serve"]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, alpha=0.45, label="window"), autolim=False)
    times, levels = np.transpose(dots)
    ax.scatter(times, levels, s=4, color=colour, linewidths=0)


def plot_bounds(result: Result | FilePath, ax: Axes | None = None) -> Axes:
    """Draw the best plan's cost and the proved lower bound, in minutes or currency, against the time of the search.

    The view closes in on the last values, which the first would dwarf; `ax.autoscale()` shows them all.

    Parameters
    ----------
    result
        From `solve`, `bound` or `heuristic`, or its file.
    ax
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    result = as_result(result)
    ax = axes(ax, 7, 3.8)
    quiet_frame(ax)
    points = [point[:3] for point in result.trace]
    points.append((max([result.time_s, *(point[0] for point in points)]), result.cost, result.bound))
    scale, quantity = (60, f"{result.objective} (min)") if result.unit == "s" else (100, "money (currency)")
    time, cost, bound = (np.array(points, float) / [1, scale, scale]).T
    if np.isnan([cost, bound]).all():
        return remark(ax, "There is neither a plan nor a bound")
    overlaid = bool(ax.lines)
    for values, name, pen in ((cost, "best plan", _PLAN_PEN), (bound, "lower bound", _BOUND_PEN)):
        if not np.isnan(values).all():
            ax.step(time, values, where="post", linewidth=1.8, label=name, markevery=[-1], **pen)
    ax.fill_between(time, bound, cost, step="post", color=FAINT, alpha=0.35, linewidth=0)
    seconds = "CPU s" if result.settings.get("clock") == "cpu" else "wall s"
    ax.set(xlim=(0, 1.02 * time[-1] or 1), xlabel=f"search time ({seconds})", ylabel=quantity)
    if overlaid:
        ax.autoscale()
    elif cost[-1] >= bound[-1] > 0:
        reach, (low, high) = max(3 * (cost[-1] - bound[-1]), 0.03 * cost[-1]), ax.get_ylim()
        ax.set_ylim(max(low, bound[-1] - reach), min(high, cost[-1] + reach))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.grid(axis="y", color=FAINT, linewidth=0.5)
    ax.legend(**_ABOVE)
    return ax
