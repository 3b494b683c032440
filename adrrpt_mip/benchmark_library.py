"""The benchmark library as users see it: a table of its instances, and the best known result of each."""

import gzip
import json
from typing import TYPE_CHECKING, Any

from adrrpt_mip.results.file_reader import result_from
from adrrpt_mip.results.result import Result
from instances.library import BEST, LIBRARY, class_of, matching
from instances.library.references import entries
from instances.problem.validation import shown
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def library(pattern: str = "*") -> "DataFrame":
    """Return a row for each instance of the benchmark library. Its name serves wherever an instance's file does.

    The columns are `instance`, `class`, `customers`, `capacity`, `objective`, the `cost_s` and `routes` of the best
    known plan, the best proved `bound_s`, their `gap`, and whether the plan is `proved` optimal. Under money, the
    `unit` is "cent", `cost_s` and `bound_s` are empty, and `cost_cents` and `bound_cents` take their place.

    Parameters
    ----------
    pattern
        A name, or a glob such as "paper-q20-100-*".
    """
    import pandas as pd

    names = matching(pattern) if isinstance(pattern, str) else []
    if not names:
        raise InputError(f"no name in the library fits {shown(pattern)}; they look like 'paper-q20-100-1'")
    table = pd.DataFrame([_row(name) for name in names])
    with_blanks = [name for name in ("cost_s", "bound_s", "cost_cents", "bound_cents") if table[name].isna().any()]
    return table.astype(dict.fromkeys(with_blanks, "Int64"))


def best_known(name: str) -> Result:
    """Return the best known plan of a library instance, with the best proved bound.

    The two may come from different runs, so the result has no times or settings. It serves as a warm start.
    """
    if not isinstance(name, str) or name not in LIBRARY:
        raise InputError(f"the library has no instance {shown(name)}; `adrrpt library` lists their names")
    return result_from(json.loads(gzip.decompress((BEST / f"{name}.json.gz").read_bytes())))


def _row(name: str) -> dict[str, Any]:
    _, capacity, customers, _ = name.split("-")
    objective, routes, (cost, bound, proved) = entries()[name]
    in_seconds = objective != "money"
    return {
        "instance": name,
        "class": class_of(name),
        "customers": int(customers),
        "capacity": int(capacity.removeprefix("q")),
        "objective": objective,
        "cost_s": cost if in_seconds else None,
        "routes": routes,
        "bound_s": bound if in_seconds else None,
        "gap": (cost - bound) / cost,
        "proved": proved,
        "unit": "s" if in_seconds else "cent",
        "cost_cents": None if in_seconds else cost,
        "bound_cents": None if in_seconds else bound,
    }
