"""Writing an arc formulation as a file for another solver."""

from collections.abc import Sequence
from pathlib import Path

from pyscipopt import Expr, ExprCons

from adrrpt_mip.formulations.arcs.lazy.cut import Cut
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.scip.model import new_scip
from adrrpt_mip.formulations.scip.model_file import legend, of_the_unit, title, write_model
from instances.network.network import Network
from instances.runtime.budget import Budget


def export_arcs(
    network: Network, name: str, path: Path, objective: str, cuts: Sequence[Cut] = (), of_the_cuts: Sequence[str] = ()
) -> list[str]:
    """Write a model with some cuts and no other lazy rows. Return the sentences that say which rows those are.

    Parameters
    ----------
    objective
        Only the name that the file's title gives to the network's rates.
    cuts, of_the_cuts
        Cuts that were found over the same network, and the sentences on them.
    """
    budget = Budget()
    but = " but for those cuts" if cuts else ""
    lazy = [f"Lazy, and so not in the file{but}: (7), the connectivity and capacity rows over sets of customers."]
    with new_scip() as scip:
        built = Formulation(scip, name, Multigraph(network, budget), budget)
        _add_cuts(built, cuts)
        sentences = [*of_the_cuts, *of_the_unit(network.rates), *lazy, *_other_lazy_rows(built)]
        sentences.append("The file's optimum is therefore a lower bound, and its solution need not be a plan.")
        write_model(scip, path, [title(name, objective, network.rates), *sentences, *legend(network)])
    return sentences


def _add_cuts(built: Formulation, cuts: Sequence[Cut]) -> None:
    scip, variables = built.scip, built.fleet_layer.variables
    for number, cut in enumerate(cuts):
        name = f"cut_{number}_{cut.meaning.inequality.replace('-', '_')}"
        row = scip.addCons(ExprCons(Expr(), None, float(cut.most)), name)
        for variable, coefficient in zip(variables[cut.positions], cut.coefficients.tolist(), strict=True):
            scip.addCoefLinear(row, variable, coefficient)


def _other_lazy_rows(built: Formulation) -> list[str]:
    lazy = []
    if built.robot_layer is None:
        lazy.append("Also lazy: (5) and (6), each robot's range and capacity.")
    if not built.graph.network.links_are_exact:
        lazy.append("Also lazy: the rows that forbid an order of legs that the timetable rules out, or set its charge.")
    if built.graph.network.has_windows and not (built.timed_layer and built.timed_layer.has_time_rows):
        lazy.append("Also lazy: the time windows. Legs that they rule out are dropped, but routes may miss them.")
    return lazy
