"""Where routes are long, `auto` lets the route model and the two-index model take turns, to find out which is better.

Long routes are slow to price and quick to cut, but the route model's bound is the stronger once it has one. No rule of
thumb tells which counts for more. So each gets a short turn, from the plan and the bound so far. The turns grow for as
long as the two-index model raises the bound, and otherwise the route model gets the rest of the time.
"""

import dataclasses
import itertools
from typing import Any

from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.runs.relaxed_search import SearchModel
from adrrpt_mip.runs.run import EndReason, Findings, ModelChoice
from instances.network.network import Network

FIRST_TURN_S = 2.0
_LONGER = 4  # each turn, than the same model's last


def racing(search: SearchModel, findings: Findings) -> SearchModel:
    """Return a search that takes turns.

    The result names the model of the last turn. It has the root and the statistics of that turn, and the nodes of that
    model's turns. `statistics["race"]` lists all the turns.
    """

    def race(network: Network, settings: ModelSettings, context: RunContext) -> EndReason:
        budget, bounds, log = context.budget, context.bounds, context.log
        turns: list[dict[str, Any]] = []
        of_neither_model = dict(log.statistics)

        def take_turn(formulation: str, seconds: float | None) -> EndReason:
            log.nodes, log.root_bounds = 0, {}
            if turns:
                earlier = ", ".join(f"{turn['time_s']:.0f} s of {turn['formulation']}" for turn in turns)
                reason = f"the routes are long, so it took turns with the other model, after {earlier}"
                findings.model = ModelChoice(formulation, reason)
                log.statistics = {**of_neither_model, "race": turns}
            part = budget.part(seconds)
            try:
                return search(
                    network, dataclasses.replace(settings, formulation=formulation), context._replace(budget=part)
                )
            finally:
                if turns:
                    log.root_bounds.pop("root", None)  # that is the run's bound, which may be the other model's
                figures = {"time_s": part.elapsed(), "nodes": log.nodes, "root_bounds": log.root_bounds}
                turns.append({"formulation": formulation, **figures})
                log.nodes = sum(turn["nodes"] for turn in turns if turn["formulation"] == formulation)
                if part.stop_reason not in (None, "time-limit"):
                    budget.halt(part.stop_reason or "error")

        for turn in itertools.count():
            for formulation in ("routes", "two-index"):
                bound_before = bounds.bound
                reason = take_turn(formulation, FIRST_TURN_S * _LONGER**turn)
                if bounds.closed or bounds.infeasible or budget.spent():
                    return reason
            if bounds.bound == bound_before:
                break
        return take_turn("routes", None)

    return race
