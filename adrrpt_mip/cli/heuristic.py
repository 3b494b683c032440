"""`adrrpt heuristic`."""

from typing import Annotated, Any, cast

from click import Context

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import checkpoint_at, conclude, refuse_report_name
from adrrpt_mip.cli.parameters import Option

Clock = Annotated[
    str, Option(metavar="wall|cpu", help="The clock of the time limit and of the result's times. cpu adds up threads.")
]


def command(
    context: Context,
    instance: options.InstanceFile,
    method: Annotated[str, Option(metavar="NAME", help="drp-plus, drp, rdr, ci or si.")] = "drp-plus",
    initial: options.Initial = None,
    repair: options.Repair = None,
    iterations: options.Iterations = None,
    stall: options.Stall = None,
    objective: options.Objective = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="S", help="Seconds for the whole command. [default: 10, or none with --iterations]"),
    ] = None,
    clock: Clock = "wall",
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    memory_mb: options.Memory = None,
    out: options.Out = None,
    brief: options.Brief = False,
    quiet: options.Quiet = False,
    k: options.Clusters = None,
    beta: options.Beta = None,
    gamma: options.Gamma = None,
    h_max: options.Levels = None,
    n_h: options.LevelSizes = None,
    mu: options.Mu = None,
    m: options.Starts = None,
) -> None:
    """Find a good plan, with no bound."""
    refuse_report_name(out, "heuristic", instance, robots=robots, round=rounding)
    options.refuse_unwritable(out, instance)
    paper = options.heuristic_parameters(n_h, k=k, beta=beta, gamma=gamma, h_max=h_max, mu=mu, m=m)
    conclude(
        lambda: ad.heuristic(
            options.read(instance, rounding),
            method=method,
            initial=initial,
            repair=repair,
            iterations=iterations,
            stall=stall,
            objective=cast(Any, objective),
            robots=robots,
            time_limit=time_limit,
            clock=cast(Any, clock),
            seed=seed,
            threads=threads,
            memory_mb=memory_mb,
            checkpoint=checkpoint_at(out),
            progress=not quiet,
            started=context.obj,
            **paper,
        ),
        out,
        brief=brief,
    )
