"""The plots of a study. Each takes the runs that `for_comparison` returns, and the axes to draw on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from adrrpt_mip.report.lettering import fit_labels
from adrrpt_mip.report.style import FAINT, INK, MARKERS, MUTED, quiet_frame, remark, robot_colour
from adrrpt_mip.study.analysis.best_known import Trace
from adrrpt_mip.study.analysis.headings import CLOCK_NAMES, TIMES, headings_for
from adrrpt_mip.study.analysis.measures import TIME_SHIFT_S
from adrrpt_mip.study.analysis.reliability import trade_off
from adrrpt_mip.study.analysis.rows import CASE_AND_SEED
from adrrpt_mip.study.analysis.sweeps import SHIFTS, Sweep
from adrrpt_mip.study.analysis.tables import MIXED, clock_of
from adrrpt_mip.study.analysis.units import twins
from adrrpt_mip.study.text_formats import DAGGER
from instances.problem.validation import counted

# Five styles and eleven markers make 55 pens that differ without their colours.
_LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_MARKER_SPACING = 0.12  # as a share of the plot's diagonal
_MOST_TICKS = 12
_OF_THE_LAST_BOUND = ("solved", "time_s", "gap", "bound_gap", *twins("bound"))
_MOMENTS = 200
_SHORTEST_S = 1e-3
_SHARE_OF_TICKS, _SHARE_OF_LEGEND = 0.45, 0.33  # the most of a figure's width that names may take


def performance_profile(runs: pd.DataFrame, arms: Sequence[str], ax: Axes) -> Axes:
    """Draw Dolan and Moré's profile of the time to solve or, if fewer than two arms solve anything, of the cost."""
    exact = runs[runs["gap"].notna().groupby(runs["arm"]).transform("any")]  # a heuristic has no time to solve
    by_time = exact.loc[exact["solved"], "arm"].nunique() > 1
    runs = exact if by_time else runs
    values = (runs["time_s"] + TIME_SHIFT_S).where(runs["solved"]) if by_time else runs["cost"].clip(lower=1)
    rivals = CASE_AND_SEED if by_time else [*CASE_AND_SEED, "objective"]
    ratios = values / values.groupby([runs[name] for name in rivals]).transform("min")
    if ratios.isna().all():
        return remark(ax, "No run has a plan")
    right = 1 + 1.1 * max(ratios.max() - 1, 0.001)
    lines, names = {}, arm_names(runs, timed=by_time, bounded=by_time)
    for number, arm in enumerate(arms):
        if len(own := ratios[runs["arm"] == arm]):
            reached = np.sort(own.dropna().to_numpy())
            shares = np.arange(len(reached) + 1) / len(own)
            corners = ([1, *reached, right], [*shares, shares[-1]])
            name = _with_count(names[arm], len(own), _cases(runs))
            (lines[name],) = ax.step(*corners, where="post", markevery=_spaced(number), **_pen(number))
    if right > 4:
        _log_x(ax, base=2)
    measure = f"{CLOCK_NAMES[clock_of(runs)]} time to solve + {TIME_SHIFT_S:g} s" if by_time else "cost"
    ax.set(xlim=(1, right), ylim=(-0.02, 1.02), xlabel=f"{measure}, as a multiple of the best arm's", ylabel="runs")
    return _finish(ax, lines, in_percent=True)


def bounds_over_time(runs: pd.DataFrame, traces: Mapping[Any, Trace], arms: Sequence[str], ax: Axes) -> Axes:
    """Draw each arm's mean cost and bound against the best plan known, from when all of its runs have one."""
    runs = runs[runs["best_cost"] > 0]
    names, every = arm_names(runs, timed=True, bounded=True), _cases(runs)
    runs = runs[~runs["failed"]]
    times = [time for row in runs.index for time, _, _ in traces[row]]
    if not times:
        return remark(ax, "No run has a plan")
    moments = np.geomspace(max(min(times), _SHORTEST_S), 1.05 * max(*times, _SHORTEST_S), _MOMENTS)
    lines = {}
    for number, arm in enumerate(arms):
        if len(own := runs[runs["arm"] == arm]):
            curves = np.mean([_at(moments, traces[row]) / best - 1 for row, best in own["best_cost"].items()], axis=0)
            if own["alarm"].notna().any():
                curves[:, 1] = np.nan
            name = _with_count(names[arm], len(own), every)
            lines[name], _ = ax.step(moments, curves, where="post", markevery=_every_nth(number), **_pen(number))
    _log_x(ax, base=10)
    ax.set_yscale("symlog", linthresh=0.01)
    ax.axhline(0, color=INK, linewidth=0.5)
    best = "optimum" if runs["optimum_known"].all() else "best known plan"
    ax.set_xlabel(f"{CLOCK_NAMES[clock_of(runs)]} time (s)")
    ax.set_ylabel(f"bound (below 0) and cost (above 0)\nagainst the {best}")
    return _finish(ax, lines, in_percent=True)


