"""`adrrpt replan`."""

from pathlib import Path
from typing import Annotated, Any, cast

from click import Context

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import checkpoint_at, conclude, refuse_report_name
from adrrpt_mip.cli.parameters import Argument, Option

_UNIT_AND_DEFAULT = "In seconds or, under money, in the currency. [default: 300 s, or what those cost a robot]"
OldResult = Annotated[Path, Argument(metavar="OLD_RESULT_FILE", help="The result of an earlier day, to keep to.")]
MovePrice = Annotated[
    float | None,
    Option(metavar="X", help=f"What giving a customer to another robot or a courier must save. {_UNIT_AND_DEFAULT}"),
]
ShiftPrice = Annotated[
    float | None,
    Option(metavar="X", help=f"What shifting a customer's time beyond the tolerance must save. {_UNIT_AND_DEFAULT}"),
]
Tolerance = Annotated[int, Option(metavar="S", help="The seconds by which a time may shift either way at no price.")]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="The whole command ends within this. [default: 10; none with --iterations]")
]


def command(
    context: Context,
    instance: options.InstanceFile,
    old_result: OldResult,
    move_price: MovePrice = None,
    shift_price: ShiftPrice = None,
    tolerance_s: Tolerance = 900,
    iterations: options.Iterations = None,
    objective: options.Objective = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
    time_limit: TimeLimit = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    memory_mb: options.Memory = None,
    out: options.Out = None,
    brief: options.Brief = False,
    quiet: options.Quiet = False,
) -> None:
    """Mend an old plan for today's instance, and change little."""
    refuse_report_name(out, "replan", instance, old_result, robots=robots, round=rounding)
    options.refuse_unwritable(out, instance, old_result)
    conclude(
        lambda: ad.replan(
            options.read(instance, rounding),
            old_result,
            move_price=move_price,
            shift_price=shift_price,
            tolerance_s=tolerance_s,
            iterations=iterations,
            objective=cast(Any, objective),
            robots=robots,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            memory_mb=memory_mb,
            checkpoint=checkpoint_at(out),
            progress=not quiet,
            started=context.obj,
        ),
        out,
        brief=brief,
    )
