"""The four kinds of run. Each validates its arguments, reads the instance, and has the steps in `runs` taken.

Imports wait until a call, so that importing the package takes no time.
"""

from __future__ import annotations

import functools
import time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os
    from collections.abc import Callable, Collection, Iterable, Mapping

    from adrrpt_mip.formulations.arcs.arc_model import ArcModel
    from adrrpt_mip.results.result import Result
    from instances.problem.model import Instance, Objective
    from instances.problem.plan import Route
    from instances.runtime.budget import ClockKind

    Orders = Iterable[Iterable[str | int]]
    GivenPlan = str | os.PathLike[str] | Result | Iterable[Route] | Orders | Mapping[str, Orders]

_HEURISTIC_SECONDS = 10.0


def solve(
    instance: Instance | str | os.PathLike[str],
    *,
    formulation: str = "auto",
    preset: str | None = None,
    warm_start: GivenPlan | Callable[[Instance], GivenPlan | None] | None = "drp-plus",
    objective: Objective | None = None,
    robots: int | None = None,
    time_limit: float | None = 300.0,
    clock: ClockKind = "wall",
    gap: float = 0.0,
    node_limit: int | None = None,
    root_only: bool = False,
    seed: int = 0,
    threads: int = 1,
    memory_mb: float | None = None,
    warm_start_time: float | None = None,
    cuts: Collection[str] | None = None,
    without_cuts: Collection[str] = (),
    heuristics: bool | None = None,
    relaxation: bool | None = None,
    scip_params: Mapping[str, bool | int | float | str] | None = None,
    as_printed: bool = False,
    on_model: Callable[[ArcModel], object] | None = None,
    on_plan: Callable[[Result], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    verbose: bool = False,
    started: float | None = None,
    **parameters: Any,
) -> Result:
    """Find a plan and prove how good it is.

    Parameters
    ----------
    instance
        An instance, or the path of its file.
    formulation
        "auto", "time-expanded", "three-index", "two-index" or "routes".
    preset
        "paper" stands for formulation="three-index", cuts=["components"], heuristics=False and relaxation=False. Any
        of these that is given too has the say, and the result has a note of it.
    warm_start
        A heuristic ("drp-plus", "drp", "rdr", "ci", "si"); "none"; a plan (a Result, a result or .sol file, lists of
        customer ids, or such lists by fleet id); or a function that takes the instance and returns a plan or None.
        Under money, a customer with a skip price whom the plan leaves out goes to a courier.
    objective
        "travel", "duration" or "money", in place of the instance's own.
    robots
        The count of the instance's only fleet.
    time_limit
        Seconds for the whole call, less the one-time compiling of kernels; None for no limit.
    clock
        "wall", or "cpu" to have the limits and all the times of the result in CPU seconds of this process.
    gap
        Stop once (cost - bound) / cost is at most this: 0.01 is 1%.
    node_limit, root_only
        Stop after so many branch-and-bound nodes, or after the root.
    seed
        The seed of every random choice.
    threads
        How many threads may work at once. Only a run on one thread is sure to be repeatable.
    memory_mb
        Stop, keeping plan and bound, if the process holds more than this. By default, when the machine runs short.
    warm_start_time
        The most seconds for a heuristic warm start, which also stops when it stalls. By default a fifth of the limit.
    cuts, without_cuts
        The families to separate at fractional points, by default all, and some to leave out of those. They are
        "components", "shrinking", "greedy" and "min-cut"; for the arc formulations "battery", "flow" and "windows";
        and for routes "subset-row".
    heuristics
        If False, plans come only from the warm start and from whole LP solutions. By default True.
    relaxation
        If False, a large three-index or time-expanded model is not preceded by the two-index root. By default True.
    scip_params
        SCIP's parameters by name.
    as_printed
        Bound a tiny instance with the model as the paper prints it. No plan comes of it.
    on_model
        Called with the `ArcModel` before the search, to add rows, parameters or separators.
    on_plan
        Called with a checked `Result` for each new best plan.
    checkpoint
        A result file that gets the best plan and bound every few seconds while they improve, and at the end.
    progress
        Show both bounds and the gap on standard error.
    verbose
        Show SCIP's log on standard error.
    started
        The reading of `time.monotonic()` from which the time limit counts; by default, now. The clock "cpu" takes
        the process to have been busy since then, as far as its CPU time allows.
    **parameters
        For a heuristic warm start: see `heuristic`.

    Raises
    ------
    InputError
        For bad input, a start that breaks a rule, or a model too large for memory.
    Interrupted
        On Ctrl-C, with the best plan and bound so far.
    """
    origin = _read_the_clocks(started)
    from adrrpt_mip.formulations.settings import ModelSettings, cut_families
    from adrrpt_mip.runs.exact import solve_exactly
    from adrrpt_mip.runs.options import RunOptions
    from adrrpt_mip.runs.result_path import check_result_path
    from adrrpt_mip.runs.run import open_run
    from adrrpt_mip.runs.supervision import supervise
    from adrrpt_mip.runs.warm_start import read_warm_start

    options = RunOptions(
        objective=objective,
        robots=robots,
        time_limit=time_limit,
        clock=clock,
        warm_start_time=warm_start_time,
        gap=gap,
        seed=seed,
        threads=threads,
        memory_mb=memory_mb,
    )
    named_cuts = None if cuts is None else cut_families("cuts", cuts)
    dropped_cuts = cut_families("without_cuts", without_cuts)
    settings = ModelSettings.with_preset(
        preset,
        formulation=formulation,
        root_only=root_only,
        node_limit=node_limit,
        seed=options.seed,
        threads=options.threads,
        cuts=named_cuts,
        without_cuts=dropped_cuts,
        heuristics=heuristics,
        relaxation=relaxation,
        verbose=verbose,
        scip_params=scip_params or {},
        on_model=on_model,
        as_printed=as_printed,
    )
    run = open_run(instance, options, origin, settings)
    check_result_path(checkpoint, instance, [warm_start, parameters.get("initial")], run)
    source = read_warm_start(run, warm_start, parameters)
    steps = functools.partial(solve_exactly, run, settings, source, {*(named_cuts or ()), *dropped_cuts})
    return supervise(run, steps, on_plan=on_plan, checkpoint=checkpoint, progress=progress)


def bound(instance: Instance | str | os.PathLike[str], **arguments: Any) -> Result:
    """Prove a lower bound: `solve`, with the same arguments, stopped after the root node."""
    return solve(instance, root_only=True, **arguments)


def heuristic(
    instance: Instance | str | os.PathLike[str],
    *,
    method: str = "drp-plus",
    initial: GivenPlan | None = None,
    iterations: int | None = None,
    objective: Objective | None = None,
    robots: int | None = None,
    time_limit: float | None = None,
    clock: ClockKind = "wall",
    seed: int = 0,
    threads: int = 1,
    memory_mb: float | None = None,
    on_plan: Callable[[Result], object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    started: float | None = None,
    **parameters: Any,
) -> Result:
    """Find a good plan, with no bound. Arguments that are not described here are those of `solve`.

    Parameters
    ----------
    method
        "drp-plus", or the paper's "drp", "rdr", "ci" or "si".
    initial
        "ci", "si", or a plan to start from, in any form that `solve` takes.
    iterations
        Stop after so many. With the same seed, the plan is then the same.
    time_limit
        By default 10 s, or no limit if `iterations` is given.
    **parameters
        `repair`, `stall`, and the paper's parameters; docs/heuristics.md lists them. `destroy` is a function that
        chooses the customers whom each step of "drp-plus" removes; docs/own-heuristic.md describes it.
    """
    origin = _read_the_clocks(started)
    from adrrpt_mip.runs.heuristic_only import solve_heuristically
    from adrrpt_mip.runs.heuristic_search import read_heuristic
    from adrrpt_mip.runs.options import RunOptions
    from adrrpt_mip.runs.result_path import check_result_path
    from adrrpt_mip.runs.run import open_run
    from adrrpt_mip.runs.supervision import supervise

    if time_limit is None and iterations is None:
        time_limit = _HEURISTIC_SECONDS
    options = RunOptions(
        objective=objective,
        robots=robots,
        time_limit=time_limit,
        clock=clock,
        seed=seed,
        threads=threads,
        memory_mb=memory_mb,
    )
    run = open_run(instance, options, origin)
    check_result_path(checkpoint, instance, [initial], run)
    chosen = read_heuristic(run, method, {"initial": initial, "iterations": iterations, **parameters})
    steps = functools.partial(solve_heuristically, run, chosen)
    return supervise(run, steps, on_plan=on_plan, checkpoint=checkpoint, progress=progress)


def replan(
    instance: Instance | str | os.PathLike[str],
    old_result: Result | str | os.PathLike[str],
    *,
    move_price: float | None = None,
    shift_price: float | None = None,
    tolerance_s: int = 900,
    iterations: int | None = None,
    objective: Objective | None = None,
    robots: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    memory_mb: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    started: float | None = None,
) -> Result:
    """Mend an old plan for a changed instance. Arguments that are not described here are those of `heuristic`.

    Customers keep their robot and about their time, unless a change saves more than its price. The result's cost is
    the plan's own, without those prices. Its `notes` and `statistics["changes"]` say what changed.

    Parameters
    ----------
    old_result
        A result of an earlier instance, or its file. Customers and fleets are matched by their ids.
    move_price
        The price of a customer who goes to another robot, or to or from a courier. It is in seconds or, under money,
        in the currency. By default it is 300 s, or what those cost a robot.
    shift_price
        The same for a customer whose service begins more than `tolerance_s` from their old time.
    threads
        How many threads work out the journeys. The search has one.
    """
    origin = _read_the_clocks(started)
    from adrrpt_mip.runs.options import RunOptions
    from adrrpt_mip.runs.replanning.prices import read_prices
    from adrrpt_mip.runs.replanning.supervision import supervise_replanning
    from adrrpt_mip.runs.result_path import check_result_path
    from adrrpt_mip.runs.run import open_run

    if time_limit is None and iterations is None:
        time_limit = _HEURISTIC_SECONDS
    options = RunOptions(
        objective=objective, robots=robots, time_limit=time_limit, seed=seed, threads=threads, memory_mb=memory_mb
    )
    run = open_run(instance, options, origin)
    check_result_path(checkpoint, instance, [old_result], run)
    prices = read_prices(run, move_price, shift_price, tolerance_s)
    return supervise_replanning(run, old_result, prices, iterations, checkpoint, progress)


def _read_the_clocks(started: float | None) -> tuple[float, float]:
    """Return the wall time and the CPU time at which a run began. Nobody read the CPU time at an earlier `started`."""
    now, cpu_now = time.monotonic(), time.process_time()
    if started is None:
        return now, cpu_now
    return started, max(0.0, cpu_now - (now - started))
