"""SCIP's parameters for the arc formulations."""

from pyscipopt import SCIP_PARAMSETTING, Model

from adrrpt_mip.formulations.arcs.model.multigraph import Multigraph
from adrrpt_mip.formulations.scip.parameters import set_node_limit, set_seed
from adrrpt_mip.formulations.settings import ModelSettings

_SAFETY = {
    # The handler's locks already rule out these reductions; this is a second defence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
}
_SPEED = {
    "separating/maxrounds": 3,
    "separating/poolfreq": 1,
    "separating/aggregation/freq": -1,
    "separating/rapidlearning/freq": -1,
    "separating/mcf/freq": -1,
    "conflict/enable": False,
    # Flow cuts are dense and so LPs are slow: drop slack rows early, and keep strong branching short.
    "lp/rowagelimit": 3,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 50,
    "branching/relpscost/maxlookahead": 4,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/sbiterofs": 5000,
}
_COST_NOISE = 4e-15  # of the largest cost: what doubles lose in a reduced cost, with some to spare
_MOST_TOLERANCE = 1e-3  # that SCIP allows


def allow_for_prices(scip: Model, graph: Multigraph) -> None:
    """Let the tolerance of reduced costs grow with the largest price, up to a thousandth of a unit of cost.

    SCIP's tolerance is absolute. Beside a cost of 1e11 no LP meets it, and SCIP would branch without LPs.
    """
    network = graph.network
    if network.rates.unit == "cent":
        largest = max(graph.objective.max(initial=0), network.nodes.skip_cost[network.skippable].max(initial=0))
        noise = min(_COST_NOISE * int(largest), _MOST_TOLERANCE)
        scip.setParam("numerics/dualfeastol", max(scip.getParam("numerics/dualfeastol"), noise))


def set_parameters(scip: Model, settings: ModelSettings) -> None:
    """Set ours. The user's follow once every plugin is in, so that they can name its parameters too."""
    if not settings.as_printed:
        # Presolve would substitute the edges away, and SCIP's heuristics cannot see the lazy rows.
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        if settings.formulation == "time-expanded":  # its LPs are too slow for any strong branching
            scip.setParam("branching/pscost/priority", 10**6)
    # SCIP's cuts wait until ours have run out, so that the bound with ours alone can be read.
    waiting = [name for name in scip.getParams() if name.startswith("separating/") and name.endswith("/delay")]
    scip.setParams(dict.fromkeys([*waiting, "constraints/linear/delaysepa"], True))
    scip.setParams({**_SAFETY, **_SPEED})
    set_seed(scip, settings.seed)
    # The printed model yields nothing but a bound, so asking for a bound solves it in full.
    set_node_limit(scip, 1 if settings.root_only and not settings.as_printed else settings.node_limit)
