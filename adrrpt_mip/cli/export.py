"""`adrrpt export`."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import announce_compiling, say


def command(
    instance: options.InstanceFile,
    out: Annotated[Path, Option(metavar="MODEL", help="Write the model here: .lp or .mps.")],
    formulation: Annotated[str, Option(metavar="NAME", help="time-expanded, three-index or two-index.")] = "two-index",
    objective: options.Objective = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
) -> None:
    """Write a model as .lp or .mps, and say which rows are lazy."""
    options.refuse_unwritable(out, instance)
    announce_compiling()
    problem = options.read_aloud(instance, rounding, robots)
    lazy_rows = ad.export(problem, out, formulation=formulation, objective=cast(Any, objective))
    say("\n".join([f"Wrote {out}", *lazy_rows]))
