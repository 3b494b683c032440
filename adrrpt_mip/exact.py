"""An exact solve: pick a formulation, find a start, search."""

import dataclasses

from adrrpt_mip.formulations.auto import choose
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.primal import WarmStart
from adrrpt_mip.run import Run


def solve_exactly(run: Run, settings: ModelSettings, start: WarmStart) -> str:
    """Fill the run's ledger, and return what ended the search if neither a proof nor the budget did."""
    run.settings |= vars(settings)
    if settings.on_model is not None:
        run.given_plan = None  # the user's rows may forbid it
    if not (settings.as_printed and run.instance.customers) and run.settled_at_sight():
        return "proved"
    settings = _choose(run, settings)
    if settings.formulation != "routes":
        from adrrpt_mip.formulations.size import refuse_if_too_large

        refuse_if_too_large(run.network, settings.formulation, run.budget)
    start.find(repeatable=settings.node_limit is not None)
    if run.budget.spent():
        if settings.on_model is not None:
            run.ledger.drop_plan()
            run.ledger.notes.append("The run ended before on_model could say which plans it allows.")
    elif settings.formulation == "routes":
        from adrrpt_mip.formulations.routes import solve_routes

        solve_routes(run.network, settings, run.ledger)
    else:
        from adrrpt_mip.formulations.arcs import solve_arcs

        solve_arcs(run.network, settings, run.ledger)
    if settings.node_limit is not None and run.ledger.nodes >= settings.node_limit:
        return "node-limit"
    return "root" if settings.root_only else "finished"


def _choose(run: Run, settings: ModelSettings) -> ModelSettings:
    if settings.formulation == "auto":
        name, reason = choose(run.network, settings)
        run.facts["formulation_reason"] = reason
        settings = dataclasses.replace(settings, formulation=name)
    run.facts["formulation"] = settings.formulation
    return settings
