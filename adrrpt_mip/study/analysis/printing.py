"""A table as it is printed: its choice of columns, its headings, its best values, its marks and its notes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from adrrpt_mip.simulation.assumptions import NOT_MEASURED
from adrrpt_mip.study.analysis import remarks
from adrrpt_mip.study.analysis.headings import TIMES, TO_THE_BEST_PLAN, headings_for
from adrrpt_mip.study.analysis.tables import MIXED, clock_of
from adrrpt_mip.study.analysis.units import twins
from adrrpt_mip.study.design.table_options import LABELS, PLAN_GAPS, RIVAL, ROOT_GAPS, TableOptions
from adrrpt_mip.study.text_formats import DAGGER, Headings, Place, Trimmings

# The figures that rest on a run's last bound.
_OF_THE_LAST_BOUND = ("solved", "time_s", "gap", "bound_gap", "gap_against", "gap_to_its_bound", "measure")
# Each count of what figures rest on, and those figures. It is printed wherever it falls short of the runs.
_COUNTS_FOR = {
    "plans": (*twins("cost"), "routes", "robots_used", "skipped"),
    "roots": ROOT_GAPS,
    "optima": (*TO_THE_BEST_PLAN, *PLAN_GAPS, *(name + RIVAL for name in PLAN_GAPS)),
}
_ON_REQUEST = (*_COUNTS_FOR, "borrowed_bounds", "alarms", "alarms_against", "clock")
_SCOPE = ["change", "class"]


class Printed(NamedTuple):
    """The arguments of `as_markdown`, `as_latex` and `as_text`."""

    table: pd.DataFrame
    headings: Headings
    trimmings: Trimmings


def printed(
    name: str, table: pd.DataFrame, options: TableOptions, runs: pd.DataFrame, compared: pd.DataFrame
) -> Printed:
    """Return a table made ready for print. No choice of columns removes a mark, a note or a count that it needs."""
    compared = compared[compared["arm"].isin({*table["arm"], *table.get("against", ())})]
    clock = clock_of(compared)
    headings = headings_for(clock, proved=bool(compared["optimum_known"].all()))
    columns = _columns(table, options.columns, clock)
    if "time_s" not in columns:  # whose part it is otherwise called
        headings["warm_start_s"] = (headings["time_s"][0].replace("Time", "Warm start"), headings["time_s"][1])
    marks = dict(_marks(table, columns))
    in_bold = [each for chosen in options.bold for each in _in_its_units(table, chosen) if each in columns]
    bold = set(_best(table, in_bold, headings, marks, compared))
    grouped_by = [each for each in _SCOPE if each in columns and "instance" not in table]
    notes = [*remarks.on_alarms(runs), *_notes(name, table, columns, marks, compared), *remarks.on_arms(compared)]
    notes += [*remarks.on_clocks(compared), *remarks.on_pending(runs)]
    trimmings = Trimmings(name, options.caption, notes, bold, marks, grouped_by)
    return Printed(table.reindex(columns=columns), headings, trimmings)


def _columns(table: pd.DataFrame, chosen: Sequence[str] | None, clock: str) -> list[str]:
    always = ("arm", "against", *(("class", "instance", "measure") if chosen is None else ()))
    labels = [name for name in table if name in LABELS and (name in always or table[name].nunique() > 1)]
    if chosen is None:
        chosen = [_as_true_gap(str(name)) for name in table if name not in (*LABELS, *_ON_REQUEST)]
    columns = [str(name) for name in labels if name not in chosen]
    for name in chosen:
        columns += (
            _plan_gaps(table, name.removeprefix("true_gap"))
            if name.startswith("true_gap")
            else _in_its_units(table, name)
        )
    for count, figures_counted in _COUNTS_FOR.items():
        if count in table and not set(columns).isdisjoint(figures_counted):
            falls_short = (table[count] < table["runs"]).any()
            if falls_short and (count != "optima" or table[count].any()):
                columns += ["runs", count]
    if clock == MIXED and not set(columns).isdisjoint(TIMES):
        columns.append("clock")
    return list(dict.fromkeys(columns))


def _in_its_units(table: pd.DataFrame, name: str) -> list[str]:
    """A chosen cost in seconds brings its twin in cents, so that one choice of columns serves every objective."""
    in_cents = name.replace("cost_s", "cost_cents")
    return [each for each in (name, in_cents) if each in table] or [name]


def _as_true_gap(name: str) -> str:
    """Among the chosen columns, `true_gap` stands for the best that can be said of a plan's gap."""
    measure = name.removesuffix(RIVAL)
    return name.replace(measure, "true_gap") if measure in PLAN_GAPS else name


