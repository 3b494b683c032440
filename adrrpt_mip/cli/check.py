"""`adrrpt check`."""

from pathlib import Path
from typing import Annotated

from adrrpt_mip.cli import options
from adrrpt_mip.cli.output import say
from adrrpt_mip.cli.parameters import Argument


def command(
    instance: options.InstanceFile,
    result: Annotated[Path, Argument(metavar="RESULT_FILE", help="A result file, from any program.")],
    robots: options.Robots = None,
    rounding: options.Round = None,
) -> None:
    """Check a result's plan against every rule."""
    from adrrpt_mip.checking import checked
    from adrrpt_mip.results.units import with_unit

    valid = checked(options.read_aloud(instance, rounding, robots), result)
    say("valid: no plan" if valid.cost is None else f"valid: {with_unit(valid.cost, valid.unit)}")
