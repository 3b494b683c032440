"""What the steps of one run share: its problem, its limits, and what they have found so far."""

import time
from dataclasses import dataclass
from typing import Literal, NamedTuple

from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.results.context import RunContext
from adrrpt_mip.runs.checked_plans import CheckedPlans
from adrrpt_mip.runs.options import RunOptions
from adrrpt_mip.runs.starts import Start
from heuristics.settings import HeuristicSettings
from instances.formats import as_instance
from instances.network.network import Network
from instances.network.tables import fleets_of
from instances.problem.checker import Checker
from instances.problem.cost_model import Rates, rates_of
from instances.problem.files import FilePath
from instances.problem.model import Instance, Objective
from instances.problem.notes import notes_for_a_result
from instances.problem.validation import listed
from instances.runtime.budget import Budget, StopReason
from instances.runtime.errors import InputError
from instances.transit.rules import rules_of

# Why the steps ended: of their own accord, or because the budget did. docs/stopping.md explains each word.
EndReason = Literal["proved", "gap", "root", "node-limit", "finished", "solver-error"] | StopReason
FAILURES: tuple[EndReason, ...] = ("solver-error", "memory")  # of a model, which need not be the end of the run


class Ending(NamedTuple):
    """Why the steps ended and, if that was while the links were built, about how much longer those would have taken."""

    reason: EndReason
    links_more_s: float | None = None


class HeuristicChoice(NamedTuple):
    """A heuristic with its validated parameters, and the user's plan if it is to start from one."""

    settings: HeuristicSettings
    start: Start | None = None


class ModelChoice(NamedTuple):
    """A formulation, and the reason for it if `auto` picked it."""

    formulation: str
    reason: str | None = None


class WarmStartFigures(NamedTuple):
    """The cost of the incumbent after the warm start, in the solvers' unit, and the time that it took."""

    method: str
    cost_s: int | None
    time_s: float


@dataclass
class Findings:
    """What the steps have established. Each field is None until its step is reached.

    A signal or a limit can end a run between any two lines, and another thread may be saving it. So a step notes here
    at once whatever the result or the diagnosis will need. Later steps are handed their inputs, and do not look here.

    Attributes
    ----------
    warm_start_method
        The name of the warm start that was asked for.
    network
        The relaxed network, on which proofs may rest.
    cause
        Why the instance is infeasible.
    heuristic
        The last heuristic that began to search.
    """

    warm_start_method: str | None = None
    network: Network | None = None
    cause: str | None = None
    model: ModelChoice | None = None
    heuristic: HeuristicChoice | None = None
    warm_start: WarmStartFigures | None = None


@dataclass(frozen=True)
class Run:
    """One call of `solve`, `bound` or `heuristic`.

    Attributes
    ----------
    model_settings
        Those of an exact solve; None if only a heuristic is run.
    """

    instance: Instance
    objective: Objective
    options: RunOptions
    model_settings: ModelSettings | None
    context: RunContext
    checker: Checker
    plans: CheckedPlans
    findings: Findings

    @property
    def rates(self) -> Rates:
        """What the objective charges."""
        return self.context.bounds.rates

    @property
    def reloading_fleets(self) -> list[str]:
        """The ids of the fleets whose robots may gain by driving several routes."""
        reloads = fleets_of(self.instance, rules_of(self.instance), self.rates).reloads
        return [fleet.id for fleet, does in zip(self.instance.fleet, reloads, strict=True) if does]

    def refuse_reloading(self, method: str, remedy: str) -> None:
        """Raise InputError if a fleet reloads, for a method that gives each robot one route."""
        if fleets := self.reloading_fleets:
            raise InputError(
                f"{method} gives each robot one route, and so cannot keep the turnaround_s of fleet {listed(fleets)};"
                f" {remedy}, or take the turnaround out"
            )

    @property
    def as_printed(self) -> bool:
        """Whether the run solves the model as the paper prints it, which gives a bound and no plan."""
        return self.model_settings is not None and self.model_settings.as_printed

    @property
    def keeps_start(self) -> bool:
        """Whether the result is sure to be no dearer than the user's start, which their own rows might forbid."""
        may_get_rows = self.model_settings is not None and self.model_settings.on_model is not None
        return not (may_get_rows or self.as_printed)


def open_run(
    source: Instance | FilePath,
    options: RunOptions,
    started: tuple[float, float],
    model_settings: ModelSettings | None = None,
) -> Run:
    """Read the instance, and return a run that began at `started`, by `time.monotonic` and `time.process_time`."""
    wall_started, cpu_started = started
    budget = Budget(
        options.time_limit,
        clock=options.clock,
        already_s=time.monotonic() - wall_started,
        already_cpu_s=time.process_time() - cpu_started,
        memory_mb=options.memory_mb,
    )
    instance = as_instance(source)
    if options.robots is not None:
        instance = instance.replace(robots=options.robots)
    objective = options.objective or instance.objective
    context = RunContext.under(budget, options.gap, rates_of(instance, objective))
    context.log.phase_s["start-up"] = budget.elapsed()
    context.log.notes += notes_for_a_result(instance)
    checker = Checker(instance)
    plans = CheckedPlans(instance, checker, objective, context.bounds.rates)
    return Run(instance, objective, options, model_settings, context, checker, plans, Findings())
