"""The look that the page and the plots share."""

import functools
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adrrpt_mip.report.itinerary import Activity
from instances.runtime.warning import warn_user

INK, MUTED, FAINT = "#1c2530", "#66717f", "#c9d0d9"
ACTIVITY_COLOURS: dict[Activity, str] = {"walk": "#e69f00", "wait": "#c3cad4", "ride": "#0072b2", "serve": "#009e73"}
_ROBOT_COLOURS = (
    *("#2563eb", "#dc2626", "#059669", "#d97706", "#7c3aed", "#0891b2"),
    *("#db2777", "#65a30d", "#92400e", "#1e3a8a", "#c026d3", "#115e59"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*")  # they tell series apart where colours are lost

_TRUETYPE = 42  # Matplotlib's default is Type 3, which publishers refuse


def robot_colour(number: int) -> str:
    """Return the colour of a robot, numbered from 1."""
    return _ROBOT_COLOURS[(number - 1) % len(_ROBOT_COLOURS)]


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
