"""The support graph of the root's fractional solution, in Matplotlib."""

import itertools
from collections import Counter
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from adrrpt_mip.report.inputs import as_result
from adrrpt_mip.report.lettering import fit_labels, set_title
from adrrpt_mip.report.projection import Projection
from adrrpt_mip.report.style import INK, MUTED, axes, quiet_frame
from adrrpt_mip.results.result import Result
from adrrpt_mip.results.root_lp import caveats_in_words, recorded_root, why_no_root
from adrrpt_mip.results.units import currency
from instances.formats import as_instance
from instances.problem.files import FilePath
from instances.problem.model import Instance
from instances.problem.validation import counted, shown
from instances.runtime.errors import InputError

_TOLERANCE = 1e-5
_MOST_WITH_LABELS = 40  # customers
_LABEL_SHARE = 0.12  # of the figure's width
_PLACES_ON_AN_EDGE = (0.5, 0.4, 0.6)  # taken in turn, or the values of edges that run side by side would overlap
# Only shade, dashes and width tell the strokes apart, so that the plot reads in greyscale.
_WHOLE: dict[str, Any] = {"color": "#a9b1bc", "linestyle": "solid", "linewidth": 1.6}
_MOSTLY: dict[str, Any] = {"color": INK, "linestyle": "solid", "linewidth": 1.6}
_SLIGHTLY: dict[str, Any] = {"color": INK, "linestyle": (0, (3, 2)), "linewidth": 0.8}
_STROKES = {"whole": _WHOLE, "fractional, ½ or more": _MOSTLY, "below ½": _SLIGHTLY}

Edge = tuple[str, str]


def plot_support(
    instance: Instance | FilePath, result: Result | FilePath, ax: Axes | None = None, *, labels: bool | None = None
) -> Axes:
    """Draw the support graph of the root's LP: an edge for each two places between which its solution has flow.

    An edge's value adds up both directions, all fleets and all parallel links. An instance without coordinates is laid
    out by its walking distances.

    Parameters
    ----------
    instance, result
        A result of `solve` or `bound`, and its instance: the objects, their files, or a name of the library.
    ax
        Where to draw. By default, in a new figure.
    labels
        Whether to write the customers' ids and the fractional values. By default, with up to 40 customers.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no root solution, or is of another instance.
    """
    instance, result = as_instance(instance), as_result(result)
    edges = _edges(instance, result)
    ax, projection = axes(ax, 8, 7.5), Projection(instance)
    places = [*instance.customers, *instance.depots]
    at = dict(zip((place.id for place in places), projection.points(places) / 1000, strict=True))

    keys: list[Artist] = []
    for order, (name, stroke) in enumerate(_STROKES.items()):
        lines = [(at[one], at[other]) for (one, other), value in edges.items() if _stroke_of(value) is stroke]
        ax.add_collection(LineCollection(lines, gid=name, zorder=1 + order / 10, **stroke))
        keys.append(Line2D([], [], label=name, **stroke))
    size = 30 if len(instance.customers) < 150 else 10
    x, y = projection.points(instance.customers).T / 1000
    keys.append(ax.scatter(x, y, s=size, c="white", edgecolors=INK, linewidths=0.9, zorder=3, label="customer"))
    x, y = projection.points(instance.depots).T / 1000
    keys.append(ax.scatter(x, y, s=80, c=INK, marker="s", edgecolors="white", zorder=4, label="depot"))

    ax.ignore_existing_data_limits = True
    ax.update_datalim([corner / 1000 for corner in projection.frame(instance.customers)])
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")
    if labels or (labels is None and len(instance.customers) <= _MOST_WITH_LABELS):
        _write_labels(ax, instance, at, edges)
    across = "km (laid out by walking distances)" if projection.schematic else "km east of the depot"
    ax.set_xlabel("\n".join([across, *_which_lp(result)]), parse_math=False)
    ax.set_ylabel("km" if projection.schematic else "km north of the depot")
    set_title(ax, instance.name, stand_in=counted(len(instance.customers), "customer"))
    below_the_label = 4.5 + 1.3 * len(_which_lp(result))
    legend: dict[str, Any] = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5, "ncols": len(keys)}
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=below_the_label, **legend)
    quiet_frame(ax)
    return ax


def _edges(instance: Instance, result: Result) -> dict[Edge, float]:
    links = result.statistics.get("root_solution")
    may_skip = {each.id for each in instance.customers if result.unit == "cent" and each.skip_price is not None}
    if links is None or not (links or may_skip):
        raise InputError(f"plot_support: the result has no root solution, for {why_no_root(result)}")
    customers = {customer.id for customer in instance.customers}
    visited = {link[end] for link in links for end in ("origin", "destination")}
    if strangers := sorted(visited - customers - {depot.id for depot in instance.depots}):
        raise InputError(f"plot_support: the result is of another instance, for it visits {shown(strangers[0])}")
    if missed := sorted(customers - visited - may_skip):
        raise InputError(f"plot_support: the result is of another instance, for it leaves out {shown(missed[0])}")
    edges: Counter[Edge] = Counter()
    for link in links:
        one, other = sorted((link["origin"], link["destination"]))
        edges[one, other] += link["value"]
    return dict(edges)


def _stroke_of(value: float) -> dict[str, Any]:
    if value > 0.5 and abs(value - round(value)) < _TOLERANCE:
        return _WHOLE
    return _MOSTLY if value > 0.5 - _TOLERANCE else _SLIGHTLY


def _write_labels(ax: Axes, instance: Instance, at: dict[str, Any], edges: dict[Edge, float]) -> None:
    ids = [customer.id for customer in instance.customers]
    names, font = fit_labels(ax, ids, "x-small", _LABEL_SHARE)
    as_text: dict[str, Any] = {"parse_math": False, "usetex": False, "zorder": 5}
    for customer, name in zip(ids, names, strict=True):
        ax.annotate(name, at[customer], (4, 4), textcoords="offset points", fontproperties=font, color=INK, **as_text)
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    fractional = {edge: value for edge, value in edges.items() if _stroke_of(value) is not _WHOLE}
    for ((one, other), value), share in zip(fractional.items(), itertools.cycle(_PLACES_ON_AN_EDGE)):
        x, y = at[one] + share * (at[other] - at[one])
        ax.text(x, y, f"{value:.2f}", size="xx-small", ha="center", va="center", color=MUTED, bbox=backing, zorder=2)


def _which_lp(result: Result) -> list[str]:
    """Return the lines that say what is drawn."""
    root = recorded_root(result)
    if root is None:
        return []
    value = f"{root.value:,.1f} s" if result.unit == "s" else currency(root.value)
    return [f"The root LP of {root.formulation}, of value {value}", *caveats_in_words(root)]
