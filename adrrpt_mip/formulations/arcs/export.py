"""Writing an arc formulation as a file for another solver."""

import json
import re
from pathlib import Path

from pyscipopt import Model

from adrrpt_mip.formulations.arcs.hook import call_hook
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.arcs.printed import PrintedModel
from adrrpt_mip.formulations.arcs.size import refuse_if_too_large
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.model_text import model_text
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS, ModelSettings
from instances.network.network import Network
from instances.problem.files import atomic_path
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_LONGEST_COMMENT = 200  # some readers refuse long lines
# An extension of MPS that GLPK refuses. Without it a model is minimised anyway.
_OBJECTIVE_SENSE = re.compile(rb"^OBJSENSE\s+MIN\s*\n", re.MULTILINE)


def export_model(network: Network, settings: ModelSettings, path: Path, objective: str) -> list[str]:
    """Write a model, without its lazy rows, as .lp or .mps. Return the sentences that say which rows those are.

    `objective` is only the name that the file's title gives to the network's rates.
    """
    if path.suffix not in _COMMENT_MARKS:
        raise InputError(f"{path}: a model is written as .lp or .mps")
    if settings.formulation == "routes":
        raise InputError(f"formulation: routes makes its columns as it goes; export {' or '.join(ARC_FORMULATIONS)}")
    budget = Budget()
    name = "two-index" if settings.formulation == "auto" else settings.formulation
    lazy = ["Lazy, and so not in the file: (7), the connectivity and capacity rows over sets of customers."]
    with new_scip() as scip:
        if settings.as_printed:
            name = "time-expanded as printed"
            PrintedModel(scip, network, budget)
        else:
            refuse_if_too_large(network, name, budget, routes_will_do=False)
            built = Formulation(scip, name, Multigraph(network, budget), budget)
            if settings.on_model is not None:
                call_hook(settings.on_model, built)
            lazy += _other_lazy_rows(built)
        lazy.append("The file's optimum is therefore a lower bound, and its solution need not be a plan.")
        title = f"adrrpt-model version 1: {name}, objective {objective} in seconds"
        legend = [f"node {node} is {json.dumps(place)}" for node, place in enumerate(network.node_ids)]
        legend += [f"fleet {number} is {json.dumps(fleet.id)}" for number, fleet in enumerate(network.instance.fleet)]
        _fill_empty_sums(scip)
        rows = _OBJECTIVE_SENSE.sub(b"", model_text(scip, path.suffix), count=1)
    mark = _COMMENT_MARKS[path.suffix]
    header = "".join(f"{mark} {line[:_LONGEST_COMMENT]}\n" for line in (title, *lazy, *legend))
    with atomic_path(path) as unfinished:
        unfinished.write_bytes(header.encode() + rows)
    return lazy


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


def _other_lazy_rows(built: Formulation) -> list[str]:
    lazy = []
    if built.robot_layer is None:
        lazy.append("Also lazy: (5) and (6), each robot's range and capacity.")
    if not built.graph.network.links_are_exact:
        lazy.append("Also lazy: the rows that forbid an order of legs that the timetable rules out, or set its charge.")
    if built.graph.network.has_windows and not (built.timed_layer and built.timed_layer.has_time_rows):
        lazy.append("Also lazy: the time windows. Legs that they rule out are dropped, but routes may miss them.")
    return lazy + [f"Also lazy: the rows of the separator {name!r}." for name in built.user_separators]
