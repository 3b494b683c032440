"""After a race, the result has the figures of the model that it names."""

from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.runs.race import racing
from adrrpt_mip.runs.run import Findings
from instances.runtime.budget import Budget


def test_the_figures_of_the_other_model_are_kept_apart():
    def search(_, settings, context):
        name, log = settings.formulation, context.log
        assert (log.nodes, log.root_bounds) == (0, {})
        log.nodes = {"routes": 3, "two-index": 500}[name]
        log.root_bounds["lp"] = {"routes": 90.0, "two-index": 40.0}[name]
        log.statistics[f"of {name}"] = {}
        return "finished"

    context, findings = RunContext.under(Budget()), Findings()
    context.log.statistics["heuristic"] = {}
    racing(search, findings)(None, ModelSettings(), context)
    log = context.log
    assert (findings.model.formulation, log.nodes, log.root_bounds) == ("routes", 6, {"lp": 90.0})
    assert set(log.statistics) == {"heuristic", "race", "of routes"}
    turns = [(turn["formulation"], turn["nodes"], turn["root_bounds"]["lp"]) for turn in log.statistics["race"]]
    assert turns == [("routes", 3, 90.0), ("two-index", 500, 40.0), ("routes", 3, 90.0)]
