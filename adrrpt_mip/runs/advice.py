"""What to change when a run has ended with no plan, and has not proved that there is none."""

import math

from adrrpt_mip.runs.run import Ending, EndReason, Run

OPENING = "To get a plan, "
_FIRST_SEARCH = 1.5  # the time to allow for a first plan, as a multiple of the time until the links are ready
_MORE_TIME = 5  # with no estimate, the time to allow as a multiple of the time used
_LEAST_LIMIT_S = 10.0
_ANOTHER_MODEL = "try another --formulation or --seed"


def advise(run: Run, ending: Ending) -> str | None:
    """Return a sentence that names the flag or the time that would help; None if the user stopped the run."""
    elapsed_s = run.context.budget.elapsed()
    if ending.reason == "interrupted":
        return None
    if ending.reason == "memory":
        return OPENING + _more_memory(run.options.memory_mb)
    if ending.reason == "time-limit" and run.findings.network is None:
        return OPENING + _time_for_links(elapsed_s, ending.links_more_s)
    return OPENING + ", or ".join(_stronger_search(run, ending.reason, elapsed_s)) + "."


def _more_memory(memory_mb: float | None) -> str:
    smaller = "or use an instance with fewer customers, lines or hours."
    if memory_mb is None:
        return f"give the process more memory than the machine, its container or ulimit now leaves it, {smaller}"
    return f"raise --memory-mb from {memory_mb:g}, to {max(500, 2 * memory_mb):g} or more, {smaller}"


def _more_time(elapsed_s: float) -> str:
    return f"allow more time, such as --time-limit {_round_up(max(_LEAST_LIMIT_S, _MORE_TIME * elapsed_s))}"


def _time_for_links(elapsed_s: float, links_more_s: float | None) -> str:
    if links_more_s is None:
        return f"{_more_time(elapsed_s)}: the run ended while it read and prepared the instance."
    limit = _round_up(_FIRST_SEARCH * (elapsed_s + links_more_s))
    return (
        f"try --time-limit {limit}, or more --threads: the run ended while it worked out the journeys between"
        f" customers, which needed about {_round_up(links_more_s)} s more."
    )


def _stronger_search(run: Run, reason: EndReason, elapsed_s: float) -> list[str]:
    is_exact, fleets = run.model_settings is not None, run.instance.fleet
    sole_heuristic = None if is_exact else run.findings.heuristic
    remedies = []
    if is_exact and run.findings.warm_start_method != "drp-plus":
        remedies.append("use --warm-start drp-plus")
    if run.model_settings is not None and not run.model_settings.heuristics:
        remedies.append("allow --heuristics")
    if sole_heuristic is not None and sole_heuristic.settings.method != "drp-plus":
        remedies.append("use --method drp-plus")
    if reason == "time-limit":
        remedies.append(_more_time(elapsed_s))
    elif reason == "node-limit":
        remedies.append("raise --node-limit")
    elif reason == "solver-error":
        remedies.append(_ANOTHER_MODEL)
    elif sole_heuristic is not None and sole_heuristic.settings.iterations is not None:
        remedies.append("raise --iterations")
    if any(fleet.count is not None for fleet in fleets):
        remedies.append("allow more robots" + (" with --robots" if len(fleets) == 1 else ""))
    few = [fleet for fleet in fleets if 0 < (fleet.count or 0) < len(run.instance.customers)]
    if any(fleet.turnaround_s is None for fleet in few):
        remedies.append("let robots reload by setting turnaround_s")
    elif any(fleet.turnaround_s for fleet in few):
        remedies.append("shorten turnaround_s")
    if not is_exact or reason == "root":
        remedies.append("run `solve`, which can also prove that there is none")
    return remedies or [_ANOTHER_MODEL]


def _round_up(seconds: float) -> int:
    """Round up to two significant digits, since these are estimates."""
    step = 10 ** max(0, math.floor(math.log10(max(seconds, 1))) - 1)
    return int(step * math.ceil(max(seconds, 1) / step))
