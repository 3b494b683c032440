"""A tiny solve before the real one, which loads the modules and kernels that would otherwise count in its time."""

import functools
from typing import Any, get_args

from adrrpt_mip.evaluator import Evaluator
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.solve import heuristic, solve
from adrrpt_mip.study.running.job import Job
from heuristics.settings import Method
from instances.examples import example


def rehearse(job: Job) -> None:
    """Load what the job's methods need, unless this process has done so."""
    arguments = job.arguments
    method = arguments.get("method", arguments.get("warm_start", "drp-plus"))
    _rehearse_heuristic(method if method in get_args(Method) else "ci")
    if arguments.get("destroy") is not None:
        _rehearse_destroy()
    if job.kind == "function":
        _rehearse_evaluator()
    if job.kind in ("solve", "bound"):
        asked = ModelSettings.with_preset(arguments.get("preset"), formulation=arguments.get("formulation")).formulation
        formulation = "two-index" if "on_model" in arguments and asked == "auto" else asked
        _rehearse_model(formulation, arguments.get("as_printed", False))


@functools.cache
def _rehearse_heuristic(method: Any) -> None:
    heuristic(example("rome-8"), method=method, iterations=2000 if method == "drp-plus" else 20)


@functools.cache
def _rehearse_destroy() -> None:
    heuristic(example("rome-8"), destroy="strings", iterations=20)


@functools.cache
def _rehearse_evaluator() -> None:
    evaluator = Evaluator(example("rome-8"))
    alone = [[name] for name in evaluator.ids]
    evaluator.costs(alone)
    evaluator.plan(alone)


@functools.cache
def _rehearse_model(formulation: str, as_printed: bool) -> None:
    rome = example("rome-8")
    if as_printed or formulation == "time-expanded":
        rome = rome.replace(customers=rome.customers[:2], stops=[], trips=[], range_m=None)
    solve(rome, formulation=formulation, as_printed=as_printed, warm_start="ci", time_limit=5)