def _at(moments: Any, trace: Trace) -> Any:
    """Return the cost and the bound at each moment; NaN while there is none."""
    points = np.array([(-np.inf, None, None), *trace], float)
    return points[np.searchsorted(points[:, 0], moments, side="right") - 1, 1:]


def sweep_plot(sweep: Sweep, setting: str, measure: str, arms: Sequence[str], ax: Axes) -> Axes:
    """Draw a line for each arm through its means. Values that are not all numbers are spaced evenly."""
    means, runs, pooled, left_out = sweep
    if means.isna().all(axis=None):
        return remark(ax, "No two values have this figure for the same instances")
    values = list(means.index)
    is_scale = not any(isinstance(value, str) for value in values)
    places = values if is_scale else list(range(len(values)))
    lines, names = {}, names_for(runs, measure)
    for number, arm in enumerate(arms):
        if arm in means:
            (lines[names[arm]],) = ax.plot(places, means[arm].to_numpy(), **_pen(number))
    ax.update_datalim([(place, 0) for place in places], updatey=False)  # a value without points still has its place
    if is_scale and values[-1] > 20 * values[0] > 0:
        _log_x(ax, base=10)
    if len(values) <= _MOST_TICKS or not is_scale:
        words = [value if isinstance(value, str) else f"{value:,.10g}" for value in values]
        labels, font = fit_labels(ax, words, rcParams["xtick.labelsize"], _SHARE_OF_LEGEND)
        ax.set_xticks(places, labels, fontproperties=font)
    ax.autoscale_view()
    heading, form = _heading(runs, measure)
    ax.set(xlabel=setting, ylabel=f"{heading}, {'shifted geometric mean' if measure in SHIFTS else 'mean'}")
    if pooled:
        _note(ax, f"Each point is a mean over the values of {', '.join(pooled)} too.")
    if left_out:
        _note(ax, f"Left out: {counted(left_out, 'case')} in which no run has this figure.")
    if means.isna().any(axis=None):
        _note(ax, "A point is left out where a run lacks this figure.")
    return _finish(ax, lines, in_percent=form.endswith("%") or runs[measure].dtype == bool)


def reliability_plot(runs: pd.DataFrame, measure: str, cost: str, settings: Sequence[str], ax: Axes) -> Axes:
    """Draw a cost against a simulated share. Each line follows the first of the settings, and its points say so."""
    points = trade_off(runs, measure, cost, settings)
    drawn = points.dropna(subset=["share", "cost"])
    if drawn.empty:
        return remark(ax, "No arm has these figures in all of its runs")
    lines = {}
    for number, (name, own) in enumerate(drawn.groupby("line", sort=False)):
        (lines[str(name)],) = ax.plot(own["share"], own["cost"], **_pen(number))
        labels, font = fit_labels(ax, list(own["label"]), "x-small", _SHARE_OF_LEGEND)
        for label, place in zip(labels, zip(own["share"], own["cost"], strict=True), strict=True):
            ax.annotate(label, place, (4, 4), textcoords="offset points", fontproperties=font, color=MUTED)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=f"{_heading(runs, measure)[0]}, mean", ylabel=f"{_heading(runs, cost)[0]}, mean")
    if settings:
        _note(ax, f"Points are labelled with {settings[0].removeprefix('case_')}.")
    if len(drawn) < len(points):
        _note(ax, "A point is left out where a run lacks a plan, or an arm skips some instances.")
    return _finish(ax, lines, in_percent=False)


def arm_names(runs: pd.DataFrame, *, timed: bool, bounded: bool) -> dict[str, str]:
    """Return each arm's name with its alarm and, as far as they bear on the plot, its clock and its borrowed bounds."""
    names, clocks_differ = {}, timed and len(runs) > 0 and clock_of(runs) == MIXED
    for arm, own in runs.groupby("arm", sort=False):
        marks = [
            DAGGER * bool(bounded and own["borrowed_bound"].any()),
            f" ({CLOCK_NAMES[clock_of(own)]})" * clocks_differ,
            " (alarm)" * bool(own["alarm"].notna().any()),
        ]
        names[str(arm)] = "".join([str(arm), *marks])
    return names


