"""Handing the model to the user, and finding out what they did to it."""

import hashlib
from collections.abc import Callable

from pyscipopt import SCIP_STAGE, Model

from adrrpt_mip.formulations.arcs.arc_model import ArcModel
from adrrpt_mip.formulations.arcs.model.formulation import Formulation
from adrrpt_mip.formulations.scip.model_text import model_text
from instances.runtime.errors import InputError

_PLUGINS_THAT_CUT = ("separating/", "constraints/", "propagating/", "presolving/", "pricers/", "relaxing/")


def call_hook(hook: Callable[[ArcModel], object], built: Formulation) -> bool:
    """Call the hook. Return whether the model may since have lost or gained solutions."""
    scip = built.scip
    objective, content, parameters = _objective(scip), _content(scip), set(scip.getParams())
    hook(ArcModel(built))
    if scip.getStage() != SCIP_STAGE.PROBLEM:
        raise InputError("on_model: must leave the model unsolved")
    if _objective(scip) != objective:
        raise InputError("on_model: must leave the objective as it is, for costs and bounds are reported in its terms")
    # Each plugin brings parameters of its own.
    plugged_in = any(name.startswith(_PLUGINS_THAT_CUT) for name in set(scip.getParams()) - parameters)
    built.has_users_plugins = plugged_in
    return plugged_in or bool(built.user_separators) or _content(scip) != content


def _objective(scip: Model) -> tuple[object, ...]:
    costs = {variable.ptr(): cost for variable in scip.getVars() if (cost := variable.getObj())}
    return costs, scip.getObjectiveSense(), scip.getObjoffset()


def _content(scip: Model) -> tuple[bytes, float]:
    """Return a digest of every variable, bound and row."""
    return hashlib.sha256(model_text(scip, ".cip")).digest(), scip.getObjlimit()
