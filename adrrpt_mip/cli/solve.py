"""`adrrpt solve` and `adrrpt bound`, which take the same flags."""

import contextlib
from typing import Annotated, Any, cast

from click import Context

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.heuristic import Clock
from adrrpt_mip.cli.output import checkpoint_at, conclude, refuse_report_name
from adrrpt_mip.cli.parameters import Option
from instances.runtime.errors import InputError

_CUTS_HELP = (
    "The families to separate at fractional points, or all, or none. Every formulation has components, shrinking, "
    "greedy and min-cut; the arc formulations battery, flow and windows; and routes subset-row."
)


def command(
    context: Context,
    instance: options.InstanceFile,
    formulation: Annotated[
        str, Option(metavar="NAME", help="auto, time-expanded, three-index, two-index or routes.")
    ] = "auto",
    preset: Annotated[
        str | None,
        Option(
            metavar="paper",
            help="Short for --formulation three-index --cuts components --no-heuristics "
            "--no-relaxation. Any of these that is given too has the say.",
        ),
    ] = None,
    warm_start: Annotated[
        str, Option(metavar="START", help="drp-plus, drp, rdr, ci, si, none, or a result or .sol file.")
    ] = "drp-plus",
    objective: options.Objective = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for the whole command.")] = 300,
    clock: Clock = "wall",
    gap: Annotated[float, Option(metavar="G", help="Stop at this gap: 0.01 is 1%.")] = 0,
    node_limit: Annotated[int | None, Option(metavar="N", help="Stop after N branch-and-bound nodes.")] = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    memory_mb: options.Memory = None,
    out: options.Out = None,
    brief: options.Brief = False,
    quiet: options.Quiet = False,
    verbose: Annotated[bool, Option("--verbose", help="Show SCIP's log on standard error.")] = False,
    cuts: Annotated[str, Option(metavar="A,B,...", help=_CUTS_HELP)] = "all",
    no_cuts: Annotated[str, Option(metavar="A,B,...", help="Families to leave out of those.")] = "",
    heuristics: Annotated[
        bool | None,
        Option(
            "--heuristics/--no-heuristics",
            help="Without them, plans come only from the start and from whole LP solutions. [default: with]",
        ),
    ] = None,
    relaxation: Annotated[
        bool | None,
        Option(
            "--relaxation/--no-relaxation",
            help="Solve the two-index root before a large three-index or time-expanded model. [default: do]",
        ),
    ] = None,
    scip: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A parameter of SCIP's; repeatable.")] = None,
    as_printed: Annotated[
        bool, Option("--as-printed", help="Bound a tiny instance with the model as the paper prints it.")
    ] = False,
    warm_start_time: Annotated[
        float | None, Option(metavar="S", help="The most seconds for the heuristic. [default: a fifth of the limit]")
    ] = None,
    initial: options.Initial = None,
    repair: options.Repair = None,
    iterations: options.Iterations = None,
    stall: options.Stall = None,
    k: options.Clusters = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    h_max: options.Levels = None,
    n_h: options.LevelSizes = None,
    mu: options.Mu = None,
    m: options.Starts = None,
) -> None:
    """Find a plan and prove how good it is."""
    root_only = context.info_name == "bound"
    if as_printed and not root_only:
        raise InputError("--as-printed gives a bound and no plan: use it with `adrrpt bound`")
    refuse_report_name(out, "bound" if root_only else "solve", instance, robots=robots, round=rounding)
    options.refuse_unwritable(out, instance)
    paper = options.heuristic_parameters(n_h, k=k, beta=beta, gamma=gamma, h_max=h_max, mu=mu, m=m)
    # "all" names no family, unless it was typed to overrule a preset.
    was_typed = getattr(context.get_parameter_source("cuts"), "name", None) == "COMMANDLINE"
    leaves_the_cuts_open = cuts == "all" and not (preset and was_typed)
    conclude(
        lambda: ad.solve(
            options.read(instance, rounding),
            formulation=formulation,
            preset=preset,
            warm_start=warm_start,
            objective=cast(Any, objective),
            robots=robots,
            time_limit=time_limit,
            clock=cast(Any, clock),
            gap=gap,
            node_limit=node_limit,
            root_only=root_only,
            seed=seed,
            threads=threads,
            memory_mb=memory_mb,
            warm_start_time=warm_start_time,
            cuts=None if leaves_the_cuts_open else _families("--cuts", cuts),
            without_cuts=_families("--no-cuts", no_cuts),
            heuristics=heuristics,
            relaxation=relaxation,
            verbose=verbose,
            scip_params=dict(map(_scip_parameter, scip or ())),
            as_printed=as_printed,
            checkpoint=checkpoint_at(out),
            progress=not quiet,
            started=context.obj,
            initial=initial,
            repair=repair,
            iterations=iterations,
            stall=stall,
            **paper,
        ),
        out,
        brief=brief,
        bound_is_enough=root_only,
    )


def _families(flag: str, text: str) -> set[str]:
    from adrrpt_mip.formulations.settings import CUT_FAMILIES

    names = {name.strip() for name in text.split(",")} - {"", "none"}
    if unknown := sorted(names - {"all", *CUT_FAMILIES}):
        raise InputError(f"{flag}: {unknown[0]!r} is none of {', '.join(CUT_FAMILIES)}")
    return set(CUT_FAMILIES) if "all" in names else names


def _scip_parameter(text: str) -> tuple[str, bool | int | float | str]:
    name, equals, value = map(str.strip, text.partition("="))
    if not equals:
        raise InputError(f"--scip: write NAME=VALUE, not {text!r}")
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return name, number(value)
    return name, {"true": True, "false": False}.get(value.lower(), value)
