"""The record of the root's last LP with our cuts, which a result keeps as `statistics["root_lp"]`.

Of its cuts it keeps those that have a dual. They alone hold the LP at its value, and they are few.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from adrrpt_mip.results.fields import ResultFields
from adrrpt_mip.results.units import key_in

ROOT_LP = "root_lp"  # the topic in the statistics

# What a reader must know of an LP, by the word that the record has for it.
CAVEATS = {
    "unfinished": "the search stopped before its cuts ran out",
    "superseded": "the next LP had no solution, or none as cheap as the best plan",
    "relaxed": "it is on the relaxed network, whose legs may cost less than they do in truth",
    "modified": "it has the user's rows",
    "link-costs": "its routes have their costs over links, and not the timetable's",
    "unconverged": "it lacks routes that may lower its value, so that value is no bound",
    "restricted": "it leaves out routes that are in no plan cheaper than the best one",
}


class RootCut(NamedTuple):
    """One cut, with customers, depots and fleets by id. docs/bounds.md states each `inequality`.

    The fields from `robots` on are None where the inequality does not need them.
    """

    family: str
    inequality: str
    customers: Sequence[str]
    sense: Literal["<=", ">="]
    rhs: float
    dual: float
    robots: int | None = None
    fleet: str | None = None
    resource: str | None = None
    path: Sequence[str] | None = None
    memory: Sequence[str] | None = None
    terms: dict[str, float] | None = None
    weights: Sequence[int] | None = None
    denominator: int | None = None
    edges: Sequence[Sequence[str]] | None = None


class RootDual(NamedTuple):
    """The dual of a row that is no cut, or of a variable's bound."""

    kind: Literal["customer", "fleet", "moment", "row", "bound"]
    name: str
    rhs: float
    dual: float


class RootColumn(NamedTuple):
    """A route with a positive value. In a fleet that reloads, it holds a robot from `leaves_s` until `ready_s`.

    The robots of such a fleet are a column too, which has no customers.
    """

    fleet: str | None  # None for a skipped customer
    customers: Sequence[str]
    cost: float
    value: float
    leaves_s: int | None = None
    ready_s: int | None = None


class RootLp(NamedTuple):
    """An LP that was solved to its end.

    Attributes
    ----------
    value, bound
        Its optimal value, and the bound that its duals prove. They differ in `routes`, whose LP lacks most columns.
    caveats
        Keys of CAVEATS.
    columns
        None in an arc model, whose variables are in `statistics["root_solution"]`.
    """

    formulation: str
    value: float
    bound: float
    caveats: Sequence[str]
    cuts: Sequence[RootCut]
    duals: Sequence[RootDual]
    columns: Sequence[RootColumn] | None = None

    def as_data(self) -> dict[str, Any]:
        """Return it as a run's log holds it."""
        return {
            "formulation": self.formulation,
            "value_s": self.value,
            "bound_s": self.bound,
            "caveats": self.caveats,
            "cuts": [{key: value for key, value in cut._asdict().items() if value is not None} for cut in self.cuts],
            "duals": [dual._asdict() for dual in self.duals],
            "columns": None if self.columns is None else [_column_data(column) for column in self.columns],
        }


def _column_data(column: RootColumn) -> dict[str, Any]:
    data = {"fleet": column.fleet, "customers": column.customers, "cost_s": column.cost, "value": column.value}
    return data if column.leaves_s is None else data | {"leaves_s": column.leaves_s, "ready_s": column.ready_s}


def recorded_root(result: ResultFields) -> RootLp | None:
    """Return a result's record, or None if it has none. Another program's statistics may use the key otherwise."""

    def by_field(data: Any, *costs: str) -> dict[str, Any]:
        fields = dict(data)
        for name in costs:
            fields[name] = fields.pop(key_in(result.unit, name))
        return fields

    try:
        stored = by_field(result.statistics[ROOT_LP], "value", "bound")
        columns = stored.get("columns")
        return RootLp(**stored)._replace(
            value=float(stored["value"]),
            caveats=[str(caveat) for caveat in stored["caveats"]],
            cuts=[RootCut(**cut) for cut in stored["cuts"]],
            duals=[RootDual(**dual) for dual in stored["duals"]],
            columns=columns and [RootColumn(**by_field(column, "cost")) for column in columns],
        )
    except (KeyError, TypeError, ValueError):
        return None


def caveats_in_words(root: RootLp) -> list[str]:
    """Return a clause for each of an LP's caveats."""
    return [CAVEATS.get(caveat, caveat) for caveat in root.caveats]


def why_no_root(result: ResultFields) -> str:
    """Return why a result has no record of a root's LP."""
    if result.formulation is None:
        return "it solved no model"
    if result.stop_reason in (None, "running", "error"):
        return "its run had not ended, or ended with an error"
    if result.root_bounds:
        return "its model was presolved or closed without an LP, or its file is from a release that kept no such record"
    if result.stop_reason in ("proved", "gap"):
        source = f" by: {result.bound_source}" if result.bound_source else ""
        return f"before {result.formulation} had solved an LP, the search was closed{source}"
    return f"the run stopped ({result.stop_reason}) before {result.formulation} had solved an LP"