def names_for(runs: pd.DataFrame, measure: str) -> dict[str, str]:
    """Return the arms' names in a plot of one column."""
    return arm_names(runs, timed=measure in TIMES, bounded=measure in _OF_THE_LAST_BOUND)


def _cases(runs: pd.DataFrame) -> int:
    """Return the number of runs that an arm has if it skips no class."""
    return len(runs.drop_duplicates(CASE_AND_SEED))


def _with_count(name: str, shown: int, every: int) -> str:
    return name if shown == every else f"{name} ({shown} of {every})"


def _heading(runs: pd.DataFrame, measure: str) -> tuple[str, str]:
    return headings_for(clock_of(runs), proved=bool(runs["optimum_known"].all())).get(measure, (measure, ""))


def box_plot(runs: pd.DataFrame, measure: str, labels: "pd.Series[str]", ax: Axes) -> Axes:
    """Draw a box of a column for each label. The label of one that lacks some of the cases says so."""
    values = runs[measure]
    scope = [runs[name] for name in ("group", "change") if runs[name].nunique() > 1]
    is_first = ~runs.duplicated(CASE_AND_SEED)
    cases = is_first.groupby(scope or pd.Series(0, runs.index), dropna=False).transform("sum")
    groups = {
        _with_count(str(label), each.count(), cases[each.index[0]]): each.dropna().to_numpy()
        for label, each in values.groupby(labels, sort=False)
        if each.count()
    }
    if not groups:
        return remark(ax, "No run has this figure")
    boxes = ax.boxplot(list(groups.values()), orientation="horizontal", patch_artist=True, medianprops={"color": INK})
    for box in boxes["boxes"]:
        box.set_facecolor(FAINT)
    names, font = fit_labels(ax, list(groups), rcParams["ytick.labelsize"], _SHARE_OF_TICKS)
    ax.set_yticks(range(1, len(groups) + 1), names, fontproperties=font)
    ax.invert_yaxis()
    heading, form = _heading(runs, measure)
    ax.set_xlabel(f"{heading}, against the arm's rival" if heading.startswith("DEV") else heading)
    ax.locator_params(axis="x", nbins=6)
    if form.endswith("%"):
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.axvline(0, color=INK, linewidth=0.5)
    elif values.max() > 20 * values.min() > 0:
        _log_x(ax, base=10)
    _explain_dagger(ax, groups)
    quiet_frame(ax)
    ax.grid(axis="x", color=FAINT, linewidth=0.5)
    return ax


def _pen(number: int) -> dict[str, Any]:
    line = {"color": robot_colour(number + 1), "linestyle": _LINE_STYLES[number % len(_LINE_STYLES)]}
    return {**line, "marker": MARKERS[number % len(MARKERS)], "markerfacecolor": "none"}


def _stagger(number: int) -> float:
    """Return a share from 0 to 1 by which to shift a line's markers, so that those of lines that coincide all show."""
    return (number + 1) * 0.618 % 1  # the golden ratio spreads any number of them evenly


def _spaced(number: int) -> tuple[float, float]:
    return _stagger(number) * _MARKER_SPACING, _MARKER_SPACING


def _every_nth(number: int) -> tuple[int, int]:
    step = round(_MOMENTS * _MARKER_SPACING)
    return int(_stagger(number) * step), step


def _explain_dagger(ax: Axes, names: Iterable[str]) -> None:
    if any(DAGGER in name for name in names):
        _note(ax, f"{DAGGER} Some bounds are not the named model's own.")


def _note(ax: Axes, text: str) -> None:
    ax.set_title("\n".join(filter(None, [ax.get_title("left"), text])), loc="left", size="small", color=MUTED)


def _log_x(ax: Axes, base: int) -> None:
    ax.set_xscale("log", base=base)
    ax.xaxis.set_major_locator(LogLocator(base, subs=(1,) if base == 2 else (1, 3)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _finish(ax: Axes, lines: Mapping[str, Line2D], *, in_percent: bool) -> Axes:
    quiet_frame(ax)
    ax.grid(color=FAINT, linewidth=0.5)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:zg}%" if in_percent else f"{value:z,.10g}")
    _explain_dagger(ax, lines)
    names, font = fit_labels(ax, list(lines), "small", _SHARE_OF_LEGEND)
    ax.legend(
        lines.values(), names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, prop=font, handlelength=3.5
    )
    return ax
