"""`adrrpt export`."""

from pathlib import Path
from typing import Annotated, Any, cast

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import announce_compiling, say
from adrrpt_mip.cli.parameters import Option


def command(
    instance: options.InstanceFile,
    out: Annotated[Path, Option(metavar="MODEL", help="Write the model here: .lp or .mps.")],
    formulation: Annotated[
        str, Option(metavar="NAME", help="time-expanded, three-index or two-index; with --cuts also routes.")
    ] = "two-index",
    cuts: Annotated[
        str, Option(metavar="A,B,...", help="Solve the root with these families, or all, and write its cuts too.")
    ] = "none",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For that root; the cuts so far are then written.")
    ] = None,
    objective: options.Objective = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
) -> None:
    """Write a model as .lp or .mps, with the cuts of its root if asked, and say which rows are lazy."""
    from adrrpt_mip.formulations.settings import CUT_FAMILIES

    options.refuse_unwritable(out, instance)
    announce_compiling()
    problem = options.read_aloud(instance, rounding, robots)
    families = sorted({name.strip() for name in cuts.split(",")} - {"", "none"})
    if "all" in families and set(families) <= {"all", *CUT_FAMILIES}:
        wanted: bool | list[str] = True
    else:
        wanted = [name for name in families if name != "all"] or False
    sentences = ad.export(
        problem, out, formulation=formulation, objective=cast(Any, objective), cuts=wanted, time_limit=time_limit
    )
    say("\n".join([f"Wrote {out}", *sentences]))
