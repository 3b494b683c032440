"""The steps of `export`: solve a root for its cuts if they are asked for, and write the model.

The root is solved here and not taken from a result. It then has the exact network and no row of the user's, so every
cut in the file is one that all plans keep.
"""

import dataclasses
import itertools
from collections.abc import Collection
from pathlib import Path
from typing import Any

from adrrpt_mip.formulations.arcs.export import export_arcs
from adrrpt_mip.formulations.arcs.size import refuse_if_too_large
from adrrpt_mip.formulations.arcs.solve import solve_arcs
from adrrpt_mip.formulations.routes.master.export import export_master
from adrrpt_mip.formulations.routes.size import too_large
from adrrpt_mip.formulations.routes.solve import solve_routes
from adrrpt_mip.formulations.scip.failures import SolverError, solver_errors
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS, CUT_FAMILIES, ModelSettings
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.results.root_lp import CAVEATS, ROOT_LP
from instances.network.network import Network
from instances.problem.cost_model import Rates
from instances.problem.validation import counted, listed
from instances.runtime.budget import Budget
from instances.runtime.errors import InputError


def root_settings(formulation: str, cuts: bool | Collection[str]) -> ModelSettings | None:
    """Return the settings of the root whose cuts are wanted, or None if none are. Refuses bad arguments."""
    families = CUT_FAMILIES if isinstance(cuts, bool) else cuts
    settings = ModelSettings(formulation=_named(formulation), root_only=True, cuts=families)
    if cuts is False and formulation == "routes":
        raise InputError(
            f"formulation: routes makes its columns as it goes; export {' or '.join(ARC_FORMULATIONS)}, "
            "or ask for cuts to get the root's last LP"
        )
    return None if cuts is False else settings


def export_model(
    network: Network, formulation: str, path: Path, objective: str, root: ModelSettings | None, time_limit: float | None
) -> list[str]:
    """Write the file, and return the sentences on what it holds and lacks."""
    name = _named(formulation)
    if name != "routes":
        _refuse_reloading(network, name)
        refuse_if_too_large(network, name, Budget(), routes_will_do=False)
    elif reason := too_large(network, Budget()):
        raise InputError(f"formulation routes: {reason}")
    if root is None:
        return export_arcs(network, name, path, objective)
    log = _solve_root(network, root, Budget(time_limit)).log
    sentences = _describe(log.statistics[ROOT_LP], network.rates)
    if name == "routes":
        return export_master(network, log.root_rows, path, objective, sentences)
    return export_arcs(network, name, path, objective, log.root_rows, sentences)


def _refuse_reloading(network: Network, formulation: str) -> None:
    if fleets := [fleet.id for fleet in itertools.compress(network.instance.fleet, network.fleets.reloads)]:
        raise InputError(
            f"formulation {formulation} gives each robot one route, and so cannot keep the turnaround_s of fleet"
            f" {listed(fleets)}; export routes with cuts, or take the turnaround out"
        )


def _named(formulation: str) -> str:
    return "two-index" if formulation == "auto" else formulation


def _solve_root(network: Network, settings: ModelSettings, budget: Budget) -> RunContext:
    """Return the context of a root that has solved an LP."""
    if not network.n_customers:
        raise InputError("cuts: the instance has no customers, and so no cuts")
    context = RunContext.under(budget, rates=network.rates)
    try:
        with solver_errors():
            (solve_routes if settings.formulation == "routes" else solve_arcs)(network, settings, context)
    except SolverError as error:
        raise InputError(f"cuts: a solver gave up on the root ({error}); export without cuts") from error
    if ROOT_LP in context.log.statistics:
        return context
    if context.bounds.infeasible:
        raise InputError("cuts: the instance is infeasible, and its root has no LP with a value; export without cuts")
    if context.bounds.closed and settings.relaxation:  # the relaxation left the model itself nothing to do
        return _solve_root(network, dataclasses.replace(settings, relaxation=False), budget)
    limit = "memory" if budget.stop_reason == "memory" else "time"
    raise InputError(f"cuts: the {limit} ran out before {settings.formulation} had solved an LP; allow more")


def _describe(root: dict[str, Any], rates: Rates) -> list[str]:
    def worded(value: float) -> str:
        return f"{value:.6f}" + ("" if rates.unit == "s" else f" ({rates.unrounded(value):.6f} cents)")

    if root["formulation"] == "routes":
        holds = f"The file holds the root's last LP, of value {worded(root['value_s'])}."
        holds += f" Pricing has proved {worded(root['bound_s'])} from its duals."
    else:
        holds = f"The file holds {counted(len(root['cuts']), 'cut')} of the root."
        holds += f" Its LP relaxation has the value {worded(root['value_s'])}."
    return [holds, *(f"Of that LP: {CAVEATS[caveat]}." for caveat in root["caveats"])]
