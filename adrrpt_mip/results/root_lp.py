"""The record of the root's last LP with our cuts, which a result keeps as `statistics["root_lp"]`.

Of its cuts it keeps those that have a dual. They alone hold the LP at its value, and they are few.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from adrrpt_mip.results.fields import ResultFields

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

    kind: Literal["customer", "fleet", "row", "bound"]
    name: str
    rhs: float
    dual: float


class RootColumn(NamedTuple):
    """A route with a positive value."""

    fleet: str | None  # None for a skipped customer
    customers: Sequence[str]
    cost_s: int
    value: float


class RootLp(NamedTuple):
    """An LP that was solved to its end.

    Attributes
    ----------
    value_s, bound_s
        Its optimal value, and the bound that its duals prove. They differ in `routes`, whose LP lacks most columns.
    caveats
        Keys of CAVEATS.
    columns
        None in an arc model, whose variables are in `statistics["root_solution"]`.
    """

    formulation: str
    value_s: float
    bound_s: float
    caveats: Sequence[str]
    cuts: Sequence[RootCut]
    duals: Sequence[RootDual]
    columns: Sequence[RootColumn] | None = None

    def as_data(self) -> dict[str, Any]:
        """Return it as the statistics hold it."""
        cuts = [{key: value for key, value in cut._asdict().items() if value is not None} for cut in self.cuts]
        columns = None if self.columns is None else [column._asdict() for column in self.columns]
        return {**self._asdict(), "cuts": cuts, "duals": [dual._asdict() for dual in self.duals], "columns": columns}


def recorded_root(result: ResultFields) -> RootLp | None:
    """Return a result's record, or None if it has none. Another program's statistics may use the key otherwise."""
    try:
        stored = RootLp(**result.statistics[ROOT_LP])
        return stored._replace(
            value_s=float(stored.value_s),
            caveats=[str(caveat) for caveat in stored.caveats],
            cuts=[RootCut(**cut) for cut in result.statistics[ROOT_LP]["cuts"]],
            duals=[RootDual(**dual) for dual in result.statistics[ROOT_LP]["duals"]],
            columns=stored.columns and [RootColumn(**column) for column in result.statistics[ROOT_LP]["columns"]],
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
