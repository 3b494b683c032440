"""Where a run turns to the search in parts. No other run pays for loading it."""

from collections.abc import Collection

from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.runs.run import EndReason, HeuristicChoice, Run

MOST_FOR_THE_WHOLE = 2000  # customers. Up to here the whole network is quick to build, and routes may be priced on it


def heuristic_before_links(run: Run, heuristic: HeuristicChoice) -> EndReason | None:
    """Search a large instance in parts. Return None if the run must go on with the whole network."""
    if not _suits_parts(run, heuristic):
        return None
    from adrrpt_mip.runs.in_parts import search_in_parts

    return search_in_parts(run, heuristic)


def solve_before_links(
    run: Run, settings: ModelSettings, warm_start: HeuristicChoice | None, named_cuts: Collection[str]
) -> EndReason | None:
    """The same for an exact solve. A formulation that is named, and a user's rows, need the whole network."""
    is_left_to_us = settings.formulation == "auto" and settings.on_model is None
    if warm_start is None or not (is_left_to_us and _suits_parts(run, warm_start)):
        return None
    from adrrpt_mip.runs.large_solve import solve_in_parts

    return solve_in_parts(run, settings, warm_start, named_cuts)


def _suits_parts(run: Run, heuristic: HeuristicChoice) -> bool:
    """The paper's methods, its SI and a user's destroy operator are all defined on the whole instance."""
    settings = heuristic.settings
    is_plain_drp_plus = (settings.method, settings.initial, settings.destroy) == ("drp-plus", "ci", None)
    is_large = len(run.instance.customers) > MOST_FOR_THE_WHOLE
    if not (is_plain_drp_plus and is_large):
        return False
    # A robot that reloads stays in one part, so the parts can share neither a count nor the days of a user's start.
    parts_are_independent = heuristic.start is None and all(fleet.count is None for fleet in run.instance.fleet)
    return parts_are_independent or not run.reloading_fleets
