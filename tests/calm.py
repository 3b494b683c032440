"""Simulations in which nothing goes wrong but what a test names."""

import adrrpt_mip as ad
from instances.formats.toml_file import overlaid
from instances.problem.checker import check_plan

CALM = {
    **{kind: {"mean": 1, "spread": 0} for kind in ("walking", "service", "battery")},
    "modes": {"all": {"mean_delay_s": 0, "spread_s": 0, "most_early_s": 0, "cancelled": 0}},
}


def result_of(instance, *routes):
    cost = {"cost_cents" if instance.objective == "money" else "cost_s": check_plan(instance, routes)}
    return ad.Result(instance.name, instance.objective, "feasible", routes=routes, **cost)


def played(instance, result, days=1, seed=0, **trouble):
    return ad.simulate(instance, result, days=days, seed=seed, assumptions=overlaid(CALM, trouble))
