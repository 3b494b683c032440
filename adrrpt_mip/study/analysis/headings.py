"""The heading of each column of a study's tables, and the format of its numbers."""

from adrrpt_mip.study.design.table_options import RIVAL
from adrrpt_mip.study.text_formats import P_VALUE

_TEXT, _COUNT, _MEAN, _SECONDS, _SHARE = "", ",.0f", ",.1f", ",.2f", "z.2%"

_OWN = {
    **{name: (name.capitalize(), _TEXT) for name in ("change", "class", "instance", "arm", "against", "measure")},
    **{name: (name.capitalize(), _COUNT) for name in ("runs", "solved", "failed", "instances", "better", "worse")},
    "seed": ("Seed", "d"),
    "status": ("Status", _TEXT),
    "clock": ("Clock", _TEXT),
    "plans": ("With a plan", _COUNT),
    "roots": ("Root reached", _COUNT),
    "optima": ("Optimum known", _COUNT),
    "borrowed_bounds": ("Borrowed bounds", _COUNT),
    "alarms": ("Alarms", _COUNT),
    "cut_short": ("Cut short", _COUNT),
    "time_limit_s": ("Limit (s)", ",g"),
    "time_s": ("Time (s)", _SECONDS),
    "warm_start_s": ("of it warm start", _SECONDS),
    "first_plan_s": ("First plan (s)", _SECONDS),
    "nodes": ("Nodes", _MEAN),
    "lp_gap": ("LP gap", _SHARE),
    "cuts_gap": ("Gap with cuts", _SHARE),
    "root_gap": ("Root gap", _SHARE),
    "bound_gap": ("Last bound's gap", _SHARE),
    "gap": ("Final gap", _SHARE),
    "true_gap": ("True gap", _SHARE),
    "gap_to_best_bound": ("Gap to best bound", _SHARE),
    "gap_to_best_plan": ("Gap to best plan", _SHARE),
    "gap_to_its_bound": ("Gap to rival's bound", _SHARE),
    "primal_integral_s": ("Primal integral (s)", ",.3f"),
    "p": ("p", P_VALUE),
    "p_holm": ("p (Holm)", P_VALUE),
    "first_cost_s": ("First cost (s)", _COUNT),
    "first_routes": ("First routes", _MEAN),
    "cost_s": ("Cost (s)", _COUNT),
    "first_cost_cents": ("First cost (cents)", _COUNT),
    "cost_cents": ("Cost (cents)", _COUNT),
    "routes": ("Routes", _MEAN),
    "robots_used": ("Robots", _MEAN),
    "skipped": ("Skipped", _MEAN),
    "mean_cost_s": ("Simulated cost (s)", _COUNT),
    "mean_cost_cents": ("Simulated cost (cents)", _COUNT),
    "p95_cost_s": ("Its 95% quantile (s)", _COUNT),
    "p95_cost_cents": ("Its 95% quantile (cents)", _COUNT),
    "in_window": ("Deliveries in window", ".1%"),
    "punctual": ("Punctual deliveries", ".1%"),
    "missed_connections": ("Connections missed", ".1%"),
    "late_returns": ("Routes back late", ".1%"),
    "flat_batteries": ("Routes run flat", ".1%"),
    "stranded": ("Routes stranded", ".1%"),
    "destroys": ("Destroys", _COUNT),
    "diversifications": ("Diversifications", _MEAN),
    "dev_z": ("DEV z", _SHARE),
    "dev_r": ("DEV R", _SHARE),
    "dev_z_at_most_0": ("DEV z at most 0", ".0%"),
    "dev_r_at_most_0": ("DEV R at most 0", ".0%"),
}
HEADINGS = _OWN | {name + RIVAL: (f"Rival's {heading.lower()}", form) for name, (heading, form) in _OWN.items()}

CLOCK_NAMES = {"wall": "wall", "cpu": "CPU", "mixed": "wall or CPU"}
TIMES = ("time_s", "warm_start_s", "first_plan_s", "primal_integral_s")
TO_THE_BEST_PLAN = ("lp_gap", "cuts_gap", "root_gap", "bound_gap", "primal_integral_s")


def headings_for(clock: str, *, proved: bool) -> dict[str, tuple[str, str]]:
    """Return the headings for runs on this clock. Unless every optimum is `proved`, gaps say what they are to."""
    headings = dict(HEADINGS)
    for name in () if proved else TO_THE_BEST_PLAN:
        heading, form = headings[name]
        measure, bracket, unit = heading.partition(" (")
        headings[name] = (f"{measure} to best plan{bracket}{unit}", form)
    for name in TIMES:
        heading, form = headings[name]
        headings[name] = (heading.replace("(s)", f"({CLOCK_NAMES[clock]}\N{NO-BREAK SPACE}s)"), form)
    return headings
