"""`adrrpt simulate`."""

from pathlib import Path
from typing import Annotated

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import announce_compiling, say
from adrrpt_mip.cli.parameters import Argument, Option


def command(
    instance: options.InstanceFile,
    result: Annotated[Path, Argument(metavar="RESULT_FILE", help="A result file, from any program.")],
    days: Annotated[int, Option(metavar="N", help="How many days to play.")] = 1000,
    seed: options.Seed = 0,
    assumptions: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Replace some of the assumptions, which the summary prints.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE.json", help="Write the figures here, for a report.")] = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
) -> None:
    """Play a plan over many days with delays, and say how well it holds."""
    options.refuse_unwritable(out, instance, result, *filter(None, [assumptions]))
    announce_compiling()
    problem = options.read_aloud(instance, rounding, robots)
    simulation = ad.simulate(problem, result, days=days, seed=seed, assumptions=assumptions)
    try:
        if out is not None:
            simulation.write(out)
    finally:  # if the disk has filled up meanwhile, the figures are still printed
        say(str(simulation))
