"""The look that the page and the plots share."""

import functools
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure

from adrrpt_mip.report.itinerary import Activity
from instances.runtime.jit import F64
from instances.runtime.warning import warn_user

INK, MUTED, FAINT = "#1c2530", "#66717f", "#c9d0d9"
ACTIVITY_COLOURS: dict[Activity, str] = {"walk": "#e69f00", "wait": "#c3cad4", "ride": "#0072b2", "serve": "#009e73"}
_ROBOT_COLOURS = (
    *("#2563eb", "#dc2626", "#059669", "#d97706", "#7c3aed", "#0891b2"),
    *("#db2777", "#65a30d", "#92400e", "#1e3a8a", "#c026d3", "#115e59"),
)
DISTINCT_COLOURS = 251  # a prime, so that a colour comes round again with another marker
PLAINLY_DISTINCT = len(_ROBOT_COLOURS)  # with more robots, the eye needs their numbers too
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*")  # they tell series apart where colours are lost

_TRUETYPE = 42  # Matplotlib's default is Type 3, which publishers refuse


def robot_colour(number: int) -> str:
    """Return the colour of a robot, numbered from 1. The first `DISTINCT_COLOURS` all differ."""
    if 1 <= number <= len(_ROBOT_COLOURS):
        return _ROBOT_COLOURS[number - 1]
    return _palette()[(number - 1) % DISTINCT_COLOURS]


@functools.cache
def _palette() -> list[str]:
    """Go on from the chosen colours, each time to the one that looks least like any so far."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 16)] * 3), axis=-1).reshape(-1, 3)
    lightness, *hue = _oklab(grid).T
    # White numbers must be legible on it, and it must not pass for the grey of a street or the black of a depot.
    candidates = grid[(lightness > 0.38) & (lightness < 0.68) & (np.hypot(*hue) > 0.06)]
    looks, colours = _oklab(candidates), list(_ROBOT_COLOURS)
    taken = _oklab(to_rgba_array(colours)[:, :3])
    unlikeness = np.linalg.norm(looks[:, None] - taken, axis=2).min(axis=1)
    while len(colours) < DISTINCT_COLOURS:
        best = unlikeness.argmax()
        colours.append(to_hex(tuple(candidates[best])))
        unlikeness = np.minimum(unlikeness, np.linalg.norm(looks - looks[best], axis=1))
    return colours


def _oklab(rgb: F64) -> F64:
    """Return colours in Ottosson's Oklab, in which distance is about the difference that one sees."""
    to_cones = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
    to_lab = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])
    lab: F64 = np.cbrt(rgb**2.2 @ to_cones.T) @ to_lab.T
    return lab


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the axes given, or those of a new pyplot figure of this size in inches. It saves with TrueType fonts."""
    if ax is None:
        from matplotlib import pyplot  # only here, since it picks a backend

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    # Matplotlib reads the type of font when a figure is saved, from settings that are not ours to change for good.
    if (figure := ax.get_figure(root=True)) is not None:
        vars(figure).setdefault("savefig", functools.partial(_save_with_truetype, figure))
    return ax


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    # A file of several pages embeds its fonts when it is closed, and they must be of the type that its pages assumed.
    has_pages = isinstance(fname, PdfPages)
    if has_pages and rcParams["pdf.fonttype"] != _TRUETYPE:
        warn_user('this PDF gets Type 3 fonts; set matplotlib.rcParams["pdf.fonttype"] = 42 before you open PdfPages')
    with rc_context({} if has_pages else {"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}):
        type(figure).savefig(figure, fname, **options)


def quiet_frame(ax: Axes) -> None:
    """Make the frame and the grid recede behind the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(color=FAINT)
    ax.set_axisbelow(True)


def remark(ax: Axes, text: str) -> Axes:
    """Say, in place of a plot, why there is nothing to draw."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color=MUTED, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def clock(seconds: float) -> str:
    """Return a time of day as HH:MM."""
    return f"{int(seconds // 3600):02d}:{int(seconds // 60 % 60):02d}"


def clock_ticks(start: int, end: int, most: int = 8) -> range:
    """Return round times between two times."""
    steps = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600)
    step = next((step for step in steps if end - start <= most * step), 43_200 * (1 + (end - start) // (most * 43_200)))
    return range(-(-start // step) * step, end + 1, step)
