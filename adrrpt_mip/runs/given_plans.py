"""The user's plan within a run. It is read before any time is spent, and becomes the incumbent once there are links.

Between those two moments it is the run's fallback, provided that it came with steps and the checker passes them. A run
that ends in between returns it as it is. Only this file sets or clears the fallback.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from adrrpt_mip.runs.run import Run
from adrrpt_mip.runs.run_networks import RunNetworks
from adrrpt_mip.runs.starts import Start, plan_of, read_start, skippable_ids
from instances.network.plans import Plan
from instances.problem.validation import counted, listed, shown
from instances.runtime.errors import BrokenRuleError, InputError


def read_argument(run: Run, argument: str, value: Any, names: Sequence[str]) -> Start:
    """Read the plan in an argument that could also have been one of `names`."""
    if isinstance(value, str) and not os.path.exists(value):
        raise InputError(f"{argument}: {shown(value)} is neither a file nor one of {listed(names)}")
    return read_given_plan(run, value, "the given plan")


def read_given_plan(run: Run, value: Any, label: str) -> Start:
    """Read a plan in any of its forms. `label` is what messages call it, unless it is a file."""
    start = read_start(value, run.checker, label, skippable_ids(run.instance, run.objective), run.instance.depots)
    if start.left_out:
        whom = f"{counted(len(start.left_out), 'customer')} whom it leaves out"
        run.context.log.notes.append(f"In {start.label}, a courier takes {whom}: {listed(start.left_out)}.")
    if not (start.timed_routes or (start.skipped and not start.orders)):
        return start
    try:
        checked = run.plans.of_the_user(start.timed_routes, start.skipped)
    except BrokenRuleError as error:
        run.context.log.notes.append(f"The steps of {start.label} break a rule ({error}), so only its orders count.")
        return start
    if run.keeps_start:
        run.plans.fallback = checked
    return start


def adopt(run: Run, networks: RunNetworks, start: Start) -> Plan:
    """Cost the user's orders on the timetable, and offer the run the plan that they make."""
    plan, fallback = _on_real_journeys(run, networks, start), run.plans.fallback
    if fallback is not None and fallback.cost < run.rates.rounded(plan.cost):
        # It makes journeys that the real network lacks.
        plan = run.plans.admit(plan.tours, fallback.routes)
    run.context.bounds.offer(plan, "given")
    run.plans.fallback = None
    return plan


def _on_real_journeys(run: Run, networks: RunNetworks, start: Start) -> Plan:
    """Refuse a start only if it fails on the relaxed network. Otherwise refine until the real one agrees."""
    while not networks.current.are_exact:
        with suppress(InputError):
            return plan_of(start, networks.real, run.checker)
        networks.refine(networks.origins_at_fault(plan_of(start, networks.relaxed, run.checker).tours))
    return plan_of(start, networks.real, run.checker)
