"""`adrrpt report`."""

from pathlib import Path
from typing import Annotated, Any, cast

import adrrpt_mip as ad
from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import say
from adrrpt_mip.cli.parameters import Argument, Option


def command(
    instance: options.InstanceFile,
    result: Annotated[Path, Argument(metavar="RESULT_FILE", help="A result file, from any program.")],
    out: Annotated[
        list[Path],
        Option(
            metavar="FILE",
            help="A page (.html), a workbook (.xlsx), plots (.png, .svg), features (.geojson) or itineraries (.csv). "
            "May be repeated.",
        ),
    ],
    plot: Annotated[str, Option(metavar="all|map|timeline|bounds", help="What a .png or .svg shows.")] = "all",
    osm: Annotated[
        Path | None, Option(metavar="FILE", help="An OpenStreetMap extract, for the page's streets, water and names.")
    ] = None,
    simulation: Annotated[
        Path | None, Option(metavar="FILE.json", help="What `simulate --out` wrote, for the page and the workbook.")
    ] = None,
    fleets: Annotated[
        Path | None, Option(metavar="FILE.json", help="What `compare-fleets --out` wrote, for the page.")
    ] = None,
    tiles: Annotated[
        str | None,
        Option(
            metavar="URL|none",
            help="Where the page's button loads map tiles from, with {z}, {x} and {y}. [default: OpenStreetMap]",
        ),
    ] = None,
    tiles_credit: Annotated[str | None, Option(metavar="TEXT", help="The credit that those tiles need.")] = None,
    robots: options.Robots = None,
    rounding: options.Round = None,
) -> None:
    """Show a result as a page with a map, or as a workbook, plots or tables."""
    from adrrpt_mip.report.writing import refuse_unshown, report_suffix, shown_by

    for path in out:
        report_suffix(path)
        options.refuse_unwritable(path, instance, result, *filter(None, [osm, simulation, fleets]))
    extras = {"osm": osm, "simulation": simulation, "fleets": fleets, "tiles": tiles, "tiles_credit": tiles_credit}
    refuse_unshown(out, extras)
    problem, found = options.read_aloud(instance, rounding, robots), ad.read_result(result)
    for path in out:
        ad.write_report(problem, found, path, plot=cast(Any, plot), **shown_by(path, extras))
        say(f"Wrote {path}")
