"""The parameters that any SCIP model may get: its seed, its node limit and the user's own."""

from pyscipopt import SCIP_PARAMSETTING, Model

from adrrpt_mip.formulations.scip.model import Scip, new_scip
from adrrpt_mip.formulations.settings import ModelSettings
from instances.runtime.errors import InputError


def set_seed(scip: Model, seed: int) -> None:
    """Seed SCIP's random choices. Any whole number will do, though SCIP takes only small ones."""
    scip.setParam("randomization/randomseedshift", int(seed) % 2**30)


def set_node_limit(scip: Model, nodes: int | None) -> None:
    """End the search after so many branch-and-bound nodes, those before a restart included. None is no limit."""
    scip.setParam("limits/totalnodes", -1 if nodes is None else min(int(nodes), 2**62))


def set_users_parameters(scip: Scip, settings: ModelSettings) -> None:
    """Set `heuristics`, `verbose` and `scip_params`, and refuse a name or a value that SCIP does not take."""
    if not settings.heuristics:
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParam("branching/roundsbsol", False)  # strong branching would round its LPs
    scip.shows_log = settings.verbose
    for name, value in settings.scip_params.items():
        try:
            scip.setParam(name, value)
        except LookupError:
            raise InputError(f"scip_params: SCIP has no parameter {name!r}") from None
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"scip_params: {value!r} is no value for {name!r}") from None
    if "display/verblevel" in settings.scip_params and not settings.verbose:
        scip.hideOutput(False)


def check_users_parameters(settings: ModelSettings) -> None:
    """Refuse bad `scip_params` now, and not only when the first model is built."""
    if settings.scip_params:
        with new_scip() as scip:
            set_users_parameters(scip, settings)