def _plan_gaps(table: pd.DataFrame, side: str) -> list[str]:
    """Return the true gap if any row has it and, while rows are left without a gap, the next best in turn."""
    columns = []
    for name in (name + side for name in PLAN_GAPS if name + side in table):
        columns.append(name)
        if table[name].count() == table.get("gap_to_best_plan" + side, table[name]).count():
            break
    return columns


def _marks(table: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[Place, str]]:
    for count, name in (("alarms", "arm"), ("alarms_against", "against")):
        for row in table.index[table[count] > 0] if count in table else ():
            yield (row, name), " (!)"
    for row in table.index[table["borrowed_bounds"] > 0] if "borrowed_bounds" in table else ():
        for name in set(columns) & set(_OF_THE_LAST_BOUND) & set(table):
            if pd.notna(table.at[row, name]) and (name != "solved" or table.at[row, name]):
                yield (row, name), DAGGER


def _best(
    table: pd.DataFrame, columns: Sequence[str], headings: Headings, marks: dict[Place, str], compared: pd.DataFrame
) -> Iterator[Place]:
    """Yield the cells that print as the best of their rivals.

    An arm with an alarm does not compete. A marked figure is never bold, but neither is one that it beats.
    """

    def competes(row: int, name: str) -> bool:
        arm = (row, "against" if name.endswith(RIVAL) else "arm")
        return arm not in marks and bool(pd.notna(table[name][row]))

    problems = compared.groupby(["instance", "change"])[["objective", "robots"]].nunique(dropna=False)
    unlike = {
        *(TIMES if clock_of(compared) == MIXED else ()),
        *(twins("cost") if problems.gt(1).any(axis=None) else ()),
    }
    for name in (name for name in columns if name in table and name not in unlike):
        form = headings[name][1]
        for rivals in (rivals for rivals in _rivals(table, name) if len(rivals) > 1):
            values = {(row, column): table[column][row] for row, column in rivals if competes(row, column)}
            # Where no arm solves anything, their times are only those of the limit.
            none_solved = "solved" in table and all(table["solved"].fillna(1)[row] == 0 for row, _ in values)
            if values and not (none_solved and name in ("solved", "time_s")):
                best = max(values.values()) if name == "solved" else min(values.values())
                tied = (place for place, value in values.items() if format(value, form) == format(best, form))
                yield from (place for place in tied if place not in marks)


def _rivals(table: pd.DataFrame, name: str) -> Iterator[list[Place]]:
    """Yield the sets of cells that compete: an arm's and its rival's in a row, or the arms' within a class."""
    if "against" in table:
        yield from ([(row, name), (row, name + RIVAL)] for row in table.index if name + RIVAL in table)
        return
    if name == "time_s" and "solved" in table:  # a heuristic stops when it is told to, which is no merit
        table = table[table["solved"].notna()]
    for _, scope in table.groupby(_SCOPE, sort=False):
        yield [(row, name) for row in scope.index]


def _notes(
    name: str, table: pd.DataFrame, columns: Sequence[str], marks: dict[Place, str], compared: pd.DataFrame
) -> Iterator[str]:
    if DAGGER in marks.values():
        sources = ", ".join(compared.loc[compared["borrowed_bound"], "bound_source"].unique())
        yield f"{DAGGER} In some runs the last bound is not the named model's own. It came from: {sources}."
    roots = [each for each in ROOT_GAPS if each in columns]
    if "roots" in table and table.loc[table["roots"].notna(), roots].isna().any(axis=None):
        yield "A gap at the root is blank unless the named model reached that bound in every run."
    costs = table.reindex(columns=[each for each in twins("cost") if each in columns])
    if name == "summary" and len(costs.columns) and costs.isna().all(axis=1).any() and compared["cost"].isna().any():
        yield "A cost is blank unless the arm has a plan wherever any arm has one."
    if name == "deviations" and compared["cost"].isna().any():
        yield "A row leaves out the runs in which either of its arms has no plan."
    if not set(columns).isdisjoint(_COUNTS_FOR["optima"]):
        yield from remarks.on_references(compared)
    if name == "reliability":
        yield "Each figure is a mean over plans, and is blank unless every run has a plan that was simulated."
        yield f"Cost is the plan's own. Couriers' deliveries are in no share. {NOT_MEASURED}"
    if name == "tests":
        if clock_of(compared) != MIXED:
            yield f"Times are {'CPU' if clock_of(compared) == 'cpu' else 'wall'} time."
        if not compared["optimum_known"].all():
            yield "Root gaps and primal integrals are to the best known plan."
        if (compared["has_root"] & compared["root_gap"].isna()).any():
            yield "Root gaps are tested only on the instances where both models reached their root in every run."
