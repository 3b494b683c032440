"""What a study returns."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from adrrpt_mip.results.summary import printable
from adrrpt_mip.simulation.figures import SHARES
from adrrpt_mip.study.analysis import remarks
from adrrpt_mip.study.analysis.printing import Printed, printed
from adrrpt_mip.study.analysis.reliability import with_simulations
from adrrpt_mip.study.analysis.rows import column_of_setting, for_comparison, tidy
from adrrpt_mip.study.analysis.sweeps import Sweep, sweep
from adrrpt_mip.study.analysis.tables import all_tables, paired
from adrrpt_mip.study.analysis.units import in_one_unit, says_nothing, twins
from adrrpt_mip.study.design.table_options import COLUMNS, PLAN_GAPS, SIMULATED_COSTS, TableOptions, table_options
from adrrpt_mip.study.folder import has_failed, read_record, read_simulated
from adrrpt_mip.study.text_formats import as_csv, as_latex, as_markdown, as_text
from instances.problem.files import FORMAT_VERSION, atomic_path, write_text
from instances.problem.validation import counted, listed, shown
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = {"md": as_markdown, "tex": as_latex}
_DEVIATIONS = ("dev_z", "dev_r")
_BOXES = ("time_s", "root_gap", *PLAN_GAPS, "primal_integral_s", *_DEVIATIONS)
_SWEPT = (*twins("cost"), "routes", "robots_used", "skipped", "time_s", "root_gap", *PLAN_GAPS)
_TRADE_OFFS = {
    f"{cost}-against-{share}": (share, cost) for cost in ("cost", "mean_cost") for share in ("in_window", "punctual")
}
_ALARM_COLUMNS = ["arm", "instance", "change", "seed", "alarm", "result_file"]
_PLOT_FORMATS = ("png", "pdf", "svg")
_MOST_BOXES = 60


class StudyResults:
    """The runs of a study, and the tables and plots that come of them. Printing it gives the summary.

    Attributes
    ----------
    name : str
    folder : pathlib.Path
    runs : pandas.DataFrame
        A row for each run, as in runs.csv.
    alarms : pandas.DataFrame
        A row for each run that contradicts a checked plan or a reference, and how. It should be empty.
    """

    def __init__(self, folder: Path, manifest: Mapping[str, Any], *, failed_is_pending: bool = False) -> None:
        def record(entry: Mapping[str, Any]) -> dict[str, Any] | None:
            found = read_record(folder / entry["result_file"])
            return None if found and failed_is_pending and has_failed(found) else found

        self.name: str = manifest["name"]
        self.folder = folder
        self.runs, traces = tidy(((entry, record(entry)) for entry in manifest["runs"]), manifest.get("references", ()))
        if any("simulation_file" in entry for entry in manifest["runs"]):
            files = [entry["simulation_file"] for entry in manifest["runs"]]
            self.runs = with_simulations(self.runs, files, lambda name: read_simulated(folder / name))
        self.alarms = self.runs.loc[self.runs["alarm"].notna(), _ALARM_COLUMNS]
        self._traces = dict(enumerate(traces))
        self._arms, self._pairs = manifest["arms"], manifest["pairs"]
        self._options = {name: TableOptions(**given) for name, given in manifest.get("tables", {}).items()}
        settings = dict.fromkeys(name for entry in manifest["runs"] for name in entry.get("settings", ()))
        self._settings = [name for name in settings if self.runs[column_of_setting(name)].nunique() > 1]
        self._compared = for_comparison(self.runs)

    @functools.cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that apply of "summary", "bounds", "tests", "deviations", "instances" and "reliability"."""
        return all_tables(self._compared, self._arms, self._pairs)

    def format_table(
        self,
        name: str = "summary",
        format: Literal["md", "tex"] = "md",
        *,
        columns: Sequence[str] | None = None,
        caption: str | None = None,
        bold: bool | Sequence[str] | None = None,
    ) -> str:
        """Return one of `tables` in Markdown or LaTeX, with its marks and notes.

        Parameters
        ----------
        columns, caption, bold
            The columns to print, in order; plain text for a caption; and whether the best values are bold, or in which
            columns. Each is by default as the study's key `tables` has it.
        """
        if name not in self.tables:
            raise InputError(f"name: this study has no table {shown(name)}, only {listed(self.tables) or 'none yet'}")
        if format not in _FORMATS:
            raise InputError(f"format: must be one of {listed(_FORMATS)}, not {shown(format)}")
        given = {"columns": columns, "caption": caption, "bold": bold}
        chosen = self._options.get(name, TableOptions())._asdict() | {k: v for k, v in given.items() if v is not None}
        return _FORMATS[format](*self._printed(name, table_options(name, **chosen)))

    def plot_profile(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the performance profile of the time to solve or, if fewer than two arms solve anything, of the cost."""
        from adrrpt_mip.report.style import axes
        from adrrpt_mip.study.analysis.plots import performance_profile

        return performance_profile(self._compared, self._arms, axes(ax, 8, 4.5))

    def plot_bounds(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each arm's mean cost and bound over time, against the best plan known."""
        from adrrpt_mip.report.style import axes
        from adrrpt_mip.study.analysis.plots import bounds_over_time

        return bounds_over_time(self._compared, self._traces, self._arms, axes(ax, 8, 4.5))

    def plot_boxes(self, measure: str = "time_s", ax: "Axes | None" = None) -> "Axes":
        """Draw a box for each arm of a numeric column of `runs`, or for each pair of arms of "dev_z" or "dev_r"."""
        from adrrpt_mip.report.style import axes
        from adrrpt_mip.study.analysis.plots import box_plot

        measure = in_one_unit(measure, self.runs)
        rows, labels = self._boxes(measure)
        return box_plot(rows, measure, labels, axes(ax, 8, _height(labels.nunique())))

    def plot_sweep(self, setting: str | None = None, measure: str = "cost", ax: "Axes | None" = None) -> "Axes":
        """Draw a line for each arm: the mean of a numeric column of `runs` against a setting that the study varies.

        The setting may be left out if there is only one. The measure "cost" is `cost_s` or, under money, `cost_cents`.
        """
        from adrrpt_mip.report.style import axes
        from adrrpt_mip.study.analysis.plots import sweep_plot

        if not self._settings:
            raise InputError("setting: this study varies none; give it a `sweep` or `changes`")
        setting = self._settings[0] if setting is None and len(self._settings) == 1 else setting
        if setting is None or setting not in self._settings:
            raise InputError(f"setting: must be one of {listed(self._settings)}, not {shown(setting)}")
        measure = in_one_unit(measure, self.runs)
        self._check_measure(measure, "solved")
        return sweep_plot(self._sweep(setting, measure), setting, measure, self._arms, axes(ax, 8, 4.5))

    def plot_reliability(self, measure: str = "in_window", cost: str = "cost", ax: "Axes | None" = None) -> "Axes":
        """Draw the mean cost against a simulated share, with a point for each arm and change.

        `measure` is "in_window", "punctual", "missed_connections", "late_returns", "flat_batteries" or "stranded".
        `cost` is the plan's own "cost", or the simulated "mean_cost" or "p95_cost".
        """
        from adrrpt_mip.report.style import axes
        from adrrpt_mip.study.analysis.plots import reliability_plot

        if "simulated" not in self.runs:
            raise InputError("this study simulates no plan; give it the key `simulate`")
        for name, given, known in (("measure", measure, SHARES), ("cost", cost, ("cost", *SIMULATED_COSTS))):
            if given not in known:
                raise InputError(f"{name}: must be one of {listed(known)}, not {shown(given)}")
        in_its_unit = in_one_unit("cost", self.runs).replace("cost", cost)
        settings = list(map(column_of_setting, self._settings))
        return reliability_plot(self._compared, measure, in_its_unit, settings, axes(ax, 8, 4.5))

    def write(self, plots: Iterable[str] = ("png", "pdf")) -> None:
        """Write runs.csv, tables/ and plots/ in the folder anew. `plots` are any of "png", "pdf" and "svg"."""
        if unknown := set(formats := list(plots)) - set(_PLOT_FORMATS):
            raise InputError(f"plots: {listed(unknown)} is none of {listed(_PLOT_FORMATS)}")
        write_text(self.folder / "runs.csv", as_csv(self.runs))
        _clear(self.folder / "tables", COLUMNS, ("csv", *_FORMATS))
        for name, table in self.tables.items():
            write_text(self.folder / f"tables/{name}.csv", as_csv(table))
            ready = self._printed(name)
            for suffix, formatted in _FORMATS.items():
                write_text(self.folder / f"tables/{name}.{suffix}", formatted(*ready))
        swept = (f"{measure}-by-*" for measure in _SWEPT)
        _clear(self.folder / "plots", ("profile", "bounds", *_BOXES, *swept, *_TRADE_OFFS), _PLOT_FORMATS)
        if formats and len(self._compared):
            for name, draw, entries in self._plots():
                self._save(name, draw, entries, formats)

    def _printed(self, name: str, options: TableOptions | None = None) -> Printed:
        options = options or self._options.get(name, TableOptions())
        return printed(name, self.tables[name], options, self.runs, self._compared)

    def _plots(self) -> Iterator[tuple[str, Callable[["Axes"], object], int]]:
        """Yield each plot that has something to show: its name, how to draw it, and the number of its labels."""
        yield "profile", self.plot_profile, len(self._arms)
        yield "bounds", self.plot_bounds, len(self._arms)
        solvable = self._compared[~self._compared["has_no_solution"]]
        plan_gap = next(name for name in PLAN_GAPS if solvable[name].notna().all())
        unused = {*PLAN_GAPS, *says_nothing(self._compared)} - {plan_gap}
        for measure in (name for name in _BOXES if name not in unused):
            rows, labels = self._boxes(measure)
            if rows[measure].nunique() > 1 and labels.nunique() <= _MOST_BOXES:
                yield measure, functools.partial(self.plot_boxes, measure), labels.nunique()
        if "simulated" in self.runs and self.runs["unit"].nunique() == 1:
            for name, (share, cost) in _TRADE_OFFS.items():
                if self._compared[share].nunique() > 1:
                    yield name, functools.partial(self.plot_reliability, share, cost), len(self._arms)
        for setting in self._settings:
            for measure in (name for name in _SWEPT if name not in unused):
                means = self._sweep(setting, measure).means
                if means.notna().any(axis=None) and (measure in twins("cost") or means.stack().round(4).nunique() > 1):
                    draw = functools.partial(self.plot_sweep, setting, measure)
                    yield f"{measure}-by-{setting}", draw, len(self._arms)

    def _sweep(self, setting: str, measure: str) -> Sweep:
        return sweep(self._compared, column_of_setting(setting), measure, list(map(column_of_setting, self._settings)))

    def _check_measure(self, measure: str, *others: str) -> None:
        if measure not in (known := [*self.runs.select_dtypes("number"), *others]):
            raise InputError(f"measure: {shown(measure)} is none of {listed(map(str, known), len(known))}")

    def _boxes(self, measure: str) -> tuple[pd.DataFrame, "pd.Series[str]"]:
        from adrrpt_mip.study.analysis.plots import names_for

        self._check_measure(measure, *_DEVIATIONS)
        rows = paired(self._compared, self._pairs) if measure in _DEVIATIONS else self._compared
        labels = rows["arm"].map(names_for(self._compared, measure)).astype(rows["arm"].dtype)
        if measure in _DEVIATIONS and len({arm for arm, _ in self._pairs}) < len(self._pairs):
            labels = labels + " against " + rows["against"]
        for column in ("group", "change"):
            if rows[column].nunique() > 1:
                labels = (rows[column] + ": " + labels).fillna(labels)
        return rows, labels

    def _save(self, name: str, draw: Callable[["Axes"], object], entries: int, formats: list[str]) -> None:
        from matplotlib.figure import Figure

        figure = Figure((8, max(4.5, _height(entries))), layout="constrained")
        draw(figure.subplots())
        for suffix in formats:
            with atomic_path(self.folder / f"plots/{name}.{suffix}") as draft:
                figure.savefig(draft, dpi=130, metadata={"Creator": f"adrrpt-plot, version {FORMAT_VERSION}"})
            figure.set_layout_engine("none")  # the first layout serves every format

    def __str__(self) -> str:
        parts = [printable(f"{self.name}: {counted(len(self.runs), 'run')} in {self.folder}")]
        notes: Iterable[str] = [*remarks.on_alarms(self.runs), *remarks.on_pending(self.runs)]
        if "summary" in self.tables:
            summary = self._printed("summary")
            parts.append(as_text(*summary))
            notes = summary.trimmings.notes
        if "reliability" in self.tables:
            reliability = self._printed("reliability")
            parts.append(as_text(*reliability))
            notes = dict.fromkeys([*notes, *reliability.trimmings.notes])
        parts.append("\n".join(map(printable, [*notes, *remarks.on_progress(self.runs)])))
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        alarms = f", alarms={len(self.alarms)}" if len(self.alarms) else ""
        return f"StudyResults(name={self.name!r}, folder={str(self.folder)!r}, runs={len(self.runs)}{alarms})"


def _height(rows: int) -> float:
    return 1.2 + 0.28 * rows


def _clear(folder: Path, names: Iterable[str], suffixes: Iterable[str]) -> None:
    """Remove our files of an earlier version of the study, and none of the user's."""
    folder.mkdir(exist_ok=True)
    for name in names:
        for suffix in suffixes:
            for path in folder.glob(f"{name}.{suffix}"):
                path.unlink(missing_ok=True)
