"""The map, in Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from adrrpt_mip.report.inputs import as_result
from adrrpt_mip.report.itinerary import Activity, Itinerary, itineraries, skipped_customers
from adrrpt_mip.report.lettering import set_title
from adrrpt_mip.report.projection import Projection
from adrrpt_mip.report.style import FAINT, INK, MARKERS, MUTED, PLAINLY_DISTINCT, axes, quiet_frame, robot_colour
from adrrpt_mip.results.result import Result
from instances.formats import as_instance
from instances.problem.files import FilePath
from instances.problem.model import Instance, Place
from instances.problem.validation import counted

_STROKES: dict[Activity, dict[str, Any]] = {
    "ride": {"linewidth": 3.2, "alpha": 0.75, "zorder": 3},
    "walk": {"linewidth": 1.3, "linestyle": (0, (1.5, 1.3)), "zorder": 4},
}
_CUSTOMERS = [marker for marker in MARKERS if marker != "s"]  # by robot; a square is a depot
_COMPACT: dict[str, Any] = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5, "handlelength": 1.6}


def plot_map(instance: Instance | FilePath, result: Result | FilePath | None = None, ax: Axes | None = None) -> Axes:
    """Draw the lines, stops, depots and customers and, given a result, each robot's walks and rides in its colour.

    Each robot's customers have a marker of their own, so the routes can be told apart in grey too. With over twelve
    robots, each has its number beside its farthest customer. A customer who is left to a courier is a cross. An
    instance without coordinates is laid out by its walking distances.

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
    result = None if result is None else as_result(result)
    robots = [] if result is None else itineraries(instance, result)
    skipped = [] if result is None else skipped_customers(instance, result)
    ax, projection = axes(ax, 8, 7.5), Projection(instance)

    def dots(places: Sequence[Place], name: str, **style: Any) -> None:
        if places:
            ax.scatter(*projection.points(places).T / 1000, label=name, **style)

    if hops := [hop / 1000 for line in projection.lines().values() for hop in line]:
        ax.add_collection(LineCollection(hops, colors=FAINT, linewidths=1.2, zorder=1, label="line"))
    few = len(instance.stops) < 1000
    dots(instance.stops, "stop", s=12 if few else 2, c="white", edgecolors=MUTED, linewidths=0.6, zorder=2)
    keys = []
    for activity, stroke in _STROKES.items():
        stages = [(stage, robot_colour(robot.number)) for robot in robots for stage in robot.doing(activity)]
        if stages:
            paths = [projection.stroke(stage.path) / 1000 for stage, _ in stages]
            ax.add_collection(LineCollection(paths, colors=[colour for _, colour in stages], gid=activity, **stroke))
            keys.append(Line2D([], [], color=INK, label=activity, **stroke))
    halts = [stage.path[end] for robot in robots for stage in robot.doing("ride") for end in (0, -1)]
    dots(halts, "_halt", s=22, c="white", edgecolors=INK, linewidths=0.8, zorder=4.5)
    size = 48 if len(instance.customers) < 300 else 14
    for robot in robots:
        served = [stage.path[0] for stage in robot.doing("serve")]
        look = {"c": robot_colour(robot.number), "marker": _CUSTOMERS[(robot.number - 1) % len(_CUSTOMERS)]}
        dots(served, "_customer", s=size, edgecolors="white", linewidths=0.6, zorder=5, **look)
    if len(robots) > PLAINLY_DISTINCT:
        _number_robots(ax, projection, robots)
    dots(skipped, "courier", s=0.6 * size, c=INK, marker="x", linewidths=1.2, zorder=5)
    if not (robots or skipped):
        dots(instance.customers, "_customer", s=size, c=INK, edgecolors="white", linewidths=0.6, zorder=5)
    keys.append(Line2D([], [], color=INK, marker="o", markersize=5, linestyle="", label="customer"))
    dots(instance.depots, "depot", s=90, c=INK, marker="s", edgecolors="white", linewidths=1.2, zorder=6)

    passed = [place for robot in robots for stage in robot.stages for place in stage.path]
    corners = projection.frame([*instance.customers, *(passed if robots else instance.stops)])
    ax.ignore_existing_data_limits = True
    ax.update_datalim([corner / 1000 for corner in corners])
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_xlabel("km (laid out by walking distances)" if projection.schematic else "km east of the depot")
    ax.set_ylabel("km" if projection.schematic else "km north of the depot")
    set_title(ax, instance.name, stand_in=counted(len(instance.customers), "customer"))
    handles = [*ax.get_legend_handles_labels()[0], *keys]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=7, **_COMPACT)
    quiet_frame(ax)
    return ax


def _number_robots(ax: Axes, projection: Projection, robots: Sequence[Itinerary]) -> None:
    """Routes crowd at the depot, so a robot's number goes where it is farthest from there."""
    for robot in robots:
        served = projection.points(stage.path[0] for stage in robot.doing("serve"))
        depot = projection.points(robot.stages[0].path[:1])
        x, y = served[np.linalg.norm(served - depot, axis=1).argmax()] / 1000
        box = {"boxstyle": "round,pad=0.2", "facecolor": robot_colour(robot.number), "edgecolor": "white"}
        look: dict[str, Any] = {"color": "white", "fontsize": 7, "fontweight": "bold", "bbox": box, "zorder": 7}
        ax.annotate(str(robot.number), (x, y), (5, 5), textcoords="offset points", **look)
