"""The columns of a study's tables, and the user's choice of how a table is to be printed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from adrrpt_mip.simulation.figures import SHARES
from instances.formats.toml_file import as_list, as_table, refuse_unknown_keys
from instances.problem.validation import listed, located, shown, suggestion
from instances.runtime.errors import InputError

RIVAL = "_against"
PLAN_GAPS = ("true_gap", "gap_to_best_bound", "gap_to_best_plan")
ROOT_GAPS = ("lp_gap", "cuts_gap", "root_gap")
LABELS = ("change", "class", "instance", "seed", "arm", "against", "measure")

SIMULATED_COSTS = ("mean_cost", "p95_cost")
SIMULATED = ("mean_cost_s", "mean_cost_cents", "p95_cost_s", "p95_cost_cents", *SHARES)

_RIVALS_GAPS = tuple(name + RIVAL for name in PLAN_GAPS)
_OF_THE_PLAN = ("cost_s", "cost_cents", "routes", "robots_used", "skipped")
_FIRST_COSTS = ("first_cost_s", "first_cost_cents")
_ALARMS = ("alarms", "alarms_against")
COLUMNS = {
    "summary": (
        *("change", "class", "arm", "runs", "solved", "failed", "time_s", "warm_start_s", "first_plan_s", "nodes"),
        *("root_gap", "gap", *PLAN_GAPS, "primal_integral_s", *_OF_THE_PLAN),
        *("plans", "roots", "optima", "borrowed_bounds", "alarms", "clock"),
    ),
    "bounds": (
        *("change", "class", "arm", "runs", "cut_short", *ROOT_GAPS, "bound_gap", "time_s"),
        *("roots", "optima", "borrowed_bounds", "alarms", "clock"),
    ),
    "tests": (
        *("change", "class", "arm", "against", "measure", "instances", "better", "worse", "p", "p_holm"),
        *("borrowed_bounds", *_ALARMS),
    ),
    "deviations": (
        *("change", "class", "arm", "against", "runs", *_FIRST_COSTS, "first_routes", *_OF_THE_PLAN, "destroys"),
        *("diversifications", *(name + RIVAL for name in _OF_THE_PLAN), "destroys_against", "dev_z", "dev_r"),
        *("dev_z_at_most_0", "dev_r_at_most_0", *PLAN_GAPS, *_RIVALS_GAPS, "optima", *_ALARMS),
    ),
    "instances": (
        *("change", "instance", "seed", "arm", "against", *_FIRST_COSTS, "cost_s_against", "cost_cents_against"),
        *("gap_against", "cost_s", "cost_cents"),
        *("dev_z", "gap_to_its_bound", *_RIVALS_GAPS, *PLAN_GAPS, "borrowed_bounds", *_ALARMS),
    ),
    "reliability": ("change", "class", "arm", "runs", *_OF_THE_PLAN, *SIMULATED, "plans", "alarms"),
}
# The columns that have a best value. Few nodes or routes are no merit in themselves, so they are bold only if named.
_BOLD = (
    *("solved", "time_s", "first_plan_s", *ROOT_GAPS, "bound_gap", "gap", *PLAN_GAPS, "primal_integral_s"),
    *("cost_s", "cost_cents"),
)
_BOLD_IF_NAMED = ("nodes", "routes", "robots_used", "warm_start_s")


class TableOptions(NamedTuple):
    """The columns to print, or None for all; a caption; and the columns whose best values are bold."""

    columns: tuple[str, ...] | None = None
    caption: str | None = None
    bold: tuple[str, ...] = ()


def read_table_options(tables: Mapping[str, Any]) -> dict[str, TableOptions]:
    """Return the options of each table that the study's key `tables` names."""
    refuse_unknown_keys(tables, COLUMNS)
    options = {}
    for name, given in tables.items():
        with located(name):
            refuse_unknown_keys(table := as_table(given), TableOptions._fields)
            options[name] = table_options(name, **table)
    return options


def table_options(name: str, columns: Any = None, caption: Any = None, bold: Any = False) -> TableOptions:
    """Return a table's options, checked. `bold` is a flag or a list of columns."""
    if caption is not None and not isinstance(caption, str):
        raise InputError(f"caption: must be text, not {shown(caption)}")
    if columns is not None:
        with located("columns"):
            if not (columns := _among(columns, COLUMNS[name])):
                raise InputError("must name at least one")
    with located("bold"):
        with_a_best = tuple(column for column in COLUMNS[name] if column in (*_BOLD, *_BOLD_IF_NAMED))
        if bold and not with_a_best:
            raise InputError("no column of this table has a best value")
        if isinstance(bold, bool):
            bold = [column for column in with_a_best if bold and column in _BOLD]
        return TableOptions(columns, caption, _among(bold, with_a_best))


def _among(given: Any, known: tuple[str, ...]) -> tuple[str, ...]:
    for name in (names := as_list(given)):
        if name not in known:
            hint = suggestion(name, known) or f"; choose from {listed(known, len(known))}"
            raise InputError(f"cannot take {shown(name)}{hint}")
    return tuple(dict.fromkeys(names))
