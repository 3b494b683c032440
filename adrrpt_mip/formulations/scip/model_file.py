"""Writing a SCIP model as a file that other solvers read, below some lines of comment."""

import json
import re
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from pyscipopt import Model

from adrrpt_mip.formulations.scip.model_text import model_text
from instances.network.network import Network
from instances.problem.cost_model import PARTS_A_CENT, Rates
from instances.problem.files import atomic_path
from instances.runtime.errors import InputError

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_LONGEST_COMMENT = 200  # some readers refuse long lines
# An extension of MPS that GLPK refuses. Without it a model is minimised anyway.
_OBJECTIVE_SENSE = re.compile(rb"^OBJSENSE\s+MIN\s*\n", re.MULTILINE)


def refuse_other_formats(path: Path) -> None:
    """Raise InputError unless the suffix is .lp or .mps."""
    if path.suffix not in _COMMENT_MARKS:
        raise InputError(f"{path}: a model is written as .lp or .mps")


def title(model: str, objective: str, rates: Rates) -> str:
    """Return a file's first line."""
    return f"adrrpt-model version 1: {model}, objective {objective} in {_unit(rates)}"


def of_the_unit(rates: Rates) -> list[str]:
    """Return a sentence on the objective's unit, unless that is the second."""
    if rates.unit == "s":
        return []
    return [f"The objective is in {_unit(rates)}. A plan's cost is its value in cents, rounded up."]


def _unit(rates: Rates) -> str:
    if rates.unit == "s":
        return "seconds"
    cents = Fraction(rates.parts_a_unit, PARTS_A_CENT)
    return "cents" if cents == 1 else f"units of {cents} {'cent' if cents < 1 else 'cents'}"


def legend(network: Network) -> list[str]:
    """Return the lines that give the id of each node and fleet."""
    nodes = [f"node {node} is {json.dumps(place)}" for node, place in enumerate(network.node_ids)]
    return nodes + [f"fleet {number} is {json.dumps(fleet.id)}" for number, fleet in enumerate(network.instance.fleet)]


def write_model(scip: Model, path: Path, comments: Iterable[str]) -> None:
    """Write the file, which appears whole or not at all."""
    _fill_empty_sums(scip)
    rows = _OBJECTIVE_SENSE.sub(b"", model_text(scip, path.suffix), count=1)
    mark = _COMMENT_MARKS[path.suffix]
    header = "".join(f"{mark} {line[:_LONGEST_COMMENT]}\n" for line in comments)
    with atomic_path(path) as unfinished:
        unfinished.write_bytes(header.encode() + rows)


def _fill_empty_sums(scip: Model) -> None:
    """The LP format needs a row, and a variable in each sum. Where one is missing, add a variable that is always 0.

    That happens if nobody needs serving, or if no arc reaches some customer.
    """
    empty_rows = [row for row in scip.getConss() if row.isLinear() and not scip.getConsNVars(row)]
    if empty_rows or not scip.getNConss() or not any(variable.getObj() for variable in scip.getVars()):
        zero = scip.addVar("zero", ub=0, obj=1)
        scip.addCons(zero <= 0, "zero")
        for row in empty_rows:
            scip.addCoefLinear(row, zero, 1)
