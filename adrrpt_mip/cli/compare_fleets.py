"""`adrrpt compare-fleets`."""

from pathlib import Path
from typing import Annotated

from click.exceptions import Exit

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import NO_PLAN, announce_compiling, say
from adrrpt_mip.cli.parameters import Option


def command(
    instance: options.InstanceFile,
    assumptions: Annotated[Path | None, Option(metavar="FILE.toml", help="Replace some of the defaults.")] = None,
    turnaround: Annotated[
        int | None, Option(metavar="S", help="A robot's seconds between two routes. [default: the instance's, or 900]")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="drp-plus, drp, rdr, ci or si.")] = "drp-plus",
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for each search. [default: 5, or none with --iterations]")
    ] = None,
    rounding: options.Round = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    plan: Annotated[Path | None, Option(metavar="PLAN_FILE", help="Add a row for a plan that you have.")] = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Write the table as .csv, .md or .tex, or everything as .json for `report`."),
    ] = None,
) -> None:
    """Compare robots, with and without transit, against diesel and electric vans."""
    from adrrpt_mip.study.fleets.comparison import table_suffix

    for path in out or ():
        table_suffix(path)
        options.refuse_unwritable(path, instance, *filter(None, [assumptions, plan]))
    announce_compiling()
    comparison = ad.compare_fleets(
        options.read_aloud(instance, rounding),
        assumptions,
        turnaround_s=turnaround,
        method=method,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        plan=plan,
    )
    say(str(comparison))
    for path in out or ():
        comparison.write(path)
    if comparison.table["km"].isna().any():
        raise Exit(NO_PLAN)
